// One station: the well and its pumps now, its history over any span, and its instruments.

import { address, use } from "../api.js";
import { classes, h } from "../dom.js";
import { ago, duration, number, seconds, titleOf, words } from "../format.js";
import { alarmCard, holdTable, outOfService } from "../parts/alarm-list.js";
import { useMarks } from "../parts/marks.js";
import { lanes } from "../parts/signal-plots.js";
import { chosenSpan, spanPicker, zoom } from "../parts/span.js";
import { doubtCard, pumped, staleNotice, timeIfStopped, timeToOverflow } from "../parts/station-now.js";
import { timePlot } from "../parts/time-plot.js";
import { MARKS, wellDrawing } from "../parts/well.js";
import * as ui from "../parts/widgets.js";
import { link } from "../route.js";

export function stationPage(id) {
  const span = chosenSpan(24);
  const trend = use(address(["stations", id, "trend"], span.query), span.refresh, `trend ${id}`);
  return ui.loaded(use(address(["stations", id]), 2), ({ now, alarms, holds, signals, last_runs: lastRuns, doubts, learned_notes: learned }) => {
    const live = classes("live", now.stale && "stale");
    const tools = h(
      "div",
      { class: "buttons" },
      ui.stationTabs(id),
      h("a", { class: "button", href: link(["alarms"], { show: "all", station: id }) }, "Alarm history"),
      outOfService({ station: id }, now.name),
    );
    return [
      ui.heading(now.name, h("a", { href: link([]) }, "Stations"), null, tools),
      doubtCard(doubts),
      staleNotice(now),
      alarmCard(alarms),
      ui.columns(
        "now",
        ui.card("Well", { class: live, aside: now.last_reading && `Read ${ago(now.last_reading)}` }, wellDrawing(now, alarms)),
        ui.card("Now", { class: live, aside: now.analyzed && `Flows as of ${ago(now.analyzed)}` }, present(now), pumpTable(now, lastRuns)),
      ),
      ui.card("History", { class: classes(trend.loading && "waiting"), aside: spanPicker(span) }, ui.loaded(trend, (data) => history(data, now, useMarks(id, span)))),
      learned.length > 0 && ui.card("Learned about the wet well", { aside: "The flows already allow for this" }, ui.sentences(learned)),
      holds.length > 0 && ui.card("Shelved or out of service", null, holdTable(holds, false)),
      ui.card("Instruments", { class: "live" }, instruments(signals)),
    ];
  });
}

function present(now) {
  const noOverflow = now.wet_well.overflow_level_m == null && "No overflow level is given.";
  return [
    ui.facts(
      "thirds",
      ui.fact("Level", ui.amount(now.level_m, "length"), now.level_note),
      ui.fact("Inflow", ui.amount(now.inflow_m3s, "flow", now.inflow_uncertainty_m3s)),
      ui.fact(titleOf("pumped_m3s"), pumped(now, now.pumped_uncertainty_m3s)),
      ui.fact(titleOf("time_to_overflow_s"), timeToOverflow(now), noOverflow),
      ui.fact("If pumps stop", timeIfStopped(now)),
    ),
    now.flow_note && ui.note(now.flow_note),
  ];
}

// A pump at rest has no flow or efficiency, so its last run stands in.
function pumpTable({ id, pumps, unavailable }, lastRuns) {
  const rows = pumps.map((pump) => {
    const last = lastRuns.find((run) => run.pump === pump.pump);
    const present = pump.running && pump.flow_m3s != null;
    return { ...(present ? pump : last), state: pump, from: present ? "now" : last ? `run ${ago(last.end)}` : "no recent run" };
  });
  const layout = [
    ["Pump", ({ state }) => [ui.pumpLink(id, state.pump), " ", h("small", { title: state.note }, ui.runState(state.running), unavailable[state.pump] && `, ${unavailable[state.pump]}`)], "lead"],
    ["Values from", (row) => ui.quiet(row.from)],
    ui.measured(rows, "flow_m3s"),
    ui.measured(rows, "head_m", "spare"),
    ui.measured(rows, "pump_efficiency"),
  ];
  return rows.length > 0 && ui.table(layout, rows);
}

function history(trend, station, marks) {
  const { daily, level } = trend;
  const flows = (trend.steps ??= withWholeSteps(trend.flows)); // once for each reply, not each second
  const span = { source: trend, start: seconds(trend.start), end: seconds(trend.end), marks, zoom };
  const limits = Object.entries(MARKS)
    .map(([key, label]) => ({ label, value: station.wet_well[key], optional: key === "overflow_level_m", under: key === "stop_level_m" }))
    .filter((limit) => limit.value != null);
  const flow = (label, name, tone) => ({ label, tone, stepped: true, values: flows[`${name}_m3s`], uncertainty: flows[`${name}_uncertainty_m3s`] });
  const known = (values) => values.some((value) => value != null);
  const plot = (label, quantity, times, series, more) =>
    series.some((line) => known(line.values)) ? timePlot({ ...span, label, quantity, times, series, ...more }) : null;
  const [levelTimes, levels] = level?.time_s.length ? [level.time_s, level.value] : [flows.time_s, flows.level_m];
  const leeway = { label: titleOf("time_to_overflow_stopped_s"), stepped: true, values: flows.time_to_overflow_stopped_s };
  const rain = { label: `Rain per ${daily ? "day" : "quarter hour"}`, stepped: true, filled: true, values: flows.rain_m };
  const plots = [
    plot("Level", "length", levelTimes, [{ label: "Level", values: levels }], { limits }),
    lanes(trend.running, span),
    plot("Flow", "flow", flows.time_s, [{ ...flow(titleOf("pumped_m3s"), "pumped", "soft"), uncertainty: null, filled: true }, flow("Inflow", "inflow", "ink")], { zero: true }),
    flows.rain_m.some((depth) => depth > 0) && plot("Rain", "rain", flows.time_s, [rain], { zero: true, height: 110 }),
    plot("Time to overflow", "minutes", flows.time_s, [leeway], { zero: true, height: 130 }),
  ];
  return [
    known(levels) || known(flows.pumped_m3s) ? plots : ui.empty("Nothing is stored for this period."),
    ui.note(
      !trend.complete && "Earlier days are still loading. ",
      `Flows are means by the ${daily ? "day" : "quarter hour"}, and the band is the inflow's 95 % interval. Drag across a plot to zoom. `,
      trend.note,
    ),
    totals(station.id, trend),
  ];
}

// A step is drawn up to the next value, so the last one before a gap is given again at its end.
function withWholeSteps({ time_s: times, ...columns }) {
  const beforeGap = (i) => i + 1 < times.length && Object.values(columns).some((values) => values[i] != null && values[i + 1] == null);
  const repeated = Object.entries(columns).map(([name, values]) => [name, values.flatMap((value, i) => (beforeGap(i) ? [value, value] : [value]))]);
  return { time_s: times.flatMap((time, i) => (beforeGap(i) ? [time, times[i + 1] - 1] : [time])), ...Object.fromEntries(repeated) };
}

function totals(id, { pumps, volume_m3: volume, volume_uncertainty_m3: uncertainty, measured_s: measured }) {
  const layout = [
    ["Pump", (row) => ui.pumpLink(id, row.pump), "lead"],
    ui.measured(pumps, "starts"),
    ui.measured(pumps, "run_time_s"),
    ui.measured(pumps, "mean.flow_m3s"),
    ui.measured(pumps, "volume_m3"),
    ui.measured(pumps, "energy_kwh"),
    ui.measured(pumps, "energy_kwh_m3"),
    ui.measured(pumps, "pump_efficiency"),
  ];
  const sum = volume != null && h("p", { class: "total" }, "Pumped ", ui.amount(volume, "volume", uncertainty), ` in the ${duration(measured)} for which flow is known.`);
  return [sum, pumps.some((pump) => pump.run_time_s) && ui.table(layout, pumps)];
}

function instruments(signals) {
  const value = ({ value, unit, two_state: twoState }) => (twoState && value != null ? ui.worded(value ? "On" : "Off") : ui.plain(value, unit));
  const state = ({ time, stale, quality, drift }) => [
    time == null ? ui.staleTag("No data") : quality !== "good" ? ui.staleTag(words(quality)) : stale ? ui.staleTag() : ui.quiet("Good"),
    drift != null && ui.quiet(` · drifted ${number(Math.abs(drift) * 100, 1)} % ${drift > 0 ? "up" : "down"} against the well`),
  ];
  const layout = [
    ["Tag", (signal) => signal.tag, "lead"],
    ["Measures", ({ pump, role }) => [words(role), pump && `, ${pump}`], "spare"],
    ["Reading", value, "number"],
    ["Read", ({ time }) => time && ago(time), "number spare"],
    ["Quality", state],
  ];
  return ui.table(layout, signals, (signal) => ({ class: classes(signal.stale && "stale") }));
}
