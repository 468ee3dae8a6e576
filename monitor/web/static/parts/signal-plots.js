// A station's raw signals over a short span, one plot under another.

import { address, use } from "../api.js";
import { h, svg } from "../dom.js";
import { iso, now, seconds, words } from "../format.js";
import { timePlot } from "./time-plot.js";
import { empty, loaded } from "./widgets.js";

const QUANTITIES = {
  level: "length",
  suction_pressure: "pressure",
  discharge_pressure: "pressure",
  flow: "flow",
  speed: "share",
  power: "power",
  current: "current",
};
const REFRESH_S = 10;

export function signalPlots(station, pump, start, end, shades) {
  const until = Math.max(start + 60, Math.min(end, Math.ceil(now() / REFRESH_S) * REFRESH_S));
  const path = address(["stations", station, "readings"], { pump, start: iso(start), end: iso(until) });
  return loaded(use(path, until < end ? REFRESH_S : 300, `readings ${station} ${start}`), (reply) => {
    const span = { source: reply, start: seconds(reply.start), end: seconds(reply.end) };
    const read = reply.signals.filter(({ trace }) => trace.time_s.length);
    if (!read.length) return empty("No readings are stored for this time.");
    const plots = Object.keys(QUANTITIES).flatMap((role) => read.filter((signal) => signal.role === role));
    const switches = read.filter((signal) => signal.role === "running");
    const contacts = read.filter((signal) => signal.two_state && signal.role !== "running");
    return [
      plots.map((signal) => signalPlot(signal, span, shades)),
      lanes(switches.map((signal) => ({ pump: signal.pump, time_s: whileOn(signal.trace) })), span),
      contacts.length > 0 && contactLanes(contacts, span),
    ];
  });
}

function signalPlot({ tag, pump, role, trace }, span, shades) {
  const label = `${pump ? `${pump} ${words(role).toLowerCase()}` : words(role)} (${tag})`;
  const series = [{ label, values: trace.value }];
  return timePlot({ ...span, label, quantity: QUANTITIES[role], times: trace.time_s, series, shades, height: 135 });
}

const whileOn = ({ time_s: times, value }) => times.flatMap((time, i) => (value[i] > 0.5 ? [[time, times[i + 1] ?? time]] : []));

const bars = (spans, { start, end }, label) => {
  const at = (time) => ((1000 * (Math.min(end, Math.max(start, time)) - start)) / (end - start)).toFixed(2);
  return svg(
    "svg",
    { viewBox: "0 0 1000 1", preserveAspectRatio: "none", role: "img", "aria-label": label },
    svg("path", { d: spans.map(([from, to]) => `M${at(from)} 0H${at(to)}V1H${at(from)}z`).join("") }),
  );
};

// When each contact was made. Its name is too long for the margin, so it stands above its lane.
function contactLanes(contacts, span) {
  const lane = ({ tag, pump, role, trace }) => {
    const name = `${pump ? `${pump} ${words(role).toLowerCase()}` : words(role)} (${tag})`;
    return [h("span"), h("small", { class: "quiet" }, name), h("span"), bars(whileOn(trace), span, `When ${name} was on`)];
  };
  return h("div", { class: "lanes", "data-key": "contacts" }, contacts.map(lane));
}

// When each pump ran, lined up under time plots of the same span.
export function lanes(running, span) {
  const lane = ({ pump, time_s: runs }) => [h("span", null, pump ?? "Pump"), bars(runs, span, `When ${pump ?? "a pump"} ran`)];
  return running.length > 0 && h("div", { class: "lanes" }, running.map(lane));
}
