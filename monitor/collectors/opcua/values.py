"""A server's data value as a reading's time, value and quality."""

from __future__ import annotations

import math

from asyncua import ua

from monitor.collectors.raw import Converter, Value
from monitor.model.readings import Quality

_EARLIEST = 1420070400.0  # 2015: clocks that were never set begin in 1601, 1970, 2000 or 2010
_NOT_GOOD, _CODE = 0xC0000000, 0xFFFF0000  # masks of a status
_OVERFLOW = 0x480
_OFFLINE = frozenset(
    getattr(ua.StatusCodes, name)
    for name in (
        "BadNoCommunication", "BadCommunicationError", "BadNotConnected", "BadServerNotConnected", "BadOutOfService",
        "BadWaitingForInitialData", "UncertainNoCommunicationLastUsableValue",
    )
)  # fmt: skip


def status_of(given: ua.DataValue) -> int:
    return int(given.StatusCode.value) if given.StatusCode else 0


def has_overflowed(given: ua.DataValue) -> bool:
    """Whether the server dropped changes next to this one, for want of room in its queue."""
    return status_of(given) & _OVERFLOW == _OVERFLOW


def raw_of(given: ua.DataValue) -> object:
    raw = given.Value.Value if given.Value else None
    return raw.Text if isinstance(raw, ua.LocalizedText) else raw


def value_of(given: ua.DataValue, converter: Converter) -> Value:
    status = status_of(given)
    if status & _CODE in _OFFLINE:
        return math.nan, Quality.OFFLINE
    value, quality = converter.read(raw_of(given))
    return value, Quality.BAD if status & _NOT_GOOD else quality


def time_of(given: ua.DataValue, latest: float) -> float | None:
    """When it was measured, or else when the server got it. None if neither time can be true."""
    for stamp in (given.SourceTimestamp, given.ServerTimestamp):
        if stamp and _EARLIEST <= (moment := stamp.timestamp()) <= latest:
            return float(moment)
    return None
