// One alarm: its evidence, and who did what about it.

import { address, use } from "../api.js";
import { classes, h } from "../dom.js";
import { now, seconds } from "../format.js";
import { account, actions, alarmMark, alarmName, comparisons, journalTable, particulars, stateTag } from "../parts/alarm-list.js";
import { signalPlots } from "../parts/signal-plots.js";
import { card, heading, loaded } from "../parts/widgets.js";
import { link } from "../route.js";

const [BEFORE_S, AFTER_S] = [3600, 1800];

export const alarmPage = (id) =>
  loaded(use(address(["alarms", id]), 2), ({ alarm, journal }) => [
    heading([alarmMark(alarm), alarmName(alarm)], h("a", { href: link(["alarms"]) }, "Alarms"), particulars(alarm, true), actions(alarm, true)),
    h("section", { class: classes("card verdict", alarm.annunciated && alarm.priority) }, stateTag(alarm), comparisons(alarm), account(alarm)),
    alarm.station && evidence(alarm),
    card("Journal", null, journalTable(journal, false)),
  ]);

function evidence({ station, pump, raised, cleared }) {
  const begin = seconds(raised);
  const shades = [[begin, cleared ? seconds(cleared) : now()]];
  const plots = signalPlots(station, pump, begin - BEFORE_S, begin + AFTER_S, shades);
  return card("Readings when it was raised", { aside: "Shaded while it was active" }, plots);
}
