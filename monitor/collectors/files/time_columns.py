"""Which columns together give a row's time."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from monitor.collectors.files import vocabulary
from monitor.collectors.files.heading import Heading, names_time
from monitor.collectors.files.spellings import kind_of_time
from monitor.collectors.files.table import Cells, Rows

_MIDNIGHT = re.compile(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$")


@dataclass(frozen=True, slots=True)
class TimeColumn:
    moment: int  # the date, and the time of day unless `clock` has it
    clock: int | None = None
    milliseconds: int | None = None
    midnight: str = ""  # what databases write after a date that has its time of day in another column
    utc: bool = False  # the heading says so

    def cells(self, rows: Rows) -> Cells:
        cells = rows.column(self.moment)
        if self.clock is None or not len(rows):
            return cells
        if self.midnight:
            cells = np.strings.replace(cells, self.midnight.encode(), b"")
        return np.strings.add(np.strings.add(cells, b" "), rows.column(self.clock))


def find_time_columns(heading: Heading, cells: list[list[str]]) -> tuple[list[TimeColumn], set[int]]:
    """The one time, or one before each tag as trend displays export them; and all columns that hold no readings.

    `cells` are each column's first cells that are not empty.
    """
    kinds = {index: kind for index, column in enumerate(cells) if (kind := _kind(column))}
    moments = [index for index, kind in kinds.items() if kind == "moment"]
    width = max(index for index, column in enumerate(cells) if column) + 1
    if len(moments) > 1 and moments[1] > 1 and moments == list(range(0, width - 1, moments[1])):
        return [TimeColumn(index, utc=_says_utc(heading, index)) for index in moments], set(kinds)
    main = heading.time
    midnight = _MIDNIGHT.search(cells[main][0]) if all(map(_MIDNIGHT.search, cells[main][:20])) else None
    dated = midnight or kinds.get(main) == "date" or re.fullmatch(r"20\d{6}", cells[main][0])
    clock = _clock_column(heading, kinds) if dated else None
    words = list(map(vocabulary.word, heading.names))
    milliseconds = next((index for index, word in enumerate(words) if word in vocabulary.MILLISECONDS), None)
    used = {index for index in (main, clock, milliseconds) if index is not None}
    utc = any(_says_utc(heading, index) for index in used)
    return [TimeColumn(main, clock, milliseconds, midnight[0] if midnight else "", utc)], used | set(kinds)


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


def _says_utc(heading: Heading, index: int) -> bool:
    said = f"{heading.names[index]} {heading.units[index]}"
    return re.search(r"(utc|gmt)(?![a-z]| ?[+-] ?0?[1-9])", said, re.IGNORECASE) is not None
