"""Draining readings in the order of their commits. A cursor is only a place, so an outage costs no disk or memory."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from monitor.model.readings import Batch
from monitor.store import codec, tiers
from monitor.store.catalog import Catalog
from monitor.store.database import Database, get_meta, scalar
from monitor.store.readings import Stored, as_stored
from monitor.store.records import Records, from_blobs, join

_AFTER = f"""
    SELECT seq, {tiers.WHOLE_COMMIT} AS part, count, NULL, data FROM journal
        WHERE seq > :seq - (:part < {tiers.WHOLE_COMMIT})
    UNION ALL SELECT seq, part, count, NULL, data FROM blocks WHERE (seq, part) > (:seq, :part)
    UNION ALL SELECT seq, part, count, series, data FROM chunks
        WHERE (seq, part) > (:seq, :part) AND imported <= :imports
    ORDER BY seq, part
"""
_BACKLOG = """
    SELECT (SELECT total(count) FROM journal WHERE seq > :seq)
        + (SELECT total(count) FROM blocks WHERE (seq, part) > (:seq, :part))
        + (SELECT total(count) FROM chunks WHERE (seq, part) > (:seq, :part))
"""


class Position(NamedTuple):
    """A place in the order of commits."""

    seq: int = 0
    part: int = 0


@dataclass(frozen=True, slots=True)
class Drained:
    """Readings that follow a cursor. Its length is their number."""

    position: Position  # give this to `advance` once they are delivered
    more: bool  # the limit was reached
    records: Records
    _catalog: Catalog

    def __len__(self) -> int:
        return len(self.records)

    def as_taken(self) -> list[Stored]:
        """By station and tag, each in the unit in which it was taken."""
        return as_stored(self._catalog, self.records)

    def batches(self) -> Iterator[tuple[str, Batch]]:
        """By station, in the declared units."""
        for station, own in self._catalog.by_station(self.records):
            yield station, self._catalog.to_batch(own)


class Cursors:
    """Delivery is at least once: readings come again if the process dies, or they are compacted, before `advance`."""

    def __init__(self, database: Database, catalog: Catalog) -> None:
        self._database, self._catalog = database, catalog

    def drain(self, name: str, limit: int = 20_000) -> Drained:
        """About `limit` readings that follow the named cursor, which does not move. A new one starts at the oldest."""
        return self.after(self.position(name), limit)

    def after(self, position: Position, limit: int, imports: bool = True) -> Drained:
        parts, count = [], 0
        with self._database.read() as connection:
            self._catalog.refresh(connection)
            with closing(connection.execute(_AFTER, {**position._asdict(), "imports": imports})) as rows:
                for seq, part, size, series, data in rows:
                    parts.append(from_blobs([data]) if series is None else codec.decode(series, data))
                    count += size
                    if count >= limit:
                        return Drained(Position(seq, part), True, join(parts), self._catalog)
            return Drained(_head(connection), False, join(parts), self._catalog)

    def advance(self, name: str, position: Position) -> None:
        with self._database.transaction() as connection:
            connection.execute("INSERT OR REPLACE INTO cursors VALUES (?, ?, ?)", (name, *position))

    def position(self, name: str) -> Position:
        with self._database.read() as connection:
            return Position(
                *connection.execute("SELECT seq, part FROM cursors WHERE name = ?", (name,)).fetchone() or ()
            )

    def backlog(self, name: str) -> int:
        """How many readings follow the named cursor."""
        place = self.position(name)._asdict()
        with self._database.read() as connection:
            return int(connection.execute(_BACKLOG, place).fetchone()[0])

    def names(self) -> list[str]:
        with self._database.read() as connection:
            return [name for (name,) in connection.execute("SELECT name FROM cursors ORDER BY name")]

    def mark(self, name: str) -> int:
        """A named cursor over anything numbered in order, such as changes to results or alarms. It starts at 0."""
        with self._database.read() as connection:
            return int(scalar(connection, "SELECT value FROM marks WHERE name = ?", name) or 0)

    def set_mark(self, name: str, value: int) -> None:
        with self._database.transaction() as connection:
            connection.execute("INSERT OR REPLACE INTO marks VALUES (?, ?)", (name, value))


def _head(connection: sqlite3.Connection) -> Position:
    return Position(get_meta(connection, "head"), tiers.WHOLE_COMMIT)
