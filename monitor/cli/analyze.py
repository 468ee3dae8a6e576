"""`wetwell analyze`: history through the engine, to a summary, a JSON report or an HTML assessment."""

from __future__ import annotations

import sys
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
)
from monitor.cli.selection import (
    ConfigArgument,
    FilesArgument,
    FromInfluxOption,
    SinceOption,
    StationOption,
    UntilOption,
    load_for_history,
    parse_span,
    read_history,
)
from monitor.model.errors import InputError, WorkError

if TYPE_CHECKING:
    from collections.abc import Iterable

    from monitor.config import Config
    from monitor.model.results import Analysis
    from monitor.model.station import Station
    from monitor.reports.level_trace import LevelTraces

    Results = Iterable[tuple[Station, Analysis]]


def register(app: typer.Typer) -> None:
    app.command()(analyze)


def analyze(
    config_path: ConfigArgument,
    files: FilesArgument = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the full report as JSON, in SI units.")] = False,
    html: Annotated[Path | None, typer.Option(metavar="OUT", help="Also write a printable pump assessment.")] = None,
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
    """Find flows, efficiencies and alarms in history. Stores nothing and pages nobody."""
    from monitor.cli.analyzing import analyses_of
    from monitor.reports.level_trace import LevelTraces

    config = load_for_history(config_path, files, from_influxdb, station)
    span = parse_span(since, until, config.timezone)
    if html:
        _check_output(html, [config_path, *(files or ())])
    history = read_history(config, files, file_options(timezone, date_order, decimal, encoding, sheet), span)
    levels = LevelTraces(config.stations)
    results: Results = analyses_of(config, levels.watch(history) if html else history)
    if html or sys.stdout.isatty():  # a terminal is showing the progress
        results = list(results)
    _print(config, results, as_json)
    if html:
        chosen = {"station": station, "since": since, "until": until, "timezone": timezone, "date-order": date_order}
        chosen |= {"decimal": decimal, "encoding": encoding, "sheet": sheet}
        options = ["--from-influxdb"] * from_influxdb + [f"--{name} {one}" for name, one in chosen.items() if one]
        analyses = [analysis for _, analysis in results]
        _write_assessment(html, config, analyses, levels, [config_path, *(files or ())], options)


def _print(config: Config, results: Results, as_json: bool) -> None:
    if as_json:
        from monitor.reports.json_report import write_report

        write_report(results, config.timezone, sys.stdout)
    else:
        from monitor.reports.summary import ranking, summary

        results = list(results)
        parts = [summary(*result, config.units, config.timezone, config.currency) for result in results]
        print(*parts, *filter(None, [ranking(results, config.units)]), sep="\n\n")


def _check_output(path: Path, inputs: list[Path]) -> None:
    """Before the work, which may take a minute, and before `--html a.csv b.csv` can overwrite the history."""
    from monitor.config.loader import HISTORY_SUFFIXES

    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"--html: {path} cannot be written. Name a file in a folder that exists.")
    if path.resolve() in map(Path.resolve, inputs) or path.suffix.lower() in (*HISTORY_SUFFIXES, ".yaml"):
        raise InputError(f"--html: {path} looks like one of the inputs. Name the page to write, as in report.html.")


def _write_assessment(
    path: Path, config: Config, analyses: list[Analysis], levels: LevelTraces, files: list[Path], options: list[str]
) -> None:
    from monitor.reports.assessment import Sources, render

    try:
        path.write_text(render(config, analyses, levels.thinned(), Sources(files, options)), encoding="utf-8")
    except OSError as error:
        raise WorkError(f"{path}: {error.strerror}. Give --html a file that may be written.") from None
    print(f"Wrote {path}", file=sys.stderr)
