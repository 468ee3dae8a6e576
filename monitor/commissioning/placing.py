"""A tag list's row as a signal's keys: where it is read, and how it is scaled."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import get_args

from monitor.collectors.files import vocabulary
from monitor.commissioning.draft import Value
from monitor.config.scaling import NumberType

UNKNOWN_HOST = "fill-in.invalid"  # a name that can never be found

_AS_WRITTEN = ("topic", "path", "time_path", "sparkplug", "metric", "node", "source", "full_scale")
_WHOLE = ("register", "address", "device", "bit")
_OF_MODBUS = ("register", "address", "device", "table", "order")
_TYPES = {name: name for name in get_args(NumberType)} | {
    "float": "float32", "real": "float32", "double": "float64", "lreal": "float64", "int": "int16", "short": "int16",
    "uint": "uint16", "word": "uint16", "dint": "int32", "long": "int32", "udint": "uint32", "dword": "uint32",
}  # fmt: skip
_MODICON = re.compile(r"[0134]\d{4,5}")


def signal_keys(named: dict[str, str], number: Callable[[str], float]) -> dict[str, Value]:
    """Raises ValueError, naming the cell."""

    def read(key: str) -> float:
        try:
            return number(named[key])
        except ValueError as error:
            raise ValueError(f"the {key.replace('_', ' ')} {named[key][:40]!r} {error}") from None

    keys: dict[str, Value] = {key: named[key] for key in _AS_WRITTEN if key in named}
    keys |= {key: named[key].lower() for key in ("table", "counts") if key in named}
    keys |= {key: read(key) for key in (*_WHOLE, "scale", "offset") if key in named}
    if "table" not in keys and _MODICON.fullmatch(named.get("address", "")):
        keys["register"] = keys.pop("address")
    if "order" in named:
        keys["order"] = named["order"].upper()
    if vocabulary.STATES.get(vocabulary.word(named.get("invert", ""))) or named.get("invert") in ("1", "x", "X"):
        keys["invert"] = True
    if named.keys() >= {"raw_low", "raw_high", "low", "high"}:
        keys |= {"raw_range": [read("raw_low"), read("raw_high")], "range": [read("low"), read("high")]}
    if not keys.keys() & {"register", "address"}:
        return {key: value for key, value in keys.items() if key not in _OF_MODBUS}
    kind = _TYPES.get(vocabulary.word(named.get("type", "")))
    return keys | ({"type": kind} if kind and kind != "bool" else {})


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
