"""A station's stored readings analyzed again, in short steps, and the findings put in place of the old ones."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from operator import attrgetter
from sqlite3 import Connection

from monitor.alarms.lifecycle import scope_of, with_ends
from monitor.daemon.analysis import feeding
from monitor.daemon.analysis.feeding import TICK
from monitor.daemon.analysis.first_baselines import LEARN_S, learn_first_baselines
from monitor.daemon.analysis.past import Past, standing_alarms, take_over
from monitor.daemon.analysis.stragglers import WaitingEngine
from monitor.engine import Engine
from monitor.model.alarms import AlarmEvent
from monitor.model.display import UnitSystem
from monitor.model.readings import Batch
from monitor.model.results import QUARTER_HOUR, Interval, Run, Update
from monitor.model.station import Station
from monitor.store import Store, alarms, learning, results
from monitor.store.readings import AHEAD_S

_SETTLED_S = 60 * 3600.0  # readings refine the results of this long before them, and no older ones
_BETWEEN_SNAPSHOTS_S = 900.0  # or a station whose readings always come late would write several a minute


class Replay:
    """Nothing but results is written before `commit`, so one that is cut short can simply be made again."""

    def __init__(self, store: Store, station: Station, units: UnitSystem, request: learning.Request) -> None:
        self.request, self._store, self._id = request, store, station.id
        with store.read() as connection:
            restored = feeding.restore(connection, station, units, request.since)
            self._past = Past(connection, station.id)
            standing = standing_alarms(connection, station.id, time.time())
        # These stand until `since` whatever the engine makes of them, as it is not asked to judge that time again.
        self._inherited = {
            scope: event
            for scope, event in standing.items()
            if event.time < request.since or self._outlived(event.time)
        }
        self.engine = restored or WaitingEngine(station, units)
        # Readings are fed from `fed` on. Findings replace the stored ones from `_start` on.
        self.fed, self._start, self._floor = request.since - LEARN_S, request.since - _SETTLED_S, -math.inf
        self._preparation: Iterator[None] = iter(())
        if restored:
            self.fed, self._start = feeding.resume_at(restored), restored.clock
        else:
            # A new engine's findings before `_floor` come while it is only learning, and are passed over.
            windows = store.readings.windows(station.id, self.fed)
            self._floor, self._start = self._start, max(self._start, windows[0][0] if windows else math.inf)
            self._preparation = self._prepare(units)
        self._held = Update(events=list(self._inherited.values()))
        self._runs: dict[tuple[float, str | None], Run] = {}
        self._intervals: dict[float, Interval] = {}
        self._found: set[results.Identity] = set()
        self._snapshots: dict[float, bytes] = {}
        self._last_snapshot = self.engine.clock

    def _prepare(self, units: UnitSystem) -> Iterator[None]:
        if not self._past.baselines:
            yield from learn_first_baselines(self._store, self.engine.station, units, self._past, self.fed)
        if self._store.readings.windows(self._id, end=self.fed):
            self._past.begin_at(self.fed)

    def steps(self, until: float) -> Iterator[None]:
        """Feed what is stored up to a time, pausing after each step."""
        yield from self._preparation
        # The stop at `since` leaves a snapshot there, for a station whose readings always come late.
        for end in sorted({min(self.request.since - TICK, until), until}):
            if end >= self.fed:
                for batch, last in feeding.stored_steps(self._store, self._id, self.fed, end):
                    self._feed(batch, last)
                    yield
                self.fed = end + TICK

    def commit(self, until: float, router: alarms.Router, now: float, final: bool = False) -> None:
        """Put the findings up to `until` in place. With `final` the history ends there, and the engine is spent."""
        ending = None if final else self._ending(until)
        if until > -math.inf:
            self._feed({}, until, alarms_only=ending is not None)
        self._take(self.engine.finish() if final else ending or self.engine.conclude())
        rows = self._rows(math.inf) + results.to_rows(Update(status=self._held.status))
        with self._store.transaction() as connection:
            results.save_rows(connection, self._id, rows)
            results.withdraw(connection, self._id, self._start, self._found, self._outlived)
            self._save_alarms(connection, router, now)
            self._past.save(connection)
            learning.drop_snapshots(connection, self._id, self.request.since, now + AHEAD_S)
            for clock, data in self._snapshots.items():
                learning.save_snapshot(connection, self._id, clock, data)
            learning.close_request(connection, self._id, self.request)

    def _ending(self, until: float) -> Update | None:
        """If the readings ended long ago, what `analyze` gives for their last hours. A copy is spent on it."""
        engine = self.engine
        if not -math.inf < max(engine.newest + QUARTER_HOUR, engine.raw.silence.expected) < until:
            return None
        copy = Engine.restore(engine.station, engine.site.units, engine.snapshot())
        copy.take_measurements(self._past.measurements)
        found = copy.finish()
        return Update(found.runs, found.intervals, status=found.status)

    def _feed(self, batch: Batch, until: float, alarms_only: bool = False) -> None:
        self._inherit(feeding.first_time(batch, until))
        update = feeding.feed(self.engine, batch, until, self._past)
        self._take(Update(events=update.events) if alarms_only else update)
        self._inherit(until)
        self._keep_snapshot()

    def _inherit(self, until: float) -> None:
        clock, since = self.engine.clock, self.request.since
        due = {
            scope: one for scope, one in self._inherited.items() if one.time <= until and clock < max(since, one.time)
        }
        take_over(self.engine, due)

    def _is_overruled(self, event: AlarmEvent) -> bool:
        inherited = self._inherited.get(scope_of(event))
        return inherited is not None and inherited.time <= event.time < self.request.since

    def _outlived(self, moment: float) -> bool:
        """Whether what was found at a time rests on readings that have since expired, and so must stay as it is."""
        return self._past.has_expired(moment - QUARTER_HOUR, moment + QUARTER_HOUR)

    def _take(self, update: Update) -> None:
        self._runs.update(((run.start, run.pump), run) for run in update.runs if run.start >= self._floor)
        self._intervals.update((one.start, one) for one in update.intervals if one.start >= self._floor)
        events = [event for event in update.events if not self._is_overruled(event)]
        feeding.merge(self._held, Update(events=events, status=update.status))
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
        now, since = self.engine.clock, self.request.since
        if now < max(self._last_snapshot, since if now >= since else -math.inf) + _BETWEEN_SNAPSHOTS_S:
            return
        self._snapshots[now], self._last_snapshot = feeding.snapshot(self.engine), now
        kept = learning.worth_keeping(self._snapshots, now)
        self._snapshots = {clock: data for clock, data in self._snapshots.items() if clock in kept}

    def _save_alarms(self, connection: Connection, router: alarms.Router, now: float) -> None:
        live_since, by_time = self.request.live_since, attrgetter("time")
        before: list[AlarmEvent] = []
        after: list[AlarmEvent] = []
        for event, end in with_ends(sorted(self._held.events, key=by_time)):
            over = end.time if end else math.inf if event.active else event.time
            if over >= self._floor and not (end and self._outlived(event.time)):
                (before if over < self._start else after).extend([event, end] if end else [event])
        page = live_since < math.inf
        alarms.record(connection, sorted(before, key=by_time), router, now, live_since <= self.request.since)
        alarms.reconcile(
            connection, self._id, sorted(after, key=by_time), self._start, router, now, page, live_since, self._outlived
        )
        alarms.settle(connection, self._id, self.engine.active(), router, now, page)
