"""The commented station file that `wetwell init` writes.

It states only what an export shows. Every measurement is an example in a comment, which works once its "# " is removed.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from textwrap import indent

from monitor.config.guess import Guess, Seen, guess_roles
from monitor.config.units import find_unit
from monitor.model.display import UnitSystem

_EXAMPLE_TAGS = (Seen("LIT101", None, 0, 1), Seen("P1_RUN", None, 0, 1, True), Seen("P2_RUN", None, 0, 1, True))
_LEFT_OVER_SHOWN = 200
_COMMENT_COLUMN = 46

# «US|SI» picks by the system of units.
_HEAD = """\
## A Wetwell station file. A quantity is a number and a unit, US or SI. What you leave out narrows the results.
## Lines with one # are examples: remove the "# " and put in your own figures.
## `wetwell check` on this file finds mistakes, and says what your instruments allow.

units: «us|si»  ## for display: us or si
timezone: {zone}  ## such as America/Chicago; for reports, and times with no offset
data_dir: data  ## where `wetwell run` keeps its store, from this file's folder
# energy_price: 0.12  ## per kWh
# currency: «USD|EUR»

## To read live, describe each connection here and give each signal its place on one, as in
##   level: {{tag: LIT101, unit: «ft|m», connection: plc, table: holding, address: 0, type: float32, order: ABCD}}
##   level: {{tag: LIT101, unit: «ft|m», connection: broker, topic: station/level}}
## `wetwell poll` on this file then reads every signal once.
# connections:
#   plc: {{type: modbus_tcp, host: 192.0.2.10, port: 502, period: 1 s}}
#   broker: {{type: mqtt, host: 192.0.2.20, port: 1883}}

## Who is told of alarms: any Apprise URL. ${{NAME}} reads a secret from the environment.
# notify:
#   - {{name: on-call, url: "mailtos://alarms:${{MAIL_PASSWORD}}@mail.example.org?to=on-call@example.org"}}

stations:
"""
_STATION = """\
# elevation: «840 ft|250 m»  ## above sea level; NPSH needs it
# water_temperature: «60 degF|15 degC»
## Levels and heights share one datum, normally the well's floor. Flow from the level needs the well's size.
wet_well:
  # diameter: «8 ft|2.4 m»  ## or length and width, or area, or volume_table: volumes.csv
  # volume_tolerance: 2 %  ## how well that size is known
  # stop_level: «3 ft|0.9 m»
  # start_level: «6 ft|1.8 m»
  # inlet_level: «7.5 ft|2.3 m»  ## above it the sewer stores water too
  # high_level: «8 ft|2.4 m»
  # overflow_level: «15 ft|4.6 m»
force_main:
  # diameter: «10 in|250 mm»
  # gauge_height: «9 ft|2.7 m»  ## of the common discharge gauge
  # outlet_level: «62 ft|19 m»
signals:  ## level, discharge_pressure, flow, temperature
"""
_PUMP = """\
# centerline_height: «1.3 ft|0.4 m»
# suction: {diameter: «6 in|150 mm», loss_coefficient: 0.25, gauge_height: «1.6 ft|0.5 m»}
# discharge: {diameter: «6 in|150 mm», loss_coefficient: 2.5}
# curve:  ## from the catalogue; or curve: pump.csv
#   units: {flow: «gpm|L/s», head: «ft|m», efficiency: "%", npshr: «ft|m»}
#   flow: «[0, 600, 1200, 1700]|[0, 38, 76, 107]»
#   head: «[112, 100, 80, 54]|[34, 30.5, 24.4, 16.5]»
#   efficiency: [0, 58, 77, 66]
#   npshr: «[6, 7, 11, 19]|[1.8, 2.1, 3.4, 5.8]»
"""
_ASIDE = re.compile(r"^(.*\S)  (## .*)$", re.MULTILINE)


def starter(exported: Mapping[str, Sequence[Seen]], units: UnitSystem, zone: str) -> str:
    """A station for each id in `exported`, with its tags' roles guessed; or one example station if it is empty."""
    text = _in(units, _HEAD).format(zone=zone)
    for station, tags in (exported or {"my-station": _EXAMPLE_TAGS}).items():
        body = "".join(_station(tags, units, explain=bool(exported)))
        text += f"  - id: {_scalar(station)}\n{indent(body, '    ')}"
    return _ASIDE.sub(lambda line: f"{line[1]:<{_COMMENT_COLUMN}}  {line[2]}", text)


def _in(units: UnitSystem, text: str) -> str:
    return re.sub(r"«(.*?)\|(.*?)»", r"\1" if units == "us" else r"\2", text)


def _station(tags: Sequence[Seen], units: UnitSystem, explain: bool) -> Iterator[str]:
    guesses = guess_roles(tags, units)
    yield _in(units, _STATION)
    yield from (indent(_signal(guess, explain), "  ") for guess in guesses if guess.pump is None)
    yield "pumps:\n"
    for position, pump in enumerate(dict.fromkeys(guess.pump for guess in guesses if guess.pump) or ["P1"]):
        own = [guess for guess in guesses if guess.pump == pump]
        yield f"  - id: {pump}\n"
        yield indent("".join(_nameplate(own, units, examples=position == 0)), "    ")
        yield "    signals:  ## running, suction_pressure, discharge_pressure, speed, power, current, flow\n"
        yield from (indent(_signal(guess, explain), "      ") for guess in own)
    used = {guess.seen.tag for guess in guesses}
    if left := [seen for seen in tags if seen.tag not in used]:
        yield f"## The export's other tags, {len(left):,} in all. Add above any that has a role:\n"
        yield from (f"##   {_scalar(seen.tag)}: {_range(seen)}\n" for seen in left[:_LEFT_OVER_SHOWN])


def _nameplate(guesses: Sequence[Guess], units: UnitSystem, examples: bool) -> Iterator[str]:
    """A speed in Hz or rpm cannot be read without the full speed, so that alone is guessed from the readings."""
    speed = next((guess for guess in guesses if guess.role == "speed"), None)
    unit = speed and find_unit(speed.unit)
    dimension, top = (unit.dimension, unit.gain * (speed.seen.greatest or 0)) if speed and unit else (None, 0)
    if speed:
        yield "drive: vfd  ## GUESS, as it has a speed signal\n"
    if dimension == "rotation":
        yield f"rated_speed: {max(top, 1):.0f} rpm  ## GUESS: the fastest seen. Give the curve's speed\n"
    elif examples:
        yield _in(units, "# rated_speed: «1770|1470» rpm  ## the curve's speed\n")
    yield "motor:\n" if examples or dimension == "frequency" else ""
    if dimension == "frequency":
        mains = 60 if top > 51 or (units == "us" and top < 49) else 50
        yield f"  frequency: {mains} Hz  ## GUESS from the fastest seen. Read the nameplate\n"
    if examples:
        yield _in(units, "  # rated_power: «40 hp|30 kW»\n  # efficiency: 92 %\n  # voltage: «460|400» V\n" + _PUMP)


def _signal(guess: Guess, explain: bool) -> str:
    unit = f", unit: {_scalar(guess.unit)}" if guess.unit else ""
    line = f"{guess.role}: {{tag: {_scalar(guess.seen.tag)}{unit}}}\n"
    if not explain:
        return line
    about_unit = " The export has no unit: CHECK IT." if guess.unit_guessed else ""
    return f"## GUESS from {guess.reason}; {_range(guess.seen)}.{about_unit}\n{line}"


def _range(seen: Seen) -> str:
    if seen.least is None or seen.greatest is None:
        return "no good reading"
    return f"reads {seen.least:.4g} to {seen.greatest:.5g}" + (f" {_scalar(seen.unit)}" if seen.unit else "")


def _scalar(text: str) -> str:
    """Text from an export, written so that it stays text: not YAML, and not a placeholder."""
    if re.fullmatch(r"[A-Za-z][\w./-]*", text, re.ASCII) and text.lower() not in ("true", "false", "null"):
        return text
    quoted = json.dumps(re.sub(r"\$(?=[{(])", "$$", text), ensure_ascii=False).replace("  ", " \\x20")
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in quoted)
