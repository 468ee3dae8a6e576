// One station's spills and storms, what leaks into its sewers, and what its pumps can carry.

import { address, use } from "../api.js";
import { h } from "../dom.js";
import { count, iso, now, number, seconds, show, titleOf, when, zone } from "../format.js";
import { capacityFigure, spillCard } from "../parts/catchment.js";
import { curvePlot } from "../parts/curve-plot.js";
import { chosenSpan } from "../parts/span.js";
import * as ui from "../parts/widgets.js";
import { link } from "../route.js";

const STORM = ["rain_m", "rain_duration_s", "rdii_m3", "r_value", "peak_rdii_m3s", "peak_inflow_m3s", "lag_s"];
const AROUND_A_STORM_S = 6 * 3600;

export function catchmentPage(id) {
  const span = chosenSpan(8760);
  const found = use(address(["catchments"], { station: id }), 60);
  const storms = use(address(["stations", id, "storms"], span.query), 60, `storms ${id}`);
  const row = found.data?.catchments[0];
  const card = (title, own, view) =>
    ui.card(title, { aside: own && `${when(own.start)} to ${when(own.end)}` }, ui.loaded(found, (reply) => (own ? view(own, reply) : ui.empty("There are no results yet."))));
  return ui.loaded(use(address(["stations", id]), 30), ({ now }) => [
    ui.stationHeading(id, now.name, "catchment"),
    spillCard(span, id),
    ui.card("Storms", { aside: "In the same period" }, ui.loaded(storms, (reply) => stormTable(id, reply.rain_events))),
    card("Infiltration", row?.infiltration, infiltration),
    row?.infiltration && ui.columns("flows", normalCard(row.infiltration), responseCard(row.infiltration)),
    card("Capacity", row?.capacity, capacity),
  ]);
}

function stormTable(id, storms) {
  if (!storms.length) return ui.empty("No storms are recorded in this period. Recording them needs a rain gauge.");
  const around = ({ start, end }) => ({ start: iso(seconds(start) - AROUND_A_STORM_S), end: iso(end ? Math.min(now(), seconds(end) + AROUND_A_STORM_S) : now()) });
  const layout = [
    ["First rain", (storm) => h("a", { href: link(["stations", id], around(storm)) }, ui.moment(storm.start)), "lead time"],
    ...STORM.map((name) => ui.measured(storms, name)),
    storms.some((storm) => storm.note) && ["Note", (storm) => storm.note && ui.quiet(storm.note), "wide"],
  ];
  return [ui.table(layout, storms), ui.note("RDII (rainfall-derived inflow and infiltration) is the extra inflow that the storm caused. R is RDII as a share of the rain that fell on the catchment.")];
}

function infiltration(own, reply) {
  const perPerson = (name, screen) => ui.figureFact(own, name, own[name] != null && `${own[name] > screen ? "Above" : "Within"} EPA's screening limit of ${show(screen, "flow_per_person")}`);
  return [
    ui.facts(
      null,
      ui.figureFact(own, "r_value", `From ${count(own.storms, "storm")}`),
      ui.figureFact(own, "dry_flow_m3s", own.upstream.length > 0 && `Excluding the flow from ${own.upstream.join(", ")}`),
      ui.figureFact(own, "base_infiltration_m3s", own.base_infiltration_share != null && `${show(own.base_infiltration_share, "share")} of dry-weather flow`),
      perPerson("dry_flow_per_person_m3s", reply.dry_screen_m3s),
      perPerson("storm_flow_per_person_m3s", reply.storm_screen_m3s),
    ),
    own.note && ui.note(own.note),
  ];
}

function normalCard(own) {
  const day = (label, values, more) => values.length > 0 && { label, x: values.map((_, hour) => (hour + 0.5) * 3600), values, ...more };
  const curves = [day("Weekdays", own.weekday_m3s), day("Weekends", own.weekend_m3s, { tone: "soft", dashed: true })].filter(Boolean);
  const spec = { source: own, label: "Dry-weather normal", across: { label: `Time of day (${zone()})`, quantity: "hours", step: 3 }, quantity: "flow", curves, clouds: [], height: 220 };
  return curves.length > 0 && ui.card(spec.label, { aside: `From ${number(own.dry_days, 1)} dry days` }, curvePlot(spec));
}

function responseCard({ response, response_fit_share: share }) {
  const layout = [
    response.some((one) => one.r_value != null) ? ui.measured(response, "r_value") : ["Contributing area", (one) => ui.amount(one.area_m2, "land"), "number"],
    ["T, time to peak", (one) => ui.amount(one.time_to_peak_s, "hours"), "number"],
    ["K, recession ratio", (one) => ui.plain(one.recession_ratio, null, 1), "number"],
  ];
  const fit = ui.note(`Each row is one RTK unit hydrograph, the fastest first. Together they explain ${show(share, "share")} of the variation in storm inflow.`);
  return response.length > 0 && ui.card("Response to rain", null, ui.table(layout, response), fit);
}

function capacity(own) {
  const rows = own.combinations.map((one) => ({ ...one, force_main_velocity_ms: one.velocity_ms }));
  const combinations = [
    ["Pumps running", (one) => [one.pumps.map((pump) => pump ?? "any pump").join(" + "), !one.full_speed && ui.quiet(", below full speed")], "lead"],
    ...["run_time_s", "flow_m3s", "force_main_velocity_ms"].map((name) => ui.measured(rows, name)),
  ];
  const storms = own.limiting_storms.map((storm) => `${show(storm.rain_m, "rain")} over ${storm.duration_s / 3600} h${storm.extrapolated ? "*" : ""}`);
  const unseen = own.limiting_storms.some((storm) => storm.extrapolated) && " Those marked * are larger than any storm on record.";
  const fact = (name, detail) => ui.fact(titleOf(name), capacityFigure(own, name), detail);
  return [
    ui.facts(
      null,
      fact("firm_capacity_m3s", "With the largest pump out of service"),
      fact("peak_inflow_m3s", own.peak_share != null && `${own.firm_is_lower_bound ? "At most " : ""}${show(own.peak_share, "share")} of firm capacity`),
      fact("over_firm_s"),
      fact("standby_s"),
      fact("peak_velocity_ms", own.scour_days_share != null && `Reaches scour velocity on ${show(own.scour_days_share, "share")} of days`),
    ),
    storms.length > 0 && ui.note(`Storms that would exceed firm capacity: ${storms.join(", ")}.`, unseen),
    own.note && ui.note(own.note),
    rows.length > 0 && ui.table(combinations, rows),
  ];
}
