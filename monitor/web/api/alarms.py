"""Alarms, their journal, and what operators do about them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from sqlite3 import Connection
from typing import Annotated, Literal, TypedDict, cast

from pydantic import AwareDatetime, Field

from monitor.model.alarms import KINDS, Priority
from monitor.model.errors import InputError
from monitor.model.values import aged, meaning_of
from monitor.store import alarms
from monitor.store.alarms import Entry, Hold, Scope, State, StoredAlarm
from monitor.store.alarms.journal import Action
from monitor.web.api.endpoint import Arguments, Call, IsoTime, iso
from monitor.web.errors import Refusal
from monitor.web.fleet import is_annunciated

Limit = Annotated[int, Field(ge=1, le=1000)]


@dataclass(slots=True, kw_only=True)
class AlarmHold:
    """Conditions that are shelved or, with no `until`, out of service. A null pump, kind or subject means any."""

    station: str
    station_name: str
    pump: str | None
    kind: str | None
    subject: str | None
    since: IsoTime | None
    until: IsoTime | None
    who: str
    note: str


@dataclass(slots=True)
class Comparison:
    """One of an alarm's values, when it was raised and as of `present_time`, in SI. `quantity` says which unit."""

    label: str
    quantity: str | None
    when_raised: float | None
    present: float | None


class Alarm(TypedDict):
    """As in `wetwell alarms --json`, and more. `annunciated`: it stands, and is not set aside or suppressed."""

    id: int
    station: str
    station_name: str
    pump: str | None
    kind: str
    subject: str | None
    priority: Priority
    state: State
    annunciated: bool
    message: str
    raised: IsoTime
    cleared: IsoTime | None
    acknowledged: IsoTime | None
    acknowledged_by: str | None
    shelved_until: IsoTime | None
    hold: AlarmHold | None
    values: dict[str, float | None]
    present_values: dict[str, float | None]
    present_time: IsoTime | None
    comparisons: list[Comparison]


class JournalEntry(TypedDict):
    time: IsoTime
    who: str
    action: Action
    alarm: int | None
    station: str
    station_name: str
    pump: str | None
    kind: str | None
    subject: str | None
    until: IsoTime | None
    note: str


@dataclass(slots=True)
class AlarmList:
    alarms: list[Alarm]
    more: bool


@dataclass(slots=True)
class AlarmStory:
    alarm: Alarm
    journal: list[JournalEntry]


@dataclass(slots=True)
class HoldList:
    holds: list[AlarmHold]


@dataclass(slots=True)
class Journal:
    entries: list[JournalEntry]


class AlarmQuery(Arguments):
    show: Literal["open", "all"] = Field("open", description="Open alarms are those in any state but normal.")
    station: str | None = None
    pump: str | None = None
    kind: str | None = None
    priority: Priority | None = None
    before: AwareDatetime | None = Field(None, description="Only those raised before this time.")
    offset: int = Field(0, ge=0, le=5000)
    limit: Limit = 100


class JournalQuery(Arguments):
    station: str | None = None
    limit: Limit = 100


class Remark(Arguments):
    note: str = ""


class Acknowledgements(Remark):
    alarms: list[int] = Field(max_length=200)


class Shelving(Remark):
    hours: float = Field(gt=0)


class Conditions(Remark):
    """A station's conditions, or those of one pump, kind or subject. The monitor itself is the station ""."""

    station: str
    pump: str | None = None
    kind: str | None = None
    subject: str | None = None

    @property
    def scope(self) -> Scope:
        return Scope(self.station, self.pump, self.kind, self.subject)


def list_alarms(call: Call, query: AlarmQuery) -> AlarmList:
    """Open alarms with the worst first, or all alarms with the latest first."""
    wanted = query.model_dump(include={"station", "pump", "kind", "priority"}, exclude_none=True)
    end, last = query.before.timestamp() if query.before else None, query.offset + query.limit
    if query.show == "open":
        found = [
            alarm
            for alarm in call.fleet.survey(call.now).alarms
            if all(getattr(alarm, key) == value for key, value in wanted.items()) and (not end or alarm.raised < end)
        ]
    else:
        with call.store.read() as connection:
            found = alarms.list_alarms(connection, call.now, **wanted, end=end, limit=last + 1)[::-1]
    return AlarmList([alarm_reply(call, alarm) for alarm in found[query.offset : last]], len(found) > last)


def get_alarm(call: Call, alarm: str) -> AlarmStory:
    """One alarm, and who did what about it."""
    with call.store.read() as connection:
        found = _find(connection, alarm, call.now)
        journal = alarms.read_journal(connection, alarm=found.id, limit=200)
    return AlarmStory(alarm_reply(call, found), [_entry(call, entry) for entry in journal])


def acknowledge(call: Call, alarm: str, body: Remark) -> AlarmStory:
    """Acknowledge an alarm, which ends its reminders and escalation."""
    with _acting(call) as (connection, who):
        alarms.acknowledge(connection, _find(connection, alarm, call.now).id, who, call.now, body.note)
    return get_alarm(call, alarm)


def acknowledge_many(call: Call, body: Acknowledgements) -> AlarmList:
    """Acknowledge several alarms: all of them, or none if one does not exist."""
    with _acting(call) as (connection, who):
        done = [alarms.acknowledge(connection, each, who, call.now, body.note) for each in body.alarms]
    return AlarmList([alarm_reply(call, alarm) for alarm in done], False)


def shelve(call: Call, alarm: str, body: Shelving) -> AlarmStory:
    """Silence an alarm's condition for some hours, also if it clears and comes back."""
    with _acting(call) as (connection, who):
        scope = _find(connection, alarm, call.now).scope
        alarms.shelve(connection, scope, call.now + body.hours * 3600, who, call.now, body.note)
    return get_alarm(call, alarm)


def list_holds(call: Call) -> HoldList:
    """What is shelved or out of service."""
    with call.store.read() as connection:
        return HoldList([hold_reply(call, hold) for hold in alarms.list_holds(connection, call.now)])


def remove_from_service(call: Call, body: Conditions) -> HoldList:
    """Take conditions out of service: they page nobody until released."""
    pumps = [pump.id for pump in call.fleet.station(body.station).pumps] if body.station else []
    if body.pump and body.pump not in pumps:
        raise Refusal(404, f"{call.fleet.name_of(body.station)} has no pump {body.pump!r}.")
    if body.kind is not None and body.kind not in KINDS:
        raise Refusal(400, f"There is no kind of alarm {body.kind!r}. Use one of {', '.join(KINDS)}.")
    with _acting(call) as (connection, who):
        alarms.remove_from_service(connection, body.scope, who, call.now, body.note)
    return list_holds(call)


def release(call: Call, body: Conditions) -> HoldList:
    """Unshelve conditions, and return them to service. Alarms that still stand are paged again."""
    router = alarms.Router(call.config.notify, call.config.timezone)
    with _acting(call) as (connection, who):
        states = {hold.state for hold in alarms.list_holds(connection, call.now) if body.scope.covers(hold.scope)}
        if not states:
            raise Refusal(404, "Nothing of that is shelved or out of service. Name it as the list of holds does.")
        for state in sorted(states):
            lift = alarms.unshelve if state == "shelved" else alarms.return_to_service
            lift(connection, body.scope, who, router, call.now, body.note)
    return list_holds(call)


def read_journal(call: Call, query: JournalQuery) -> Journal:
    """Who did what and when, the latest first."""
    with call.store.read() as connection:
        entries = alarms.read_journal(connection, station=query.station, limit=query.limit)
    return Journal([_entry(call, entry) for entry in reversed(entries)])


def alarm_reply(call: Call, alarm: StoredAlarm) -> Alarm:
    more = {
        "station_name": call.fleet.name_of(alarm.station),
        "annunciated": is_annunciated(alarm),
        "hold": alarm.hold and hold_reply(call, alarm.hold),
        "comparisons": _comparisons(alarm, call.now),
    }
    return cast(Alarm, alarm.as_json() | more)


def _comparisons(alarm: StoredAlarm, now: float) -> list[Comparison]:
    present = aged(alarm.present_values, now - alarm.present_time) if alarm.present_time and not alarm.cleared else {}
    found = []
    for name in {**alarm.raised_values, **present}:
        label, quantity, size = meaning_of(name)
        then, latest = (
            None if (value := own.get(name)) is None else value * size for own in (alarm.raised_values, present)
        )
        if then is not None or latest is not None:
            found.append(Comparison(label, quantity, then, latest))
    return found


def hold_reply(call: Call, hold: Hold) -> AlarmHold:
    return AlarmHold(
        **hold.scope._asdict(),
        station_name=call.fleet.name_of(hold.scope.station),
        since=iso(hold.since),
        until=iso(hold.until),
        who=hold.who,
        note=hold.note,
    )


def _entry(call: Call, entry: Entry) -> JournalEntry:
    return cast(JournalEntry, entry.as_json() | {"station_name": call.fleet.name_of(entry.scope.station)})


def _find(connection: Connection, number: str, now: float) -> StoredAlarm:
    with suppress(ValueError, InputError):
        return alarms.get_alarm(connection, int(number), now)
    raise Refusal(404, f"There is no alarm {number!r}. Take the number from the list of alarms.")


@contextmanager
def _acting(call: Call) -> Iterator[tuple[Connection, str]]:
    assert call.user, "only operators reach these routes"
    with call.store.transaction() as connection:
        yield connection, call.user.name
    call.fleet.alarms_changed()
