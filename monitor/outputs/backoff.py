"""When to try again what has failed. Kept in memory only, so that a start-up tries everything afresh."""

from __future__ import annotations

from dataclasses import dataclass

LONGEST_WAIT_S = 60.0


@dataclass(slots=True)
class Backoff:
    """Waits of 1, 2, 4... seconds, up to a minute. Times are on a monotonic clock."""

    failures: int = 0
    since: float = 0.0  # of the first failure in a row
    retry_at: float = float("-inf")

    def failed(self, now: float, at_least: float = 0.0) -> None:
        if not self.failures:
            self.since = now
        self.retry_at = now + max(at_least, min(LONGEST_WAIT_S, 2.0 ** min(self.failures, 10)))
        self.failures += 1

    def succeeded(self) -> None:
        self.failures, self.retry_at = 0, float("-inf")

    def failing_for(self, now: float) -> float:
        return now - self.since if self.failures else 0.0
