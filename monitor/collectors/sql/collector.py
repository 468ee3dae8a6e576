"""Polling a database for ever: the present first, then rows that came late, then whatever gap is still owed."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from monitor.collectors.base import Archive, Health, Setup, Sink
from monitor.collectors.files.spool import Spool
from monitor.collectors.files.table import groups
from monitor.collectors.historian import CLOCK_LEAD_S
from monitor.collectors.historian.outlet import Outlet, Stopped, spooling
from monitor.collectors.historian.progress import Gap, Progress, by_station
from monitor.collectors.problems import Problems, excerpt, log
from monitor.collectors.sql.ledger import SLICE_MS, Ledger, sliced
from monitor.collectors.sql.reader import ROWS_A_QUERY, Reader, Stride
from monitor.collectors.sql.rows import Found
from monitor.collectors.threads import until_cancelled
from monitor.config.sql import SqlConnection
from monitor.model.errors import WorkError
from monitor.model.readings import Floats, Quality, Reading, Series

_PRESENT_S = 300.0  # what is older on arrival is history, which must not keep the present waiting
_OVERLAP_S = 5.0  # historians commit every few seconds
_RECENT_S = 900.0  # most late rows are no later, so this much is looked through more often than the rest
_SWEPT_A_SECOND = 5000  # rows, which holds a short period's sweeps to a tenth of a core
_COUNTED_FOR_ONE = 10  # rows that a database counts for the cost of sending one
_QUERIES_A_SWEEP = 8  # in one poll
_ROWS_A_LOT = 10_000_000  # of history, sorted in a temporary file; fewer would give a large fleet tiny chunks
_ROWS_IN_MEMORY = 500_000
_SAVE_EVERY_S = 60.0
_LONGEST_RETRY_S = 20.0


class SqlCollector:
    def __init__(self, setup: Setup[SqlConnection], archive: Archive) -> None:
        self.health = Health(setup.name)
        self._setup, self._archive = setup, archive
        self._problems = Problems(self.health)

    async def run(self, sink: Sink) -> None:
        await until_cancelled(f"sql {self._setup.name}", partial(self._collect, sink))

    def _collect(self, sink: Sink, stop: threading.Event) -> None:
        period, reader = self._setup.connection.period, Reader(self._setup)
        work = _Work(self._setup, reader, self._archive, Outlet(sink, self._archive, self.health, stop), self._problems)
        try:
            with suppress(Stopped):
                due = time.monotonic()
                while not stop.is_set():
                    due += period if self._poll(work) else min(period, _LONGEST_RETRY_S)
                    if (overrun := time.monotonic() - due) > 0:
                        self.health.missed_polls += int(overrun // period) * self.health.connected
                        due = time.monotonic()
                    if self.health.connected:
                        self._look_back(work, due, stop)
                    stop.wait(due - time.monotonic())
        finally:
            self.health.connected = False
            work.close()
            reader.database.close()

    def _poll(self, work: _Work) -> bool:
        try:
            work.read_present(time.time())
        except WorkError as error:
            self._report("the database", error)
            self.health.missed_polls += 1
            self.health.connected = False
        else:
            if not self.health.connected:
                log.info("%s: connected", self.health.connection)
            self.health.polls += 1
            self.health.connected = True
        return self.health.connected

    def _look_back(self, work: _Work, until: float, stop: threading.Event) -> None:
        try:
            work.find_late_rows(time.time())
            while True:
                began = time.thread_time()
                # It rests as long as it worked, as Python runs one thread at a time.
                if not work.fill_some() or stop.wait(min(time.thread_time() - began, until - time.monotonic())):
                    return
                if time.monotonic() >= until:
                    return
        except WorkError as error:
            self._report("earlier rows of the database", error)

    def _report(self, subject: str, error: WorkError) -> None:
        text = f"{str(error).rstrip('.')}. Wetwell keeps trying"
        self._problems.note(f"{subject} at {self._setup.connection.endpoint}", text[:40], text)


@dataclass(slots=True)
class _Sweep:
    """Reads the last `depth` seconds again and again, from new to old, a part in each poll."""

    depth: float
    stride: Stride
    began: float  # its last round; the next reaches back from then, so that no row ages out between two
    floor: int = 0
    cursor: int = 0


class _Work:
    def __init__(
        self, setup: Setup[SqlConnection], reader: Reader, archive: Archive, outlet: Outlet, problems: Problems
    ) -> None:
        self._settings = settings = setup.connection
        self._bindings, self._reader, self._outlet, self._problems = setup.bindings, reader, outlet, problems
        identity = settings.query, str(settings.timezone or setup.zone), settings.read_back
        stations = by_station(setup.bindings, identity, lambda binding: binding.signal.name_at_source)
        self._numbers = {key: number for number, key in enumerate(stations)}
        number_of = {own[0].station: number for number, own in enumerate(stations.values())}
        self._station_of = np.array([number_of[binding.station] for binding in setup.bindings], np.intp)
        self._signals = range(len(setup.bindings))
        self._progress = Progress(archive, list(stations))
        self._ledger = Ledger(archive, list(stations), self._station_of)
        self._stride = Stride(len(self._signals))
        began = min(self._progress.until or math.inf, time.time())
        depths = sorted({min(_RECENT_S, settings.late_rows), settings.late_rows})
        self._sweeps = [_Sweep(depth, Stride(len(self._signals)), began) for depth in depths]
        self._ledger.forget(sliced(began - settings.late_rows))
        self._filling: Generator[WorkError | None] | None = None
        self._unreadable: dict[int, str] = {}
        self._present = self._fresh_rows = 0
        self._saved = time.monotonic()

    def read_present(self, now: float) -> None:
        progress, settings = self._progress, self._settings
        self._report_unreadable(self._reader.layout.refresh())
        self._outlet.check()
        first = sliced(now - settings.read_back)
        start = max(first, sliced(now - _PRESENT_S))
        if progress.until is not None and now - progress.until < _PRESENT_S + settings.period:
            start = sliced(min(progress.until, now) - _OVERLAP_S)
        progress.resume(start / 1000, min(first, start) / 1000, _OVERLAP_S)
        self._present, self._fresh_rows, end = start, 0, sliced(now + CLOCK_LEAD_S) + SLICE_MS
        while start < end:
            stop = start + self._stride.length
            stop = end if stop > 1000 * now else stop
            self._fresh_rows += self._take(start, stop, self._stride)[1]
            start = stop
        progress.reached(now)
        if time.monotonic() - self._saved > _SAVE_EVERY_S:
            self._saved = time.monotonic()
            self._ledger.save()

    def find_late_rows(self, now: float) -> None:
        """A sweep outruns the present, or it would never end. It leaves gaps to their own reading."""
        budget = max(min(ROWS_A_QUERY, _SWEPT_A_SECOND * self._settings.period), 1.5 * self._fresh_rows)
        owed_until = max((gap.end for gap in self._progress.gaps), default=0.0)
        for sweep in self._sweeps:
            if sweep.cursor <= sweep.floor:
                floor = max(sweep.began - sweep.depth, self._progress.since or 0.0)
                sweep.floor, sweep.cursor = sliced(max(floor, owed_until)), self._present
                sweep.began = now if owed_until <= floor else sweep.began
                if sweep is self._sweeps[-1]:
                    self._ledger.forget(sliced(floor))
            scanned = 0
            for _ in range(_QUERIES_A_SWEEP):
                if scanned < budget and (start := max(sweep.floor, sweep.cursor - sweep.stride.length)) < sweep.cursor:
                    cost = self._sweep(start, sweep.cursor, sweep.stride)
                    scanned, sweep.cursor = scanned + cost, start

    def _sweep(self, start: int, end: int, stride: Stride) -> int:
        """Where the database can count, only the parts with a new count are read. Returns the cost, in rows sent."""
        counted = self._reader.count(start, end, stride)
        if counted is None:
            return self._take(start, end, stride)[0]
        cost, middle = counted // _COUNTED_FOR_ONE, sliced((start + end) / 2000)
        if counted != self._ledger.total(start, end):
            if counted <= ROWS_A_QUERY or middle == start:
                cost += self._take(start, end, Stride(1))[0]
            else:
                cost += self._sweep(middle, end, Stride(1)) + self._sweep(start, middle, Stride(1))
        stride.gave(counted // _COUNTED_FOR_ONE, end - start)
        return cost

    def fill_some(self) -> bool:
        """One step of reading a gap. Says whether there was any to take."""
        if self._filling is None and self._progress.gaps:
            self._filling = self._fill(self._progress.gaps[0])
        filling, self._filling = self._filling, None
        if filling is None:
            return False
        with suppress(StopIteration):
            failure = next(filling)
            self._filling = filling
            if failure:
                raise failure
        return True

    def close(self) -> None:
        if self._filling:
            self._filling.close()
        with suppress(WorkError):
            self._ledger.save()

    def _take(self, start: int, end: int, stride: Stride) -> tuple[int, int]:
        """Store what is new in a span. Returns how many rows were looked through, and how many were new."""
        found = self._reader.read(start, end, self._signals, stride)
        new = np.flatnonzero(self._ledger.unseen(found, start, end))
        readings = []
        for row in map(found.rows.__getitem__, new[np.argsort(found.time[new], kind="stable")].tolist()):
            binding, (value, quality) = self._bindings[row[0]], self._reader.value_of(row)
            if quality == Quality.UNREADABLE:
                text = f"{excerpt(row[2])} is not a number. It is stored as unreadable"
                self._problems.note(f"{binding.station} {binding.signal.tag}", "value", text)
            readings.append(Reading(binding.station, binding.signal.tag, row[1] / 1000, value, quality))
        self._outlet.put(readings)
        self._ledger.note(found, start, end)
        return found.scanned, len(readings)

    def _fill(self, gap: Gap) -> Generator[WorkError | None]:
        """One lot of a gap, from its old end. A failed query is yielded, so that the lot so far is not lost."""
        gap.is_begun = True
        stations = np.array([self._numbers[key] for key in gap.stations], np.intp)
        signals = np.flatnonzero(np.isin(self._station_of, stations)).tolist()
        start, end, stride, held = sliced(gap.start), sliced(gap.end), Stride(len(signals)), 0
        tables: list[Floats] = []
        with spooling() as spool:
            try:
                for rows in self._reader.last_before(start, signals) if gap.is_first else ():
                    # Stamped just before the span, as a historian's own bounding values are.
                    tables.append(self._table(Found([(row[0], start - 1, *row[2:]) for row in rows], 0)))
                    yield None
            except WorkError as error:  # the span itself matters more
                yield error
            while start < end and held < _ROWS_A_LOT:
                stop = min(end, start + stride.length)
                try:
                    found = self._reader.read(start, stop, signals, stride)
                except WorkError as error:
                    yield error
                    continue
                tables.append(self._table(found))
                if sum(map(len, tables)) > _ROWS_IN_MEMORY:
                    self._spool(spool, tables)
                self._ledger.note(found, start, stop, stations)
                start, held = stop, held + len(found.rows)
                yield None
            self._spool(spool, tables)
            spool.flush()
            for station in dict.fromkeys(self._bindings[signal].station for signal in signals):
                for batch in spool.batches(station):
                    self._outlet.add_history(station, batch)
                    yield None
        gap.start, gap.is_first = start / 1000 if start < end else gap.end, False
        self._progress.save()

    def _table(self, found: Found) -> Floats:
        """A line for each row: its signal, time, value and quality."""
        values = np.array(list(map(self._reader.value_of, found.rows)), float).reshape(-1, 2)
        return np.column_stack((found.signal, found.time / 1000, values))

    def _spool(self, spool: Spool, tables: list[Floats]) -> None:
        """Empties `tables`. One query alone gives a large fleet too few rows of each signal to sort."""
        table = np.concatenate([np.zeros((0, 4)), *tables])
        tables.clear()
        for own in groups(table[:, 0].astype(np.intp)):
            binding = self._bindings[int(table[own[0], 0])]
            series = Series(table[own, 1], table[own, 2], table[own, 3].astype(np.uint8))
            spool.add(binding.station, binding.signal.tag, series)

    def _report_unreadable(self, unreadable: dict[int, str]) -> None:
        for signal, why in unreadable.items():
            if self._unreadable.get(signal) != why:
                binding = self._bindings[signal]
                self._problems.note(f"{binding.station} {binding.signal.tag}", "source", why)
        self._unreadable = dict(unreadable)
