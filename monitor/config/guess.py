"""Guesses what an export's tags are, from their names, units and ranges, for `wetwell init`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from monitor.config.units import as_dimension, find_unit
from monitor.model.display import UnitSystem
from monitor.model.roles import PUMP_ROLES, ROLES, STATION_ROLES


class Seen(NamedTuple):
    """A tag as an export shows it."""

    tag: str
    unit: str | None = None
    least: float | None = None
    greatest: float | None = None
    two_state: bool = False


class Guess(NamedTuple):
    seen: Seen
    role: str
    pump: str | None
    unit: str
    reason: str
    unit_guessed: bool


# In order of precedence: "suction pressure" is not a discharge pressure.
_WORDS = {
    "suction_pressure": "suction suct suc psuc psuct",
    "discharge_pressure": "discharge disch dis pdis pdisch pressure press pres pit pt druck trykk",
    "level": "level lvl lev lit lt depth niveau nivel nivå füllstand",
    "flow": "flow flowrate fit flw gpm mgd lps durchfluss débit caudal",
    "speed": "speed spd hz freq frequency rpm",
    "power": "power pwr kw",
    "current": "current amp amps",
    "temperature": "temperature temp tit tt",
    "running": "run running status stat state on pump p",
}
# Tags that look like a signal and are something else.
_OTHER_THINGS = frozenset(
    "inflow influent setpoint sp alarm alm fault fail failed trip tripped auto hand manual cmd command hours runtime "  # noqa: SIM905
    "starts count totalizer kwh bearing winding oil battery high low hi lo float".split()
)
_ASSUMED = {  # US and SI
    "level": ("ft", "m"),
    "suction_pressure": ("psi", "kPa"),
    "discharge_pressure": ("psi", "kPa"),
    "flow": ("gpm", "L/s"),
    "temperature": ("degF", "degC"),
    "power": ("kW", "kW"),
    "current": ("A", "A"),
}
_AS_HEAD = ("suction_pressure", "discharge_pressure", "level")  # each may be in a length or a pressure
_SPELT = {"kw": "kW", "hz": "Hz", "amp": "A", "amps": "A", "kpa": "kPa", "mgd": "MGD"}
_PUMP_NUMBER = re.compile(
    r"(?<![a-z])(?:pump[ea]?|pmp|bomba|motor|mtr|vfd|p)[ _#-]*(\d{1,3}(?:\.\d)?|(?<![a-z])[a-h])(?![a-z\d])"
)
_NUMBER_AFTER_PUMP = re.compile(r"^pump\D*[ _](\d{1,2}(?:\.\d)?)$")


def guess_roles(tags: Sequence[Seen], units: UnitSystem) -> list[Guess]:
    """At most one tag for each role of the station and of each pump, and at least one if any tag can serve."""
    taken: dict[tuple[str | None, str], Guess] = {}
    for seen in tags:
        if guess := _guess(seen, units):
            taken.setdefault((guess.pump, guess.role), guess)
    return list(taken.values()) or _last_resort(tags, units)


def _guess(seen: Seen, units: UnitSystem) -> Guess | None:
    words = set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", seen.tag).lower()))
    pump = _pump(seen.tag)
    found = None if words & _OTHER_THINGS or seen.greatest is None else _role(seen, words)
    if found is None:
        return None
    role, reason = found
    if role not in PUMP_ROLES:
        pump = None
    elif role not in STATION_ROLES:
        pump = pump or "P1"
    written = [_SPELT.get(word, word) for word in sorted(words) if len(word) > 1 and _fits(word, role) and word != "in"]
    unit = "" if role == "running" else seen.unit or (written[0] if written else _assumed_unit(seen, role, units))
    return Guess(seen, role, pump, unit, reason, bool(unit) and not seen.unit)


def _pump(tag: str) -> str | None:
    match = _PUMP_NUMBER.search(tag.lower()) or _NUMBER_AFTER_PUMP.search(tag.lower())
    return f"P{match[1].upper()}" if match else None


def _role(seen: Seen, words: set[str]) -> tuple[str, str] | None:
    named = [role for role, names in _WORDS.items() if words & set(names.split())]
    if seen.unit and (unit := find_unit(seen.unit)):
        if named and named[0] in _AS_HEAD and not unit.absolute and as_dimension(unit, "length"):
            return named[0], "its name and unit"
        measured = [role for role in (*named, "discharge_pressure", *_WORDS) if _fits(seen.unit, role)]
        if measured and (measured[0] in named or seen.unit != "%"):
            return measured[0], "its name and unit" if measured[0] in named else "its unit"
        return None
    if named == ["running"]:
        return ("running", "its name, and values of only 0 and 1") if seen.two_state else None
    return (named[0], "its name") if named and not seen.unit else None


def _fits(spelling: str, role: str) -> bool:
    """An absolute pressure does not: it needs the elevation, which no export gives."""
    unit = find_unit(spelling)
    return unit is not None and unit.dimension in ROLES[role].dimensions and not unit.absolute


def _assumed_unit(seen: Seen, role: str, units: UnitSystem) -> str:
    greatest = seen.greatest or 0
    if role == "speed":
        return "Hz" if greatest <= 65 else "%" if greatest <= 110 else "rpm"
    if role == "level" and greatest > 60:
        return "in" if units == "us" else "mm"
    return _ASSUMED[role][units == "si"]


def _last_resort(tags: Sequence[Seen], units: UnitSystem) -> list[Guess]:
    """A station needs one signal, so one tag is taken on weak grounds, which the comment gives."""
    for seen in tags:
        if seen.two_state:
            return [Guess(seen, "running", "P1", "", "nothing but its values of 0 and 1", False)]
    return [
        Guess(seen, "level", None, _assumed_unit(seen, "level", units), "nothing but its being the first tag", True)
        for seen in tags[:1]
    ]
