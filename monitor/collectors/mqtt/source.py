"""What the three kinds of payload have in common."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from monitor.config import Binding

log = logging.getLogger(__package__)

TICK = 0.001
"""The store tells readings of one tag apart by the millisecond."""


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
