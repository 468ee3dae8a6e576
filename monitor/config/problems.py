"""Collects a station file's mistakes, and words each with its file, line, cause and fix."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from monitor.config.document import Items, Keys
from monitor.config.fields import Mistake, Place, Section, UnknownKey, suggest
from monitor.model.errors import InputError

_S = TypeVar("_S", bound=Section)
_T = TypeVar("_T")

_MOST_LISTED = 20
_SHORTEST_SECRET = 4  # hiding every "1" because a variable holds it would garble the message
_SECRET_KEY = re.compile("pass|token|secret|url|key")

_KEYS = "this must hold keys with values. Indent them on the lines below, or write {key: value}"
_LIST = "this must be a list. Start each item with '- ', or write [a, b]"
_NUMBER = "this must be a plain number. Use a point for decimals, and no unit"
_WHOLE = "this must be a whole number. Write digits only"
_SWITCH = "this must be true or false"
_WORDING = {
    "missing": "this key is required. Add it",
    "string_type": "this must be text. Put it in quotes",
    "path_type": "this must be a file name. Put it in quotes",
    "finite_number": "this must be a finite number. Correct it",
    **dict.fromkeys(("model_type", "dict_type", "model_attributes_type"), _KEYS),
    **dict.fromkeys(("list_type", "tuple_type", "set_type", "frozen_set_type"), _LIST),
    **dict.fromkeys(("float_type", "float_parsing"), _NUMBER),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), _WHOLE),
    **dict.fromkeys(("bool_type", "bool_parsing"), _SWITCH),
}


class Problems:
    """The mistakes found so far in one file. `root` is the document in which places are looked up."""

    def __init__(self, path: Path, root: Keys) -> None:
        self._path = path
        self._root = root
        self._found: dict[tuple[int, str], str] = {}  # by line and cause, so a template's mistake is told once
        self._hidden: dict[str, str] = {}
        self._context = {"folder": path.absolute().parent, "tables": {}}

    def hide(self, value: str, variable: str) -> None:
        """Keeps the value of an environment variable out of every message."""
        if len(value) >= _SHORTEST_SECRET:
            self._hidden[value] = f"${{{variable}}}"

    def add(self, place: Place, message: str, line: int | None = None) -> None:
        found_at, where = self._locate(place)
        self._found.setdefault((line or found_at, message), where)

    def attempt(self, place: Place, work: Callable[..., _T], *arguments: Any) -> _T | None:
        """What `work` returns, or None after noting the Mistake that it raised."""
        try:
            return work(*arguments)
        except Mistake as mistake:
            self.add(place + mistake.place, str(mistake))
            return None

    def read(self, section: type[_S], given: Any, place: Place) -> _S | None:
        """`given` as a section, or None after noting its mistakes."""
        try:
            return section.model_validate(given, context=self._context)
        except ValidationError as invalid:
            for error in invalid.errors(include_url=False)[: 10 * _MOST_LISTED]:
                self._note(error, place + error["loc"])
            return None

    def raise_any(self) -> None:
        """Raises InputError if there is any mistake."""
        if not self._found:
            return
        told = [
            f"{self._path}, line {line}: " + self._without_secrets(f"{where}: {message}" if where else message)
            for (line, message), where in sorted(self._found.items())
        ]
        if len(told) == 1:
            raise InputError(told[0])
        more = [f"... and {len(told) - _MOST_LISTED} more"] if len(told) > _MOST_LISTED else []
        raise InputError("\n  ".join([f"{len(told)} mistakes in the station file:", *told[:_MOST_LISTED], *more]))

    def _note(self, error: ErrorDetails, place: Place) -> None:
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, ValueError):
            self.add(place + (cause.place if isinstance(cause, Mistake) else ()), str(cause))
        elif isinstance(error["input"], UnknownKey):
            self._note_unknown_key(error["input"], place)
        elif error["type"] == "literal_error":
            choices = re.split(", | or ", error["ctx"]["expected"].replace("'", ""))
            self.add(place, f"this is not one of the choices. {suggest(str(error['input']), choices)}")
        else:
            self.add(place, _WORDING.get(error["type"]) or error["msg"].replace("Input should", "this must", 1))

    def _note_unknown_key(self, unknown: UnknownKey, place: Place) -> None:
        """A stray comma or a missing space turns part of a value into a key, so such a key is not always shown."""
        name, colon, _ = unknown.key.partition(":")
        line = self._locate(place)[0]
        if colon:
            message = f"{name!r} runs into its value. Put a space after the colon"
        elif unknown.empty and any(_SECRET_KEY.search(key) for key in unknown.known):
            message = "an unknown key has no value. If a comma cut a value in two, put that value in quotes"
        else:
            message = f"unknown key {name!r}. {suggest(name, unknown.known)}"
        self.add(place[:-1], message, line)

    def _locate(self, place: Place) -> tuple[int, str]:
        """The line of the nearest value that exists along `place`, and the place as the user would name it."""
        node: Any = self._root
        line, where = 1, ""
        for step in place:
            if isinstance(node, Items) and isinstance(step, int) and step < len(node):
                node, line = node[step], node.lines[step]
                name = node.get("id", node.get("name")) if isinstance(node, Keys) else None
                where += f"[{str(name)[:60]}]" if isinstance(name, str | int | float) else f"[item {step + 1}]"
            elif isinstance(node, Keys) and isinstance(step, str) and step in node:
                node, line, where = node[step], node.lines[step], f"{where}.{step}"
            elif isinstance(node, Keys) and step == place[-1]:
                where += f".{step}"
        return line, where.lstrip(".")

    def _without_secrets(self, text: str) -> str:
        for value in sorted(self._hidden, key=len, reverse=True):
            text = text.replace(value, self._hidden[value]).replace(repr(value)[1:-1], self._hidden[value])
        return text
