"""The collectors' sink: gathers readings from every thread, and commits them together."""

from __future__ import annotations

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from monitor.daemon.collection.device_clocks import DeviceClocks
from monitor.model.readings import Reading
from monitor.store import Store, StoreError
from monitor.store.runtime import STORING, Runtime

log = logging.getLogger(__name__)

_COMMIT_EVERY_S = 0.25
_RETRY_S = 1.0
_READINGS_A_COMMIT = 50_000
MOST_WAITING = 300_000  # readings, about 50 MB; they wait only while the store refuses them


@dataclass(slots=True)
class _Lot:
    readings: Sequence[Reading]
    committed: Callable[[], None] | None
    arrival: float | None  # None once its times have been checked against it
    size: int


class Intake:
    def __init__(self, store: Store, runtime: Runtime) -> None:
        self._store, self._runtime = store, runtime
        self._lots: deque[_Lot] = deque()
        self._waiting = 0
        self._clocks = DeviceClocks(store, runtime)
        self._lock, self._flushing = threading.Lock(), threading.Lock()
        self._hurry = threading.Event()
        self.complete_until = time.time()  # all that was put before this time is in the store

    def put(self, readings: Sequence[Reading], committed: Callable[[], None] | None = None) -> None:
        with self._lock:
            if room := self._waiting < MOST_WAITING:
                self._lots.append(_Lot(readings, committed, time.time(), len(readings) or 1))
                self._waiting += len(readings) or 1
        if not room:
            self._runtime.count("readings_dropped", len(readings))
        elif committed:
            self._hurry.set()

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            self._hurry.wait(_COMMIT_EVERY_S)
            self._hurry.clear()
            self._runtime.beat(STORING)
            if not self.flush():
                stop.wait(_RETRY_S)
        if not self.flush():
            log.error("%d readings were lost, because they could not be stored before Wetwell stopped", self._waiting)

    def flush(self) -> bool:
        """Commit all that waits, and say whether the store took it. If not, it goes on waiting."""
        with self._flushing:
            began, remaining = time.time(), len(self._lots)
            while remaining:
                lots = self._next_lots(remaining)
                try:
                    self._write([self._on_time(lot) for lot in lots])
                except Exception as error:  # whatever the failure, the readings wait for the next try
                    self._lots.extendleft(reversed(lots))
                    self._runtime.count("commit_failures")
                    if not isinstance(error, StoreError):
                        raise
                    self._runtime.fault(STORING, f"{error} No alarm can be raised until readings are stored again.")
                    return False
                remaining -= len(lots)
                self._confirm(lots)
            self.complete_until = began
            return True

    def _next_lots(self, most: int) -> list[_Lot]:
        lots: list[_Lot] = []
        count = 0
        while len(lots) < most and count < _READINGS_A_COMMIT:
            lots.append(self._lots.popleft())
            count += lots[-1].size
        return lots

    def _on_time(self, lot: _Lot) -> Sequence[Reading]:
        if lot.arrival is not None:
            lot.readings, lot.arrival = self._clocks.correct(lot.readings, lot.arrival), None
        return lot.readings

    def _write(self, lots: list[Sequence[Reading]]) -> None:
        readings = [reading for lot in lots for reading in lot]
        try:
            stored = self._store.readings.write(readings)
        except (KeyError, ValueError, OverflowError, TypeError):
            self._write_apart(readings)
            return
        if stored:
            self._runtime.count("readings_stored", stored)
            self._runtime.recovered(STORING)

    def _write_apart(self, readings: list[Reading]) -> None:
        """One reading that cannot be stored, such as one with no time, must not take the others with it."""
        if len(readings) > 1:
            self._write([readings[: len(readings) // 2]])
            self._write([readings[len(readings) // 2 :]])
            return
        if "readings_refused" not in self._runtime.counters():
            log.error("A reading cannot be stored. Further ones are counted as readings_refused: %r", readings[0])
        self._runtime.count("readings_refused")

    def _confirm(self, lots: list[_Lot]) -> None:
        with self._lock:
            self._waiting -= sum(lot.size for lot in lots)
        for lot in lots:
            if lot.committed:
                try:
                    lot.committed()
                except Exception:  # the other collectors still need their acknowledgements
                    self._runtime.count("failures")
                    log.exception("Stored readings could not be acknowledged to their source")
