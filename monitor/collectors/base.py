"""What the daemon and a live collector expect of each other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from monitor.model.readings import Reading


class Sink(Protocol):
    def put(self, readings: Sequence[Reading], committed: Callable[[], None] | None = None) -> None:
        """Queue readings for the store. Safe from any thread, and never blocks.

        With `committed`, the commit happens without waiting for a timer, and the callback then runs on the store's
        thread, in the order of the calls. It never runs for readings that could not be stored.
        """


@dataclass(slots=True)
class Health:
    """One connection's counters since the daemon started."""

    connection: str
    connected: bool = False
    readings: int = 0
    polls: int = 0
    missed_polls: int = 0
    errors: int = 0
    last_error: str | None = None


class Collector(Protocol):
    health: Health

    async def run(self, sink: Sink) -> None:
        """Collect until cancelled, reconnecting for ever."""
