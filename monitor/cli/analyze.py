"""`wetwell analyze`: history through the engine, to a summary, a JSON report or an HTML assessment."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import groupby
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
    read_files,
)
from monitor.model.errors import InputError, WorkError

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from monitor.config import Config
    from monitor.model.readings import Batch
    from monitor.model.results import Analysis
    from monitor.reports.level_trace import LevelTraces

    History = Iterable[tuple[str, Batch]]


def register(app: typer.Typer) -> None:
    app.command()(analyze)


def analyze(
    config_path: Annotated[Path, typer.Argument(metavar="CONFIG", help="The station file.")],
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE...", help="CSV, TSV, gzip or xlsx files.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the full report as JSON, in SI units.")] = False,
    html: Annotated[Path | None, typer.Option(metavar="OUT", help="Also write a printable pump assessment.")] = None,
    station: Annotated[str | None, typer.Option(metavar="ID", help="Analyze only this station.")] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="Leave out what is earlier.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Leave out this moment and what is later.")] = None,
    from_influxdb: Annotated[
        bool, typer.Option("--from-influxdb", help="Read the history from InfluxDB instead of files.")
    ] = False,
    timezone: TimezoneOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
) -> None:
    """Find flows, efficiencies and alarms in history. Stores nothing and pages nobody."""
    from monitor.config import load
    from monitor.reports.level_trace import LevelTraces

    if bool(files) == from_influxdb:
        raise InputError("name the files that hold the history, or else give --from-influxdb.")
    config = _only(load(config_path, offline=not from_influxdb), station)
    start, end = _span(since, until, config.timezone)
    if html:
        _check_output(html, [config_path, *(files or ())])
    if files:
        history = read_files(config, files, file_options(timezone, date_order, decimal, encoding, sheet))
    else:
        from monitor.collectors.influxdb import read_history

        history = read_history(config.influxdb, config.stations, start, end)
    if since or until:
        history = _within(history, start, end)
    levels = LevelTraces(config.stations)
    analyses = _analyses(config, levels.watch(history) if html else history)
    _print(config, analyses, as_json)
    if html:
        _write_assessment(html, config, analyses, levels)


def _only(config: Config, station_id: str | None) -> Config:
    stations = tuple(station for station in config.stations if station_id in (None, station.id))
    if not stations:
        known = ", ".join(station.id for station in config.stations[:20])
        raise InputError(f"--station: {config.path} has no station {station_id!r}. Give one of: {known}.")
    return replace(config, stations=stations)


def _span(since: str | None, until: str | None, zone: ZoneInfo) -> tuple[float | None, float | None]:
    start, end = _moment("--since", since, zone), _moment("--until", until, zone)
    if start is not None and end is not None and start >= end:
        raise InputError("--since must be earlier than --until. A date alone means the midnight that begins it.")
    return start, end


def _moment(option: str, text: str | None, zone: ZoneInfo) -> float | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{option}: {text!r} is not a time. Write it like 2026-05-19 or 2026-05-19T14:30.") from None
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()


def _within(history: History, start: float | None, end: float | None) -> Iterator[tuple[str, Batch]]:
    from monitor.model.readings import Series

    span = [float("-inf") if start is None else start, float("inf") if end is None else end]
    for station_id, batch in history:
        cuts = {tag: slice(*series.time.searchsorted(span)) for tag, series in batch.items()}
        kept = {tag: Series(*(part[cut] for part in batch[tag])) for tag, cut in cuts.items() if cut.stop > cut.start}
        if kept:
            yield station_id, kept


def _analyses(config: Config, history: History) -> list[Analysis]:
    """One for each station, in the station file's order."""
    from monitor import engine
    from monitor.model.results import Analysis

    stations = {station.id: station for station in config.stations}
    found = {
        station_id: engine.analyze(stations[station_id], (batch for _, batch in batches), config.units)
        for station_id, batches in groupby(history, key=lambda item: item[0])
    }
    if not found:
        raise InputError("there are no readings in that span. Check --since and --until.")
    return [found.get(station_id) or Analysis(station_id) for station_id in stations]


def _print(config: Config, analyses: list[Analysis], as_json: bool) -> None:
    results = zip(config.stations, analyses, strict=True)
    if as_json:
        from monitor.reports.json_report import write_report

        write_report(results, config.timezone, sys.stdout)
    else:
        from monitor.reports.summary import summary

        print("\n\n".join(summary(*result, config.units, config.timezone) for result in results))


def _check_output(path: Path, inputs: list[Path]) -> None:
    """Before the work, which may take a minute, and before `--html a.csv b.csv` can overwrite the history."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"--html: {path} cannot be written. Name a file in a folder that exists.")
    if path.resolve() in map(Path.resolve, inputs) or path.suffix.lower() in (".csv", ".tsv", ".gz", ".xlsx", ".yaml"):
        raise InputError(f"--html: {path} looks like one of the inputs. Name the page to write, as in report.html.")


def _write_assessment(path: Path, config: Config, analyses: list[Analysis], levels: LevelTraces) -> None:
    from monitor.reports.assessment import render

    try:
        path.write_text(render(config, analyses, levels.thinned()), encoding="utf-8")
    except OSError as error:
        raise WorkError(f"{path}: {error.strerror}. Give --html a file that may be written.") from None
    print(f"Wrote {path}", file=sys.stderr)
