"""Who did what to which alarm, and when. Entries are never changed."""

from __future__ import annotations

from dataclasses import dataclass
from sqlite3 import Connection
from typing import Any, Literal

from monitor.alarms.lifecycle import Scope
from monitor.model.records import iso_time

SCHEMA = """
CREATE TABLE alarm_journal (
    id INTEGER PRIMARY KEY,
    time REAL NOT NULL,
    who TEXT NOT NULL,
    action TEXT NOT NULL,
    alarm INTEGER,
    station TEXT NOT NULL,
    pump TEXT,
    kind TEXT,
    subject TEXT,
    until REAL,
    note TEXT NOT NULL
);
CREATE INDEX alarm_journal_by_alarm ON alarm_journal (alarm);
CREATE INDEX alarm_journal_by_time ON alarm_journal (time);
"""

WETWELL = "wetwell"
"""Who did what no person did."""

Action = Literal[
    "raised",
    "cleared",
    "withdrawn",
    "acknowledged",
    "shelved",
    "unshelved",
    "removed_from_service",
    "returned_to_service",
    "suppressed",
    "unsuppressed",
    "paged",
]


@dataclass(frozen=True, slots=True)
class Entry:
    time: float
    who: str
    action: Action
    alarm: int | None  # None for a hold, which lies on conditions and not on one alarm
    scope: Scope
    until: float | None = None
    note: str = ""

    def as_json(self) -> dict[str, Any]:
        return {
            "time": iso_time(self.time),
            "who": self.who,
            "action": self.action,
            "alarm": self.alarm,
            "station": self.scope.station,
            "pump": self.scope.pump or None,
            "kind": self.scope.kind,
            "subject": self.scope.subject or None,
            "until": None if self.until is None else iso_time(self.until),
            "note": self.note,
        }


def write(connection: Connection, entry: Entry) -> None:
    connection.execute(
        "INSERT INTO alarm_journal VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (entry.time, entry.who, entry.action, entry.alarm, *entry.scope, entry.until, entry.note),
    )


def read_journal(
    connection: Connection,
    *,
    station: str | None = None,
    alarm: int | None = None,
    start: float | None = None,
    limit: int | None = None,
) -> list[Entry]:
    """Entries in order of time; with `limit`, the latest ones. An alarm's include the holds set while it stood."""
    filters = {"station = :station": station, "time >= :start": start, _OF_ALARM: alarm}
    clauses = " AND ".join(["1", *(clause for clause, value in filters.items() if value is not None)])
    rows = connection.execute(
        f"SELECT * FROM alarm_journal AS j WHERE {clauses} ORDER BY time DESC, id DESC LIMIT :limit",
        {"station": station, "start": start, "alarm": alarm, "limit": -1 if limit is None else limit},
    ).fetchall()
    return [Entry(row[1], row[2], row[3], row[4], Scope(*row[5:9]), row[9], row[10]) for row in reversed(rows)]


_OF_ALARM = """(alarm = :alarm OR alarm IS NULL AND EXISTS (
    SELECT 1 FROM alarms AS a WHERE a.id = :alarm AND a.station = j.station
    AND a.pump = coalesce(j.pump, a.pump) AND a.kind = coalesce(j.kind, a.kind)
    AND a.subject = coalesce(j.subject, a.subject) AND j.time BETWEEN a.raised AND coalesce(a.cleared, j.time)))"""
