"""Numbers, qualities and times as devices write them, and JSON within limits."""

from __future__ import annotations

import json
import math
from datetime import datetime, tzinfo
from typing import Any

from monitor.collectors.mqtt.source import PayloadError
from monitor.config.text import is_ambiguous_number, parse_number
from monitor.model.readings import Quality

MAX_NESTING = 32

_STATES = {
    **dict.fromkeys(("true", "on", "run", "running", "yes"), 1.0),
    **dict.fromkeys(("false", "off", "stop", "stopped", "no"), 0.0),
    **dict.fromkeys(("", "null", "none", "unknown", "unavailable"), math.nan),
}
_TOO_DEEP = f"the payload is nested more than {MAX_NESTING} deep, which is the limit. Send flatter JSON"


def excerpt(given: object) -> str:
    """The start of what a device sent, safe for a log or a terminal."""
    if isinstance(given, dict | list):
        return "an object" if isinstance(given, dict) else "a list"
    text = given[:240].decode(errors="replace") if isinstance(given, bytes) else str(given)
    return repr(text[:60] + "…" * (len(text) > 60))


def load_json(payload: bytes) -> Any:
    try:
        # Firmware written in C often sends its string's terminator too; a name in Latin-1 should not cost the value.
        document = json.loads(payload.rstrip(b"\0").decode(errors="replace").removeprefix("\ufeff"))
    except RecursionError:
        raise PayloadError(_TOO_DEEP) from None
    except ValueError:
        raise PayloadError(f"{excerpt(payload)} is not JSON. For a bare value, leave `path` out") from None
    if payload.count(b"[") + payload.count(b"{") > MAX_NESTING and _is_too_deep(document):
        raise PayloadError(_TOO_DEEP)
    return document


def _is_too_deep(document: object) -> bool:
    level: list[Any] = [[document]]
    for _ in range(MAX_NESTING + 1):
        items = (item for holder in level for item in (holder.values() if isinstance(holder, dict) else holder))
        level = [item for item in items if isinstance(item, dict | list)]
    return bool(level)


def read_value(given: object, scale: float = 1.0, offset: float = 0.0) -> tuple[float, int]:
    """A scaled value and its quality, from a number, a boolean, a null or text."""
    number = _as_number(given)
    if number is None:
        return math.nan, Quality.UNREADABLE
    value = number * scale + offset
    return (value, Quality.GOOD) if math.isfinite(value) else (math.nan, Quality.NO_VALUE)


def _as_number(given: object) -> float | None:
    if not isinstance(given, float | int | str):
        return math.nan if given is None else None
    try:
        return float(given)
    except OverflowError:
        return math.nan
    except ValueError:
        text = str(given).strip(" \t\r\n\0\ufeff\"'").lower()
    if text in _STATES:
        return _STATES[text]
    return None if len(text) > 64 or ("," in text and is_ambiguous_number(text)) else parse_number(text)


def is_good(quality: object, good: str | None = None) -> bool:
    """Whether a source's own quality flag vouches for its value."""
    text = str(quality).lower()
    if good is not None:
        return text == good.lower()
    return text in ("true", "ok") or text.startswith("good") or 192 <= (_as_number(quality) or 0) <= 255


def read_time(given: object, zone: tzinfo, now: float) -> float | None:
    """Seconds since 1970, from ISO 8601 or from a count of seconds, milliseconds, microseconds or nanoseconds."""
    if isinstance(given, bool) or not isinstance(given, float | int | str):
        return None
    try:
        count = float(given)
    except OverflowError:
        return None
    except ValueError:
        return _read_iso_time(str(given), zone, now)
    for per_second in (1.0, 1e3, 1e6, 1e9):
        if abs(count) < 1e11 * per_second:  # the year 5138 in one unit is 1973 in the next
            return count / per_second
    return None


def _read_iso_time(text: str, zone: tzinfo, now: float) -> float | None:
    try:
        moment = datetime.fromisoformat(text.strip().upper().replace(" UTC", "Z"))
        if moment.tzinfo:
            return moment.timestamp()
        # In the hour that autumn repeats, it is the one nearer to the message's arrival.
        return min((moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1)), key=lambda t: abs(t - now))
    except (ValueError, OverflowError):
        return None
