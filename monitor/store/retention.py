"""Forgetting the oldest history, a little at a time, so that no commit waits long."""

from __future__ import annotations

from typing import NamedTuple

from monitor.store import alarms, expired
from monitor.store.database import scalar
from monitor.store.records import milliseconds
from monitor.store.store import Store

_CHUNKS_AT_ONCE = 500
_RESULTS_AT_ONCE = 5000


class Dropped(NamedTuple):
    readings: int
    unsent: int  # those of them that some output had yet to forward


def used_bytes(store: Store) -> int:
    """The size of the file, less the room in it that is free for new readings."""
    with store.read() as connection:
        pages = scalar(connection, "PRAGMA page_count") - scalar(connection, "PRAGMA freelist_count")
        return int(pages * scalar(connection, "PRAGMA page_size"))


def drop_readings_before(store: Store, before: float) -> Dropped:
    """Some of the readings older than a time. Imported history ages from the day of its import."""
    return _drop(store, "last < ?1 AND (NOT imported OR stored < ?1)", (milliseconds(before),), None)


def drop_oldest_readings(store: Store, size: float) -> Dropped:
    """The oldest readings, to free up to about `size` bytes."""
    return _drop(store, "1", (), size)


def _drop(store: Store, where: str, values: tuple[int, ...], size: float | None) -> Dropped:
    with store.read() as connection:
        store.catalog.refresh(connection)
        rows = connection.execute(
            "SELECT id, series, first, last, count, length(data),"
            " EXISTS (SELECT 1 FROM cursors c WHERE (c.seq, c.part) < (k.seq, k.part))"
            f" FROM chunks k WHERE {where} ORDER BY last LIMIT {_CHUNKS_AT_ONCE}",
            values,
        ).fetchall()
    ids, spans, readings, unsent, freed = [], [], 0, 0, 0
    for chunk, series, first, last, count, length, waiting in rows:
        if size is None or freed < size:
            ids.append((chunk,))
            spans.append((store.catalog.series[series].station, first / 1000, last / 1000))
            readings, unsent, freed = readings + count, unsent + count * waiting, freed + length
    if ids:
        with store.transaction() as connection:
            connection.executemany("DELETE FROM chunks WHERE id = ?", ids)
            for span in spans:
                expired.add(connection, *span)
    return Dropped(readings, unsent)


def drop_results_before(store: Store, before: float) -> None:
    """Runs, intervals and ended alarms older than a time, but none that a stored reading is as old as."""
    with store.read() as connection:
        oldest = scalar(connection, "SELECT first FROM chunks ORDER BY last LIMIT 1")
    before = before if oldest is None else min(before, oldest / 1000)
    for station in store.readings.stations():
        while _drop_results(store, station, before):
            pass
    with store.transaction() as connection:
        alarms.prune(connection, before)


def _drop_results(store: Store, station: str, before: float) -> int:
    with store.transaction() as connection:
        # The latest change stays, so that the numbers which outputs follow never start again.
        return connection.execute(
            "DELETE FROM results WHERE change < (SELECT max(change) FROM results) AND id IN (SELECT id FROM results"
            " WHERE kind IN ('run', 'interval') AND station = ? AND start < ? LIMIT ?)",
            (station, before, _RESULTS_AT_ONCE),
        ).rowcount
