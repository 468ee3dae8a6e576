"""The daemon's replays: which goes next, and handing its engine over to the live analysis."""

from __future__ import annotations

import logging
import math
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping

from monitor.daemon.analysis.live_station import LiveStation, Shared
from monitor.daemon.analysis.replay import Replay
from monitor.daemon.supervision import report
from monitor.model.backoff import Backoff
from monitor.store import StoreError, learning
from monitor.store.runtime import Runtime

log = logging.getLogger(__name__)

GIVEN_UP = "replay given up"  # with a station's id, the mark that tells a waiting command so
_REST_PER_WORK = 1.0  # Python runs one thread at a time, and the pollers come first
_BETWEEN_S = 3.0  # from one replay of a station to its next; short enough to call off the page of an alarm that is over
_BETWEEN_IF_ALWAYS_LATE_S = 600.0  # for a station that would otherwise be replayed without end
_MOST_FAILURES = 6


def part_of(station: str) -> str:
    return f"the analysis of {station}"


class ReplayQueue:
    def __init__(self, shared: Shared, runtime: Runtime, rests: bool) -> None:
        self._shared, self._runtime, self._rests = shared, runtime, rests
        self._under_way: dict[str, Iterator[None]] = {}
        self._backoffs: dict[str, Backoff] = defaultdict(Backoff)
        self._ended: dict[str, float] = {}
        self._rest_until = 0.0
        self._now = self._uptime = 0.0

    def abandon(self, station: str) -> None:
        """Its request stands, so it will begin again."""
        self._under_way.pop(station, None)

    def step(self, stations: Mapping[str, LiveStation], now: float, uptime: float) -> bool:
        """One step of the replay that has least to do. Says whether more is waiting."""
        ready = {
            name: request.since
            for name, request in self._shared.requests.items()
            if name in stations and self._may_go(stations[name], request, uptime)
        }
        if not ready or uptime < self._rest_until:
            return bool(ready)
        name = max(ready, key=lambda name: (ready[name], name in self._under_way))
        self._now, self._uptime, began = now, uptime, time.thread_time()
        try:
            next(self._under_way.setdefault(name, self._replay(stations[name])))
        except StopIteration:
            del self._under_way[name]
            self._backoffs.pop(name, None)
            self._ended[name] = uptime
            self._runtime.count("replays")
            self._runtime.recovered(part_of(name))
        except Exception as error:  # supervision: one station's failure must end nothing else
            del self._under_way[name]
            self._failed(name, error, uptime)
        if self._rests:
            self._rest_until = uptime + (time.thread_time() - began) * (1 + _REST_PER_WORK)
        return True

    def _may_go(self, live: LiveStation, request: learning.Request, uptime: float) -> bool:
        name = live.station.id
        if name in self._backoffs and uptime < self._backoffs[name].retry_at:
            return False
        always_late = request.since == request.live_since and live.stragglers.any_too_late(uptime)
        return uptime >= self._ended.get(name, -math.inf) + (_BETWEEN_IF_ALWAYS_LATE_S if always_late else _BETWEEN_S)

    def _replay(self, live: LiveStation) -> Iterator[None]:
        shared, name = self._shared, live.station.id
        replay = Replay(shared.store, live.station, shared.units, shared.requests[name])
        live.earliest = math.inf
        live.align_clock(self._now)
        replay.engine.complete_until = live.complete_until(self._now, self._uptime)
        yield from replay.steps(live.clock(self._now))
        # What has come meanwhile is fed without a pause, so that nothing slips between the two engines.
        if live.earliest <= replay.engine.sealed:
            live.came_late(live.earliest, self._now)
        replay.fed = min(replay.fed, max(live.earliest, replay.engine.sealed))
        replay.engine.complete_until = live.complete_until(self._now, self._uptime)
        for _ in replay.steps(live.clock(self._now)):
            pass
        replay.commit(live.clock(self._now), shared.router, time.time())
        live.adopt(replay.engine)
        self._read_requests()

    def _failed(self, name: str, error: Exception, uptime: float) -> None:
        backoff = self._backoffs[name]
        backoff.failed(uptime)
        if isinstance(error, StoreError):
            raise error
        report(self._runtime, part_of(name), error)
        if backoff.failures >= _MOST_FAILURES:
            log.error("%s: its stored readings could not be reanalyzed, so its results are unchanged", name)
            with self._shared.store.transaction() as connection:
                learning.close_request(connection, name, self._shared.requests[name])
                self._shared.store.cursors.set_mark(f"{GIVEN_UP} {name}", self._shared.requests[name].last)
            del self._backoffs[name]
            self._read_requests()

    def _read_requests(self) -> None:
        with self._shared.store.read() as connection:
            self._shared.requests = learning.requests(connection)
