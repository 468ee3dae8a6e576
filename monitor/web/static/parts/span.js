// Choosing the span of time that a page shows: the latest so many hours, or any start and end.

import { h } from "../dom.js";
import { fromWallClock, iso, now, seconds, toWallClock, when, zone } from "../format.js";
import { go, here, route } from "../route.js";
import { ask } from "./dialog.js";
import { choices } from "./widgets.js";

const HOURS = { "1 h": 1, "6 h": 6, "24 h": 24, "7 d": 168, "30 d": 720, "1 y": 8760 };

// `query` is for the API, and `refresh` the seconds after which to ask again.
export function chosenSpan(usualHours) {
  const { start, end, hours: text } = route().query;
  if (seconds(start) < seconds(end)) return { query: { start, end }, start: seconds(start), end: seconds(end), refresh: 60 };
  const hours = Number(text) > 0 ? Number(text) : usualHours;
  return { query: { hours }, hours, start: now() - hours * 3600, end: now(), refresh: Math.min(120, 5 + hours) };
}

export function zoom(start, end) {
  go({ start: iso(start), end: iso(Math.max(end, start + 60)), hours: null });
}

export function spanPicker(span, shortest = 1) {
  const presets = Object.entries(HOURS).filter(([, hours]) => hours >= shortest);
  const shift = (label, text, by) =>
    h("button", { "aria-label": label, title: label, disabled: by > 0 && span.end >= now() - 1, onclick: () => zoom(span.start + by, span.end + by) }, text);
  return h(
    "div",
    { class: "span" },
    choices("Span", presets.map(([text, hours]) => [text, here({ hours, start: null, end: null }), hours === span.hours])),
    h(
      "div",
      { class: "choices" },
      shift("Earlier", "‹", span.start - span.end),
      h("button", { "aria-current": !span.hours && "true", onclick: () => askSpan(span) }, span.hours ? "Dates…" : `${when(span.start)} to ${when(span.end)}`),
      shift("Later", "›", span.end - span.start),
    ),
  );
}

function askSpan(span) {
  const input = (label, name) =>
    h("label", null, label, h("input", { type: "datetime-local", name, required: true, max: "9999-01-01T00:00", value: toWallClock(span[name]) }));
  ask("Choose a period", "Show", [input("From", "start"), input("To", "end"), h("p", { class: "note" }, `Times are in ${zone()}.`)], (form) => {
    const [start, end] = [fromWallClock(form.start), fromWallClock(form.end)];
    if (start >= end) throw new Error("The end must come after the start.");
    zoom(start, end);
  });
}
