// A pump's latest runs, and for one of them what each flow method says and the readings it was read from.

import { address, use } from "../api.js";
import { h } from "../dom.js";
import { duration, iso, methodTitle, now, seconds, signedPercent, titleOf, when } from "../format.js";
import { here, route } from "../route.js";
import { signalPlots } from "./signal-plots.js";
import * as ui from "./widgets.js";

const METHODS = {
  level_cycle: "How fast the well empties, plus the inflow",
  suction_step: "The drop in suction pressure at the start",
  suction_differential: "Suction pressure against the level",
  head_curve: "The head, on the pump's curve",
  power_curve: "The power, on the pump's curve",
  system_curve: "Friction in the force main",
  meter: "The flow meter",
};
const LONGEST_TRACE_S = 86400;
const FEW = 8;

export function runCards(station, health) {
  const run = chosenRun(station, health);
  if (!run) return null;
  const aside = `${when(run.start, "exact")}, ${run.end ? "for" : "running for"} ${duration(run.run_time_s)}`;
  return ui.columns(
    "runs",
    h("div", { class: "stack" }, ui.card("Flow by method", { aside }, methods(run)), ui.card("Latest runs", null, runTable(health.runs, run))),
    ui.card("Readings during this run", { aside: "Shaded while it ran" }, trace(station, run)),
  );
}

function chosenRun(station, { runs, pump }) {
  const start = seconds(route().query.run);
  if (!start) return runs.find((run) => run.end) ?? runs[0];
  const same = (run) => run.pump === pump && Math.abs(seconds(run.start) - start) < 2;
  const older = () => use(address(["stations", station, "runs"], { start: iso(start - 3), end: iso(start + 3) }), 60).data?.runs;
  return runs.find(same) ?? older()?.find(same) ?? runs[0];
}

function methods({ flow_m3s: flow, flow_uncertainty_m3s: uncertainty, methods: said, methods_uncalibrated: alone, note }) {
  if (flow == null) return ui.empty(note ?? "No method could measure this run's flow.");
  const off = ({ value, fused }) => !fused && value != null && flow > 0 && `${signedPercent(value / flow - 1)} %`;
  const rows = [
    ...Object.keys({ ...said, ...alone }).map((name) => ({ name: methodTitle(name), how: METHODS[name], value: said[name], alone: alone[name] })),
    { name: "Combined", how: "With its 95 % interval", value: flow, fused: true },
  ];
  const layout = [
    ["Method", ({ name, how }) => [name, h("small", { class: "under" }, how)], "lead"],
    Object.keys(alone).length > 0 && ["By itself", ({ alone, fused }) => !fused && ui.amount(alone, "flow"), "number"],
    ["Calibrated", ({ value, fused }) => ui.amount(value, "flow", fused ? uncertainty : null), "number"],
    ["Difference", off, "number spare"],
  ];
  const caution = "Calibration scales the methods to one another, so their agreement proves nothing. To check the flow, compare what each method gives by itself, from the station file alone.";
  return [ui.table(layout, rows), rows.length > 2 && ui.note(caution), note && ui.note(note)];
}

function runTable(runs, chosen) {
  const all = route().query.runs === "all";
  const shown = all ? runs : runs.slice(0, FEW);
  const layout = [
    ["Start", (run) => h("a", { href: here({ run: run.start }) }, ui.moment(run.start)), "lead"],
    [titleOf("run_time_s"), (run) => [duration(run.run_time_s), !run.end && " so far"], "number spare"],
    ui.measured(shown, "flow_m3s"),
    ui.measured(shown, "head_m", "spare"),
    ui.measured(shown, "pump_efficiency"),
  ];
  return [
    ui.table(layout, shown, (run) => ({ "data-key": run.start, "aria-current": run.start === chosen.start && "true" })),
    runs.length > FEW && ui.note(h("a", { href: here({ runs: all ? null : "all" }) }, all ? "Show fewer" : `Show ${runs.length}`)),
  ];
}

function trace(station, run) {
  const [start, end] = [seconds(run.start), run.end ? seconds(run.end) : Infinity];
  const margin = run.end ? Math.min(600, Math.max(60, (end - start) / 2)) : 120;
  const earliest = Math.floor((Math.min(end, now()) - LONGEST_TRACE_S) / 3600) * 3600;
  return signalPlots(station, run.pump, Math.max(start - margin, earliest), end + margin, [[start, end]]);
}
