"""A station over the whole span of an analysis, for the summary and the assessment."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC
from statistics import fmean
from typing import NamedTuple

import numpy as np

from monitor.analyzers.catchment.quarters import Quarters
from monitor.model.results import Interval
from monitor.model.station import Station
from monitor.reports.pump_totals import PumpTotals


class StationTotals(NamedTuple):
    mean_inflow_m3s: float | None
    peak_inflow_m3s: float | None  # of an hour, as for capacity
    peak_time: float | None  # the middle of that hour
    volume_m3: float | None
    energy_kwh: float | None  # the sum of its pumps'
    time_to_overflow_stopped_s: float | None  # the least


def station_totals(station: Station, intervals: Sequence[Interval], pumps: Sequence[PumpTotals]) -> StationTotals:
    inflows = [(one.inflow_m3s, one.coverage) for one in intervals if one.inflow_m3s is not None and one.coverage]
    energies = [pump.total.energy_kwh for pump in pumps if pump.total.energy_kwh is not None]
    margins = (one.time_to_overflow_stopped_s for one in intervals if one.time_to_overflow_stopped_s is not None)
    return StationTotals(
        fmean(*zip(*inflows, strict=True)) if inflows else None,
        *(_peak(station, intervals) if inflows else (None, None)),
        pumped_volume(intervals),
        sum(energies) if energies else None,
        min(margins, default=None),
    )


def _peak(station: Station, intervals: Sequence[Interval]) -> tuple[float | None, float | None]:
    quarters = Quarters(station, intervals, UTC, {})
    if np.isnan(hourly := quarters.hourly_inflow()).all():
        return None, None
    row = int(np.nanargmax(hourly))
    return float(hourly[row]), float(quarters.start[row])


def pumped_volume(intervals: Sequence[Interval]) -> float | None:
    """Unknown, not zero, if pumps ran and only the time in which they stood still could be measured."""
    volumes = [interval.volume_m3 for interval in intervals if interval.volume_m3 is not None]
    unmeasured = any(pump.run_time_s and pump.volume_m3 is None for interval in intervals for pump in interval.pumps)
    return sum(volumes) if any(volumes) or (volumes and not unmeasured) else None
