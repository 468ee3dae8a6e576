"""What `wetwell poll` says of a Modbus point."""

from __future__ import annotations

from monitor.collectors.base import Asking, Heard, Setup
from monitor.collectors.modbus.alternatives import SHIFTS, alternatives
from monitor.collectors.modbus.survey import Sample, read_once
from monitor.collectors.raw import shortest_decimal
from monitor.config import Binding
from monitor.config.modbus import ModbusConnection, modicon_number
from monitor.model.readings import Quality

_USUAL_NO_VALUE_CODES = {"7FFF", "8000", "FFFF", "7FFF FFFF", "8000 0000", "FFFF FFFF"}


async def poll(setup: Setup[ModbusConnection], asking: Asking) -> list[Heard]:
    return list(map(_heard, setup.bindings, await read_once(setup.connection, setup.bindings, asking.decode)))


def _heard(binding: Binding, sample: Sample) -> Heard:
    point, reading = sample.tap.point, sample.reading
    source = f"device {point.device} {point.table} {point.address} ({modicon_number(point.table, point.address)})"
    if sample.tap.request.of_bits:
        raw = "".join(map(str, sample.words))
    else:
        raw = " ".join(f"{word:04X}" for word in sample.words)
        source += f" {point.type}" if point.bit is None else f" bit {point.bit}"
        source += f" {point.order}" if point.width > 1 or "order" in point.model_fields_set else ""
    notes = [sample.error, point.hint]
    if reading and reading.quality == Quality.UNREADABLE:
        notes.append("BCD has only the digits 0 to 9: try --decode for other types, orders and addresses")
    elif reading and reading.quality == Quality.GOOD and not point.two_state:
        if raw in _USUAL_NO_VALUE_CODES:
            notes.append(f"if this means that there is no value, add no_value: 0x{raw.replace(' ', '')}")
        elif reading.value and not 1e-9 < abs(reading.value) < 1e9:
            notes.append("the value looks too large or too small: try --decode for other types, orders and addresses")
        if point.type == "float32" and abs(reading.value) < 1e38:
            reading = reading._replace(value=shortest_decimal(reading.value))
    details = _decodings(sample) if sample.nearby else []
    return Heard(binding, source, raw, reading, "; ".join(filter(None, notes)), details)


def _decodings(sample: Sample) -> list[list[str]]:
    point = sample.tap.point
    addresses = [point.address + shift for shift in SHIFTS]
    cells = [sample.nearby.get(address) for address in addresses]
    rows = [["address", *(str(address) if 0 <= address <= 65535 else "-" for address in addresses), ""]]
    forms = {"bit": "d"} if sample.tap.request.of_bits else {"word": "04X", "bits 15 to 0": "019_b"}
    for title, form in forms.items():
        rows.append([title, *("-" if cell is None else format(cell, form).replace("_", " ") for cell in cells), ""])
    if not sample.tap.request.of_bits:
        for each in alternatives(sample):
            if any(value is not None for value in each.values):
                mark = "<- as set, before scaling" if each.chosen else ""
                rows.append([f"{each.type} {each.order}", *map(_number, each.values), mark])
    return rows


def _number(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.10g}"
