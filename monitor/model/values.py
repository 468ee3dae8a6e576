"""An alarm's values as an operator reads them. A value's name ends in its unit, as in the report."""

from __future__ import annotations

from typing import NamedTuple

from monitor.model.alarms import Values
from monitor.model.display import UnitSystem, number, show, show_duration

FRESH_S = 180.0
"""Values no older than this are the present ones. The daemon renews them every minute."""

# By a name's ending: the quantity, and the size in SI of the unit that the ending stands for
_ENDINGS = {
    "_m": ("length", 1.0),
    "_m3s": ("flow", 1.0),
    "_m3": ("volume", 1.0),
    "_ms": ("velocity", 1.0),
    "_pa": ("pressure", 1.0),
    "_kw": ("power", 1000.0),
    "_a": ("current", 1.0),
    "_s": ("time", 1.0),
    "_share": ("share", 1.0),
}
_LABELS = {
    "time_to_overflow_s": "overflow in",
    "time_to_overflow_stopped_s": "overflow if no pump runs in",
    "npsha_m": "NPSH available",
    "npsha_min_m": "NPSH available",
    "npshr_m": "NPSH required",
    "npsh_margin_m": "NPSH margin",
    "bep_share": "share of best-efficiency flow",
}


class Meaning(NamedTuple):
    label: str
    quantity: str | None  # one of `display.QUANTITIES`, "time", or None for a plain number
    size: float = 1.0


def meaning_of(name: str) -> Meaning:
    ending = name[name.rfind("_") :]
    quantity, size = _ENDINGS.get(ending, ("share" if name.endswith("efficiency") else None, 1.0))
    stem = name.removesuffix(ending) if ending in _ENDINGS else name
    return Meaning(_LABELS.get(name, stem.replace("_", " ")), quantity, size)


def aged(values: Values, age: float) -> Values:
    """Values as they are `age` seconds later. A time to overflow counts down, and says nothing once it is old."""

    def left(seconds: float | None) -> float | None:
        return None if seconds is None or age > FRESH_S else max(0.0, seconds - max(age, 0.0))

    return {name: left(value) if name.startswith("time_to_overflow") else value for name, value in values.items()}


def describe(values: Values, units: UnitSystem) -> str:
    """As in "level 3.10 m, overflow in 12 min". Of what is unknown, only the level is mentioned."""
    parts = []
    for name, value in values.items():
        label, quantity, size = meaning_of(name)
        if value is None:
            parts += ["level unknown"] if name == "level_m" else []
        elif name.startswith("time_to_overflow") and value == 0:
            parts.append("overflow due now")
        elif quantity == "time":
            parts.append(f"{label} {show_duration(value)}")
        elif quantity:
            parts.append(f"{label} {show(value * size, quantity, units)}")
        else:
            parts.append(f"{label} {value:,.0f}" if value == round(value) else f"{label} {number(value)}")
    return ", ".join(parts)
