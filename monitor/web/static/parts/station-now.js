// How several pages word a station's present state.

import { h } from "../dom.js";
import { duration, now, seconds, when } from "../format.js";
import { amount, card, lapse, quiet, sentences, staleTag, worded } from "./widgets.js";

export const silence = ({ last_reading: last }) => (last ? `Stale for ${duration(now() - seconds(last))}` : "No data");

export function doubtCard(doubts) {
  const items = doubts.map(({ title, text }) => [h("b", null, `${title}.`), " ", text]);
  return items.length > 0 && card("Doubts", { class: "doubts", aside: "Check these before relying on the figures" }, sentences(items));
}

export function staleNotice(station) {
  if (!station.stale) return null;
  const text = station.last_reading
    ? `Nothing has been read since ${when(station.last_reading)}. The values struck through are the last known.`
    : "No reading is coming from this station.";
  return h("p", { class: "card notice stale", "data-key": "stale" }, staleTag(silence(station)), " ", text);
}

export const pumped = (station, uncertainty) =>
  station.measuring ? h("span", { class: "unknown" }, "measuring…") : amount(station.pumped_m3s, "flow", uncertainty);

// No time means that the level is not heading there, but only where the time with the pumps stopped could be found.
export function timeToOverflow(station) {
  if (station.overflowing) return worded("Overflowing");
  const safe = station.time_to_overflow_s == null && station.time_to_overflow_stopped_s != null && !station.stale;
  return safe ? quiet("not expected") : lapse(station.time_to_overflow_s);
}

export const timeIfStopped = (station) => (station.overflowing ? quiet("none left") : lapse(station.time_to_overflow_stopped_s));
