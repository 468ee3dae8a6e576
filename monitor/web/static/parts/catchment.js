// Spills, infiltration and capacity as cards, for the fleet or for one station.

import { address, use } from "../api.js";
import { classes, h } from "../dom.js";
import { count, duration, number } from "../format.js";
import { link, route } from "../route.js";
import { spanPicker } from "./span.js";
import * as ui from "./widgets.js";

// Where firm capacity is only a lower bound, what is measured against it is an upper one.
const BOUNDS = { firm_capacity_m3s: "at least ", peak_share: "at most ", over_firm_s: "at most " };
export const capacityFigure = (own, name) => [own.firm_is_lower_bound && own[name] > 0 && BOUNDS[name] && ui.quiet(BOUNDS[name]), ui.figureOf(own, name)];

export function catchmentLink(row) {
  const { start, end, hours: back } = route().query;
  return h("a", { href: link(["stations", row.station, "catchment"], { start, end, hours: back }) }, row.station_name);
}

export function spillCard(span, station) {
  const list = use(address(["spills"], { ...span.query, station }), 30, `spills ${station}`);
  const view = ({ counts, spills }) => {
    if (!spills.length) return ui.empty("No spills in this period.");
    const layout = [
      ["Start", (spill) => h("a", { href: link(["spills", spill.id]) }, ui.moment(spill.start)), "lead"],
      !station && ["Station", catchmentLink, "wide"],
      ui.measured(spills, "spill.duration_s", null, (spill) => [ui.plain(spill.duration_s / 60, "min", 0), !spill.end && " so far"]),
      ...["spill.volume_m3", "volume_low_m3", "volume_high_m3"].map((name) => ui.measured(spills, name)),
      ["Cause", (spill) => [spill.withdrawn && [ui.staleTag("Withdrawn"), " "], spill.cause || ui.quiet("No cause recorded")], "wide written"],
    ];
    const total = `${count(counts.events, "spill")} (${number(counts.by_12_24, 0)} by the 12/24 rule), lasting ${duration(counts.duration_s)} in all.`;
    return [h("p", { class: "total" }, total), ui.table(layout, spills)];
  };
  return ui.card("Spills", { class: classes(list.loading && "waiting"), aside: spanPicker(span, 168) }, ui.loaded(list, view));
}
