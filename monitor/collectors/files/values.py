"""A column of values as numbers, each with its quality."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.collectors import vocabulary
from monitor.collectors.files.table import Cells, bytes_of, distinct, text_of
from monitor.config.text import find_decimal_mark, is_ambiguous_number, parse_number
from monitor.config.units import split_typed_unit
from monitor.model.errors import InputError
from monitor.model.readings import Floats, Indices, Mask, Quality

_SAMPLE = 100


class Value(NamedTuple):
    number: float
    quality: int = Quality.GOOD
    unit: str = ""  # where it is typed beside the number


class Values(NamedTuple):
    numbers: Floats
    quality: NDArray[np.uint8]
    empty: Mask
    units: Cells | None  # None unless some are typed beside the numbers


@lru_cache(maxsize=1 << 14)
def read_value(text: str, decimal_mark: str = ".") -> Value:
    number = parse_number(text, decimal_mark)
    if number is not None:
        return Value(number) if math.isfinite(number) else Value(math.nan, Quality.NO_VALUE)
    word = vocabulary.word(text)
    if word in vocabulary.STATES:
        return Value(vocabulary.STATES[word])
    digits, unit = split_typed_unit(text)
    if unit and (number := parse_number(digits, decimal_mark)) is not None:
        return Value(number, unit=unit)
    if word in vocabulary.NO_VALUE:
        return Value(math.nan, Quality.NO_VALUE)
    return Value(math.nan, Quality.BAD if word.startswith("bad") else Quality.UNREADABLE)


def is_value(text: str) -> bool:
    return read_value(text).quality == Quality.GOOD


def read_values(cells: Cells, decimal_mark: str) -> Values:
    """Plain numbers are converted all at once; whatever else there is, one different cell at a time."""
    values = Values(np.full(len(cells), np.nan), np.zeros(len(cells), np.uint8), cells == b"", None)
    odd = _read_plain(cells, decimal_mark, values)
    if not len(odd):
        return values
    different, places = distinct(cells[odd])
    texts = [text_of(cell) for cell in different]
    numbers, quality, units = zip(*(read_value(text, decimal_mark) for text in texts), strict=True)
    values.numbers[odd] = np.array(numbers)[places]
    values.quality[odd] = np.array(quality)[places]
    values.empty[odd] = np.array([not text for text in texts])[places]
    if not any(units):
        return values
    typed = np.array([unit.encode() for unit in units])
    column = np.zeros(len(cells), typed.dtype)
    column[odd] = typed[places]
    return values._replace(units=column)


def _read_plain(cells: Cells, decimal_mark: str, values: Values) -> Indices:
    """Fill in the plain numbers, and return the positions of the other cells."""
    allowed = b"\x000123456789+-eE" + decimal_mark.encode()
    text = cells.tobytes()
    plain = ~values.empty
    if text.translate(None, allowed):
        plain &= np.isin(np.arange(256), list(allowed))[bytes_of(cells)].all(axis=1)
    if decimal_mark == ",":
        cells = np.frombuffer(text.replace(b",", b"."), cells.dtype)
    try:
        values.numbers[plain] = _floats(cells[plain])
    except ValueError:  # such as "-" or "1.2.3"
        return np.flatnonzero(~values.empty)
    return np.flatnonzero(~np.isfinite(values.numbers) & ~values.empty)


def _floats(cells: Cells) -> Floats:
    """Instruments repeat a few hundred short values, and finding them as integers is quicker than converting all."""
    if cells.itemsize > 8:
        return cells.astype(float)
    different, places = np.unique(cells.astype("S8").view(np.uint64), return_inverse=True)
    return different.view("S8").astype(float)[places]


class DecimalMarks:
    """Each column's decimal mark: the user's, or that which the column proves, or the file, or its separator."""

    def __init__(self, given: str | None, of_file: Callable[[], str | None], separator: str | None, name: str):
        self.found: dict[int, str] = {}
        self._given = given
        self._of_file = of_file
        self._separator = separator
        self._name = name

    def of(self, column: int, cells: Cells, lines: Indices) -> str:
        if column not in self.found:
            if b"." not in (whole := cells.tobytes()) and b"," not in whole:
                return "."
            marked = np.flatnonzero(np.isin(bytes_of(cells), list(b".,")).any(axis=1))
            numbers = {text: row for row in _thinned(marked) if is_value(text := text_of(cells[row]))}
            if not numbers:
                return self._given or "."
            text, row = next(iter(numbers.items()))
            proven = self._given or proven_mark(list(numbers)) or self._of_file()
            self.found[column] = proven or self._customary(text, lines[row], cells)
        return self.found[column]

    def _customary(self, text: str, line: int, cells: Cells) -> str:
        """The mark of a file whose only marked numbers are like 1,234 or 1.234."""
        mark = "," if "," in text else "."
        hundreds = (np.strings.isdigit(cells) & (np.strings.str_len(cells) == 3)).any()  # as in 987, 1.012
        usual = not hundreds if self._separator == ";" else mark == "."
        if usual or not is_ambiguous_number(_bare(text)):
            return mark
        raise InputError(
            f"{self._name}, line {line}: {text!r} is ambiguous: no number in the file shows whether {mark!r} marks "
            "decimals or thousands. Give the decimal mark with --decimal comma or --decimal point."
        )


def proven_mark(texts: list[str]) -> str | None:
    return find_decimal_mark(map(_bare, texts))


def _bare(text: str) -> str:
    return split_typed_unit(text)[0]


def _thinned(rows: Indices) -> list[int]:
    return [int(row) for row in rows[:: len(rows) // _SAMPLE + 1]]
