"""A file's rows as readings, a chunk at a time and in the file's own order."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from monitor.collectors.files.heading import Sample, find_heading
from monitor.collectors.files.layout import Layout, ValueColumn, find_layout, tag_key
from monitor.collectors.files.local_time import LocalClock
from monitor.collectors.files.opening import open_tables
from monitor.collectors.files.options import FileOptions
from monitor.collectors.files.pieces import Piece, Remarks, Source
from monitor.collectors.files.quality import QualityCodes
from monitor.collectors.files.series_columns import find_series_columns
from monitor.collectors.files.table import Cells, Rows, Table, distinct, groups, text_of
from monitor.collectors.files.time_columns import TimeColumn
from monitor.collectors.files.times import find_date_order, read_times
from monitor.collectors.files.values import DecimalMarks, proven_mark, read_values
from monitor.config import file_limits as limits
from monitor.config.text import unguard_formula
from monitor.config.units import find_unit
from monitor.model.errors import InputError
from monitor.model.readings import Floats, Indices, Mask, Quality, Series

_NO_VALUE_CODES = (-9999, -99999, -999999)  # what loggers write where they have no quality column
_LARGEST = 1e30  # others write the largest float that they have


def table_readers(
    path: Path, zone: ZoneInfo, options: FileOptions, wanted: Collection[str], warn: Callable[[str], None]
) -> Iterator[TableReader]:
    """A reader for each table of the file that holds readings. `wanted` are the keys of the tags to read, or empty."""
    passed_over: list[str] = []
    found = False
    for table in open_tables(path, options):
        sample = Sample(next((rows for rows in table.chunks() if len(rows)), Rows.of([], [])))
        heading = find_heading(sample)
        layout = heading and find_layout(sample, heading, wanted, path.name.partition(".")[0])
        if layout and layout.values:
            found = True
            yield TableReader(table, sample, layout, zone, options, wanted)
        elif sample.rows:
            passed_over.append(_why_unreadable(table, sample, timed=heading is not None))
    if not found:
        raise InputError(passed_over[0] if passed_over else f"{path}: the file is empty. Export the history again.")
    for reason in passed_over:
        warn(reason.partition(". ")[0] + ", so it was skipped.")


def _why_unreadable(table: Table, sample: Sample, timed: bool) -> str:
    line, row = list(sample.rows.items())[min(len(sample.rows) - 1, 5)]
    shown = " | ".join(row).strip(" |")[:80]
    if len(sample.rows) == 1 and not timed:
        return f"{table.name}: there are no readings, only the line {shown!r}. Check the span of the export."
    if timed:
        return f"{table.name}: there are times but no values. Line {line} is {shown!r}; export the values too."
    return (
        f"{table.name}: no column holds dates and times. Line {line} is {shown!r}. Each row needs a time such as "
        "2026-05-19 14:30:00, and commas, semicolons or tabs between its cells."
    )


class TableReader:
    def __init__(
        self,
        table: Table,
        sample: Sample,
        layout: Layout,
        zone: ZoneInfo,
        options: FileOptions,
        wanted: Collection[str],
    ):
        self.table = table
        self.layout = layout
        self.remarks = Remarks(table.name)
        self.rows_read = 0
        self.date_order: str | None = None  # set once a date has needed it
        self._options = options
        self._seen: set[Source] = set()
        self._zone = options.timezone or zone
        first_line = layout.heading.first_line
        self._wanted = wanted
        self.series_columns = self._find_series_columns(sample)
        layout.values = [column for column in layout.values if column.index not in self.series_columns] or layout.values
        self._columns = [
            c for c in layout.values if not wanted or not self.tags_are_headings or tag_key(c.tag) in wanted
        ]
        self.clocks = {
            column.time: LocalClock(column.time.zone or self._zone, self.remarks) for column in self._columns
        }
        self.quality_codes = {
            column.quality: QualityCodes(sample.column(column.quality, first_line))
            for column in self._columns
            if column.quality is not None
        }
        of_file = cache(
            lambda: proven_mark([cell for c in layout.values for cell in sample.column(c.index, first_line)])
        )
        self.decimal_marks = DecimalMarks(options.decimal_mark, of_file, table.separator, table.name)
        self._doubted = False
        self._doubt_code_page(
            name for column in layout.values for name in (column.tag, column.unit) if layout.tag is None
        )
        for tag in layout.repeated_tags:
            self.remarks.say(f"several columns are called {tag!r}. The second is named {tag + ' #2'!r}, and so on.")

    @property
    def tags_are_headings(self) -> bool:
        """Whether the heading alone says which tags the table holds."""
        return self.layout.tag is None and not self.series_columns

    def _find_series_columns(self, sample: Sample) -> list[int]:
        layout = self.layout
        if not layout.further:
            return []
        telling, varying = find_series_columns(self._chunks(), layout)
        for index in varying if layout.tag is not None else ():
            self.remarks.say(
                f"column {index + 1}, {layout.heading.names[index]!r}, varies within a tag and was not used. If it "
                "separates different series, rename it to device."
            )
        for index in (index for index, headed in layout.further.items() if headed and index not in telling):
            label = tag_key(self._label(index, sample.column(index, layout.heading.first_line)[0]))
            tags = [c.tag for c in layout.values] if layout.tag is None else sample.column(layout.tag)
            keys = {tag_key(tag) for tag in tags}
            if keys.isdisjoint(self._wanted) and any(f"{label} {key}" in self._wanted for key in keys):
                telling.append(index)  # this file happens to hold only one of the series
        return sorted(telling)

    def _label(self, column: int, cell: str) -> str:
        """What a further column's cell puts before a tag. A bare number takes its heading along, as in "Pump 2"."""
        return f"{self.layout.heading.names[column]} {cell}".strip() if cell.isdecimal() else cell

    def pieces(self) -> Iterator[Piece]:
        """Readings in a repeated hour come last, as only the whole file can place them."""
        for rows in self._chunks():
            rows = self._unshifted(rows)
            timed = np.zeros(len(rows), bool)
            for time, clock in self.clocks.items():
                cells = time.cells(rows)
                seconds, local = read_times(cells, self._zone, self._date_order)
                seconds += time.added_seconds(rows)
                known = np.isfinite(seconds)
                self._note_untimed(rows[~known], cells[~known], time)
                timed |= known
                seconds, undecided = clock.to_utc(seconds, local & known, rows.lines, cells)
                known = np.isfinite(seconds)
                for column in self._columns:
                    if column.time == time:
                        yield from self._read(rows[known], column, seconds[known], undecided[known])
            self.rows_read += int(timed.sum())
        for clock in self.clocks.values():
            yield from clock.release()
        if self._columns and not self.rows_read:
            raise InputError(" ".join([*self.remarks.messages(), "No usable row is left; export the history again."]))

    def _doubt_code_page(self, names: Iterable[str]) -> None:
        """Nothing in a file tells one code page from another, but a name that is known shows the choice was right."""
        for name in names if self.table.code_page_assumed and not self._doubted else ():
            if not (name.isascii() or find_unit(name) or tag_key(name) in self._wanted):
                self.remarks.say(
                    f"this is not Unicode, so it was read as Windows-1252. If {name!r} looks wrong, give the code page "
                    "with --encoding, such as cp1251."
                )
                self._doubted = True
                return

    def _chunks(self) -> Iterator[Rows]:
        for rows in self.table.chunks():
            yield rows[rows.lines >= self.layout.heading.first_line]

    def _date_order(self) -> str:
        if self.date_order is None:
            columns = ((rows.lines, time.cells(rows)) for rows in self._chunks() for time in self.clocks)
            self.date_order = self._options.date_order or find_date_order(columns, self.table.name)
        return self.date_order

    def _unshifted(self, rows: Rows) -> Rows:
        """A separator too many moves every later value under the wrong tag."""
        shifted = rows.filled_beyond(len(self.layout.heading.names))
        if not shifted.any():
            return rows
        first = shifted.argmax()
        self.remarks.count("skipped for having more cells than the heading", rows.lines[shifted], rows.texts(first)[-1])
        return rows[~shifted]

    def _note_untimed(self, rows: Rows, cells: Cells, time: TimeColumn) -> None:
        """Count rows without a time, other than blank ones and the heading said again."""
        heading = self.layout.heading
        own = [column.cells(rows) != b"" for column in self._columns if column.time == time and len(rows)]
        lost = np.any([cells != b"", *own], axis=0)
        different, places = distinct(rows.column(heading.time))
        title = heading.names[heading.time]
        labels = {row[heading.time] for row in heading.rows}
        for row in np.flatnonzero(lost & np.array([text_of(cell) in labels for cell in different], bool)[places]):
            texts = rows.texts(row)
            lost[row] = not any(_alike(texts, above) for above in heading.rows)
            if lost[row] and title and texts[heading.time : heading.time + 1] == [title]:
                raise InputError(
                    f"{self.table.name}, line {rows.lines[row]}: a second table begins here, with other columns. "
                    "Put each table in a file of its own, and name them all."
                )
        if lost.any():
            self.remarks.count("skipped for having no readable time", rows.lines[lost], text_of(cells[lost.argmax()]))

    def _read(self, rows: Rows, column: ValueColumn, seconds: Floats, undecided: Mask) -> Iterator[Piece]:
        cells = column.cells(rows)
        values = read_values(cells, self.decimal_marks.of(column.index, cells, rows.lines))
        quality, present = values.quality, ~values.empty
        if self.layout.tag is not None:  # in a long table, the row itself says that there was a reading
            quality[values.empty], present = Quality.NO_VALUE, np.ones(len(rows), bool)
        if column.quality is not None:
            flagged = self.quality_codes[column.quality].read(rows.column(column.quality))
            quality = np.where(flagged != Quality.GOOD, flagged, quality)
        else:
            coded = np.isin(values.numbers, _NO_VALUE_CODES) | (np.abs(values.numbers) > _LARGEST)
            quality[coded], values.numbers[coded] = Quality.NO_VALUE, np.nan
        texts = cells if (quality == Quality.UNREADABLE).any() else None
        for source, which in self._sources(rows, column, values.units, np.flatnonzero(present)):
            if not source.tag:
                self.remarks.count("skipped for having no tag", rows.lines[which], text_of(cells[which[0]]))
                continue
            piece = Piece(source, rows.lines, Series(seconds, values.numbers, quality), texts)
            held = undecided[which]
            if held.any():
                self.clocks[column.time].hold(piece.only(which[held]))
            yield piece.only(which[~held])

    def _sources(
        self, rows: Rows, column: ValueColumn, typed_units: Cells | None, present: Indices
    ) -> Iterator[tuple[Source, Indices]]:
        """The rows of each station, tag and unit, in order of appearance."""
        layout = self.layout
        labels = [None if index is None else rows.column(index) for index in (layout.station, layout.tag, layout.unit)]
        labels += [typed_units, *map(rows.column, self.series_columns)]
        key = np.zeros(len(present), np.intp)
        for cells in labels:
            if cells is not None:
                different, places = distinct(cells[present])
                key = key * len(different) + places
                if key.max(initial=0) > limits.TAGS:
                    key = np.unique(key, return_inverse=True)[1]
        for which in sorted((present[group] for group in groups(key)), key=lambda which: which[0]):
            texts = ("" if cells is None else unguard_formula(text_of(cells[which[0]])) for cells in labels)
            station, tag, unit, typed, *further = texts
            tag = column.tag if layout.tag is None else layout.legend.get(tag, tag)
            if tag and further:
                tag = " ".join(filter(None, [*map(self._label, self.series_columns, further), tag]))
            source = Source(station, tag, typed or unit or column.unit)
            self._doubt_code_page(source)
            self._seen.add(source)
            if len(self._seen) > limits.TAGS:
                raise InputError(
                    f"{self.table.name}, line {rows.lines[which[0]]}: more than {limits.TAGS:,} different tags, which "
                    "is the limit. Export fewer tags to each file."
                )
            yield source, which


def _alike(one: list[str], other: list[str]) -> bool:
    return "\t".join(one).rstrip() == "\t".join(other).rstrip()
