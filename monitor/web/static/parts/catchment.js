// Spills, infiltration and capacity as cards, for the fleet or for one station.

import { address, use } from "../api.js";
import { classes, h } from "../dom.js";
import { count, duration, number } from "../format.js";
import { link, route } from "../route.js";
import { spanPicker } from "./span.js";
import * as ui from "./widgets.js";

export const hours = (span) => ui.plain(span == null ? null : span / 3600, "h", 1);
export const percent = (share) => ui.plain(share == null ? null : share * 100, "%", 1);
export const firmCapacity = (own) => [own.firm_is_lower_bound && ui.quiet("at least "), ui.amount(own.firm_capacity_m3s, "flow")];

export function catchmentLink(row) {
  const { start, end, hours: back } = route().query;
  return h("a", { href: link(["stations", row.station, "catchment"], { start, end, hours: back }) }, row.station_name);
}

export function spillCard(span, station) {
  const list = use(address(["spills"], { ...span.query, station }), 30, `spills ${station}`);
  const view = ({ counts, spills }) => {
    if (!spills.length) return ui.empty("No spill in this span.");
    const layout = [
      ["Start", (spill) => h("a", { href: link(["spills", spill.id]) }, ui.moment(spill.start)), "lead"],
      !station && ["Station", catchmentLink, "wide"],
      ["Overflowed", (spill) => [hours(spill.duration_s), !spill.end && " so far"], "number"],
      ["Volume", (spill) => ui.amount(spill.volume_m3, "volume"), "number"],
      ["At least", (spill) => ui.amount(spill.volume_low_m3, "volume"), "number"],
      ["At most", (spill) => ui.amount(spill.volume_high_m3, "volume"), "number"],
      ["Cause", (spill) => [spill.withdrawn && [ui.staleTag("Withdrawn"), " "], spill.cause || ui.quiet("Not given")], "wide written"],
    ];
    const total = `${count(counts.events, "spill")}, or ${number(counts.by_12_24, 0)} by the 12/24 rule, over ${duration(counts.duration_s)}.`;
    return [h("p", { class: "total" }, total), ui.table(layout, spills)];
  };
  return ui.card("Spills", { class: classes(list.loading && "waiting"), aside: spanPicker(span, 168) }, ui.loaded(list, view));
}
