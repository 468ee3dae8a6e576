"""Following a JSON path through a payload, and into the lists and objects that devices pack in strings."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

from monitor.collectors.mqtt.source import PayloadError
from monitor.collectors.mqtt.values import load_json
from monitor.config.mqtt import Each, Steps

ABSENT = object()


def find(node: Any, steps: Steps) -> list[Any]:
    """Everything that the steps lead to."""
    for place, step in enumerate(steps):
        if isinstance(node, str):
            node = _unpacked(node)
        if isinstance(step, Each):
            chosen = (item for item in _items(node) if step.key is None or _holds(item, step.key, step.text))
            return [found for item in chosen for found in find(item, steps[place + 1 :])]
        node = _child(node, step)
        if node is ABSENT:
            return []
    return [node]


def is_for_another(node: Any, steps: Steps) -> bool:
    """Whether a filter of the path turns the payload away, as against finding nothing to judge it by."""
    return any(
        _holds(item, step.key, step.text) is False
        for place, step in enumerate(steps)
        if isinstance(step, Each) and step.key
        for item in find(node, (*steps[:place], Each()))
    )


def opened(value: Any) -> Any:
    """The list that text in brackets stands for, and the one item of a list that has no more."""
    if isinstance(value, str) and value.lstrip(' \t\r\n"').startswith("["):
        value = _unpacked(value)
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _unpacked(text: str) -> Any:
    """JSON, or else items between commas, semicolons, bars or spaces, such as [0x00D7, 0x008C] or (215|140)."""
    text = text.strip(' \t\r\n\0"')
    if text[:1] in ("[", "{"):
        with suppress(PayloadError):
            return load_json(text.encode(errors="replace"))
    if text[:1] + text[-1:] in ("[]", "()", "{}") and not (text[0] == "{" and ":" in text):
        text = text[1:-1]
    elif text.startswith(("[", "(", "{")) or text.endswith(("]", ")", "}")):  # cut short, so its last number may be too
        return text
    return re.split(r"[;|]" if re.search(r"[;|]", text) else r"\s*,\s*|\s+", text.strip())


def _items(node: Any) -> list[Any]:
    """A lone object stands for a list of one."""
    return node if isinstance(node, list) else [node] if isinstance(node, dict) else []


def _child(node: Any, step: str | int) -> Any:
    if isinstance(node, dict):
        return node.get(step, ABSENT)
    index = int(step) if isinstance(step, str) and step.isdecimal() else step  # values.0 for values[0]
    fits = isinstance(node, list) and isinstance(index, int) and -len(node) <= index < len(node)
    return node[index] if fits else ABSENT


def _holds(item: Any, key: str, text: str) -> bool | None:
    """Whether an object has the text under a key, or under keys joined by dots. None if it has no such key."""
    found = [] if not isinstance(item, dict) else [item[key]] if key in item else find(item, tuple(key.split(".")))
    if not found:
        return None
    if isinstance(found[0], bool):
        return str(found[0]).lower() == text.lower()
    return str(found[0]).strip(" \0") == text.strip()  # a PLC pads its strings to their length
