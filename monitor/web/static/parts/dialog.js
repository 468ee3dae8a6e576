// A question in a modal dialog. It lives outside the page, so live updates leave it alone.

import { h } from "../dom.js";

// `act` gets the form's fields by name. If it fails, the dialog stays open and says why.
export function ask(title, verb, fields, act) {
  const problem = h("p", { class: "problem", role: "alert" });
  const submit = h("button", { class: "primary" }, verb);
  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");

  async function onsubmit(event) {
    event.preventDefault();
    submit.disabled = true;
    try {
      await act(Object.fromEntries(new FormData(event.target)));
      dialog.close();
    } catch (error) {
      problem.textContent = error.message;
      submit.disabled = false;
    }
  }

  const form = h("form", { onsubmit }, h("h2", null, title), fields, problem, h("div", { class: "buttons" }, cancel, submit));
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() }, form);
  document.body.append(dialog);
  dialog.showModal();
}

export const tell = (title, text) => ask(title, "OK", h("p", null, text), () => {});
