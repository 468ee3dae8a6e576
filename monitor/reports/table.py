"""A table of SI values that shows itself in the reader's units, on a page or as CSV."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from monitor.config.text import guard_formula
from monitor.model.display import UnitSystem, display_unit, number
from monitor.model.station import Station
from monitor.reports.figure_names import FIGURES, field_of

Value = str | float | None  # None is unknown


class Column(NamedTuple):
    title: str
    unit: str = ""
    size: float = 1.0  # of the unit, in SI
    decimals: int | None = None  # on a page; None gives three significant digits
    text: bool = False
    names: Mapping[str, str] | None = None  # by id: a page shows the name, and CSV has both
    exported: str | None = None  # the heading in CSV, where one that has been released differs from the title


def text_column(title: str) -> Column:
    return Column(title, text=True)


def station_column(stations: Iterable[Station]) -> Column:
    return Column("Station", text=True, names={station.id: station.name or station.id for station in stations})


def hours_column(title: str) -> Column:
    return Column(title, "h", 3600, 1)


def measure_column(title: str, quantity: str, units: UnitSystem) -> Column:
    return Column(title, *display_unit(quantity, units), 0 if quantity == "share" else None)


_ALIKE_EVERYWHERE = {
    "hours": hours_column(""),
    "percent": Column("", "%", 0.01, 1),
    "energy": Column("", "kWh"),
    "count": Column("", decimals=0),
}


def figure_column(figure: str, units: UnitSystem, exported: str | None = None) -> Column:
    quantity = FIGURES[figure].quantity
    column = _ALIKE_EVERYWHERE.get(quantity) or measure_column("", quantity, units)
    return column._replace(title=FIGURES[figure].title, exported=exported)


def figure_columns(figures: Iterable[str], units: UnitSystem) -> list[Column]:
    return [figure_column(figure, units) for figure in figures]


def figure_values(figures: Iterable[str], result: object) -> list[Value]:
    return [getattr(result, field_of(figure)) for figure in figures]


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]

    def without(self, *titles: str) -> Table:
        kept = [at for at, column in enumerate(self.columns) if column.title not in titles]
        return Table([self.columns[at] for at in kept], [[row[at] for at in kept] for row in self.rows])

    def without_blanks(self) -> Table:
        """For a page, on which a column with nothing in it only takes room."""
        filled = [any(row[at] not in ("", None) for row in self.rows) for at in range(len(self.columns))]
        return self.without(*(column.title for column, kept in zip(self.columns, filled, strict=True) if not kept))

    def shown(self) -> Iterator[list[tuple[str, Column]]]:
        """Each row's cells as a page has them."""
        for row in self.rows:
            yield [(_shown(value, column), column) for value, column in zip(row, self.columns, strict=True)]

    def csv(self) -> bytes:
        """With the mark that makes a spreadsheet read UTF-8. What is unknown is empty, and no text is a formula."""
        out = io.StringIO()
        writer = csv.writer(out)
        named = [(at, column) for at, column in enumerate(self.columns) if column.names is not None]
        titles = [(one.exported or one.title) + (f" ({one.unit})" if one.unit else "") for one in self.columns]
        writer.writerow(map(guard_formula, [*titles, *(f"{column.title} name" for _, column in named)]))
        for row in self.rows:
            cells = [_exported(*cell) for cell in zip(row, self.columns, strict=True)]
            writer.writerow([*cells, *(guard_formula(_shown(row[at], column)) for at, column in named)])
        return out.getvalue().encode("utf-8-sig")


def _shown(value: Value, column: Column) -> str:
    if isinstance(value, str):
        return (column.names or {}).get(value, value)
    if value is None or not math.isfinite(value):
        return "–"
    if isinstance(value, int) and column.size == 1:
        return f"{value:,}"
    return number(value / column.size) if column.decimals is None else f"{value / column.size:z,.{column.decimals}f}"


def _exported(value: Value, column: Column) -> str:
    if isinstance(value, str):
        return guard_formula(value)
    if value is None or not math.isfinite(value):
        return ""
    return f"{value / column.size:z.4f}".rstrip("0").rstrip(".")
