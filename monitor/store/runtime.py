"""What the parts of a running daemon know of each other. None of it is stored."""

from __future__ import annotations

import logging
import threading
import time
from collections import Counter
from typing import Protocol

log = logging.getLogger(__name__)

STORING = "storing readings"  # the part without which nothing is analyzed or paged
_HUNG_S = 60.0


class ConnectionHealth(Protocol):
    """A collector's counters, as `monitor.collectors.base.Health` keeps them."""

    connection: str
    connected: bool
    readings: int
    polls: int
    missed_polls: int
    errors: int
    last_error: str | None


class Runtime:
    """Safe from any thread, and never waits for the disk."""

    def __init__(self) -> None:
        self.started = time.time()
        self.health: dict[str, ConnectionHealth] = {}  # by connection; replaced whole, so it is safe to iterate
        self._counters: Counter[str] = Counter()
        self._analyzed: dict[str, float] = {}
        self._faults: dict[str, str] = {}
        self._recovered: set[str] = set()
        self._beats: dict[str, float] = {}
        self._lock = threading.Lock()

    def count(self, name: str, amount: int = 1) -> None:
        with self._lock:
            self._counters[name] += amount

    def counters(self) -> dict[str, int]:
        """Totals since the daemon started, by name."""
        with self._lock:
            return dict(self._counters)

    def fault(self, part: str, message: str) -> None:
        """Raise `monitor_fault` for one part of the monitor. Saying it again only updates the message."""
        with self._lock:
            new = part not in self._faults
            self._faults[part] = message
            self._recovered.discard(part)
        if new:
            log.error("%s", message)

    def recovered(self, part: str) -> None:
        """Clear the part's `monitor_fault`, also one left from before a restart. Cheap if there is none."""
        with self._lock:
            stood = self._faults.pop(part, None) is not None
            self._recovered.add(part)
        if stood:
            log.info("%s works again", part)

    def faults(self) -> dict[str, str]:
        """The message of each fault that stands, by part."""
        with self._lock:
            return dict(self._faults)

    def is_recovered(self, part: str) -> bool:
        """Whether the part has said that it works, as against having said nothing yet."""
        return part in self._recovered

    def forget_faults(self) -> None:
        """After a reload, which may have removed their parts. Those that remain will say so again."""
        with self._lock:
            self._faults.clear()

    def analyzed(self, station: str, until: float) -> None:
        """A station's flows and pump alarms have been worked out up to this time of its readings."""
        self._analyzed[station] = until

    def analysis_lag(self, station: str, newest_reading: float) -> float:
        """Seconds of stored readings that are still to be analyzed; until its first results, those since the start."""
        return max(0.0, newest_reading - self._analyzed.get(station, self.started))

    def beat(self, part: str) -> None:
        """A sign of life from one of the loops that every alarm depends on."""
        with self._lock:
            self._beats[part] = time.monotonic()

    def hung(self) -> list[str]:
        """The loops that have given no sign of life for a minute."""
        with self._lock:
            return [part for part, at in self._beats.items() if time.monotonic() - at > _HUNG_S]

    def alive(self) -> bool:
        """Whether a reading that came now could become an alarm."""
        return not self.hung() and STORING not in self._faults
