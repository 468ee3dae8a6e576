"""The tables of alarms and holds, and the ways to read them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from sqlite3 import Connection
from typing import Any

from monitor.alarms.lifecycle import Hold, Scope, State, hold_on, scope_of, state_of
from monitor.model.alarms import KINDS, Alarm, AlarmEvent, Priority, Values
from monitor.model.errors import InputError
from monitor.model.records import iso_time, to_record

SCHEMA = """
CREATE TABLE alarms (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    station TEXT NOT NULL,
    pump TEXT NOT NULL,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    priority TEXT NOT NULL,
    raised REAL NOT NULL,
    message TEXT NOT NULL,
    live INTEGER NOT NULL,
    cleared REAL,
    clear_message TEXT NOT NULL DEFAULT '',
    seen INTEGER NOT NULL DEFAULT 0,
    acknowledged REAL,
    acknowledged_by TEXT,
    explained INTEGER NOT NULL DEFAULT 0,
    withdrawn INTEGER NOT NULL DEFAULT 0,
    change INTEGER NOT NULL
);
CREATE INDEX alarms_by_station ON alarms (station, kind, raised);
CREATE INDEX alarms_by_time ON alarms (raised);
CREATE UNIQUE INDEX alarms_by_change ON alarms (change);
CREATE INDEX alarms_standing ON alarms (station) WHERE cleared IS NULL;
CREATE INDEX alarms_open ON alarms (raised) WHERE cleared IS NULL OR NOT seen;
CREATE TABLE alarm_holds (
    station TEXT NOT NULL,
    pump TEXT,
    kind TEXT,
    subject TEXT,
    until REAL,
    since REAL NOT NULL,
    who TEXT NOT NULL,
    note TEXT NOT NULL
);
"""

OF_CONDITION = "station = ? AND pump = ? AND kind = ? AND subject = ? AND NOT withdrawn"
_NEXT_CHANGE = "(SELECT coalesce(max(change), 0) + 1 FROM alarms)"
_LARGEST_ID = 2**63 - 1


@dataclass(frozen=True, slots=True)
class StoredAlarm:
    """One alarm, with its state at the moment it was read."""

    id: int
    station: str  # "" for the monitor itself
    pump: str | None
    kind: str
    subject: str
    priority: Priority
    raised: float
    message: str
    live: bool  # raised by the running daemon, not found in imported history
    cleared: float | None
    clear_message: str
    acknowledged: float | None
    acknowledged_by: str | None
    explained: bool  # its cause is in alarm too
    withdrawn: bool  # a later analysis did not find it; only `changed_alarms` and `get_alarm` yield these
    change: int  # rises with every change to any alarm
    raised_values: Values
    present_values: Values  # the latest known while it stood
    present_time: float | None
    hold: Hold | None
    state: State

    @property
    def scope(self) -> Scope:
        return Scope(self.station, self.pump or "", self.kind, self.subject)

    @property
    def title(self) -> str:
        return KINDS[self.kind].title if self.kind in KINDS else self.kind

    def as_alarm(self) -> Alarm:
        return Alarm(self.kind, self.pump, self.priority, self.raised, self.cleared, self.message)

    def as_json(self) -> dict[str, Any]:
        """The report's alarm object, with its station and its life cycle."""
        until = self.hold and self.hold.until
        return {
            "station": self.station,
            **to_record(self.as_alarm()),
            "id": self.id,
            "subject": self.subject or None,
            "state": self.state,
            "acknowledged": None if self.acknowledged is None else iso_time(self.acknowledged),
            "acknowledged_by": self.acknowledged_by,
            "shelved_until": iso_time(until) if until else None,
            "values": dict(self.raised_values),
            "present_values": dict(self.present_values) if self.cleared is None else {},
            "present_time": iso_time(self.present_time) if self.present_time and self.cleared is None else None,
        }


def insert(connection: Connection, event: AlarmEvent, live: bool) -> int:
    cursor = connection.execute(
        "INSERT INTO alarms (station, pump, kind, subject, priority, raised, message, live, raised_values, change)"
        f" VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, {_NEXT_CHANGE})",
        (*scope_of(event), event.priority, event.time, event.message, live, json.dumps(dict(event.values))),
    )
    return cursor.lastrowid or 0


def update(connection: Connection, alarm_id: int, **columns: object) -> None:
    """Change an alarm, so that outputs send it again."""
    assignments = "".join(f"{name} = ?, " for name in columns)
    connection.execute(
        f"UPDATE alarms SET {assignments}change = {_NEXT_CHANGE} WHERE id = ?", (*columns.values(), alarm_id)
    )


def note_present(connection: Connection, standing: Iterable[AlarmEvent]) -> None:
    """Keep the present values of `Update.standing`. This is no change for outputs to send again."""
    connection.executemany(
        f"UPDATE alarms SET present_values = ?, present_time = ? WHERE {OF_CONDITION} AND cleared IS NULL",
        [(json.dumps(dict(event.values)), event.time, *scope_of(event)) for event in standing if event.values],
    )


def select(connection: Connection, now: float, clause: str, values: Sequence[object] = ()) -> list[StoredAlarm]:
    cursor = connection.execute(f"SELECT * FROM alarms WHERE {clause}", values)
    names = [column[0] for column in cursor.description]
    rows = [dict(zip(names, row, strict=True)) for row in cursor]
    holds: dict[str, list[Hold]] = {}
    for hold in list_holds(connection, now) if rows else ():
        holds.setdefault(hold.scope.station, []).append(hold)
    return [_alarm(row, holds.get(row["station"], ()), now) for row in rows]


def _alarm(row: dict[str, Any], holds: Sequence[Hold], now: float) -> StoredAlarm:
    standing = row["cleared"] is None
    hold = hold_on(Scope(row["station"], row["pump"], row["kind"], row["subject"]), holds, now) if standing else None
    state = state_of(standing=standing, seen=row.pop("seen"), hold=hold, explained=row["explained"])
    row.update(pump=row["pump"] or None, **{flag: bool(row[flag]) for flag in ("live", "explained", "withdrawn")})
    row.update({name: json.loads(row[name]) for name in ("raised_values", "present_values")})
    return StoredAlarm(**row, hold=hold, state=state)


def get_alarm(connection: Connection, alarm_id: int, now: float) -> StoredAlarm:
    found = select(connection, now, "id = ?", (alarm_id,)) if 0 < alarm_id <= _LARGEST_ID else []
    if not found:
        raise InputError(f"there is no alarm {alarm_id}. Take the number from the list of alarms")
    return found[0]


def list_alarms(
    connection: Connection,
    now: float,
    *,
    station: str | None = None,
    pump: str | None = None,
    kind: str | None = None,
    priority: str | None = None,
    start: float | None = None,
    end: float | None = None,
    standing: bool = False,
    attention: bool = False,
    limit: int | None = None,
) -> list[StoredAlarm]:
    """Alarms in order of raising; with `limit`, the latest ones.

    `start` and `end` keep those that stood at some time between them, `standing` those not yet cleared, and
    `attention` those in any state but normal.
    """
    filters = {
        "station = ?": station,
        "pump = ?": pump,
        "kind = ?": kind,
        "priority = ?": priority,
        "(cleared IS NULL OR cleared >= ?)": start,
        "raised < ?": end,
    }
    given = {clause: value for clause, value in filters.items() if value is not None}
    clauses = ["NOT withdrawn", *given]
    if standing:
        clauses.append("cleared IS NULL")
    if attention or standing:
        clauses.append("(cleared IS NULL OR NOT seen)")  # spelt as in the index, so that SQLite uses it
    clause = " AND ".join(clauses) + " ORDER BY raised DESC, id DESC LIMIT ?"
    return select(connection, now, clause, (*given.values(), -1 if limit is None else limit))[::-1]


def changed_alarms(connection: Connection, after: int, now: float, limit: int = 1000) -> list[StoredAlarm]:
    """Alarms in order of their latest change. Pass the last one's `change` as `after` to go on."""
    return select(connection, now, "change > ? ORDER BY change LIMIT ?", (after, limit))


def raised_with(connection: Connection, alarm: StoredAlarm, now: float) -> list[StoredAlarm]:
    """A station's alarms of this one's kind and millisecond, such as what a later analysis put in its place."""
    clause = "station = ? AND kind = ? AND raised > ? AND raised < ?"
    return select(connection, now, clause, (alarm.station, alarm.kind, alarm.raised - 0.001, alarm.raised + 0.001))


def list_holds(connection: Connection, now: float) -> list[Hold]:
    """What is shelved or out of service now."""
    rows = connection.execute("SELECT * FROM alarm_holds WHERE until IS NULL OR until > ? ORDER BY since", (now,))
    return [Hold(Scope(*row[:4]), *row[4:]) for row in rows]
