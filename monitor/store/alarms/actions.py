"""What an operator can do about alarms. Each action goes into the journal."""

from __future__ import annotations

from sqlite3 import Connection

from monitor.alarms.lifecycle import Hold, Scope
from monitor.model.errors import InputError
from monitor.store import outbox
from monitor.store.alarms import journal, paging, table
from monitor.store.alarms.journal import WETWELL, Entry
from monitor.store.alarms.routing import Router
from monitor.store.alarms.table import StoredAlarm

LONGEST_SHELF_S = 366 * 86400.0

_SAME_HOLD = "station = ? AND pump IS ? AND kind IS ? AND subject IS ? AND (until IS NULL) = ?"


def acknowledge(connection: Connection, alarm_id: int, who: str, now: float, note: str = "") -> StoredAlarm:
    """Stop an alarm's reminders and escalation. The first to acknowledge stays on record.

    A later note goes into the journal too.
    """
    alarm = table.get_alarm(connection, alarm_id, now)
    if alarm.acknowledged is None:
        table.update(connection, alarm.id, seen=True, acknowledged=now, acknowledged_by=who)
        journal.write(connection, Entry(now, who, "acknowledged", alarm.id, alarm.scope, note=note))
        outbox.call_off(connection, alarm.id, now)
    elif note:
        journal.write(connection, Entry(now, who, "acknowledged", alarm.id, alarm.scope, note=note))
    return table.get_alarm(connection, alarm_id, now)


def shelve(connection: Connection, scope: Scope, until: float, who: str, now: float, note: str = "") -> None:
    """Silence some conditions until a time. For one alarm's condition, pass `alarm.scope`."""
    if not until > now:
        raise InputError("the time to shelve until has passed. Give one in the future")
    if until > now + LONGEST_SHELF_S:
        raise InputError("an alarm can be shelved for a year at most. Give an earlier time, or take it out of service")
    _impose(connection, Hold(scope, until, now, who, note), "shelved")


def remove_from_service(connection: Connection, scope: Scope, who: str, now: float, note: str = "") -> None:
    """Silence some conditions until they are returned to service."""
    _impose(connection, Hold(scope, None, now, who, note), "removed_from_service")


def unshelve(connection: Connection, scope: Scope, who: str, router: Router | None, now: float, note: str = "") -> None:
    """End all shelving within a scope. Alarms that still stand become unacknowledged, and are paged."""
    for hold in _holds_within(connection, scope, "shelved", now):
        _lift(connection, hold, Entry(now, who, "unshelved", None, hold.scope, note=note), router, now)


def return_to_service(
    connection: Connection, scope: Scope, who: str, router: Router | None, now: float, note: str = ""
) -> None:
    """Return all that is within a scope. Alarms that still stand become unacknowledged, and are paged."""
    for hold in _holds_within(connection, scope, "out_of_service", now):
        _lift(connection, hold, Entry(now, who, "returned_to_service", None, hold.scope, note=note), router, now)


def expired_shelves(connection: Connection, now: float) -> list[Hold]:
    rows = connection.execute("SELECT * FROM alarm_holds WHERE until <= ?", (now,))
    return [Hold(Scope(*row[:4]), *row[4:]) for row in rows]


def expire_shelves(connection: Connection, router: Router, now: float) -> None:
    for hold in expired_shelves(connection, now):
        entry = Entry(hold.until or now, WETWELL, "unshelved", None, hold.scope, note="its time was up")
        _lift(connection, hold, entry, router, now)


def _standing_within(connection: Connection, scope: Scope, now: float) -> list[StoredAlarm]:
    standing = table.list_alarms(connection, now, station=scope.station, standing=True)
    return [alarm for alarm in standing if scope.covers(alarm.scope)]


def _holds_within(connection: Connection, scope: Scope, state: str, now: float) -> list[Hold]:
    holds = [hold for hold in table.list_holds(connection, now) if hold.state == state]
    if within := [hold for hold in holds if scope.covers(hold.scope)]:
        return within
    words = state.replace("_", " ")
    if wider := [hold for hold in holds if hold.scope.covers(scope)]:
        raise InputError(f"{scope} is {words} as a part of all of {wider[0].scope}. Name that instead")
    raise InputError(f"{scope} is not {words}, so there is nothing to undo")


def _impose(connection: Connection, hold: Hold, action: journal.Action) -> None:
    connection.execute(f"DELETE FROM alarm_holds WHERE {_SAME_HOLD}", (*hold.scope, hold.until is None))
    connection.execute(
        "INSERT INTO alarm_holds VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (*hold.scope, hold.until, hold.since, hold.who, hold.note),
    )
    journal.write(connection, Entry(hold.since, hold.who, action, None, hold.scope, hold.until, hold.note))
    for alarm in _standing_within(connection, hold.scope, hold.since):
        table.update(connection, alarm.id)
        outbox.call_off(connection, alarm.id, hold.since)


def _lift(connection: Connection, hold: Hold, entry: Entry, router: Router | None, now: float) -> None:
    connection.execute(f"DELETE FROM alarm_holds WHERE {_SAME_HOLD}", (*hold.scope, hold.until is None))
    journal.write(connection, entry)
    expired = expired_shelves(connection, now)  # the last of these to be lifted pages, so that only one does
    for alarm in _standing_within(connection, hold.scope, now):
        if alarm.hold or any(other.scope.covers(alarm.scope) for other in expired):
            table.update(connection, alarm.id)
        elif hold.until is None or alarm.raised <= hold.until:  # else it came after the shelf, and was paged then
            table.update(connection, alarm.id, seen=False, acknowledged=None, acknowledged_by=None, live=True)
            paging.announce_again(connection, alarm.id, router, now)
