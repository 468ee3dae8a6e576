"""The options of every command that reads history files, and its warnings and progress bar."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from monitor.model.errors import InputError

if TYPE_CHECKING:
    from monitor.collectors.files import FileOptions

_T = TypeVar("_T")


class DateOrder(StrEnum):
    DAY_FIRST = "dmy"
    MONTH_FIRST = "mdy"
    YEAR_FIRST = "ymd"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


TimezoneOption = Annotated[
    str | None,
    typer.Option("--timezone", metavar="ZONE", help="Time zone of timestamps with no offset, such as America/Chicago."),
]
DateOrderOption = Annotated[
    DateOrder | None,
    typer.Option("--date-order", help="Whether 01/02/2026 has the day first (dmy) or the month first (mdy)."),
]
DecimalOption = Annotated[
    DecimalMark | None, typer.Option("--decimal", help="The decimal mark, where 1,234 could be read both ways.")
]
EncodingOption = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="Code page, such as cp1251, if not Unicode or Windows-1252."),
]
SheetOption = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="Read only this sheet of a workbook.")]


def file_options(
    timezone: str | None,
    date_order: DateOrder | None,
    decimal: DecimalMark | None,
    encoding: str | None,
    sheet: str | None,
) -> FileOptions:
    """The five options above, checked."""
    from monitor.collectors.files import FileOptions
    from monitor.config.text import known_encoding
    from monitor.config.zones import find_zone

    return FileOptions(
        timezone=_checked("--timezone", find_zone, timezone),
        date_order=date_order.value if date_order else None,
        decimal_mark={DecimalMark.POINT: ".", DecimalMark.COMMA: ",", None: None}[decimal],
        encoding=_checked("--encoding", known_encoding, encoding),
        sheet=sheet,
    )


def _checked(option: str, read: Callable[[str], _T], given: str | None) -> _T | None:
    try:
        return read(given) if given else None
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def warn(message: str) -> None:
    print(f"wetwell: warning: {message}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A function to call with a stage's name and the share of it that is done. Only a terminal shows the bar."""
    if not sys.stderr.isatty():
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda stage, share: bar.update(task, description=stage, completed=share)
