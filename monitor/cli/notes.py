"""`wetwell notes`: a station's record. All of it works beside the running daemon."""

from __future__ import annotations

import json
import time
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.file_options import progress_bar
from monitor.cli.people import ByOption, JsonOption, plain_lines, plain_text, who
from monitor.cli.selection import ConfigArgument, only_station, parse_moment
from monitor.model.errors import InputError

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.store import Store


class Method(StrEnum):
    drawdown = "drawdown"
    meter = "meter"


_Station = Annotated[str, typer.Argument(metavar="STATION", help="The station's id.")]
_Pump = Annotated[str, typer.Argument(metavar="PUMP", help="The pump's id.")]
_Text = Annotated[str, typer.Argument(metavar="TEXT", help="What was seen or done.")]
_At = Annotated[str | None, typer.Option(metavar="TIME", help="When it happened, if not just now.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="A station's dated notes, repairs and measurements.", no_args_is_help=True)
    group.command("list")(list_entries)
    for command in (add, repair, measurement, withdraw):
        group.command()(command)
    app.add_typer(group, name="notes")


def list_entries(config_path: ConfigArgument, station: _Station, as_json: JsonOption = False) -> None:
    """Print the station's record, each entry with what Wetwell found at that time."""
    from monitor.model.records import to_record
    from monitor.reports.labels import local_time, particulars, station_name
    from monitor.reports.station_record import comparison, entries
    from monitor.store import Store

    config = _load(config_path, station)
    with Store.open(config.data_dir, create=False) as store:
        found = entries(store, station)
    if as_json:
        print(json.dumps([to_record(entry) for entry in found], indent=1))
        return
    print(station_name(config.stations[0]), *particulars(config.stations[0]), "", sep="\n")
    for entry in found:
        note = entry.note
        print(f"{note.id}  {local_time(note.time, config.timezone)}  {note.title}, by {plain_text(note.who)}")
        for line in filter(None, (*note.text.splitlines(), comparison(entry, config.units))):
            print(f"    {plain_text(line)}")
    if not found:
        print("No notes.")


def add(
    config_path: ConfigArgument,
    station: _Station,
    text: _Text,
    pump: Annotated[str | None, typer.Option(metavar="ID", help="The pump that it is about.")] = None,
    at: _At = None,
    by: ByOption = None,
) -> None:
    """Write a note."""
    _write(config_path, station, at, by, text, pump=pump)


def repair(
    config_path: ConfigArgument, station: _Station, pump: _Pump, text: _Text, at: _At = None, by: ByOption = None
) -> None:
    """Record a repair. The pump's baseline is learned again from that time."""
    _write(config_path, station, at, by, text, pump=pump, kind="repair")


def measurement(
    config_path: ConfigArgument,
    station: _Station,
    pump: _Pump,
    flow: Annotated[str, typer.Argument(metavar="FLOW", help='With its unit, such as "520 gpm".')],
    method: Annotated[Method, typer.Option(help="A drawdown test, or a portable meter.")],
    tolerance: Annotated[str, typer.Option(metavar="SHARE", help='How far it may be off, such as "5 %".')],
    text: Annotated[str, typer.Option("--note", metavar="TEXT", help="A remark.")] = "",
    at: _At = None,
    by: ByOption = None,
) -> None:
    """Record one pump's flow as it was measured on site, while it ran alone. Flows are corrected by it."""
    figures = {"flow_m3s": _quantity("FLOW", flow, "flow"), "tolerance": _quantity("--tolerance", tolerance, "share")}
    kind = "drawdown_test" if method == Method.drawdown else "portable_meter"
    _write(config_path, station, at, by, text, pump=pump, kind=kind, **figures)


def withdraw(
    config_path: ConfigArgument,
    station: _Station,
    number: Annotated[int, typer.Argument(metavar="NUMBER", help="As `notes list` gives it.")],
    by: ByOption = None,
) -> None:
    """Take back an entry that is wrong. A repair's reset goes with it."""
    from monitor.store import Store, notes

    config = _load(config_path, station)
    with Store.open(config.data_dir, config.stations, create=False) as store:
        with store.transaction() as connection:
            notes.withdraw_note(connection, station, number, who(by), time.time())
        _catch_up(config, store)
    print(f"{station}: note {number} is withdrawn")


def _write(config_path: Path, station: str, at: str | None, by: str | None, text: str, **fields: Any) -> None:
    from monitor.model.notes import Note
    from monitor.store import Store, notes

    config, now = _load(config_path, station), time.time()
    moment = parse_moment("--at", at, config.timezone)
    note = Note(time=now if moment is None else moment, who=who(by), text=plain_lines(text), **fields)
    with Store.open(config.data_dir, config.stations, create=False) as store:
        with store.transaction() as connection:
            number = notes.add_note(connection, config.stations[0], note, now)
        if note.kind != "note":
            _catch_up(config, store)
    print(f"{station}: recorded as note {number}")


def _load(config_path: Path, station: str) -> Config:
    from monitor.config import load
    from monitor.config.fields import suggest

    config = load(config_path, offline=True)
    if station not in (ids := [one.id for one in config.stations]):
        raise InputError(f"{config.path} has no station {station!r}. {suggest(station, ids)}")
    return only_station(config, station)


def _quantity(name: str, text: str, dimension: str) -> float:
    from monitor.config.units import parse_quantity

    try:
        return parse_quantity(text, dimension)
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None


def _catch_up(config: Config, store: Store) -> None:
    from monitor.daemon.stored.catch_up import catch_up

    with progress_bar() as progress:
        catch_up(config, store, progress)
