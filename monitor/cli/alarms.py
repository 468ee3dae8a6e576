"""`wetwell alarms` and what an operator does about them. All of these work beside the running daemon."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, tzinfo
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.file_options import warn
from monitor.cli.people import ByOption, JsonOption, plain_text, who
from monitor.cli.selection import ConfigArgument, StationOption, check_station, parse_moment
from monitor.model.errors import InputError

if TYPE_CHECKING:
    from sqlite3 import Connection

    from monitor.config import Config
    from monitor.store.alarms import Entry, Hold, Scope, StoredAlarm


class Priority(StrEnum):
    low = "low"
    medium = "medium"
    high = "high"


KindOption = Annotated[str | None, typer.Option("--kind", metavar="KIND", help="A kind of alarm, such as high_level.")]
_Pump = Annotated[str | None, typer.Option(metavar="ID", help="A pump.")]
_Number = Annotated[int | None, typer.Argument(metavar="[ALARM]", help="An alarm's number; or else give --station.")]
_Since = Annotated[str | None, typer.Option(metavar="TIME", help="Leave out alarms that cleared before this.")]
_Last = Annotated[int | None, typer.Option(metavar="N", min=1, max=10**9, help="Only the latest N.")]
_Note = Annotated[str, typer.Option(metavar="TEXT", help="A remark for the journal.")]


def register(app: typer.Typer) -> None:
    for command in (alarms, acknowledge, shelve, unshelve, out_of_service, return_to_service, journal):
        app.command()(command)


def alarms(
    config_path: ConfigArgument,
    as_json: JsonOption = False,
    active: Annotated[bool, typer.Option("--active", help="Only those that are active now.")] = False,
    unacknowledged: Annotated[bool, typer.Option("--unacknowledged", help="Only those awaiting a response.")] = False,
    station: StationOption = None,
    pump: _Pump = None,
    kind: KindOption = None,
    priority: Annotated[Priority | None, typer.Option(help="A priority.")] = None,
    since: _Since = None,
    last: _Last = None,
) -> None:
    """List alarms, past and present, oldest first."""
    from monitor.store.alarms import list_alarms, list_holds

    config, now = _load(config_path), time.time()
    check_kind(kind)
    start = parse_moment("--since", since, config.timezone)
    found: list[StoredAlarm] = []
    holds: list[Hold] = []
    for connection in _reading(config):
        found = list_alarms(
            connection, now, station=station, pump=pump, kind=kind, priority=priority, start=start, standing=active
        )
        holds = [hold for hold in list_holds(connection, now) if station in (None, hold.scope.station)]
    if station and not found:  # one that has left the station file keeps its history
        check_station(config, station, pump)
    found = [alarm for alarm in found if not unacknowledged or alarm.state.endswith("unacknowledged")][-(last or 0) :]
    if as_json:
        print(json.dumps([alarm.as_json() for alarm in found], indent=2))
        return
    blocks = [_alarm_text(alarm, config, now) for alarm in found] or ["No alarms."]
    print("\n\n".join(blocks + [_hold_text(hold, config.timezone) for hold in holds]))


def acknowledge(
    config_path: ConfigArgument,
    numbers: Annotated[list[int] | None, typer.Argument(metavar="[ALARM]...", help="Alarms' numbers.")] = None,
    every: Annotated[bool, typer.Option("--all", help="All unacknowledged alarms, or those of --station.")] = False,
    station: StationOption = None,
    by: ByOption = None,
    note: _Note = "",
) -> None:
    """Say that someone is dealing with alarms. This stops their reminders and escalation."""
    from monitor.store import alarms as stored

    if bool(numbers) == (every or station is not None):
        raise InputError("give the alarms' numbers, from `wetwell alarms`, or else --all or --station")
    config, now = _load(config_path), time.time()
    check_station(config, station)
    with _writing(config) as connection:
        waiting = stored.list_alarms(connection, now, station=station, attention=True)
        numbers = numbers or [alarm.id for alarm in waiting if alarm.state.endswith("unacknowledged")]
        done = [stored.acknowledge(connection, number, who(by), now, plain_text(note)) for number in numbers]
    lines = [plain_text(f"Alarm {a.id} ({a.scope}) is acknowledged by {a.acknowledged_by}.") for a in done]
    print("\n".join(lines) or "No alarm awaits acknowledgement.")


def shelve(
    config_path: ConfigArgument,
    number: _Number = None,
    span: Annotated[str | None, typer.Option("--for", metavar="SPAN", help="How long, such as 8h.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Or till when: 2026-05-19T07:00.")] = None,
    station: StationOption = None,
    pump: _Pump = None,
    kind: KindOption = None,
    by: ByOption = None,
    note: _Note = "",
) -> None:
    """Silence an alarm, a pump or a station until a time. An alarm that is still active then is paged again."""
    from monitor.config.units import parse_quantity
    from monitor.store import alarms as stored

    if (span is None) == (until is None):
        raise InputError("say how long to shelve it, with either --for 8h or --until 2026-05-19T07:00")
    config, now = _load(config_path), time.time()
    try:
        end = (
            now + parse_quantity(span, "time")
            if span is not None
            else parse_moment("--until", until, config.timezone) or 0.0
        )
    except ValueError as error:
        raise InputError(f"--for: {error}") from None
    with _writing(config) as connection:
        scope = _scope(connection, config, number, station, pump, kind)
        stored.shelve(connection, scope, end, who(by), now, plain_text(note))
    print(f"{scope} is shelved until {local_time(end, config.timezone)}.")


def unshelve(
    config_path: ConfigArgument,
    number: _Number = None,
    station: StationOption = None,
    pump: _Pump = None,
    kind: KindOption = None,
    by: ByOption = None,
    note: _Note = "",
) -> None:
    """End shelving before its time."""
    from monitor.store import alarms as stored

    config = _load(config_path)
    with _writing(config) as connection:
        scope = _scope(connection, config, number, station, pump, kind)
        stored.unshelve(connection, scope, who(by), None, time.time(), plain_text(note))
    print(f"{scope} is no longer shelved.")


def out_of_service(
    config_path: ConfigArgument,
    number: _Number = None,
    station: StationOption = None,
    pump: _Pump = None,
    kind: KindOption = None,
    by: ByOption = None,
    note: _Note = "",
) -> None:
    """Silence an alarm, a pump or a station. It stays so until it is returned to service."""
    from monitor.store import alarms as stored

    config = _load(config_path)
    with _writing(config) as connection:
        scope = _scope(connection, config, number, station, pump, kind)
        stored.remove_from_service(connection, scope, who(by), time.time(), plain_text(note))
    print(f"{scope} is out of service, and pages nobody until `wetwell return-to-service`.")


def return_to_service(
    config_path: ConfigArgument,
    number: _Number = None,
    station: StationOption = None,
    pump: _Pump = None,
    kind: KindOption = None,
    by: ByOption = None,
    note: _Note = "",
) -> None:
    """Undo out-of-service. An alarm that is still active is paged again."""
    from monitor.store import alarms as stored

    config = _load(config_path)
    with _writing(config) as connection:
        scope = _scope(connection, config, number, station, pump, kind)
        stored.return_to_service(connection, scope, who(by), None, time.time(), plain_text(note))
    print(f"{scope} is back in service.")


def journal(
    config_path: ConfigArgument,
    number: Annotated[int | None, typer.Argument(metavar="[ALARM]", help="Only this alarm.")] = None,
    as_json: JsonOption = False,
    station: StationOption = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="Leave out what was done before this.")] = None,
    last: _Last = None,
) -> None:
    """Show who did what about alarms, and when."""
    from monitor.store.alarms import get_alarm, read_journal

    config = _load(config_path)
    start = parse_moment("--since", since, config.timezone)
    entries: list[Entry] = []
    for connection in _reading(config):
        alarm = None if number is None else get_alarm(connection, number, time.time()).id
        entries = read_journal(connection, station=station, alarm=alarm, start=start, limit=last)
    if not entries:
        check_station(config, station)
    if as_json:
        print(json.dumps([entry.as_json() for entry in entries], indent=2))
    else:
        print("\n".join(_entry_text(entry, config.timezone) for entry in entries) or "The journal is empty.")


def check_kind(kind: str | None) -> None:
    from monitor.config.fields import suggest
    from monitor.model.alarms import KINDS

    if kind is not None and kind not in KINDS:
        raise InputError(f"--kind: {kind!r} is not a kind of alarm. {suggest(kind, KINDS)}")


def local_time(seconds: float, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M:%S %Z}"


def _load(path: Path) -> Config:
    """Offline, as an operator's shell seldom holds the daemon's secrets."""
    from monitor.config import load

    return load(path, offline=True)


def _reading(config: Config) -> Iterator[Connection]:
    """One connection, or none where nothing has been stored yet."""
    from monitor.store import Store

    try:
        store = Store.open(config.data_dir, create=False)
    except InputError as error:
        warn(str(error))
        return
    with store, store.read() as connection:
        yield connection


@contextmanager
def _writing(config: Config) -> Iterator[Connection]:
    from monitor.store import Store

    with Store.open(config.data_dir, create=False) as store, store.transaction() as connection:
        yield connection


def _scope(
    connection: Connection, config: Config, number: int | None, station: str | None, pump: str | None, kind: str | None
) -> Scope:
    from monitor.store.alarms import Scope, get_alarm

    if number is not None and (station, pump, kind) == (None, None, None):
        return get_alarm(connection, number, time.time()).scope
    if number is not None or station is None:
        raise InputError("give either an alarm's number, or --station with --pump or --kind to narrow it")
    check_station(config, station, pump)
    check_kind(kind)
    return Scope(station, pump, kind)


def _alarm_text(alarm: StoredAlarm, config: Config, now: float) -> str:
    from monitor.model.values import aged, describe
    from monitor.reports.labels import evidence

    zone = config.timezone
    place = " ".join(part for part in (alarm.station or "monitor", alarm.pump, alarm.subject) if part)
    state = alarm.state.replace("_", " ")
    history = f"raised {local_time(alarm.raised, zone)}"
    if alarm.acknowledged is not None:
        history += f", acknowledged by {alarm.acknowledged_by} {local_time(alarm.acknowledged, zone)}"
    history += ", still active" if alarm.cleared is None else f", cleared {local_time(alarm.cleared, zone)}"
    head = f"{alarm.id:<5} {place}: {alarm.title} ({alarm.kind}), {alarm.priority} priority, {state}"
    lines = [head, history, evidence(alarm.kind, alarm.message)]
    if alarm.cleared is None and alarm.present_time is not None:
        values = describe(aged(alarm.present_values, now - alarm.present_time), config.units)
        lines += [f"As of {local_time(alarm.present_time, zone)}: {values}."] if values else []
    return "\n      ".join(map(plain_text, lines))


def _hold_text(hold: Hold, zone: tzinfo) -> str:
    state = "Out of service" if hold.until is None else f"Shelved until {local_time(hold.until, zone)}"
    return plain_text(f"{state}: {hold.scope}, by {hold.who} since {local_time(hold.since, zone)}. {hold.note}")


def _entry_text(entry: Entry, zone: tzinfo) -> str:
    words = [entry.who, entry.action.replace("_", " "), str(entry.scope)]
    if entry.alarm is not None:
        words.append(f"(alarm {entry.alarm})")
    if entry.until is not None:
        words.append(f"until {local_time(entry.until, zone)}")
    return plain_text(f"{local_time(entry.time, zone)}  {' '.join(words)}" + (f": {entry.note}" if entry.note else ""))
