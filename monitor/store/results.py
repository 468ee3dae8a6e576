"""Runs, intervals and each station's latest status. Every change takes a new number, by which outputs follow them."""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from monitor.model.results import Interval, Run, Status, Update
from monitor.store import result_codec
from monitor.store.database import Database, scalar


class Identity(NamedTuple):
    kind: str
    start: float
    pump: str  # "" for none


Row = tuple[Identity, bytes | None]  # None withdraws it

# In place, as moving a row at each of its refinements would leave the table's pages a third empty.
_SAVE = """
    INSERT INTO results VALUES (NULL, (SELECT coalesce(max(change), 0) + 1 FROM results), ?, ?, ?, ?, ?)
    ON CONFLICT (kind, station, start, pump) DO UPDATE SET change = excluded.change, data = excluded.data
    WHERE data IS NOT excluded.data
"""


class Withdrawn(NamedTuple):
    """A result that a later analysis no longer finds."""

    station: str
    kind: Literal["run", "interval"]
    start: float
    pump: str | None


@dataclass(slots=True)
class Changes:
    """Results changed since some point, each with its station and as it is now. Its length is their number."""

    last: int  # the number of the last change; keep it with `cursors.set_mark` once they are delivered
    runs: list[tuple[str, Run]] = field(default_factory=list)
    intervals: list[tuple[str, Interval]] = field(default_factory=list)
    statuses: list[tuple[str, Status]] = field(default_factory=list)
    withdrawn: list[Withdrawn] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.runs) + len(self.intervals) + len(self.statuses) + len(self.withdrawn)


def to_rows(update: Update) -> list[Row]:
    """An update ready to save. This is the slow part, and needs no transaction."""
    rows = {Identity("run", run.start, run.pump or ""): result_codec.encode(run) for run in update.runs}
    rows |= {Identity("interval", each.start, ""): result_codec.encode(each) for each in update.intervals}
    if update.status:
        rows[Identity("status", 0.0, "")] = result_codec.encode(update.status)
    return list(rows.items())


def save_rows(connection: sqlite3.Connection, station: str, rows: Sequence[Row]) -> None:
    """Insert or replace by identity. What has not changed keeps its number, and is not sent again."""
    connection.executemany(_SAVE, [(station, *identity, data) for identity, data in rows])


def withdraw(
    connection: sqlite3.Connection,
    station: str,
    since: float,
    keep: Container[Identity],
    outlived: Callable[[float], bool] = lambda start: False,
) -> None:
    """Withdraw the runs and intervals from `since` on, but for those to keep and those that outlived their readings."""
    found = connection.execute(
        "SELECT kind, start, pump FROM results"
        " WHERE kind IN ('run', 'interval') AND station = ? AND start >= ? AND data IS NOT NULL",
        (station, since),
    ).fetchall()
    gone = [one for one in map(Identity._make, found) if one not in keep and not outlived(one.start)]
    save_rows(connection, station, [(one, None) for one in gone])


class Results:
    """Spans select by start, including their own start and excluding their end. Lists are in order of time."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def save(self, station: str, update: Update) -> None:
        """Store an update's runs, intervals and status. Its events are `monitor.store.alarms.record`'s."""
        rows = to_rows(update)
        with self._database.transaction() as connection:
            save_rows(connection, station, rows)

    def runs(self, station: str, start: float = -math.inf, end: float = math.inf, pump: str | None = None) -> list[Run]:
        return [result_codec.decode_run(data) for data in self._select("run", station, start, end, pump)]

    def intervals(self, station: str, start: float = -math.inf, end: float = math.inf) -> list[Interval]:
        return [result_codec.decode_interval(data) for data in self._select("interval", station, start, end)]

    def status(self, station: str) -> Status | None:
        found = self._select("status", station, -math.inf, math.inf)
        return result_codec.decode_status(found[0]) if found else None

    def statuses(self) -> dict[str, Status]:
        """Every station's latest status."""
        with self._database.read() as connection:
            rows = connection.execute("SELECT station, data FROM results WHERE kind = 'status'").fetchall()
        return {station: result_codec.decode_status(data) for station, data in rows}

    def changes(self, after: int, limit: int = 2000) -> Changes:
        with self._database.read() as connection:
            rows = connection.execute(
                "SELECT change, station, kind, start, pump, data FROM results WHERE change > ? ORDER BY change LIMIT ?",
                (after, limit),
            ).fetchall()
        changes = Changes(rows[-1][0] if rows else after)
        for _, station, kind, start, pump, data in rows:
            if data is None:
                changes.withdrawn.append(Withdrawn(station, kind, start, pump or None))
            elif kind == "run":
                changes.runs.append((station, result_codec.decode_run(data)))
            elif kind == "interval":
                changes.intervals.append((station, result_codec.decode_interval(data)))
            else:
                changes.statuses.append((station, result_codec.decode_status(data)))
        return changes

    def earliest_changed(self, after: int) -> tuple[dict[str, float], int]:
        """Each station's earliest quarter hour changed since some point, and the number of the last such change."""
        with self._database.read() as connection:
            rows = connection.execute(
                "SELECT station, min(start), max(change) FROM results WHERE change > ? AND +kind = 'interval'"
                " GROUP BY +station",  # the signs keep SQLite to the index of changes
                (after,),
            ).fetchall()
        return {station: start for station, start, _ in rows}, max((row[2] for row in rows), default=after)

    def extent(self, station: str) -> tuple[float, float] | None:
        """The starts of a station's first and last quarter hours."""
        query = "SELECT start FROM results WHERE kind = 'interval' AND station = ? AND data IS NOT NULL ORDER BY start"
        with self._database.read() as connection:
            first, last = (scalar(connection, f"{query} {order} LIMIT 1", station) for order in ("ASC", "DESC"))
        return None if first is None else (first, last)

    def backlog(self, after: int) -> int:
        """How many changes follow the one numbered `after`."""
        with self._database.read() as connection:
            return int(scalar(connection, "SELECT count(*) FROM results WHERE change > ?", after))

    def _select(self, kind: str, station: str, start: float, end: float, pump: str | None = None) -> list[bytes]:
        with self._database.read() as connection:
            rows = connection.execute(
                "SELECT data FROM results WHERE kind = ? AND station = ? AND start >= ? AND start < ?"
                " AND pump = coalesce(?, pump) AND data IS NOT NULL ORDER BY start, pump",
                (kind, station, start, end, pump),
            ).fetchall()
        return [data for (data,) in rows]
