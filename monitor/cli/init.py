"""`wetwell init`: writes a commented station file to start from."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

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

if TYPE_CHECKING:
    from monitor.collectors.files import FileOptions
    from monitor.config.guess import Seen
    from monitor.model.display import UnitSystem

_SI_LENGTHS_AND_FLOWS = {"m", "cm", "mm", "l/s", "m3/h", "m³/h", "m3/s", "kpa", "bar"}


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    export: Annotated[
        Path | None, typer.Argument(metavar="[EXPORT]", help="A history file, whose tags become the signals.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="CONFIG", help="The file to write, or - to print it. [station.yaml]"),
    ] = None,
    units: Annotated[
        Literal["us", "si"] | None,
        typer.Option(case_sensitive=False, help="For display and examples. [the export's, or else us]"),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    timezone: TimezoneOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
) -> None:
    """Write a commented station file. Given an export, it guesses the signals from its tags."""
    from monitor.config.starter import starter

    if export and output is None and export.suffix.lower() in (".yaml", ".yml"):
        export, output = None, export  # every other command takes the station file first
    output = output or Path("station.yaml")
    if export and export.resolve() == output.resolve():
        raise InputError(f"--output: {output} is the export itself. Name the station file, as in station.yaml.")
    if output.exists() and not force:
        raise InputError(f"{output} exists already. Name another file with --output, or replace it with --force.")
    options = file_options(timezone, date_order, decimal, encoding, sheet)
    exported = _tags(export, options) if export else {}
    text = starter(exported, units or _system_of(exported), timezone or "UTC")
    if output == Path("-"):
        sys.stdout.write(text)
        return
    try:
        output.write_text(text, encoding="utf-8")
    except OSError as error:
        raise WorkError(f"{output}: {error.strerror}. Give --output a file that may be written.") from None
    guesses = "Check each line marked GUESS, fill" if export else "Fill"
    print(f"Wrote {output}. {guesses} in the time zone and the well's size, then run: wetwell check {output}")


def _tags(export: Path, options: FileOptions) -> dict[str, list[Seen]]:
    from monitor.collectors.files import inspect_file
    from monitor.config.fields import is_name
    from monitor.config.guess import Seen

    with progress_bar() as progress:
        inspection = inspect_file(export, options, progress)
    for message in inspection.warnings:
        warn(message)
    stations: dict[str, list[Seen]] = {}
    for tag in inspection.tags:
        if is_name(tag.tag) and is_name(station := tag.station or "my-station"):
            stations.setdefault(station, []).append(Seen(tag.tag, tag.unit, tag.min, tag.max, tag.two_state))
    if not stations:
        raise InputError(f"{export} holds no tag that a signal can take. `wetwell inspect` shows how it was read.")
    return stations


def _system_of(exported: dict[str, list[Seen]]) -> UnitSystem:
    written = {seen.unit.lower() for tags in exported.values() for seen in tags if seen.unit}
    return "si" if written & _SI_LENGTHS_AND_FLOWS else "us"
