"""The analysis of every station, in one thread. It follows the store, so it sees only what is committed."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial

from monitor.config import Config
from monitor.daemon.analysis import CURSOR, PART
from monitor.daemon.analysis.live_station import LiveStation, Shared
from monitor.daemon.analysis.replay_queue import ReplayQueue, part_of
from monitor.daemon.clock_jumps import Jumps
from monitor.daemon.supervision import report
from monitor.model.alarms import AlarmEvent
from monitor.store import Store, StoreError, alarms, learning
from monitor.store.runtime import Runtime

log = logging.getLogger(__name__)

_TICK_S = 0.1
_TURN_S = 0.05  # routine feeds give way to urgent ones after this long
_BOOKS_EVERY_S = 1.0
_READINGS_AT_ONCE = 100_000
_FAREWELL_S = 20.0
_STEADY_S = 900.0  # a station's fault stands for this long after its last failure, unless a replay succeeds
_SMALL_FLEET = 50


class Analysis:
    def __init__(
        self, store: Store, runtime: Runtime, complete_until: Callable[[], float], shares_interpreter: bool = True
    ) -> None:
        self._shares_interpreter = shares_interpreter  # with the pollers
        self._store, self._runtime, self._complete_until = store, runtime, complete_until
        self._position = self._kept_position = store.cursors.position(CURSOR)
        self._stations: dict[str, LiveStation] = {}
        self._failed_at: dict[str, float] = {}
        self._jumps = Jumps()
        self._books_due = self._jumped_at = -math.inf
        self._lock = threading.Lock()

    def configure(self, config: Config) -> None:
        """Take on a station file. A station that it leaves as it was keeps its engine."""
        router = alarms.Router(config.notify, config.timezone)
        with self._lock:
            self._store.declare(config.stations)  # under the lock, so that no old engine is fed in a new unit
            if not self._stations:
                self._shared = Shared(self._store, config.units, router)
                self._replays = ReplayQueue(self._shared, self._runtime, rests=self._shares_interpreter)
            shared, stations = self._shared, {station.id: station for station in config.stations}
            for name, live in list(self._stations.items()):
                if live.station != stations.get(name) or shared.units != config.units:
                    self._part_with(live)
                    self._replays.abandon(name)
                    del self._stations[name]
            shared.units, shared.router, shared.brisk = config.units, router, len(stations) <= _SMALL_FLEET
            for name in stations.keys() - self._stations.keys():
                try:
                    self._stations[name] = LiveStation(stations[name], shared, time.monotonic(), self._position.seq)
                except Exception as error:  # supervision: its readings are still stored, and a reload tries again
                    report(self._runtime, part_of(name), error)
            self._announced = False

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            self._runtime.beat(PART)
            try:
                more = self.turn(time.monotonic())
            except StoreError as error:
                report(self._runtime, PART, error)
                stop.wait(1.0)
            else:
                stop.wait(0.005 if more else _TICK_S)
        self._finish()

    def turn(self, uptime: float) -> bool:
        """Take in new readings, and do what is most pressing. Says whether more is waiting."""
        with self._lock:
            if self._jumps.since_last_asked():
                self._jumped_at = uptime
                for name, live in self._stations.items():
                    live.clock_jumped(uptime)
                    self._replays.abandon(name)
            now = self._complete_until()
            if uptime - self._jumped_at < 1.0:  # `now` and the newest commits may still be by the old clock
                return False
            if self._follow(now, uptime):
                return True
            if uptime >= self._books_due:
                self._keep_books(uptime)
            more = self._serve(now, uptime)
            return self._replays.step(self._stations, now, uptime) or more

    def _follow(self, now: float, uptime: float) -> bool:
        drained = self._store.cursors.after(self._position, _READINGS_AT_ONCE, imports=False)
        for name, records in self._store.catalog.by_station(drained.records):
            if live := self._stations.get(name):
                self._guarded(live, partial(live.take, records), now, uptime)
        self._position = drained.position
        return drained.more

    def _serve(self, now: float, uptime: float) -> bool:
        waiting = [one for one in self._stations.values() if one.urgent or one.due <= now or one.next_feed <= uptime]
        waiting.sort(key=lambda one: one.place_in_line(now))
        deadline = time.monotonic() + _TURN_S
        for live in waiting:
            self._serve_one(live, now, uptime)
            if time.monotonic() > deadline:
                return True
        return False

    def _serve_one(self, live: LiveStation, now: float, uptime: float) -> None:
        name = live.station.id
        self._guarded(live, live.serve, now, uptime)
        if live.engine.sealed > -math.inf:
            self._runtime.analyzed(name, live.engine.sealed)
        self._runtime.recovered(PART)
        if name not in self._shared.requests and uptime > self._failed_at.get(name, -math.inf) + _STEADY_S:
            self._runtime.recovered(part_of(name))

    def _guarded(self, live: LiveStation, work: Callable[[float, float], None], now: float, uptime: float) -> None:
        try:
            work(now, uptime)
        except StoreError:
            live.sleep(uptime)  # what it found is lost, and will be found again
            raise
        except Exception as error:  # supervision: one station's failure must end nothing else
            report(self._runtime, part_of(live.station.id), error)
            self._failed_at[live.station.id] = uptime
            try:
                live.start_afresh(now)
            except Exception:  # what the store holds of it is at fault, and its next reading tries again
                live.sleep(math.inf)

    def _keep_books(self, uptime: float) -> None:
        """Late readings become requests for a replay, before the cursor passes them."""
        self._books_due = uptime + _BOOKS_EVERY_S
        with self._store.read() as connection:
            self._shared.requests = learning.requests(connection)
        if not self._announced:
            self._announce()
        for live in self._stations.values():
            live.request_late()
        if self._position != self._kept_position and not any(one.has_unseen for one in self._stations.values()):
            self._store.cursors.advance(CURSOR, self._position)
            self._kept_position = self._position

    def _announce(self) -> None:
        """Tell commands which stations are ours, and end the alarms that the station file no longer allows."""
        now, router = time.time(), self._shared.router
        with self._store.transaction() as connection:
            learning.set_watched(connection, self._stations)
            standing = [alarm for alarm in alarms.list_alarms(connection, now, standing=True) if alarm.station]
            ends = [
                AlarmEvent(alarm.station, alarm.kind, alarm.pump, False, max(now, alarm.raised), alarm.priority,
                           f"{why}, so the condition may still be present.", alarm.subject)
                for alarm in standing
                if (why := self._why_ended(alarm))
            ]  # fmt: skip
            alarms.record(connection, ends, router, now, page=False)
        self._announced = True

    def _why_ended(self, alarm: alarms.StoredAlarm) -> str | None:
        if alarm.station not in self._stations:
            return "The station is no longer monitored here"
        station = self._stations[alarm.station].station
        pump = next((pump for pump in station.pumps if pump.id == alarm.pump), None)
        return (
            None
            if station.alarm_setting(alarm.kind, pump).enabled
            else "This alarm is switched off in the station file"
        )

    def _finish(self) -> None:
        """Snapshots only shorten the next start, so those that there is no time for are left."""
        deadline = time.monotonic() + _FAREWELL_S
        with self._lock:
            now, uptime = self._complete_until(), time.monotonic()
            while self._follow(now, uptime):
                pass
            for live in self._stations.values():
                if time.monotonic() < deadline:
                    if live.has_unseen or live.has_pending:
                        self._serve_one(live, now, uptime)
                    self._part_with(live)
            self._keep_books(uptime)

    def _part_with(self, live: LiveStation) -> None:
        try:
            live.request_late()
            live.save_snapshot()
        except Exception as error:  # supervision: the other stations still need their snapshots
            report(self._runtime, part_of(live.station.id), error)
