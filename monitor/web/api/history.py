"""A station over a span."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from pydantic import Field

from monitor.analyzers.results.summary import combine
from monitor.model.results import Interval, PumpPeriod, Run
from monitor.model.roles import role_of
from monitor.model.staleness import holds_for
from monitor.model.station import Signal, Station
from monitor.web.api.endpoint import Call
from monitor.web.api.spans import DAY, DETAILED_DAYS, SpanQuery, periods, runs_touching

_BINS = 700
_LANES_UP_TO_S = 3 * DAY  # beyond this a run is thinner than a pixel


@dataclass(slots=True)
class Trace:
    """A signal in SI, thinned to its peaks and troughs. A null value marks a gap."""

    time_s: list[float]
    value: list[float | None]


@dataclass(slots=True)
class Flows:
    """Means over the quarter hour or day that begins at each time. A row of nulls marks a gap.

    `rain_m` is the depth that fell, at the station's own gauge or the one that it shares.
    """

    time_s: list[float] = field(default_factory=list)
    level_m: list[float | None] = field(default_factory=list)
    inflow_m3s: list[float | None] = field(default_factory=list)
    inflow_uncertainty_m3s: list[float | None] = field(default_factory=list)
    pumped_m3s: list[float | None] = field(default_factory=list)
    pumped_uncertainty_m3s: list[float | None] = field(default_factory=list)
    time_to_overflow_stopped_s: list[float | None] = field(default_factory=list)
    rain_m: list[float | None] = field(default_factory=list)


@dataclass(slots=True)
class RunTimes:
    """When a pump ran, as pairs of start and end."""

    pump: str | None
    time_s: list[tuple[float, float]]


@dataclass(slots=True, kw_only=True)
class StationTrend:
    """Totals are over the quarter hours or days that touch the span; `measured_s` is for how long flow is known.

    If not `complete`, the earlier days are still being gathered: ask again. `running` is for spans of up to 3 days.
    `note` says why no flow is known.
    """

    start: float
    end: float
    daily: bool
    complete: bool
    level: Trace | None
    flows: Flows
    running: list[RunTimes]
    measured_s: float
    volume_m3: float | None
    volume_uncertainty_m3: float | None
    pumps: list[PumpPeriod]
    note: str | None


@dataclass(slots=True)
class SignalTrace:
    tag: str
    pump: str | None
    role: str
    two_state: bool
    trace: Trace


@dataclass(slots=True)
class SignalTraces:
    start: float
    end: float
    signals: list[SignalTrace]


@dataclass(slots=True)
class RunList:
    runs: list[Run]


@dataclass(slots=True)
class IntervalList:
    intervals: list[Interval]


class PumpSpanQuery(SpanQuery):
    pump: str | None = Field(None, description="Leave out the other pumps.")


def get_trend(call: Call, station: str, query: SpanQuery) -> StationTrend:
    """Level, inflow and pumped flow for plotting, with each pump's totals.

    Flows are by the quarter hour for spans of up to 32 days, and by the local day beyond.
    """
    model = call.fleet.station(station)
    start, end = query.bounds(call.now)
    found = periods(call, station, start, end)
    measured = [each for each in found.intervals if each.volume_m3 is not None]
    totals = _totals(model, found.intervals)
    level, flows, complete = model.signals.get("level"), _flows(found.intervals), found.complete
    if model.catchment.rain_gauge:
        gauge = periods(call, model.catchment.rain_gauge, start, end)
        rain = {each.start: each.rain_m for each in gauge.intervals}
        flows.rain_m, complete = [rain.get(time) for time in flows.time_s], complete and gauge.complete
    return StationTrend(
        start=start,
        end=end,
        daily=found.daily,
        complete=complete,
        level=_trace(call, station, level, start, end) if level else None,
        flows=flows,
        running=[_run_times(call, station, each.pump, start, end) for each in totals if end - start <= _LANES_UP_TO_S],
        measured_s=sum(map(_measured_s, measured)),
        volume_m3=sum(each.volume_m3 or 0 for each in measured) if measured else None,
        # Added, not added in squares: an error of calibration is the same in every interval.
        volume_uncertainty_m3=sum((each.pumped_uncertainty_m3s or 0) * _measured_s(each) for each in measured) or None,
        pumps=totals,
        note=next((each.note for each in found.intervals[-1:] if not measured), None),
    )


def get_readings(call: Call, station: str, query: PumpSpanQuery) -> SignalTraces:
    """Each signal for plotting. For every reading, use `wetwell export`."""
    signals = call.fleet.station(station).all_signals()
    start, end = query.bounds(call.now, DETAILED_DAYS)
    traces = [
        SignalTrace(
            signal.tag,
            pump.id if pump else None,
            role,
            role_of(role).holds == "state",
            _trace(call, station, signal, start, end),
        )
        for pump, role, signal in signals
        if pump is None or query.pump in (None, pump.id)
    ]
    return SignalTraces(start, end, traces)


def list_runs(call: Call, station: str, query: PumpSpanQuery) -> RunList:
    """The runs that start in a span of up to 32 days, as in the report of `analyze --json`."""
    start, end = query.bounds(call.now, DETAILED_DAYS)
    return RunList(call.store.results.runs(call.fleet.station(station).id, start, end, query.pump))


def list_intervals(call: Call, station: str, query: SpanQuery) -> IntervalList:
    """The quarter hours that start in a span of up to 32 days, as in the report of `analyze --json`."""
    start, end = query.bounds(call.now, DETAILED_DAYS)
    return IntervalList(call.store.results.intervals(call.fleet.station(station).id, start, end))


def _measured_s(interval: Interval) -> float:
    """For how long the pumped flow is known, which in a day can be less than the pumps' states are."""
    if interval.volume_m3 and interval.pumped_m3s:
        return min(interval.duration_s, interval.volume_m3 / interval.pumped_m3s)
    return interval.duration_s * interval.coverage


def _totals(station: Station, intervals: Sequence[Interval]) -> list[PumpPeriod]:
    parts: dict[str | None, list[PumpPeriod]] = {pump.id: [] for pump in station.pumps}
    for interval in intervals:
        for part in interval.pumps:
            parts.setdefault(part.pump, []).append(part)
    if None in parts:  # then a pump with no runs of its own was not idle, only never recognised
        parts = {pump: own for pump, own in parts.items() if own}
    return [combine(own) if own else PumpPeriod(pump=pump) for pump, own in parts.items()]


def _flows(intervals: Sequence[Interval]) -> Flows:
    rows = []
    for interval, following in zip(intervals, [*intervals[1:], None], strict=False):
        rows.append(interval)
        if following is None or following.start > interval.start + interval.duration_s:
            rows.append(Interval(start=interval.start + interval.duration_s))
    names = [name for name in Flows.__dataclass_fields__ if name != "time_s"]
    return Flows([row.start for row in rows], *([getattr(row, name) for row in rows] for name in names))


def _run_times(call: Call, station: str, pump: str | None, start: float, end: float) -> RunTimes:
    runs = runs_touching(call, station, pump, start, end)
    return RunTimes(pump, [(run.start, run.end or run.start + run.run_time_s) for run in runs])


def _trace(call: Call, station: str, signal: Signal, start: float, end: float) -> Trace:
    time, raw, _ = call.store.readings.trend(station, signal.tag, start, end, _BINS)
    value = np.round(raw * signal.gain + signal.offset, 6)
    if len(time) > 1:
        steps = np.diff(time)
        usual = float(holds_for(float(np.quantile(steps, 0.95, method="lower")), signal.max_age))
        gaps = np.flatnonzero(steps > max(usual, 4 * (end - start) / _BINS))
        time, value = np.insert(time, gaps + 1, time[gaps] + steps[gaps] / 2), np.insert(value, gaps + 1, np.nan)
    return Trace(time.tolist(), value.tolist())
