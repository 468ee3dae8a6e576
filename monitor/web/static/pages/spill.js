// One spill: its figures, the operator's cause and notes, and the way to its printable record.

import { address, send, use } from "../api.js";
import { h } from "../dom.js";
import { mayOperate, seconds, show, titleOf, when } from "../format.js";
import { catchmentLink } from "../parts/catchment.js";
import { ask } from "../parts/dialog.js";
import { timePlot } from "../parts/time-plot.js";
import * as ui from "../parts/widgets.js";
import { link } from "../route.js";

const QUARTER_HOUR = 900;

export function spillPage(id) {
  return ui.loaded(use(address(["spills", id]), 30), (reply) => {
    const { spill } = reply;
    const range = spill.volume_low_m3 != null && `${show(spill.volume_low_m3, "volume")} to ${show(spill.volume_high_m3, "volume")}`;
    const tools = h(
      "div",
      { class: "buttons" },
      h("a", { class: "button", href: `api/v1/${address(["spills", id, "record"])}`, target: "_blank" }, "Printable record"),
      mayOperate() && h("button", { class: "primary", onclick: () => askRemark(spill) }, "Cause and notes"),
    );
    return [
      ui.heading(`Spill ${spill.id}, ${reply.station_name}`, [h("a", { href: link(["reports"]) }, "Reports"), " / ", catchmentLink(reply)], null, tools),
      spill.withdrawn && h("p", { class: "card notice" }, "Withdrawn: a later analysis no longer finds this spill."),
      ui.card(
        "Spill",
        null,
        ui.facts(
          null,
          ui.fact("Start", when(spill.start)),
          ui.fact("End", spill.end ? when(spill.end) : "Ongoing"),
          ui.fact(titleOf("spill.duration_s"), ui.lapse(spill.duration_s)),
          ui.figureFact(spill, "spill.volume_m3", range),
        ),
        ui.note(spill.method),
      ),
      ui.card("Cause and notes", null, spill.remarks.length ? spill.remarks.toReversed().map(remark) : ui.empty("No cause has been recorded.")),
      ui.card("Evidence", { aside: "Shaded while it overflowed" }, plots(spill)),
    ];
  });
}

const remark = ({ time, who, cause, notes }, age) =>
  h("div", { class: age ? "entry quiet" : "entry" }, h("h3", { class: "written" }, cause), h("p", { class: "written" }, notes), ui.note(age > 0 && "Earlier version. ", `${who}, ${when(time)}`));

function askRemark({ id, cause, notes }) {
  const fields = [
    h("label", null, "Cause", h("input", { name: "cause", value: cause, required: true, maxlength: 200 })),
    h("label", null, "Notes", h("textarea", { name: "notes", value: notes, rows: 6, maxlength: 1500 })),
  ];
  ask("Cause and notes", "Save", fields, (form) => send("POST", address(["spills", id, "remarks"]), form));
}

function plots(spill) {
  const { levels, steps, overflow_level_m: overflow, alarms } = spill.evidence;
  const [levelTimes, stepTimes] = [levels.map((point) => seconds(point.time)), steps.map((step) => seconds(step.start))];
  if (!levels.length && !steps.length) return ui.empty("The record holds no levels or flows.");
  const all = [...levelTimes, ...stepTimes, ...stepTimes.map((time) => time + QUARTER_HOUR)];
  const shades = [[seconds(spill.start), spill.end ? seconds(spill.end) : Infinity]];
  const marks = alarms.map(({ raised, priority, message }) => ({ time: raised, priority, title: message.split(". ")[0] }));
  const span = { source: spill, start: Math.min(...all), end: Math.max(...all), shades, marks };
  const flow = (label, key, more) => ({ label, values: steps.map((step) => step[key]), stepped: true, ...more });
  const flows = [flow("Inflow", "inflow_m3s"), flow("Assumed inflow", "assumed_inflow_m3s", { stepped: false, dots: true }), flow(titleOf("pumped_m3s"), "pumped_m3s", { tone: "soft" })];
  const limits = overflow == null ? [] : [{ label: "Overflow", value: overflow }];
  return [
    levels.length > 0 && timePlot({ ...span, label: "Level", quantity: "length", times: levelTimes, series: [{ label: "Level", values: levels.map((point) => point.level_m) }], limits }),
    steps.length > 0 && timePlot({ ...span, label: "Flow", quantity: "flow", times: stepTimes, series: flows, zero: true }),
  ];
}
