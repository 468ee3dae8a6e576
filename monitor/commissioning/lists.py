"""Reads a spreadsheet with a row for each station, pump or tag."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from monitor.collectors import vocabulary
from monitor.collectors.files import FileOptions
from monitor.collectors.files.heading import names_time
from monitor.collectors.files.opening import open_tables
from monitor.collectors.files.spellings import kind_of_time
from monitor.collectors.files.table import Table
from monitor.commissioning.draft import Draft, Fact, Facts, Seen, words_of
from monitor.commissioning.guess import PUMP_NUMBER, guess_role, pump_in
from monitor.commissioning.headings import Known, column_of, fact_of, split_heading
from monitor.config.text import find_decimal_mark, is_ambiguous_number, parse_number, unguard_formula
from monitor.config.units import find_unit, require_unit, split_typed_unit
from monitor.model.display import UnitSystem
from monitor.model.errors import InputError
from monitor.model.roles import ROLES

_MOST_ROWS = 100_000
_MOST_PUMPS = 20
_HEADING_WITHIN = 30  # rows
_BLANK = re.compile(r"[-–—?]*|#?n/?a|none|null|tbd|unknown", re.IGNORECASE)
_LIKE_A_TAG = re.compile(r"(?=.*[^\W\d_]).*[\d_./\\].*")
_FEET_AND_INCHES = re.compile(r"(\d{1,5}) ?(?:['’′]|ft)(?:[- ]*(\d\d?(?:\.\d+)?) ?(?:[\"”″]|in))?")
_OF_DRIVES = ("vfd", "vsd", "variable", "inverter", "yes", "y", "x", "true")


_Cells = tuple[int, list[str]]  # a row's line, and its cells


class Row(NamedTuple):
    where: str  # the file and the line
    named: dict[str, str]  # by what `column_of` calls their columns
    others: dict[str, str]  # by heading


class Listing(NamedTuple):
    """One sheet."""

    name: str
    folder: Path
    rows: list[Row]
    units: dict[str, str]  # by heading, from a row beneath it
    decimal_mark: str | None

    def written_units(self) -> Iterator[str]:
        for row in self.rows:
            yield row.named.get("unit", "")
            for heading, cell in row.others.items():
                yield split_typed_unit(cell)[1] or self.units.get(heading) or split_heading(heading)[1]


def read_lists(path: Path, options: FileOptions, warn: Callable[[str], None]) -> tuple[list[Listing], bool]:
    """The file's sheets that are lists, and whether it is also to be read as history."""
    listings, has_history = [], False
    for table in open_tables(path, options) if path.is_file() else ():  # a pipe can be read only once
        rest = _rows(table)
        top = list(islice(rest, _HEADING_WITHIN))
        if _is_history([cells for _, cells in top]):
            has_history = True
        elif listing := _listing(table.name, top, rest, path.parent, options):
            listings.append(listing)
            names = (row.named.get(key, "") for row in listing.rows for key in ("station", "name", "tag"))
            if table.code_page_assumed and (name := next((name for name in names if not name.isascii()), None)):
                warn(f"{table.name}: this was read as Windows-1252. If {name!r} looks wrong, give --encoding.")
    return listings, has_history or not listings


def _rows(table: Table) -> Iterator[_Cells]:
    for rows in table.chunks():
        for row in range(len(rows)):
            if any(cells := rows.texts(row)):
                yield int(rows.lines[row]), [unguard_formula(cell) for cell in cells]


def _listing(
    name: str, top: list[_Cells], rest: Iterator[_Cells], folder: Path, options: FileOptions
) -> Listing | None:
    scores = [_heading_score(cells) for _, cells in top]
    if not any(scores):
        return None
    (_, headings), *body = top[scores.index(max(scores)) :]
    body += islice(rest, _MOST_ROWS)
    if next(rest, None):
        raise InputError(f"{name}: more than {_MOST_ROWS:,} rows, which is the limit for a list. Split it.")
    columns = _columns(headings)
    units = {}
    if body and all(find_unit(cell) for cell in body[0][1][1:] if cell) and any(body[0][1][1:]):
        units = {heading: cell.strip("[]()") for heading, cell in zip(headings, body.pop(0)[1], strict=False) if cell}
    rows = []
    for line, cells in body:
        where = f"{name}, line {line}"
        if any(cells[len(headings) :]):
            raise InputError(
                f"{where}: this row has more cells than the heading. Put quotes around a cell with a comma."
            )
        filled = [(place, cell) for place, cell in enumerate(cells) if not _BLANK.fullmatch(cell)]
        named = {columns[place]: cell for place, cell in filled if place in columns}
        others = {headings[place]: cell for place, cell in filled if place not in columns and headings[place]}
        is_footnote = len(filled) == 1 and len(headings) > 2 and len(filled[0][1].split()) > 3
        is_sum = vocabulary.word(cells[0]) in ("total", "totals", "sum") or not vocabulary.word("".join(cells))
        if cells != headings and not (is_footnote or is_sum):
            rows.append(Row(where, named, others))
    _drop_empty_decimals(rows)
    mark = find_decimal_mark(split_typed_unit(cell)[0] for _, cells in body for cell in cells)
    return Listing(name, folder, rows, units, options.decimal_mark or mark)


def _drop_empty_decimals(rows: list[Row]) -> None:
    """40001.0 is that register's bit 0, unless a spreadsheet has written the whole column so."""
    for key in ("register", "address"):
        filled = [row.named for row in rows if key in row.named]
        if all(re.fullmatch(r"\d+\.0+", named[key]) for named in filled):
            for named in filled:
                named[key] = named[key].partition(".")[0]


def _heading_score(cells: list[str]) -> int:
    columns = set(_columns(cells).values())
    return len(columns) + sum(map(bool, map(fact_of, cells))) if columns & {"station", "name", "tag"} else 0


def _columns(headings: list[str]) -> dict[int, str]:
    """The first of each kind. "Name" and "ID" are those of whatever the rows are."""
    places: dict[str, int] = {}
    for place, heading in enumerate(headings):
        if column := column_of(heading):
            places.setdefault(column, place)
    if "tag" not in places and places.keys() & {"unit", "role", "register"}:
        bare = "name" in places and vocabulary.word(headings[places["name"]]) == "name"
        if stand_in := "name" if bare else "role" if "role" in places else None:
            places["tag"] = places.pop(stand_in)
    if "id" in places and "tag" not in places:
        if "station" in places and "name" not in places and vocabulary.word(headings[places["id"]]) != "no":
            places["name"] = places.pop("station")
        places.setdefault("station", places["id"])
    return {place: column for column, place in places.items() if column != "id"}


def _is_history(rows: list[list[str]]) -> bool:
    """A list may have a column of dates, but not of times of day, nor one that is headed as readings' times are."""
    timed = sum(any(kind_of_time(cell) == "moment" for cell in row[:3]) for row in rows)
    headings = (row for row in rows if sum(map(bool, row)) > 2 or _heading_score(row))
    return 2 * timed >= len(rows) - 1 > 0 or any(names_time(cell) for row in headings for cell in row if len(cell) > 1)


class FactReader:
    """Takes the cells of a list that are neither names nor a signal's keys, and says what it could not use."""

    def __init__(self, listing: Listing, units: UnitSystem, output_folder: Path, warn: Callable[[str], None]) -> None:
        self._listing, self._units, self._output_folder, self._warn = listing, units, output_folder, warn
        self._unused: dict[str, None] = {}
        self._assumed: dict[str, str] = {}
        cells: dict[str, list[str]] = {}
        for row in listing.rows:
            for heading, cell in row.others.items():
                cells.setdefault(heading, []).append(cell)
        self._of_tags = {heading for heading, own in cells.items() if self._holds_tags(heading, own)}
        self._facts = {heading: self._fact_of(heading, own) for heading, own in cells.items()}

    def read(self, row: Row, draft: Draft) -> None:
        pump = pump_id(row.named["pump"]) if "pump" in row.named else None
        if pump:
            draft.pumps.setdefault(pump, {})
        for heading, cell in row.others.items():
            if heading in self._of_tags:
                draft.tags.setdefault(cell, self._tag(heading, cell, row, pump))
            elif found := self._facts[heading]:
                self._take(row, heading, *found, draft, pump_in(heading) or pump)
            elif not heading.lower().endswith(("unit", "units")):
                self._unused[heading] = None

    def conclude(self) -> None:
        name = self._listing.name
        if self._unused:
            self._warn(f"{name}: these columns were not used: {', '.join(map(repr, self._unused))}.")
        if self._assumed:
            assumed = ", ".join(f"{heading!r} in {unit}" for heading, unit in self._assumed.items())
            self._warn(f"{name}: these units were guessed: {assumed}. Put each in its heading, as in 'Width (m)'.")

    def number(self, cell: str) -> float:
        """Raises ValueError with the cause."""
        mark = self._listing.decimal_mark
        if (number := parse_number(cell, mark or ".")) is None or not abs(number) < 1e15:
            raise ValueError("is not a number")
        if mark is None and "," in cell and is_ambiguous_number(cell):
            raise ValueError("can be read two ways; give --decimal point or --decimal comma")
        return number

    def _holds_tags(self, heading: str, cells: list[str]) -> bool:
        name, unit = split_heading(heading)
        says_so = {"tag", "tagname", "point"} & set(words_of(name))
        named = all(parse_number(split_typed_unit(cell)[0]) is None for cell in cells)
        if not (named and (says_so or (all(map(_LIKE_A_TAG.fullmatch, cells)) and not fact_of(heading)))):
            return False
        return guess_role(Seen(name, unit or None, has_history=False), self._units) is not None

    def _fact_of(self, heading: str, cells: list[str]) -> tuple[Known, str] | None:
        found = fact_of(PUMP_NUMBER.sub("pump", heading))
        if not found or (pump_in(heading) and not found[0].key.startswith("pump.")):
            return None  # "Pump 2 on" is not where the duty pump starts
        numeric = found[0].dimension not in ("text", "file")
        return None if numeric and not any(re.match(r"[-−.]?\d", cell) for cell in cells) else found

    def _tag(self, heading: str, tag: str, row: Row, pump: str | None) -> Seen:
        name, unit = split_heading(heading)
        stem = [word for word in words_of(name) if word != "tag"]
        beside = (cell for other, cell in row.others.items() if words_of(other) in ([*stem, "unit"], [*stem, "units"]))
        unit = unit or self._listing.units.get(heading) or next(beside, "")
        seen = Seen(tag, unit or None, has_history=False, label="", description=name, pump=pump)
        guess = guess_role(seen._replace(label=name, description=""), self._units)
        return seen._replace(role=guess.role) if guess else seen

    def _take(self, row: Row, heading: str, known: Known, unit: str, draft: Draft, pump: str | None) -> None:
        cell = row.others[heading]
        try:
            fact = self._fact(heading, cell, known, unit or self._listing.units.get(heading, ""))
        except ValueError as error:
            self._warn(f"{row.where}: under {heading!r}, {cell[:40]!r} {error}. It is left as a comment.")
            fact = Fact(cell, "CHECK: this could not be read", commented_out=True)
        if known.key == "pumps":
            for number in range(0 if fact.commented_out else int(str(fact.value))):
                draft.pumps.setdefault(f"P{number + 1}", {})
            return
        facts: Facts = draft.facts
        if known.key.startswith("pump."):
            facts = draft.pumps.setdefault(pump, {}) if pump else draft.every_pump
        if (first := facts.setdefault(known.key.removeprefix("pump."), fact)).value != fact.value:
            self._warn(f"{row.where}: {draft.id} already has {known.key} {first.value}, so {cell[:40]!r} was not used.")

    def _fact(self, heading: str, cell: str, known: Known, unit: str) -> Fact:
        if known.dimension == "file":
            path = self._listing.folder / cell
            if not os.path.isfile(path):  # noqa: PTH113 - Path's raises for a name that is too long
                raise ValueError("is not a file beside the list")
            return Fact(Path(os.path.relpath(path, self._output_folder)).as_posix())
        if known.dimension == "text":
            return Fact("vfd" if set(words_of(cell)).intersection(_OF_DRIVES) else "direct")
        if feet := _FEET_AND_INCHES.fullmatch(cell):
            cell = f"{int(feet[1]) + float(feet[2] or 0) / 12:.6g} ft"
        digits, typed = split_typed_unit(cell)
        number = float(digits) if feet else self.number(digits)
        if known.dimension == "count":
            if not (number.is_integer() and 0 <= number <= _MOST_PUMPS):
                raise ValueError(f"is not a number of pumps up to {_MOST_PUMPS}")
            return Fact(f"{number:.0f}")
        if not known.assumed:
            return Fact(number)
        unit, remark = typed or unit, ""
        if not unit:
            unit = known.assumed[self._units == "si"]
            if len(set(known.assumed)) > 1:
                self._assumed[heading], remark = unit, "GUESS: the list has no unit. CHECK IT"
        try:
            require_unit(unit, known.dimension)
        except ValueError:
            raise ValueError(f"is in {unit!r}, which is not a unit of {known.dimension}") from None
        return Fact(f"{number:.10g} {unit}", remark)


def pump_id(cell: str) -> str:
    return f"P{int(cell)}" if cell.isdecimal() else pump_in(cell) or cell


def stated_role(cell: str) -> str | None:
    return role if (role := "_".join(words_of(cell))) in ROLES else None
