"""Counting every failure, and logging only where one begins and ends."""

from __future__ import annotations

import logging

from monitor.collectors.base import Health

_log = logging.getLogger(__package__)


class Troubles:
    """One connection's standing troubles, each known by the name of what has it."""

    def __init__(self, health: Health) -> None:
        self._health = health
        self.standing: set[str] = set()

    def count(self, what: str, why: object) -> None:
        self._health.errors += 1
        self._health.last_error = f"{what}: {why}"

    def report(self, what: str, why: object, traceback: bool = False) -> None:
        self.count(what, why)
        if what not in self.standing:
            self.standing.add(what)
            _log.warning("%s, %s: %s", self._health.connection, what, why, exc_info=traceback)

    def clear(self, what: str) -> bool:
        """Whether it was in trouble."""
        if what not in self.standing:
            return False
        self.standing.remove(what)
        _log.info("%s, %s: working again", self._health.connection, what)
        return True
