"""The spans whose readings retention has removed. Their results cannot be found again, so no replay may touch them."""

from __future__ import annotations

from sqlite3 import Connection

Span = tuple[float, float]

_NEAR_S = 3600.0  # spans closer than this are one
_INSERT = "INSERT INTO expired VALUES (?, ?, ?)"


def spans(connection: Connection, station: str) -> list[Span]:
    return connection.execute("SELECT first, last FROM expired WHERE station = ? ORDER BY first", (station,)).fetchall()


def add(connection: Connection, station: str, first: float, last: float) -> None:
    firsts, lasts = zip((first, last), *_remove_near(connection, station, first, last), strict=True)
    connection.execute(_INSERT, (station, min(firsts), max(lasts)))


def refill(connection: Connection, station: str, first: float, last: float) -> None:
    """An import has brought the readings of a span back."""
    for begin, end in _remove_near(connection, station, first, last):
        if begin < first - _NEAR_S:
            connection.execute(_INSERT, (station, begin, min(end, first)))
        if end > last + _NEAR_S:
            connection.execute(_INSERT, (station, max(begin, last), end))


def _remove_near(connection: Connection, station: str, first: float, last: float) -> list[Span]:
    query = "DELETE FROM expired WHERE station = ? AND first <= ? AND last >= ? RETURNING first, last"
    return connection.execute(query, (station, last + _NEAR_S, first - _NEAR_S)).fetchall()
