// Alarms as a list, and what an operator can do about them.

import { address, send } from "../api.js";
import { classes, h } from "../dom.js";
import { ago, alarmTitle, duration, mayOperate, now, number, seconds, show, when, words } from "../format.js";
import { link } from "../route.js";
import { ask, tell } from "./dialog.js";
import { card, moment, note, priorityMark, pumpLink, quiet, stationLink, table } from "./widgets.js";

const STATES = { normal: "Cleared", returned_unacknowledged: "Returned, unacknowledged" };
const [NEWS_S, FRESH_S] = [60, 180];
const SHELVES = { "1 hour": 1, "4 hours": 4, "8 hours": 8, "1 day": 24, "3 days": 72, "1 week": 168, "30 days": 720 };

export const needsAcknowledging = (alarm) => alarm.state.endsWith("unacknowledged");
export function alarmName({ kind, pump, subject, message }) {
  const ownText = kind === "contact" && message && explanation({ kind, message }).replace(/\.$/, "");
  const parts = ownText ? [ownText, pump] : [kind ? alarmTitle(kind) : "All alarms", subject || pump];
  return parts.filter(Boolean).join(", ");
}
export const place = ({ station, station_name: name }) => (station ? stationLink(station, name) : h("a", { href: link(["health"]) }, name));

// Only an alarm that stands and is not set aside has colour.
export const alarmMark = (alarm) => h("span", { class: classes("mark", !alarm.annunciated && "spent") }, priorityMark(alarm.priority));

export const alarmLink = (alarm) => h("a", { class: "alarm-link", href: link(["alarms", alarm.id]) }, alarmMark(alarm), h("span", null, alarmName(alarm)));

export function stateTag({ state, shelved_until: until }) {
  const text = state === "shelved" ? `Shelved until ${when(until)}` : (STATES[state] ?? words(state));
  return h("span", { class: classes("tag", state === "unacknowledged" && "urgent") }, text);
}

export function alarmList(alarms, withStation) {
  const item = (alarm) =>
    h(
      "li",
      { class: classes("alarm", alarm.annunciated && alarm.priority), "data-key": alarm.id },
      h(
        "div",
        null,
        h("h3", null, alarmLink(alarm), withStation && h("span", null, quiet("at "), place(alarm)), stateTag(alarm)),
        h("p", { class: "note" }, particulars(alarm, false)),
        (withStation || alarm.annunciated) && [comparisons(alarm), alarm.kind !== "contact" && account(alarm)],
      ),
      actions(alarm),
    );
  return h("ul", { class: "alarms" }, alarms.map(item));
}

// A message begins by naming its station and kind, which the page has already shown.
export function explanation({ kind, message }) {
  const opening = `: ${alarmTitle(kind)}. `;
  return message.includes(opening) ? message.slice(message.indexOf(opening) + opening.length) : message;
}

// The message tells of the moment when it was raised, and must not pass for the present.
export function account(alarm) {
  const past = alarm.present_time || now() - seconds(alarm.raised) > NEWS_S;
  return h("p", null, past && alarm.kind !== "contact" && quiet("When raised: "), explanation(alarm));
}

export function comparisons({ comparisons: rows, present_time: time }) {
  if (!time || !rows.length) return null;
  const shown = (value, quantity) =>
    value == null ? "unknown" : quantity === "time" ? duration(value) : quantity ? show(value, quantity) : number(value, Number.isInteger(value) ? 0 : undefined);
  const item = ({ label, quantity, present, when_raised: then }) =>
    h("span", null, `${words(label)} `, h("b", null, shown(present, quantity)), then != null && quiet(` (${shown(then, quantity)} when raised)`));
  return h("p", { class: "comparisons" }, quiet(now() - seconds(time) > FRESH_S ? `Last known, ${ago(time)}:` : "Now:"), rows.map(item));
}

export const alarmCard = (alarms) => alarms.length > 0 && card("Alarms", null, alarmList(alarms, false));

export function particulars(alarm, withStation) {
  const { raised, cleared, acknowledged_by: by } = alarm;
  const parts = [
    withStation && place(alarm),
    alarm.pump && pumpLink(alarm.station, alarm.pump),
    `${words(alarm.priority)} priority`,
    `${when(raised)}, ${cleared ? `for ${duration(seconds(cleared) - seconds(raised))}` : ago(raised)}`,
    by && `acknowledged by ${by}`,
  ];
  return parts.filter(Boolean).map((part, index) => [index > 0 && " · ", part]);
}

export const button = (text, onclick, look) => h("button", { class: look, onclick, "data-key": text }, text);

export function actions(alarm, inFull = false) {
  if (!mayOperate()) return null;
  const open = !alarm.cleared && !alarm.hold;
  const acknowledge = (body) => send("POST", address(["alarms", alarm.id, "acknowledge"]), body);
  const atOnce = () => acknowledge({}).catch((error) => tell("It is not acknowledged", error.message));
  const withNote = () => ask(`Acknowledge: ${alarmName(alarm)}`, "Acknowledge", noteField(), acknowledge);
  const scope = { station: alarm.station, pump: alarm.pump ?? "", kind: alarm.kind, subject: alarm.subject ?? "" };
  return h(
    "div",
    { class: "buttons" },
    needsAcknowledging(alarm) && button("Acknowledge", atOnce, "primary"),
    needsAcknowledging(alarm) && inFull && button("Acknowledge with a note…", withNote),
    alarm.acknowledged && inFull && button("Add a note…", () => ask(`Note: ${alarmName(alarm)}`, "Add", noteField(), acknowledge)),
    open && button("Shelve…", () => shelve(alarm)),
    open && inFull && outOfService(scope, alarmName(alarm)),
    alarm.hold && releaseButton(alarm.hold),
  );
}

const noteField = () => h("label", null, "Note, if any", h("input", { name: "note", maxlength: 1000, autocomplete: "off" }));

function shelve(alarm) {
  const options = Object.entries(SHELVES).map(([text, hours]) => h("option", { value: hours, selected: hours === 8 }, text));
  const fields = [h("label", null, "For", h("select", { name: "hours" }, options)), noteField(), note("It pages nobody until then, even if it clears and comes back.")];
  ask(`Shelve: ${alarmName(alarm)}`, "Shelve", fields, (form) => send("POST", address(["alarms", alarm.id, "shelve"]), form));
}

export function outOfService(scope, name) {
  const fields = () => [noteField(), note("These alarms page nobody until someone returns them to service. Nothing at the station changes.")];
  const remove = (form) => send("POST", "holds", { ...scope, ...form });
  return mayOperate() && button("Out of service…", () => ask(`Out of service: ${name}`, "Take out of service", fields(), remove));
}

function releaseButton({ station, pump, kind, subject, until }) {
  const release = () => send("POST", "holds/release", { station, pump, kind, subject }).catch((error) => tell("It is still shelved or out of service", error.message));
  return button(until ? "Unshelve" : "Return to service", release);
}

export const holdTable = (holds, withStation) =>
  table(
    [
      withStation && ["Station", place, "lead"],
      ["Alarms", alarmName, withStation ? "wide" : "lead"],
      ["Until", (hold) => (hold.until ? when(hold.until) : "Out of service")],
      ["Since", (hold) => when(hold.since)],
      ["By", (hold) => hold.who],
      ["Note", (hold) => hold.note, "wide"],
      mayOperate() && ["Action", releaseButton, "wide number"],
    ],
    holds,
    ({ station, pump, kind, subject, until }) => ({ "data-key": JSON.stringify([station, pump, kind, subject, until]) }),
  );

export const journalTable = (entries, withAlarm) =>
  table(
    [
      ["Time", (entry) => moment(entry.time, "exact"), "time wide"],
      withAlarm && ["Station", place, "wide"],
      withAlarm && ["Alarm", (entry) => (entry.alarm ? h("a", { href: link(["alarms", entry.alarm]) }, alarmName(entry)) : alarmName(entry)), "wide"],
      ["What", (entry) => [words(entry.action), entry.until && ` until ${when(entry.until)}`]],
      ["By", (entry) => entry.who],
      ["Note", (entry) => entry.note, "wide"],
    ],
    entries,
  );
