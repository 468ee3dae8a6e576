"""The commands that work on stored history: `import`, `export`, `reanalyze`, `reset` and `backup`."""

from __future__ import annotations

import io
import math
import os
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.file_options import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    SheetOption,
    TimezoneOption,
    file_options,
    progress_bar,
)
from monitor.cli.selection import (
    ConfigArgument,
    FilesArgument,
    FromInfluxOption,
    SinceOption,
    StationOption,
    UntilOption,
    load_for_history,
    only_station,
    parse_moment,
    parse_span,
    read_history,
)
from monitor.model.errors import InputError, WorkError

if TYPE_CHECKING:
    from collections.abc import Collection

    from monitor.config import Config
    from monitor.store import Store


def register(app: typer.Typer) -> None:
    app.command("import")(import_)
    for command in (export, reanalyze, reset, backup):
        app.command()(command)


def import_(
    config_path: ConfigArgument,
    files: FilesArgument = None,
    station: StationOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    from_influxdb: FromInfluxOption = False,
    timezone: TimezoneOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
) -> None:
    """Load history into the store and analyze it. Doing it twice changes nothing, and it pages nobody."""
    from monitor.daemon.stored.importing import import_history
    from monitor.store import Store

    config = load_for_history(config_path, files, from_influxdb, station)
    options = file_options(timezone, date_order, decimal, encoding, sheet)
    history = read_history(config, files, options, parse_span(since, until, config.timezone))
    with Store.open(config.data_dir, config.stations) as store:
        new = import_history(store, history)
        _catch_up(config, store)
    for name, count in new.items():
        print(f"{name}: {count:,} new reading{'s' * (count != 1)}" if count else f"{name}: nothing new")


def export(
    config_path: ConfigArgument,
    station: StationOption = None,
    tags: Annotated[list[str] | None, typer.Option("--tag", metavar="TAG", help="Only this tag; may repeat.")] = None,
    since: SinceOption = None,
    until: UntilOption = None,
) -> None:
    """Print stored readings as CSV. It works while the daemon runs, and `analyze` reads it back."""
    from monitor.config import load
    from monitor.daemon.stored.exporting import HEADER, export_rows
    from monitor.store import Store

    config = load(config_path, offline=True)
    start, end = parse_span(since, until, config.timezone)
    span = (-math.inf if start is None else start, math.inf if end is None else end)
    with Store.open(config.data_dir, create=False) as store:
        names = list(dict.fromkeys([*(one.id for one in config.stations), *store.readings.stations()]))
        if station is not None:
            names = [_known("--station", station, names)]
        for tag in tags or ():
            _known("--tag", tag, sorted(set().union(*map(store.readings.tags, names))))
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        try:
            sys.stdout.write(HEADER)
            for name in names:
                sys.stdout.writelines(export_rows(store, config.stations, name, *span, tags or None))
            sys.stdout.flush()
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit would try to flush again
            if not isinstance(error, BrokenPipeError):
                raise WorkError(f"the export is incomplete: {error.strerror}. Send it to another place.") from None


def reanalyze(
    config_path: ConfigArgument,
    station: StationOption = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Start at this time. Results from up to 60 hours earlier may change."),
    ] = None,
) -> None:
    """Analyze stored readings again. Use it after you correct the station file. It pages nobody."""
    from monitor.config import load
    from monitor.daemon.process import reloading
    from monitor.store import Store, learning, lock

    config = only_station(load(config_path, offline=True), station)
    start = parse_moment("--since", since, config.timezone)
    start = -math.inf if start is None else start
    with Store.open(config.data_dir, config.stations, create=False) as store:
        if lock.daemon_runs(config.data_dir):  # it does the work, and must know of the correction
            reloading.ask(store)
        names = [one.id for one in config.stations if store.readings.windows(one.id, start)]
        if not names:
            raise InputError("the store has no readings to analyze there. Check --station, --since and data_dir.")
        with store.transaction() as connection:
            for name in names:
                learning.request_replay(connection, name, start, page=False)
        _catch_up(config, store)
    print(f"Analyzed again: {', '.join(names) if len(names) <= 10 else f'{len(names):,} stations'}")


def reset(
    config_path: ConfigArgument,
    station: Annotated[str, typer.Argument(metavar="STATION", help="The station's id.")],
    pump: Annotated[str, typer.Argument(metavar="PUMP", help="The pump's id.")],
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When it was replaced, if not just now.")] = None,
) -> None:
    """Reset a replaced or rebuilt pump's baseline. Its history is kept."""
    from monitor.config import load
    from monitor.store import Store, learning

    config = load(config_path, offline=True)
    stations = {one.id: one for one in config.stations}
    _known("PUMP", pump, [one.id for one in stations[_known("STATION", station, stations)].pumps])
    moment = parse_moment("--at", at, config.timezone)
    if moment is not None and moment > time.time():
        raise InputError(f"--at: {at} is in the future. Give the time at which the pump was replaced.")
    with Store.open(config.data_dir, config.stations, create=False) as store:
        with store.transaction() as connection:
            learning.add_reset(connection, station, learning.Reset(time.time() if moment is None else moment, pump))
        _catch_up(only_station(config, station), store)
    print(f"{station}: a new baseline for {pump} is learned from {at or 'now'} on")


def backup(
    config_path: ConfigArgument,
    target: Annotated[Path, typer.Argument(metavar="OUT", help="A new file, or a folder to put a dated one in.")],
) -> None:
    """Copy the store to one file. It works while the daemon runs."""
    from monitor.config import load
    from monitor.store import Store
    from monitor.store.backup import back_up

    if target.is_dir():
        target /= time.strftime("wetwell-%Y%m%dT%H%M%SZ.db", time.gmtime())
    with Store.open(load(config_path, offline=True).data_dir, create=False) as store:
        back_up(store, target)
    print(target)


def _catch_up(config: Config, store: Store) -> None:
    from monitor.daemon.stored.catch_up import catch_up

    with progress_bar() as progress:
        catch_up(config, store, progress)


def _known(what: str, name: str, names: Collection[str]) -> str:
    from monitor.config.fields import suggest

    if name not in names:
        raise InputError(f"{what}: there is no {name!r}. {suggest(name, list(names))}")
    return name
