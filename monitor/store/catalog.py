"""Series: the numbers under which a station's tags are stored. A tag gets a new one for a new unit or scaling."""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.model.readings import Batch
from monitor.model.station import Signal, Station
from monitor.store.database import Database
from monitor.store.records import Records, first_of_each, grouped, join, to_series

_Identity = tuple[str, str, str, float, float]  # station, tag, unit, and the line of its scaling


class SeriesInfo(NamedTuple):
    station: str
    station_number: int
    signal: Signal  # as it was when the readings were taken


class Catalog:
    """A copy in memory of the `series` table, which only grows. Other processes may add to it."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._lock = threading.Lock()
        self.series: dict[int, SeriesInfo] = {}
        self.of_station: dict[str, list[int]] = {}
        self.eldest = np.zeros(1, np.int64)  # by series: the first of its tag
        self._station_numbers = np.zeros(1, np.int64)  # by series
        self.current: dict[tuple[str, str], int] = {}  # by station and tag: where new readings go
        self._signals: dict[tuple[str, str], Signal] = {}

    def declare(self, stations: Iterable[Station]) -> None:
        """Say in which units these stations' readings are written, and wanted, from now on."""
        signals = {(s.id, signal.tag): signal for s in stations for _, _, signal in s.all_signals()}
        self._signals.update(signals)
        rows = {key: (*key, signal.unit, *signal.scaling.line) for key, signal in signals.items()}
        known = self._known() if rows else {}
        if missing := {key: row for key, row in rows.items() if row not in known}:
            with self._database.transaction() as connection:
                for key, row in missing.items():
                    self._add(connection, row, signals[key])
            known = self._known()
        with self._database.read() as connection:
            self.refresh(connection)
        self.current.update((key, known[row]) for key, row in rows.items())

    def _known(self) -> dict[_Identity, int]:
        with self._database.read() as connection:
            rows = connection.execute(
                "SELECT s.id, name, tag, unit, raw_gain, raw_offset FROM series s"
                " JOIN stations ON stations.id = station"
            )
            return {row[1:]: row[0] for row in rows}

    def _add(self, connection: sqlite3.Connection, identity: _Identity, signal: Signal) -> None:
        """Format 1 did not note a series' scaling, so the first that is declared is taken to have been its own."""
        values = (*identity, signal.gain, signal.offset)
        connection.execute("INSERT OR IGNORE INTO stations (name) VALUES (?)", identity[:1])
        connection.execute(
            "UPDATE series SET raw_gain = ?, raw_offset = ? WHERE raw_gain IS NULL"
            " AND station = (SELECT id FROM stations WHERE name = ?) AND tag = ? AND unit = ?",
            (*identity[3:], *identity[:3]),
        )
        connection.execute(
            "INSERT OR IGNORE INTO series (station, tag, unit, raw_gain, raw_offset, gain, offset)"
            " VALUES ((SELECT id FROM stations WHERE name = ?), ?, ?, ?, ?, ?, ?)",
            values,
        )

    def refresh(self, connection: sqlite3.Connection) -> None:
        """Learn of the series that `connection` can see."""
        with self._lock:
            rows = connection.execute(
                "SELECT s.id, name, station, tag, unit, gain, offset FROM series s"
                " JOIN stations ON stations.id = station WHERE s.id >= ? ORDER BY s.id",
                (len(self._station_numbers),),
            ).fetchall()
            if not rows:
                return
            numbers, eldest = (np.resize(old, rows[-1][0] + 1) for old in (self._station_numbers, self.eldest))
            for series, station, number, *signal in rows:
                self.series[series] = SeriesInfo(station, number, Signal(*signal))
                self.of_station.setdefault(station, []).append(series)
                numbers[series] = number
                eldest[series] = self.same_tag(series)[0]
            self.eldest, self._station_numbers = eldest, numbers

    def find(self, station: str, tags: Iterable[str] | None = None) -> list[int]:
        """The series of a station's tags, in every unit that they have had."""
        found = list(self.of_station.get(station, ()))
        wanted = None if tags is None else set(tags)
        return [series for series in found if wanted is None or self.series[series].signal.tag in wanted]

    def same_tag(self, series: int) -> list[int]:
        station, _, signal = self.series[series]
        return self.find(station, [signal.tag])

    def station_numbers(self, records: Records) -> NDArray[np.int64]:
        return self._station_numbers.take(records["series"])

    def by_station(self, records: Records) -> Iterator[tuple[str, Records]]:
        for _, own in grouped(records, self.station_numbers(records)):
            yield self.series[own["series"][0]].station, own

    def meaning(self, series: int) -> Signal:
        """How a series' values become SI. In one unit the station file has the last word, as it may be corrected."""
        station, _, then = self.series[series]
        now = self._signals.get((station, then.tag), then)
        return now if now.unit == then.unit else then

    def conversion(self, series: int) -> tuple[float, float]:
        """The gain and offset that take a series' values to its tag's declared unit."""
        station, _, then = self.series[series]
        now = self._signals.get((station, then.tag), then)
        if now.unit == then.unit:
            return 1.0, 0.0
        return then.gain / now.gain, (then.offset - now.offset) / now.gain

    def to_batch(self, records: Records) -> Batch:
        """One station's records by tag, in order of time, without repeats, in the declared units."""
        by_tag: dict[str, list[Records]] = {}
        for series, own in grouped(records, records["series"]):
            gain, offset = self.conversion(series)
            if (gain, offset) != (1.0, 0.0):
                own["value"] = own["value"] * gain + offset
            by_tag.setdefault(self.series[series].signal.tag, []).append(own)
        return {tag: to_series(_in_order(join(parts))) for tag, parts in by_tag.items()}


def _in_order(records: Records) -> Records:
    time = records["time"]
    return records if (time[1:] > time[:-1]).all() else records.take(first_of_each(np.zeros(len(time)), time))
