"""From the bytes of a reply to a value in the signal's own unit."""

from __future__ import annotations

from operator import itemgetter

from monitor.collectors.raw import Value, converter
from monitor.config.modbus import ModbusPoint, byte_order


class Decoder:
    """One point's decoding, worked out once, as it runs for every reading."""

    __slots__ = ("_arrange", "_convert", "_format", "_size")

    def __init__(self, point: ModbusPoint) -> None:
        self._format = point.format
        self._size = self._format.size
        order = byte_order(point.order, self._size) or ""
        in_order = list(order) == sorted(order)
        self._arrange = None if in_order else itemgetter(*map(order.index, sorted(order)))
        self._convert = converter(point.scaling()).number

    def bit(self, data: bytes, index: int) -> Value:
        """The coil or discrete input that is `index` bits into `data`."""
        return self._convert(data[index >> 3] >> (index & 7) & 1)

    def registers(self, data: bytes, index: int) -> Value:
        """What begins `index` registers into `data`."""
        packed = data[2 * index : 2 * index + self._size]
        if self._arrange:
            packed = bytes(self._arrange(packed))
        return self._convert(self._format.unpack(packed)[0])
