// Which stations need attention, worst first. The daemon searches and sorts, so a page costs the same for any fleet.

import { address, use } from "../api.js";
import { classes, h, svg } from "../dom.js";
import { count, number, titleOf } from "../format.js";
import { alarmLink } from "../parts/alarm-list.js";
import { pumped, silence, timeIfStopped, timeToOverflow } from "../parts/station-now.js";
import * as ui from "../parts/widgets.js";
import { amend, here, route } from "../route.js";

const PAGE = 50;

export function fleetPage(summary) {
  const { search = "", attention } = route().query;
  const list = use(address(["stations"], { search, attention, offset: ui.offset(), limit: PAGE }), 3, "stations");
  const oninput = (event) => amend({ search: event.target.value, offset: null });
  const filters = h(
    "div",
    { class: "filters" },
    h("input", { type: "search", placeholder: "Find a station", "aria-label": "Find a station", maxlength: 200, value: search, oninput }),
    ui.choices("Show", [
      ["All", here({ attention: null, offset: null }), !attention],
      ["Needing attention", here({ attention: true, offset: null }), attention],
    ]),
  );
  const nothing = search ? "No station matches." : attention ? "No station needs attention." : "There are no more stations.";
  return [
    ui.heading("Stations", null, summary ? overview(summary) : "…", filters),
    h(
      "section",
      { class: "card live fleet" },
      ui.loaded(list, ({ stations, total }) => [
        stations.length ? stationTable(stations) : ui.empty(nothing),
        ui.pager(PAGE, stations.length, ui.offset() + PAGE < total, total),
      ]),
    ),
  ];
}

function overview({ stations, needing_attention: needy, stale }) {
  const attention = needy ? `${number(needy, 0)} ${needy === 1 ? "needs" : "need"} attention` : "none needs attention";
  return [count(stations, "station"), attention, stale && `${number(stale, 0)} stale`].filter(Boolean).join(" · ");
}

const stationTable = (stations) =>
  ui.table(
    [
      ["Station", (each) => ui.stationLink(each.id, each.name), "lead"],
      ["Condition", condition, "wide"],
      ["Level", (each) => [ui.amount(each.level_m, "length"), gauge(each)], "number"],
      ["Inflow", (each) => ui.amount(each.inflow_m3s, "flow"), "number"],
      [titleOf("pumped_m3s"), (each) => pumped(each), "number"],
      ["Pumps", (each) => each.pumps.map((pump) => ui.pumpChip(pump, each.unavailable[pump.pump])), "chips"],
      [titleOf("time_to_overflow_s"), (each) => timeToOverflow(each), "number"],
      ["If pumps stop", timeIfStopped, "number"],
    ],
    stations,
    (each) => ({ "data-key": each.id, class: classes(each.stale && "stale") }),
  );

function condition(station) {
  const [worst, ...others] = station.alarms;
  if (!worst && !station.stale && !station.set_aside) return h("span", { class: "quiet normal" }, "Normal");
  const fresh = station.alarms.some((alarm) => alarm.state !== "acknowledged");
  return h(
    "div",
    { class: "condition" },
    worst && alarmLink(worst),
    others.length > 0 && ui.quiet(others.length < 4 ? `+${others.length}` : "and more"),
    fresh && h("span", { class: classes("tag", worst.annunciated && "urgent") }, worst.annunciated ? "New" : "Returned"),
    station.stale && ui.staleTag(silence(station)),
    station.set_aside && h("span", { class: "tag" }, "Shelved or out of service"),
  );
}

// From the floor to the overflow, with a tick at the high level.
function gauge({ level_m: level, wet_well: well }) {
  const top = well.overflow_level_m ?? well.high_level_m * 1.25;
  const size = { class: "gauge", viewBox: "0 0 56 10", "aria-hidden": "true" };
  if (level == null || !top || well.stop_level_m == null) return svg("svg", { ...size, visibility: "hidden" });
  const floor = well.stop_level_m >= 0 && well.stop_level_m < top / 2 ? 0 : well.stop_level_m - (top - well.stop_level_m) / 4;
  const at = (value) => 56 * Math.min(1, Math.max(0, (value - floor) / (top - floor || 1)));
  const high = well.high_level_m != null && svg("path", { d: `M${at(well.high_level_m)} 0v10` });
  return svg("svg", size, svg("rect", { width: at(level), height: 10 }), high);
}
