"""Series: the numbers under which a station's tags are stored. A tag gets a new one when its unit changes."""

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
        self.with_other_units: set[int] = set()  # series whose tag has more than one
        self._station_numbers = np.zeros(1, np.int64)  # by series
        self.current: dict[tuple[str, str], int] = {}  # by station and tag: where new readings go
        self._signals: dict[tuple[str, str], Signal] = {}

    def declare(self, stations: Iterable[Station]) -> None:
        """Say in which units these stations' readings are written, and wanted, from now on."""
        signals = {(s.id, signal.tag): signal for s in stations for _, _, signal in s.all_signals()}
        self._signals.update(signals)
        with self._database.read() as connection:
            self.refresh(connection)
        missing = {key: signal for key, signal in signals.items() if not self._adopt(key, signal)}
        if not missing:
            return
        with self._database.transaction() as connection:
            connection.executemany("INSERT OR IGNORE INTO stations (name) VALUES (?)", [key[:1] for key in missing])
            connection.executemany(
                "INSERT OR IGNORE INTO series SELECT NULL, id, ?, ?, ?, ? FROM stations WHERE name = ?",
                [(s.tag, s.unit, s.gain, s.offset, station) for (station, _), s in missing.items()],
            )
        with self._database.read() as connection:
            self.refresh(connection)
        for key, signal in missing.items():
            self._adopt(key, signal)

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
            numbers = np.resize(self._station_numbers, rows[-1][0] + 1)
            for series, station, number, *signal in rows:
                self.series[series] = SeriesInfo(station, number, Signal(*signal))
                self.of_station.setdefault(station, []).append(series)
                numbers[series] = number
                if len(family := self.same_tag(series)) > 1:
                    self.with_other_units.update(family)
            self._station_numbers = numbers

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

    def _adopt(self, key: tuple[str, str], signal: Signal) -> bool:
        for series in self.find(key[0], [signal.tag]):
            if self.series[series].signal.unit == signal.unit:
                self.current[key] = series
                return True
        return False


def _in_order(records: Records) -> Records:
    time = records["time"]
    return records if (time[1:] > time[:-1]).all() else records.take(first_of_each(np.zeros(len(time)), time))
