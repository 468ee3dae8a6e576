"""The engine's events into stored alarms. The same events may come again, and change nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from sqlite3 import Connection

from monitor.alarms.lifecycle import Scope, explains, scope_of, with_ends
from monitor.model.alarms import KINDS, AlarmEvent
from monitor.store import outbox, outbox_ledger
from monitor.store.alarms import journal, paging, table
from monitor.store.alarms.journal import WETWELL, Entry
from monitor.store.alarms.routing import Router
from monitor.store.alarms.table import OF_CONDITION, StoredAlarm

SAME_ALARM_S = 120.0  # a replay may raise an alarm this much earlier, and it is still that alarm
LATE_S = 300.0  # an alarm older than this when we learn of it comes from late data...
LATE_GRACE_S = 15.0  # ...and its pages wait this long for the rest of that data, which may hold its end
RELEASE_GRACE_S = 60.0  # a consequence has this long to follow its cause back to normal, before it is paged
_NOT_FOUND = "The analysis no longer finds this condition."


def record(connection: Connection, events: Iterable[AlarmEvent], router: Router, now: float, page: bool) -> None:
    """Store events, given in order of time, with the pages they owe. With `page` false, they owe none.

    An alarm that begins and ends within one call was over before we learned of it, and pages nobody.
    """
    recorder = _Recorder(connection, router, now, page)
    for event, end in with_ends(events):
        if event.active and not recorder.stored(event, end):
            recorder.add(event, end)
        elif last := end or (None if event.active else event):
            recorder.end(last)
    recorder.finish()


def settle(
    connection: Connection,
    station: str,
    standing: Iterable[AlarmEvent],
    router: Router,
    now: float,
    page: bool,
    dues: Sequence[float] = (),
) -> None:
    """Make a station's standing alarms those of `engine.active()`, once a restored or rebuilt engine has caught up.

    One that was raised at one of the `dues`, the moments at which the engine's delays run out, is left standing.
    """
    recorder = _Recorder(connection, router, now, page)
    wanted = {scope_of(event): event for event in standing}
    for alarm in table.list_alarms(connection, now, station=station, standing=True):
        coming = any(abs(alarm.raised - due) <= 0.002 for due in dues)
        if wanted.pop(alarm.scope, None) is None and alarm.kind != "monitor_fault" and not coming:
            recorder.clear(alarm, now, _NOT_FOUND)
    for condition, event in wanted.items():
        (last_end,) = connection.execute(f"SELECT max(cleared) FROM alarms WHERE {OF_CONDITION}", condition).fetchone()
        recorder.add(replace(event, time=max(event.time, last_end or -inf)), None)
    recorder.finish()


def reconcile(
    connection: Connection,
    station: str,
    events: Iterable[AlarmEvent],
    start: float,
    router: Router,
    now: float,
    page: bool,
    live_since: float = -inf,
    outlived: Callable[[float], bool] = lambda raised: False,
) -> None:
    """Replace a station's alarms from `start` on by `events`: all that a fresh analysis found from then to the present.

    An alarm that is found again keeps its number, its acknowledgement and its pages. One that is not is withdrawn,
    unless it told of the monitor's own state at the time, which no later data can undo, or has `outlived` its readings.
    A new one that ended before `live_since` is history, and waits for no acknowledgement.
    """
    recorder = _Recorder(connection, router, now, page)
    unmatched = {
        alarm.id: alarm
        for alarm in table.list_alarms(connection, now, station=station, start=start)
        if alarm.kind != "monitor_fault"
    }
    fresh = []
    for event, end in with_ends(events):
        if not event.active:
            recorder.end(event)
            for alarm in unmatched.values():
                if alarm.scope == scope_of(event) and alarm.raised < start:
                    recorder.shorten(alarm, event)
        elif same := [a for a in recorder.stored(event, end) if a.id in unmatched and _stands_for(a, event, end)]:
            # The latest of them is the one that operators are dealing with.
            recorder.revise(unmatched.pop(same[-1].id), event, end)
            unmatched = {key: a for key, a in unmatched.items() if not _is_earlier_part(a, same[-1], event)}
        else:
            fresh.append((event, end))
    for alarm in unmatched.values():
        if alarm.raised >= start and not outlived(alarm.raised):
            recorder.withdraw(alarm)
    history = _Recorder(connection, router, now, page=False)
    for event, end in fresh:
        (history if end and end.time < live_since else recorder).add(event, end)
    recorder.finish()


def _stands_for(alarm: StoredAlarm, event: AlarmEvent, end: AlarmEvent | None) -> bool:
    """Whether a stored alarm may stay in place of an overlapping one from a fresh analysis."""
    if end is None and alarm.cleared is not None:
        return False  # it is on record as over, so operators must be told anew
    return _is_known_to_operators(alarm) or alarm.raised == event.time


def _is_earlier_part(alarm: StoredAlarm, latest: StoredAlarm, event: AlarmEvent) -> bool:
    """Whether operators were told of it separately, where a fresh analysis finds one alarm from `event` on."""
    within = alarm.scope == latest.scope and alarm.raised < latest.raised and (alarm.cleared or inf) > event.time
    return within and _is_known_to_operators(alarm)


def _is_known_to_operators(alarm: StoredAlarm) -> bool:
    return alarm.live or alarm.acknowledged is not None


def _was_seen_live(alarm: StoredAlarm) -> bool:
    """Whether it records an outage that the daemon saw for itself. Late readings neither shorten nor withdraw that."""
    return alarm.live and alarm.kind in KINDS and KINDS[alarm.kind].of_delivery


def prune(connection: Connection, before: float) -> None:
    """Forget alarms that ended before a time, unless they still owe a page, and the journal up to then."""
    # The latest change stays, so that the numbers which outputs follow never start again.
    connection.execute(
        "DELETE FROM alarms WHERE cleared < ? AND change < (SELECT max(change) FROM alarms)"
        " AND id NOT IN (SELECT alarm FROM outbox WHERE sent IS NULL AND alarm IS NOT NULL)",
        (before,),
    )
    gone = "(alarm IS NULL OR alarm NOT IN (SELECT id FROM alarms))"
    connection.execute(f"DELETE FROM alarm_journal WHERE time < ? AND {gone}", (before,))
    connection.execute(f"DELETE FROM outbox WHERE sent < ? AND {gone}", (before,))
    outbox_ledger.prune(connection, before)


@dataclass(frozen=True, slots=True)
class _Recorder:
    connection: Connection
    router: Router
    now: float
    page: bool
    _stations: dict[str, None] = field(default_factory=dict)  # those whose standing alarms have changed, in order
    _begun: set[int] = field(default_factory=set)

    def finish(self) -> None:
        """Suppress and release consequences, and only then page, so that what began with its cause pages nobody."""
        for station in self._stations:
            standing = table.list_alarms(self.connection, self.now, station=station, standing=True)
            for alarm in standing:
                explained = any(
                    explains(cause.scope, cause.priority, alarm.scope, alarm.priority)
                    for cause in standing
                    if cause.live or not alarm.live  # nobody was told of one from imported history
                )
                if explained != alarm.explained:
                    self._explain(alarm, explained)
                elif alarm.id in self._begun and self.page:
                    wait = LATE_GRACE_S if self.now - alarm.raised > LATE_S else 0.0
                    paging.announce(self.connection, alarm, self.router, self.now, wait=wait)

    def _explain(self, alarm: StoredAlarm, explained: bool) -> None:
        table.update(self.connection, alarm.id, explained=explained)
        self._note(self.now, "suppressed" if explained else "unsuppressed", alarm)
        if explained:
            outbox.call_off(self.connection, alarm.id, self.now)
        elif alarm.live:
            released = table.get_alarm(self.connection, alarm.id, self.now)
            paging.announce(self.connection, released, self.router, self.now, "resumed", RELEASE_GRACE_S)

    def standing(self, condition: Scope) -> list[StoredAlarm]:
        return table.select(self.connection, self.now, f"{OF_CONDITION} AND cleared IS NULL", condition)

    def stored(self, begin: AlarmEvent, end: AlarmEvent | None) -> list[StoredAlarm]:
        """The stored alarms that a condition's beginning, and its end if known, overlap."""
        condition = scope_of(begin)
        if begin.kind == "monitor_fault":  # never replayed, and stamped by a clock that may have been set back
            return self.standing(condition)
        latest = max(begin.time + SAME_ALARM_S, end.time if end else -inf)
        overlap = "(cleared IS NULL OR cleared > ? OR raised >= ?) AND (raised <= ? OR cleared IS NULL AND ?)"
        values = (*condition, begin.time, begin.time, latest, end is None)
        return table.select(self.connection, self.now, f"{OF_CONDITION} AND {overlap} ORDER BY raised", values)

    def add(self, begin: AlarmEvent, end: AlarmEvent | None) -> None:
        alarm = table.get_alarm(self.connection, table.insert(self.connection, begin, self.page), self.now)
        self._note(begin.time, "raised", alarm)
        if end:
            self.clear(alarm, end.time, end.message)
        else:
            self._stations[alarm.station] = None
            self._begun.add(alarm.id)

    def end(self, event: AlarmEvent) -> None:
        for alarm in self.standing(scope_of(event)):
            if event.time >= alarm.raised or event.kind == "monitor_fault":  # else it ends an earlier alarm, replayed
                self.clear(alarm, event.time, event.message)

    def clear(self, alarm: StoredAlarm, time: float, message: str) -> None:
        time = max(time, alarm.raised)
        self._stations[alarm.station] = None
        # What ended on the shelf, under its cause or in imported history was not before an operator to acknowledge.
        hidden = alarm.hold is not None or alarm.explained or not (alarm.live or self.page)
        seen = hidden or alarm.acknowledged is not None
        table.update(self.connection, alarm.id, cleared=time, clear_message=message, seen=seen)
        self._note(time, "cleared", alarm)
        outbox.call_off(self.connection, alarm.id, self.now)
        if not alarm.hold:  # whoever was paged hears of the end, also if it was history's analysis that found it
            paging.announce_clear(self.connection, alarm, self.router, self.now)

    def revise(self, alarm: StoredAlarm, begin: AlarmEvent, end: AlarmEvent | None) -> None:
        """What operators were told stays on record, so only an alarm from history takes the new wording."""
        if end and alarm.cleared is None:
            self.clear(alarm, end.time, end.message)
        found = {"priority": begin.priority, "message": begin.message, "cleared": end and max(end.time, alarm.raised)}
        if not alarm.live and any(getattr(alarm, name) != value for name, value in found.items()):
            table.update(self.connection, alarm.id, **found)
        elif end:
            self.shorten(alarm, end)

    def shorten(self, alarm: StoredAlarm, end: AlarmEvent) -> None:
        """An alarm that stood through a gap ends where the late readings show. The journal keeps when we knew it."""
        if not _was_seen_live(alarm) and alarm.cleared is not None and alarm.raised <= end.time < alarm.cleared:
            table.update(self.connection, alarm.id, cleared=end.time)

    def withdraw(self, alarm: StoredAlarm) -> None:
        if alarm.cleared is None:
            self.clear(alarm, self.now, _NOT_FOUND)
        if not _was_seen_live(alarm):
            table.update(self.connection, alarm.id, withdrawn=True, seen=True)
            self._note(self.now, "withdrawn", alarm)

    def _note(self, time: float, action: journal.Action, alarm: StoredAlarm) -> None:
        journal.write(self.connection, Entry(time, WETWELL, action, alarm.id, alarm.scope))
