"""`wetwell init`: writes a commented station file to start from."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Literal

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
from monitor.model.errors import InputError, WorkError


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="History files, and spreadsheets with a row for each station or tag."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="CONFIG", help="The file to write, or - to print it. [default: station.yaml]"
        ),
    ] = None,
    units: Annotated[
        Literal["us", "si"] | None,
        typer.Option(
            case_sensitive=False, help="Units for display and examples. [default: as in the files, or else us]"
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    timezone: TimezoneOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
) -> None:
    """Write a commented station file. Give it lists or exports to fill in the stations and their signals."""
    from monitor.commissioning import draft_fleet, starter

    files = files or []
    if files and output is None and files[0].suffix.lower() in (".yaml", ".yml"):
        output, *files = files  # every other command takes the station file first
    output = output or Path("station.yaml")
    if output.resolve() in [file.resolve() for file in files]:
        raise InputError(f"--output: {output} is the export itself. Name the station file, as in station.yaml.")
    if output.exists() and not force:
        raise InputError(f"{output} exists already. Name another file with --output, or replace it with --force.")
    options = file_options(timezone, date_order, decimal, encoding, sheet)
    with progress_bar() as progress:
        fleet = draft_fleet(files, options, units, output.parent, progress, warn)
    text = starter(fleet, timezone or "UTC")
    if output == Path("-"):
        sys.stdout.write(text)
        return
    try:
        output.write_text(text, encoding="utf-8")
    except OSError as error:
        raise WorkError(f"{output}: {error.strerror}. Give --output a file that may be written.") from None
    _warn_of_mistakes(output)
    count = f", with {len(fleet.stations):,} stations" if len(fleet.stations) > 1 else ""
    todo = "Check each line marked in capitals, such as GUESS. Fill" if files else "Fill"
    lacking = "what is missing, especially " + "the time zone and " * (not timezone) + "the well's size"
    print(f"Wrote {output}{count}. {todo} in {lacking}, then run: wetwell check {output}")


def _warn_of_mistakes(output: Path) -> None:
    """A list can be wrong in ways that only the whole station shows, as with a stop level above the start level."""
    from monitor.config import load

    try:
        if output.is_file():
            load(output)
    except InputError as error:
        warn(f"the file must be corrected before it can be used.\n{error}")
