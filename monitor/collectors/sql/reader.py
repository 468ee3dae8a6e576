"""Reading any span of time in queries of a bearable size."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from monitor.collectors.base import Setup
from monitor.collectors.historian import LOOK_BACK_S
from monitor.collectors.sql.database import Database, DatabaseError
from monitor.collectors.sql.ignition import Ignition
from monitor.collectors.sql.ledger import SLICE_MS
from monitor.collectors.sql.query import OwnQuery
from monitor.collectors.sql.rows import Found, Layout, Row, valuer
from monitor.config.sql import SqlConnection

ROWS_A_QUERY = 20_000
_FIRST_SLICES = 6
_GROWTH = 4  # from one query's span to the next
_MOST_ROWS_MS = 5 * 10**9  # a span is never so long that a row a second of each signal would make five million
_DAY_MS = 86_400_000
_MOST_ROWS_LOOKED_THROUGH = 500_000


class Stride:
    """How much time the next query covers, going by what the last one gave."""

    def __init__(self, signals: int, length: int = _FIRST_SLICES * SLICE_MS) -> None:
        self._longest = max(1, min(4 * _DAY_MS, _MOST_ROWS_MS // max(signals, 1)) // SLICE_MS)
        self._slices = min(length // SLICE_MS, self._longest)

    @property
    def length(self) -> int:
        return self._slices * SLICE_MS

    def gave(self, rows: int, length: int) -> None:
        fitting = ROWS_A_QUERY * length // SLICE_MS // rows if rows else self._longest
        self._slices = max(1, min(fitting, self._longest, max(self._slices, _GROWTH * length // SLICE_MS)))

    def failed(self) -> None:
        """It may have been too much for the deadline."""
        self._slices = max(1, self._slices // _GROWTH)


class Reader:
    def __init__(self, setup: Setup[SqlConnection]) -> None:
        settings, zone = setup.connection, setup.connection.timezone or setup.zone
        self.database = Database(settings, zone)
        self.layout: Layout = (
            OwnQuery(self.database, setup, settings.query, zone)
            if settings.query
            else Ignition(self.database, setup.bindings, settings.good_quality)
        )
        self.value_of = valuer(setup.bindings, self.layout)

    def read(self, start: int, end: int, signals: Collection[int], stride: Stride) -> Found:
        try:
            found = self.layout.read(start, end, signals)
        except DatabaseError:
            stride.failed()
            raise
        stride.gave(found.scanned, end - start)
        return found

    def count(self, start: int, end: int, stride: Stride) -> int | None:
        try:
            return self.layout.count(start, end)
        except DatabaseError:
            stride.failed()
            raise

    def last_before(self, moment: int, signals: Collection[int]) -> Iterator[list[Row]]:
        """Each signal's last row, as each query going back finds some. A historian stores only changes."""
        missing, end, scanned = set(signals).difference(self.layout.refresh()), moment, 0
        length = Stride(len(missing)).length
        while missing and end > moment - 1000 * LOOK_BACK_S and scanned < _MOST_ROWS_LOOKED_THROUGH:
            stride = Stride(len(missing), length)
            found = self.read(end - length, end, missing, stride)
            last = {found.rows[row][0]: found.rows[row] for row in np.argsort(found.time).tolist()}
            missing.difference_update(last)
            end, scanned, length = end - length, scanned + found.scanned, stride.length
            yield list(last.values())
