"""`wetwell inspect`: what a history file holds, and how it was read."""

from __future__ import annotations

import json
from datetime import UTC, datetime, tzinfo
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
    warn,
)

if TYPE_CHECKING:
    from monitor.collectors.files import Inspection


def register(app: typer.Typer) -> None:
    app.command()(inspect)


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV, gzip or xlsx file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    timezone: TimezoneOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
) -> None:
    """List the tags in a history file. Show how the file is read."""
    from monitor.collectors.files import inspect_file
    from monitor.model.records import to_record

    options = file_options(timezone, date_order, decimal, encoding, sheet)
    with progress_bar() as progress:
        inspection = inspect_file(file, options, progress)
    if as_json:
        print(json.dumps(to_record(inspection), indent=2))
    else:
        print(*inspection.read_as, "", _table(inspection, options.timezone or UTC), sep="\n")
    for message in inspection.warnings:
        warn(message)


def _table(inspection: Inspection, zone: tzinfo) -> str:
    from monitor.reports.columns import columns

    def time(seconds: float | None) -> str:
        return "" if seconds is None else f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M:%S}"

    def value(number: float | None) -> str:
        return "" if number is None else f"{number:.6g}"

    rows = [["Station", "Tag", "Unit", "Good", "Bad", "Minimum", "Maximum", f"First ({zone})", "Last"]]
    for tag in inspection.tags:
        counts = [f"{tag.good:,}", f"{tag.bad:,}", value(tag.min), value(tag.max)]
        rows.append([tag.station or "", tag.tag, tag.unit or "", *counts, time(tag.first), time(tag.last)])
    return "\n".join(columns(rows, "<<<>>>><<"))
