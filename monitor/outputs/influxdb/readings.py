"""Readings into line protocol. This is nearly all of the volume, so it works on arrays until the last step."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from monitor.model.readings import Quality
from monitor.model.roles import Role, role_of
from monitor.model.station import Station
from monitor.outputs.influxdb.protocol import series
from monitor.store.catalog import Catalog
from monitor.store.records import Records

_COLUMN = np.dtype([("point", np.intp), ("field", np.intp), ("state", bool), ("gain", float), ("offset", float)])


class ReadingLines:
    """One line holds all that a station, or one of its pumps, read at one moment."""

    def __init__(self, stations: Iterable[Station], catalog: Catalog) -> None:
        self._catalog = catalog
        points: dict[str, int] = {}
        self._uses: dict[tuple[str, str], list[tuple[int, Role]]] = {}  # one gauge may serve several pumps
        self._signals = {}
        self._fields: dict[str, int] = {}
        for station in stations:
            for pump, name, signal in station.all_signals():
                role = role_of(name, signal.counts)
                self._fields.setdefault(role.field, len(self._fields))
                beginning = series("pump" if pump else "station", station=station.id, pump=pump.id if pump else None)
                point = points.setdefault(beginning, len(points))
                self._uses.setdefault((station.id, signal.tag), []).append((point, role))
                self._signals[station.id, signal.tag] = signal
        self._beginnings = list(points)
        self._names = [f"{field}=" for field in self._fields]
        self._columns = np.zeros((0, 0), _COLUMN)  # by use and stored series; point -1 where there is none

    def lines(self, records: Records) -> list[str]:
        """Good readings of the tags that the station file names."""
        records = records[records["quality"] == Quality.GOOD]
        if not len(records) or not self._uses:
            return []
        if records["series"].max() >= self._columns.shape[1]:
            self._map_series()
        columns = self._columns[:, records["series"]]
        with np.errstate(all="ignore"):
            values = records["value"] * columns["gain"] + columns["offset"]
        use, record = np.nonzero((columns["point"] >= 0) & np.isfinite(values))
        order = np.lexsort((records["time"][record], columns["point"][use, record]))
        use, record = use[order], record[order]
        point, field, time = columns["point"][use, record], columns["field"][use, record], records["time"][record]
        values = np.where(columns["state"][use, record], values[use, record] != 0, values[use, record])

        starts = np.flatnonzero(np.r_[True, (point[1:] != point[:-1]) | (time[1:] != time[:-1])][: len(point)])
        cells = [f"{self._names[f]}{value:.10g}" for f, value in zip(field.tolist(), values.tolist(), strict=True)]
        spans = pairwise([*starts.tolist(), len(cells)])
        return [
            f"{self._beginnings[p]} {','.join(cells[first:end])} {ms}"
            for p, ms, (first, end) in zip(point[starts].tolist(), time[starts].tolist(), spans, strict=True)
        ]

    def _map_series(self) -> None:
        stored = dict(self._catalog.series)
        self._columns = np.zeros((max(map(len, self._uses.values())), max(stored) + 1), _COLUMN)
        self._columns["point"] = -1
        for number, (station, _, taken) in stored.items():
            present = self._signals.get((station, taken.tag), taken)
            # In the same unit, the station file has the last word: a corrected elevation or rated speed changes SI.
            signal = present if present.unit == taken.unit else taken
            for use, (point, role) in enumerate(self._uses.get((station, taken.tag), ())):
                self._columns[use, number] = (
                    point,
                    self._fields[role.field],
                    role.holds == "state",
                    signal.gain / role.field_size,
                    signal.offset / role.field_size,
                )
