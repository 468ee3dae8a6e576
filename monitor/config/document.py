"""YAML text into dicts and lists that remember their lines, within limits.

libyaml does the scanning, for speed. Scalars follow YAML 1.2's core schema, so `no`, `on` and `6:30` stay text.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import yaml

MAX_BYTES = 32_000_000
MAX_DEPTH = 32
MAX_VALUES = 4_000_000  # with aliases and templates written out
MAX_TEXT = 65_536
_CHARACTERS_PER_VALUE = 50  # long text counts for more, or repeating it would escape MAX_VALUES
_TOO_DEEP = f"nesting exceeds the limit of {MAX_DEPTH} levels. Check the brackets"

# YAML would end `{password: ${NAME}}` at the first brace, so the braces are hidden while it reads.
_VARIABLE = re.compile(r"\$\{([\w:./@-]*)\}")
_PRIVATE_USE = re.compile(r"[\ue000-\uf8ff]|\\(?:u|U0000)([0-9a-fA-F]{4})")  # as itself, or escaped

_WHOLE = re.compile(r"[-+]?[0-9]{1,30}|(0x[0-9a-fA-F]{1,30}|0o[0-7]{1,30})")
_REAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None} | {
    spelling: value
    for word, value in (("null", None), ("true", True), ("false", False))
    for spelling in (word, word.title(), word.upper())
}
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")


class DocumentError(Exception):
    """A mistake after which the file cannot be read further."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


class Keys(dict[str, Any]):
    """A mapping, with the line of each key."""

    __slots__ = ("lines",)

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}

    def put(self, key: str, value: Any, line: int) -> None:
        self[key] = value
        self.lines[key] = line


class Items(list[Any]):
    """A list, with the line of each item."""

    __slots__ = ("lines",)

    def __init__(self) -> None:
        self.lines: list[int] = []

    def put(self, value: Any, line: int) -> None:
        self.append(value)
        self.lines.append(line)


class _Written:
    """A number that prints as it was written: pump 1.10 is not pump 1.1, and a password may start with 0."""

    text: str

    def __str__(self) -> str:
        return self.text


class _Whole(_Written, int):
    pass


class _Real(_Written, float):
    pass


def number_or_text(text: str) -> int | float | str:
    """The number that `text` spells, or else the text."""
    number: _Whole | _Real
    if whole := _WHOLE.fullmatch(text):
        number = _Whole(text, 0 if whole[1] else 10)
    elif _REAL.fullmatch(text):
        number = _Real(text)
    else:
        return text
    number.text = text
    return number


def weight(text: str) -> int:
    """What a text counts toward MAX_VALUES."""
    return 1 + len(text) // _CHARACTERS_PER_VALUE


def parse(text: str) -> Any:
    """The one document in `text`, or None if it is empty. Raises DocumentError."""
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise DocumentError(line, "this line holds a control character. Remove it, and save the file as plain text")
    braces = _stand_ins(text)
    hidden = _VARIABLE.sub(rf"${braces[0]}\1{braces[1]}", text)
    try:
        return _Builder(yaml.parse(hidden, getattr(yaml, "CBaseLoader", yaml.BaseLoader)), braces).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text.splitlines()) from None


def _stand_ins(text: str) -> str:
    """Two characters that `text` does not use, to take the place of a variable's braces."""
    used = {int(found[1], 16) if found[1] else ord(found[0]) for found in _PRIVATE_USE.finditer(text)}
    free = "".join(islice((chr(code) for code in range(0xE000, 0xF900) if code not in used), 2))
    if len(free) < 2:
        raise DocumentError(1, "this file holds thousands of private-use characters. Save it as plain text")
    return free


def _syntax_error(error: yaml.MarkedYAMLError, lines: list[str]) -> DocumentError:
    """Says what is wrong without quoting the line, which may hold a password."""
    context = error.context or ""
    # What was left open is found out lines later, so the line where it began is the one to look at.
    unclosed = any(word in context for word in ("flow mapping", "flow sequence", "quoted scalar", "simple key"))
    mark = (error.context_mark if unclosed else None) or error.problem_mark
    line = min(mark.line + 1, len(lines)) if mark else 1
    if "nesting depth" in (error.problem or ""):  # the scanner reads ahead, and has a looser limit of its own
        return DocumentError(line, _TOO_DEEP)
    if "\t" in lines[line - 1]:
        fix = "Indent with spaces, not tabs"
    elif any("\u00a0" in text for text in lines[max(0, line - 2) : line]):
        fix = "Retype the spaces here and on the line above: one is a no-break space, as pasted text often has"
    elif "next token" in context:
        fix = 'Put a value that starts with %, @ or ` in quotes, as in unit: "%"'
    elif "quoted scalar" in context:
        fix = "Close the quote, and put text with a backslash in single quotes"
    elif "flow" in context:
        fix = "Close each { and [, put commas between items, and quote text that holds , [ ] { or }"
    else:
        fix = "Line the key up with its neighbours, put a colon and a space after it, and quote text that holds ': '"
    return DocumentError(line, f"this is not valid YAML ({error.problem}). {fix}")


class _Builder:
    """Builds values from the parser's events. Aliases share their value, and count at their full size."""

    def __init__(self, events: Iterator[Any], braces: str) -> None:
        self._events = events
        self._open, self._close = braces[0], braces[1]
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, size, levels within it
        self._size = 0
        self._deepest = 0

    def document(self) -> Any:
        root = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = next(self._events)
                value = self._value(first, 0)
                if root is not None and value is not None:
                    raise DocumentError(_line(first), "a second document starts here. Remove the '---' above it")
                root = root if value is None else value
        return root

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, depth)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise DocumentError(_line(event), "YAML tags are not supported. Put text that starts with ! in quotes")
        size, deepest, self._deepest = self._size, self._deepest, depth
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, depth)
        else:
            self._count(event, 1, depth)
            value = self._keys(depth + 1) if isinstance(event, yaml.MappingStartEvent) else self._items(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._size - size, self._deepest - depth)
        self._deepest = max(deepest, self._deepest)
        return value

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            raise DocumentError(
                _line(event), "this alias has no anchor above it. Define it with &, or quote text that has *"
            )
        value, size, levels = self._anchors[event.anchor]
        self._count(event, size, depth + levels)
        return value

    def _count(self, event: Any, size: int, depth: int) -> None:
        self._size += size
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise DocumentError(_line(event), _TOO_DEEP)
        if self._size > MAX_VALUES:
            raise DocumentError(
                _line(event),
                f"with its aliases written out, the file exceeds the limit of {MAX_VALUES:,} values. "
                "Use fewer aliases, or split the file",
            )

    def _scalar(self, event: Any, depth: int) -> Any:
        text = self._text(event)
        if len(text) > MAX_TEXT:
            raise DocumentError(_line(event), f"this value exceeds the limit of {MAX_TEXT:,} characters. Shorten it")
        self._count(event, weight(text), depth)
        if event.style or event.tag:
            return text
        return _WORDS[text] if text in _WORDS else number_or_text(text)

    def _text(self, event: Any) -> str:
        return str(event.value).replace(self._open, "{").replace(self._close, "}")

    def _items(self, depth: int) -> Items:
        items = Items()
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.put(self._value(event, depth), _line(event))
        return items

    def _keys(self, depth: int) -> Keys:
        keys = Keys()
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise DocumentError(_line(event), "a key must be a plain name. Put text that has brackets in quotes")
            key, line = self._text(event), _line(event)
            if key in keys:
                raise DocumentError(line, f"{key!r} is given twice, here and on line {keys.lines[key]}. Keep one")
            keys.put(key, self._value(next(self._events), depth), line)
        if "<<" in keys:
            _merge_in(keys)
        return keys


def _merge_in(keys: Keys) -> None:
    """Applies the merge key: what the mapping says itself wins, then the earlier source."""
    sources = keys.pop("<<")
    for source in sources if isinstance(sources, Items) else [sources]:
        if not isinstance(source, Keys):
            raise DocumentError(keys.lines["<<"], "'<<' merges mappings only. Give it an alias of one, as in <<: *name")
        for key, value in source.items():
            if key not in keys:
                keys.put(key, value, source.lines[key])


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
