"""The three tables that a reading passes through, and reading across them.

`journal` has a row for each commit, so a commit costs the same for one station or a thousand. It is folded into
`blocks`, a row for each station, so that one station can be read without the rest. A station's blocks are packed into
compressed `chunks`, each of one series. A reading is in exactly one of the three.

Every row has a place in the order of commits, `(seq, part)`: `seq` is the last commit that it holds readings of, and
`part` orders the rows that share it.
"""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.store import codec
from monitor.store.database import get_meta, scalar, set_meta
from monitor.store.records import Records, first_of_each, from_blobs, grouped, join, milliseconds, span

CHUNK_READINGS = 8192
WHOLE_COMMIT = 2**62  # the part of a journal row, which follows every other part of its commit
_PARTS_PER_STATION = 2**24
_COMMITS_AT_ONCE = 4


class Chunk(NamedTuple):
    series: int
    first: int
    last: int
    readings: int
    outline: bytes
    data: bytes


class Tail(NamedTuple):
    """The journal's readings after one commit, which a reader that follows the journal holds already."""

    after: int = WHOLE_COMMIT
    data: bytes = b""


def block_part(station_number: int) -> int:
    """A block's part. The chunks made of it come just before, so a cursor that has passed it has passed them."""
    return (station_number + 1) * _PARTS_PER_STATION - 1


def next_commit(connection: sqlite3.Connection) -> int:
    return int(scalar(connection, "UPDATE meta SET value = value + 1 WHERE key = 'head' RETURNING value"))


def to_chunks(records: Records) -> list[Chunk]:
    records = records.take(first_of_each(records["series"], records["time"]))
    return [
        Chunk(series, *span(piece), codec.outline(piece), codec.encode(piece))
        for series, own in grouped(records, records["series"])
        for piece in np.array_split(own, -(-len(own) // CHUNK_READINGS))
    ]


def insert_chunks(connection: sqlite3.Connection, chunks: Sequence[Chunk], seq: int, part: int, imported: bool) -> None:
    """Store chunks so that the last of them has the place `(seq, part)`."""
    stored = milliseconds(time.time())
    connection.executemany(
        "INSERT INTO chunks (seq, part, stored, imported, series, first, last, count, outline, data)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [(seq, part - len(chunks) + n, stored, imported, *chunk) for n, chunk in enumerate(chunks, 1)],
    )


def newest(records: Records) -> Records:
    """The latest reading of each series, in order of series."""
    ordered = records.take(first_of_each(records["series"], records["time"]))
    return ordered.compress(np.diff(ordered["series"].astype(np.int64), append=-1) != 0)


def note_latest(connection: sqlite3.Connection, latest: Records) -> None:
    """Remember the newest of readings that are not, or no longer, in the journal."""
    set_meta(connection, "latest", newest(join([from_blobs([get_meta(connection, "latest")]), latest])).tobytes())


def packed(connection: sqlite3.Connection, series: Sequence[int], first: int, last: int) -> Iterator[Records]:
    """The chunks of these series that reach into a span."""
    for one in series:
        rows = connection.execute(
            "SELECT data FROM chunks WHERE series = ? AND last >= ? AND first <= ?", (one, first, last)
        )
        for (data,) in rows.fetchall():
            yield codec.decode(one, data)


def loose(
    connection: sqlite3.Connection,
    station_numbers: Sequence[int],
    series: Sequence[int],
    first: int,
    last: int,
    tail: Tail,
) -> Records:
    """The readings of these series in a span that are still in blocks or in the journal."""
    rows = []
    for number in station_numbers:
        rows += connection.execute(
            "SELECT data FROM blocks WHERE station = ? AND last >= ? AND first <= ? ORDER BY seq", (number, first, last)
        ).fetchall()
    parts = [from_blobs(data for (data,) in (*rows, (tail.data,)))]
    # The journal holds the whole fleet's readings. Sifting a few commits at a time keeps them in the processor's cache.
    lowest, highest = min(series, default=0), max(series, default=0)
    journal = connection.execute(
        "SELECT data FROM journal WHERE seq <= ? AND last >= ? AND first <= ?", (tail.after, first, last)
    )
    while rows := journal.fetchmany(_COMMITS_AT_ONCE):
        records = from_blobs(data for (data,) in rows)
        numbers = records["series"].copy()
        parts.append(records.take(np.flatnonzero((numbers >= lowest) & (numbers <= highest))))
    records = join(parts)
    return within(records[np.isin(records["series"], series)], first, last)


def within(records: Records, first: int, last: int) -> Records:
    return records[(records["time"] >= first) & (records["time"] <= last)]
