"""A command's wait for the replays that it has asked for. If no daemon runs, it makes them itself."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from monitor.config import Config
from monitor.daemon.analysis.feeding import TICK
from monitor.daemon.analysis.replay import Replay
from monitor.daemon.analysis.replay_queue import GIVEN_UP
from monitor.daemon.analysis.studies import study_changed
from monitor.model.errors import WorkError
from monitor.model.station import Station
from monitor.store import Store, alarms, learning, lock
from monitor.store.readings import AHEAD_S
from monitor.workers import pool

Progress = Callable[[str, float], None]


def catch_up(config: Config, store: Store, progress: Progress = lambda stage, share: None) -> None:
    """Return when the replays asked for so far are made: by the daemon if one runs, and otherwise here."""
    with store.read() as connection:
        wanted = learning.requests(connection)
    stations = [station for station in config.stations if station.id in wanted]
    if _is_plenty(config, store, stations, wanted):
        bare = replace(config, stations=(), connections={}, bindings={})
        jobs = (pool.Job(one.id, (bare, one, wanted[one.id])) for one in stations)
        progress("Analyzing", 0.0)
        with closing(pool.shared_out(_catch_up_apart, jobs)) as outcomes:
            for done, _ in enumerate(outcomes, 1):
                progress("Analyzing", done / len(stations))
    else:
        for done, station in enumerate(stations):

            def show(share: float, done: int = done, name: str = station.id) -> None:
                progress(f"Analyzing {name}", (done + share) / len(stations))

            _catch_up_one(config, store, station, wanted[station.id], show)
    study_changed(config, store, {station.id: wanted[station.id].since for station in stations})


def _is_plenty(config: Config, store: Store, stations: list[Station], wanted: dict[str, learning.Request]) -> bool:
    """Whether there is enough work here for several processes."""
    if len(stations) < 2 or _daemon_has(config, store, stations[0]):
        return False
    windows = (store.readings.windows(one.id, wanted[one.id].since) for one in stations)
    return pool.is_worth_sharing((own[0][0], own[-1][1]) for own in windows if own)


def _catch_up_apart(config: Config, station: Station, wanted: learning.Request) -> None:
    """In a worker process."""
    with Store.open(config.data_dir, [station], create=False) as store:
        _catch_up_one(config, store, station, wanted, lambda share: None)


def _catch_up_one(
    config: Config, store: Store, station: Station, wanted: learning.Request, show: Callable[[float], None]
) -> None:
    while request := _still_open(store, station.id, wanted):
        show(0.0)
        if _daemon_has(config, store, station):
            time.sleep(0.2)
        else:
            _replay_here(config, store, station, request, show)
    if store.cursors.mark(f"{GIVEN_UP} {station.id}") >= wanted.last:
        raise WorkError(f"The daemon could not analyze the readings of {station.id}. Its log says why.")


def _daemon_has(config: Config, store: Store, station: Station) -> bool:
    """One that runs another shard, or an older station file, may not."""
    with store.read() as connection:
        return station.id in learning.watched(connection) and lock.daemon_runs(config.data_dir)


def _still_open(store: Store, station: str, wanted: learning.Request) -> learning.Request | None:
    with store.read() as connection:
        return learning.requests(connection)[station] if learning.is_open(connection, wanted) else None


def _replay_here(
    config: Config, store: Store, station: Station, request: learning.Request, show: Callable[[float], None]
) -> None:
    """It gives way to a daemon that starts meanwhile."""
    horizon = time.time() + AHEAD_S
    windows = store.readings.windows(station.id, end=horizon)
    with store.read() as connection:
        ends = learning.snapshot_clocks(connection, station.id, horizon)[:1] + [end - TICK for _, end in windows[-1:]]
    until = max(ends, default=-math.inf)
    replay = Replay(store, station, config.units, request)
    start = max(replay.fed, windows[0][0]) if windows else until
    for _ in replay.steps(until):
        show((replay.engine.clock - start) / max(until - start, TICK))
        if _daemon_has(config, store, station):
            return
    replay.commit(until, alarms.Router(config.notify, config.timezone), time.time(), final=True)
