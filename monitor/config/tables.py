"""A pump's `curve` and a well's `volume_table`, written in the station file or given as a file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from monitor.config.curve_gaps import filled_efficiency, filled_npshr
from monitor.config.fields import FilePath, Mistake, Section, read_as, suggest
from monitor.config.table_file import Column, Wanted, read_table
from monitor.config.units import USUAL, require_unit
from monitor.model.station import Curve, VolumeTable

_NOT_THE_PUMPS = "overall total wire motor drive system unit"


class _Table(Section):
    """Columns of equal length, the first of which rises."""

    wanted: ClassVar[Mapping[str, Wanted]]

    file: FilePath | None = None
    columns: dict[str, str] | None = None  # the file's header for a column; "" leaves the column out
    units: dict[str, str] | None = None

    def in_si(self, info: ValidationInfo) -> dict[str, Column]:
        for key, names in (("units", self.units), ("columns", self.columns)):
            for name in names or ():
                if name not in self.wanted:
                    raise Mistake(f"unknown key {name!r}. {suggest(name, self.wanted)}", key, name)
        columns = self._from_file(info) if self.file else self._written()
        self._check_shape(columns)
        converted = {role: self._converted(role, column) for role, column in columns.items()}
        return self._rising(converted)

    def mistake(self, role: str, column: Column, row: int, message: str) -> Mistake:
        if self.file:
            return Mistake(f"{self.file}, line {column.lines[row]}: {message}")
        return Mistake(f"at value {row + 1}, {message}", role)

    def _written(self) -> dict[str, Column]:
        if self.columns:
            raise Mistake("columns names the headers of a file. Add file, or remove this key", "columns")
        given = {role: values for role in self.wanted if (values := getattr(self, role)) is not None}
        return {role: Column([math.nan if one is None else one for one in values]) for role, values in given.items()}

    def _from_file(self, info: ValidationInfo) -> dict[str, Column]:
        for role in self.wanted.keys() & self.model_fields_set:
            raise Mistake("the numbers are given both here and by file. Keep one of the two", role)
        assert self.file
        headers = self.columns or {}
        read: dict[object, dict[str, Column]] = info.context["tables"] if info.context else {}
        key = (type(self), self.file, *headers.items())
        if key not in read:
            read[key] = read_table(self.file, self.wanted, headers)
        return read[key]

    def _check_shape(self, columns: dict[str, Column]) -> None:
        for role, wanted in self.wanted.items():
            if wanted.required and role not in columns:
                raise Mistake(f"the column {role} is missing. Add {role}: [...], or give the name of a CSV file")
        (first, rows), *others = ((role, len(column.values)) for role, column in columns.items())
        for role, count in others:
            if count != rows:
                raise Mistake(f"{role} has {count} values but {first} has {rows}. Give columns of equal length", role)
        if rows < 2:
            raise Mistake("a table needs at least two rows. Add more", first)

    def _converted(self, role: str, column: Column) -> Column:
        dimension = self.wanted[role].dimension
        spelling = (self.units or {}).get(role) or column.unit
        if spelling is None:
            where = f" in the header of {self.file}" if self.file else ""
            example = "'%'" if dimension == "share" else USUAL[dimension][0]
            raise Mistake(f"{role} has no unit{where}. Add one, as in units: {{{role}: {example}}}", role)
        try:
            gain = require_unit(spelling, dimension).gain
        except ValueError as error:
            raise Mistake(str(error), "units", role) from None
        return Column([value * gain for value in column.values], None, column.lines)

    def _rising(self, columns: dict[str, Column]) -> dict[str, Column]:
        role, first = next(iter(columns.items()))
        if all(a > b for a, b in pairwise(first.values)):
            return {name: Column(one.values[::-1], None, one.lines[::-1]) for name, one in columns.items()}
        for row, (a, b) in enumerate(pairwise(first.values), 1):
            if b <= a:
                raise self.mistake(role, first, row, f"the {role} does not rise. Sort the rows, and remove repeats")
        return columns


class _CurveTable(_Table):
    wanted: ClassVar = {
        "flow": Wanted("flow", "flow flowrate q capacity"),
        "head": Wanted("length", "head h tdh", "npsh npshr suction static flow q capacity"),
        "efficiency": Wanted("share", "efficiency eff eta η", _NOT_THE_PUMPS, required=False),
        "npshr": Wanted("length", "npshr npsh", "available npsha", required=False),
    }

    flow: list[float] | None = None
    head: list[float] | None = None
    efficiency: list[float | None] | None = None
    npshr: list[float | None] | None = None


class _VolumeTable(_Table):
    wanted: ClassVar = {
        "level": Wanted("length", "level depth height stage elevation", "volume"),
        "volume": Wanted("volume", "volume vol v storage"),
    }

    level: list[float] | None = None
    volume: list[float] | None = None


def _curve(table: _CurveTable, info: ValidationInfo) -> Curve:
    columns = table.in_si(info)
    for role, column in columns.items():
        for row, value in enumerate(column.values):
            if value < 0:
                raise table.mistake(role, column, row, f"the {role} is negative. Correct it")
            if role == "efficiency" and value > 1:
                raise table.mistake(role, column, row, "the efficiency is over 100 %. Check the number and its unit")
    for role, fill in (("efficiency", filled_efficiency), ("npshr", filled_npshr)):
        if role in columns:
            try:
                columns[role] = Column(fill(columns["flow"].values, columns[role].values))
            except ValueError as error:
                raise Mistake(f"under {role}, {error}. Add more, or leave the column out", role) from None
    head, efficiency = columns["head"], columns.get("efficiency")
    if head.values[-1] >= max(head.values[:-1]):
        raise table.mistake("head", head, len(head.values) - 1, "the head has not fallen with flow. Check the order")
    if efficiency and max(efficiency.values) <= 0.01:
        raise Mistake("the efficiency never passes 1 %. If 0.75 means 75 %, its unit is 'fraction'", "efficiency")
    return Curve(**{role: tuple(column.values) for role, column in columns.items()})


def _volume_table(table: _VolumeTable, info: ValidationInfo) -> VolumeTable:
    columns = table.in_si(info)
    volume = columns["volume"]
    for row, (a, b) in enumerate(pairwise(volume.values), 1):
        if b < a:
            raise table.mistake("volume", volume, row, "the volume falls as the level rises. Give the total stored")
    if volume.values[-1] == volume.values[0]:
        raise table.mistake("volume", volume, 0, "the volume never grows. Give the total stored at each level")
    return VolumeTable(tuple(columns["level"].values), tuple(volume.values))


def _by_name(given: Any) -> Any:
    return {"file": given} if isinstance(given, str) else given


CurveEntry = Annotated[Curve, read_as(_CurveTable), BeforeValidator(_by_name), AfterValidator(_curve)]
VolumeEntry = Annotated[VolumeTable, read_as(_VolumeTable), BeforeValidator(_by_name), AfterValidator(_volume_table)]
