"""What is owed to each notification target. A row is marked as sent only after the target has taken it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from sqlite3 import Connection
from typing import Literal, NamedTuple

__all__ = ["Attachment", "owed_count", "post"]

SCHEMA = """
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    target TEXT NOT NULL,
    reason TEXT NOT NULL,
    owed REAL NOT NULL,
    due REAL NOT NULL,
    alarm INTEGER,
    title TEXT NOT NULL DEFAULT '',
    body TEXT NOT NULL DEFAULT '',
    key TEXT,
    sent REAL
);
CREATE INDEX outbox_owed ON outbox (due) WHERE sent IS NULL;
CREATE INDEX outbox_by_alarm ON outbox (alarm);
CREATE UNIQUE INDEX outbox_by_key ON outbox (key, target) WHERE key IS NOT NULL;
CREATE TABLE outbox_attachments (
    page INTEGER NOT NULL,
    name TEXT NOT NULL,
    media_type TEXT NOT NULL,
    content BLOB NOT NULL
);
CREATE INDEX outbox_attachments_by_page ON outbox_attachments (page);
"""

_AT_ONCE = 0.0  # not the present time, which a clock that is set back would put in the future

UNROUTED = ""  # in place of a target, from a command that cannot read the targets' secrets; the daemon routes it

Reason = Literal["raised", "escalated", "resumed", "reminder", "cleared", "message"]
FIRST_NEWS = ("raised", "escalated", "resumed")  # the reasons that put an alarm before someone

Queue = Literal["alarms", "reports", "recipients"]
"""A target's queues go apart, so that nothing holds up a page. The last has what only some of its recipients took."""
_QUEUE = "CASE WHEN reached != '' THEN 'recipients' WHEN alarm IS NULL THEN 'reports' ELSE 'alarms' END"


class Attachment(NamedTuple):
    name: str
    media_type: str
    content: bytes


class Page(NamedTuple):
    """An alarm's page has no text of its own: it is worded when it is sent, so that it is true then."""

    id: int
    target: str
    reason: Reason
    alarm: int | None
    title: str
    body: str
    since: float
    reached: frozenset[str]  # digests of the recipients that have it already


def post(
    connection: Connection,
    target: str,
    title: str,
    body: str,
    now: float,
    attachments: Iterable[Attachment] = (),
    key: str | None = None,
) -> bool:
    """Owe a target a message in plain text. False if one with this `key` was already posted to it."""
    cursor = connection.execute(
        "INSERT OR IGNORE INTO outbox (target, reason, owed, due, title, body, key)"
        " VALUES (?, 'message', ?, ?, ?, ?, ?)",
        (target, now, _AT_ONCE, title, body, key),
    )
    if not cursor.rowcount:
        return False
    rows = [(cursor.lastrowid, *attachment) for attachment in attachments]
    connection.executemany("INSERT INTO outbox_attachments VALUES (?, ?, ?, ?)", rows)
    return True


def owe(connection: Connection, target: str, reason: Reason, alarm: int, due: float, now: float) -> None:
    due = due if due > now else _AT_ONCE
    connection.execute(
        "INSERT INTO outbox (target, reason, owed, due, alarm) VALUES (?, ?, ?, ?, ?)",
        (target, reason, now, due, alarm),
    )


def call_off(connection: Connection, alarm: int, now: float) -> None:
    """Drop an alarm's reminders, and the pages whose time has not come. What is already due stays owed."""
    connection.execute(
        "DELETE FROM outbox WHERE alarm = ? AND sent IS NULL AND reason != 'cleared'"
        " AND (due > ? OR reason = 'reminder')",
        (alarm, now),
    )


def addressees(connection: Connection, alarm: int) -> set[str]:
    """The targets that were told of an alarm, or are still to be."""
    return {row[0] for row in connection.execute("SELECT target FROM outbox WHERE alarm = ?", (alarm,))}


def owed_count(connection: Connection, now: float) -> int:
    """How many pages and messages are due and not yet sent."""
    count: int = connection.execute("SELECT count(*) FROM outbox WHERE sent IS NULL AND due <= ?", (now,)).fetchone()[0]
    return count


def queues(connection: Connection, now: float) -> list[tuple[str, Queue]]:
    """Each target that is owed something now, with the queue in which that waits."""
    query = f"SELECT DISTINCT target, {_QUEUE} FROM outbox WHERE sent IS NULL AND due <= ?"
    return connection.execute(query, (now,)).fetchall()


def owed_to(connection: Connection, target: str, queue: Queue, now: float) -> list[Page]:
    rows = connection.execute(
        "SELECT id, target, reason, alarm, title, body, owed, reached FROM outbox"
        f" WHERE sent IS NULL AND due <= ? AND target = ? AND {_QUEUE} = ?",
        (now, target, queue),
    )
    return sorted(Page._make((*row[:-1], frozenset(row[-1].split()))) for row in rows)


def attachments_of(connection: Connection, page: Page) -> list[Attachment]:
    rows = connection.execute("SELECT name, media_type, content FROM outbox_attachments WHERE page = ?", (page.id,))
    return [Attachment(*row) for row in rows]


def mark_sent(connection: Connection, pages: Sequence[Page], now: float) -> None:
    connection.executemany("UPDATE outbox SET sent = ?, body = '' WHERE id = ?", [(now, page.id) for page in pages])
    connection.executemany("DELETE FROM outbox_attachments WHERE page = ?", [(page.id,) for page in pages])


def mark_reached(connection: Connection, page: Page, reached: frozenset[str], now: float) -> None:
    """Some recipients took it. It stays owed to the others, since the first of them did."""
    since = page.since if page.reached else now
    connection.execute("UPDATE outbox SET reached = ?, owed = ? WHERE id = ?", (" ".join(reached), since, page.id))


def drop_strays(connection: Connection, targets: Iterable[str]) -> dict[str, int]:
    """Forget what is owed to targets that no longer exist. Returns how much, by target."""
    owed = dict(connection.execute("SELECT target, count(*) FROM outbox WHERE sent IS NULL GROUP BY target").fetchall())
    strays = {name: owed[name] for name in owed.keys() - {UNROUTED, *targets}}
    connection.executemany("DELETE FROM outbox WHERE sent IS NULL AND target = ?", [(name,) for name in strays])
    connection.execute("DELETE FROM outbox_attachments WHERE page NOT IN (SELECT id FROM outbox)")
    return strays
