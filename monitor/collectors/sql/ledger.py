"""Counts of the rows already stored, so that reading a span again troubles the store only with late rows."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.collectors.base import Archive
from monitor.collectors.sql.rows import Found
from monitor.model.readings import Indices, Mask

SLICE_MS = 10_000
"""Rows are counted for each station and slice of time. Every span that is read begins and ends between two slices."""

_SLICES_A_PAGE = 180

Counts = NDArray[np.uint16]  # by slice and station; one that overflows never matches


def sliced(seconds: float) -> int:
    """The start of the slice that a time falls in, in milliseconds."""
    return int(seconds * 1000 // SLICE_MS) * SLICE_MS


class Ledger:
    """A count that is too low, as after a kill, only has the store look at some rows twice."""

    def __init__(self, archive: Archive, stations: Sequence[str], station_of: Indices) -> None:
        self._archive, self._stations, self._station_of = archive, list(stations), station_of
        self._pages: dict[int, Counts] = {}
        self._unsaved: set[int] = set()
        self._floor = 0
        self._newest = np.zeros(len(station_of), np.int64)  # by signal: no later row has been counted
        for number in archive.recall("ledger") or ():
            self._load(number)

    def unseen(self, found: Found, start: int, end: int) -> Mask:
        """The rows that are new, and any that they cannot be told from."""
        cell = self._cells(found, start)
        known = self._known(start, end)
        more = np.bincount(cell, minlength=known.size) - known.ravel()
        is_later = found.time > self._newest[found.signal]
        has_late_rows = more != np.bincount(cell[is_later], minlength=known.size)
        unseen: Mask = is_later | has_late_rows[cell]
        return unseen

    def total(self, start: int, end: int) -> int:
        return int(self._known(start, end).sum())

    def note(self, found: Found, start: int, end: int, stations: Indices | slice = slice(None)) -> None:
        """All of these stations' rows in the span are stored, or are owed as part of a gap."""
        shape = (end - start) // SLICE_MS, len(self._stations)
        counts = np.bincount(self._cells(found, start), minlength=shape[0] * shape[1]).reshape(shape)
        np.maximum.at(self._newest, found.signal, found.time)
        for number, within, here in self._overlaps(start, end):
            if number >= self._floor:
                page = self._page(number)
                if (page[within, stations] != counts[here, stations]).any():
                    page[within, stations] = counts[here, stations]
                    self._unsaved.add(number)

    def forget(self, before: int) -> None:
        self._floor = before // SLICE_MS // _SLICES_A_PAGE
        for number in [number for number in self._pages if number < self._floor]:
            self._archive.keep(f"ledger {number}", None)
            del self._pages[number]

    def save(self) -> None:
        self._archive.keep("ledger", sorted(self._pages))
        for number in self._unsaved.intersection(self._pages):
            counts = base64.b64encode(zlib.compress(self._pages[number].astype("<u2").tobytes(), 1)).decode()
            page = {"stations": self._stations, "counts": counts, "newest": int(self._newest.max())}
            self._archive.keep(f"ledger {number}", page)
        self._unsaved.clear()

    def _known(self, start: int, end: int) -> Counts:
        known = np.zeros(((end - start) // SLICE_MS, len(self._stations)), np.uint16)
        for number, within, here in self._overlaps(start, end):
            if number in self._pages:
                known[here] = self._pages[number][within]
        return known

    def _load(self, number: int) -> None:
        if kept := self._archive.recall(f"ledger {number}"):
            counts = np.frombuffer(zlib.decompress(base64.b64decode(kept["counts"])), "<u2").reshape(_SLICES_A_PAGE, -1)
            _, ours, theirs = np.intersect1d(self._stations, kept["stations"], return_indices=True)
            self._page(number)[:, ours] = counts[:, theirs]
            np.maximum(self._newest, kept["newest"], out=self._newest)

    def _page(self, number: int) -> Counts:
        if number not in self._pages:
            self._pages[number] = np.zeros((_SLICES_A_PAGE, len(self._stations)), np.uint16)
        return self._pages[number]

    def _cells(self, found: Found, start: int) -> Indices:
        return (found.time - start) // SLICE_MS * len(self._stations) + self._station_of[found.signal]

    def _overlaps(self, start: int, end: int) -> Iterator[tuple[int, slice, slice]]:
        """Each page that a span touches, with the slices that they share as counted in the page and in the span."""
        first, last = start // SLICE_MS, end // SLICE_MS
        for number in range(first // _SLICES_A_PAGE, (last - 1) // _SLICES_A_PAGE + 1):
            origin = number * _SLICES_A_PAGE
            low, high = max(first, origin), min(last, origin + _SLICES_A_PAGE)
            yield number, slice(low - origin, high - origin), slice(low - first, high - first)
