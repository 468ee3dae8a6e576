"""A period's inflow against the dry-weather normal, which is the pattern that spills and storms are judged by."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date, tzinfo
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, known
from monitor.analyzers.catchment.pattern import CONTEXT, Pattern
from monitor.analyzers.catchment.quarters import A_DAY, AN_HOUR, HOUR, Quarters, highest
from monitor.analyzers.catchment.weather import learn_weather
from monitor.model.readings import Floats
from monitor.model.results import QUARTER_HOUR
from monitor.model.station import Station
from monitor.reports.periodic.period import DAY, Period
from monitor.store.results import Results

_ENOUGH_TO_JUDGE = 6 * HOUR
_WET = 1.25  # of the normal
_NIGHT = range(2 * AN_HOUR, 5 * AN_HOUR)


class Stretch(NamedTuple):
    """Means over the same quarter hours: those for which the inflow is known."""

    start: float
    end: float
    mean: float | None = None
    normal: float | None = None
    known_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Inflow:
    whole: Stretch
    night: Stretch
    peak_hour: float | None = None
    hours: list[Stretch] = field(default_factory=list)  # of a daily report
    days: dict[date, Stretch] = field(default_factory=dict)
    excesses: dict[date, float] = field(default_factory=dict)  # m³ above normal, 0 if dry; days that can be judged

    @property
    def wet_days(self) -> int | None:
        return sum(excess > 0 for excess in self.excesses.values()) if self.excesses else None

    @property
    def excess_m3(self) -> float | None:
        return sum(self.excesses.values()) if self.excesses else None


def compare_inflow(results: Results, station: Station, period: Period, zone: tzinfo) -> Inflow:
    start, end = period.span(zone)
    around = start - CONTEXT, end + CONTEXT
    intervals = results.intervals(station.id, *around)
    if not any(start <= one.start < end and one.inflow_m3s is not None for one in intervals):
        return Inflow(Stretch(start, end), Stretch(start, end))
    gauge = station.catchment.rain_gauge
    quarters = Quarters(station, intervals, zone, {gauge: results.intervals(gauge, *around)} if gauge else {})
    pattern = learn_weather(quarters, quarters.inflow).pattern
    seconds = np.where(np.isfinite(quarters.inflow), quarters.coverage * QUARTER_HOUR, 0.0)

    def stretch(first: float, last: float, weights: Floats = seconds) -> Stretch:
        rows = quarters.rows(first, last)
        mean, normal = (_mean(flow[rows], weights[rows]) for flow in (quarters.inflow, pattern.usual))
        return Stretch(first, last, mean, normal, float(weights[rows].sum()))

    dates = [period.first + count * DAY for count in range((period.after - period.first).days)]
    days = {day: stretch(*Period("daily", day).span(zone)) for day in dates}
    hours = np.arange(start, end, HOUR).tolist() if period.frequency == "daily" else []
    return Inflow(
        whole=stretch(start, end),
        night=stretch(start, end, seconds * np.isin(quarters.slot, _NIGHT)),
        peak_hour=known(highest(quarters.hourly_inflow(quarters.rows(start, end)))),
        hours=[stretch(hour, min(hour + HOUR, end)) for hour in hours],
        days=days,
        excesses={day: excess for day, own in days.items() if (excess := _excess(own, quarters, pattern)) is not None},
    )


def _mean(flow: Floats, seconds: Floats) -> float | None:
    used = seconds > 0
    return known(float(np.average(flow[used], weights=seconds[used])) if used.any() else NAN)


def _excess(day: Stretch, quarters: Quarters, pattern: Pattern) -> float | None:
    """A day cannot be judged by a normal that was learned from little but itself."""
    other_dry = pattern.dry.sum() - pattern.dry[quarters.rows(day.start, day.end)].sum()
    if day.mean is None or day.normal is None or day.known_s < _ENOUGH_TO_JUDGE or other_dry < A_DAY:
        return None
    return (day.mean - day.normal) * day.known_s if day.mean > _WET * max(day.normal, 0.0) else 0.0
