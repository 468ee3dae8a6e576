"""The two ways into the store: the present through the daemon's intake, and the past in bulk."""

from __future__ import annotations

import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from monitor.collectors.base import Archive, Health, Sink
from monitor.collectors.files.spool import Spool
from monitor.model.errors import WorkError
from monitor.model.readings import Batch, Reading

_READINGS_AT_ONCE = 20_000
_COMMIT_TIMEOUT = 60.0
_IN_MEMORY_BYTES = 16_000_000


class Stopped(Exception):
    """The collector has been asked to end. It must store no more, as units may have changed since."""


class Outlet:
    """Each call returns once its readings are committed, so that the source's progress can then be kept."""

    def __init__(self, sink: Sink, archive: Archive, health: Health, stop: threading.Event) -> None:
        self._sink, self._archive, self._health, self._stop = sink, archive, health, stop

    def put(self, readings: Sequence[Reading]) -> None:
        """They must be in order of time, or the analysis would take some for late."""
        self.check()
        for first in range(0, len(readings), _READINGS_AT_ONCE):
            lot, committed = readings[first : first + _READINGS_AT_ONCE], threading.Event()
            self._sink.put(lot, committed.set)
            deadline = time.monotonic() + _COMMIT_TIMEOUT
            while not committed.wait(0.25):
                self.check()
                if time.monotonic() > deadline:
                    raise WorkError("readings cannot be stored now, and will be read again later")
            self._health.readings += len(lot)
            self.check()

    def add_history(self, station: str, batch: Batch) -> None:
        self.check()
        new = self._archive.add_history(station, batch)
        self._health.readings += new

    def check(self) -> None:
        if self._stop.is_set():
            raise Stopped


@contextmanager
def spooling() -> Iterator[Spool]:
    """Room to gather any number of readings, and to take them out again by station and in order of time."""
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
        yield Spool(file)
