"""What the three kinds of payload have in common."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from monitor.collectors.base import Health
from monitor.config import Binding

log = logging.getLogger(__package__)

TICK = 0.001
"""The store tells readings of one tag apart by the millisecond."""

_FORGET_AFTER = 3600.0


class PayloadError(Exception):
    """Nothing in the payload can be used. The text gives the cause and the fix."""


class Sample(NamedTuple):
    """A reading before its time is settled. `time` is the device's own, or None."""

    binding: Binding
    time: float | None
    value: float
    quality: int
    before_arrival: float = 0.0  # seconds, for an earlier sample of a batch that has no time


class Outgoing(NamedTuple):
    topic: str
    payload: bytes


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


class Source:
    """The signals behind one subscription. `now` is the wall clock, and `uptime` a clock that never jumps."""

    subscription: str
    bindings: list[Binding]

    def decode(self, topic: str, payload: bytes, retained: bool, now: float) -> Iterable[Sample]:
        raise NotImplementedError

    def receipt(self) -> Outgoing | None:
        """What to tell the sender once the payload just decoded is committed."""
        return None

    def broker_found(self) -> None:
        """A connection has been made."""

    def broker_lost(self, uptime: float) -> None:
        """There is no connection, from now until `broker_found`."""

    def expired(self, uptime: float, now: float) -> Sequence[Sample]:
        """An OFFLINE sample, once, for each signal whose last value can no longer be taken to hold."""
        return ()

    def request(self, uptime: float) -> Outgoing | None:
        """What to ask of the sender now."""
        return None
