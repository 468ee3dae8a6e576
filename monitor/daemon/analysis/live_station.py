"""One station's live engine: when it is fed, and what is stored of it."""

from __future__ import annotations

import math
import time
import zlib
from dataclasses import dataclass, field
from operator import itemgetter
from sqlite3 import Connection

from monitor.daemon.analysis import feeding
from monitor.daemon.analysis.feeding import TICK
from monitor.daemon.analysis.past import Past, standing_alarms, take_over
from monitor.daemon.analysis.stragglers import NOTICED_S, Stragglers, WaitingEngine
from monitor.model.display import UnitSystem
from monitor.model.results import Update
from monitor.model.station import Station
from monitor.store import Store, alarms, learning, results
from monitor.store.readings import AHEAD_S
from monitor.store.records import Records, from_blobs

LATEST_S = 10 * 86400.0  # how late a reading may come and still be analyzed unasked; snapshots reach back further
_FEED_EVERY_S = 60.0  # the engine analyzes whole minutes, so it is fed just after it can take in another
_JITTER_S = 1.0  # a feed that comes this much before its turn is not made again
_SLOWEST_PACE_S = 30.0  # a feed waits this long at most for the reading that completes its minute
_FIRST_FEEDS_S = 5.0  # the wait doubles from this, so that a station just started soon shows results
_FIRST_READING_S = 30.0  # at a start, the wait for a reading before the silence is put down to the station
_PROMPT_S = 0.5  # a reading no older than this on arrival has only waited for its commit
_BEHIND_S = 300.0  # readings older than this on arrival are a backlog...
_BACKLOG_FEED_S = 2.0  # ...which is fed often, so that an alarm's end is known before its page is due
_STAND_IN_S = 900.0  # of readings for an engine that starts with nothing
_MOST_PENDING = 2_000_000  # bytes


@dataclass(slots=True)
class Shared:
    """What all stations' analyses have in common. Times called `now` are the wall clock's, `uptime` the monotonic."""

    store: Store
    units: UnitSystem
    router: alarms.Router
    brisk: bool = True  # the fleet is small enough for the extra feeds after a start
    requests: dict[str, learning.Request] = field(default_factory=dict)  # replays still to be made, by station

    def request_replay(self, station: str, since: float) -> None:
        with self.store.transaction() as connection:
            learning.request_replay(connection, station, since, page=True)
            self.requests = learning.requests(connection)


class LiveStation:
    """A station has a clock of its own, which runs on from its newest reading. So a device whose clock is wrong, or
    a backlog on its way, is analyzed as it comes, and delays and silences are still timed truly.
    """

    def __init__(self, station: Station, shared: Shared, uptime: float, commit: int) -> None:
        """It will be given all of its readings that come after `commit`."""
        self.station, self._shared = station, shared
        self.engine = WaitingEngine(station, shared.units)  # until `_wake`, only asked what is urgent
        self.urgent = False
        self.next_feed = uptime + _FIRST_READING_S
        self.due = math.inf  # on the wall clock
        self.late = math.inf  # the earliest reading that came too late for the engine, and is not yet requested
        self.earliest = math.inf  # the earliest reading since a replay began, or since the engine went to sleep
        self._awake = self._silent = self._unsaved = False
        self.stragglers = Stragglers()
        self._pending = bytearray()
        self._pending_after: int | None = commit  # until the first engine is made, none of those has been dropped
        self._newest, self._lag = -math.inf, 0.0
        self._pace = 0.0  # seconds from the reading before the newest
        self._listening_since = uptime
        self._past: Past  # of the engine, once there is one
        self._standing_in = False  # the engine began with nothing, and a replay may yet replace it
        self._pause = _FIRST_FEEDS_S if shared.brisk else _FEED_EVERY_S
        self._next_snapshot = uptime + learning.SNAPSHOT_EVERY_S * zlib.crc32(station.id.encode()) / 2**32

    @property
    def has_pending(self) -> bool:
        return self._awake and bool(self._pending)

    @property
    def has_unseen(self) -> bool:
        """Whether readings have come that there was no engine to judge as late or timely."""
        return not self._awake and self.earliest < math.inf

    def clock(self, now: float) -> float:
        return now - self._lag

    def complete_until(self, now: float, uptime: float) -> float:
        """The time up to which the stragglers' readings have come too."""
        return self.clock(now) - wait if (wait := self.stragglers.wait(uptime)) else math.inf

    def take(self, records: Records, now: float, uptime: float) -> None:
        """Note newly committed readings. Those from the future are left to the store."""
        rows, horizon = records.tolist(), (now + AHEAD_S) * 1000
        times = [row[1] for row in rows]
        if max(times) > horizon:
            if min(times) <= horizon:
                self.take(records[records["time"] <= horizon], now, uptime)
            return
        first, last = min(times) / 1000, max(times) / 1000
        if self.stragglers or first < self._newest - NOTICED_S:
            self._note_stragglers(rows, uptime)
        if last > self._newest:
            self._pace = min(last - self._newest, _SLOWEST_PACE_S)
            self._newest, self._lag = last, 0.0 if 0 <= now - last < _PROMPT_S else now - last
            self.due = self.engine.due + self._lag if self._awake else math.inf
        if first < (oldest := self.clock(now) - LATEST_S):  # or a tag with a wrong date asks for replays for ever
            first = min((at / 1000 for at in times if at / 1000 >= oldest), default=math.inf)
        self.earliest = min(self.earliest, first)
        if not self.urgent and self._lag < _BEHIND_S:
            series, urgent = self._shared.store.catalog.series, self.engine.urgent
            self.urgent = any(urgent(series[row[0]].signal.tag, row[2], row[3]) for row in rows)
        if self._lag >= _BEHIND_S:
            self.next_feed = min(self.next_feed, uptime + _BACKLOG_FEED_S)
        elif self._silent or not self._awake or len(self._pending) > _MOST_PENDING:
            self.next_feed = min(self.next_feed, uptime)
        if self._awake or self._pending_after is not None:
            self._pending += records.tobytes()
        # An engine whose clock has run far past a backlog would find a new silence after each part of it.
        if self._awake and (first <= self.engine.sealed or self.clock(now) < self.engine.clock - _BEHIND_S):
            self.came_late(first, now)

    def _note_stragglers(self, rows: list[tuple[int, int, float, int]], uptime: float) -> None:
        series, behind = self._shared.store.catalog.series, {}
        for number, at, _, _ in sorted(rows, key=itemgetter(1), reverse=True):
            behind[series[number].signal.tag] = self._newest - at / 1000
        self.stragglers.note(behind, uptime)

    def came_late(self, since: float, now: float) -> None:
        self.late = min(self.late, max(since, self.clock(now) - LATEST_S))

    def align_clock(self, now: float) -> None:
        """Never behind what is stored, which an old reading that comes first after a start would make it."""
        stored = [one.time for one in self._shared.store.readings.latest(self.station.id).values() if one.time <= now]
        if (latest := max(stored, default=-math.inf)) > self._newest:
            self._newest, self._lag = latest, min(self._lag, now - latest)

    def place_in_line(self, now: float) -> tuple[int, float]:
        """Alarms whose delay has run out go first, then urgent readings, then the analyses that are furthest behind."""
        if self.due <= now:
            return 0, self.due
        return (1 if self.urgent else 2), self.engine.sealed + self._lag

    def serve(self, now: float, uptime: float) -> None:
        """Feed the engine up to the present, and store what it finds."""
        self.urgent = False
        if self._pause < _FEED_EVERY_S:
            self.next_feed, self._pause = uptime + self._pause, 2 * self._pause
        else:
            turn = self.engine.lookahead + self._pace + _JITTER_S
            wait = (turn - self.clock(now)) % _FEED_EVERY_S
            self.next_feed = uptime + (wait if wait > _JITTER_S else wait + _FEED_EVERY_S)
        if self._awake:
            self.engine.complete_until = self.complete_until(now, uptime)
            batch = self._shared.store.catalog.to_batch(from_blobs([bytes(self._pending)]))
            self._drop_pending()
            self._unsaved |= bool(batch)
            update = feeding.feed(self.engine, batch, max(self.clock(now), self._newest), self._past)
            self._save(update, settle=bool(update.events))
        elif woken := self._wake(now, uptime):
            self._save(woken, settle=True, woken=True)
        else:
            return
        self._note_engine()
        if uptime >= self._next_snapshot:
            self._next_snapshot = uptime + learning.SNAPSHOT_EVERY_S
            self.save_snapshot()

    def save_snapshot(self) -> None:
        """None is made of a silent station, so that its ladder is not used up before its late readings come."""
        if self._awake and self._unsaved:
            data = feeding.snapshot(self.engine)
            with self._shared.store.transaction() as connection:
                self.request_late()
                learning.save_snapshot(connection, self.station.id, self.engine.clock, data)
            self._unsaved = False

    def request_late(self) -> None:
        if self.late < math.inf:
            self._shared.request_replay(self.station.id, self.late)
            self.late = math.inf

    def sleep(self, until_uptime: float) -> None:
        """Distrust the engine: the next feed starts again from a snapshot and the store."""
        self._awake, self.urgent, self.due, self.next_feed = False, False, math.inf, until_uptime
        self._drop_pending()
        self.earliest = math.inf

    def clock_jumped(self, uptime: float) -> None:
        self._newest, self._lag, self.stragglers = -math.inf, 0.0, Stragglers()
        self._listening_since = uptime
        self.sleep(uptime + _FIRST_READING_S)

    def start_afresh(self, now: float) -> None:
        """After a failure, an engine with no past keeps up the alarms that need none, until a replay replaces it."""
        since = self.engine.clock if self.engine.clock > -math.inf else self.clock(now)
        self.late = min(self.late, since, self.clock(now))
        self._drop_pending()
        self.adopt(WaitingEngine(self.station, self._shared.units))

    def _drop_pending(self) -> None:
        self._pending.clear()
        self._pending_after = None

    def adopt(self, engine: WaitingEngine) -> None:
        if not self._awake:  # that engine has read them from the store
            self._drop_pending()
        self.engine, self._awake, self._unsaved = engine, True, False
        with self._shared.store.read() as connection:
            self._past = Past(connection, self.station.id)
        self._standing_in = engine.clock == -math.inf
        if self._standing_in:  # against them it would find a standing fault anew, and perhaps by another name
            self._past.baselines.clear()

    def _succeed(self, connection: Connection, now: float) -> None:
        """No replay is coming to replace the engine that stood in, so it takes on the baselines and the alarms."""
        self._past, self._standing_in = Past(connection, self.station.id), False
        self._past.begin_at(math.inf)
        if self._past.baselines:
            for pump in self.station.pumps:  # what it has judged against baselines of its own goes with them
                self.engine.reset_pump(pump.id)
            self.engine.baselines.values.clear()
        take_over(self.engine, standing_alarms(connection, self.station.id, now))
        self._note_engine()

    def _note_engine(self) -> None:
        self.due = self.engine.due + self._lag
        self._silent = self._is_silent()

    def _is_silent(self) -> bool:
        return any(event.kind == "comms_lost" for event in self.engine.active())

    def _wake(self, now: float, uptime: float) -> Update | None:
        """None if it is too early to tell the station's silence from our own absence."""
        self.align_clock(now)
        until = self.clock(now)
        store, station, units = self._shared.store, self.station, self._shared.units
        with store.read() as connection:
            engine = feeding.restore(connection, station, units, max(now, until) + TICK)
            clocks = learning.snapshot_clocks(connection, station.id, max(now, until) + TICK)
        if engine and engine.due < until and not self.has_unseen:
            patience_ends = self._listening_since + engine.due - engine.newest
            if uptime < patience_ends < math.inf:
                self.next_feed = patience_ends
                return None
        end, readings = max(until, self._newest) + TICK, store.readings
        if self._pending_after is not None:
            readings = readings.with_tail(self._pending_after, bytes(self._pending))
        if engine and len(windows := readings.windows(station.id, feeding.resume_at(engine), end)) <= 2:
            start = feeding.resume_at(engine)
            if self.earliest < start:
                self.came_late(self.earliest, now)
        else:
            # Catching up would keep other stations waiting, so a replay does it, and this engine stands in.
            start = until - _STAND_IN_S
            if station.id not in self._shared.requests and readings.windows(station.id, end=start):
                self.late = min(self.earliest, clocks[0] + TICK if clocks else -math.inf)
            engine, windows = WaitingEngine(station, units), [(start, end)]
        engine.complete_until = self.complete_until(now, uptime)
        self.adopt(engine)
        update = Update()
        for batch, last in feeding.steps_in(readings, station.id, windows):
            feeding.merge(update, feeding.feed(engine, batch, last, self._past))
            self._unsaved = True
        return feeding.merge(update, feeding.feed(engine, {}, until, self._past))

    def _save(self, update: Update, settle: bool, woken: bool = False) -> None:
        """Results, alarms and the pages that they owe, all or nothing."""
        rows, shared, name, now = results.to_rows(update), self._shared, self.station.id, time.time()
        if not (rows or update.events or settle or self._past.unsaved or any(one.values for one in update.standing)):
            return
        events = sorted(update.events, key=lambda event: event.time)
        # A silence that was over when we came back goes on record, but nobody need acknowledge it at every station.
        absence = [event for event in events if woken and event.kind == "comms_lost" and not self._is_silent()]
        with shared.store.transaction() as connection:
            results.save_rows(connection, name, rows)
            alarms.record(connection, absence, shared.router, now, False)
            alarms.record(connection, [event for event in events if event not in absence], shared.router, now, True)
            if self.late == math.inf and not learning.is_requested(connection, name):  # else the replay knows better
                if self._standing_in:
                    self._succeed(connection, now)
                self._past.save(connection)
                if settle:
                    # After a restart the station's clock goes back to its last reading, so a delay may run out again.
                    dues = self.engine.raw.dues
                    alarms.settle(connection, name, self.engine.active(), shared.router, now, True, dues=dues)
            alarms.note_present(connection, update.standing)
