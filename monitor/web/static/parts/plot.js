// What both kinds of plot share: drawing again only when the data, the width, the units or the theme change.

import { unitSystem } from "../format.js";

export const darkTheme = matchMedia("(prefers-color-scheme: dark)");

export class Plot extends HTMLElement {
  #spec;
  #drawn = [];
  #observer = new ResizeObserver(() => requestAnimationFrame(() => this.#refresh()));

  get spec() {
    return this.#spec;
  }

  // `spec.source` is the reply that the plot shows; a new spec from the same reply draws nothing.
  set spec(spec) {
    this.#spec = spec;
    this.#refresh();
  }

  connectedCallback() {
    this.#observer.observe(this);
    this.#refresh();
  }

  disconnectedCallback() {
    this.#observer.disconnect();
    this.#drawn = [];
    this.erase?.();
  }

  #refresh() {
    if (!this.isConnected || !this.clientWidth || this.held) return;
    const state = [this.#spec.source, this.#spec.label, JSON.stringify(this.#spec.marks), this.clientWidth, unitSystem(), darkTheme.matches];
    if (state.every((item, index) => item === this.#drawn[index])) return;
    this.#drawn = state;
    this.draw(this.clientWidth);
  }
}
