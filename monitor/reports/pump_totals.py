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
)
from monitor.model.results import Analysis, Performance, PumpPeriod
from monitor.model.station import Station
from monitor.reports.pump_state import first_state, last_state, parts_of
from monitor.reports.savings import Saving, by_repair, by_replacement


@dataclass(slots=True, kw_only=True)
class PumpTotals:
    total: PumpPeriod
    at_first: PumpPeriod | None  # over its first half hour of running
    at_end: PumpPeriod | None
    yearly_repair_kwh: float | None
    yearly_repair_cost: float | None
    yearly_shortfall_kwh: float | None
    yearly_shortfall_cost: float | None
    measured_curve: list[CurvePoint]
    capacity_trend: Trend | None

    @property
    def by_repair(self) -> Saving | None:
        return None if self.yearly_repair_kwh is None else Saving(self.yearly_repair_kwh, self.yearly_repair_cost)

    @property
    def by_replacement(self) -> Saving | None:
        energy = self.yearly_shortfall_kwh
        return None if energy is None else Saving(energy, self.yearly_shortfall_cost)


def pump_totals(station: Station, analysis: Analysis) -> list[PumpTotals]:
    """The station's pumps in their order, then the runs that no one pump can be given."""
    span = sum(interval.duration_s * interval.coverage for interval in analysis.intervals)
    totals = []
    for pump in dict.fromkeys([*(pump.id for pump in station.pumps), *(run.pump for run in analysis.runs)]):
        runs = [run for run in analysis.runs if run.pump == pump]
        # By the quarter hour, as the console and the periodic reports have it.
        parts: Sequence[Performance] = parts_of(analysis.intervals, pump) or runs
        total = combine(parts) if parts else PumpPeriod(pump=pump)
        energy, cost = by_replacement(total, span, station.energy_price) or (None, None)
        repair_energy, repair_cost = by_repair(total, span, station.energy_price) or (None, None)
        totals.append(
            PumpTotals(
                total=total,
                at_first=first_state(analysis.intervals, pump),
                at_end=last_state(analysis.intervals, pump),
                yearly_repair_kwh=repair_energy,
                yearly_repair_cost=repair_cost,
                yearly_shortfall_kwh=energy,
                yearly_shortfall_cost=cost,
                measured_curve=measured_curve(runs),
                capacity_trend=capacity_trend(runs),
            )
        )
    return totals
