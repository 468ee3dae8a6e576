"""The rows that a layout finds. Few of them are new, so a value is converted only when it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from monitor.collectors.raw import Value, converter
from monitor.config import Binding
from monitor.model.readings import Indices, Quality

UNTIMED = object()
"""In place of a row's quality, where it is not known when the row was measured."""

Row = tuple[int, int, Any, Any]
"""A signal's number, milliseconds since 1970, the raw value, and the database's own quality."""


class Found:
    """`scanned` counts the rows that the database sent, also those of other tags."""

    def __init__(self, rows: list[Row], scanned: int) -> None:
        self.rows, self.scanned = rows, scanned
        self.signal: Indices = np.fromiter((row[0] for row in rows), np.intp, len(rows))
        self.time = np.fromiter((row[1] for row in rows), np.int64, len(rows))


class Layout(Protocol):
    """Where readings lie in the database. Signals are numbered in the order of their bindings."""

    def read(self, start: int, end: int, signals: Collection[int]) -> Found:
        """These signals' rows from `start` up to `end`, in milliseconds. Raises DatabaseError."""

    def count(self, start: int, end: int) -> int | None:
        """How many rows `read` would give of all the signals, if the database can say without sending them."""

    def refresh(self) -> dict[int, str]:
        """Learn of new tags and tables. Returns why each signal that cannot be read cannot."""

    def is_good(self, flag: Any) -> bool: ...

    def names(self) -> Iterator[str]:
        """What could be given as a signal's `source`."""


def unpacked(cell: bytes) -> int | str:
    """MySQL's BIT, or text in a binary column."""
    return cell[0] if cell in (b"\0", b"\1") else cell.decode(errors="replace")


def valuer(bindings: Sequence[Binding], layout: Layout) -> Callable[[Row], Value]:
    readers = [converter(binding.point.scaling()).read for binding in bindings]

    def value_of(row: Row) -> Value:
        signal, _, raw, flag = row
        value, quality = readers[signal](unpacked(raw) if isinstance(raw, bytes) else raw)
        if flag is UNTIMED:
            return value, Quality.UNTIMED
        return value, quality if flag is None or layout.is_good(flag) else Quality.BAD

    return value_of
