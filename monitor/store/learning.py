"""What lets an analysis go on or start over: engines' snapshots, baselines, requests for a replay, and resets."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from sqlite3 import Connection
from typing import NamedTuple

from monitor.store.database import get_meta, scalar, set_meta

SNAPSHOT_EVERY_S = 3600.0  # one holds up to two days of slices, and an hour is soon read again after a kill
_RUNGS = 5  # each four times as far apart as the one before, so the last are 11 days apart


class Request(NamedTuple):
    """All that is asked for one station, taken together."""

    last: int  # the number of the latest request
    since: float  # results from this time on are to be found afresh
    live_since: float  # the same, of the requests that live readings have made; inf if all are for history


class Reset(NamedTuple):
    time: float
    pump: str


class BaselineKey(NamedTuple):
    owner: str  # a pump's id, or "" for the station
    since: float  # the reset that began this life of the pump; -inf for its first
    name: str


class Baseline(NamedTuple):
    learned: float  # when it was last refined, on the station's clock
    readings: list[float]


def worth_keeping(clocks: Iterable[float], now: float) -> set[float]:
    """A ladder of snapshots, sparser with age, so that a replay need not start much before the data that it is for.

    The newest stays, and on each rung the first of the present period and of the one before. So do any from after
    `now`, since it may be the present clock that is wrong.
    """
    ordered = sorted(clocks)
    past = [clock for clock in ordered if clock <= now]
    kept = {*past[-1:], *ordered[len(past) :][:_RUNGS]}
    for rung in range(_RUNGS):
        firsts = {clock // (SNAPSHOT_EVERY_S * 4**rung): clock for clock in reversed(past)}
        kept.update(list(firsts.values())[:2])
    return kept


def save_snapshot(connection: Connection, station: str, clock: float, data: bytes) -> None:
    connection.execute("INSERT OR REPLACE INTO snapshots VALUES (NULL, ?, ?, ?)", (station, clock, data))
    clocks = snapshot_clocks(connection, station)
    spare = [(station, one) for one in set(clocks) - worth_keeping(clocks, clock)]
    connection.executemany("DELETE FROM snapshots WHERE station = ? AND clock = ?", spare)


def snapshot_clocks(connection: Connection, station: str, before: float = math.inf) -> list[float]:
    """Newest first."""
    query = "SELECT clock FROM snapshots WHERE station = ? AND clock < ? ORDER BY clock DESC"
    return [clock for (clock,) in connection.execute(query, (station, before))]


def snapshot(connection: Connection, station: str, clock: float) -> bytes:
    return bytes(scalar(connection, "SELECT data FROM snapshots WHERE station = ? AND clock = ?", station, clock))


def drop_snapshots(connection: Connection, station: str, since: float, until: float) -> None:
    connection.execute("DELETE FROM snapshots WHERE station = ? AND clock BETWEEN ? AND ?", (station, since, until))


def baselines(connection: Connection, station: str) -> dict[BaselineKey, Baseline]:
    rows = connection.execute(
        "SELECT owner, since, name, learned, readings FROM baselines WHERE station = ?", (station,)
    )
    return {BaselineKey(*key): Baseline(learned, json.loads(readings)) for *key, learned, readings in rows}


def save_baselines(connection: Connection, station: str, changed: Mapping[BaselineKey, Baseline]) -> None:
    rows = [(station, *key, learned, json.dumps(readings)) for key, (learned, readings) in changed.items()]
    connection.executemany("INSERT OR REPLACE INTO baselines VALUES (?, ?, ?, ?, ?, ?)", rows)


def request_replay(connection: Connection, station: str, since: float, page: bool) -> None:
    connection.execute("INSERT INTO replays VALUES (NULL, ?, ?, ?)", (station, since, page))


def requests(connection: Connection) -> dict[str, Request]:
    rows = connection.execute(
        "SELECT station, max(id), min(since), min(CASE WHEN page THEN since ELSE ? END) FROM replays GROUP BY station",
        (math.inf,),
    )
    return {station: Request(*request) for station, *request in rows}


def is_requested(connection: Connection, station: str) -> bool:
    return scalar(connection, "SELECT 1 FROM replays WHERE station = ?", station) is not None


def is_open(connection: Connection, request: Request) -> bool:
    return scalar(connection, "SELECT 1 FROM replays WHERE id = ?", request.last) is not None


def close_request(connection: Connection, station: str, request: Request) -> None:
    connection.execute("DELETE FROM replays WHERE station = ? AND id <= ?", (station, request.last))


def set_watched(connection: Connection, stations: Iterable[str]) -> None:
    """Note the stations whose requests the daemon sees to."""
    set_meta(connection, "watched", json.dumps(list(stations)))


def watched(connection: Connection) -> list[str]:
    return list(json.loads(get_meta(connection, "watched") or "[]"))


def add_reset(connection: Connection, station: str, reset: Reset) -> None:
    """Every analysis that passes this time, now or in a later replay, forgets what it had learned of the pump."""
    connection.execute("INSERT OR IGNORE INTO resets VALUES (?, ?, ?)", (station, *reset))
    request_replay(connection, station, reset.time, page=False)


def drop_reset(connection: Connection, station: str, reset: Reset) -> None:
    connection.execute("DELETE FROM resets WHERE station = ? AND time = ? AND pump = ?", (station, *reset))
    request_replay(connection, station, reset.time, page=False)


def resets(connection: Connection, station: str) -> list[Reset]:
    rows = connection.execute("SELECT time, pump FROM resets WHERE station = ? ORDER BY time", (station,))
    return [Reset(*row) for row in rows]
