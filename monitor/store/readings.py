"""Writing readings, and reading them back by station and span."""

from __future__ import annotations

import math
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from monitor.model.readings import Batch, Mask, Reading, Series
from monitor.store import codec, tiers
from monitor.store.catalog import Catalog
from monitor.store.database import Database, get_meta
from monitor.store.records import (
    FOREVER,
    RECORD,
    Records,
    first_of_each,
    from_blobs,
    from_series,
    grouped,
    join,
    milliseconds,
    span,
    to_series,
)

AHEAD_S = 300.0  # a time further than this in the future comes from a wrong clock
_WINDOW_READINGS = 200_000


class Stored(NamedTuple):
    """One tag's readings in the unit in which they were taken. `value * gain + offset` is SI."""

    station: str
    tag: str
    unit: str
    gain: float
    offset: float
    series: Series


class Readings:
    """Spans include their start and exclude their end. Times are kept to the millisecond."""

    def __init__(self, database: Database, catalog: Catalog) -> None:
        self._database, self._catalog = database, catalog
        self._latest = _Latest()
        self._tail = tiers.Tail()

    def with_tail(self, after: int, data: bytes) -> Readings:
        """For reading one station, given its records since a commit. That spares a search through the whole fleet's."""
        known = copy(self)
        known._tail = tiers.Tail(after, data)
        return known

    def write(self, readings: Sequence[Reading]) -> int:
        """Commit readings of declared tags, and say how many were new. Of two at one time, the first is kept."""
        current = self._catalog.current
        records = np.array([(current[r[0], r[1]], round(r[2] * 1000), r[3], r[4]) for r in readings], RECORD)
        records = records.take(np.sort(first_of_each(records["series"], records["time"])))
        if not len(records):
            return 0
        with self._database.transaction() as connection:
            doubtful = self._may_be_stored(connection, records)
            if doubtful.any():
                doubtful[doubtful] = self.are_stored(connection, records[doubtful])
                records = records[~doubtful]
            if len(records):
                row = (tiers.next_commit(connection), *span(records), records.tobytes())
                connection.execute("INSERT INTO journal VALUES (?, ?, ?, ?, ?)", row)
        return len(records)

    def unstored(self, station: str, batch: Batch) -> Records:
        """Those readings of a batch that the store does not hold yet."""
        records = join(from_series(self._catalog.current[station, tag], series) for tag, series in batch.items())
        records = records.take(first_of_each(records["series"], records["time"]))
        if not len(records):
            return records
        with self._database.read() as connection:
            return records[~self.are_stored(connection, records)]

    def insert_history(self, connection: sqlite3.Connection, chunks: Sequence[tiers.Chunk], latest: Records) -> None:
        """Store imported readings, which skip the journal."""
        tiers.insert_chunks(connection, chunks, tiers.next_commit(connection), tiers.WHOLE_COMMIT, imported=True)
        tiers.note_latest(connection, latest)

    def query(
        self, station: str, start: float = -math.inf, end: float = math.inf, tags: Iterable[str] | None = None
    ) -> Batch:
        """A station's readings by tag, in each tag's declared unit. Tags with none are left out."""
        return self._catalog.to_batch(self._fetch(station, tags, start, end))

    def as_taken(
        self, station: str, start: float = -math.inf, end: float = math.inf, tags: Iterable[str] | None = None
    ) -> list[Stored]:
        """The same, but each in the unit in which it was taken."""
        records = self._fetch(station, tags, start, end)
        return as_stored(self._catalog, records)

    def trend(self, station: str, tag: str, start: float, end: float, bins: int = 1000) -> Series:
        """A tag's good readings for drawing: the lowest and highest in each of `bins` equal parts of a finite span.

        It stays quick over months, as chunks that are dense enough are not decoded.
        """
        first, last = milliseconds(start), milliseconds(end) - 1
        width = max(1, (last - first) // bins + 1)
        with self._database.read() as connection:
            self._catalog.refresh(connection)
            series = self._catalog.find(station, [tag])
            parts = [_sketch(connection, one, first, last, width) for one in series]
            parts.append(self._loose(connection, series, first, last))
        records = tiers.within(join(parts), first, last)
        records = records[(records["quality"] == 0) & np.isfinite(records["value"])]
        points = self._catalog.to_batch(records).get(tag, to_series(records))
        chosen = codec.extremes(points.value, ((points.time * 1000 - first) // width).astype(np.int64))
        return Series(*(column[chosen] for column in points))  # type: ignore[arg-type]

    def latest(self, station: str) -> dict[str, Reading]:
        """The newest reading of each of a station's tags, in the declared units."""
        return self.latest_of([station])[station]

    def latest_of(self, stations: Iterable[str]) -> dict[str, dict[str, Reading]]:
        """The same for many stations at once. It is answered from memory."""
        with self._database.read() as connection:
            self._catalog.refresh(connection)
            table = self._latest.table(connection, len(self._catalog.series))
        found: dict[str, dict[str, Reading]] = {}
        for station in stations:
            own = found[station] = {}
            for series, at, value, quality in sorted(table[self._known(station, len(table))].tolist(), key=_time):
                if series:
                    tag, (gain, offset) = self._catalog.series[series].signal.tag, self._catalog.conversion(series)
                    own[tag] = Reading(station, tag, at / 1000, value * gain + offset, quality)
        return found

    def stations(self) -> list[str]:
        """Every station that the store has known, also those since taken out of the station file."""
        with self._database.read() as connection:
            self._catalog.refresh(connection)
        return list(self._catalog.of_station)

    def tags(self, station: str) -> set[str]:
        with self._database.read() as connection:
            self._catalog.refresh(connection)
        return {self._catalog.series[series].signal.tag for series in self._catalog.find(station)}

    def windows(self, station: str, start: float = -math.inf, end: float = math.inf) -> list[tuple[float, float]]:
        """Consecutive spans that cover a station's readings from `start` to `end`, each small enough for memory."""
        first, last = milliseconds(start), milliseconds(end) - 1
        with self._database.read() as connection:
            self._catalog.refresh(connection)
            rows = sorted(self._extents(connection, self._catalog.find(station), first, last))
        if not rows:
            return []
        edges, held = [max(first, rows[0][0])], 0
        for begins, _, count in rows:
            if held >= _WINDOW_READINGS and begins > edges[-1]:
                edges.append(begins)
                held = 0
            held += count
        edges.append(min(last, max(row[1] for row in rows)) + 1)
        return [(edges[n] / 1000, edges[n + 1] / 1000) for n in range(len(edges) - 1)]

    def _extents(
        self, connection: sqlite3.Connection, series: list[int], first: int, last: int
    ) -> Iterator[tuple[int, int, int]]:
        for one in series:
            yield from connection.execute(
                "SELECT first, last, count FROM chunks WHERE series = ? AND last >= ? AND first <= ?",
                (one, first, last),
            )
        loose = self._loose(connection, series, first, last)
        if len(loose):
            yield span(loose)

    def _known(self, station: str, limit: int) -> list[int]:
        return [series for series in self._catalog.find(station) if series < limit]

    def _loose(self, connection: sqlite3.Connection, series: list[int], first: int, last: int) -> Records:
        stations = list({self._catalog.series[one].station_number for one in series})
        return tiers.loose(connection, stations, series, first, last, self._tail)

    def _fetch(self, station: str, tags: Iterable[str] | None, start: float, end: float) -> Records:
        with self._database.read() as connection:
            self._catalog.refresh(connection)
            series = self._catalog.find(station, tags)
            return self._gather(connection, series, milliseconds(start), milliseconds(end) - 1)

    def _gather(self, connection: sqlite3.Connection, series: list[int], first: int, last: int) -> Records:
        parts = [tiers.within(chunk, first, last) for chunk in tiers.packed(connection, series, first, last)]
        return join([*parts, self._loose(connection, series, first, last)])

    def _may_be_stored(self, connection: sqlite3.Connection, records: Records) -> Mask:
        """Nearly every reading is later than all before it, and needs no search."""
        self._catalog.refresh(connection)
        eldest = self._catalog.eldest
        times = self._latest.table(connection, len(eldest) - 1)["time"][: len(eldest)]
        newest = times.copy()  # by the first series of each tag
        np.maximum.at(newest, eldest, times)
        doubtful: Mask = records["time"] <= newest[eldest[records["series"]]]
        return doubtful

    def are_stored(self, connection: sqlite3.Connection, records: Records) -> Mask:
        """Which records have a reading of the same tag and time in the store, in whatever unit."""
        self._catalog.refresh(connection)
        kin = {one: self._catalog.same_tag(one) for one in np.unique(records["series"]).tolist()}
        every = [series for family in kin.values() for series in family]
        first, last, _ = span(records)
        parts = [self._loose(connection, every, first, last)]
        for one, own in grouped(records, records["series"]):
            reach = span(own)[:2]
            parts += (tiers.within(chunk, *reach) for chunk in tiers.packed(connection, kin[one], *reach))
        if not any(map(len, parts)):
            return np.zeros(len(records), bool)
        both = join([*parts, records])
        found = np.ones(len(both), bool)
        found[first_of_each(self._catalog.eldest[both["series"]], both["time"])] = False
        return found[len(both) - len(records) :]


def as_stored(catalog: Catalog, records: Records) -> list[Stored]:
    records = records.take(first_of_each(records["series"], records["time"]))
    found = []
    for series, own in grouped(records, records["series"]):
        station, signal = catalog.series[series].station, catalog.meaning(series)
        found.append(Stored(station, signal.tag, signal.unit, signal.gain, signal.offset, to_series(own)))
    return found


def _time(record: tuple[int, int, float, int]) -> int:
    return record[1]


def _sketch(connection: sqlite3.Connection, series: int, first: int, last: int, width: int) -> Records:
    """A series' chunks: the outline of those whose outline is about as fine as `width`, and the whole of the rest."""
    rows = connection.execute(
        "SELECT outline, CASE WHEN (last - first) * ? > count * ? THEN data END FROM chunks"
        " WHERE series = ? AND last >= ? AND first <= ?",
        (codec.OUTLINE_STRIDE, width, series, first, last),
    ).fetchall()
    points = np.frombuffer(b"".join(outline for outline, data in rows if data is None), codec.OUTLINE)
    outlined = np.zeros(len(points), RECORD)
    outlined["series"], outlined["time"], outlined["value"] = series, points["time"], points["value"]
    return join([outlined, *(codec.decode(series, data) for _, data in rows if data is not None)])


class _Latest:
    """The newest reading of every series, kept up by following the journal, whichever process writes it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seq = 0
        self._table = np.zeros(0, RECORD)

    def table(self, connection: sqlite3.Connection, series: int) -> Records:
        """Indexed by series. A row whose `series` is 0 has had no reading."""
        with self._lock:
            if len(self._table) <= series:
                blank = np.zeros(series + 1 - len(self._table), RECORD)
                blank["time"] = -FOREVER
                self._table = join([self._table, blank]).copy()
            head = get_meta(connection, "head")
            if head > self._seq:
                blobs = [row[0] for row in connection.execute("SELECT data FROM journal WHERE seq > ?", (self._seq,))]
                if len(blobs) < head - self._seq:  # some commits were imports, or have been folded since
                    blobs.insert(0, get_meta(connection, "latest"))
                fresh = tiers.newest(from_blobs(blobs))
                held = self._table["time"][fresh["series"]]
                # What was stamped by a clock that has since been set back is not the newest any more.
                fresh = fresh[(fresh["time"] > held) | (held > milliseconds(time.time() + AHEAD_S))]
                self._table[fresh["series"]] = fresh
                self._seq = head
            return self._table
