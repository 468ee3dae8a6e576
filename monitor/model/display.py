"""SI values as an operator reads them."""

from __future__ import annotations

import math
from typing import Literal

UnitSystem = Literal["us", "si"]

_FOOT = 0.3048
_GALLON = 0.003785411784

# quantity: (US, SI), each a unit's name and its size in SI
_UNITS: dict[str, tuple[tuple[str, float], tuple[str, float]]] = {
    "length": (("ft", _FOOT), ("m", 1.0)),
    "flow": (("gpm", _GALLON / 60), ("L/s", 0.001)),
    "volume": (("gal", _GALLON), ("m³", 1.0)),
    "pressure": (("psi", 6894.757293168), ("kPa", 1000.0)),
    "velocity": (("ft/s", _FOOT), ("m/s", 1.0)),
    "energy_per_volume": (("kWh/MG", 1e-6 / _GALLON), ("kWh/m³", 1.0)),
    "power": (("kW", 1000.0), ("kW", 1000.0)),
    "current": (("A", 1.0), ("A", 1.0)),
    "rain": (("in", _FOOT / 12), ("mm", 0.001)),
    "bore": (("in", _FOOT / 12), ("mm", 0.001)),
    "area": (("ft²", _FOOT**2), ("m²", 1.0)),
    "land": (("acres", 43560 * _FOOT**2), ("ha", 10000.0)),
    "flow_per_person": (("gal/day", _GALLON / 86400), ("L/day", 0.001 / 86400)),
    "share": (("%", 0.01), ("%", 0.01)),
}
QUANTITIES = tuple(_UNITS)


def display_unit(quantity: str, system: UnitSystem) -> tuple[str, float]:
    """The name of the unit in which a quantity is shown, and its size in SI."""
    return _UNITS[quantity][system == "si"]


def number(value: float) -> str:
    """At least three significant digits, thousands grouped, and never an exponent."""
    decimals = 0 if value == 0 else min(4, max(0, 2 - math.floor(math.log10(abs(value)))))
    return f"{value:,.{decimals}f}"


def show(value: float | None, quantity: str, system: UnitSystem) -> str:
    """An SI value with its display unit, or "unknown"."""
    if value is None or not math.isfinite(value):
        return "unknown"
    name, size = display_unit(quantity, system)
    return f"{value / size:.0f} %" if quantity == "share" else f"{number(value / size)} {name}"


def show_duration(seconds: float | None) -> str:
    """A span of time in the largest unit that keeps it above about two."""
    if seconds is None or not math.isfinite(seconds):
        return "unknown"
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172800 else f"{seconds / 86400:.1f} days"
