"""Saving what the analyzers remember, as JSON beside raw array bytes, so that loading runs no stored code."""

from __future__ import annotations

import json
import math
import sys
import zlib
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from monitor.analyzers.table import is_uniform, uniform

_RECORDS: dict[str, type] = {}
_T = TypeVar("_T", bound=type)


class Remembers:
    """An object built from the station file, whose attributes named in `KEPT` outlive a restart."""

    KEPT: ClassVar[tuple[str, ...]] = ()


def record(cls: _T) -> _T:
    """Let a dataclass be part of what is remembered."""
    _RECORDS[cls.__name__] = cls
    return cls


def dump(owner: Remembers, stamp: str) -> bytes:
    """Everything that `owner` remembers. `stamp` says what it must be loaded into."""
    blob = bytearray()
    head = json.dumps([stamp, _pack(owner, blob)], separators=(",", ":")).encode()
    return zlib.compress(head + b"\n" + blob, 1)


def load(owner: Remembers, stamp: str, data: bytes) -> None:
    """Fill a new `owner` from `dump`. Raises ValueError if the data is damaged or has another stamp."""
    try:
        head, blob = zlib.decompress(data).split(b"\n", 1)
        found, packed = json.loads(head)
        if found != stamp:
            raise ValueError("it was made for another station file or release")
        _unpack(packed, blob, owner)
    except (zlib.error, KeyError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(f"it is damaged ({error})") from error


def _pack(value: Any, blob: bytearray) -> Any:
    if value is None or isinstance(value, float | int | str):
        return value
    if isinstance(value, np.ndarray):
        at, kind = len(blob), "uniform" if is_uniform(value) else "array"
        blob += (value.flat[:1] if kind == "uniform" else value).tobytes()
        return {kind: [value.dtype.str, value.shape, at]}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list):
        return [_pack(item, blob) for item in value]
    if isinstance(value, dict):
        return {"dict": {key: _pack(item, blob) for key, item in value.items()}}
    if isinstance(value, Remembers):
        return {"kept": {name: _pack(getattr(value, name), blob) for name in value.KEPT}}
    assert is_dataclass(value), f"{type(value).__name__} cannot be remembered"
    return {"record": [type(value).__name__, {f.name: _pack(getattr(value, f.name), blob) for f in fields(value)}]}


def _unpack(packed: Any, blob: bytes, present: Any = None) -> Any:
    """`present` is what stands in this place now: objects that remember are filled, not made."""
    if isinstance(packed, list):
        places = present if isinstance(present, list) and len(present) == len(packed) else [None] * len(packed)
        return [_unpack(item, blob, place) for item, place in zip(packed, places, strict=True)]
    if not isinstance(packed, dict):
        return packed
    ((kind, body),) = packed.items()
    if kind == "array":
        dtype, shape, at = body
        return np.frombuffer(blob, dtype, math.prod(shape), at).reshape(shape).copy()
    if kind == "uniform":
        dtype, shape, at = body
        return uniform(np.frombuffer(blob, dtype, 1, at), tuple(shape))
    if kind == "dict":
        return {sys.intern(key): _unpack(item, blob, (present or {}).get(key)) for key, item in body.items()}
    if kind == "record":
        return _RECORDS[body[0]](**{name: _unpack(item, blob) for name, item in body[1].items()})
    for name, item in body.items():
        setattr(present, name, _unpack(item, blob, getattr(present, name)))
    return present
