"""Keeping the store's spills, storms and capacity up with its results."""

from __future__ import annotations

import math
import threading
import time
import zlib
from collections.abc import Iterable, Iterator

from monitor.analyzers.catchment import Brim, neighbours_of, study
from monitor.analyzers.catchment.pattern import CONTEXT
from monitor.analyzers.catchment.spills import AFTER, BEFORE
from monitor.config import Config
from monitor.daemon.supervision import report
from monitor.model.alarms import Alarm
from monitor.model.catchment import Findings, Response, Spill
from monitor.model.results import QUARTER_HOUR, Analysis
from monitor.model.station import Station
from monitor.store import Store, alarms, expired
from monitor.store.runtime import Runtime

_HOUR, _DAY = 3600.0, 86400.0
_YEAR = 365 * _DAY  # that infiltration and capacity are of
_OPEN = 7 * _DAY  # for which new results still refine an event. Then only a fresh analysis of its time does
_TURN_S = 20.0
_SPILLING_S, _ROUTINE_S = 120.0, 3 * _HOUR  # between two studies of a station
_SETTLING = 8 * _HOUR  # after an overflow, in which its evidence is still coming
_REST_PER_WORK = 5.0  # Python runs one thread at a time, and the pollers come first
_MARK = "studies"  # every change of results up to this number has been studied


class Studies:
    """The service. A station that spills is studied within minutes, and any other a few times a day."""

    def __init__(self, config: Config, store: Store, runtime: Runtime) -> None:
        self._config, self._store, self._runtime = config, store, runtime
        self._seen = store.cursors.mark(_MARK)
        self._owed: dict[str, tuple[float, int]] = {}  # the earliest time changed, and the change before the first
        self._last: dict[str, float] = {}
        self._users: dict[str, list[str]] = {}
        for station in config.stations:
            for name in (station.id, *neighbours_of(station)):
                self._users.setdefault(name, []).append(station.id)

    def run(self, stop: threading.Event) -> None:
        while not stop.wait(_TURN_S):
            for worked in self.turn(time.time()):
                if stop.wait(worked * _REST_PER_WORK):
                    return

    def turn(self, now: float) -> Iterator[float]:
        """Study the stations that are due, those that spill first. Yields the processor time that each took."""
        self._note_changes()
        with self._store.read() as connection:
            spilling = {
                one.station for one in alarms.list_alarms(connection, now, kind="overflow", start=now - _SETTLING)
            }
        deadline = time.monotonic() + _SPILLING_S  # so that a large fleet's routine does not hold up a spill
        for station in sorted(self._config.stations, key=lambda each: (each.id not in spilling, self._at(each.id))):
            if station.id in self._owed and time.monotonic() < deadline and self._is_due(station.id, spilling, now):
                began = time.thread_time()
                self._study(station, now)
                yield time.thread_time() - began
        mark = min((change for _, change in self._owed.values()), default=self._seen)
        if mark != self._store.cursors.mark(_MARK):
            self._store.cursors.set_mark(_MARK, mark)

    def _at(self, station: str) -> float:
        return self._last.get(station, -math.inf)

    def _note_changes(self) -> None:
        earliest, seen = self._store.results.earliest_changed(self._seen)
        for name, start in earliest.items():
            for station in self._users.get(name, ()):
                since, change = self._owed.get(station, (start, self._seen))
                self._owed[station] = min(since, start), change
        self._seen = seen

    def _is_due(self, station: str, spilling: set[str], now: float) -> bool:
        """Results that changed long after their time come from an import or a replay, which someone is waiting for."""
        soon = station in spilling or self._owed[station][0] < now - _DAY
        return not 0 <= now - self._at(station) < (_SPILLING_S if soon else _ROUTINE_S)

    def _study(self, station: Station, now: float) -> None:
        part, since, cursors = f"the study of {station.id}", self._owed[station.id][0], self._store.cursors
        self._last[station.id] = now
        summed_up = f"{_MARK} summed up {station.id}"
        whole = since < now - _DAY or not 0 <= now - cursors.mark(summed_up) < _DAY
        try:
            study_stored(self._config, self._store, station, since, sum_up=whole)
        except Exception as error:  # supervision: one station's trouble stays its own
            report(self._runtime, part, error)
            return
        self._runtime.recovered(part)
        del self._owed[station.id]
        if whole:
            cursors.set_mark(summed_up, int(now))


def study_changed(config: Config, store: Store, since: dict[str, float]) -> None:
    """After a replay: those stations from those times on, and the others whose figures rest on them."""
    for station in config.stations:
        if times := [since[name] for name in (station.id, *neighbours_of(station)) if name in since]:
            study_stored(config, store, station, min(times), sum_up=True)


def study_stored(config: Config, store: Store, station: Station, changed: float, *, sum_up: bool) -> None:
    """Find afresh the events that results changed from a time on bear on, a year at a time to bound memory."""
    if (extent := store.results.extent(station.id)) is None:
        return
    first, last = extent
    described, settings = f"{_MARK} settings {station.id}", zlib.crc32(repr(station.catchment).encode())
    if store.cursors.mark(described) != settings:
        changed, sum_up = first, True
    unfinished = [each.start for each in store.findings.spills(station.id, changed)]
    unfinished += [each.start for each in store.findings.rain_events(station.id, changed)]
    since = min(max(changed, first), *unfinished, last) - _OPEN
    with store.read() as connection:
        gone = expired.spans(connection, station.id)

    def outlived(start: float, end: float) -> bool:
        return any(begin < end + AFTER and start - BEFORE < finish for begin, finish in gone)

    until = math.inf
    while until > since:
        start = max(since, min(until, last) - _YEAR + CONTEXT)
        summing = sum_up and math.isinf(until)
        found = _study(config, store, station, last - _YEAR if summing else start - CONTEXT, until + CONTEXT)
        if not summing:
            found.infiltration = found.capacity = None
        store.findings.save(station.id, found, start, outlived, until)
        until = start
    store.cursors.set_mark(described, settings)


def _study(config: Config, store: Store, station: Station, start: float, end: float) -> Findings:
    results = store.results
    with store.read() as connection:
        stored = alarms.list_alarms(connection, time.time(), station=station.id, start=start, end=end)
    analysis = Analysis(
        station.id,
        results.runs(station.id, start, end),
        results.intervals(station.id, start, end),
        [Alarm(one.kind, one.pump, one.priority, one.raised, one.cleared, one.message) for one in stored],
    )
    neighbours = {name: results.intervals(name, start, end) for name in neighbours_of(station)}
    found = study(station, analysis, _brim(store, station, analysis), config.timezone, neighbours)
    for spill in found.spills:
        spill.evidence.responses = _responses(store, station.id, spill)
    return found


def _brim(store: Store, station: Station, analysis: Analysis) -> Brim:
    """Only the readings around an overflow are fetched."""
    brim = Brim(station)
    spans = [(each.raised, each.cleared or math.inf) for each in analysis.alarms if each.kind == "overflow"]
    spans += [(each.start, each.start + QUARTER_HOUR) for each in analysis.intervals if each.overflowed]
    tags = [signal.tag for signal in brim.signals.values()]
    for span in _joined((start - BEFORE - _HOUR, end + AFTER) for start, end in spans) if tags else ():
        for window in store.readings.windows(station.id, *span):
            brim.add(store.readings.query(station.id, *window, tags))
    return brim


def _joined(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(end, joined.pop()[1])
        joined.append((start, end))
    return joined


def _responses(store: Store, station: str, spill: Spill) -> list[Response]:
    """All that was done about the alarms in its evidence, however much later."""
    start = min((alarm.raised for alarm in spill.evidence.alarms), default=spill.start)
    first, last = spill.start - BEFORE, (spill.end or math.inf) + AFTER
    with store.read() as connection:
        ids = {one.id for one in alarms.list_alarms(connection, time.time(), station=station, start=first, end=last)}
        entries = alarms.read_journal(connection, station=station, start=min(start, first))
    return [
        Response(
            time=each.time, action=each.action, who=each.who, kind=each.scope.kind, pump=each.scope.pump or None,
            note=each.note,
        )
        for each in entries
        if each.action not in ("raised", "cleared", "withdrawn")
        and (each.alarm in ids or (each.alarm is None and first <= each.time <= last))
    ]  # fmt: skip
