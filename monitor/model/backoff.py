"""When to try again what has failed. Kept in memory only, so that a start-up tries everything afresh."""

from __future__ import annotations

import random
from dataclasses import dataclass, field

LONGEST_WAIT_S = 60.0
_LONGEST_RECONNECT_S = 20.0  # readings may be lost while a connection waits, so it waits less than an output does
_RECONNECT_SPREAD = 0.3  # so that a fleet does not come back all at once


@dataclass(slots=True)
class Backoff:
    """Waits that double from `first` to `longest` seconds. Times are on a monotonic clock."""

    first: float = 1.0
    longest: float = field(default_factory=lambda: LONGEST_WAIT_S)
    spread: float = 0.0  # the share by which a wait may be cut short at random
    failures: int = 0
    since: float = 0.0  # of the first failure in a row
    retry_at: float = float("-inf")

    @staticmethod
    def for_reconnecting(first: float = 0.25, longest: float = _LONGEST_RECONNECT_S) -> Backoff:
        return Backoff(first, longest, _RECONNECT_SPREAD)

    def failed(self, now: float, at_least: float = 0.0) -> float:
        """Returns the seconds to wait."""
        if not self.failures:
            self.since = now
        wait = min(self.longest, self.first * 2.0 ** min(self.failures, 30)) * (1 - self.spread * random.random())
        wait = max(at_least, wait)
        self.retry_at = now + wait
        self.failures += 1
        return wait

    def succeeded(self) -> None:
        self.failures, self.retry_at = 0, float("-inf")

    def failing_for(self, now: float) -> float:
        return now - self.since if self.failures else 0.0
