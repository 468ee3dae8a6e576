// One station's spills and storms, what leaks into its sewers, and what its pumps can carry.

import { address, use } from "../api.js";
import { duration, show } from "../format.js";
import { firmCapacity, hours, percent, spillCard } from "../parts/catchment.js";
import { chosenSpan } from "../parts/span.js";
import * as ui from "../parts/widgets.js";

export function catchmentPage(id) {
  const span = chosenSpan(8760);
  const found = use(address(["catchments"], { station: id }), 60);
  const storms = use(address(["stations", id, "storms"], span.query), 60, `storms ${id}`);
  const part = (key, view) => ui.loaded(found, ({ catchments: [row] }) => (row?.[key] ? view(row[key]) : ui.empty("Nothing is known yet.")));
  return ui.loaded(use(address(["stations", id]), 30), ({ now }) => [
    ui.stationHeading(id, now.name, "catchment"),
    spillCard(span, id),
    ui.card("Storms", { aside: "In the same span" }, ui.loaded(storms, stormTable)),
    ui.card("Infiltration", { aside: "Over the latest year" }, part("infiltration", infiltration)),
    ui.card("Capacity", { aside: "Over the latest year" }, part("capacity", capacity)),
  ]);
}

function stormTable({ rain_events: storms }) {
  if (!storms.length) return ui.empty("No storm is known in this span. Storms need a rainfall signal.");
  const layout = [
    ["First rain", (storm) => ui.moment(storm.start), "lead"],
    ui.measured(storms, "Rain", "rain_m", "rain"),
    ["Rained for", (storm) => hours(storm.rain_duration_s), "number"],
    ui.measured(storms, "RDII", "rdii_m3", "volume"),
    ["R", (storm) => percent(storm.r_value), "number"],
    ui.measured(storms, "Peak RDII", "peak_rdii_m3s", "flow"),
    ui.measured(storms, "Peak hour", "peak_inflow_m3s", "flow"),
    ["Lag", (storm) => hours(storm.lag_s), "number"],
    storms.some((storm) => storm.note) && ["Note", (storm) => storm.note && ui.quiet(storm.note), "wide"],
  ];
  return [ui.table(layout, storms), ui.note("RDII is the inflow that the rain caused, and R its share of the rain that fell on the catchment.")];
}

const infiltration = (own) => [
  ui.facts(
    null,
    ui.fact("R", percent(own.r_value), `Storms: ${own.storms}`),
    ui.fact("Own dry flow", ui.amount(own.dry_flow_m3s, "flow"), own.upstream.length > 0 && `Less what ${own.upstream.join(", ")} pumped`),
    ui.fact("Base infiltration", ui.amount(own.base_infiltration_m3s, "flow"), own.base_infiltration_share != null && `${show(own.base_infiltration_share, "share")} of dry flow`),
    ui.fact("A person, dry", ui.amount(own.dry_flow_per_person_m3s, "flow_per_person")),
    ui.fact("A person, storm", ui.amount(own.storm_flow_per_person_m3s, "flow_per_person")),
  ),
  own.note && ui.note(own.note),
];

function capacity(own) {
  const combinations = [
    ["Pumps running", (one) => [one.pumps.map((pump) => pump ?? "any pump").join(" + "), !one.full_speed && ui.quiet(", below full speed")], "lead"],
    ["Run time", (one) => hours(one.run_time_s), "number"],
    ui.measured(own.combinations, "Flow", "flow_m3s", "flow"),
    ui.measured(own.combinations, "Force-main velocity", "velocity_ms", "velocity"),
  ];
  const storms = own.limiting_storms.map((storm) => `${show(storm.rain_m, "rain")} over ${duration(storm.duration_s)}${storm.extrapolated ? "*" : ""}`);
  const unseen = own.limiting_storms.some((storm) => storm.extrapolated) ? " (* more than has been seen to fall)" : "";
  return [
    ui.facts(
      null,
      ui.fact("Firm capacity", firmCapacity(own), "With the largest pump out"),
      ui.fact("Peak hour", ui.amount(own.peak_inflow_m3s, "flow"), own.peak_share != null && `${show(own.peak_share, "share")} of firm capacity`),
      ui.fact("Above firm capacity", hours(own.over_firm_s)),
      ui.fact("Standby needed", hours(own.standby_s)),
      ui.fact("Daily peak velocity", ui.amount(own.peak_velocity_ms, "velocity"), own.scour_days_share != null && `Scours on ${show(own.scour_days_share, "share")} of days`),
    ),
    storms.length > 0 && ui.note(`Rain that would pass firm capacity: ${storms.join(", ")}${unseen}.`),
    own.note && ui.note(own.note),
    own.combinations.length > 0 && ui.table(combinations, own.combinations),
  ];
}
