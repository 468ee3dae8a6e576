"""The states of ISA-18.2, as a function of what has happened to an alarm. No clock, no storage."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from monitor.model.alarms import AlarmEvent, Priority

__all__ = ["Hold", "Scope", "State", "explains", "hold_on", "scope_of", "state_of", "with_ends"]

State = Literal[
    "normal", "unacknowledged", "acknowledged", "returned_unacknowledged", "shelved", "suppressed", "out_of_service"
]

RANK = {"high": 0, "medium": 1, "low": 2}

# By consequence. The engine raises none whose cause it knows; these are for one that stood before its cause was found.
CAUSES = {
    "npsh_low": ("cavitation",),
    "pump_clogged": ("no_flow",),
    "efficiency_low": ("no_flow", "pump_clogged", "cavitation"),
    "off_bep": ("no_flow", "pump_clogged", "force_main_break", "force_main_restricted"),
    "short_cycling": ("check_valve_leak",),
    "overflow_risk": ("overflow",),
    "sensor_fault": ("comms_lost",),
}


class Scope(NamedTuple):
    """Some of a station's conditions. `None` stands for any; a condition that has no pump has the pump ""."""

    station: str
    pump: str | None = None
    kind: str | None = None
    subject: str | None = None

    def covers(self, other: Scope) -> bool:
        return all(mine is None or mine == theirs for mine, theirs in zip(self, other, strict=True))

    def __str__(self) -> str:
        return " ".join(part for part in (self.station or "monitor", *self[1:]) if part)


@dataclass(frozen=True, slots=True)
class Hold:
    """Shelving, or being out of service. It lies on conditions, so it outlasts an alarm that comes and goes."""

    scope: Scope
    until: float | None  # None: out of service until someone returns it
    since: float
    who: str
    note: str = ""

    @property
    def state(self) -> State:
        return "out_of_service" if self.until is None else "shelved"


def scope_of(event: AlarmEvent) -> Scope:
    """The one condition that an event is about."""
    return Scope(event.station, event.pump or "", event.kind, event.subject)


def hold_on(condition: Scope, holds: Iterable[Hold], now: float) -> Hold | None:
    """The longest-lasting hold that lies on a condition now."""
    lying = [hold for hold in holds if hold.scope.covers(condition) and (hold.until is None or hold.until > now)]
    return max(lying, key=lambda hold: hold.until or float("inf"), default=None)


def explains(cause: Scope, cause_priority: Priority, effect: Scope, effect_priority: Priority) -> bool:
    """Whether one standing alarm suppresses another. It never hides one of a higher priority than its own."""
    return (
        cause.kind in CAUSES.get(effect.kind or "", ())
        and cause.station == effect.station
        and cause.pump in ("", effect.pump)
        and RANK[cause_priority] <= RANK[effect_priority]
    )


def state_of(*, standing: bool, seen: bool, hold: Hold | None = None, explained: bool = False) -> State:
    """`seen`: acknowledged, or in no need of it. `explained`: its cause is in alarm too."""
    if not standing:
        return "normal" if seen else "returned_unacknowledged"
    if hold:
        return hold.state
    if explained:
        return "suppressed"
    return "acknowledged" if seen else "unacknowledged"


def with_ends(events: Iterable[AlarmEvent]) -> list[tuple[AlarmEvent, AlarmEvent | None]]:
    """The events in order, each beginning paired with its end if that is among them. Only lone ends stand alone."""
    pairs: list[tuple[AlarmEvent, AlarmEvent | None]] = []
    begun: dict[Scope, int] = {}
    for event in events:
        condition = scope_of(event)
        if event.active:
            if begun.setdefault(condition, len(pairs)) == len(pairs):
                pairs.append((event, None))
        elif (place := begun.pop(condition, None)) is not None:
            pairs[place] = (pairs[place][0], event)
        else:
            pairs.append((event, None))
    return pairs
