// Small pieces that every page uses.

import { classes, h, svg } from "../dom.js";
import { convert, described, duration, figure, number, plusMinus, unit, when } from "../format.js";
import { here, link, route } from "../route.js";
import { csvButton, tableRows } from "./csv.js";

export const stationLink = (id, text) => h("a", { href: link(["stations", id]) }, text);
export const UNRECOGNISED = "-"; // in an address, the runs of which nothing says which pump ran
export const pumpAddress = (station, pump, query) => link(["stations", station, "pumps", pump ?? UNRECOGNISED], query);
export const pumpLink = (station, pump) => h("a", { href: pumpAddress(station, pump) }, pump ?? "Any pump");
export const quiet = (...text) => h("span", { class: "quiet" }, text);
export const empty = (...text) => h("p", { class: "empty" }, text);
export const note = (...text) => h("p", { class: "note" }, text);

export const sentences = (items) => h("ul", { class: "sentences" }, items.map((item) => h("li", null, item)));

export const heading = (title, above, below, ...tools) =>
  h("div", { class: "heading" }, h("div", null, above && h("p", null, above), h("h1", null, title), below && h("p", null, below)), tools);

const STATION_PAGES = { "": "Now", catchment: "Spills and rain", record: "Record" };

export const stationTabs = (id, current = "") =>
  choices("Station", Object.entries(STATION_PAGES).map(([part, text]) => [text, link(["stations", id, part].filter(Boolean)), part === current]));

export const stationHeading = (id, name, current) => heading(name, h("a", { href: link([]) }, "Stations"), null, stationTabs(id, current));

export const moment = (time, style) => h("time", { datetime: time }, when(time, style));

export const columns = (key, ...cards) => h("div", { class: "columns", "data-key": key }, cards);

export function card(title, options, ...body) {
  const header = h("header", null, h("h2", null, title), options?.aside && h("div", null, options.aside));
  return h("section", { class: classes("card", options?.class), "data-key": title, "aria-label": title }, header, body);
}

// The view of a resource, or the reason that there is none yet.
export function loaded(resource, view) {
  if (resource.data) return view(resource.data);
  return resource.error ? h("p", { class: "empty", role: "alert" }, resource.error.message) : h("p", { class: "empty loading" }, "Loading…");
}

// Each priority has a shape, a number of marks and a word as well as a colour.
const SHAPES = {
  high: ["M2 2h16v16H2z", "M7.5 5.5v6M7.5 14.5h0M12.5 5.5v6M12.5 14.5h0"],
  medium: ["M10 1.5l9 16.5H1z", "M10 7.5v4.5M10 15.2h0"],
  low: ["M10 1l9 9-9 9-9-9z", "M10 10h0"],
};

export function priorityMark(priority, attributes) {
  const [outline, marks] = SHAPES[priority];
  const options = { class: `priority ${priority}`, viewBox: "0 0 20 20", width: 18, height: 18, role: "img" };
  return svg("svg", { ...options, "aria-label": `${priority} priority`, ...attributes }, svg("path", { d: outline }), svg("path", { d: marks }));
}

export const staleTag = (text = "Stale") => h("span", { class: "tag stale-tag" }, text);

export const runState = (running) => (running == null ? "Unknown" : running ? "Running" : "Stopped");

export function pumpChip({ pump, running }, unavailable) {
  const state = runState(running);
  const name = pump ?? "Pump";
  const title = unavailable ? `${state}, ${unavailable}` : state;
  const look = classes("chip", state.toLowerCase(), unavailable && "unavailable");
  return h("span", { class: look, title, role: "img", "aria-label": `${name} ${title}` }, name, running == null && "?", unavailable && ` ${unavailable}`);
}

// A value with its interval and unit; "unknown" stays quiet.
export function amount(value, quantity, uncertainty) {
  if (value == null) return h("span", { class: "unknown" }, "unknown");
  const rest = [plusMinus(value, uncertainty, quantity), unit(quantity).name].filter(Boolean).join(" ");
  const exact = { "data-value": convert(value, quantity), "data-within": convert(uncertainty, quantity), "data-unit": unit(quantity).name };
  return h("span", { class: "amount", ...exact }, h("b", null, figure(value, quantity)), rest && h("small", null, ` ${rest}`));
}

export const plain = (value, name, decimals) =>
  value == null ? amount(null) : h("span", { class: "amount", "data-value": value, "data-unit": name }, h("b", null, number(value, decimals)), name && h("small", null, ` ${name}`));

export const worded = (text) => h("span", { class: "amount" }, h("b", null, text));
export const lapse = (span) => (span == null ? amount(null) : worded(duration(span)));

export const fact = (label, value, ...details) =>
  h("div", null, h("dt", null, label), h("dd", null, h("span", { class: "value" }, value), details.filter(Boolean).map((text) => h("p", null, text))));

export const facts = (look, ...items) => h("dl", { class: classes("facts", look) }, items);

// layout: [heading, cell(row), class] for each column. A phone drops the columns of class "spare"; if a wide table has
// none, each of its rows becomes a block.
export function table(layout, rows, rowAttributes) {
  const shown = layout.filter(Boolean);
  const cells = (row) => shown.map(([heading, cell, look]) => h("td", { class: look, "data-label": heading }, cell(row)));
  return h(
    "div",
    { class: classes("table", shown.length > 2 && !shown.some(([, , look]) => look?.includes("spare")) && "blocks") },
    h(
      "table",
      null,
      h("thead", null, h("tr", null, shown.map(([heading, , look]) => h("th", { scope: "col", class: look }, heading)))),
      h("tbody", null, rows.map((row) => h("tr", rowAttributes?.(row), cells(row)))),
    ),
    csvButton(null, tableRows),
  );
}

// One of a result's figures, by its name in the daemon's list. A flow comes with its interval.
export function figureOf(result, name) {
  const { field, quantity } = described(name);
  return amount(result[field], quantity, field === "flow_m3s" ? result.flow_uncertainty_m3s : null);
}

export const figureFact = (result, name, ...details) => fact(described(name).title, figureOf(result, name), ...details);

// A column of that figure, which is left out if no row has it.
export const measured = (rows, name, look, cell = figureOf) =>
  rows.some((row) => row[described(name).field] != null) && [described(name).title, (row) => cell(row, name), classes("number", look)];

export const choices = (label, options) =>
  h("nav", { class: "choices", "aria-label": label }, options.map(([text, href, chosen]) => h("a", { href, "aria-current": chosen && "true" }, text)));

export const offset = () => Math.max(0, Math.floor(Number(route().query.offset)) || 0);

export function pager(size, shown, more, total) {
  const first = offset();
  if (!first && !more) return null;
  const step = (text, to, possible) => (possible ? h("a", { class: "button", href: here({ offset: to || null }) }, text) : h("span"));
  return h(
    "nav",
    { class: "pager", "aria-label": "Pages" },
    step("Previous", Math.max(0, first - size), first),
    shown > 0 && quiet(`${number(first + 1, 0)} to ${number(first + shown, 0)}`, total != null && ` of ${number(total, 0)}`),
    step("Next", first + size, more),
  );
}
