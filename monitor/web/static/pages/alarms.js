// The fleet's alarms, or one station's: those open, their history, what is set aside, and who did what.

import { address, send, use } from "../api.js";
import { h } from "../dom.js";
import { count, mayOperate, number, words } from "../format.js";
import { alarmList, button, holdTable, journalTable, needsAcknowledging } from "../parts/alarm-list.js";
import { ask } from "../parts/dialog.js";
import * as ui from "../parts/widgets.js";
import { here, link, route } from "../route.js";

const PAGE = 50;
const JOURNAL = 200;
const VIEWS = { open: ["Open", listing], all: ["History", listing], holds: ["Shelved", holds], journal: ["Journal", journal] };

export function alarmsPage(summary) {
  const { show: asked, station } = route().query;
  const show = Object.hasOwn(VIEWS, asked) ? asked : "open";
  const tabs = Object.entries(VIEWS).map(([name, [text]]) => [text, link(["alarms"], { show: name, station }), name === show]);
  const tally = summary ? `${number(summary.alarms, 0)} active · ${number(summary.unacknowledged, 0)} to acknowledge` : "…";
  const only = station && ["Only ", ui.stationLink(station, station), " · ", h("a", { href: here({ station: null, offset: null }) }, "show all stations")];
  return [
    ui.heading("Alarms", null, only || tally, ui.choices("Show", tabs)),
    h("section", { class: "card", "data-key": show }, VIEWS[show][1](station, show)),
  ];
}

function listing(station, show) {
  const { priority } = route().query;
  const list = use(address(["alarms"], { show, station, priority, offset: ui.offset(), limit: PAGE }), 2);
  const filter = (name) => [words(name ?? "all"), here({ priority: name, offset: null }), name === priority];
  const waiting = list.data?.alarms.filter(needsAcknowledging).map((alarm) => alarm.id) ?? [];
  return [
    h(
      "div",
      { class: "filters" },
      ui.choices("Priority", [undefined, "high", "medium", "low"].map(filter)),
      mayOperate() && waiting.length > 1 && button("Acknowledge all shown…", () => acknowledgeAll(waiting)),
    ),
    ui.loaded(list, ({ alarms, more }) => [
      alarms.length ? alarmList(alarms, true) : ui.empty(show === "open" ? "There are no open alarms." : "No alarms are on record."),
      ui.pager(PAGE, alarms.length, more),
    ]),
  ];
}

// By number, so that one raised while the question is open is not acknowledged unseen.
function acknowledgeAll(alarms) {
  const effect = ui.note("Their reminders and escalation end.");
  ask(`Acknowledge ${count(alarms.length, "alarm")}?`, "Acknowledge", effect, () => send("POST", "acknowledgements", { alarms }));
}

function holds(station) {
  return ui.loaded(use("holds", 3), (reply) => {
    const shown = reply.holds.filter((hold) => !station || hold.station === station);
    return shown.length ? holdTable(shown, true) : ui.empty("Nothing is shelved or out of service.");
  });
}

function journal(station) {
  return ui.loaded(use(address(["journal"], { station, limit: JOURNAL }), 5), ({ entries }) => [
    entries.length ? journalTable(entries, true) : ui.empty("Nothing is on record."),
    entries.length === JOURNAL && ui.note(`These are the latest ${JOURNAL} entries.`),
  ]);
}
