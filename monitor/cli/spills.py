"""`wetwell spills`: the spill records in the store. All of it works beside the running daemon."""

from __future__ import annotations

import json
import math
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.people import ByOption, JsonOption, plain_lines, plain_text, who
from monitor.cli.selection import ConfigArgument, SinceOption, StationOption, UntilOption, only_station, parse_span
from monitor.model.errors import InputError, WorkError

if TYPE_CHECKING:
    from monitor.model.catchment import Spill
    from monitor.store import Store

_Number = Annotated[int, typer.Argument(metavar="NUMBER", help="As `spills list` gives it.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Spill records: list them, give a cause, and print one.", no_args_is_help=True)
    group.command("list")(list_spills)
    group.command()(remark)
    group.command()(record)
    app.add_typer(group, name="spills")


def list_spills(
    config_path: ConfigArgument,
    station: StationOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    as_json: JsonOption = False,
) -> None:
    """List each station's spills, counted as plain events and by 12/24."""
    from monitor.config import load
    from monitor.model.records import to_record
    from monitor.reports.catchment_text import spill_heading, spill_sentence
    from monitor.reports.labels import station_name
    from monitor.store import Store

    config = only_station(load(config_path, offline=True), station)
    start, end = parse_span(since, until, config.timezone)
    with Store.open(config.data_dir, create=False) as store:
        span = (-math.inf if start is None else start, math.inf if end is None else end)
        found = [(one, spills) for one in config.stations if (spills := store.findings.spills(one.id, *span))]
    if as_json:
        print(json.dumps([{"station": one.id, **to_record(spill)} for one, spills in found for spill in spills]))
        return
    for one, spills in found:
        print(f"{station_name(one)}. {spill_heading(spills)}")
        for spill in spills:
            text = plain_text(spill_sentence(spill, config.units, config.timezone))
            print(f"  {spill.id}  {'Withdrawn. ' * spill.withdrawn}{text}")
    if not found:
        print("No spills.")


def remark(
    config_path: ConfigArgument,
    number: _Number,
    cause: Annotated[str | None, typer.Option(metavar="TEXT", help="Why it spilled.")] = None,
    notes: Annotated[str | None, typer.Option(metavar="TEXT", help="What was seen and done.")] = None,
    by: ByOption = None,
) -> None:
    """Set a spill's cause or notes. Earlier versions are kept."""
    from monitor.config import load
    from monitor.model.catchment import Remark
    from monitor.store import Store

    if cause is None and notes is None:
        raise InputError("give --cause, --notes or both.")
    with Store.open(load(config_path, offline=True).data_dir, create=False) as store:
        _, spill = _find(store, number)
        cause = spill.cause if cause is None else plain_text(cause)
        notes = spill.notes if notes is None else plain_lines(notes)
        store.findings.remark(number, Remark(time=time.time(), who=who(by), cause=cause, notes=notes))
    print(f"Recorded on spill {number}")


def record(
    config_path: ConfigArgument,
    number: _Number,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write. [the current folder]")
    ] = None,
) -> None:
    """Write one spill as one printable page, spill-NUMBER.html."""
    from monitor.config import load
    from monitor.reports.spill_record import render, station_of
    from monitor.store import Store

    config = load(config_path, offline=True)
    with Store.open(config.data_dir, create=False) as store:
        station, spill = _find(store, number)
    page = render(station_of(config.stations, station), spill, config.units, config.timezone, time.time())
    path = (output or Path()) / f"spill-{number}.html"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise WorkError(f"{path}: {error.strerror}. Give --output a folder that may be written.") from None
    print(path)


def _find(store: Store, number: int) -> tuple[str, Spill]:
    if (found := store.findings.spill(number)) is None:
        raise InputError(f"there is no spill number {number}. `wetwell spills list` gives the numbers.")
    return found
