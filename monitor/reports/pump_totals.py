"""Each pump over the whole span of an analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from monitor.analyzers.results.summary import (
    CurvePoint,
    Trend,
    capacity_trend,
    combine,
    measured_curve,
    yearly_shortfall,
)
from monitor.model.results import Analysis, Interval, PumpPeriod
from monitor.model.station import Station


@dataclass(slots=True, kw_only=True)
class PumpTotals:
    total: PumpPeriod
    yearly_shortfall_kwh: float | None
    yearly_shortfall_cost: float | None
    measured_curve: list[CurvePoint]
    capacity_trend: Trend | None


def pump_totals(station: Station, analysis: Analysis) -> list[PumpTotals]:
    """The station's pumps in their order, then the runs that no one pump can be given."""
    span = sum(interval.duration_s * interval.coverage for interval in analysis.intervals)
    totals = []
    for pump in dict.fromkeys([*(pump.id for pump in station.pumps), *(run.pump for run in analysis.runs)]):
        runs = [run for run in analysis.runs if run.pump == pump]
        total = combine(runs) if runs else PumpPeriod(pump=pump)
        energy, cost = (runs and span and yearly_shortfall(total, span, station.energy_price)) or (None, None)
        totals.append(
            PumpTotals(
                total=total,
                yearly_shortfall_kwh=energy,
                yearly_shortfall_cost=cost,
                measured_curve=measured_curve(runs),
                capacity_trend=capacity_trend(runs),
            )
        )
    return totals


def pumped_volume(intervals: Sequence[Interval]) -> float | None:
    """Unknown, not zero, if pumps ran and only the time in which they stood still could be measured."""
    volumes = [interval.volume_m3 for interval in intervals if interval.volume_m3 is not None]
    unmeasured = any(pump.run_time_s and pump.volume_m3 is None for interval in intervals for pump in interval.pumps)
    return sum(volumes) if any(volumes) or (volumes and not unmeasured) else None
