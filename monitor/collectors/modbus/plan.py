"""Which points are read together in one request."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple, cast

from monitor.collectors.modbus.decoding import Decoder
from monitor.config import Binding
from monitor.config.modbus import ModbusConnection, ModbusPoint, Table
from monitor.model.readings import Reading

_BITS_IN_REGISTER = 16


class Request(NamedTuple):
    device: int
    table: Table
    address: int
    length: int  # in registers or bits

    @property
    def of_bits(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def reply_size(self) -> int:
        """Bytes of data in a sound reply."""
        return (self.length + 7) // 8 if self.of_bits else 2 * self.length

    def __str__(self) -> str:
        last = f" to {self.address + self.length - 1}" if self.length > 1 else ""
        return f"{self.table} {self.address}{last}"


class Tap(NamedTuple):
    """A signal and its point."""

    station: str
    tag: str
    point: ModbusPoint

    @property
    def request(self) -> Request:
        """What reads it alone."""
        point = self.point
        return Request(point.device, point.table, point.address, point.width)


def taps_of(bindings: Iterable[Binding]) -> list[Tap]:
    return [Tap(binding.station, binding.signal.tag, cast(ModbusPoint, binding.point)) for binding in bindings]


class Block:
    """Points of one device and table that one request covers."""

    __slots__ = ("_layout", "request", "taps")

    def __init__(self, taps: Sequence[Tap]) -> None:
        self.taps = sorted(taps, key=lambda tap: tap.request)
        first = self.taps[0].request
        end = max(tap.point.address + tap.point.width for tap in taps)
        self.request = first._replace(length=end - first.address)
        decode = Decoder.bit if first.of_bits else Decoder.registers
        self._layout = [
            (tap.station, tap.tag, decode.__get__(Decoder(tap.point)), tap.point.address - first.address)
            for tap in self.taps
        ]

    def readings(self, data: bytes, time: float) -> list[Reading]:
        return [Reading(station, tag, time, *decode(data, index)) for station, tag, decode, index in self._layout]

    def halves(self) -> list[Block]:
        """Two smaller blocks, or none if all its points lie in the same registers."""
        requests = sorted({tap.request for tap in self.taps})
        if len(requests) == 1:
            return []
        middle = requests[len(requests) // 2]
        return [Block([tap for tap in self.taps if (tap.request < middle) == first]) for first in (True, False)]


def plan(taps: Iterable[Tap], connection: ModbusConnection) -> list[Block]:
    """The fewest requests that cover one device's points within the connection's limits. No value is cut in two."""
    blocks = []
    for _, of_table in groupby(sorted(taps, key=lambda tap: tap.request), key=lambda tap: tap.point.table):
        gathered: list[Tap] = []
        end = 0
        for tap in of_table:
            request = tap.request
            factor = _BITS_IN_REGISTER if request.of_bits else 1
            if gathered and (
                request.address - end > connection.max_gap * factor
                or request.address + request.length - gathered[0].point.address > connection.max_registers * factor
            ):
                blocks.append(Block(gathered))
                gathered = []
            gathered.append(tap)
            end = max(end, request.address + request.length)
        blocks.append(Block(gathered))
    return blocks
