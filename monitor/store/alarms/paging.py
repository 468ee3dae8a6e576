"""The pages that each step in an alarm's life owes."""

from __future__ import annotations

from collections.abc import Mapping
from sqlite3 import Connection

from monitor.store import outbox
from monitor.store.alarms import journal, table
from monitor.store.alarms.journal import WETWELL, Entry
from monitor.store.alarms.routing import Router
from monitor.store.alarms.table import StoredAlarm

ADOPTION_GRACE_S = 300.0  # for live readings to end an imported alarm, before it is paged


def announce(
    connection: Connection,
    alarm: StoredAlarm,
    router: Router,
    now: float,
    reason: outbox.Reason = "raised",
    wait: float = 0.0,
) -> None:
    """Owe the first pages and the escalations. Those not yet due are called off if someone responds."""
    if alarm.state != "unacknowledged":
        return
    told = outbox.addressees(connection, alarm.id) if reason == "raised" else set()
    for target, due in router.route(alarm.scope, alarm.priority, now + wait):
        if target.name not in told:
            outbox.owe(connection, target.name, "escalated" if target.escalate_after else reason, alarm.id, due, now)


def announce_clear(connection: Connection, alarm: StoredAlarm, router: Router, now: float) -> None:
    """Only those who hear of an alarm hear of its end."""
    for name in sorted(outbox.addressees(connection, alarm.id)):
        target = router.targets.get(name)
        if target and target.clears:
            outbox.owe(connection, name, "cleared", alarm.id, router.on_duty_from(target, now), now)


def announce_to_new_targets(connection: Connection, router: Router, now: float) -> None:
    """A target that was added or renamed takes over the alarms that nobody has responded to."""
    route_unrouted(connection, router, now)
    for alarm in table.list_alarms(connection, now, standing=True):
        if alarm.live:
            announce(connection, alarm, router, now)


def adopt(connection: Connection, alarm_id: int, router: Router, now: float) -> None:
    """Treat an imported alarm as live, now that live readings have followed it. Else it would hide the real thing."""
    table.update(connection, alarm_id, live=True)
    alarm = table.get_alarm(connection, alarm_id, now)
    announce(connection, alarm, router, now, "resumed", ADOPTION_GRACE_S)


def announce_again(connection: Connection, alarm_id: int, router: Router | None, now: float) -> None:
    """Page an alarm that has come off the shelf, or leave that to the daemon if the targets are not known here."""
    if router:
        announce(connection, table.get_alarm(connection, alarm_id, now), router, now, "resumed")
    else:
        outbox.owe(connection, outbox.UNROUTED, "resumed", alarm_id, now, now)


def route_unrouted(connection: Connection, router: Router, now: float) -> None:
    rows = connection.execute("SELECT DISTINCT alarm FROM outbox WHERE sent IS NULL AND target = ?", (outbox.UNROUTED,))
    for (alarm_id,) in rows.fetchall():
        announce_again(connection, alarm_id, router, now)
    connection.execute("DELETE FROM outbox WHERE sent IS NULL AND target = ?", (outbox.UNROUTED,))


def owes_urgent(connection: Connection, target: str, now: float) -> bool:
    """Whether a target has yet to hear of an alarm of high priority."""
    query = (
        "SELECT 1 FROM outbox JOIN alarms ON alarms.id = alarm WHERE sent IS NULL AND due <= ? AND target = ?"
        " AND reached = '' AND priority = 'high' AND reason IN (?, ?, ?) LIMIT 1"
    )
    return connection.execute(query, (now, target, *outbox.FIRST_NEWS)).fetchone() is not None


def delivered(connection: Connection, pages: Mapping[outbox.Page, frozenset[str]], router: Router, now: float) -> None:
    """Note that a target took these pages, and owe it the reminders that follow.

    With each goes nothing if it is done with, or else the recipients that have it so far.
    """
    outbox.mark_sent(connection, [page for page, reached in pages.items() if not reached], now)
    reminded = set()
    for page, reached in pages.items():
        if reached:
            outbox.mark_reached(connection, page, reached, now)
        if page.reached:
            continue
        for alarm in table.select(connection, now, "id = ?", (page.alarm,)):
            note = f"{page.target}: {page.reason}"
            journal.write(connection, Entry(now, WETWELL, "paged", alarm.id, alarm.scope, note=note))
            target = router.targets[page.target]
            if target.remind_every and alarm.state == "unacknowledged" and alarm.id not in reminded:
                reminded.add(alarm.id)
                due = router.on_duty_from(target, now + target.remind_every)
                outbox.owe(connection, target.name, "reminder", alarm.id, due, now)
