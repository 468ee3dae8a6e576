"""Units as people write them, and how each becomes SI."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

STANDARD_ATMOSPHERE = 101325.0

_FOOT = 0.3048
_INCH = 0.0254
_GALLON = 0.003785411784
_IMPERIAL_GALLON = 0.00454609
_PSI = 6894.757293168
_WATER = 9806.65  # Pa in a conventional metre of water, which is what gauges marked in head are scaled by
_HOUR = 3600.0
_DAY = 86400.0


class Unit(NamedTuple):
    """SI is `value * gain + offset`; temperatures become °C."""

    dimension: str
    gain: float
    offset: float = 0.0
    absolute: bool = False  # a pressure counted from vacuum


_LENGTHS = {
    "m meter meters metre metres": 1.0,
    "cm centimeters centimetres": 0.01,
    "mm millimeters millimetres": 0.001,
    "km": 1000.0,
    "ft foot feet '": _FOOT,
    'in inch inches "': _INCH,
    "yd": 3 * _FOOT,
    "mi mile miles": 5280 * _FOOT,
}
_VOLUMES = {
    "m3 cum cbm": 1.0,
    "l liter liters litre litres": 0.001,
    "kl": 1.0,
    "ml": 1000.0,  # megalitres: nobody measures sewage in millilitres
    "gal gallon gallons usgal": _GALLON,
    "kgal": 1e3 * _GALLON,
    "mg mgal": 1e6 * _GALLON,
    "igal impgal ukgal": _IMPERIAL_GALLON,
    "ft3 cf cuft": _FOOT**3,
}
_TIMES = {
    "ms": 0.001,
    "s sec secs second seconds": 1.0,
    "min mins minute minutes": 60.0,
    "h hr hrs hour hours": _HOUR,
    "d day days": _DAY,
    "w wk week weeks": 7 * _DAY,
    "mo month months": 365.25 * _DAY / 12,
    "y yr year years": 365.25 * _DAY,
}
_PRESSURES = {
    "pa": 1.0,
    "hpa mbar": 100.0,
    "kpa kn/m2": 1e3,
    "mpa": 1e6,
    "bar": 1e5,
    "psi": _PSI,
    "atm": STANDARD_ATMOSPHERE,
    "kg/cm2 kgf/cm2": 98066.5,
    "inhg": 3386.389,
    "mmhg torr": 133.322387,
}
_SIZES: dict[str, dict[str, float]] = {
    "length": _LENGTHS,
    "area": {
        "m2 sqm": 1.0,
        "cm2": 1e-4,
        "mm2": 1e-6,
        "ha hectare hectares": 1e4,
        "km2 sqkm": 1e6,
        "ft2 sqft sf": _FOOT**2,
        "in2 sqin": _INCH**2,
        "ac acre acres": 43560 * _FOOT**2,
        "mi2 sqmi": (5280 * _FOOT) ** 2,
    },
    "volume": _VOLUMES,
    "time": _TIMES,
    "flow": {
        "gpm usgpm": _GALLON / 60,
        "gph": _GALLON / _HOUR,
        "gpd": _GALLON / _DAY,
        "mgd": 1e6 * _GALLON / _DAY,
        "igpm": _IMPERIAL_GALLON / 60,
        "cfs": _FOOT**3,
        "cfm": _FOOT**3 / 60,
        "lps ls": 0.001,
        "lpm": 0.001 / 60,
        "mld": 1000 / _DAY,
        "m3s cms": 1.0,
        "m3h cmh": 1 / _HOUR,
        "m3d": 1 / _DAY,
    },
    "power": {"w watt watts": 1.0, "kw kilowatt kilowatts": 1e3, "mw": 1e6, "hp bhp": 745.69987158, "ps cv": 735.49875},
    "current": {"a amp amps ampere amperes": 1.0, "ka": 1e3},
    "voltage": {"v volt volts vac": 1.0, "kv": 1e3},
    "frequency": {"hz hertz": 1.0},
    "rotation": {"rpm r/min rev/min 1/min /min min-1 u/min": 1.0, "rad/s": 30 / math.pi},  # kept in rpm
    "share": {"% pct percent": 0.01, "fraction pu": 1.0},
    "size": {
        "b byte bytes": 1.0,
        **{f"{prefix}b": 1000.0**power for power, prefix in enumerate("kmgt", 1)},
        **{f"{prefix}ib": 1024.0**power for power, prefix in enumerate("kmgt", 1)},
    },
}
_TEMPERATURES = {
    "degc c celsius": (1.0, 0.0),
    "degf f fahrenheit": (5 / 9, -160 / 9),
    "k kelvin": (1.0, -273.15),
}

# What an error suggests. The first of each is the one its example uses.
USUAL = {
    "length": ("ft", "in", "m", "mm"),
    "area": ("ft2", "m2", "acre", "ha"),
    "velocity": ("in/h", "mm/h"),
    "volume": ("gal", "ft3", "m3", "L"),
    "time": ("s", "min", "h", "d"),
    "flow": ("gpm", "MGD", "L/s", "m3/h"),
    "pressure": ("psi", "kPa", "bar", "ftH2O", "mH2O", "psia"),
    "temperature": ("degF", "degC"),
    "power": ("kW", "hp", "W"),
    "current": ("A",),
    "voltage": ("V", "kV"),
    "frequency": ("Hz",),
    "rotation": ("rpm",),
    "share": ("%",),
    "size": ("GB", "MB", "GiB"),
}

_WATER_COLUMN = re.compile(r"(.+?)(?:of)?(?:h2o|h20|wc|wg|ws|ce|water|head)")
_TYPED_UNIT = re.compile(r"([^A-Za-z]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,].*)")
_REFERENCE = re.compile(r"(.+?)(absolute|abs|a|gauge|gage|g)")
_QUANTITY = re.compile(r"([-+]?(?:\d{1,3}(?:,\d{3})+(?:\.\d*)?|\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


def _by_spelling(sizes: dict[str, float]) -> dict[str, float]:
    return {spelling: size for spellings, size in sizes.items() for spelling in spellings.split()}


_KNOWN = {name: Unit(kind, size) for kind, sizes in _SIZES.items() for name, size in _by_spelling(sizes).items()} | {
    name: Unit("temperature", *line) for names, line in _TEMPERATURES.items() for name in names.split()
}
_PASCALS = _by_spelling(_PRESSURES)


def _plain(text: str) -> str:
    """One spelling for the many ways to write the same unit: m³/h, M^3/H and m3 per h."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("−", "-").replace(" per ", "/")
    return re.sub(r"[\s^*_.()\[\]]", "", re.sub(r"°|degrees?", "deg", text))


def _size(name: str, dimension: str) -> float | None:
    unit = _KNOWN.get(name)
    return unit.gain if unit and unit.dimension == dimension else None


def _gauge(name: str) -> float | None:
    column = _WATER_COLUMN.fullmatch(name)
    height = _size(column[1], "length") if column else None
    return height * _WATER if height else _PASCALS.get(name)


@lru_cache(maxsize=1024)
def find_unit(text: str) -> Unit | None:
    """The unit that `text` spells, or None."""
    name = _plain(text)
    if name in _KNOWN:
        return _KNOWN[name]
    if pascals := _gauge(name):
        return Unit("pressure", pascals)
    if (marked := _REFERENCE.fullmatch(name)) and (pascals := _gauge(marked[1])):
        return Unit("pressure", pascals, absolute=marked[2].startswith("a"))
    above, _, below = name.partition("/")
    for amount, rate in (("volume", "flow"), ("length", "velocity")):
        if (size := _size(above, amount)) and (time := _size(below, "time")):
            return Unit(rate, size / time)
    return None


def split_typed_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell such as "58%" or "4,2 m". With no known unit, the whole cell and ""."""
    typed = _TYPED_UNIT.fullmatch(cell)
    return (typed[1], typed[2]) if typed and find_unit(typed[2]) else (cell, "")


def as_dimension(unit: Unit, dimension: str) -> Unit | None:
    """`unit` as a measure of `dimension`: a height of water and a gauge pressure stand for each other."""
    if unit.dimension == dimension:
        return unit
    if (unit.dimension, dimension) == ("length", "pressure"):
        return Unit(dimension, unit.gain * _WATER)
    if (unit.dimension, dimension) == ("pressure", "length") and not unit.absolute:
        return Unit(dimension, unit.gain / _WATER)
    return None


def conversion(source: str, target: str) -> tuple[float, float] | None:
    """Gain and offset that turn a value in `source` into one in `target`.

    None if either is unknown, if they measure different things, or if one is absolute and the other gauge, which
    depends on the station's elevation.
    """
    given, wanted = find_unit(source), find_unit(target)
    if given is None or wanted is None or given.absolute != wanted.absolute:
        return None
    given = as_dimension(given, wanted.dimension)
    return (given.gain / wanted.gain, (given.offset - wanted.offset) / wanted.gain) if given else None


def usual_units(*dimensions: str) -> str:
    """The common units of the dimensions, as words for a message."""
    *others, last = (name for dimension in dimensions for name in USUAL[dimension])
    return f"{', '.join(others)} or {last}" if others else last


def require_unit(text: str, *dimensions: str) -> Unit:
    """The unit that `text` spells. Raises ValueError, with the fix, unless it measures one of `dimensions`."""
    unit = find_unit(text)
    if unit is None:
        raise ValueError(f"{text!r} is not a unit that Wetwell knows. Use {usual_units(*dimensions)}")
    if unit.dimension not in dimensions:
        wanted = " or ".join(dimensions)
        raise ValueError(f"{text!r} measures {unit.dimension}, but {wanted} is needed. Use {usual_units(*dimensions)}")
    return unit


def parse_quantity(text: str, dimension: str) -> float:
    """A number and its unit, such as "8 ft", in SI. Raises ValueError with the cause and the fix."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if match is None:
        raise ValueError(f"{text!r} is not a number and a unit. Write it like '10 {USUAL[dimension][0]}'")
    digits, name = match.groups()
    if not name:
        raise ValueError(f"{digits} has no unit. Add {usual_units(dimension)}, as in '{digits} {USUAL[dimension][0]}'")
    # "1,250 m" is a little over a metre to half the world, so only a comma that cannot be a decimal mark passes.
    if name.startswith(",") or (digits.count(",") == 1 and "." not in digits):
        raise ValueError(f"the comma in {text!r} can be read two ways. Use a point for decimals, and no separator")
    if dimension == "length" and re.match(r"('|ft|feet)[\s-]*\d", name):
        raise ValueError("feet and inches must be one number. Write 8 ft 6 in as '8.5 ft' or '102 in'")
    unit = require_unit(name, dimension)
    value = float(digits.replace(",", "")) * unit.gain + unit.offset
    if not abs(value) < 1e18:
        raise ValueError(f"{text!r} is too large to be real. Check the number")
    return value
