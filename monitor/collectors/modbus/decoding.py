"""From the bytes of a reply to a value in the signal's own unit."""

from __future__ import annotations

import math
from operator import itemgetter

import numpy as np

from monitor.config.modbus import ModbusPoint, byte_order
from monitor.model.readings import Quality

_GOOD = int(Quality.GOOD)
_ABSENT = (math.nan, int(Quality.NO_VALUE))
# NAMUR NE 43: under 3.6 mA or over 21 mA is a failed transmitter. Here as shares of the span from 4 to 20 mA.
_NE43_SHARES = ((3.6 - 4) / 16, (21 - 4) / 16)


def shortest_decimal(value: float) -> float:
    """The short decimal that a float32 stands for: 4.2, not 4.199999809265137."""
    return float(str(np.float32(value)))


def _scaled(raw: float, gain: float, offset: float) -> float:
    """Without the rounding noise of the last digits: 123 × 0.1 is 12.3."""
    value = raw * gain + offset
    if abs(value) < abs(offset):  # the noise is then that of the offset, which is the larger
        return round(value, 13 - math.floor(math.log10(abs(offset))))
    return float(format(value, ".14g"))


class Decoder:
    """One point's decoding, worked out once, as it runs for every reading."""

    __slots__ = ("_arrange", "_codes", "_format", "_invert", "_live", "_mask", "_scaling", "_single", "_size")

    def __init__(self, point: ModbusPoint) -> None:
        self._format = point.format
        self._size = self._format.size
        self._single = point.type == "float32"
        order = byte_order(point.order, self._size) or ""
        in_order = list(order) == sorted(order)
        self._arrange = None if in_order else itemgetter(*map(order.index, sorted(order)))
        self._codes = point.no_value_bytes
        self._mask = (-1 if point.bit is None else 1 << point.bit) if point.two_state else 0
        self._invert = point.invert
        self._scaling = None if (point.scale, point.offset) == (1, 0) else (0.0, point.scale, point.offset)
        self._live = None
        if point.raw_range and point.range:
            low, span = point.raw_range[0], point.raw_range[1] - point.raw_range[0]
            self._scaling = (low, (point.range[1] - point.range[0]) / span, point.range[0])
            self._live = sorted(_scaled(share, span, low) for share in _NE43_SHARES) if point.ne43 else None

    def bit(self, data: bytes, index: int) -> tuple[float, int]:
        """The value and quality of the coil or discrete input that is `index` bits into `data`."""
        return float((data[index >> 3] >> (index & 7) & 1) != self._invert), _GOOD

    def registers(self, data: bytes, index: int) -> tuple[float, int]:
        """The value and quality of what begins `index` registers into `data`."""
        packed = data[2 * index : 2 * index + self._size]
        if self._arrange:
            packed = bytes(self._arrange(packed))
        raw = self._format.unpack(packed)[0]
        if packed in self._codes or not math.isfinite(raw):
            return _ABSENT
        if self._mask:
            return float(bool(raw & self._mask) != self._invert), _GOOD
        if not self._scaling:
            return float(raw), _GOOD  # the store packs a float32 best as it is, and shortens it on export
        if self._single:
            raw = shortest_decimal(raw)
        zero, gain, offset = self._scaling
        value = _scaled(raw - zero, gain, offset)
        if not math.isfinite(value):
            return _ABSENT
        if self._live and not self._live[0] <= raw <= self._live[1]:
            return value, int(Quality.OUT_OF_RANGE)
        return value, _GOOD
