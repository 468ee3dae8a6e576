"""Which results InfluxDB may hold, with which fields, and which are still held back from it.

InfluxDB merges a point into the one it replaces. Only by this record can we tell that a field must be erased there.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from sqlite3 import Connection
from typing import NamedTuple

SCHEMA = """
CREATE TABLE influx_written (
    station TEXT NOT NULL, kind TEXT NOT NULL, pump TEXT NOT NULL, start REAL NOT NULL, shape TEXT NOT NULL,
    PRIMARY KEY (start, station, kind, pump)
);
CREATE TABLE influx_held (
    station TEXT NOT NULL, kind TEXT NOT NULL, pump TEXT NOT NULL, start REAL NOT NULL, until REAL NOT NULL,
    PRIMARY KEY (start, station, kind, pump)
);
"""

_SAME = "station = ? AND kind = ? AND pump = ? AND start = ?"

Shape = dict[str, int]
"""A bit for each field written, by point: "" for the result's own, and "/" and its id for each pump's."""


class Key(NamedTuple):
    station: str
    kind: str  # "run" or "interval"
    pump: str
    start: float


def shape_of(connection: Connection, key: Key) -> Shape:
    row = connection.execute(f"SELECT shape FROM influx_written WHERE {_SAME}", key).fetchone()
    return json.loads(row[0]) if row else {}


def is_known(connection: Connection, key: Key) -> bool:
    """Whether the result has been written or held before."""
    tables = ("influx_written", "influx_held")
    return any(connection.execute(f"SELECT 1 FROM {table} WHERE {_SAME}", key).fetchone() for table in tables)


def first_result(connection: Connection, station: str) -> float:
    """When the station's first quarter hour began; minus infinity if it has none."""
    query = "SELECT min(start) FROM results WHERE kind = 'interval' AND station = ?"
    first: float | None = connection.execute(query, (station,)).fetchone()[0]
    return -math.inf if first is None else first


def forget(connection: Connection) -> None:
    """For a new database, which holds nothing."""
    connection.execute("DELETE FROM influx_written")
    connection.execute("DELETE FROM influx_held")


def note(connection: Connection, shapes: Mapping[Key, Shape]) -> None:
    rows = [(*key, json.dumps(shape, separators=(",", ":"))) for key, shape in shapes.items()]
    connection.executemany("INSERT OR REPLACE INTO influx_written VALUES (?, ?, ?, ?, ?)", rows)


def hold(connection: Connection, until: Mapping[Key, float]) -> None:
    rows = [(*key, time) for key, time in until.items()]
    connection.executemany("INSERT OR REPLACE INTO influx_held VALUES (?, ?, ?, ?, ?)", rows)


def owe(connection: Connection, keys: Iterable[Key]) -> list[Key]:
    """Make these ripe at once, but for those that are held already. Returns the ones added."""
    query = "INSERT OR IGNORE INTO influx_held VALUES (?, ?, ?, ?, 0)"
    return [key for key in keys if connection.execute(query, key).rowcount]


def ripe(connection: Connection, now: float, limit: int) -> list[Key]:
    query = "SELECT station, kind, pump, start FROM influx_held WHERE start <= ?1 AND until <= ?1 LIMIT ?2"
    return [Key(*row) for row in connection.execute(query, (now, limit))]


def release(connection: Connection, keys: list[Key]) -> None:
    connection.executemany(f"DELETE FROM influx_held WHERE {_SAME}", keys)


def prune(connection: Connection, before: float) -> None:
    connection.execute("DELETE FROM influx_written WHERE start < ?", (before,))
