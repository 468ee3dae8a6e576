"""Reading each signal once for `wetwell poll`, and laying out what came."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from monitor.collectors import modbus, mqtt
from monitor.collectors.modbus.alternatives import SHIFTS, alternatives
from monitor.collectors.modbus.decoding import shortest_decimal
from monitor.config import Binding, Config
from monitor.config.fields import suggest
from monitor.config.modbus import ModbusConnection, modicon_number
from monitor.config.mqtt import MqttConnection
from monitor.model.errors import InputError
from monitor.model.readings import Quality, Reading

_AT_ONCE = 200  # connections, to stay well within the usual limit on open files
_USUAL_NO_VALUE_CODES = {"7FFF", "8000", "FFFF", "7FFF FFFF", "8000 0000", "FFFF FFFF"}


@dataclass(slots=True)
class Line:
    binding: Binding
    source: str
    raw: str
    reading: Reading | None
    note: str | None
    details: Sequence[str] = ()


def choose(config: Config, stations: list[str], tags: list[str]) -> dict[str, list[Binding]]:
    """The bindings asked for, by connection."""
    every = [binding for bindings in config.bindings.values() for binding in bindings]
    if not every:
        raise InputError(
            f"{config.path}: no signal names a connection, so there is nothing to poll. Describe one under "
            "'connections', and place each signal on it, as in {tag: P1_RUN, connection: plc, register: 10001}"
        )
    _refuse_unknown("station", stations, sorted({binding.station for binding in every}))
    among = [binding for binding in every if not stations or binding.station in stations]
    _refuse_unknown("tag", tags, sorted({binding.signal.tag for binding in among}))
    wanted = {id(binding) for binding in among if not tags or binding.signal.tag in tags}
    chosen = {name: [one for one in bindings if id(one) in wanted] for name, bindings in config.bindings.items()}
    return {name: bindings for name, bindings in chosen.items() if bindings}


def _refuse_unknown(option: str, names: list[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"--{option}: no {option} {name!r} is read from a connection. {suggest(name, known)}")


async def read_all(
    config: Config, chosen: Mapping[str, list[Binding]], decode: bool, wait: float
) -> dict[str, list[Line]]:
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_AT_ONCE))  # each broker listens on a thread
    turns = asyncio.Semaphore(_AT_ONCE)

    async def read(name: str) -> list[Line]:
        connection, bindings = config.connections[name], chosen[name]
        async with turns:
            if isinstance(connection, ModbusConnection):
                return list(map(_modbus_line, bindings, await modbus.read_once(connection, bindings, decode)))
            heard = await mqtt.read_once(name, connection, bindings, config.timezone, wait)
            return [Line(one.binding, one.source, one.raw, one.reading, one.note) for one in heard]

    return dict(zip(chosen, await asyncio.gather(*map(read, chosen)), strict=True))


def _modbus_line(binding: Binding, sample: modbus.Sample) -> Line:
    point, reading = sample.tap.point, sample.reading
    source = f"device {point.device} {point.table} {point.address} ({modicon_number(point.table, point.address)})"
    if sample.tap.request.of_bits:
        raw = "".join(map(str, sample.words))
    else:
        raw = " ".join(f"{word:04X}" for word in sample.words)
        source += f" {point.type}" if point.bit is None else f" bit {point.bit}"
        source += f" {point.order}" if point.width > 1 or "order" in point.model_fields_set else ""
    notes = [sample.error, point.hint]
    if reading and reading.quality == Quality.GOOD and not point.two_state:
        if raw in _USUAL_NO_VALUE_CODES:
            notes.append(f"if this means that there is no value, add no_value: 0x{raw.replace(' ', '')}")
        elif reading.value and not 1e-9 < abs(reading.value) < 1e9:
            notes.append("an unlikely size: try --decode for other types, orders and addresses")
        if point.type == "float32" and abs(reading.value) < 1e38:
            reading = reading._replace(value=shortest_decimal(reading.value))
    details = list(_decodings(sample)) if sample.nearby else []
    return Line(binding, source, raw, reading, "; ".join(filter(None, notes)), details)


def _decodings(sample: modbus.Sample) -> Iterator[str]:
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
    yield from ("    " + row for row in _aligned(rows))
    yield ""


def heading(name: str, connection: ModbusConnection | MqttConnection) -> str:
    where = connection.endpoint if isinstance(connection, ModbusConnection) else "{}:{}".format(*connection.address)
    return f"{name} ({connection.type}, {where})"


def table(lines: list[Line]) -> Iterator[str]:
    """A note that every signal shares, such as a dead connection's, is said once."""
    shared = lines[0].note if all(line.note == lines[0].note and not line.reading for line in lines) else None
    rows = [["station", "tag", "from", "raw", "value", "note" if any(one.note for one in lines) and not shared else ""]]
    for line in lines:
        note = "" if shared else line.note or ""
        rows.append([line.binding.station, line.binding.signal.tag, line.source, line.raw, _value(line), note])
    titles, *body = _aligned(rows)
    yield f"  {titles}"
    for line, text in zip(lines, body, strict=True):
        yield f"  {text}"
        yield from line.details
    if shared:
        yield f"  Not read: {shared}"


def _value(line: Line) -> str:
    if line.reading is None:
        return "not read"
    number = "" if math.isnan(line.reading.value) else f"{_number(line.reading.value)} {line.binding.signal.unit}"
    quality = "" if line.reading.quality == Quality.GOOD else f" ({Quality(line.reading.quality).name.lower()})"
    return (number.strip() + quality).strip()


def _number(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.10g}"


def _aligned(rows: list[list[str]]) -> list[str]:
    """Columns of text, in which nothing that a device sent can act on the terminal."""
    rows = [["".join(each if each.isprintable() else "?" for each in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
