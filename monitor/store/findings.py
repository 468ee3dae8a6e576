"""Spill records, storms, and each station's infiltration and capacity. Retention removes none of them."""

from __future__ import annotations

import json
import math
import sqlite3
import zlib
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import cache
from typing import Any, NamedTuple, TypeVar

from pydantic import TypeAdapter

from monitor.model.catchment import Capacity, Findings, Infiltration, RainEvent, Remark, Spill
from monitor.model.errors import InputError
from monitor.store.database import Database, scalar

Finding = Spill | RainEvent | Infiltration | Capacity
_F = TypeVar("_F", Spill, RainEvent, Infiltration, Capacity)

MAX_CAUSE, MAX_NOTES = 200, 1500  # characters; the printed record has room for these on its one sheet

_KINDS: dict[str, type[Finding]] = {
    "spill": Spill,
    "rain_event": RainEvent,
    "infiltration": Infiltration,
    "capacity": Capacity,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
_NEXT_CHANGE = "(SELECT coalesce(max(change), 0) + 1 FROM findings)"
# Spills are numbered 1, 2, 3, as a gap in records that go to a regulator looks like a missing one. The rest start here.
_OTHER_IDS = 1_000_000_000


class Changed(NamedTuple):
    change: int
    id: int
    station: str
    finding: Finding
    withdrawn: bool


class StoredFindings:
    """`store.findings`. Spans select what overlaps them, and lists are in order of time."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, station: str, start: float = -math.inf, end: float = math.inf) -> Findings:
        """The spills and storms of a span, with the latest infiltration and capacity."""
        return Findings(
            spills=self.spills(station, start, end),
            rain_events=self.rain_events(station, start, end),
            infiltration=self.infiltration(station),
            capacity=self.capacity(station),
        )

    def spills(self, station: str, start: float = -math.inf, end: float = math.inf) -> list[Spill]:
        """One that is withdrawn is listed only if an operator has written on it."""
        with self._database.read() as connection:
            found = [_spill(connection, *row) for row in _rows(connection, Spill, station, start, end)]
        return [spill for spill in found if spill.remarks or not spill.withdrawn]

    def spill(self, spill_id: int) -> tuple[str, Spill] | None:
        """A spill with its station, also a withdrawn one."""
        if not 0 < spill_id < 2**63:
            return None
        with self._database.read() as connection:
            query = "SELECT station, id, data, withdrawn FROM findings WHERE kind = 'spill' AND id = ?"
            row = connection.execute(query, (spill_id,)).fetchone()
            return (row[0], _spill(connection, *row[1:])) if row else None

    def rain_events(self, station: str, start: float = -math.inf, end: float = math.inf) -> list[RainEvent]:
        return self._standing(RainEvent, station, start, end)

    def infiltration(self, station: str) -> Infiltration | None:
        """Over the station's latest year of results."""
        return next(iter(self._standing(Infiltration, station)), None)

    def capacity(self, station: str) -> Capacity | None:
        """Over the station's latest year of results."""
        return next(iter(self._standing(Capacity, station)), None)

    def remark(self, spill_id: int, remark: Remark) -> None:
        """Set a spill's cause and notes. Earlier versions are kept. Raises InputError if it cannot be done."""
        for name, text, most in (("cause", remark.cause, MAX_CAUSE), ("notes", remark.notes, MAX_NOTES)):
            if len(text) > most:
                raise InputError(f"A spill's {name} may have {most:,} characters, and this has {len(text):,}.")
        if self.spill(spill_id) is None:
            raise InputError(f"There is no spill number {spill_id}.")
        with self._database.transaction() as connection:
            row = (spill_id, remark.time, remark.who, remark.cause, remark.notes)
            connection.execute("INSERT INTO spill_remarks VALUES (NULL, ?, ?, ?, ?, ?)", row)
            connection.execute(f"UPDATE findings SET change = {_NEXT_CHANGE} WHERE id = ?", (spill_id,))

    def save(
        self,
        station: str,
        findings: Findings,
        since: float = -math.inf,
        outlived: Callable[[float, float], bool] = lambda start, end: False,
        until: float = math.inf,
    ) -> None:
        """Replace the spills and storms that start from `since` to `until`, and whichever of the summaries is given.

        Each takes the place, and the id, of a stored one that it overlaps. A stored one that is no longer found is
        withdrawn. One that has `outlived` its readings is left as it is, since it cannot be found afresh.
        """
        with self._database.transaction() as connection:
            _replace(connection, Spill, station, findings.spills, (since, until), outlived)
            _replace(connection, RainEvent, station, findings.rain_events, (since, until), outlived)
            for summary in (findings.infiltration, findings.capacity):
                if summary:
                    query = "SELECT id FROM findings WHERE kind = ? AND station = ?"
                    _put(connection, scalar(connection, query, _NAMES[type(summary)], station), station, summary)

    def changes(self, after: int, limit: int = 200) -> list[Changed]:
        """What has changed since the change numbered `after`, as it is now."""
        query = "SELECT change, id, station, kind, data, withdrawn FROM findings WHERE change > ? ORDER BY 1 LIMIT ?"
        changed = []
        with self._database.read() as connection:
            for change, row, station, kind, data, gone in connection.execute(query, (after, limit)).fetchall():
                found = _spill(connection, row, data, gone) if kind == "spill" else _decode(_KINDS[kind], data)
                changed.append(Changed(change, row, station, found, bool(gone)))
        return changed

    def _standing(self, kind: type[_F], station: str, start: float = -math.inf, end: float = math.inf) -> list[_F]:
        with self._database.read() as connection:
            return [_decode(kind, data) for _, data, gone in _rows(connection, kind, station, start, end) if not gone]


def _rows(connection: sqlite3.Connection, kind: type[Finding], station: str, start: float, end: float) -> list[Any]:
    return connection.execute(
        "SELECT id, data, withdrawn FROM findings WHERE kind = ?1 AND station = ?2"
        " AND (until > ?3 OR start >= ?3) AND start < ?4 ORDER BY start",
        (_NAMES[kind], station, start, end),
    ).fetchall()


def _replace(
    connection: sqlite3.Connection,
    kind: type[Finding],
    station: str,
    found: Sequence[Spill | RainEvent],
    span: tuple[float, float],
    outlived: Callable[[float, float], bool],
) -> None:
    since, before = span
    stored = connection.execute(
        "SELECT id, start, until FROM findings WHERE kind = ? AND station = ? AND until >= ? ORDER BY withdrawn, start",
        (_NAMES[kind], station, since),
    ).fetchall()
    fixed = {row for row, start, until in stored if outlived(start, start if math.isinf(until) else until)}
    free = {row: start for row, start, _ in stored if row not in fixed}
    for one in found:
        overlapped = [row for row, start, until in stored if start < _until(one) and one.start < until]
        overlapped += [row for row, start, _ in stored if start == one.start]
        row = next((row for row in overlapped if row in free), None)
        if since <= one.start < before and (row is not None or not fixed.intersection(overlapped)):
            _put(connection, row, station, one)
        free.pop(row, None)
    withdraw = f"UPDATE findings SET withdrawn = 1, change = {_NEXT_CHANGE} WHERE id = ? AND NOT withdrawn"
    connection.executemany(withdraw, [(row,) for row, start in free.items() if since <= start < before])


def _put(connection: sqlite3.Connection, row: int | None, station: str, finding: Finding) -> None:
    """What has not changed keeps its number, and is not sent again."""
    data = zlib.compress(json.dumps(asdict(finding), separators=(",", ":"), allow_nan=False).encode())
    if row is None:
        ids = (0, _OTHER_IDS) if isinstance(finding, Spill) else (_OTHER_IDS, math.inf)
        row = scalar(connection, "SELECT coalesce(max(id), ?1) + 1 FROM findings WHERE id > ?1 AND id < ?2", *ids)
    connection.execute(
        f"INSERT INTO findings VALUES (?, {_NEXT_CHANGE}, ?, ?, ?, ?, 0, ?) ON CONFLICT (id) DO UPDATE"
        " SET change = excluded.change, start = excluded.start, until = excluded.until, withdrawn = 0,"
        " data = excluded.data WHERE withdrawn OR data IS NOT excluded.data",
        (row, station, _NAMES[type(finding)], finding.start, _until(finding), data),
    )


def _until(finding: Finding) -> float:
    return math.inf if finding.end is None else finding.end


def _spill(connection: sqlite3.Connection, row: int, data: bytes, withdrawn: int) -> Spill:
    written = connection.execute(
        "SELECT time, who, cause, notes FROM spill_remarks WHERE spill = ? ORDER BY id", (row,)
    )
    remarks = [Remark(time=time, who=who, cause=cause, notes=notes) for time, who, cause, notes in written]
    spill: Spill = replace(_decode(Spill, data), id=row, remarks=remarks, withdrawn=bool(withdrawn))
    return replace(spill, cause=remarks[-1].cause, notes=remarks[-1].notes) if remarks else spill


def _decode(kind: type, data: bytes) -> Any:
    """Fields that a later release has dropped are ignored; those it has added take their defaults."""
    return _adapter(kind).validate_json(zlib.decompress(data))


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
