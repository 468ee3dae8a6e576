"""A period's figures, gathered from the store."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from monitor.analyzers.results.summary import combine
from monitor.config import Config
from monitor.model.catchment import Findings
from monitor.model.results import Doubt, Interval, PumpPeriod
from monitor.model.station import Station
from monitor.reports.periodic.day_book import Day, open_day_book
from monitor.reports.periodic.inflow import Inflow, compare_inflow
from monitor.reports.periodic.period import DAY, Period
from monitor.reports.pump_state import parts_of, stored_state
from monitor.reports.station_record import RecordEntry, entries
from monitor.store import Store
from monitor.store.alarms import StoredAlarm, list_alarms

_BEFORE = 28 * DAY  # with which a pump is compared
_LEAST_OF_A_MONTH = 12 * 3600.0  # less says more of the time of day than of the month


class PumpStates(NamedTuple):
    pump: str | None
    before: PumpPeriod | None  # over the four weeks before the period
    at_first: PumpPeriod | None
    at_end: PumpPeriod | None


class Napot(NamedTuple):
    hours: float
    months: int


@dataclass(frozen=True, slots=True)
class StationFigures:
    station: Station
    known_s: float
    days: list[Interval]
    pumps: list[PumpPeriod]  # the station's in their order, then any others that ran
    napot: Napot | None
    inflow: Inflow
    states: list[PumpStates]  # of the pumps that ran
    findings: Findings  # the period's spills and storms, with the latest infiltration and capacity
    doubts: list[Doubt]  # as they stand now, since no history of them is kept
    record: list[RecordEntry]


@dataclass(frozen=True, slots=True)
class Report:
    period: Period
    span: tuple[float, float]  # ends now, if the period is not over
    stations: Sequence[StationFigures]
    alarms: Sequence[StoredAlarm]  # that stood at some time in the period

    def only(self, ids: set[str]) -> Report:
        """The monitor's own alarms concern every station."""
        stations = [one for one in self.stations if one.station.id in ids]
        alarms = [one for one in self.alarms if one.station in ids or not one.station]
        return Report(self.period, self.span, stations, alarms)


def station_figures(config: Config, store: Store, period: Period) -> Iterator[StationFigures]:
    """One station at a time, so that the caller can stop between them."""
    year = Period.containing("monthly", period.first)
    for _ in range(11):
        year = year.previous
    with open_day_book(store, config.data_dir, config.timezone) as book:
        for station in config.stations:
            yield _figures(station, book.between(station.id, year.first, period.after), period, store, config.timezone)


def report_of(config: Config, store: Store, period: Period, stations: Sequence[StationFigures], now: float) -> Report:
    start, end = period.span(config.timezone)
    end = min(end, max(now, start + 1))
    with store.read() as connection:
        alarms = list_alarms(connection, end, start=start, end=end)
    return Report(period, (start, end), stations, alarms).only({one.station.id for one in stations})


def _figures(station: Station, year: Sequence[Day], period: Period, store: Store, zone: tzinfo) -> StationFigures:
    own = [day for day in year if day.date >= period.first]
    totals = [day.total() for day in own]
    known_s = sum(day.known_s for day in own)
    parts: dict[str | None, list[PumpPeriod]] = {pump.id: [] for pump in station.pumps}
    for total in totals:
        for part in total.pumps:
            parts.setdefault(part.pump, []).append(part)
    idle_is_known = known_s > 0 and None not in parts
    earlier = [day.total() for day in year if period.first - _BEFORE <= day.date < period.first]
    span, status = period.span(zone), store.results.status(station.id)
    findings = store.findings.of(station.id, *span)
    return StationFigures(
        station=station,
        known_s=known_s,
        days=totals,
        pumps=[combine(ran) if ran else PumpPeriod(pump=pump) for pump, ran in parts.items() if ran or idle_is_known],
        napot=napot(year, len(station.pumps)),
        inflow=compare_inflow(store.results, station, period, zone),
        states=[_states(store, station.id, pump, earlier, totals) for pump, ran in parts.items() if ran],
        findings=replace(findings, spills=[spill for spill in findings.spills if not spill.withdrawn]),
        doubts=status.doubts if status else [],
        record=entries(store, station.id, *span),
    )


def _states(store: Store, station: str, pump: str | None, earlier: list[Interval], days: list[Interval]) -> PumpStates:
    ran, before = [day for day in days if parts_of([day], pump)], parts_of(earlier, pump)
    start, end = ran[0].start, ran[-1].start + ran[-1].duration_s
    first, last = (stored_state(store.results, station, pump, *span) for span in ((start, end), (end, start)))
    return PumpStates(pump, combine(before) if before else None, first, last)


def napot(days: Sequence[Day], pumps: int) -> Napot | None:
    """The mean of each month's average daily pump hours, over the pumps installed less the one standby."""
    averages = []
    for _, group in groupby(days, key=lambda day: (day.date.year, day.date.month)):
        month = list(group)
        if (known_s := sum(day.known_s for day in month)) >= _LEAST_OF_A_MONTH:
            averages.append(24 * sum(day.run_time_s for day in month) / known_s)
    return Napot(fmean(averages) / (pumps - 1), len(averages)) if averages and pumps > 1 else None
