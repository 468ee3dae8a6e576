"""Putting any number of readings in order of time, in bounded memory.

Readings are gathered, sorted and written out as runs. Reading back merges the runs, one window of time after another.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np

from monitor.collectors.files.pieces import joined, select
from monitor.model.readings import Batch, Floats, Quality, Series

_RECORD = np.dtype([("time", "f8"), ("value", "f8"), ("quality", "u1")])
_BUFFER_BYTES = 24_000_000
_PIECE_BYTES = 500  # what three arrays cost however short they are
_BLOCK = 1024  # readings between the times that a run's index keeps
_BLOCKS_IN_BATCH = 256


class _Run(NamedTuple):
    offset: int
    length: int
    marks: Floats  # the first time in each block
    last: float


class Spool:
    def __init__(self, file: IO[bytes]):
        self.conflicts: dict[tuple[str, str], int] = defaultdict(int)  # by station and tag: times given two values
        self._file = file
        self._buffer: dict[tuple[str, str], list[Series]] = defaultdict(list)
        self._buffered = 0
        self._runs: dict[str, dict[str, list[_Run]]] = defaultdict(lambda: defaultdict(list))

    def add(self, station: str, tag: str, series: Series) -> None:
        if len(series.time):
            self._buffer[station, tag].append(series)
            self._buffered += len(series.time) * _RECORD.itemsize + _PIECE_BYTES
        if self._buffered > _BUFFER_BYTES:
            self.flush()

    def flush(self) -> None:
        """Write out what has been added, as must be done before reading."""
        for (station, tag), parts in self._buffer.items():
            series = _in_order(joined(parts))
            records = np.empty(len(series.time), _RECORD)
            records["time"], records["value"], records["quality"] = series
            run = _Run(self._file.tell(), len(records), series.time[::_BLOCK].copy(), series.time[-1])
            self._file.write(records.view(np.uint8).data)
            self._runs[station][tag].append(run)
        self._buffer.clear()
        self._buffered = 0

    def size(self, station: str) -> int:
        return sum(run.length for runs in self._runs[station].values() for run in runs)

    def batches(self, station: str) -> Iterator[Batch]:
        """A station's readings, with one to each tag and time."""
        by_tag = self._runs[station]
        marks = np.sort(np.concatenate([[], *(run.marks for runs in by_tag.values() for run in runs)]))
        edges = [-np.inf, *np.unique(marks[_BLOCKS_IN_BATCH::_BLOCKS_IN_BATCH]), np.inf]
        for start, end in pairwise(edges):
            batch = {}
            for tag, runs in by_tag.items():
                parts = [self._read(run, start, end) for run in runs if run.marks[0] < end and run.last >= start]
                if any(len(part.time) for part in parts):
                    batch[tag] = self._once_each(station, tag, _in_order(joined(parts)))
            if batch:
                yield batch

    def _read(self, run: _Run, start: float, end: float) -> Series:
        first = max(0, int(np.searchsorted(run.marks, start)) - 1) * _BLOCK
        count = min(run.length, int(np.searchsorted(run.marks, end)) * _BLOCK) - first
        self._file.seek(run.offset + first * _RECORD.itemsize)
        records = np.frombuffer(self._file.read(count * _RECORD.itemsize), _RECORD)
        series = Series(records["time"], records["value"], records["quality"])
        return select(series, slice(*np.searchsorted(series.time, [start, end])))

    def _once_each(self, station: str, tag: str, series: Series) -> Series:
        """Of readings at one time, the last good one counts."""
        repeated = np.diff(series.time) == 0
        if not repeated.any():
            return series
        series = select(series, np.lexsort((series.quality == Quality.GOOD, series.time)))
        if differing := int((repeated & (series.quality[:-1] == Quality.GOOD) & (np.diff(series.value) != 0)).sum()):
            self.conflicts[station, tag] += differing
        return select(series, np.append(~repeated, True))


def _in_order(series: Series) -> Series:
    return select(series, np.argsort(series.time, kind="stable")) if (np.diff(series.time) < 0).any() else series
