// One pump over a span: where it runs on its curves, how it is changing, and how its flow was found.

import { address, use } from "../api.js";
import { classes, h } from "../dom.js";
import { count, currency, number, show, signedPercent } from "../format.js";
import { alarmCard, outOfService } from "../parts/alarm-list.js";
import { useMarks } from "../parts/marks.js";
import { curveCards, trendCards } from "../parts/pump-plots.js";
import { runCards } from "../parts/pump-runs.js";
import { chosenSpan, spanPicker } from "../parts/span.js";
import { doubtCard, staleNotice } from "../parts/station-now.js";
import * as ui from "../parts/widgets.js";
import { link, route } from "../route.js";

export function pumpPage(station, name) {
  const span = chosenSpan(168);
  const health = use(address(["stations", station, "pumps", name], span.query), Math.min(30, span.refresh), `pump ${station} ${name}`);
  return ui.loaded(use(address(["stations", station]), 2), ({ now, alarms, doubts }) => {
    const pump = name === ui.UNRECOGNISED ? null : name;
    const state = now.pumps.find((each) => each.pump === pump);
    const tabs = now.pumps.map((each) => [each.pump ?? "Any pump", ui.pumpAddress(station, each.pump, { ...route().query, run: null }), each === state]);
    const tools = h("div", { class: "buttons" }, tabs.length > 1 && ui.choices("Pump", tabs), pump && state && outOfService({ station, pump }, `${now.name}, ${pump}`));
    const above = [h("a", { href: link([]) }, "Stations"), " / ", ui.stationLink(station, now.name)];
    return [
      ui.heading(`${now.name}, ${pump ?? "any pump"}`, above, state && present(state, now.stale), tools),
      doubtCard(doubts.filter((doubt) => !doubt.pump || doubt.pump === pump)),
      staleNotice(now),
      alarmCard(alarms.filter((alarm) => pump && alarm.pump === pump)),
      ui.card("Performance", { class: classes(health.loading && "waiting"), aside: spanPicker(span, 6) }, ui.loaded(health, totals)),
      health.data && [curveCards(health.data), trendCards(health.data, useMarks(station, span, pump)), runCards(station, health.data), limits(health.data)],
    ];
  });
}

function present(state, stale) {
  const values = [
    ["flow", state.flow_m3s, "flow", state.flow_uncertainty_m3s],
    ["speed", state.speed_share === 1 ? null : state.speed_share, "share"],
    ["head", state.head_m, "length"],
    ["power", state.power_kw && state.power_kw * 1000, "power"],
    ["NPSH available", state.npsha_m, "length"],
    ["required", state.npshr_m, "length"],
  ];
  const shown = values.filter(([, value]) => state.running && value != null);
  return h(
    "span",
    { class: classes("live", stale && "stale") },
    ui.worded(ui.runState(state.running)),
    shown.map(([label, ...value]) => [` · ${label} `, ui.amount(...value)]),
    state.note && ` · ${state.note}`,
  );
}

function totals(health) {
  const { total, at_first: first, at_end: last, capacity_trend: trend, complete } = health;
  if (!total) return ui.empty(complete ? "It did not run in this period." : "Loading…");
  const of = (share, what) => share != null && `${show(share, "share")} of ${what}`;
  const change = trend && `${signedPercent(trend.per_month)} ± ${number(trend.uncertainty * 100, 1)} % a month`;
  const known = (name, ...details) => total[name] != null && ui.figureFact(total, name, ...details);
  const saving = (name, cost) => health[name] != null && ui.figureFact(health, name, cost != null && `${number(cost, 0)} ${currency()}`);
  return [
    ui.facts(
      "fifths",
      last && ui.figureFact(last, "at_end.flow_m3s", first?.flow_m3s != null && `Earliest: ${show(first.flow_m3s, "flow")}`),
      ui.figureFact(total, "mean.flow_m3s", of(total.bep_share, "BEP flow"), total.curve_head_share == null && change),
      known("head_m", of(total.curve_head_share, "catalogue"), total.curve_head_share != null && change),
      known("npsh_margin_m", total.npsha_min_m != null && `Lowest available: ${show(total.npsha_min_m, "length")}`),
      ui.figureFact(total, "run_time_s", count(total.starts, "start")),
      known("pump_efficiency", of(total.curve_efficiency_share, "catalogue")),
      known("wire_to_water_efficiency", total.energy_kwh_m3 != null && show(total.energy_kwh_m3, "energy_per_volume")),
      saving("yearly_repair_kwh", health.yearly_repair_cost),
      saving("yearly_shortfall_kwh", health.yearly_shortfall_cost),
    ),
    total.power_estimated && ui.note("Energy and efficiency are estimated from the motor's current."),
    !complete && ui.note("Earlier days are still loading."),
  ];
}

const limits = ({ lacks, best_addition: addition }) =>
  lacks.length > 0 &&
  ui.card("What could not be measured", null, ui.sentences(lacks), addition && ui.note(`Most useful addition: ${addition[0].toLowerCase()}${addition.slice(1)}`));
