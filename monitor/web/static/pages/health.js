// The monitor's own health.

import { address, use } from "../api.js";
import { h } from "../dom.js";
import { ago, number, words } from "../format.js";
import * as ui from "../parts/widgets.js";

const CONNECTIONS = 100;

const whole = (value) => ui.plain(value, null, 0);
const bytes = (size) => (size < 1e9 ? ui.plain(size / 1e6, "MB", 1) : ui.plain(size / 1e9, "GB", 1));

export const healthPage = () =>
  ui.loaded(use(address(["health"], { limit: CONNECTIONS }), 3), (health) => [
    ui.heading("Monitor", null, `Wetwell ${health.version}, started ${ago(health.started)}`, h("a", { class: "button", href: "openapi.json" }, "API description")),
    faults(Object.entries(health.faults)),
    ui.card(
      "Since it started",
      { class: "live" },
      ui.facts(
        null,
        ui.fact("Connections up", ui.plain(health.connections_total - health.connections_down, `of ${number(health.connections_total, 0)}`, 0)),
        ui.fact("Readings", whole(health.readings)),
        ui.fact("Missed polls", whole(health.missed_polls), `${number(health.polls, 0)} made`),
        ui.fact("Pages waiting", whole(health.pages_owed)),
        ui.fact("Store", bytes(health.store_bytes)),
        ui.fact("Free on its disk", bytes(health.disk_free_bytes)),
      ),
    ),
    ui.card("Connections", { class: "live", aside: health.connections_total > CONNECTIONS && `The worst ${CONNECTIONS}` }, connections(health.connections)),
    ui.columns("counts", tally("Backlogs", "Part", "Readings waiting", health.backlogs), tally("Counts", "Event", "Count", health.counters)),
  ]);

function faults(standing) {
  const fault = ([part, message]) => h("li", { class: "alarm medium" }, h("div", null, h("h3", null, ui.priorityMark("medium"), part), h("p", null, message)));
  return standing.length > 0 && ui.card("Faults", null, h("ul", { class: "alarms" }, standing.map(fault)));
}

function connections(links) {
  const layout = [
    ["Connection", (link) => link.connection, "lead"],
    ["State", (link) => (link.connected ? ui.quiet("Up") : ui.staleTag("Down"))],
    ["Readings", (link) => whole(link.readings), "number"],
    ["Polls", (link) => whole(link.polls), "number"],
    ["Missed", (link) => whole(link.missed_polls), "number"],
    ["Errors", (link) => whole(link.errors), "number"],
    ["Last error", (link) => link.last_error, "wide"],
  ];
  return links.length ? ui.table(layout, links) : ui.empty("The station file names no connection.");
}

function tally(title, what, unit, counts) {
  const rows = Object.entries(counts).sort();
  const layout = [[what, ([name]) => words(name)], [unit, ([, value]) => whole(value), "number"]];
  return rows.length > 0 && ui.card(title, { class: "live" }, ui.table(layout, rows));
}
