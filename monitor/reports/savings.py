"""What a pump wastes in a year, against its own catalogue curve and against the best pump for its duty."""

from __future__ import annotations

from typing import NamedTuple

from monitor.analyzers.results.summary import yearly_shortfall
from monitor.model.results import Performance

_YEAR = 365.25 * 86400


class Saving(NamedTuple):
    kwh: float
    money: float | None


def by_repair(total: Performance, span_s: float, price: float | None) -> Saving | None:
    """A repair gives back the catalogue's efficiency at the same flow. The year is taken to be like the span."""
    if total.energy_kwh is None or total.curve_efficiency_share is None or span_s <= 0:
        return None
    kwh = total.energy_kwh * max(0.0, 1 - total.curve_efficiency_share) * _YEAR / span_s
    return Saving(kwh, cost(kwh, price))


def by_replacement(total: Performance, span_s: float, price: float | None) -> Saving | None:
    """A new pump, chosen for this duty, has the attainable efficiency."""
    shortfall = yearly_shortfall(total, span_s, price)
    return Saving(*shortfall) if shortfall else None


def worded(saving: Saving | None, currency: str) -> str:
    if saving is None:
        return "unknown"
    if saving.money is None:
        return f"{saving.kwh:,.0f} kWh"
    money = f"{saving.money:,.0f} {currency}" if currency else f"costing {saving.money:,.0f}"
    return f"{saving.kwh:,.0f} kWh ({money})"


def cost(kwh: float | None, price: float | None) -> float | None:
    return None if kwh is None or price is None else kwh * price
