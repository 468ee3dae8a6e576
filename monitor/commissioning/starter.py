"""The commented station file that `wetwell init` writes.

It states only what the lists and exports show. Every other measurement is an example in a comment,
which works once its "# " is removed.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from textwrap import indent

from monitor.commissioning.draft import Draft, Fact, Facts, Fleet, Guess, Seen, Value, words_of
from monitor.commissioning.placing import UNKNOWN_HOST
from monitor.config.units import find_unit
from monitor.model.display import UnitSystem
from monitor.model.roles import PUMP_ROLES, STATION_ROLES

_EXAMPLE = "example"  # in place of a guess's reason
_LEFT_OVER_SHOWN = 200
_COMMENT_COLUMN = 46

# «US|SI» picks by the system of units.
_HEAD = """\
## A Wetwell station file. A quantity is a number and a unit, US or SI. The more you give, the more results you get.
## Lines with one # are examples: remove the "# " and put in your own figures.
## `wetwell check` on this file finds mistakes, and says what your instruments allow.

units: «us|si»  ## for display: us or si
timezone: {zone}  ## such as America/Chicago; for reports, and times with no offset
data_dir: data  ## where `wetwell run` stores its data, relative to this file
# energy_price: 0.12  ## per kWh
# currency: «USD|EUR»

## To read live, describe each connection here and give each signal its address, as in
##   level: {{tag: LIT101, unit: «ft|m», connection: plc, table: holding, address: 0, type: float32, order: ABCD}}
##   level: {{tag: LIT101, unit: «ft|m», connection: broker, topic: station/level}}
## `wetwell poll` on this file then reads every signal once.
{connections}
## Who is paged: any Apprise URL. ${{NAME}} reads a secret from the environment.
# notify:
#   - {{name: on-call, url: "mailtos://alarms:${{MAIL_PASSWORD}}@mail.example.org?to=on-call@example.org"}}

stations:
"""
_CONNECTIONS = """\
# connections:
#   plc: {type: modbus_tcp, host: 192.0.2.10, port: 502, period: 1 s}
#   broker: {type: mqtt, host: 192.0.2.20, port: 1883}
"""
_STATION = {
    "elevation": "«840 ft|250 m»  ## above sea level; NPSH needs it",
    "water_temperature": "«60 degF|15 degC»",
    "wet_well.diameter": "«8 ft|2.4 m»  ## or length and width, or area, or volume_table: volumes.csv",
    "wet_well.volume_tolerance": "2 %  ## how well that size is known",
    "wet_well.stop_level": "«3 ft|0.9 m»",
    "wet_well.start_level": "«6 ft|1.8 m»",
    "wet_well.inlet_level": "«7.5 ft|2.3 m»  ## above it the sewer stores water too",
    "wet_well.high_level": "«8 ft|2.4 m»",
    "wet_well.overflow_level": "«15 ft|4.6 m»",
    "force_main.diameter": "«10 in|250 mm»",
    "force_main.gauge_height": "«9 ft|2.7 m»  ## of the common discharge gauge",
    "force_main.outlet_level": "«62 ft|19 m»",
}
_DATUM = (
    "## Levels and heights share one datum, normally the well's floor. Flow from the level needs the well's size.\n"
)
_PUMP = {
    "rated_speed": "«1770|1470» rpm  ## the curve's speed",
    "motor.rated_power": "«40 hp|30 kW»",
    "motor.efficiency": "92 %",
    "motor.voltage": "«460|400» V",
    "centerline_height": "«1.3 ft|0.4 m»",
    "suction.diameter": "«6 in|150 mm»",
    "suction.loss_coefficient": "0.25",
    "suction.gauge_height": "«1.6 ft|0.5 m»",
    "discharge.diameter": "«6 in|150 mm»",
    "discharge.loss_coefficient": "2.5",
    "curve": """ ## from the catalogue; or curve: pump.csv
#   units: {flow: «gpm|L/s», head: «ft|m», efficiency: "%", npshr: «ft|m»}
#   flow: «[0, 600, 1200, 1700]|[0, 38, 76, 107]»
#   head: «[112, 100, 80, 54]|[34, 30.5, 24.4, 16.5]»
#   efficiency: [0, 58, 77, 66]
#   npshr: «[6, 7, 11, 19]|[1.8, 2.1, 3.4, 5.8]»""",
}
_OTHER_SHAPES = {"wet_well.length", "wet_well.area", "wet_well.volume_table"}
_ASIDE = re.compile(r"^(.*\S)  (## .*)$", re.MULTILINE)


def starter(fleet: Fleet, zone: str) -> str:
    """With one example station, if the fleet has none. Only the first station shows every example."""
    text = _in(fleet.units, _HEAD).format(zone=zone, connections="".join(_connections(fleet)) or _CONNECTIONS)
    for position, draft in enumerate(fleet.stations or [Draft("my-station")]):
        body = "".join(_station(draft, fleet.units, examples=position == 0))
        text += "\n" * bool(position) + f"  - id: {_scalar(draft.id)}\n{indent(body, '    ')}"
    text += "".join(_left_over(fleet.strays, "\n## Tags that could not be matched to a station"))
    return _ASIDE.sub(lambda line: f"{line[1]:<{_COMMENT_COLUMN}}  {line[2]}", text)


def _in(units: UnitSystem, text: str) -> str:
    return re.sub(r"«(.*?)\|(.*?)»", r"\1" if units == "us" else r"\2", text)


def _connections(fleet: Fleet) -> Iterator[str]:
    yield "connections:\n" * bool(fleet.connections)
    for name, keys in fleet.connections.items():
        remark = "  ## FILL IN its address" * (UNKNOWN_HOST in str(keys))
        yield f"  {_scalar(name)}: {_mapping(keys)}{remark}\n"


def _station(draft: Draft, units: UnitSystem, examples: bool) -> Iterator[str]:
    guesses = draft.guesses or _example_signals(draft, units)
    shown = {key: text for key, text in _STATION.items() if examples or key == "wet_well.diameter"}
    if draft.facts.keys() & _OTHER_SHAPES:
        del shown["wet_well.diameter"]
    for line in _keys(draft.facts, shown, units):
        yield _DATUM * (examples and line == "wet_well:\n") + line
    yield from _signals([guess for guess in guesses if guess.pump is None], STATION_ROLES, examples)
    pumps = list(dict.fromkeys([*draft.pumps, *(guess.pump for guess in guesses if guess.pump)]))
    pumps = sorted(pumps or ["P1"] * (examples or bool(draft.every_pump)), key=_naturally)
    yield "pumps:\n" * bool(pumps)
    for position, pump in enumerate(pumps):
        own, first = [guess for guess in guesses if guess.pump == pump], examples and position == 0
        facts = _nameplate(own, units) | draft.every_pump | draft.pumps.get(pump, {})
        yield f"  - id: {_scalar(pump)}\n"
        yield indent("".join([*_keys(facts, _PUMP if first else {}, units), *_signals(own, PUMP_ROLES, first)]), "    ")
    used = {guess.seen.tag for guess in guesses}
    yield from _left_over([seen for tag, seen in draft.tags.items() if tag not in used], "## The station's other tags")


def _naturally(name: str) -> list[str]:
    return [word.zfill(10) if word.isdecimal() else word for word in words_of(name)]


def _example_signals(draft: Draft, units: UnitSystem) -> list[Guess]:
    level = Guess(Seen("LIT101", has_history=False), "level", None, _in(units, "«ft|m»"), _EXAMPLE, False)
    statuses = {pump: Seen(f"{pump}_RUN", has_history=False) for pump in draft.pumps or ("P1", "P2")}
    return [level, *(Guess(seen, "running", pump, "", _EXAMPLE, False) for pump, seen in statuses.items())]


def _keys(facts: Facts, examples: Mapping[str, str], units: UnitSystem) -> Iterator[str]:
    """The facts, and as comments the examples of what they lack, each under its section."""
    sections: dict[str, list[str]] = {"": []}
    for key in (*(key for key in facts if key not in examples), *examples):
        section, _, name = key.rpartition(".")
        if fact := facts.get(key):
            remark = f"  ## {fact.remark}" * bool(fact.remark)
            line = f"{'# ' * fact.commented_out}{name}: {_value(fact.value)}{remark}\n"
        else:
            line = f"# {name}: {_in(units, examples[key])}\n"
        sections.setdefault(section, []).append(line)
    for section, lines in sections.items():
        yield from [f"{section}:\n", indent("".join(lines), "  ")] if section else lines


def _nameplate(guesses: Sequence[Guess], units: UnitSystem) -> Facts:
    """A speed in Hz or rpm cannot be read without the full speed, so that alone is guessed from the readings."""
    speed = next((guess for guess in guesses if guess.role == "speed"), None)
    if not speed:
        return {}
    facts, unit = {"drive": Fact("vfd", "GUESS, as it has a speed signal")}, find_unit(speed.unit)
    top = unit.gain * (speed.seen.greatest or 0) if unit else 0
    grounds = "GUESS from the highest speed in the history" if top else "GUESS"
    if unit and unit.dimension == "rotation":
        fastest = f"{max(top, 1):.0f} rpm" if top else _in(units, "«1770|1470» rpm")
        facts["rated_speed"] = Fact(fastest, f"{grounds}. Give the curve's speed")
    elif unit and unit.dimension == "frequency":
        mains = 60 if top > 51 or (units == "us" and top < 49) else 50
        facts["motor.frequency"] = Fact(f"{mains} Hz", f"{grounds}. Read the nameplate")
    return facts


def _signals(guesses: Sequence[Guess], roles: Sequence[str], examples: bool) -> Iterator[str]:
    if examples:
        yield f"## Roles: {', '.join(roles)}\n"
    yield "signals:\n" * bool(guesses or examples)
    for guess in sorted(guesses, key=lambda guess: roles.index(guess.role)):
        seen, unit = guess.seen, {"unit": guess.unit} if guess.unit else {}
        if guess.reason == _EXAMPLE:
            yield "  ## EXAMPLE: replace this with the real tag.\n"
        elif guess.reason or guess.unit_guessed:
            grounds = f"GUESS from {guess.reason}" if guess.reason else "As listed"
            doubts = " No unit was given: CHECK IT." * guess.unit_guessed + " CHECK counts." * ("counts" in guess.keys)
            yield f"  ## {grounds}{f'; {_range(seen)}' * seen.has_history}.{doubts}\n"
        yield f"  {guess.role}: {_mapping({'tag': seen.tag, **unit, **guess.keys, **seen.keys})}\n"


def _left_over(tags: Sequence[Seen], title: str) -> Iterator[str]:
    if tags:
        yield f"{title}, {len(tags):,} in all. Add any that you need as a signal:\n"
    for seen in tags[:_LEFT_OVER_SHOWN]:
        yield f"##   {_scalar(seen.tag)}: {_range(seen) if seen.has_history else _scalar(seen.description)}\n"


def _range(seen: Seen) -> str:
    if seen.least is None or seen.greatest is None:
        return "no good reading"
    return f"reads {seen.least:.4g} to {seen.greatest:.5g}" + (f" {_scalar(seen.unit)}" if seen.unit else "")


def _mapping(keys: Mapping[str, Value]) -> str:
    return "{" + ", ".join(f"{key}: {_value(value)}" for key, value in keys.items()) + "}"


def _value(value: Value) -> str:
    if isinstance(value, str):
        return value if re.fullmatch(r"-?[\d.]+ [\w/%]+", value) else _scalar(value)
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return str(value).lower() if isinstance(value, bool) else f"{value:.15g}"


def _scalar(text: str) -> str:
    """Text from a file, written so that it stays text: not YAML, and not a placeholder."""
    if re.fullmatch(r"[A-Za-z][\w./-]*", text, re.ASCII) and text.lower() not in ("true", "false", "null"):
        return text
    quoted = json.dumps(re.sub(r"\$(?=[{(])", "$$", text), ensure_ascii=False).replace("  ", " \\x20")
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in quoted)
