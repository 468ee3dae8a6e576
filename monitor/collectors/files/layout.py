"""What each column of a table is for, judged from its first rows."""

from __future__ import annotations

import re
from bisect import insort
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.collectors import vocabulary
from monitor.collectors.files.heading import Heading, Sample, split_unit
from monitor.collectors.files.quality import is_quality
from monitor.collectors.files.stacked import legend, stacked_names
from monitor.collectors.files.table import Cells, Rows
from monitor.collectors.files.time_columns import TimeColumn, find_time_columns
from monitor.collectors.files.values import is_value, read_value
from monitor.collectors.vocabulary import word
from monitor.config.text import clean, unguard_formula
from monitor.config.units import find_unit
from monitor.model.readings import Quality


@dataclass(frozen=True, slots=True)
class ValueColumn:
    index: int
    time: TimeColumn
    tag: str  # not used in a long table
    unit: str = ""
    quality: int | None = None
    spares: tuple[int, ...] = ()  # where a long table's value stands if it is of another type

    def cells(self, rows: Rows) -> Cells:
        cells = rows.column(self.index)
        for spare in self.spares:
            cells = np.where((cells == b"") | (cells == b"NULL"), rows.column(spare), cells)
        return cells


@dataclass(slots=True)
class Layout:
    heading: Heading
    values: list[ValueColumn] = field(default_factory=list)
    # Columns that say this of each row. A table with a tag column is long, and one without is wide.
    tag: int | None = None
    unit: int | None = None
    station: int | None = None
    further: dict[int, bool] = field(default_factory=dict)  # that may tell series apart, and if their heading says so
    legend: dict[str, str] = field(default_factory=dict)  # names for the numbers in the tag column
    repeated_tags: list[str] = field(default_factory=list)


def tag_key(tag: str) -> str:
    """The form in which a file's tags are compared with the station file's."""
    return clean(tag).casefold()


def find_layout(sample: Sample, heading: Heading, wanted: Container[str], file_stem: str) -> Layout:
    """`wanted` holds the keys of the station file's tags: a column so named is a signal, whatever else it suggests."""
    return _Finder(sample, heading, wanted, file_stem).layout()


class _Finder:
    def __init__(self, sample: Sample, heading: Heading, wanted: Container[str], file_stem: str):
        self._heading = heading
        self._wanted = wanted
        self._file_stem = file_stem
        self._names = heading.names
        self._words = [word(split_unit(name)[0]) for name in heading.names]
        self._all_cells = [sample.column(index, heading.first_line) for index in range(len(heading.names))]
        self._cells = [[cell for cell in column if cell] for column in self._all_cells]
        self._times, timed = find_time_columns(heading, self._cells)
        self._free = [index for index in range(len(heading.names)) if index not in timed]  # with no purpose yet
        self._word_counts = Counter(self._words)
        self._has_bare_value = any(self._words[index] in vocabulary.VALUE for index in self._free)  # it names no tag
        self._by_stem = {self._words[index].removesuffix("value"): index for index in reversed(self._free)}

    def layout(self) -> Layout:
        layout = Layout(self._heading, station=self._take(vocabulary.STATION), tag=self._tag_column())
        layout.unit = self._unit_column()
        flags = {index: self._owner(index) for index in self._free if self._is_quality(index, layout.tag is not None)}
        columns = [index for index in self._free if index not in flags and self._holds_values(index)]
        spares: tuple[int, ...] = ()
        if layout.tag is not None:
            typed = [index for index in columns if self._words[index] in vocabulary.TYPED_VALUE]
            columns = self._long_value(columns)
            spares = tuple(index for index in typed if index != columns[0] and columns[0] in typed)
            layout.legend = legend(self._heading, layout.tag)
        taken = {*flags, *spares, *(columns if layout.tag is not None else ())}
        further = (index for index in self._free if index not in taken and self._may_label(index, layout))
        layout.further = {index: self._is_headed_as_label(index, layout) for index in further}
        qualities = self._qualities(columns, flags)
        for index in columns:
            time = next((time for time in reversed(self._times) if time.moment < index), self._times[0])
            quality = qualities.get(index)
            tag, unit = self._tag_and_unit(index, quality, time, alone=len(columns) == 1)
            layout.values.append(ValueColumn(index, time, tag, unit, quality, spares))
        _number_repeated_tags(layout)
        if layout.tag is None:
            self._name_by_groups(layout)
        return layout

    def _may_label(self, index: int, layout: Layout) -> bool:
        """Names, or whole numbers that are not a wide table's readings."""
        cells, name = self._cells[index], self._words[index]
        headed = name in vocabulary.SERIES
        if not cells or self._is_wanted(index) or (len(cells) < len(self._all_cells[index]) and not headed):
            return False
        if all(map(str.isdecimal, cells)):
            beside_value = self._has_bare_value and name not in vocabulary.VALUE
            return layout.tag is not None or headed or beside_value or name.endswith(_NUMBERING)
        return all(read_value(cell).quality == Quality.UNREADABLE for cell in set(cells))

    def _is_headed_as_label(self, index: int, layout: Layout) -> bool:
        """In a wide table, numbers under "Pump" may as well be its state, and those under "ID" may count the rows."""
        cells, name = self._cells[index], self._words[index]
        if layout.tag is None and all(map(str.isdecimal, cells)):
            return self._has_bare_value and name.endswith(_NUMBERING) and 2 * len(set(cells)) <= len(cells)
        return name in vocabulary.SERIES

    def _name_by_groups(self, layout: Layout) -> None:
        """Where one row's names do not tell the columns apart. A column keeps a name that the station file uses."""
        names = [self._names[column.index] or self._heading.tags[column.index] for column in layout.values]
        in_one_row = all(names) and len({bool(self._names[column.index]) for column in layout.values}) == 1
        if len(names) < 2 or (in_one_row and not layout.repeated_tags):
            return
        if stacked := stacked_names(self._heading, [column.index for column in layout.values]):
            layout.repeated_tags.clear()
            known = any(tag_key(tag) in self._wanted for tag, _ in stacked)
            for place, (column, (tag, unit)) in enumerate(zip(layout.values, stacked, strict=True)):
                if known or tag_key(column.tag) not in self._wanted:
                    layout.values[place] = replace(column, tag=tag, unit=unit or column.unit)

    def _take(self, words: Container[str]) -> int | None:
        """Claim the first free column that has one of these headings."""
        for index in self._free:
            if self._words[index] in words and not self._is_wanted(index):
                self._free.remove(index)
                return index
        return None

    def _unit_column(self) -> int | None:
        """Not one that holds numbered equipment, such as RTU1 and RTU2."""
        index = self._take(vocabulary.UNIT)
        cells = set() if index is None else set(self._cells[index])
        if index is not None and len(cells) > 1 and all(cell[-1].isdecimal() and not find_unit(cell) for cell in cells):
            insort(self._free, index)
            return None
        return index

    def _is_wanted(self, index: int) -> bool:
        name = self._names[index]
        return tag_key(name) in self._wanted or tag_key(split_unit(name)[0]) in self._wanted

    def _tag_column(self) -> int | None:
        texts = [index for index in self._free if self._cells[index] and not self._is_wanted(index)]
        has_value = any(self._words[index] in vocabulary.VALUE | vocabulary.STATUS for index in self._free)
        numeric = [index for index in self._free if any(map(is_value, self._cells[index]))]
        listing = (index for index in texts if any(tag_key(cell) in self._wanted for cell in set(self._cells[index])))
        named = [index for index in texts if self._words[index] in vocabulary.TAG and (has_value or len(numeric) == 1)]
        named.sort(key=lambda index: index in numeric)  # a tag's name before its number
        numbers = [index for index in numeric if not all(map(is_quality, self._cells[index]))]
        nameless = (index for index in texts if self._looks_like_tags(index, numbers))
        found = next((index for index in listing if index not in numeric or index in named), None)
        found = next(iter(named) if named else nameless, None) if found is None else found
        if found is not None:
            self._free.remove(found)
        return found

    def _looks_like_tags(self, index: int, numbers: list[int]) -> bool:
        """Text in every row, before the only numbers, under a heading in no known language or under none."""
        cells = self._cells[index]
        if len(numbers) != 1 or index >= numbers[0] or self._is_wanted(numbers[0]) or self._is_quality(index, True):
            return False
        anonymous = self._words[numbers[0]] in vocabulary.VALUE or not self._names[numbers[0]]
        return len(cells) > 0.9 * len(self._all_cells[index]) and (anonymous or 1 < len(set(cells)) < len(cells))

    def _is_quality(self, index: int, long: bool) -> bool:
        name, cells = self._words[index], self._cells[index]
        if self._is_wanted(index):
            return False
        if name in vocabulary.QUALITY or _NUMBERED_QUALITY.fullmatch(name):  # Q is also the symbol for flow
            return not any(is_value(cell) and re.search("[.,]0*[1-9]", cell) for cell in cells) and (
                name != "q" or len(set(cells)) < 6
            )
        if sum(map(is_quality, cells)) > 0.5 * len(cells) and not any(map(_is_measurement, cells)):
            return any(map(_is_good, cells)) and (not name or name.endswith(_QUALITY_ENDINGS) or "192" not in cells)
        if long and name in vocabulary.STATUS:
            return any(self._words[other] in vocabulary.VALUE for other in self._free)
        owner = self._owner(index)
        return owner is not None and not name.endswith(tuple(vocabulary.STATUS))

    def _owner(self, index: int) -> int | None:
        """The column of LIT101, given that of LIT101_Quality."""
        name = self._words[index]
        stems = {name.removesuffix(ending) for ending in _QUALITY_ENDINGS if name.endswith(ending)} - {""}
        if not stems or any(re.search("[.,]0*[1-9]", cell) for cell in self._cells[index]):
            return None
        return min((self._by_stem[stem] for stem in stems if stem in self._by_stem), default=None)

    def _holds_values(self, index: int) -> bool:
        """A named column counts even if its first rows hold nothing. Row numbers under no heading do not."""
        if self._names[index] or self._heading.tags[index]:
            return True
        return any(map(is_value, self._cells[index])) and (index > self._heading.time or not any(self._names))

    def _long_value(self, columns: list[int]) -> list[int]:
        def rank(index: int) -> tuple[bool, bool, bool]:
            named = self._words[index] in vocabulary.VALUE
            return not named, not any(map(is_value, self._cells[index])), index < self._heading.time

        return sorted(columns, key=rank)[:1]

    def _qualities(self, columns: list[int], flags: dict[int, int | None]) -> dict[int, int]:
        """Each value column's quality column. `flags` are those, each with the column that its name points to."""
        own = {owner: flag for flag, owner in reversed(flags.items()) if owner is not None}
        bare = [flag for flag, owner in flags.items() if owner is None]
        if not (bare and columns):
            return own
        step = -1 if bare[0] < columns[0] else 1
        if len(columns) == 1:  # of a historian's own code and OPC's, only OPC's has a known meaning
            best = max(bare, key=lambda flag: (self._words[flag] == "opcquality", flag == columns[0] + step))
            return {columns[0]: best} | own
        if len(bare) == 1 and not columns[0] < bare[0] < columns[-1]:
            return dict.fromkeys(columns, bare[0]) | own  # the whole row's
        return {flag - step: flag for flag in bare} | own

    def _tag_and_unit(self, index: int, quality: int | None, time: TimeColumn, alone: bool) -> tuple[str, str]:
        """Above a group of columns, a tag's name and unit may stand over the group's first."""
        group = [index, *(other for other in (quality, time.moment) if other == index - 1 and other)]
        unit = next((self._heading.units[other] for other in group if self._heading.units[other]), "")
        name = self._names[index]
        if not self._is_wanted(index):
            above = next((self._heading.tags[other] for other in group if self._heading.tags[other]), "")
            anonymous = not name or self._words[index] in vocabulary.VALUE
            if above and (anonymous or tag_key(above) in self._wanted):
                name = above
            elif alone and (not name or tag_key(self._file_stem) in self._wanted):
                return self._file_stem, unit or split_unit(name)[1]
        tag, own_unit = split_unit(unguard_formula(name))
        if own_unit and self._word_counts[word(tag)] > 1:  # the bracket is what tells the columns apart
            return name, unit if own_unit.isupper() and len(own_unit) == 1 else own_unit  # "Pump (A)" is no current
        return name if tag_key(name) in self._wanted else tag or f"column {index + 1}", own_unit or unit


_NUMBERING = ("id", "index", "number", "register", "address", "slave")
_QUALITY_ENDINGS = tuple(vocabulary.QUALITY | vocabulary.STATUS)
_NUMBERED_QUALITY = re.compile(r"(quality|sts)\d+")


def _is_good(cell: str) -> bool:
    return is_quality(cell) and not word(cell).startswith(("bad", "uncertain"))


def _is_measurement(cell: str) -> bool:
    return is_value(cell) and not cell.isdecimal()


def _number_repeated_tags(layout: Layout) -> None:
    seen: Counter[str] = Counter()
    for place, column in enumerate(layout.values):
        seen[column.tag] += 1
        if seen[column.tag] > 1:
            layout.repeated_tags.append(column.tag)
            layout.values[place] = replace(column, tag=f"{column.tag} #{seen[column.tag]}")
