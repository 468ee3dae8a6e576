"""Counting and logging what goes wrong on a connection."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable

from monitor.collectors.base import Health

log = logging.getLogger(__package__)

_FORGET_AFTER = 3600.0


class Problems:
    """Counts every problem, and logs each kind once for a subject, and again only after an hour without it."""

    def __init__(self, health: Health, clock: Callable[[], float] = time.monotonic) -> None:
        self._health = health
        self._clock = clock
        self._last: dict[tuple[str, str], float] = {}

    def note(self, subject: str, kind: str, text: str) -> None:
        self._health.errors += 1
        self._health.last_error = f"{subject}: {text}"
        now, last = self._clock(), self._last.get((subject, kind))
        self._last[subject, kind] = now
        if last is None or now - last > _FORGET_AFTER:
            self.say(subject, text)

    def say(self, subject: str, text: str) -> None:
        log.warning("%s: %s: %s", self._health.connection, subject, text)


class UnloggedProblems(Problems):
    """For `wetwell poll`, which shows them beside the signals."""

    def say(self, subject: str, text: str) -> None:
        pass


def excerpt(given: object) -> str:
    """The start of what a source gave, safe for a log or a terminal."""
    if isinstance(given, dict | list):
        return "an object" if isinstance(given, dict) else "a list"
    text = given[:240].decode(errors="replace") if isinstance(given, bytes) else str(given)
    return repr(text[:60] + "…" * (len(text) > 60))
