// The well and its pumps now. Heights are to scale; the rest is a schematic.

import { classes, svg } from "../dom.js";
import { show, showWithin } from "../format.js";
import { priorityMark, pumpAddress, runState } from "./widgets.js";

const [TOP, FLOOR] = [46, 262];
const [LEFT, RIGHT] = [112, 208];
const [HEADER, AXLE, SUCTION] = [96, 196, 248];
const LINE = 15;

export const MARKS = { overflow_level_m: "Overflow", high_level_m: "High", start_level_m: "Start", stop_level_m: "Stop" };

export function wellDrawing(now, alarms) {
  const well = now.wet_well;
  const pitch = now.pumps.length > 2 ? 76 : 92;
  const width = RIGHT + Math.max(2, now.pumps.length) * pitch + 20;
  const places = now.pumps.map((_, i) => RIGHT + 10 + (width - RIGHT - 20) * ((i + 0.5) / now.pumps.length));
  const height = heights(well, now.level_m);
  const standing = alarms.filter((alarm) => alarm.annunciated);
  const states = now.pumps.map(({ pump, running }) => `${pump ?? "pump"} ${runState(running).toLowerCase()}`);
  return svg(
    "svg",
    { class: "well", viewBox: `0 0 ${width} 302`, role: "group", "aria-label": [`Level ${show(now.level_m, "length")}`, ...states].join(", ") },
    pipework(now, places, width),
    water(now, height),
    svg("path", { class: "wall", d: `M${LEFT} ${TOP - 12}V${FLOOR}H${RIGHT}V${TOP - 12}` }),
    marks(well, height, standing),
    inflow(now),
    levelLabel(now, height),
    now.pumps.map((pump, i) => pumpSymbol(now.id, pump, places[i], standing.find((alarm) => alarm.pump && alarm.pump === pump.pump))),
  );
}

// The datum is normally the floor, but may be sea level; then the drawing starts a little under the lowest level.
function heights(well, level) {
  const known = [...Object.values(well), level].filter((value) => value != null);
  const [least, most] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const given = Object.values(well).some((value) => value != null);
  const reach = Math.max(most - least, 2);
  const bottom = least >= 0 && least < 2 * reach ? 0 : least - reach / 4;
  const top = given ? most + (well.overflow_level_m == null ? reach / 4 : 0) : Math.ceil(most / 3 + 0.2) * 3;
  return (value) => FLOOR - ((FLOOR - TOP) * (value - bottom)) / (top - bottom || 1);
}

function water(now, height) {
  if (now.level_m == null) return null;
  const y = height(now.level_m);
  return [
    svg("rect", { class: "water", x: LEFT, y, width: RIGHT - LEFT, height: FLOOR - y }),
    svg("path", { class: "surface", d: `M${LEFT} ${y}H${RIGHT}` }),
  ];
}

function levelLabel(now, height) {
  const surface = now.level_m == null ? 170 : height(now.level_m);
  const y = surface < FLOOR - 34 ? surface + 23 : surface - 11;
  // On a plate, since a mark's line through the figure would look like a stale value.
  return [
    svg("rect", { class: "plate", x: LEFT + 9, y: y - 17, width: RIGHT - LEFT - 18, height: 22, rx: 4 }),
    svg("text", { class: "middle reading", x: (LEFT + RIGHT) / 2, y }, show(now.level_m, "length")),
  ];
}

function marks(well, height, alarms) {
  let above = -Infinity;
  const given = Object.keys(MARKS).filter((name) => well[name] != null);
  return given.sort((a, b) => well[b] - well[a]).map((name) => {
    const y = height(well[name]);
    const label = (above = Math.max(y, above + LINE)); // close levels push their labels apart
    const kinds = { high_level_m: ["high_level"], overflow_level_m: ["overflow", "overflow_risk"] }[name] ?? [];
    const alarm = alarms.find((each) => kinds.includes(each.kind));
    return [
      svg("path", { class: "mark", d: `M${LEFT - 11} ${label}L${LEFT - 3} ${y}H${RIGHT}` }),
      svg("text", { class: "end", x: LEFT - 14, y: label + 4 }, `${MARKS[name]} ${show(well[name], "length")}`),
      alarm && priorityMark(alarm.priority, { x: RIGHT + 7, y: y - 9 }),
    ];
  });
}

function inflow(now) {
  const x = LEFT + 22;
  return [
    svg("path", { class: "pipe", d: `M4 22H${x}V${TOP - 10}` }),
    svg("path", { class: "arrow", d: `M${x - 7} ${TOP - 11}h14l-7 9z` }),
    svg("text", { x: 4, y: 12 }, "In ", svg("tspan", { class: "strong" }, showWithin(now.inflow_m3s, now.inflow_uncertainty_m3s))),
  ];
}

function pipework(now, places, width) {
  if (!places.length) return null;
  const path = (x) => `M${RIGHT} ${SUCTION}H${x}V${HEADER}H${width - 12}`;
  const outflow = now.measuring ? "measuring…" : showWithin(now.pumped_m3s, now.pumped_uncertainty_m3s);
  const flowing = places.filter((_, i) => now.pumps[i].running);
  return [
    svg("path", { class: "pipe", d: places.map(path).join("") }),
    svg("path", { class: "pipe flowing", d: flowing.map(path).join("") }),
    svg("path", { class: classes("arrow", flowing.length && "flowing"), d: `M${width - 13} ${HEADER - 8}v16l11-8z` }),
    svg("text", { class: "end", x: width - 2, y: HEADER - 16 }, "Out ", svg("tspan", { class: "strong" }, outflow)),
  ];
}

function pumpSymbol(station, { pump, running }, x, alarm) {
  const state = runState(running);
  const name = pump ?? "Pumps";
  const parts = [
    svg("title", null, `${name}: ${state}`),
    svg("path", { class: "valve", d: `M${x - 8} ${HEADER + 52}h16l-8-14zM${x - 8} ${HEADER + 37}h16` }),
    svg("circle", { cx: x, cy: AXLE, r: 20 }),
    running == null
      ? svg("text", { class: "middle reading", x, y: AXLE + 6 }, "?")
      : svg("path", { class: "impeller", d: `M${x - 11} ${AXLE + 8}h22l-11-20z` }),
    svg("text", { class: "middle name", x, y: FLOOR + 18 }, name.length > 10 ? `${name.slice(0, 9)}…` : name),
    svg("text", { class: "middle", x, y: FLOOR + 18 + LINE }, state),
    alarm && priorityMark(alarm.priority, { x: x + 14, y: AXLE - 34 }),
  ];
  return svg("a", { class: `pump ${state.toLowerCase()}`, href: pumpAddress(station, pump) }, parts);
}
