"""What a file holds, and how it was read."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from monitor.collectors.files.layout import tag_key
from monitor.collectors.files.options import FileOptions
from monitor.collectors.files.pieces import Piece, counted
from monitor.collectors.files.reader import TableReader, table_readers
from monitor.config.units import conversion
from monitor.model.readings import Quality

_DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(slots=True)
class TagSummary:
    """Counts are of readings as they stand in the file, repeated ones too. `min` and `max` are of the good ones."""

    tag: str
    unit: str | None = None
    station: str | None = None
    good: int = 0
    bad: int = 0
    first: float | None = None
    last: float | None = None
    min: float | None = None
    max: float | None = None
    two_state: bool = True  # every good value is 0 or 1


@dataclass(slots=True)
class Inspection:
    tags: list[TagSummary] = field(default_factory=list)  # in the file's order
    rows: int = 0
    read_as: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def inspect_file(
    path: Path,
    options: FileOptions | None = None,
    progress: Callable[[str, float], None] = lambda stage, share: None,
) -> Inspection:
    """Times without an offset are taken as UTC, unless `options` has a zone."""
    options = options or FileOptions()
    inspection = Inspection()
    tags: dict[tuple[str, str], TagSummary] = {}
    for reader in table_readers(path, ZoneInfo("UTC"), options, (), inspection.warnings.append):
        if reader.tags_are_headings and reader.layout.station is None:
            for column in reader.layout.values:
                tags.setdefault(("", column.tag), TagSummary(column.tag, column.unit or None))
        for piece in reader.pieces():
            progress("Reading", reader.table.share_read)
            station, tag, _ = piece.source
            _add(tags.setdefault((tag_key(station), tag), TagSummary(tag, station=station or None)), piece, reader)
        inspection.rows += reader.rows_read
        inspection.read_as += _how_read(reader, options)
        inspection.warnings += reader.remarks.messages()
    inspection.tags = list(tags.values())
    for summary in inspection.tags:
        summary.two_state &= summary.good > 0
    return inspection


def _add(summary: TagSummary, piece: Piece, reader: TableReader) -> None:
    time, value, quality = piece.series
    if not len(time):
        return
    summary.first = min(float(time.min()), summary.first or np.inf)
    summary.last = max(float(time.max()), summary.last or -np.inf)
    good = value[quality == Quality.GOOD]
    unit = piece.source.unit
    summary.unit = summary.unit or unit or None
    if unit and summary.unit and unit != summary.unit:
        gain, offset = conversion(unit, summary.unit) or (1.0, 0.0)
        good = good * gain + offset
        reader.remarks.say(f"{summary.tag!r} is given in both {summary.unit!r} and {unit!r}.")
    summary.bad += len(time) - len(good)
    if len(good):
        summary.min = min(float(good.min()), np.inf if summary.min is None else summary.min)
        summary.max = max(float(good.max()), -np.inf if summary.max is None else summary.max)
        summary.two_state &= bool(((good == 0) | (good == 1)).all())
        summary.good += len(good)


def _how_read(reader: TableReader, options: FileOptions) -> Iterator[str]:
    layout = reader.layout
    yield f"Form: {reader.table.describe()}"
    shape = "wide, with a column for each tag" if layout.tag is None else f"long, with tags in column {layout.tag + 1}"
    headed = "" if any(layout.heading.names) else ", with no heading"
    yield f"Layout: {shape}{headed}; {counted(reader.rows_read, 'row')} from line {layout.heading.first_line}"
    if layout.legend:
        yield "Tags: named by the list above the heading"
    if reader.series_columns:
        yield f"Series: separated by {_columns(reader.series_columns)}, which is added to each tag"
    yield f"Times: {', '.join(_about_times(reader, options))}"
    if marks := {{".": "point", ",": "comma"}[mark] for mark in reader.decimal_marks.found.values()}:
        yield f"Decimal mark: {' and '.join(sorted(marks))}"
    if codes := reader.quality_codes:
        good = sorted({code.good for code in codes.values() if code.good})
        meaning = f"; {' or '.join(good)} means good" if good else ""
        yield f"Quality: {_columns(list(codes))}{meaning}"


def _about_times(reader: TableReader, options: FileOptions) -> Iterator[str]:
    yield _columns([index for time in reader.clocks for index in time.columns])
    if reader.date_order:
        yield _DATE_ORDERS[reader.date_order]
    local = [(time, clock) for time, clock in reader.clocks.items() if clock.used]
    if not local:
        yield "each with its own offset from UTC"
    elif options.timezone or local[0][0].zone:
        yield f"in {local[0][1].zone}"
    else:
        yield "with no offset, so taken as UTC (for local time, give --timezone)"


def _columns(indices: list[int]) -> str:
    return f"column{'s' if len(indices) > 1 else ''} {', '.join(str(index + 1) for index in indices)}"
