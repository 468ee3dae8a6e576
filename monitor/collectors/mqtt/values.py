"""JSON within limits."""

from __future__ import annotations

import json
import re
from typing import Any

from monitor.collectors.mqtt.source import PayloadError
from monitor.collectors.problems import excerpt

MAX_NESTING = 32

_NOT_FINITE = re.compile(r"""(?P<text>"(?:[^"\\]|\\.?)*+"?)|-?\b(?:nan|inf)\b""", re.IGNORECASE)
_TOO_DEEP = f"the payload is nested more than {MAX_NESTING} deep, which is the limit. Send flatter JSON"


def load_json(payload: bytes) -> Any:
    try:
        # Firmware written in C often sends its string's terminator too; a name in Latin-1 should not cost the value.
        document = _parsed(payload.rstrip(b"\0").decode(errors="replace").removeprefix("\ufeff"))
    except RecursionError:
        raise PayloadError(_TOO_DEEP) from None
    except ValueError:
        raise PayloadError(f"{excerpt(payload)} is not JSON. For a plain value, leave `path` out") from None
    if payload.count(b"[") + payload.count(b"{") > MAX_NESTING and _is_too_deep(document):
        raise PayloadError(_TOO_DEEP)
    return document


def _parsed(text: str) -> Any:
    """C prints a failed sensor's value as nan or inf, which should not cost the payload's other values."""
    try:
        return json.loads(text)
    except ValueError:
        return json.loads(_NOT_FINITE.sub(lambda found: found["text"] or "null", text))


def _is_too_deep(document: object) -> bool:
    level: list[Any] = [[document]]
    for _ in range(MAX_NESTING + 1):
        items = (item for holder in level for item in (holder.values() if isinstance(holder, dict) else holder))
        level = [item for item in items if isinstance(item, dict | list)]
    return bool(level)
