// A station's record: where it is, what its pumps are, and what people have written, repaired and measured.

import { address, send, use } from "../api.js";
import { h } from "../dom.js";
import { fromWallClock, iso, mayOperate, now, number, showWithin, show, signedPercent, toWallClock, unit, zone } from "../format.js";
import { ask } from "../parts/dialog.js";
import * as ui from "../parts/widgets.js";

const KINDS = { note: "Note", repair: "Repair", drawdown_test: "Drawdown test", portable_meter: "Portable meter" };

export function recordPage(id) {
  return ui.loaded(use(address(["stations", id, "record"]), 30), (record) => {
    const action = (text, form) => h("button", { onclick: () => form(record) }, text);
    const tools = mayOperate() && h("div", { class: "buttons" }, action("Add a note", askNote), record.pumps.length > 0 && [action("Record a repair", askRepair), action("Record a measurement", askMeasurement)]);
    const given = (text) => (text ? h("span", { class: "written" }, text) : ui.quiet("Not given"));
    const pumps = record.pumps.map(({ pump, make, model }) => ui.fact(`Pump ${pump}`, given([make, model].filter(Boolean).join(" "))));
    return [
      ui.stationHeading(id, record.name, "record"),
      ui.card("Station details", { aside: "From the station file" }, ui.facts("particulars", ui.fact("Address", given(record.address)), pumps)),
      ui.card("Notes", { class: "notes", aside: tools }, record.entries.length ? entries(record) : ui.empty("There are no notes yet.")),
    ];
  });
}

const titleOf = ({ kind, pump }) => `${KINDS[kind]}${pump ? `, ${pump}` : ""}`;

function entries(record) {
  const layout = [
    ["Time", ({ note }) => ui.moment(note.time), "lead time"],
    ["Entry", ({ note }) => titleOf(note)],
    ["By", ({ note }) => note.who],
    ["Text", ({ note }) => note.text, "wide written"],
    ["Figures", figures, "wide"],
    mayOperate() && ["", ({ note }) => h("button", { onclick: () => askWithdraw(record, note) }, "Withdraw"), "wide number"],
  ];
  return ui.table(layout, record.entries, ({ note }) => ({ "data-key": note.id }));
}

function figures({ note, before, after, inferred }) {
  const line = (...text) => h("p", null, text);
  if (note.kind === "repair") return [line(`Before: ${state(before)}.`), line(`After: ${state(after)}.`)];
  if (note.flow_m3s == null) return null;
  const found = inferred && `Wetwell found ${showWithin(inferred.flow_m3s, inferred.flow_uncertainty_m3s)}, a difference of ${signedPercent(inferred.flow_m3s / note.flow_m3s - 1)} %.`;
  return [line(`Measured ${show(note.flow_m3s, "flow")} ± ${number(note.tolerance * 100, 1)} %.`), line(found || "Wetwell has no flow for this pump within an hour of that time.")];
}

function state(pump) {
  if (!pump) return "no runs";
  const known = [["flow", pump.flow_m3s, "flow"], ["head", pump.head_m, "length"], ["pump efficiency", pump.pump_efficiency, "share"]].filter(([, value]) => value != null);
  return known.map(([name, value, quantity]) => `${name} ${show(value, quantity)}`).join(", ") || "flow unknown";
}

const field = (label, control) => h("label", null, label, control);
const choice = (label, name, options) => field(label, h("select", { name }, options.map(([value, text]) => h("option", { value }, text))));
const pumpChoice = ({ pumps }, ...first) => choice("Pump", "pump", [...first, ...pumps.map(({ pump }) => [pump, pump])]);
const textField = (label, required) => field(label, h("textarea", { name: "text", rows: 4, maxlength: 4000, required }));
const numberField = (label, name) => field(label, h("input", { type: "number", name, min: 0, step: "any", required: true }));

function askEntry(record, title, fields, more) {
  const time = field(`When, in ${zone()}`, h("input", { type: "datetime-local", name: "time", required: true, max: "9999-01-01T00:00", value: toWallClock(now()) }));
  ask(title, "Save", [time, fields], (form) =>
    send("POST", address(["stations", record.id, "notes"]), { time: iso(fromWallClock(form.time)), pump: form.pump || null, text: form.text, ...more?.(form) }),
  );
}

const askNote = (record) => askEntry(record, "Add a note", [pumpChoice(record, ["", "The whole station"]), textField("Note", true)]);

const askRepair = (record) =>
  askEntry(record, "Record a repair", [pumpChoice(record), textField("What was done", true), ui.note("Wetwell learns the pump's baseline again from that time.")], () => ({ kind: "repair" }));

function askMeasurement(record) {
  const { name, size } = unit("flow");
  const methods = choice("Method", "kind", ["drawdown_test", "portable_meter"].map((kind) => [kind, KINDS[kind]]));
  const fields = [pumpChoice(record), methods, numberField(`Flow, ${name}`, "flow"), numberField("Tolerance, ± %", "tolerance"), textField("Note", false)];
  askEntry(record, "Record a measurement", fields, (form) => ({ kind: form.kind, flow_m3s: form.flow * size, tolerance: form.tolerance / 100 }));
}

function askWithdraw(record, note) {
  const effect = h("p", null, `${titleOf(note)} will be removed from the record.`, note.kind === "repair" && " The pump's reset is undone.");
  ask("Withdraw this entry", "Withdraw", effect, () => send("POST", address(["stations", record.id, "notes", "withdraw"]), { note: note.id }));
}
