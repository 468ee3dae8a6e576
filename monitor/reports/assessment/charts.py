"""The assessment's plots."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import fmean

import numpy as np

from monitor.model.display import UnitSystem
from monitor.model.readings import Series
from monitor.model.results import QUARTER_HOUR, Interval
from monitor.model.station import Station
from monitor.reports.chart import Chart, Clock, Measure, Point, steps
from monitor.reports.figure_names import title_of
from monitor.reports.pump_plots import PumpPlots

_WIDTHS = {QUARTER_HOUR: "quarter-hour", 3600.0: "hourly", 21600.0: "six-hour", 86400.0: "24-hour"}
_MOST_STEPS = 400
_SHORTEST_GAP = 2 * 3600.0  # a shorter silence may be a steady level, reported by exception


def station_charts(
    station: Station, intervals: Sequence[Interval], level: Series | None, clock: Clock, units: UnitSystem
) -> list[Chart]:
    well = Chart("Level", clock, Measure("Level", "length", units), wide=True)
    well.add("Level", "line", _trace(level) if level else _means(intervals, "level_m", QUARTER_HOUR))
    if well:
        well.add("High level", "dashed", ((at, station.wet_well.high_level) for at in (clock.start, clock.end)))
        well.add("Overflow", "dotted", ((at, station.wet_well.overflow_level) for at in (clock.start, clock.end)))
    width = next((one for one in _WIDTHS if clock.end - clock.start <= one * _MOST_STEPS), max(_WIDTHS))
    flow = Chart(f"Inflow, {_WIDTHS[width]} means", clock, Measure("Flow", "flow", units), wide=True)
    flow.add("Inflow", "line", _means(intervals, "inflow_m3s", width))
    return [chart for chart in (well, flow) if chart]


def pump_charts(plots: PumpPlots, clock: Clock, units: UnitSystem) -> list[Chart]:
    """Only those on which something was measured."""
    points = plots.points
    efficiency = Chart("Efficiency over time", clock, Measure("Efficiency", "share", units))
    efficiency.add("Pump", "dots", ((point.time, point.pump_efficiency) for point in points))
    efficiency.add("Wire to water", "rings", ((point.time, point.wire_to_water_efficiency) for point in points))
    charts = (_operating_points(plots, units), _npsh(plots, units), efficiency, _capacity(plots, clock, units))
    return [chart for chart in charts if chart]


def _capacity(plots: PumpPlots, clock: Clock, units: UnitSystem) -> Chart:
    """On a drive, flow follows the inflow, and only the head against the catalogue's shows what the pump can do."""
    slowed = any(point.rated_flow_m3s != point.flow_m3s for point in plots.points)
    if slowed and any(point.curve_head_share is not None for point in plots.points):
        chart = Chart("Head against the catalogue", clock, Measure("Head", "share", units))
        chart.add(
            title_of("curve_head_share"), "dots", ((point.time, point.curve_head_share) for point in plots.points)
        )
    else:
        chart = Chart("Flow over time", clock, Measure("Flow", "flow", units))
        chart.add("Flow while running", "dots", ((point.time, point.flow_m3s) for point in plots.points))
    return chart


def _operating_points(plots: PumpPlots, units: UnitSystem) -> Chart:
    chart = Chart("Operating points", Measure("Flow", "flow", units), Measure("Head", "length", units))
    points, catalogue = plots.points, plots.catalogue
    if not any(point.flow_m3s is not None and point.head_m is not None for point in points):
        return chart
    if catalogue:
        chart.add("Catalogue", "line", zip(catalogue.flow_m3s, catalogue.head_m, strict=True))
        chart.band = catalogue.range_m3s and ("BEP range", *catalogue.range_m3s)
    if plots.system:
        top = 1.15 * max(*(point.rated_head_m or 0 for point in points), *(catalogue.head_m if catalogue else [0]))
        line = zip(plots.system.flow_m3s, plots.system.head_m, strict=True)
        chart.add("System, one pump", "dashed", (point for point in line if point[1] <= top))
    chart.add("Measured", "dots", ((point.flow_m3s, point.head_m) for point in points))
    if any(point.rated_flow_m3s != point.flow_m3s for point in points):
        chart.add("At the curve's speed", "rings", ((point.rated_flow_m3s, point.rated_head_m) for point in points))
    return chart


def _npsh(plots: PumpPlots, units: UnitSystem) -> Chart:
    chart = Chart("NPSH available", Measure("Flow", "flow", units), Measure("NPSH", "length", units))
    chart.add("Lowest available", "dots", ((point.flow_m3s, point.npsha_m) for point in plots.points))
    if chart and plots.catalogue and plots.catalogue.npshr_m:
        chart.title += " against required"
        chart.add("Required, catalogue", "line", zip(plots.catalogue.flow_m3s, plots.catalogue.npshr_m, strict=True))
        slowed = (point for point in plots.points if point.rated_flow_m3s != point.flow_m3s)
        chart.add("Required at its speed", "rings", ((point.flow_m3s, point.npshr_m) for point in slowed))
    return chart


def _trace(level: Series) -> Iterator[Point]:
    gaps = np.diff(level.time, prepend=level.time[:1])
    longest = max(_SHORTEST_GAP, 10 * float(np.median(gaps))) if gaps.size else 0.0
    for time, value, gap in zip(level.time.tolist(), level.value.tolist(), gaps.tolist(), strict=True):
        if gap > longest:
            yield None, None
        yield time, value


def _means(intervals: Sequence[Interval], name: str, width: float) -> Iterator[Point]:
    known = (interval for interval in intervals if getattr(interval, name) is not None)
    return steps(
        (slot * width, (slot + 1) * width, fmean(getattr(interval, name) for interval in group))
        for slot, group in groupby(known, key=lambda interval: interval.start // width)
    )
