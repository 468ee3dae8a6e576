// A pump's plots. One that the instruments do not allow is left out.

import { seconds, titleOf } from "../format.js";
import { curvePlot } from "./curve-plot.js";
import { zoom } from "./span.js";
import { timePlot } from "./time-plot.js";
import { card, columns } from "./widgets.js";

const known = (values) => values?.some((value) => value != null);
const wasSlowed = (points) => points.some((point) => point.flow_m3s && Math.abs(point.rated_flow_m3s / point.flow_m3s - 1) > 0.02);
const reader = (points) => (key) => points.map((point) => point[key]);

export function curveCards(health) {
  const { catalogue, system, points } = health.plots;
  const column = reader(points);
  const [low, high] = catalogue?.range_m3s ?? [];
  const range = high && { label: "BEP range", low, high, mark: catalogue.bep_flow_m3s, markLabel: "BEP" };
  const listed = (label, key) => catalogue?.[key] && { label, x: catalogue.flow_m3s, values: catalogue[key], tone: "soft" };

  // The latest point is marked, to show which way the pump has moved.
  function measured(label, flowKey, key) {
    const last = points.findLast((point) => point[flowKey] != null && point[key] != null);
    const latest = last && { label: "Latest", x: [last[flowKey]], values: [last[key]], hollow: true };
    return last ? [{ label, x: column(flowKey), values: column(key) }, latest] : [];
  }

  function plot(title, aside, quantity, curves, clouds) {
    const spec = { source: health, label: title, quantity, range, curves: curves.filter(Boolean), clouds };
    return spec.curves.length + clouds.length > 0 && card(title, { aside }, curvePlot(spec));
  }

  const systemLine = system && { label: "System, one pump", x: system.flow_m3s, values: system.head_m, tone: "soft", dashed: true, unframed: Boolean(catalogue) };
  const slowed = wasSlowed(points);
  const asRun = slowed ? [{ label: "As it ran", x: column("flow_m3s"), values: column("head_m"), tone: "soft" }] : [];
  const heads = measured(slowed ? "At full speed" : "Measured", "rated_flow_m3s", "rated_head_m");
  const available = measured("Lowest available", "flow_m3s", "npsha_m");
  const efficiencies = measured("Measured", "rated_flow_m3s", "pump_efficiency");
  const cards = [
    plot("Operating points", "Head against flow", "length", [listed("Catalogue", "head_m"), systemLine], heads.length ? [...asRun, ...heads] : []),
    available.length && catalogue?.npshr_m
      ? plot("NPSH margin", "NPSH against flow", "length", [listed(slowed ? "Required at full speed" : "Required", "npshr_m")], available)
      : efficiencies.length > 0 && plot("Pump efficiency against flow", null, "share", [listed("Catalogue", "efficiency")], efficiencies),
  ];
  return cards.some(Boolean) && columns("curves", cards);
}

export function trendCards(health, marks) {
  const { points } = health.plots;
  const column = reader(points);
  const times = column("time").map(seconds);
  const span = { source: health, start: Math.max(seconds(health.start), times[0]), end: seconds(health.end), times, marks, zoom };
  const dots = (label, key, tone) => ({ label, values: column(key), tone, dots: true });

  function plot(title, quantity, lines, more) {
    const series = lines.filter((line) => known(line.values));
    return series.length > 0 && card(title, null, timePlot({ ...span, label: title, quantity, series, height: 180, ...more }));
  }

  const flow = { ...dots("Flow", "flow_m3s"), uncertainty: column("flow_uncertainty_m3s") };
  const cards = [
    plot("Flow", "flow", [flow], { zero: true }),
    plot("Efficiency", "share", [dots("Pump", "pump_efficiency"), dots("Wire-to-water", "wire_to_water_efficiency", "soft")]),
    plot("Head against the catalogue", "share", [dots(titleOf("curve_head_share"), "curve_head_share")], { limits: [{ label: "", value: 1 }] }),
    known(column("npsha_m")) && plot("NPSH", "length", [dots("Lowest available", "npsha_m"), { label: "Required", values: column("npshr_m"), tone: "soft" }], { zero: true }),
  ];
  return cards.some(Boolean) && columns("trends", cards);
}
