// Building and updating the page. Text only ever becomes text nodes, so no name or message can turn into markup.

function fill(element, attributes, children) {
  element.given = {};
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on") || name === "spec" || name === "value") element[name] = element.given[name] = value;
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

const present = (nodes) => nodes.flat(Infinity).filter((node) => node != null && node !== false && node !== "");

export const h = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const classes = (...names) => names.filter(Boolean).join(" ");

// Changes only what differs, so that a live update keeps focus, selection and half-typed text.
// An element with a `data-key` stays with that key: a focused button never passes to another alarm.
export function render(parent, ...nodes) {
  const wanted = present(nodes).map((node) => (node instanceof Node ? node : new Text(node)));
  const keys = new Set(wanted.map(keyOf));
  for (const old of [...parent.childNodes]) if (keyOf(old) && !keys.has(keyOf(old))) old.remove();
  wanted.forEach((node, index) => {
    const here = parent.childNodes[index] ?? null;
    const old = keyOf(node) ? [...parent.children].find((child) => keyOf(child) === keyOf(node)) : here;
    const fits = old && old.nodeName === node.nodeName && keyOf(old) === keyOf(node);
    if (fits) update(old, node);
    if (!fits && here && !keyOf(here) && !keyOf(node)) here.replaceWith(node);
    else if (!fits || old !== here) place(parent, fits ? old : node, here);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

const keyOf = (node) => node.dataset?.key;

function place(parent, node, before) {
  const focused = document.activeElement;
  parent.insertBefore(node, before);
  if (focused !== document.activeElement && node.contains(focused)) focused.focus({ preventScroll: true });
}

function update(old, node) {
  if (old instanceof Text) {
    if (old.data !== node.data) old.data = node.data;
    return;
  }
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  for (const name of Object.keys(old.given)) if (!(name in node.given)) old[name] = name === "value" ? "" : null;
  for (const [name, value] of Object.entries(node.given)) if (old.given[name] !== value) old[name] = value;
  old.given = node.given;
  if (!("spec" in node.given)) render(old, ...node.childNodes); // a plot draws its own inside
}
