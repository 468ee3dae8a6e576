"""Totals, days, measured curves and trends, from runs and quarter hours."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, time, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from monitor.model.results import Interval, Performance, PumpPeriod, Run

__all__ = ["CurvePoint", "Trend", "capacity_trend", "combine", "days", "measured_curve", "yearly_shortfall"]

_DAY = 86400.0
_BY_RUN_TIME = (
    "flow_m3s", "flow_uncertainty_m3s", "speed_share", "head_m", "wire_to_water_efficiency", "pump_efficiency",
    "bep_share", "curve_head_share", "curve_efficiency_share", "optimization_rating", "npshr_m",
    "force_main_velocity_ms",
)  # fmt: skip


class CurvePoint(NamedTuple):
    """A measured point, moved to the curve's speed."""

    flow_m3s: float
    head_m: float
    efficiency: float | None
    runs: int


class Trend(NamedTuple):
    """The change in 30 days as a share of the mean, with the half-width of its 95 % interval."""

    per_month: float
    uncertainty: float


def _mean(pairs: Iterable[tuple[float | None, float]]) -> float | None:
    total = weight = 0.0
    for value, share in pairs:
        if value is not None:
            total += value * share
            weight += share
    return total / weight if weight else None


def _sum(values: Iterable[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return sum(present) if present else None


def _least(values: Iterable[float | None]) -> float | None:
    return min((value for value in values if value is not None), default=None)


def combine(parts: Sequence[Performance]) -> PumpPeriod:
    """One pump's total over runs or periods. Uncertainties are averaged, as calibration errors do not cancel."""
    total = PumpPeriod(
        pump=parts[0].pump if parts else None,
        run_time_s=sum(part.run_time_s for part in parts),
        starts=sum(part.starts if isinstance(part, PumpPeriod) else 1 for part in parts),
        volume_m3=_sum(part.volume_m3 for part in parts),
        energy_kwh=_sum(part.energy_kwh for part in parts),
        shortfall_kwh=_sum(part.shortfall_kwh for part in parts),
        energy_kwh_m3=_mean((part.energy_kwh_m3, part.volume_m3 or 0.0) for part in parts),
        power_estimated=any(part.power_estimated for part in parts),
        npsha_min_m=_least(part.npsha_min_m for part in parts),
        npsh_margin_m=_least(part.npsh_margin_m for part in parts),
    )
    for name in _BY_RUN_TIME:
        setattr(total, name, _mean((getattr(part, name), part.run_time_s) for part in parts))
    for kind in ("methods", "methods_uncalibrated"):
        for method in dict.fromkeys(name for part in parts for name in getattr(part, kind)):
            flow = _mean((getattr(part, kind).get(method), part.run_time_s) for part in parts)
            if flow is not None:
                getattr(total, kind)[method] = flow
    return total


def days(intervals: Iterable[Interval], zone: tzinfo) -> list[Interval]:
    """Quarter hours gathered into local days. Means are over the time known; `coverage` says how much that is."""
    grouped: dict[datetime, list[Interval]] = defaultdict(list)
    for interval in intervals:
        grouped[datetime.combine(datetime.fromtimestamp(interval.start, zone).date(), time(), zone)].append(interval)
    return [_day(midnight, grouped[midnight]) for midnight in sorted(grouped)]


def _day(midnight: datetime, parts: list[Interval]) -> Interval:
    start = midnight.timestamp()
    duration = (midnight + timedelta(days=1)).timestamp() - start
    pumps: dict[str | None, list[PumpPeriod]] = defaultdict(list)
    for part in parts:
        for period in part.pumps:
            pumps[period.pump].append(period)
    coverage = sum(part.coverage * part.duration_s for part in parts) / duration
    day = Interval(
        start=start,
        duration_s=duration,
        coverage=coverage,
        volume_m3=_sum(part.volume_m3 for part in parts),
        energy_kwh=_sum(part.energy_kwh for part in parts),
        rain_m=_sum(part.rain_m for part in parts),
        overflowed=any(part.overflowed for part in parts) or None,
        time_to_overflow_s=_least(part.time_to_overflow_s for part in parts),
        time_to_overflow_stopped_s=_least(part.time_to_overflow_stopped_s for part in parts),
        pumps=[combine(pumps[name]) for name in sorted(pumps, key=str)],
    )
    if any(pump.energy_kwh for pump in day.pumps):  # a quarter hour has none of its own if one pump's is unknown
        day.energy_kwh = _sum(pump.energy_kwh for pump in day.pumps)
    for name in ("inflow_m3s", "inflow_uncertainty_m3s", "pumped_m3s", "pumped_uncertainty_m3s", "level_m"):
        setattr(day, name, _mean((getattr(part, name), part.coverage * part.duration_s) for part in parts))
    measured = sum(part.coverage * part.duration_s for part in parts if part.volume_m3 is not None) / duration
    if measured < 0.995:
        day.note = f"Flow is known for {100 * measured:.0f} % of the day."
    return day


def yearly_shortfall(total: Performance, span_s: float, price: float | None) -> tuple[float, float | None] | None:
    """The energy that attainable efficiency would save in a year like the span, and its cost."""
    if total.shortfall_kwh is None or span_s <= 0:
        return None
    energy = total.shortfall_kwh * 365.25 * _DAY / span_s
    return energy, None if price is None else energy * price


def measured_curve(runs: Sequence[Performance]) -> list[CurvePoint]:
    """One pump's runs at the curve's speed, as medians over bands of flow 5 % wide."""
    bands: dict[int, list[tuple[float, float, float | None]]] = defaultdict(list)
    for run in runs:
        speed = run.speed_share or 1.0
        if run.flow_m3s and run.flow_m3s > 0 and run.head_m is not None:
            flow = run.flow_m3s / speed
            bands[round(math.log(flow) / 0.05)].append((flow, run.head_m / speed**2, run.pump_efficiency))
    points = []
    for _, band in sorted(bands.items()):
        flow, head = np.median([point[:2] for point in band], axis=0).tolist()
        efficiencies = [point[2] for point in band if point[2] is not None]
        points.append(CurvePoint(flow, head, float(np.median(efficiencies)) if efficiencies else None, len(band)))
    return points


def capacity_trend(runs: Sequence[Run]) -> Trend | None:
    """How one pump is moving, from daily medians; None with under five days.

    It follows head against the catalogue's where that is known, as that does not depend on speed or on the other
    pumps, and otherwise flow at fixed speed.
    """
    by_curve = any(run.curve_head_share is not None for run in runs)
    daily: dict[float, list[float]] = defaultdict(list)
    for run in runs:
        value = run.curve_head_share if by_curve else run.flow_m3s if run.speed_share in (None, 1.0) else None
        if value:
            daily[run.start // _DAY].append(value)
    if len(daily) < 5:
        return None
    medians = np.array([np.median(values) for values in daily.values()])
    months = (np.array(list(daily)) - min(daily)) / 30
    (slope, _), covariance = np.polyfit(months, medians / medians.mean(), 1, cov=True)
    student = 1.96 + 3.7 / (len(daily) - 2)  # never under the t quantile for three or more degrees of freedom
    return Trend(float(slope), student * math.sqrt(covariance[0, 0]))
