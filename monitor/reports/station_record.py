"""A station's notes, each with what Wetwell itself found at that time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.model.display import UnitSystem, show
from monitor.model.notes import MEASURING, NEAR_S, Note
from monitor.model.results import QUARTER_HOUR, PumpPeriod
from monitor.reports.pump_state import stored_state
from monitor.store import Store
from monitor.store.notes import list_notes


@dataclass(slots=True)
class RecordEntry:
    """A repair has its pump `before` and `after`: half an hour of running on each side, short of any other repair.

    A measurement has `inferred`: the pump in the nearest quarter hour in which it ran, within an hour.
    """

    note: Note
    before: PumpPeriod | None = None
    after: PumpPeriod | None = None
    inferred: PumpPeriod | None = None


def entries(store: Store, station: str, start: float = -math.inf, end: float = math.inf) -> list[RecordEntry]:
    """In order of time."""
    with store.read() as connection:
        notes = list_notes(connection, station)
    return [_entry(store, station, note, notes) for note in notes if start <= note.time < end]


def _entry(store: Store, station: str, note: Note, notes: Sequence[Note]) -> RecordEntry:
    if note.kind == "repair":
        repairs = [other.time for other in notes if (other.kind, other.pump) == (note.kind, note.pump)]
        earlier = max((time for time in repairs if time < note.time), default=-math.inf)
        later = min((time for time in repairs if time > note.time), default=math.inf)
        before, after = (stored_state(store.results, station, note.pump, note.time, far) for far in (earlier, later))
        return RecordEntry(note, before, after)
    if note.kind in MEASURING:
        middle = note.time - QUARTER_HOUR / 2
        near = sorted(
            store.results.intervals(station, middle - NEAR_S, middle + NEAR_S), key=lambda i: abs(i.start - middle)
        )
        own = (part for quarter in near for part in quarter.pumps if part.pump == note.pump)
        return RecordEntry(note, inferred=next((part for part in own if part.flow_m3s is not None), None))
    return RecordEntry(note)


def comparison(entry: RecordEntry, units: UnitSystem) -> str:
    """The entry's figures in sentences; empty for a plain note."""
    note = entry.note
    if note.kind == "repair":
        return f"Before: {_state(entry.before, units)}. After: {_state(entry.after, units)}."
    if not (note.flow_m3s and note.tolerance):
        return ""
    measured = f"Measured {show(note.flow_m3s, 'flow', units)} ± {note.tolerance * 100:.3g} %."
    if entry.inferred is None or entry.inferred.flow_m3s is None:
        return f"{measured} Wetwell has no flow for this pump within an hour of that time."
    flow, within = entry.inferred.flow_m3s, entry.inferred.flow_uncertainty_m3s
    interval = f" ± {within / flow * 100:.1f} %" if within and flow else ""
    difference = f"{(flow / note.flow_m3s - 1) * 100:+z.1f} %"
    return f"{measured} Wetwell found {show(flow, 'flow', units)}{interval}, a difference of {difference}."


def _state(state: PumpPeriod | None, units: UnitSystem) -> str:
    if state is None:
        return "no runs"
    figures = (
        ("flow", state.flow_m3s, "flow"),
        ("head", state.head_m, "length"),
        ("pump efficiency", state.pump_efficiency, "share"),
    )
    known = [f"{name} {show(value, quantity, units)}" for name, value, quantity in figures if value is not None]
    return ", ".join(known) or "flow unknown"
