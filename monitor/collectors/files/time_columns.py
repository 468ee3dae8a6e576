"""Which columns together give a row's time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np

from monitor.collectors import vocabulary
from monitor.collectors.files.heading import Heading, date_parts, names_time
from monitor.collectors.files.spellings import kind_of_time
from monitor.collectors.files.table import Cells, Rows
from monitor.collectors.files.values import read_values
from monitor.model.readings import Floats

_ZONE = re.compile(r"[A-Z]{1,5}|[+-]\d\d:?\d\d")
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$")
_CLOCK_PARTS = ((vocabulary.HOURS, 3600, 24), (vocabulary.MINUTES, 60, 59), (vocabulary.SECONDS, 1, 60))


class Part(NamedTuple):
    """A column of numbers that add to the time, such as milliseconds."""

    column: int
    unit: float  # in seconds
    most: float


@dataclass(frozen=True, slots=True)
class TimeColumn:
    moment: int  # the date, and whatever the other columns do not give
    texts: tuple[int, ...] = ()  # columns that continue its text: month and day, the time of day, the zone
    parts: tuple[Part, ...] = ()
    midnight: str = ""  # what databases write after a date that has its time of day in another column
    zone: tzinfo | None = None  # if the heading gives one

    @property
    def columns(self) -> list[int]:
        return [self.moment, *self.texts, *(part.column for part in self.parts)]

    def cells(self, rows: Rows) -> Cells:
        cells = rows.column(self.moment)
        if self.midnight and len(rows):
            cells = np.strings.replace(cells, self.midnight.encode(), b"")
        for index in self.texts:
            cells = np.strings.add(np.strings.add(cells, b" "), rows.column(index))
        return cells

    def added_seconds(self, rows: Rows) -> Floats:
        """NaN where a part is out of its range."""
        seconds = np.zeros(len(rows))
        for part in self.parts:
            numbers = np.nan_to_num(read_values(rows.column(part.column), ".").numbers)
            seconds += np.where((numbers >= 0) & (numbers <= part.most), numbers, np.nan) * part.unit
        return np.round(seconds, 3)


def find_time_columns(heading: Heading, cells: list[list[str]]) -> tuple[list[TimeColumn], set[int]]:
    """The one time, or one before each tag as trend displays export them; and all columns that hold no readings.

    `cells` are each column's first cells that are not empty.
    """
    kinds = {index: kind for index, column in enumerate(cells) if (kind := _kind(column))}
    moments = [index for index, kind in kinds.items() if kind == "moment"]
    width = max(index for index, column in enumerate(cells) if column) + 1
    if len(moments) > 1 and moments[1] > 1 and moments == list(range(0, width - 1, moments[1])):
        return [TimeColumn(index, zone=_stated_zone(heading, [index])) for index in moments], set(kinds)
    time = _one_time(heading, cells, kinds)
    return [time], {*time.columns, *kinds}


def _one_time(heading: Heading, cells: list[list[str]], kinds: dict[int, str]) -> TimeColumn:
    def headed(words: Container[str]) -> list[int]:
        return [index for index, name in enumerate(heading.names) if vocabulary.word(name) in words][:1]

    main, first = heading.time, cells[heading.time][:20]
    midnight = _MIDNIGHT.search(first[0]) if all(map(_MIDNIGHT.search, first)) else None
    split_date = date_parts(heading.names)
    texts = split_date[1:] if split_date[:1] == [main] else []
    counts_days = all(re.fullmatch(r"20\d{6}|\d{5}", cell) for cell in first)
    dated = midnight or texts or counts_days or kinds.get(main) == "date"
    clock = _clock_column(heading, kinds) if dated else None
    parts = [Part(index, 0.001, 999) for index in headed(vocabulary.MILLISECONDS)]
    if clock is not None and all(re.fullmatch(r"0|0[.,]\d+", cell) for cell in cells[clock]):
        parts.append(Part(clock, 86400, 1))  # a spreadsheet's share of a day
    elif clock is not None:
        texts.append(clock)
    elif dated:
        for words, unit, most in _CLOCK_PARTS:
            found = headed(words)
            if not found or (found == headed({"min"}) and headed({"max"})):
                break  # "Min" is the minutes only with hours, and with no "Max"
            parts.append(Part(found[0], unit, most))
    texts += [index for index in headed(vocabulary.ZONE) if cells[index] and _ZONE.fullmatch(cells[index][0])]
    suffix = midnight[0] if midnight and clock in texts else ""
    return TimeColumn(main, tuple(texts), tuple(parts), suffix, _stated_zone(heading, [main, *texts]))


def _kind(cells: list[str]) -> str | None:
    kinds = Counter(map(kind_of_time, cells[:20]))
    kind = kinds.most_common(1)[0][0] if kinds else None
    return "moment" if kind == "date" and kinds["moment"] else kind  # midnight may be written as a bare date


def _clock_column(heading: Heading, kinds: dict[int, str]) -> int | None:
    following = heading.time + 1
    if following not in kinds and any(map(names_time, heading.names[following : following + 1])):
        return following  # such as 14.30 or 143000, which only the heading tells from a number
    clocks = (index for index, kind in kinds.items() if kind == "clock")
    return min(clocks, key=lambda index: (abs(index - heading.time), index < heading.time), default=None)


def _stated_zone(heading: Heading, columns: list[int]) -> tzinfo | None:
    """That of a heading such as "Time (UTC)" or "Date Time, GMT-05:00"."""
    said = " ".join(f"{heading.names[index]} {heading.units[index]}" for index in columns)
    stated = re.search(r"(?:utc|gmt)(?![a-z])(?: ?([+-]) ?([01]?\d)(?::?([0-5]\d))?)?", said, re.IGNORECASE)
    if stated is None:
        return None
    offset = timedelta(hours=int(stated[2] or 0), minutes=int(stated[3] or 0))
    return timezone(-offset if stated[1] == "-" else offset)
