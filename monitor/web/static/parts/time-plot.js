// Values against time. Dragging zooms; the pointer or the arrow keys read values off.
//
// spec: {source, label, quantity, start, end, times, series, limits, shades, marks, height, zero, zoom}
// series: [{label, values, uncertainty, tone, filled, stepped, dots}]; limits: [{label, value, optional, under}]
// shades: [[from, to]]; marks: [{time, title, text, priority}], which are alarms if they have a priority

import { h, render } from "../dom.js";
import { convert, number, seconds, showWithin, unit, when, zone } from "../format.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { csvButton, timeRows } from "./csv.js";
import { Plot } from "./plot.js";

const font = (size) => `${size}px ${getComputedStyle(document.body).fontFamily}`;
const DAY = 86400;
const NEAR_PX = 8;

export const timePlot = (spec) => h("time-plot", { spec, tabindex: 0, role: "group", "aria-label": spec.label });

class TimePlot extends Plot {
  #chart;
  #legend = h("div", { class: "legend" });
  #notes = h("div", { class: "marked" });

  constructor() {
    super();
    this.addEventListener("keydown", (event) => this.#step(event));
    this.addEventListener("mousedown", () => {
      this.held = true; // a live update would end the drag
      addEventListener("mouseup", () => setTimeout(() => (this.held = false)), { once: true });
    });
  }

  erase() {
    this.#chart?.destroy();
    this.#chart = null;
  }

  draw(width) {
    const { spec } = this;
    const cursor = this.#chart?.cursor;
    const style = getComputedStyle(this);
    const colour = (name) => style.getPropertyValue(`--${name}`);
    const { data, series, bands } = layers(spec, colour);
    this.erase();
    if (!this.#legend.parentNode) this.append(this.#legend, this.#notes);
    this.#chart = new uPlot(
      {
        width,
        height: spec.height ?? 200,
        padding: [10, 14, 0, 0],
        tzDate: (time) => uPlot.tzDate(new Date(time * 1000), zone()),
        legend: { show: false },
        cursor: { y: false, points: { show: false }, drag: { x: Boolean(spec.zoom), setScale: false, dist: 8 } },
        scales: { x: { range: [spec.start, spec.end] }, y: { range: (_, low, high) => range(spec, low, high) } },
        axes: axes(colour),
        series,
        bands,
        hooks: {
          drawClear: [(chart) => drawShades(chart, spec, colour)],
          draw: [(chart) => drawLimits(chart, spec, colour), (chart) => drawMarks(chart, spec, colour)],
          setCursor: [(chart) => this.#read(chart.cursor.idx)],
          setSelect: [(chart) => zoom(chart, spec)],
        },
      },
      data,
      this,
    );
    this.#read(null);
    if (cursor?.left >= 0) queueMicrotask(() => this.#chart?.setCursor({ left: cursor.left, top: cursor.top }));
  }

  #read(index) {
    const { series, times, quantity, start, end } = this.spec;
    if (!this.#chart) return;
    const reading = index != null && index < times.length;
    const value = (line) => showWithin(line.values[index], line.uncertainty?.[index], quantity);
    const { left } = this.#chart.cursor;
    const marks = this.spec.marks ?? [];
    const near = left >= 0 ? marks.filter((mark) => Math.abs(this.#chart.valToPos(seconds(mark.time), "x") - left) < NEAR_PX) : [];
    render(this.#notes, near.slice(0, 4).map(({ time, title, text }) => h("p", null, h("b", null, `${when(time)} ${title}`), text && ` ${text}`)));
    render(
      this.#legend,
      series.map((line) =>
        h(
          "span",
          null,
          h("i", { class: `key ${line.tone ?? "ink"} ${line.dots ? "dots" : line.filled ? "area" : "solid"}` }),
          line.label,
          reading ? h("b", null, ` ${value(line)}`) : `, ${unit(quantity).name}`,
        ),
      ),
      marks.some((mark) => mark.priority) && h("span", { "data-key": "alarm" }, "▼ Alarm"),
      marks.some((mark) => !mark.priority) && h("span", { "data-key": "note" }, "◇ Note"),
      h("span", { class: "moment" }, reading && when(times[index], end - start < DAY ? "exact" : null)),
      csvButton(this.spec.label, () => timeRows(this.spec)),
    );
  }

  #step(event) {
    const { times } = this.spec;
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!direction || !times.length || event.altKey) return;
    event.preventDefault();
    const from = this.#chart.cursor.left < 0 ? times.length : this.#chart.cursor.idx;
    const index = Math.min(times.length - 1, Math.max(0, from + direction * (event.shiftKey ? 20 : 1)));
    this.#chart.setCursor({ left: Math.max(0, this.#chart.valToPos(times[index], "x")), top: 10 });
  }
}

customElements.define("time-plot", TimePlot);

function layers(spec, colour) {
  const [data, series, bands] = [[spec.times], [{}], []];
  const add = (values, options) => {
    data.push(values.map((value) => convert(value, spec.quantity)));
    return series.push({ points: { show: false }, ...options }) - 1;
  };
  for (const line of spec.series) {
    const stroke = colour(line.tone ?? "ink");
    const paths = line.stepped ? uPlot.paths.stepped({ align: 1 }) : uPlot.paths.linear();
    if (line.uncertainty && !line.dots) {
      const edge = (sign) => line.values.map((value, i) => value && Math.max(0, value + sign * (line.uncertainty[i] ?? 0)));
      // Left out of the scale: one doubtful value must not flatten all the others.
      const options = { width: 0, paths, auto: false };
      bands.push({ series: [add(edge(1), options), add(edge(-1), options)], fill: colour("band") });
    }
    const dots = { paths: () => null, points: { show: true, size: 4, width: 0, fill: stroke, stroke } };
    add(line.values, line.dots ? dots : line.filled ? { stroke, paths, width: 0.5, fill: colour("shade") } : { stroke, paths, width: spec.times.length > 500 ? 1 : 1.5 });
  }
  return { data, series, bands };
}

function range(spec, low, high) {
  const limits = (spec.limits ?? []).filter((limit) => !limit.optional).map((limit) => convert(limit.value, spec.quantity));
  const values = [low, high, spec.zero ? 0 : null, ...limits].filter((value) => value != null);
  if (!values.length || values.every((value) => value === 0)) return [0, 1];
  return uPlot.rangeNum(Math.min(...values), Math.max(...values), spec.limits ? 0.14 : 0.1, true);
}

function axes(colour) {
  const common = { stroke: colour("muted"), font: font(12), grid: { stroke: colour("grid"), width: 1 }, ticks: { show: false } };
  const decimals = (step) => (String(step).split(".")[1] ?? "").length;
  return [
    { ...common, size: 26, space: 72, values: (_, ticks, __, ___, step) => ticks.map((time) => tick(time, step)) },
    { ...common, size: 50, values: (_, ticks, __, ___, step) => ticks.map((value) => number(value, decimals(step))) },
  ];
}

function tick(time, step) {
  if (step >= DAY) return when(time, step >= 28 * DAY ? "month" : "day");
  const text = when(time, step < 60 ? "second" : "time");
  return text === "00:00" ? when(time, "day") : text;
}

function drawShades({ ctx, bbox, valToPos }, spec, colour) {
  ctx.save();
  ctx.fillStyle = colour("shade");
  for (const [from, to] of spec.shades ?? []) {
    const [left, right] = [Math.max(from, spec.start), Math.min(to, spec.end)].map((time) => valToPos(time, "x", true));
    if (right > left) ctx.fillRect(left, bbox.top, right - left, bbox.height);
  }
  ctx.restore();
}

function drawLimits({ ctx, bbox, valToPos }, spec, colour) {
  const scale = uPlot.pxRatio;
  ctx.save();
  Object.assign(ctx, { font: font(11 * scale), textAlign: "left", textBaseline: "bottom" });
  for (const { label, value, under } of spec.limits ?? []) {
    const y = Math.round(valToPos(convert(value, spec.quantity), "y", true)) + 0.5;
    if (y < bbox.top || y > bbox.top + bbox.height) continue;
    Object.assign(ctx, { strokeStyle: colour("muted"), lineWidth: scale });
    ctx.setLineDash([2 * scale, 4 * scale]);
    ctx.beginPath();
    ctx.moveTo(bbox.left, y);
    ctx.lineTo(bbox.left + bbox.width, y);
    ctx.stroke();
    ctx.setLineDash([]);
    Object.assign(ctx, { strokeStyle: colour("card"), fillStyle: colour("muted"), lineWidth: 4 * scale, lineJoin: "round" });
    const place = [bbox.left + 4 * scale, y + (under ? 14 : -2) * scale];
    ctx.strokeText(label, ...place);
    ctx.fillText(label, ...place);
  }
  ctx.restore();
}

// An alarm is a triangle in its priority's colour, and a note a hollow diamond with a line through the plot.
function drawMarks({ ctx, bbox, valToPos }, spec, colour) {
  const size = 5 * uPlot.pxRatio;
  ctx.save();
  for (const { time, priority } of spec.marks ?? []) {
    const [x, y] = [Math.round(valToPos(seconds(time), "x", true)) + 0.5, bbox.top - size * 0.8];
    if (x < bbox.left || x > bbox.left + bbox.width + 1) continue;
    Object.assign(ctx, { strokeStyle: colour("muted"), fillStyle: colour(priority ?? "card"), lineWidth: uPlot.pxRatio });
    const top = priority ? `M${x - size} ${y - size}H${x + size}` : `M${x - size} ${y}L${x} ${y - size}L${x + size} ${y}`;
    const shape = new Path2D(`${top}L${x} ${y + size}z${priority ? "" : `M${x} ${y + size}V${bbox.top + bbox.height}`}`);
    ctx.fill(shape);
    ctx.stroke(shape);
  }
  ctx.restore();
}

function zoom(chart, spec) {
  const { left, width } = chart.select;
  if (width > 0) spec.zoom?.(chart.posToVal(left, "x"), chart.posToVal(left + width, "x"));
}
