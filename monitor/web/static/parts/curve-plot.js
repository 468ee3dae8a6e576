// A quantity against flow, or whatever `across` says: catalogue curves, measured points, and a shaded range of flow.
//
// spec: {source, label, across, quantity, curves, clouds, range, height}; across: {label, quantity, step}
// curves and clouds: [{label, x, values, tone, dashed, hollow}]; range: {label, low, high, mark, markLabel}

import { h, render, svg } from "../dom.js";
import { convert, number, unit } from "../format.js";
import { csvButton, curveRows } from "./csv.js";
import { Plot } from "./plot.js";

const MARGIN = { left: 46, right: 14, top: 22, bottom: 40 };

export const curvePlot = (spec) => h("curve-plot", { spec: { across: { label: "Flow", quantity: "flow" }, ...spec } });

class CurvePlot extends Plot {
  draw(width) {
    const { label, across, quantity, curves, clouds, range, height = 300 } = this.spec;
    const framing = [...curves.filter((curve) => !curve.unframed), ...clouds];
    const x = axis(framing.flatMap((line) => line.x), across.quantity, MARGIN.left, width - MARGIN.right, 80, across.step);
    const y = axis(framing.flatMap((line) => line.values), quantity, height - MARGIN.bottom, MARGIN.top, 45);
    const area = { x: x.from, y: y.to, width: x.to - x.from, height: y.from - y.to };
    render(
      this,
      h("div", { class: "legend" }, [...curves.map(key("solid")), ...clouds.map(key("dots")), range && key("area")(range), csvButton(label, () => curveRows(this.spec))]),
      svg(
        "svg",
        { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
        range && shading(range, x, y),
        grid(x, y, height, across.label),
        // A nested drawing clips what runs past the axes.
        svg(
          "svg",
          { ...area, viewBox: Object.values(area).join(" ") },
          curves.map((line) => svg("path", { class: `line ${look(line)}`, d: `M${places(line, x, y).join("L")}` })),
          clouds.map((cloud) => svg("path", { class: `cloud ${look(cloud)}`, d: places(cloud, x, y).map(marker(cloud)).join("") })),
        ),
      ),
    );
  }
}

customElements.define("curve-plot", CurvePlot);

const look = (line) => `${line.tone ?? "ink"} ${line.dashed ? "dashed" : ""} ${line.hollow ? "hollow" : ""}`;
const key = (shape) => (line) => h("span", null, h("i", { class: `key ${shape} ${look(line)}` }), line.label);
const marker = (cloud) => (place) => `M${place}${cloud.hollow ? "m-5 0l5-5 5 5-5 5z" : "h0"}`;

const places = (line, x, y) =>
  line.x.flatMap((at, i) => (at == null || line.values[i] == null ? [] : `${x.at(at)} ${y.at(line.values[i])}`));

function axis(values, quantity, from, to, spacing, fixedStep) {
  const shown = values.filter((value) => value != null).map((value) => convert(value, quantity));
  const [least, most] = [Math.min(0, ...shown), Math.max(0, ...shown) * (fixedStep ? 1 : 1.03) || 1];
  const rough = ((most - least) * spacing) / Math.abs(to - from);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = fixedStep ?? [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.8) * decade;
  const [first, last] = [Math.floor(least / step), Math.ceil(most / step)];
  const place = (value) => Number((from + ((to - from) * (value / step - first)) / (last - first)).toFixed(1));
  const decimals = Math.max(0, -Math.floor(Math.log10(step)));
  const ticks = Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
  return {
    from,
    to,
    unit: unit(quantity).name,
    at: (value) => place(convert(value, quantity)),
    ticks: ticks.map((value) => [place(value), number(value, decimals)]),
  };
}

function grid(x, y, height, label) {
  return [
    svg("path", { class: "grid", d: x.ticks.map(([at]) => `M${at} ${y.from}V${y.to}`).join("") }),
    svg("path", { class: "grid", d: y.ticks.map(([at]) => `M${x.from} ${at}H${x.to}`).join("") }),
    x.ticks.map(([at, text]) => svg("text", { x: at, y: y.from + 17, class: at === x.to ? "last" : "middle" }, text)),
    y.ticks.map(([at, text]) => svg("text", { x: x.from - 7, y: at + 4, class: "end" }, text)),
    svg("text", { x: (x.from + x.to) / 2, y: height - 4, class: "middle" }, `${label}, ${x.unit}`),
    svg("text", { x: x.from - 7, y: 10, class: "end" }, y.unit),
  ];
}

function shading({ low, high, mark, markLabel }, x, y) {
  const [left, right] = [x.at(low), Math.min(x.at(high), x.to)];
  return [
    svg("rect", { class: "range", x: left, y: y.to, width: Math.max(0, right - left), height: y.from - y.to }),
    svg("path", { class: "mark", d: `M${x.at(mark)} ${y.from}V${y.to}` }),
    svg("text", { x: x.at(mark), y: y.to - 6, class: "middle" }, markLabel),
  ];
}
