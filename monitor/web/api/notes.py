"""A station's record, and what is marked on its plots."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pydantic import AwareDatetime, Field

from monitor.model.alarms import Priority
from monitor.model.notes import Note, NoteKind
from monitor.reports.station_record import RecordEntry, entries
from monitor.store import alarms, notes
from monitor.web.api.endpoint import Arguments, Call
from monitor.web.api.spans import SpanQuery

_MOST_ALARMS_MARKED = 200


@dataclass(slots=True)
class PumpModel:
    pump: str
    make: str | None
    model: str | None


@dataclass(slots=True)
class StationRecord:
    """`entries` are the latest first."""

    id: str
    name: str
    address: str | None
    pumps: list[PumpModel]
    entries: list[RecordEntry]


@dataclass(slots=True)
class Mark:
    """A note, or an alarm at its raising: then it has a `priority`, and `alarm` is its number."""

    time: float
    pump: str | None
    title: str
    text: str = ""
    priority: Priority | None = None
    alarm: int | None = None


@dataclass(slots=True)
class Marks:
    marks: list[Mark]


class NewNote(Arguments):
    kind: NoteKind = "note"
    text: str = Field("", max_length=notes.LONGEST_TEXT)
    pump: str | None = Field(None, description="Needed for all but a plain note.")
    time: AwareDatetime | None = Field(None, description="When it happened. By default, now.")
    flow_m3s: float | None = Field(None, description="Of a measurement.")
    tolerance: float | None = Field(None, description="Of a measurement, as a share of its flow.")


class Withdrawal(Arguments):
    note: int


def get_record(call: Call, station: str) -> StationRecord:
    """A station's address, its pumps' makes, and its notes, repairs and measurements."""
    model = call.fleet.station(station)
    pumps = [PumpModel(pump.id, pump.make, pump.model) for pump in model.pumps]
    return StationRecord(station, call.fleet.name_of(station), model.address, pumps, entries(call.store, station)[::-1])


def add_note(call: Call, station: str, body: NewNote) -> Note:
    """Record a note, a repair or a measurement.

    A repair resets what was learned of its pump, from the repair's time on.
    """
    time = body.time.timestamp() if body.time else call.now
    note = Note(time=time, who=call.who, **body.model_dump(exclude={"time"}))
    with call.store.transaction() as connection:
        return replace(note, id=notes.add_note(connection, call.fleet.station(station), note, call.now))


def withdraw_note(call: Call, station: str, body: Withdrawal) -> StationRecord:
    """Take back an entry that is wrong. A repair's reset goes with it."""
    with call.store.transaction() as connection:
        notes.withdraw_note(connection, call.fleet.station(station).id, body.note, call.who, call.now)
    return get_record(call, station)


def list_marks(call: Call, station: str, query: SpanQuery) -> Marks:
    """A span's notes and its latest 200 alarms, in order of time."""
    call.fleet.station(station)
    start, end = query.bounds(call.now)
    with call.store.read() as connection:
        written = notes.list_notes(connection, station, start, end)
        stood = alarms.list_alarms(
            connection, call.now, station=station, start=start, end=end, limit=_MOST_ALARMS_MARKED
        )
    marks = [Mark(note.time, note.pump, note.title, note.text) for note in written]
    marks += [
        Mark(one.raised, one.pump, one.title + (f", {one.pump}" if one.pump else ""), "", one.priority, one.id)
        for one in stood
        if one.raised >= start
    ]
    return Marks(sorted(marks, key=lambda mark: mark.time))
