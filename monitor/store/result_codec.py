"""Runs, intervals and status as stored: a shape, and the numbers that fill it.

The shape is the result as JSON with null in place of each number, deflated against a dictionary of field names. So
fields can come and go between releases, and as thousands of results share a few shapes, each is parsed only once.
"""

from __future__ import annotations

import json
import math
import struct
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache, lru_cache
from typing import Any, cast

from monitor.model.results import Doubt, Interval, Learned, PumpPeriod, PumpStatus, Run, Status, SystemCurve

Result = Run | Interval | Status
_Builder = Callable[[Iterator[float]], Any]

# Part of the format: never change it. A field that is missing here is stored all the same, in a few bytes more.
_DICTIONARY = (
    b'"system_curve":{"static_level_m":null,"friction_s2m5":null},"meter_drift":{},"running":false,"running":true,'
    b'"power_kw":null,"npsha_m":null,{"time":null,"note":"starts":0}]}"pump":"P2","pump":"P3","suction_step":null,'
    b'"suction_differential":null,"learned_curve":null,"meter":null,"power_estimated":true,"pumps":[]}'
    b'{"start":null,"duration_s":null,"coverage":null,"inflow_m3s":null,"inflow_uncertainty_m3s":null,'
    b'"pumped_m3s":null,"pumped_uncertainty_m3s":null,"volume_m3":null,"energy_kwh":null,"level_m":null,'
    b'"time_to_overflow_s":null,"time_to_overflow_stopped_s":null,"pumps":[{"pump":"P1","run_time_s":null,'
    b'"flow_m3s":null,"flow_uncertainty_m3s":null,"methods":{"level_cycle":null,"head_curve":null,"power_curve":null,'
    b'"system_curve":null},"volume_m3":null,"speed_share":null,"head_m":null,"energy_kwh":null,"energy_kwh_m3":null,'
    b'"power_estimated":false,"wire_to_water_efficiency":null,"pump_efficiency":null,"bep_share":null,'
    b'"curve_head_share":null,"curve_efficiency_share":null,"optimization_rating":null,"shortfall_kwh":null,'
    b'"npsha_min_m":null,"npshr_m":null,"npsh_margin_m":null,"force_main_velocity_ms":null,"starts":1}]}'
    b'"start":null,"end":null}'
)
_TIMES = frozenset({"start", "end", "time"})  # of the result itself, and kept whole
_COUNTS = struct.Struct("<BH")  # of the times, which follow as doubles, and then of the other numbers
_PLACE_BITS = 5  # a number is 32 bits: its digits as a signed whole, and below them how many are decimals
_POWERS = [float(10**places) for places in range(23)]  # each is exact, so dividing by it gives the nearest double
_PARTS: dict[tuple[type, str], type] = {
    (Interval, "pumps"): PumpPeriod,
    (Status, "pumps"): PumpStatus,
    (Status, "system_curve"): SystemCurve,
    (Status, "learned"): Learned,
    (Status, "doubts"): Doubt,
}


def encode(result: Result) -> bytes:
    """Numbers other than times keep seven digits, so that a replay's last-bit differences are not changes."""
    times: list[float] = []
    numbers: list[int] = []
    shape = json.dumps(_shape(result, numbers, times), separators=(",", ":"))
    counts = len(times), len(numbers)
    return _COUNTS.pack(*counts) + _layout(*counts).pack(*times, *numbers) + _deflate(shape)


def decode_run(data: bytes) -> Run:
    return cast(Run, _decode(Run, data))


def decode_interval(data: bytes) -> Interval:
    return cast(Interval, _decode(Interval, data))


def decode_status(data: bytes) -> Status:
    return cast(Status, _decode(Status, data))


def _shape(value: Any, numbers: list[int], times: list[float] | None = None) -> Any:
    """Takes the numbers out: first an object's own, and then those of its parts."""
    if isinstance(value, list):
        return [_shape(item, numbers) for item in value]
    if is_dataclass(value):
        value = {name: getattr(value, name) for name in _names(type(value))}  # type: ignore[arg-type]
    if not isinstance(value, dict):
        return value.item() if hasattr(value, "item") else value  # numpy's own integers and booleans
    shape: dict[str, Any] = {}
    for name, item in value.items():
        if times is not None and name in _TIMES and item is not None:
            times.append(item)
            shape[name] = None
        elif isinstance(item, float):
            if math.isfinite(item):
                shape[name] = _take(item, numbers)
        elif item is not None:
            shape[name] = item
    return {name: item if item is None else _shape(item, numbers) for name, item in shape.items()}


def _take(number: float, numbers: list[int]) -> float | None:
    """One that is too large or small for 32 bits stays in the shape."""
    text = f"{number:.6e}"
    digits, exponent = text.split("e")
    if not 0 <= (places := 6 - int(exponent)) < len(_POWERS):
        return float(text)
    numbers.append(int(digits.replace(".", "")) << _PLACE_BITS | places)
    return None


def _decode(kind: type, data: bytes) -> Any:
    times, count = _COUNTS.unpack_from(data)
    layout, mask = _layout(times, count), (1 << _PLACE_BITS) - 1
    stored = layout.unpack_from(data, _COUNTS.size)
    numbers = [(number >> _PLACE_BITS) / _POWERS[number & mask] for number in stored[times:]]
    return _builder_of(kind, data[_COUNTS.size + layout.size :])(iter([*stored[:times], *numbers]))


@lru_cache(1024)
def _builder_of(kind: type, deflated: bytes) -> _Builder:
    shape = json.loads(zlib.decompressobj(wbits=-13, zdict=_DICTIONARY).decompress(deflated))
    return _builder(kind, dict(sorted(shape.items(), key=lambda pair: pair[0] not in _TIMES)))


def _builder(kind: type, shape: Any) -> _Builder:
    """Fields that a later release has dropped are ignored; those it has added take their defaults."""
    if isinstance(shape, list):
        items = [_builder(kind, item) for item in shape]
        return lambda numbers: [item(numbers) for item in items]
    if not isinstance(shape, dict):
        return lambda numbers: next(numbers) if shape is None else shape
    own = [name for name, item in shape.items() if item is None]
    nested = {name: item for name, item in shape.items() if isinstance(item, dict | list)}
    parts = [(name, _builder(_PARTS.get((kind, name), dict), item)) for name, item in nested.items()]
    known = shape.keys() if kind is dict else _names(kind).keys()
    fixed = {name: None for name in ("pump", "end") if name in known} | shape  # those two have no default
    fixed = {sys.intern(name): item for name, item in fixed.items()}  # a call matches keywords by identity first
    dropped = shape.keys() - known

    def build(numbers: Iterator[float]) -> Any:
        given = fixed.copy()
        given.update(zip(own, numbers, strict=False))
        for name, part in parts:
            given[name] = part(numbers)
        for name in dropped:
            del given[name]
        return kind(**given)

    return build


@lru_cache(256)
def _deflate(shape: str) -> bytes:
    packer = zlib.compressobj(9, wbits=-13, memLevel=5, zdict=_DICTIONARY)
    return packer.compress(shape.encode()) + packer.flush()


@cache
def _layout(times: int, numbers: int) -> struct.Struct:
    return struct.Struct(f"<{times}d{numbers}i")


@cache
def _names(kind: Any) -> dict[str, None]:
    return dict.fromkeys(field.name for field in fields(kind))
