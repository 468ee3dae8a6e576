"""Whether a last line that has no line end is whole.

Time alone cannot tell, as a writer that died leaves half a line for ever. The lines above can: they show how many
cells a line has, and how its last one is written.
"""

from __future__ import annotations

import re

from monitor.collectors.files.spellings import kind_of_time
from monitor.collectors.files.values import is_value
from monitor.config.text import find_separator, parse_number, split_line

_FEWEST_LIKE_LINES = 3  # fewer show no habit of the exporter's
_CODES = {"0", "1", "192"}  # a state's, and OPC's good quality; any other whole number may have lost digits
_DECIMALS = re.compile(r"[+-]?\d*[.,](\d+)")


def is_whole(lines: list[str]) -> bool:
    """Of the last of these."""
    separator = find_separator(lines)
    *above, last = ([cell.strip() for cell in split_line(line, separator)] for line in lines)
    if not above or len(last) != len(above[-1]) or lines[-1].count('"') % 2:
        return False
    if lines[-1].endswith('"'):
        return True
    cell, column = last[-1], [row[-1] for row in above if len(row) == len(last) and _names(row) == _names(last)]
    if len(column) < _FEWEST_LIKE_LINES:
        return False
    if _decimals(cell):
        return set(map(_decimals, filter(None, column))) == {_decimals(cell)}
    if parse_number(cell) is not None:
        return {cell, *column} <= _CODES and not (cell == "1" and "192" in column)
    return {other for other in column if other.startswith(cell)} == {cell}


def _names(row: list[str]) -> list[str]:
    """What says whose reading a row of a long table is. Each tag may be written in its own way."""
    return [cell for cell in row[:-1] if cell and not is_value(cell) and not kind_of_time(cell)]


def _decimals(cell: str) -> int:
    return len(found[1]) if (found := _DECIMALS.fullmatch(cell)) else 0
