"""Each station's dated notes, repairs and measurements. Retention removes none of them."""

from __future__ import annotations

import math
from sqlite3 import Connection

from monitor.model.errors import InputError
from monitor.model.notes import MEASURING, NEAR_S, NOTE_TITLES, Measurement, Note
from monitor.model.station import Station
from monitor.store import learning

LONGEST_TEXT = 4000  # characters
_CLOCK_SLACK_S = 120.0  # by which the writer's clock may be ahead
_LARGEST_FLOW_M3S = 100.0  # several times that of the largest sewage pumps
_FIELDS = ("id", "time", "who", "kind", "pump", "text", "flow_m3s", "tolerance")


def add_note(connection: Connection, station: Station, note: Note, now: float) -> int:
    """Its number. A repair also resets what was learned of its pump. Raises InputError, and then stores nothing."""
    _check(station, note, now)
    row = (station.id, now, *(getattr(note, name) for name in _FIELDS[1:]))
    added = connection.execute(
        f"INSERT INTO notes (station, written, {', '.join(_FIELDS[1:])}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row
    )
    if note.kind == "repair" and note.pump:
        learning.add_reset(connection, station.id, learning.Reset(note.time, note.pump))
    _analyze_again(connection, station.id, note)
    return added.lastrowid or 0


def _analyze_again(connection: Connection, station: str, note: Note) -> None:
    """The flows rest on the measurements, from the run that each is of."""
    if note.kind in MEASURING:
        learning.request_replay(connection, station, note.time - NEAR_S, page=False)


def _check(station: Station, note: Note, now: float) -> None:
    what, pumps = NOTE_TITLES[note.kind].lower(), [pump.id for pump in station.pumps]
    if note.time > now + _CLOCK_SLACK_S:
        raise InputError(f"the {what}'s time is in the future. Give the time at which it happened.")
    if note.time < 86400:
        raise InputError(f"the {what}'s time is before 1970. Check the year.")
    if note.pump not in pumps and (note.pump is not None or note.kind != "note"):
        wrong = f"a {what} needs its pump" if note.pump is None else f"{station.id} has no pump {note.pump!r}"
        raise InputError(f"{wrong}. The station file lists {', '.join(pumps) or 'none'}.")
    if len(note.text) > LONGEST_TEXT:
        raise InputError(f"a note may have {LONGEST_TEXT:,} characters, and this has {len(note.text):,}.")
    if note.kind not in MEASURING:
        if not note.text.strip():
            raise InputError(f"the {what} is empty. Say what was seen or done.")
        if note.flow_m3s is not None or note.tolerance is not None:
            raise InputError(f"a {what} has no flow. Record that as a drawdown test or a portable meter's reading.")
    elif note.flow_m3s is None or not 0 < note.flow_m3s < _LARGEST_FLOW_M3S:
        raise InputError(f"a measurement needs a flow above 0 and under {_LARGEST_FLOW_M3S:.0f} m³/s. Check its unit.")
    elif note.tolerance is None or not 0 < note.tolerance < 1:
        raise InputError("a measurement needs a tolerance above 0 and under 100 %.")


def withdraw_note(connection: Connection, station: str, number: int, who: str, now: float) -> None:
    """Take back one that is wrong, and with a repair its reset. The row stays, with who did it and when."""
    standing = {note.id: note for note in list_notes(connection, station)}
    if (note := standing.pop(number, None)) is None:
        raise InputError(f"{station} has no note number {number}.")
    connection.execute("UPDATE notes SET withdrawn = ?, withdrawn_by = ? WHERE id = ?", (now, who, number))
    _analyze_again(connection, station, note)
    repairs = {(other.time, other.pump) for other in standing.values() if other.kind == "repair"}
    if note.kind == "repair" and note.pump and (note.time, note.pump) not in repairs:
        learning.drop_reset(connection, station, learning.Reset(note.time, note.pump))


def list_notes(connection: Connection, station: str, start: float = -math.inf, end: float = math.inf) -> list[Note]:
    """Those that stand, in order of time."""
    rows = connection.execute(
        f"SELECT {', '.join(_FIELDS)} FROM notes"
        " WHERE station = ? AND time >= ? AND time < ? AND withdrawn IS NULL ORDER BY time, id",
        (station, start, end),
    )
    return [Note(**dict(zip(_FIELDS, row, strict=True))) for row in rows]


def measurements(connection: Connection, station: str) -> list[Measurement]:
    """The station's drawdown tests and portable meters' readings, in order of time."""
    return [
        Measurement(note.pump, note.time, note.flow_m3s, note.tolerance, note.kind)
        for note in list_notes(connection, station)
        if note.pump and note.flow_m3s and note.tolerance
    ]
