"""The options of every command that reads history files, and its warnings and progress bar."""

from __future__ import annotations

import codecs
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.model.errors import InputError

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from monitor.collectors.files import FileOptions


class DateOrder(StrEnum):
    DAY_FIRST = "dmy"
    MONTH_FIRST = "mdy"
    YEAR_FIRST = "ymd"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


TimezoneOption = Annotated[
    str | None,
    typer.Option("--timezone", metavar="ZONE", help="Zone of times that carry no offset, such as America/Chicago."),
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

    return FileOptions(
        timezone=_zone(timezone) if timezone else None,
        date_order=date_order.value if date_order else None,
        decimal_mark={DecimalMark.POINT: ".", DecimalMark.COMMA: ",", None: None}[decimal],
        encoding=_encoding(encoding) if encoding else None,
        sheet=sheet,
    )


def _zone(name: str) -> ZoneInfo:
    from monitor.config.zones import find_zone

    try:
        return find_zone(name)
    except ValueError as error:
        raise InputError(f"--timezone: {error}") from None


def _encoding(name: str) -> str:
    try:
        "a".encode(name)  # also refuses codecs that are not for text, such as hex
    except (LookupError, ValueError):
        raise InputError(f"--encoding: there is no encoding {name!r}. Give a name such as cp1251 or gbk.") from None
    return codecs.lookup(name).name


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
