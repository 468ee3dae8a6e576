"""Where a table's readings begin, and what the rows above them say."""

from __future__ import annotations

import re
from dataclasses import dataclass

from monitor.collectors import vocabulary
from monitor.collectors.files.spellings import kind_of_time
from monitor.collectors.files.table import Rows
from monitor.collectors.files.times import is_counted_time
from monitor.collectors.files.values import is_value
from monitor.collectors.vocabulary import word
from monitor.config.units import find_unit

SAMPLE_ROWS = 300
_SAMPLE_CELLS = 100_000
_BRACKETED = re.compile(r"(.*?) ?(?:\(([^()]+)\)|\[([^\[\]]*[^\[\]\d][^\[\]]*)\])")
_DATE_PARTS = (vocabulary.YEARS, vocabulary.MONTHS, vocabulary.DAYS)
_FULL_WIDTH = str.maketrans("（）［］", "()[]")

Row = list[str]


class Sample:
    """A table's first rows as text, by line number and all of one width."""

    def __init__(self, rows: Rows):
        count = min(len(rows), SAMPLE_ROWS, _SAMPLE_CELLS // int(rows.widths[:SAMPLE_ROWS].max(initial=1)))
        texts = {int(rows.lines[row]): rows.texts(row) for row in range(count)}
        self.width = max(map(len, texts.values()), default=0)
        self.widths = {line: len(row) for line, row in texts.items()}
        self.rows = {line: row + [""] * (self.width - len(row)) for line, row in texts.items() if any(row)}

    def column(self, index: int, first_line: int = 0) -> list[str]:
        return [row[index] for line, row in self.rows.items() if line >= first_line]


@dataclass(frozen=True, slots=True)
class Heading:
    """Each list has an entry for every column, empty where the table says nothing."""

    first_line: int  # of readings
    time: int  # the main time column
    names: Row
    units: Row
    tags: Row  # from a second row of names, for headings that say only "Value"
    rows: list[Row]  # all that stands above the readings


def find_heading(sample: Sample) -> Heading | None:
    """None if no column holds times."""
    found = _time_column(sample)
    if found is None:
        return None
    time, timed = found
    first_line = _first_reading(sample, time, timed)
    above = [row for line, row in sample.rows.items() if line < first_line]
    blank = [""] * sample.width
    filled = [index for index in range(sample.width) if index != time and any(sample.column(index, first_line))]
    titled = next((row for row in above if names_time(row[time])), None)
    units = next((row for row in reversed(above) if row is not titled and _is_unit_row(row, time)), blank)
    candidates = [row for row in above if row is not units and any(row[index] for index in filled)]
    names = max(reversed(candidates), key=lambda row: _fitness(row, time, filled), default=blank)
    if names is blank and units is not blank:  # columns called "A" or "Hz"
        names, units = units, blank
    others = [row for row in above if row is not names and row is not units and any(row[1:])]
    tags = max(reversed(others), key=lambda row: (word(row[0]) in vocabulary.TAG, _cover(row, filled)), default=blank)
    width = max(time + 1, _width(sample, first_line, names, tags))
    beneath = [row for row in above[above.index(names) + 1 :] if row is not units] if names in above else []
    width = max([width, *(index + 1 for row in beneath for index in filled if row[index])])  # under a merged cell
    return Heading(first_line, time, names[:width], [unit.strip("[]() -") for unit in units], tags, above)


def split_unit(name: str) -> tuple[str, str]:
    """Tag and unit of a heading such as "LIT101 (ft)". That of "Pump (north)" has no unit."""
    parts = _BRACKETED.fullmatch(name.translate(_FULL_WIDTH))
    if parts and parts[1] and (parts[3] or find_unit(parts[2])):
        return parts[1], parts[2] or parts[3]
    return name, ""


def names_time(cell: str) -> bool:
    bare = word(re.sub(r"(?i)[(\[].*|utc|gmt", "", cell))
    return bare in vocabulary.TIME or any(part in bare for part in ("timestamp", "datetime", "epoch", "unix"))


def _time_column(sample: Sample) -> tuple[int, list[int]] | None:
    """The column, and the lines on which it holds a time."""
    found = []
    for index in range(sample.width):
        cells = sample.column(index)
        named = any(names_time(cell) for cell in cells if not cell[:1].isdigit())
        timed = [line for line, row in sample.rows.items() if kind_of_time(row[index]) in ("moment", "date")]
        if len(timed) < len(cells) / 2 and (named or index == 0):
            counted = [line for line, row in sample.rows.items() if is_counted_time(row[index], named)]
            timed = max(timed, counted, key=len)
        if timed:
            found.append((index, timed, named))
    if not found:
        return _year_column(sample)
    most = max(len(timed) for _, timed, _ in found)

    def fitness(candidate: tuple[int, list[int], bool]) -> tuple[bool, ...]:
        index, timed, named = candidate
        cells = [sample.rows[line][index] for line in timed]
        clocked = any(kind_of_time(cell) != "date" for cell in cells)
        in_utc = any("utc" in cell.lower() for cell in sample.column(index) if names_time(cell))
        return len(timed) > most / 2, clocked, named, len(set(cells)) > 1, in_utc

    return max(found, key=fitness)[:2]


def date_parts(names: Row) -> list[int]:
    """The columns of the year, the month and the day, if each has its own."""
    words = [word(name) for name in names]
    parts = [[index for index, name in enumerate(words) if name in part] for part in _DATE_PARTS]
    return [columns[0] for columns in parts] if all(parts) else []


def _year_column(sample: Sample) -> tuple[int, list[int]] | None:
    for year, *_ in filter(None, map(date_parts, sample.rows.values())):
        if timed := [line for line, row in sample.rows.items() if re.fullmatch(r"(19|20)\d\d", row[year])]:
            return year, timed
    return None


def _first_reading(sample: Sample, time: int, timed: list[int]) -> int:
    """A title block may hold dates too, as in "From:, 2026-05-01", so the heading row below them decides."""
    lines = list(sample.rows)

    def has_value(line: int) -> bool:
        return any(is_value(cell) for index, cell in enumerate(sample.rows[line]) if index != time)

    first = next(filter(has_value, timed), timed[0])
    headings = [line for line in lines if line < first and names_time(sample.rows[line][time])]
    if headings:
        return next(line for line in timed if line > headings[-1])
    place = lines.index(first)
    while place and lines[place - 1] in timed:
        place -= 1
    return lines[place]


def _is_unit_row(row: Row, time: int) -> bool:
    if word(row[0]) in vocabulary.UNIT and not any(map(names_time, row)):
        return True
    cells = [cell for index, cell in enumerate(row) if index != time and cell.strip("-")]
    known = sum(find_unit(cell) is not None or cell[0] + cell[-1] in ("[]", "()") for cell in cells)
    return known > 0 and 3 * known >= len(cells)


def _cover(row: Row, filled: list[int]) -> int:
    return sum(bool(row[index]) for index in filled)


def _fitness(row: Row, time: int, filled: list[int]) -> tuple[bool, bool, int, bool]:
    """How much a row looks like the one that names the columns."""
    cover = _cover(row, filled)
    return 2 * cover >= len(filled), names_time(row[time]), cover, word(row[0]) in vocabulary.TAG


def _width(sample: Sample, first_line: int, names: Row, tags: Row) -> int:
    """As far as there are names, or as most rows reach. A row that goes further has had its cells shifted."""
    labelled = word(tags[0]) in vocabulary.TAG
    if any(names):
        return max(index for index in range(sample.width) if names[index] or (labelled and tags[index])) + 1
    widths = sorted(width for line, width in sample.widths.items() if line >= first_line)
    return widths[len(widths) // 2]
