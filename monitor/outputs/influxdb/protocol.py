"""Line protocol. Every number is written as a float, so that a field's type can never conflict with itself."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import lru_cache

Fields = Mapping[str, float | str | None]

_LONGEST_TEXT = 10_000  # InfluxDB takes 64 kB
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_SPECIAL_IN_TAG = re.compile(r"[ ,=]")
# InfluxDB 1 has no escape for a backslash in a tag, and would take these for the escape of what follows them.
_BACKSLASH_AS_ESCAPE = re.compile(r"\\(?=\\*([ ,=]|$))")


def tag_value(text: str) -> str:
    """A tag's value as the server will hold it."""
    return _BACKSLASH_AS_ESCAPE.sub("/", _CONTROL.sub(" ", text))


@lru_cache(maxsize=32768)
def series(measurement: str, **tags: str | None) -> str:
    """A line's beginning. Tags that are empty are left out."""
    pairs = (
        f",{name}=" + _SPECIAL_IN_TAG.sub(r"\\\g<0>", tag_value(tags[name] or ""))
        for name in sorted(tags)
        if tags[name]
    )
    return measurement + "".join(pairs)


def known(fields: Fields) -> dict[str, float | str]:
    """Without what is unknown; InfluxDB refuses NaN and infinity."""
    return {
        name: value
        for name, value in fields.items()
        if value is not None and (isinstance(value, str) or math.isfinite(value))
    }


def line(beginning: str, fields: Fields, time: float) -> str:
    cells = ",".join(f"{name}={_value(value)}" for name, value in known(fields).items())
    return f"{beginning} {cells} {milliseconds(time)}"


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000)


def _value(value: float | str) -> str:
    if isinstance(value, str):
        return '"' + _CONTROL.sub(" ", value[:_LONGEST_TEXT]).replace("\\", "\\\\").replace('"', '\\"') + '"'
    return f"{value:.15g}"
