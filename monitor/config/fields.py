"""What every section of the station file is built from.

A validator reports a mistake by raising ValueError with the cause and the fix, or `Mistake` to point at one key of its
section. The loader adds the file, the line and the path of keys.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetPydanticSchema,
    ValidationInfo,
    model_validator,
)

from monitor.config.units import parse_quantity

Place = tuple[str | int, ...]
"""Keys and list positions that lead to a value."""


class Mistake(ValueError):
    """A mistake at `place`, counted from the section that is being checked."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place: Place = place


@contextmanager
def within(*place: str | int) -> Iterator[None]:
    """Counts the place of a Mistake raised inside from further out."""
    try:
        yield
    except Mistake as mistake:
        mistake.place = place + mistake.place
        raise


def suggest(word: str, known: Iterable[str]) -> str:
    """The fix for a name that is not among `known`: its near match, or else the choices."""
    names = {name.lower(): name for name in known}
    close = [name for name in get_close_matches(word.lower(), names, 5) if _is_slip(word.lower(), name)]
    close = close or [name for name in names if word.lower() in name.split("_")]
    if close:
        return f"Did you mean {names[close[0]]!r}?"
    return f"Use one of: {', '.join(list(names.values())[:30])}" if names else "None is defined"


def _is_slip(word: str, name: str) -> bool:
    """Names that share a word look alike whatever they mean, as low_level and overflow_level do. The rest must too."""
    written, meant = word.split("_"), name.split("_")
    rests = ["".join(part for part in one if part not in other) for one, other in ((written, meant), (meant, written))]
    return not all(rests) or rests[1].startswith(rests[0]) or bool(get_close_matches(rests[0], rests[1:]))


def some_of(names: Sequence[str], most: int = 8) -> str:
    """The first names, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


class UnknownKey:
    """Stands in for an unknown key's value, which may be a secret, and carries the fix to the error."""

    def __init__(self, key: str, known: Iterable[str], empty: bool) -> None:
        self.key, self.known, self.empty = key, known, empty

    def __repr__(self) -> str:
        return f"unknown key. {suggest(self.key, self.known)}"


class Section(BaseModel):
    """A mapping of the station file: frozen, refusing unknown keys, and taking a key with no value as absent."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False, defer_build=True
    )

    keys_read_elsewhere: ClassVar[frozenset[str]] = frozenset()  # share this mapping, but belong to another section

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known, elsewhere = keys_of(cls), cls.keys_read_elsewhere
        return {
            key: value if key in known else UnknownKey(str(key), (*known, *elsewhere), value is None)
            for key, value in given.items()
            if (value is not None if key in known else key not in elsewhere)
        }


@cache
def keys_of(section: type[Section]) -> dict[str, None]:
    """The keys that a section takes, in order."""
    return dict.fromkeys(field.alias or name for name, field in section.model_fields.items())


def quantity(dimension: str) -> BeforeValidator:
    """Reads a number and a unit into SI. Code that builds a section itself, with no file, may give SI numbers."""

    def read(given: object, info: ValidationInfo) -> float:
        if isinstance(given, bool) or not isinstance(given, str | int | float):
            raise ValueError("this must be one number and its unit, such as 8 ft")
        if not isinstance(given, str) and (info.context is None or (given == 0 and dimension != "temperature")):
            return given
        return parse_quantity(str(given), dimension)

    return BeforeValidator(read)


def read_as(written: Any) -> GetPydanticSchema:
    """For a value that the file writes in one form, and a validator after this turns into the annotated type."""
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(written))


def between(low: float, high: float, allowed: str) -> AfterValidator:
    """Refuses an SI value that no real station has. `allowed` gives the range in words."""

    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"this must be {allowed}. Check the number and its unit")
        return value

    return AfterValidator(check)


def _not_negative(value: float) -> float:
    if value < 0:
        raise ValueError("this cannot be negative. Give zero or more")
    return value


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError("this must be more than zero. Correct it, or leave the key out")
    return value


def is_name(text: str) -> bool:
    """Whether `text` can be an id or a tag."""
    return 0 < len(text.strip()) <= 250 and not re.search("[\x00-\x1f\x7f-\x9f\u2028\u2029]", text)


def _name(text: str) -> str:
    if not is_name(text):
        raise ValueError("this must be 1 to 250 characters on one line")
    return text.strip()


def _beside_station_file(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("a file's name cannot hold a NUL character. Remove it")
    folder: Path = info.context["folder"] if info.context else Path()
    return folder / (Path.home().joinpath(*path.parts[1:]) if path.parts[:1] == ("~",) else path)


OneOrMore = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
Positive = AfterValidator(_positive)
NotNegative = AfterValidator(_not_negative)

Duration = Annotated[float, quantity("time"), NotNegative]
Period = Annotated[float, quantity("time"), Positive]  # a duration that cannot be zero
Length = Annotated[float, quantity("length")]
Size = Annotated[float, quantity("size"), Positive]  # bytes
FilePath = Annotated[Path, AfterValidator(_beside_station_file)]
Name = Annotated[str, AfterValidator(_name)]
