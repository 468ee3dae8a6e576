"""Each station's days in brief, kept in a file beside the store.

NAPOT looks back a year, which is 35,000 quarter hours for each station: too many to read for every report, or for
the console's long trends. The file is only a cache. A day is worked out again when its results change, and the file
may be deleted at any time.
"""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from itertools import groupby
from pathlib import Path

from monitor.analyzers.results.summary import days
from monitor.model.errors import WorkError
from monitor.model.results import Interval
from monitor.reports.periodic.period import DAY, midnight
from monitor.store import Store, result_codec

FILE_NAME = "report-days.db"

_FORMAT = 3
_DAYS_A_STEP = 7  # between two looks at the time
_SCHEMA = """
PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS source (identity TEXT NOT NULL, change INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS days (
    station TEXT NOT NULL, day INTEGER NOT NULL, known_s REAL, run_time_s REAL, total BLOB,
    PRIMARY KEY (station, day)
) WITHOUT ROWID;
"""
# The plus keeps SQLite on the order of changes; by the index on kind it would read every interval.
_CHANGED = (
    "SELECT station, min(start), max(start) FROM results WHERE change > ? AND +kind = 'interval' GROUP BY +station"
)
# The columns are named, as the file of an earlier release has one more.
_INSERT = "INSERT INTO days (station, day, known_s, run_time_s, total) VALUES (?, ?, ?, ?, ?)"
_Row = tuple[int, float | None, float | None, bytes | None]


@dataclass(frozen=True, slots=True)
class Day:
    date: date
    known_s: float  # for which the pumps' states are known
    run_time_s: float  # of all pumps together
    _total: bytes

    def total(self) -> Interval:
        return result_codec.decode_interval(self._total)


class DayBook:
    def __init__(self, connection: sqlite3.Connection, store: Store, zone: tzinfo) -> None:
        self._connection, self._store, self._zone = connection, store, zone

    def between(self, station: str, first: date, after: date) -> list[Day]:
        """The days that have results, in order."""
        wanted = range(first.toordinal(), after.toordinal())
        query = "SELECT day, known_s, run_time_s, total FROM days WHERE station = ? AND day >= ? AND day < ?"
        with self._connection:
            self._connection.execute("BEGIN IMMEDIATE")  # or another report might pass a change that this one missed
            rows = self._connection.execute(query, (station, wanted.start, wanted.stop)).fetchall()
            missing = sorted(set(wanted) - {row[0] for row in rows})
            fresh = [row for stretch in _stretches(missing) for row in self._work_out(station, stretch)]
            self._connection.executemany(_INSERT, [(station, *row) for row in fresh])
        return [Day(date.fromordinal(row[0]), *row[1:]) for row in sorted(rows + fresh) if row[3]]

    def latest_totals(self, station: str, first: date, after: date, budget_s: float) -> tuple[list[Interval], bool]:
        """Totals from the last day backwards, for about that much processor time, and whether that is all of them.

        What it has worked out is kept, so the next call gets further.
        """
        if (extent := self._store.results.extent(station)) is None:
            return [], True
        wanted = range(
            max(first.toordinal(), self._day_of(extent[0])), min(after.toordinal(), self._day_of(extent[1]) + 1)
        )
        kept = {day for (day,) in self._connection.execute("SELECT day FROM days WHERE station = ?", (station,))}
        missing, deadline = [day for day in wanted if day not in kept], time.thread_time() + budget_s
        while missing:
            step, missing = missing[-_DAYS_A_STEP:], missing[:-_DAYS_A_STEP]
            self.between(station, date.fromordinal(step[0]), date.fromordinal(step[-1] + 1))
            if time.thread_time() > deadline:
                break
        known_from, known_until = map(date.fromordinal, (missing[-1] + 1 if missing else wanted.start, wanted.stop))
        return [day.total() for day in self.between(station, known_from, known_until)], not missing

    def _work_out(self, station: str, stretch: Sequence[int]) -> Iterator[_Row]:
        first, last = date.fromordinal(stretch[0]), date.fromordinal(stretch[-1])
        found = self._store.results.intervals(station, midnight(first, self._zone), midnight(last + DAY, self._zone))
        by_day: dict[int, list[Interval]] = {day: [] for day in stretch}
        for interval in found:
            by_day.get(self._day_of(interval.start), []).append(interval)
        for day, intervals in by_day.items():
            if not intervals:
                yield day, None, None, None
                continue
            (total,) = days(intervals, self._zone)
            run_time = sum(pump.run_time_s for pump in total.pumps)
            yield day, total.coverage * total.duration_s, run_time, result_codec.encode(total)

    def _day_of(self, seconds: float) -> int:
        return datetime.fromtimestamp(seconds, self._zone).toordinal()

    def forget_changed_days(self) -> None:
        identity = f"{_FORMAT} {self._store.instance} {self._zone}"
        with self._connection as book:
            book.execute("BEGIN IMMEDIATE")
            with self._store.read() as store:
                latest = store.execute("SELECT coalesce(max(change), 0) FROM results").fetchone()[0]
                seen = book.execute("SELECT change FROM source WHERE identity = ?", (identity,)).fetchone()
                if seen is None or seen[0] > latest:  # another store, zone or format, or a backup put back
                    book.execute("DELETE FROM days")
                else:
                    spans = [(one, *map(self._day_of, span)) for one, *span in store.execute(_CHANGED, seen)]
                    book.executemany("DELETE FROM days WHERE station = ? AND day BETWEEN ? AND ?", spans)
            book.execute("DELETE FROM source")
            book.execute("INSERT INTO source VALUES (?, ?)", (identity, latest))


def _stretches(ordinals: Sequence[int]) -> Iterator[list[int]]:
    """Days that follow each other, a month at most, so that few quarter hours are in memory at once."""
    for _, group in groupby(enumerate(ordinals), key=lambda pair: (pair[1] - pair[0], pair[1] // 32)):
        yield [ordinal for _, ordinal in group]


@contextmanager
def open_day_book(store: Store, data_dir: Path, zone: tzinfo) -> Iterator[DayBook]:
    """Up to date with the store. If the file is damaged, or cannot be written, the days are worked out without it."""
    try:
        connection, book = _open(data_dir / FILE_NAME, store, zone)
    except sqlite3.Error as error:
        if error.sqlite_errorcode in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
            with suppress(OSError):
                (data_dir / FILE_NAME).unlink()  # the next use begins a new one
        connection, book = _open("", store, zone)  # SQLite's own temporary file
    try:
        yield book
    except sqlite3.Error as error:
        raise WorkError(
            f"The cache {data_dir / FILE_NAME} cannot be used: {error}. Make room on its disk, or delete it."
        ) from None
    finally:
        connection.close()


def _open(path: Path | str, store: Store, zone: tzinfo) -> tuple[sqlite3.Connection, DayBook]:
    connection = sqlite3.connect(path, timeout=60, isolation_level=None)
    try:
        connection.executescript(_SCHEMA)
        book = DayBook(connection, store, zone)
        book.forget_changed_days()
    except sqlite3.Error:
        connection.close()
        raise
    return connection, book
