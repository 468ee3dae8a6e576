"""Results as JSON values: the report's names, SI units, times in ISO 8601 and null for what is unknown."""

from __future__ import annotations

import math
from dataclasses import fields, is_dataclass
from datetime import UTC, datetime
from functools import cache
from typing import Any

TIME_FIELDS = frozenset({"start", "end", "time", "raised", "cleared", "first", "last"})
_LEADING_FIELDS = ("kind", "pump", "start", "end")


def iso_time(seconds: float) -> str:
    """A time in UTC, with its fraction of a second if it has one."""
    text = datetime.fromtimestamp(seconds, UTC).isoformat().removesuffix("+00:00")
    return (text.removesuffix("000") if "." in text else text) + "Z"


def to_record(result: Any) -> dict[str, Any]:
    """A run, interval, alarm, status or any other dataclass of results, ready for `json.dumps`."""
    record = {}
    for name in _field_names(result.__class__):
        value = getattr(result, name)
        if value is not None and name in TIME_FIELDS:
            value = iso_time(value)
        elif value is not None and not (type(value) is float and math.isfinite(value)):  # most need no call
            value = _plain(value)
        record[name] = value
    return record


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    """What identifies a result comes first, for those who read the JSON by eye."""
    return tuple(sorted((field.name for field in fields(kind)), key=lambda name: name not in _LEADING_FIELDS))


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "_asdict"):
        return _plain(value._asdict())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return to_record(value) if is_dataclass(value) else _plain(value.item())  # a NumPy scalar
