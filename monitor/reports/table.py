"""A table of SI values that shows itself in the reader's units, on a page or as CSV."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from monitor.config.text import guard_formula
from monitor.model.display import UnitSystem, display_unit, number

Value = str | float | None  # None is unknown


class Column(NamedTuple):
    title: str
    unit: str = ""
    size: float = 1.0  # of the unit, in SI
    decimals: int | None = None  # on a page; None gives three significant digits
    text: bool = False


def text_column(title: str) -> Column:
    return Column(title, text=True)


def measure_column(title: str, quantity: str, units: UnitSystem) -> Column:
    return Column(title, *display_unit(quantity, units), 0 if quantity == "share" else None)


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]

    def shown(self) -> Iterator[list[tuple[str, Column]]]:
        """Each row's cells as a page has them."""
        for row in self.rows:
            yield [(_shown(value, column), column) for value, column in zip(row, self.columns, strict=True)]

    def csv(self) -> bytes:
        """With the mark that makes a spreadsheet read UTF-8. What is unknown is empty, and no text is a formula."""
        out = io.StringIO()
        writer = csv.writer(out)
        writer.writerow(guard_formula(f"{one.title} ({one.unit})" if one.unit else one.title) for one in self.columns)
        writer.writerows([_exported(*cell) for cell in zip(row, self.columns, strict=True)] for row in self.rows)
        return out.getvalue().encode("utf-8-sig")


def _shown(value: Value, column: Column) -> str:
    if isinstance(value, str):
        return value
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
