"""Choosing on the command line: the station file, a station, a span, and history from files or InfluxDB."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.file_options import progress_bar, warn
from monitor.model.errors import InputError

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from monitor.collectors.files import FileOptions
    from monitor.config import Config
    from monitor.model.readings import Batch

    History = Iterable[tuple[str, Batch]]

Span = tuple[float | None, float | None]

ConfigArgument = Annotated[Path, typer.Argument(metavar="CONFIG", help="The station file.")]
FilesArgument = Annotated[list[Path] | None, typer.Argument(metavar="FILE...", help="CSV, TSV, gzip or xlsx files.")]
FromInfluxOption = Annotated[
    bool, typer.Option("--from-influxdb", help="Read the history from InfluxDB instead of files.")
]
StationOption = Annotated[str | None, typer.Option("--station", metavar="ID", help="Only this station.")]
SinceOption = Annotated[str | None, typer.Option("--since", metavar="TIME", help="Leave out what is earlier.")]
UntilOption = Annotated[
    str | None, typer.Option("--until", metavar="TIME", help="Leave out this moment and what is later.")
]


def load_for_history(path: Path, files: Sequence[Path] | None, from_influxdb: bool, station_id: str | None) -> Config:
    """The station file, with no need of its secrets, but for InfluxDB's if that is read."""
    from monitor.config import load

    config = load(path, offline=True, keep=["influxdb"] if from_influxdb else [])
    if bool(files) == from_influxdb:
        raise InputError("name the files that hold the history, or else give --from-influxdb.")
    return only_station(config, station_id)


def only_station(config: Config, station_id: str | None) -> Config:
    check_station(config, station_id)
    return replace(config, stations=tuple(one for one in config.stations if station_id in (None, one.id)))


def check_station(config: Config, station_id: str | None, pump_id: str | None = None) -> None:
    from monitor.config.fields import suggest

    pumps = {station.id: [pump.id for pump in station.pumps] for station in config.stations}
    if station_id is None:
        return
    if station_id not in pumps:
        raise InputError(f"--station: {config.path} has no station {station_id!r}. {suggest(station_id, pumps)}")
    if pump_id is not None and pump_id not in pumps[station_id]:
        raise InputError(f"--pump: {station_id} has no pump {pump_id!r}. {suggest(pump_id, pumps[station_id])}")


def parse_span(since: str | None, until: str | None, zone: ZoneInfo) -> Span:
    start, end = parse_moment("--since", since, zone), parse_moment("--until", until, zone)
    if start is not None and end is not None and start >= end:
        raise InputError("--since must be earlier than --until. A date alone means the midnight that begins it.")
    return start, end


def parse_moment(option: str, text: str | None, zone: ZoneInfo) -> float | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{option}: {text!r} is not a time. Write it like 2026-05-19 or 2026-05-19T14:30.") from None
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()


def read_history(
    config: Config, files: Sequence[Path] | None, options: FileOptions, span: Span
) -> Iterator[tuple[str, Batch]]:
    """The span's readings from the files, or from InfluxDB if there are none. Raises InputError if it is empty."""
    if not files:
        from monitor.collectors import influxdb

        yield from influxdb.read_history(config.influxdb, config.stations, *span)
        return
    from monitor.collectors.files import read_history as read_files

    with progress_bar() as progress:
        yield from _within(read_files(files, config.stations, config.timezone, options, progress, warn), *span)


def _within(history: History, start: float | None, end: float | None) -> Iterator[tuple[str, Batch]]:
    from monitor.collectors.files.pieces import select

    edges = [-math.inf if start is None else start, math.inf if end is None else end]
    found = False
    for station_id, batch in history:
        cuts = {tag: slice(*series.time.searchsorted(edges)) for tag, series in batch.items()}
        kept = {tag: select(batch[tag], cut) for tag, cut in cuts.items() if cut.stop > cut.start}
        if kept:
            found = True
            yield station_id, kept
    if not found:
        raise InputError("there are no readings in that span. Check --since and --until.")
