"""A tag list's row as a signal's keys: where it is read, and how it is scaled."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import get_args

from monitor.collectors import vocabulary
from monitor.commissioning.draft import Value
from monitor.config.scaling import NumberType

UNKNOWN_HOST = "fill-in.invalid"  # a name that can never be found

_AS_WRITTEN = ("topic", "path", "time_path", "sparkplug", "metric", "node", "source", "full_scale")
_WHOLE = ("register", "address", "device", "bit")
_OF_MODBUS = ("register", "address", "device", "table", "order")
_TYPES = {name: name for name in get_args(NumberType)} | {
    "float": "float32", "real": "float32", "double": "float64", "lreal": "float64", "int": "int16", "short": "int16",
    "uint": "uint16", "word": "uint16", "dint": "int32", "long": "int32", "udint": "uint32", "dword": "uint32",
    "integer": "int16", "single": "float32", "bcd": "bcd16", "lbcd": "bcd32",
    **dict.fromkeys(("boolean", "bit", "coil", "discrete", "digital", "di", "do"), "bool"),
}  # fmt: skip
_FAMILIES = {  # as in S16, "Unsigned 16" or "32-bit float"
    "int": "s|i|int|sint|signed|signedint",
    "uint": "u|uint|unsigned|unsignedint",
    "float": "f|float|real",
    "bcd": "bcd",
}
_MODICON = re.compile(
    r"(?P<table>[0134])(?:x(?P<short>\d{1,5})|(?P<number>\d{4,5}))(?:[.:/](?P<bit>\d\d?))?", re.IGNORECASE
)


def signal_keys(named: dict[str, str], number: Callable[[str], float]) -> dict[str, Value]:
    """Raises ValueError, naming the cell."""
    named = _with_plain_register(named)

    def read(key: str) -> float:
        try:
            return number(named[key])
        except ValueError as error:
            raise ValueError(f"the {key.replace('_', ' ')} {named[key][:40]!r} {error}") from None

    keys: dict[str, Value] = {key: named[key] for key in _AS_WRITTEN if key in named}
    keys |= {key: named[key].lower() for key in ("table", "counts") if key in named}
    keys |= {key: read(key) for key in (*_WHOLE, "scale", "offset") if key in named}
    if "order" in named:
        keys["order"] = named["order"].upper()
    if vocabulary.STATES.get(vocabulary.word(named.get("invert", ""))) or named.get("invert") in ("1", "x", "X"):
        keys["invert"] = True
    if named.keys() >= {"raw_low", "raw_high", "low", "high"}:
        keys |= {"raw_range": [read("raw_low"), read("raw_high")], "range": [read("low"), read("high")]}
    if not keys.keys() & {"register", "address"}:
        return {key: value for key, value in keys.items() if key not in _OF_MODBUS}
    kind = _type(named["type"]) if "type" in named else None
    return keys | ({"type": kind} if kind and kind != "bool" else {})


def _with_plain_register(named: dict[str, str]) -> dict[str, str]:
    """Register lists write 40005 also as 4x0005, and its bit 3 as 40005.3. Under "Address", 0x0005 is hexadecimal."""
    key = "register" if "register" in named or "table" in named else "address"
    found = _MODICON.fullmatch(named.get(key, ""))
    if not found or (key == "address" and found["short"] and found["table"] == "0"):
        return named
    place = {"register": found["table"] + (found["number"] or found["short"].zfill(4))}
    bit = {"bit": found["bit"]} if found["bit"] else {}
    return {other: cell for other, cell in named.items() if other != key} | place | bit


def _type(cell: str) -> str:
    """One that is not known is kept, for the station file's check to refuse: read as uint16, it would be wrong."""
    word = vocabulary.word(cell)
    if sized := re.search(r"16|32|64", word):
        family = re.sub(r"\d+(bits?)?", "", word).replace("integer", "int")
        word = next((name + sized[0] for name, known in _FAMILIES.items() if re.fullmatch(known, family)), word)
    return _TYPES.get(word, cell)


def connection_for(keys: dict[str, Value], named: dict[str, str], station: str) -> tuple[str, dict[str, Value]] | None:
    """The name and the keys of the connection that a signal is placed on, if it is placed."""
    host, port = named.get("host", UNKNOWN_HOST), named.get("port", "")
    ported: dict[str, Value] = {"host": host, "port": float(port)} if port.isdecimal() else {"host": host}
    if keys.keys() & {"register", "address"}:
        return named.get("connection", station), {"type": "modbus_tcp", **ported}
    if keys.keys() & {"topic", "sparkplug"}:
        return named.get("connection", "broker"), {"type": "mqtt", **ported}
    if "node" in keys:
        return named.get("connection", "scada"), {"type": "opcua", "url": f"opc.tcp://{host}:{port or 4840}"}
    return None
