"""Guesses what tags are, from their names, descriptions, units and ranges."""

from __future__ import annotations

import re
from collections.abc import Sequence
from collections.abc import Set as Words

from monitor.collectors.vocabulary import word_set
from monitor.commissioning.draft import Guess, Seen, Value, words_of
from monitor.config.units import as_dimension, find_unit
from monitor.model.display import UnitSystem
from monitor.model.roles import PUMP_ROLES, ROLES, STATION_ROLES

# In order of precedence: "suction pressure" is not a discharge pressure.
_MEASURED = {
    "rainfall": word_set("rain rainfall raingauge precip precipitation regen nedbør niederschlag lluvia pluie"),
    "suction_pressure": word_set("suction suct suc psuc psuct"),
    "discharge_pressure": word_set("discharge disch dis pdis pdisch pressure press pres pit pt druck trykk"),
    "level": word_set("level lvl lev lit lt depth wwl wwlevel niveau nivel nivå füllstand"),
    "flow": word_set("flow flowrate fit flw gpm mgd lps durchfluss débit caudal"),
    "speed": word_set("speed spd hz freq frequency rpm"),
    "power": word_set("power pwr kw"),
    "current": word_set("current amp amps"),
    "temperature": word_set("temperature temp tit tt"),
    "running": word_set("run running status stat state on pump pmp p"),
}
_FAILED = word_set("fault faulted flt fail failed failure trip tripped overload loss lost outage")
_SUPPLY = word_set("power pwr mains utility phase ac")
_HIGH = word_set("high hi hh")
_HIGH_SWITCH = word_set("lsh lshh lah lahh hwl hwa")
_OTHER_FLOATS = word_set("low lo start stop lead lag off on dry sump flood")
_OVERFLOW = word_set("overflow ovf spill sso cso")
_RUN_TIME = word_set("runtime runhours hours hrs minutes etm")
_OF_THE_WELL = word_set("wetwell well ww wwl wwlevel")
_TOTALS = word_set("total cumulative cum accum accumulated daily today")
# Tags that look like a signal and are something else.
_NEVER = word_set(
    "inflow influent setpoint sp cmd command totalizer kwh bearing winding oil battery vibration vib seal moisture "
    "comm comms yesterday fuel generator gen noise signal reset limit "
    "vibr accel acceleration rssi chlorine diesel"
)
_NOT_MEASURED = (
    _FAILED | _HIGH | _RUN_TIME | _OVERFLOW | word_set("alarm alm auto hand manual starts count low lo float")
)
SIGNAL_WORDS = _NEVER.union(_NOT_MEASURED, _SUPPLY, _HIGH_SWITCH, *_MEASURED.values())
"""Every word that says what a tag measures, as against where."""

_ASSUMED = {  # US and SI
    "level": ("ft", "m"),
    "suction_pressure": ("psi", "kPa"),
    "discharge_pressure": ("psi", "kPa"),
    "flow": ("gpm", "L/s"),
    "temperature": ("degF", "degC"),
    "power": ("kW", "kW"),
    "current": ("A", "A"),
    "rainfall": ("in", "mm"),
    "run_time": ("h", "h"),
}
_AS_HEAD = ("suction_pressure", "discharge_pressure", "level")  # each may be in a length or a pressure
_SPELT = {"kw": "kW", "hz": "Hz", "amp": "A", "amps": "A", "kpa": "kPa", "mgd": "MGD"}
PUMP_NUMBER = re.compile(
    r"(?<![a-z])(?:pump[ea]?|pmp|bomba|motor|mtr|vfd|p)[ _#-]*(?:no\.? ?)?"
    r"(\d{1,3}(?:\.\d(?!\d))?(?!\d)|(?<![a-z])[a-h](?![a-z\d]))",
    re.IGNORECASE,
)
_NUMBER_AFTER_PUMP = re.compile(r"^pump\D*[ _](\d{1,2}(?:\.\d)?)$", re.IGNORECASE)


def guess_roles(tags: Sequence[Seen], units: UnitSystem) -> list[Guess]:
    """At most one tag for each role of the station and of each pump: the first of the best rank."""
    guesses = [guess for seen in tags if (guess := guess_role(seen, units))]
    taken: dict[tuple[str | None, str], Guess] = {}
    for guess in sorted(guesses, key=_rank):
        taken.setdefault((guess.pump, guess.role), guess)
    return [guess for guess in guesses if taken[guess.pump, guess.role] is guess]


def _rank(guess: Guess) -> tuple[bool, bool, bool]:
    """A stated role, then a tag that changes, then a level that is named as the well's and not as another tank's."""
    words = {*words_of(guess.seen.tag), *words_of(guess.seen.description)}
    return not guess.seen.role, _never_changes(guess.seen), guess.role == "level" and not words & _OF_THE_WELL


def guess_role(seen: Seen, units: UnitSystem) -> Guess | None:
    label = seen.tag if seen.label is None else seen.label
    pump = seen.pump or pump_in(label) or pump_in(seen.description)
    words, described = set(words_of(label)), set(words_of(seen.description))
    if seen.role:
        role, reason = seen.role, ""
    elif (words | described) & _NEVER or (seen.has_history and seen.greatest is None):
        return None
    elif described & SIGNAL_WORDS - {"pump"} and (found := _role(seen, described, pump)):
        role, reason = found[0], found[1].replace("name", "description")
    elif not described & _NOT_MEASURED and (found := _role(seen, words, pump)):
        role, reason = found
    else:
        return None
    if role not in PUMP_ROLES:
        pump = None
    elif role not in STATION_ROLES:
        pump = pump or "P1"
    if not ROLES[role].dimensions:
        return Guess(seen, role, pump, "", reason, False)
    words |= described
    written = [_SPELT.get(word, word) for word in sorted(words) if len(word) > 1 and _fits(word, role) and word != "in"]
    unit = seen.unit or (written[0] if written else _assumed_unit(seen, role, units))
    keys: dict[str, Value] = {}
    if role == "rainfall" and (depth := find_unit(unit)) and depth.dimension == "length":
        keys["counts"] = "total" if words & _TOTALS else "increment"
    return Guess(seen, role, pump, unit, reason, not seen.unit, keys)


def pump_in(text: str) -> str | None:
    match = PUMP_NUMBER.search(text) or _NUMBER_AFTER_PUMP.search(text)
    return f"P{match[1].upper().lstrip('0') or 0}" if match else None


def is_something_else(seen: Seen) -> bool:
    """Whether its name rules out that it is a level or a pump's status."""
    return bool({*words_of(seen.label or seen.tag), *words_of(seen.description)} & (_NEVER | _NOT_MEASURED))


def _role(seen: Seen, words: Words[str], pump: str | None) -> tuple[str, str] | None:
    is_state = (seen.two_state and not find_unit(seen.unit or "")) or not (seen.has_history or seen.unit)
    of_state = "its name, and values of only 0 and 1" if seen.has_history else "its name"
    of_pump = bool(pump or words & {"pump", "pmp", "motor"})
    if is_state and (contact := _contact(words, of_pump)):
        return contact, of_state
    if of_pump and (counter := _counter(seen, words)):
        return counter, "its name"
    named = [role for role, names in _MEASURED.items() if words & names]
    if words & _NOT_MEASURED and "rainfall" not in named:
        return None
    if named == ["running"] and is_state:
        return "running", of_state
    found = _measurement(seen, named)
    return None if found and found[0] == "level" and not _may_be_level(seen) else found


def _contact(words: Words[str], of_pump: bool) -> str | None:
    if of_pump:
        return "fault" if words & _FAILED else "auto" if "auto" in words else None
    if (words & _SUPPLY and words & _FAILED) or "powerfail" in words:
        return "power_failure"
    if words & _OVERFLOW:
        return "overflow"
    high = words & _HIGH_SWITCH or "float" in words or (words & _HIGH and words & (_MEASURED["level"] | {"water"}))
    return "high_float" if high and not words & _OTHER_FLOATS else None


def _counter(seen: Seen, words: Words[str]) -> str | None:
    if "starts" in words or {"start", "count"} <= words:
        return "starts"
    timed = words & _RUN_TIME or {"run", "time"} <= words
    return "run_time" if (_fits(seen.unit, "run_time") if seen.unit else timed) else None


def _measurement(seen: Seen, named: list[str]) -> tuple[str, str] | None:
    if seen.unit and (unit := find_unit(seen.unit)):
        if named and named[0] in _AS_HEAD and not unit.absolute and as_dimension(unit, "length"):
            return named[0], "its name and unit"
        by_unit = (role for role in _MEASURED if role != "rainfall")  # a length is far likelier to be a level
        measured = [role for role in (*named, "discharge_pressure", *by_unit) if _fits(seen.unit, role)]
        if measured and (measured[0] in named or seen.unit != "%"):
            return measured[0], "its name and unit" if measured[0] in named else "its unit"
        return None
    return (named[0], "its name") if named and named[0] != "running" and not seen.unit else None


def _never_changes(seen: Seen) -> bool:
    return seen.has_history and seen.least == seen.greatest


def _may_be_level(seen: Seen) -> bool:
    return not (_never_changes(seen) or seen.two_state)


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


def last_resort(tags: Sequence[Seen], units: UnitSystem) -> list[Guess]:
    """For a station with no level, status or other guess: one tag on weak grounds, which the comment gives."""
    tags = [seen for seen in tags if seen.has_history and not (_never_changes(seen) or is_something_else(seen))]
    for seen in tags:
        if seen.two_state:
            return [Guess(seen, "running", "P1", "", "its values of 0 and 1 alone", False)]
    return [
        Guess(seen, "level", None, _assumed_unit(seen, "level", units), "its position alone, as the first tag", True)
        for seen in tags[:1]
    ]
