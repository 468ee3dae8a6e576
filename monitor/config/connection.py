"""What the rest of Wetwell asks of every kind of connection, and of a signal's place on one."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Self

from monitor.config.fields import Duration, Section
from monitor.config.scaling import ScalingKeys
from monitor.model.station import Signal


class Connection(Section):
    type: str

    @property
    def endpoint(self) -> str:
        """Where it leads, with no secret in it."""
        raise NotImplementedError

    @property
    def reads_every(self) -> float | None:
        """Seconds between readings of one signal; None where the source decides."""
        return None

    @property
    def has_one_master(self) -> bool:
        """Whether it is a line that only one daemon may use."""
        return False

    @property
    def hint(self) -> str | None:
        """A doubt about settings that are legal."""
        return None

    def for_shard(self, index: int) -> Self:
        return self


class Historian(Connection):
    """A source that keeps a past of its own, for many stations."""

    read_back: Duration = 14 * 86400.0  # when a station is first read


class Point(ScalingKeys):
    """Where a signal is found on its connection. With no keys of its own, that is under the signal's `source`."""

    def place(self, station: str, signal: Signal) -> Hashable:
        """The same for two signals only if they get the same readings."""
        return self, station, signal.name_at_source

    @property
    def hint(self) -> str | None:
        return None
