// What a plot or a table shows, as a file for a spreadsheet: in the units on show, with the unit in each heading.

import { h } from "../dom.js";
import { convert, toWallClock, unit, zone } from "../format.js";

const FORMULA = /^'*(\s*[=+\-@＝＋－＠]|[\t\r\n])/;

// Text goes behind an apostrophe if a spreadsheet would take it for a formula.
function cell(value) {
  if (typeof value === "number") return String(Number(value.toPrecision(7)));
  const text = FORMULA.test(value ?? "") ? `'${value}` : (value ?? "");
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function save(name, rows) {
  const file = new Blob(["\ufeff", ...rows.map((row) => `${row.map(cell).join(",")}\r\n`)], { type: "text/csv" });
  const title = `${document.querySelector("h1")?.textContent ?? "Wetwell"} ${name}`;
  const link = h("a", { href: URL.createObjectURL(file), download: `${title.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "")}.csv` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// `rows` is given the button. The name is the card's, unless there is one.
export function csvButton(name, rows) {
  const onclick = ({ currentTarget: button }) => save(name ?? button.closest(".card")?.ariaLabel ?? "", rows(button));
  return h("button", { class: "csv", type: "button", title: "Download as CSV", onclick }, "CSV");
}

const stamp = (time) => `${toWallClock(time).replace("T", " ")}:${String(Math.floor(time) % 60).padStart(2, "0")}`;

export function timeRows({ times, series, quantity }) {
  const columns = series.flatMap(({ label, values, uncertainty }) => [[label, values], ...(uncertainty ? [[`${label} ±`, uncertainty]] : [])]);
  const headings = [`Time (${zone()})`, ...columns.map(([label]) => `${label} (${unit(quantity).name})`)];
  return [headings, ...times.map((time, i) => [stamp(time), ...columns.map(([, values]) => convert(values[i], quantity))])];
}

export function curveRows({ across, curves, clouds, quantity }) {
  const points = [...curves, ...clouds].flatMap(({ label, x, values }) => x.map((at, i) => [label, convert(at, across.quantity), convert(values[i], quantity)]));
  return [["Series", `${across.label} (${unit(across.quantity).name})`, `Value (${unit(quantity).name})`], ...points.filter((point) => !point.includes(null))];
}

// An amount gives its number before rounding, and its interval in a column of its own.
export function tableRows(button) {
  const [head, ...body] = [...button.closest(".table").querySelectorAll("tr")].map((row) => [...row.cells]);
  const columns = head.flatMap((heading, at) => {
    const amounts = body.map((row) => row[at].querySelector("[data-value]")?.dataset);
    const { unit: name } = amounts.find(Boolean) ?? {};
    const titled = (title) => (name ? `${title} (${name})` : title);
    const values = body.map((row, i) => (amounts[i] ? Number(amounts[i].value) : textOf(row[at])));
    const within = amounts.map((amount) => (amount?.within ? Number(amount.within) : null));
    return [[titled(heading.textContent), ...values], ...(within.some((value) => value != null) ? [[titled(`${heading.textContent} ±`), ...within]] : [])];
  });
  const filled = columns.filter(([, ...values]) => values.some((value) => value !== ""));
  return [head, ...body].map((_, row) => filled.map((column) => column[row]));
}

function textOf(element) {
  const time = element.querySelector("time[datetime]");
  if (time) return stamp(Date.parse(time.dateTime) / 1000);
  const texts = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
  const parts = [];
  while (texts.nextNode()) if (!texts.currentNode.parentElement.closest("button, svg, span.unknown:not(.chip)")) parts.push(texts.currentNode.data.trim());
  return parts.filter(Boolean).join(" ").replaceAll(" ,", ",");
}
