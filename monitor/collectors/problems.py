"""Counting and logging what goes wrong on a connection."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable

from monitor.collectors.base import Health

log = logging.getLogger(__package__)

_FORGET_AFTER = 3600.0


class Problems:
    """Counts every problem, and logs each kind once for a subject: again only after `clear`, or an hour without it."""

    def __init__(self, health: Health, clock: Callable[[], float] = time.monotonic) -> None:
        self._health = health
        self._clock = clock
        self.standing: dict[str, dict[str, float]] = {}  # by subject and kind, when it last happened

    def count(self, subject: str, text: str) -> None:
        """For what is not yet worth a line of the log."""
        self._health.errors += 1
        self._health.last_error = f"{subject}: {text}"

    def note(self, subject: str, kind: str, text: str, traceback: bool = False) -> None:
        self.count(subject, text)
        now, kinds = self._clock(), self.standing.setdefault(subject, {})
        if now - kinds.get(kind, -math.inf) > _FORGET_AFTER:
            self._say(subject, text, traceback)
        kinds[kind] = now

    def clear(self, subject: str) -> bool:
        """Whether it had a problem."""
        if stood := self.standing.pop(subject, None) is not None:
            log.info("%s: %s: working again", self._health.connection, subject)
        return stood

    def _say(self, subject: str, text: str, traceback: bool) -> None:
        log.warning("%s: %s: %s", self._health.connection, subject, text, exc_info=traceback)


class UnloggedProblems(Problems):
    """For `wetwell poll`, which shows them beside the signals."""

    def _say(self, subject: str, text: str, traceback: bool) -> None:
        pass


def excerpt(given: object) -> str:
    """The start of what a source gave, safe for a log or a terminal."""
    if isinstance(given, dict | list):
        return "an object" if isinstance(given, dict) else "a list"
    text = given[:240].decode(errors="replace") if isinstance(given, bytes) else str(given)
    return repr(text[:60] + "…" * (len(text) > 60))
