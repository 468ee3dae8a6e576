"""A station's stored readings analyzed again, in short steps, and the findings put in place of the old ones."""

from __future__ import annotations

import math
from collections.abc import Iterator
from operator import attrgetter
from sqlite3 import Connection

from monitor.alarms.lifecycle import with_ends
from monitor.daemon import feeding
from monitor.daemon.feeding import TICK
from monitor.engine import Engine
from monitor.model.alarms import AlarmEvent
from monitor.model.display import UnitSystem
from monitor.model.results import QUARTER_HOUR, Interval, Run, Update
from monitor.model.station import Station
from monitor.store import Store, alarms, expired, learning, results
from monitor.store.readings import AHEAD_S

LEARN_S = 14 * 86400.0  # with no snapshot to start from, an engine first learns from this much history
_SETTLED_S = 60 * 3600.0  # readings refine the results of this long before them, and no older ones


class Replay:
    """Nothing but results is written before `commit`, so one that is cut short can simply be made again."""

    def __init__(self, store: Store, station: Station, units: UnitSystem, request: learning.Request) -> None:
        self.request, self._store, self._id = request, store, station.id
        with store.read() as connection:
            restored = feeding.restore(connection, station, units, request.since)
            self._resets = learning.resets(connection, station.id)
            self._expired = expired.spans(connection, station.id)
        self.engine = restored or Engine(station, units)
        # Readings are fed from `fed` on. Findings replace the stored ones from `_start` on.
        self.fed, self._start, self._floor = request.since - LEARN_S, request.since - _SETTLED_S, -math.inf
        if restored:
            self.fed, self._start = feeding.resume_at(restored), restored.clock
        else:
            # A new engine's findings before `_floor` come while it is only learning, and are passed over.
            windows = store.readings.windows(station.id, self.fed)
            self._floor, self._start = self._start, max(self._start, windows[0][0] if windows else math.inf)
        self._held = Update()
        self._runs: dict[tuple[float, str | None], Run] = {}
        self._intervals: dict[float, Interval] = {}
        self._found: set[results.Identity] = set()
        self._snapshots: dict[float, bytes] = {}

    def steps(self, until: float) -> Iterator[None]:
        """Feed what is stored up to a time, pausing after each step."""
        # The stop at `since` leaves a snapshot there, for a station whose readings always come late.
        for end in sorted({min(self.request.since - TICK, until), until}):
            if end >= self.fed:
                for batch, last in feeding.stored_steps(self._store, self._id, self.fed, end):
                    self._take(feeding.feed(self.engine, batch, last, self._resets))
                    self._keep_snapshot()
                    yield
                self.fed = end + TICK

    def commit(self, until: float, router: alarms.Router, now: float, final: bool = False) -> None:
        """Put the findings up to `until` in place. With `final` the history ends there, and the engine is spent."""
        if until > -math.inf:
            self._take(feeding.feed(self.engine, {}, until, self._resets))
            self._keep_snapshot()
        self._take(self.engine.finish() if final else self.engine.conclude())
        rows = self._rows(math.inf) + results.to_rows(Update(status=self._held.status))
        with self._store.transaction() as connection:
            results.save_rows(connection, self._id, rows)
            results.withdraw(connection, self._id, self._start, self._found, self._outlived)
            self._save_alarms(connection, router, now)
            learning.drop_snapshots(connection, self._id, self.request.since, now + AHEAD_S)
            for clock, data in self._snapshots.items():
                learning.save_snapshot(connection, self._id, clock, data)
            learning.close_request(connection, self._id, self.request)

    def _outlived(self, time: float) -> bool:
        """Whether what was found at a time rests on readings that have since expired, and so must stay as it is."""
        return any(first - QUARTER_HOUR < time < last + QUARTER_HOUR for first, last in self._expired)

    def _take(self, update: Update) -> None:
        self._runs.update(((run.start, run.pump), run) for run in update.runs if run.start >= self._floor)
        self._intervals.update((one.start, one) for one in update.intervals if one.start >= self._floor)
        feeding.merge(self._held, Update(events=update.events, status=update.status))
        if rows := self._rows(self.engine.clock - _SETTLED_S):
            with self._store.transaction() as connection:
                results.save_rows(connection, self._id, rows)

    def _rows(self, before: float) -> list[results.Row]:
        runs = [self._runs.pop(key) for key in list(self._runs) if key[0] < before]
        intervals = [self._intervals.pop(start) for start in list(self._intervals) if start < before]
        rows = [row for row in results.to_rows(Update(runs, intervals)) if not self._outlived(row[0].start)]
        self._found.update(identity for identity, _ in rows)
        return rows

    def _keep_snapshot(self) -> None:
        self._snapshots[self.engine.clock] = feeding.snapshot(self.engine)
        kept = learning.worth_keeping(self._snapshots, self.engine.clock)
        self._snapshots = {clock: data for clock, data in self._snapshots.items() if clock in kept}

    def _save_alarms(self, connection: Connection, router: alarms.Router, now: float) -> None:
        before: list[AlarmEvent] = []
        after: list[AlarmEvent] = []
        for event, end in with_ends(self._held.events):
            over = end.time if end else math.inf if event.active else event.time
            if over >= self._floor and not (end and self._outlived(event.time)):
                (before if over < self._start else after).extend([event, end] if end else [event])
        live_since, by_time = self.request.live_since, attrgetter("time")
        page = live_since < math.inf
        alarms.record(connection, sorted(before, key=by_time), router, now, live_since <= self.request.since)
        alarms.reconcile(
            connection, self._id, sorted(after, key=by_time), self._start, router, now, page, live_since, self._outlived
        )
        alarms.settle(connection, self._id, self.engine.active(), router, now, page)
