// Daily and monthly reports, the fleet's spills, and its stations ranked by leaks and by load.

import { address, use } from "../api.js";
import { h } from "../dom.js";
import { now, toWallClock } from "../format.js";
import { catchmentLink, firmCapacity, hours, percent, spillCard } from "../parts/catchment.js";
import { chosenSpan } from "../parts/span.js";
import * as ui from "../parts/widgets.js";
import { amend, here, route } from "../route.js";

const TABLES = ["troubles", "spills", "storms", "notes", "stations", "inflow", "pumps", "pump-states", "savings", "alarms", "alarm-rates"];
const MONTHLY_TABLES = ["days", "spill-counts", "catchments", "capacity"];
const FEW = 15;

export function reportsPage() {
  const found = use("catchments", 120);
  return [
    ui.heading("Reports"),
    ui.card("Daily and monthly reports", null, periodic()),
    spillCard(chosenSpan(8760)),
    ui.card("Catchments", { aside: "The leakiest first, over the latest year" }, ui.loaded(found, catchments)),
    ui.card("Capacity", { aside: "The most loaded first, over the latest year" }, ui.loaded(found, capacity)),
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
      ui.choices("Report", [["Day", here({ report: null }), !monthly], ["Its month", here({ report: "monthly" }), monthly]]),
      h("input", { type: "date", "aria-label": "Date", value: day, max: today, onchange: (event) => event.target.value && amend({ day: event.target.value }) }),
      h("a", { class: "button", href: path(), target: "_blank" }, "Open the report"),
    ),
    ui.note("Its tables as CSV: ", [...TABLES, ...(monthly ? MONTHLY_TABLES : [])].map((table, at) => [at > 0 && ", ", h("a", { href: path(table) }, table)])),
  ];
}

// A fleet of hundreds is cut to its worst, until all are asked for.
function ranking(key, layout, rows) {
  if (!rows.length) return ui.empty("Nothing is known yet.");
  const all = route().query[key] === "all";
  return [
    ui.table([["Station", catchmentLink, "lead"], ...layout], all ? rows : rows.slice(0, FEW)),
    rows.length > FEW && ui.note(h("a", { href: here({ [key]: all ? null : "all" }) }, all ? "Show fewer" : `Show all ${rows.length}`)),
  ];
}

const having = (reply, key) => reply.catchments.filter((row) => row[key]).map((row) => ({ ...row, ...row[key] }));

function catchments(reply) {
  const rows = having(reply, "infiltration");
  const layout = [
    ["R", (row) => percent(row.r_value), "number"],
    ["Storms", (row) => ui.plain(row.storms, null, 0), "number"],
    ui.measured(rows, "Own dry flow", "dry_flow_m3s", "flow"),
    ui.measured(rows, "Base infiltration", "base_infiltration_m3s", "flow"),
    ui.measured(rows, "Of dry flow", "base_infiltration_share", "share"),
    ui.measured(rows, "A person, dry", "dry_flow_per_person_m3s", "flow_per_person"),
    ui.measured(rows, "A person, storm", "storm_flow_per_person_m3s", "flow_per_person"),
  ];
  return ranking("catchments", layout, rows);
}

function capacity(reply) {
  const rows = having(reply, "capacity").sort((one, other) => (other.peak_share ?? 0) - (one.peak_share ?? 0));
  const layout = [
    ["Firm capacity", firmCapacity, "number"],
    ui.measured(rows, "Peak hour", "peak_inflow_m3s", "flow"),
    ui.measured(rows, "Of firm capacity", "peak_share", "share"),
    ["Above it", (row) => hours(row.over_firm_s), "number"],
    ["Standby needed", (row) => hours(row.standby_s), "number"],
    ui.measured(rows, "Daily peak velocity", "peak_velocity_ms", "velocity"),
    ui.measured(rows, "Days that scour", "scour_days_share", "share"),
  ];
  return ranking("capacity", layout, rows);
}
