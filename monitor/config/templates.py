"""Writes out what the file leaves short: templates, their `$(name)` values, and `${NAME}` from the environment."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

from monitor.config.document import MAX_DEPTH, MAX_TEXT, MAX_VALUES, DocumentError, Items, Keys, number_or_text, weight
from monitor.config.fields import suggest
from monitor.config.problems import Problems

_PLACEHOLDER = re.compile(
    r"(?P<escaped>\$\$[{(])|\$\{(?P<variable>\w+)(?::-(?P<default>[^{}]*))?\}|\$\((?P<name>\w+)\)"
)


def overlay(base: Any, own: Any) -> Any:
    """`own` laid over `base`: mappings merge by key, pumps by id, and `null` takes a key away."""
    if not (isinstance(base, Keys) and isinstance(own, Keys)):
        return own
    merged = _without(base)
    for key, value in own.items():
        if value is None and key in base:
            del merged[key]
        else:
            merge = _overlay_pumps if key == "pumps" else overlay
            merged.put(key, merge(base.get(key), value), own.lines[key])
    return merged


def _overlay_pumps(base: Any, own: Any) -> Any:
    if not (isinstance(base, Items) and isinstance(own, Items)):
        return own
    merged = Items()
    merged.extend(base)
    merged.lines.extend(base.lines)
    positions = {str(pump.get("id")): position for position, pump in enumerate(base) if isinstance(pump, Keys)}
    for pump, line in zip(own, own.lines, strict=True):
        position = positions.pop(str(pump.get("id")), None) if isinstance(pump, Keys) else None
        if position is None:
            merged.put(pump, line)
        else:
            merged[position], merged.lines[position] = overlay(base[position], pump), line
    return merged


def _without(keys: Keys, *unwanted: str) -> Keys:
    copy = Keys()
    copy.update(keys)
    copy.lines.update(keys.lines)
    for key in unwanted:
        copy.pop(key, None)
    return copy


class Expander:
    """Copies parts of one document with everything written out. Lines still point at where each value was typed."""

    def __init__(self, templates: Any, problems: Problems, skipped: frozenset[str]) -> None:
        """`skipped` are keys of stations whose values stay as typed, so that their variables are not needed."""
        self._templates = templates if isinstance(templates, Keys) else Keys()
        self._problems = problems
        self._skipped = skipped
        self._size = 0

    def stations(self, stations: Any, line: int) -> Any:
        return self._entries(stations, line, "id", {})

    def value(self, given: Any, line: int, names: Mapping[str, Any] | None = None) -> Any:
        """`names` are the values of `$(name)`; None outside stations, where that is ordinary text."""
        self._size += weight(given) if isinstance(given, str) else 1
        if self._size > MAX_VALUES:
            raise DocumentError(line, f"written out, the file exceeds the limit of {MAX_VALUES:,} values. Split it")
        if isinstance(given, str):
            return self._text(given, line, names) if "$" in given else given
        if isinstance(given, Items):
            items = Items()
            for item, at in zip(given, given.lines, strict=True):
                items.put(self.value(item, at, names), at)
            return items
        if isinstance(given, Keys):
            keys = Keys()
            for key, item in given.items():
                at = given.lines[key]
                keys.put(key, item if names and key in self._skipped else self.value(item, at, names), at)
            return keys
        return given

    def _entries(self, entries: Any, line: int, id_name: str, outer: Mapping[str, Any]) -> Any:
        if not isinstance(entries, Items):
            return entries
        written = Items()
        for entry, at in zip(entries, entries.lines, strict=True):
            written.put(self._entry(entry, at, id_name, outer) if isinstance(entry, Keys) else entry, at)
        return written

    def _entry(self, entry: Keys, line: int, id_name: str, outer: Mapping[str, Any]) -> Keys:
        """A station or a pump. A pump sees its station's values, and its own id as `$(pump)`."""
        entry = self._on_template(entry, ())
        names = {**outer, id_name: self.value(entry.get("id", ""), line, outer)}
        if isinstance(entry.get("with"), Keys):
            for name, given in entry["with"].items():
                names[name] = self._single(given, entry["with"].lines[name], names)
        elif entry.get("with") is not None:
            self._problems.add((), "'with' takes names and values. Write with: {name: value}", entry.lines["with"])
        written: Keys = self.value(_without(entry, "with", "pumps"), line, names)
        if "pumps" in entry:
            pumps = self._entries(entry["pumps"], line, "pump", names) if id_name == "id" else entry["pumps"]
            written.put("pumps", pumps, entry.lines["pumps"])
        return written

    def _single(self, given: Any, line: int, names: Mapping[str, Any]) -> Any:
        if isinstance(given, Keys | Items) or given is None:
            self._problems.add((), "each name under 'with' takes one number or text. Give it one", line)
            return ""
        return self.value(given, line, names)

    def _on_template(self, entry: Keys, chain: tuple[str, ...]) -> Keys:
        if entry.get("template") is None:
            return entry
        name, line = str(entry["template"])[:100], entry.lines["template"]
        own = _without(entry, "template")
        if name in chain or len(chain) > MAX_DEPTH:
            cause = f"the template {name!r} builds on itself, or on over {MAX_DEPTH} others. Remove this key"
        elif name not in self._templates:
            cause = f"there is no template {name!r} under 'templates'. {suggest(name, self._templates)}"
        elif not isinstance(self._templates[name], Keys):
            cause = f"the template {name!r} holds no keys. Give it those of a station or a pump"
        else:
            merged: Keys = overlay(self._on_template(self._templates[name], (*chain, name)), own)
            return merged
        self._problems.add((), cause, line)
        return own

    def _text(self, text: str, line: int, names: Mapping[str, Any] | None) -> Any:
        length = len(text)

        def fill(match: re.Match[str]) -> str:
            nonlocal length
            filling = self._filling(match, line, names)
            length += len(filling)
            self._size += weight(filling)
            if length > MAX_TEXT:
                raise DocumentError(line, f"filled in, this exceeds the limit of {MAX_TEXT:,} characters. Shorten it")
            return filling

        return number_or_text(_PLACEHOLDER.sub(fill, text))

    def _filling(self, match: re.Match[str], line: int, names: Mapping[str, Any] | None) -> str:
        if match["escaped"]:
            return match[0][1:]
        if variable := match["variable"]:
            value = os.environ.get(variable)
            if not value and match["default"] is not None:
                return match["default"]
            if value is not None:
                self._problems.hide(value, variable)
                return value
            self._problems.add((), f"the environment variable {variable} is not set. Set it before starting", line)
        elif names is not None:
            if match["name"] in names:
                return str(names[match["name"]])
            self._problems.add(
                (), f"{match[0]} has no value. Add with: {{{match['name']}: ...}} where it is used", line
            )
        return match[0]
