// Where the user is. It lives in the address, so that any view can be bookmarked or sent to a colleague.

import { address, redraw } from "./api.js";

export function route() {
  const [path, search] = location.hash.replace(/^#\/?/, "").split(/\?(.*)/);
  const query = Object.fromEntries(new URLSearchParams(search));
  try {
    return { parts: path.split("/").filter(Boolean).map(decodeURIComponent), query };
  } catch {
    return { parts: [path], query };
  }
}

export const link = (parts, query) => `#/${address(parts, query)}`;
export const here = (changes) => link(route().parts, { ...route().query, ...changes });

export function go(changes) {
  location.hash = here(changes);
}

// For typing, where each letter should not be a step of the Back button.
export function amend(changes) {
  history.replaceState(null, "", here(changes));
  redraw();
}
