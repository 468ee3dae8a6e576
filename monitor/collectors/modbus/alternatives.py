"""What the words around a point would mean as every type, in every common order, and one address either way."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from monitor.collectors.modbus.survey import Sample
from monitor.collectors.raw import converter, shortest_decimal
from monitor.config.modbus import byte_order
from monitor.config.scaling import FORMATS, NumberType
from monitor.model.scaling import Scaling

SHIFTS = (-1, 0, 1)


class Alternative(NamedTuple):
    type: str
    order: str
    values: list[float | None]  # unscaled, one for each of SHIFTS; None where a register could not be read
    chosen: bool  # it is the station file's


def alternatives(sample: Sample) -> Iterator[Alternative]:
    point = sample.tap.point
    for kind, layout in FORMATS.items():
        own = byte_order(point.order, layout.size) if kind == point.type else None
        orders = [byte_order(order, layout.size) for order in ("ABCD", "CDAB", "BADC", "DCBA")]
        for order in filter(None, dict.fromkeys([*orders, own])):
            values = [_value(sample, point.address + shift, kind, order) for shift in SHIFTS]
            yield Alternative(kind, order, values, order == own)


def _value(sample: Sample, first: int, kind: NumberType, order: str) -> float | None:
    addresses = range(first, first + len(order) // 2)
    if not all(address in sample.nearby for address in addresses):
        return None
    data = b"".join(sample.nearby[address].to_bytes(2) for address in addresses)
    value: float = FORMATS[kind].unpack(bytes(data[order.index(letter)] for letter in sorted(order)))[0]
    if kind.startswith("bcd"):
        digits, flaw = converter(Scaling(type=kind)).number(value)
        return None if flaw else digits
    return shortest_decimal(value) if kind == "float32" else value
