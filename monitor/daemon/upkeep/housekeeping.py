"""Care of the store while the daemon runs: compaction, checkpoints, retention and the room left on the disk."""

from __future__ import annotations

import logging
import math
import shutil
import threading
import time

from monitor.config.store import StoreSettings
from monitor.daemon.analysis import CURSOR
from monitor.daemon.clock_jumps import Jumps
from monitor.model.display import show_duration
from monitor.store import Store, compaction, retention
from monitor.store.runtime import Runtime

log = logging.getLogger(__name__)

PART = "housekeeping"
_DISK, _SIZE, _CLOCK = "the disk", "store.max_size", "the clock"
_AGED = "retention"  # the mark that holds the latest time by which history was aged
_LEAP = "retention leap"  # and the time at which the clock was first found far beyond that

_TURN_S = 2.0
_FOLD_EVERY_S = 60.0
_AGE_EVERY_S = 3600.0
_REST_PER_WORK = 3.0  # Python runs one thread at a time, and the pollers come first
_FAREWELL_S = 3.0
_CLOCK_FAULT_S = 900.0
_DAY = 86400.0
_WEEK = 7 * _DAY


class Housekeeping:
    def __init__(self, settings: StoreSettings, store: Store, runtime: Runtime) -> None:
        self.settings, self._store, self._runtime = settings, store, runtime
        self._jumps = Jumps()
        self._folded = time.monotonic()
        self._aged = self._clock_fault_ends = -math.inf

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            self.turn(time.monotonic(), stop)
            stop.wait(_TURN_S)
        self.compact_all(time.monotonic() + _FAREWELL_S)

    def turn(self, uptime: float, stop: threading.Event) -> None:
        self._check_clock(uptime)
        self._check_disk()
        self._store.database.checkpoint()
        if uptime - self._aged >= _AGE_EVERY_S:
            self._age(stop)
            self._aged = uptime
        self._limit_size(stop)
        if self._fold(uptime):
            for station in compaction.packable(self._store):
                began = time.thread_time()
                compaction.pack(self._store, station)
                if stop.wait((time.thread_time() - began) * _REST_PER_WORK) or time.monotonic() > uptime + 5 * _TURN_S:
                    break

    def compact_all(self, deadline: float = math.inf) -> None:
        """Bring the store to its size at rest, as far as time allows."""
        while time.monotonic() < deadline and compaction.fold(self._store, self._store.cursors.position(CURSOR).seq):
            pass
        while time.monotonic() < deadline and (stations := compaction.packable(self._store, everything=True)):
            for station in stations:
                if time.monotonic() < deadline:
                    compaction.pack(self._store, station)
        while time.monotonic() < deadline and self._store.database.release_pages(2000):
            pass

    def _fold(self, uptime: float) -> bool:
        """Never past the analysis, which would take readings that it saw again for late ones."""
        folded = False
        while (
            uptime - self._folded >= _FOLD_EVERY_S or compaction.journal_size(self._store) >= compaction.FOLD_READINGS
        ):
            self._folded = uptime
            if not compaction.fold(self._store, self._store.cursors.position(CURSOR).seq):
                break
            folded = True
        return folded

    def _check_clock(self, uptime: float) -> None:
        if jump := self._jumps.since_last_asked():
            self._runtime.count("clock_jumps")
            what = f"The clock jumped {'forward' if jump > 0 else 'back'} by {show_duration(abs(jump))}"
            effect = "have a gap, as they do after the machine has slept" if jump > 0 else "overlap earlier ones"
            text = f"{what}, so the times of readings {effect}. Stored data is unchanged. Check the time server."
            if abs(jump) < 60 or _CLOCK in self._runtime.faults():
                log.warning("%s", text)
            if abs(jump) >= 60:
                self._runtime.fault(_CLOCK, text)
                self._clock_fault_ends = uptime + _CLOCK_FAULT_S
        elif uptime > self._clock_fault_ends:
            self._runtime.recovered(_CLOCK)

    def _check_disk(self) -> None:
        folder = self._store.database.path.parent
        free = shutil.disk_usage(folder).free
        if free < self.settings.min_free:
            self._runtime.fault(
                _DISK,
                f"The disk of {folder} is filling: {free / 1e6:,.0f} MB are free. When it is full, no reading is "
                "stored and no alarm raised. Free some space, or set store.max_size.",
            )
        elif free > 1.1 * self.settings.min_free or _DISK not in self._runtime.faults():
            self._runtime.recovered(_DISK)

    def _age(self, stop: threading.Event) -> None:
        """A clock that is years ahead would age everything at once, so a leap is believed only after a day."""
        now, settings, cursors = time.time(), self.settings, self._store.cursors
        if 0 < cursors.mark(_AGED) < now - _DAY:
            if not 0 <= now - cursors.mark(_LEAP) < _WEEK:
                cursors.set_mark(_LEAP, int(now))
            if now - cursors.mark(_LEAP) < _DAY:
                return
        cursors.set_mark(_AGED, round(now))
        while self._note(retention.drop_readings_before(self._store, now - settings.keep_readings)):
            if stop.wait(0.05):
                return
        retention.drop_results_before(self._store, now - max(settings.keep_results, settings.keep_readings))

    def _limit_size(self, stop: threading.Event) -> None:
        limit = self.settings.max_size or math.inf
        while (excess := retention.used_bytes(self._store) - limit) > 0:
            if not self._note(retention.drop_oldest_readings(self._store, excess)):
                self._runtime.fault(
                    _SIZE,
                    f"The store is {excess / 1e6:,.1f} MB over store.max_size with only results and the newest "
                    "readings left in it. Raise store.max_size, or shorten store.keep_results.",
                )
                break
            if stop.wait(0.05):
                return
        else:
            self._runtime.recovered(_SIZE)
        used = retention.used_bytes(self._store)
        # Free room in the file is soon used again, so it is given back only when there is much or the limit needs it.
        if self._store.database.path.stat().st_size > max(used, min(limit, 1.25 * used + 50e6)):
            self._store.database.release_pages(2000)

    def _note(self, dropped: retention.Dropped) -> int:
        if dropped.unsent and "readings_expired_unsent" not in self._runtime.counters():
            log.warning("Old readings are being deleted before an output has forwarded them")
        for name, count in (("readings_expired", dropped.readings), ("readings_expired_unsent", dropped.unsent)):
            if count:
                self._runtime.count(name, count)
        return dropped.readings
