"""What is known of a fleet before its station file is written."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

from monitor.model.display import UnitSystem

Value = str | float | bool | list[float]

_TOKEN = re.compile(r"[A-Z]?[a-z]+(?![^\W\d_a-zA-Z])|[A-Z]+(?=[A-Z][a-z]{2})|[^\W\d_]+|\d+")


class Seen(NamedTuple):
    """A tag as an export or a list shows it."""

    tag: str
    unit: str | None = None
    least: float | None = None
    greatest: float | None = None
    two_state: bool = False
    has_history: bool = True
    label: str | None = None  # the part of the tag that is not its station's name
    description: str = ""
    role: str | None = None  # where a list states it
    pump: str | None = None
    keys: Mapping[str, Value] = MappingProxyType({})  # further keys of its signal


class Guess(NamedTuple):
    seen: Seen
    role: str
    pump: str | None
    unit: str
    reason: str  # empty where a list states the role
    unit_guessed: bool
    keys: Mapping[str, Value] = MappingProxyType({})


class Fact(NamedTuple):
    value: Value
    remark: str = ""
    commented_out: bool = False


Facts = dict[str, Fact]
"""By their place in the station file, as in `wet_well.diameter`."""


@dataclass(slots=True)
class Draft:
    id: str
    listed: bool = False  # a list names it, so it is kept even with no tags
    facts: Facts = field(default_factory=dict)
    pumps: dict[str, Facts] = field(default_factory=dict)
    every_pump: Facts = field(default_factory=dict)
    tags: dict[str, Seen] = field(default_factory=dict)
    guesses: list[Guess] = field(default_factory=list)

    @property
    def name(self) -> str | None:
        return str(self.facts["name"].value) if "name" in self.facts else None


@dataclass(slots=True)
class Fleet:
    units: UnitSystem
    stations: list[Draft] = field(default_factory=list)
    connections: dict[str, dict[str, Value]] = field(default_factory=dict)
    strays: list[Seen] = field(default_factory=list)  # tags of no known station


def tokens(text: str) -> list[re.Match[str]]:
    """Words and numbers, also where only a capital or a digit parts them, as in LS01WetWellLevel."""
    return list(_TOKEN.finditer(text))


def words_of(text: str) -> list[str]:
    """In lower case, and numbers without their leading zeros."""
    return [(token[0].lstrip("0") or "0").lower() for token in tokens(text)]
