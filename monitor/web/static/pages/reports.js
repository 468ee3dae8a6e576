// Daily and monthly reports, the fleet's spills, and its stations ranked by leaks and by load.

import { address, use } from "../api.js";
import { h } from "../dom.js";
import { now, toWallClock, words } from "../format.js";
import { capacityFigure, catchmentLink, spillCard } from "../parts/catchment.js";
import { chosenSpan } from "../parts/span.js";
import * as ui from "../parts/widgets.js";
import { amend, here, route } from "../route.js";

const TABLES = ["troubles", "spills", "storms", "notes", "stations", "inflow", "pumps", "pump-states", "savings", "alarms", "alarm-rates"];
const MONTHLY_TABLES = ["days", "spill-counts", "catchments", "capacity"];
const CATCHMENT = ["r_value", "storms", "dry_flow_m3s", "base_infiltration_m3s", "base_infiltration_share", "dry_flow_per_person_m3s", "storm_flow_per_person_m3s"];
const CAPACITY = ["firm_capacity_m3s", "peak_inflow_m3s", "peak_share", "over_firm_s", "standby_s", "peak_velocity_ms", "scour_days_share"];
const RANKS = { by_r_value: "R", by_base_infiltration: "Infiltration", by_flow_per_person: "Flow per person" };
const FEW = 15;

export function reportsPage() {
  const found = use("catchments", 120);
  return [
    ui.heading("Reports"),
    ui.card("Daily and monthly reports", null, periodic()),
    spillCard(chosenSpan(8760)),
    ui.card("Catchments", { class: "ranked", aside: ["Rank by ", ui.choices("Rank by", Object.entries(RANKS).map(([rank, text]) => [text, here({ rank }), rank === chosenRank()]))] }, ui.loaded(found, catchments)),
    ui.card("Capacity", { aside: "Most loaded first, over the latest year of data" }, ui.loaded(found, capacity)),
  ];
}

function periodic() {
  const today = toWallClock(now()).slice(0, 10);
  const yesterday = new Date(Date.parse(today) - 86_400_000).toISOString().slice(0, 10);
  const { day: typed = "", report } = route().query;
  const [day, monthly] = [/^\d{4}-\d\d-\d\d$/.test(typed) ? typed : yesterday, report === "monthly"];
  const path = (...rest) => `api/v1/${address(["reports", monthly ? day.slice(0, 7) : day, ...rest])}`;
  return [
    h(
      "div",
      { class: "buttons" },
      ui.choices("Report", [["Daily", here({ report: null }), !monthly], ["Monthly", here({ report: "monthly" }), monthly]]),
      h("input", { type: "date", "aria-label": "Date", value: day, max: today, onchange: (event) => event.target.value && amend({ day: event.target.value }) }),
      h("a", { class: "button", href: path(), target: "_blank" }, "Open the report"),
    ),
    ui.note("Download a table as CSV: ", [...TABLES, ...(monthly ? MONTHLY_TABLES : [])].map((table, at) => [at > 0 && ", ", h("a", { href: path(table) }, words(table.replace("-", " ")))])),
  ];
}

// A fleet of hundreds is cut to its worst, until all are asked for.
function ranking(key, layout, rows) {
  if (!rows.length) return ui.empty("There are no results yet.");
  const all = route().query[key] === "all";
  return [
    ui.table([["Station", catchmentLink, "lead"], ...layout], all ? rows : rows.slice(0, FEW)),
    rows.length > FEW && ui.note(h("a", { href: here({ [key]: all ? null : "all" }) }, all ? "Show fewer" : `Show all ${rows.length}`)),
  ];
}

const having = (reply, key) => reply.catchments.filter((row) => row[key]).map((row) => ({ ...row, ...row[key] }));

const chosenRank = () => (Object.hasOwn(RANKS, route().query.rank) ? route().query.rank : "by_r_value");

function catchments(reply) {
  const rows = having(reply, "infiltration");
  const place = (row) => row.ranks[chosenRank()] ?? rows.length + 1;
  rows.sort((one, other) => place(one) - place(other));
  const basis = rows.length > 0 && ui.note("Leakiest first, over the latest year of data. Flow pumped in from upstream stations is excluded.");
  return [ranking("catchments", CATCHMENT.map((name) => ui.measured(rows, name)), rows), basis];
}

function capacity(reply) {
  const rows = having(reply, "capacity").sort((one, other) => (other.peak_share ?? 0) - (one.peak_share ?? 0));
  return ranking("capacity", CAPACITY.map((name) => ui.measured(rows, name, null, capacityFigure)), rows);
}
