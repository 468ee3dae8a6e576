"""A file's cells, a chunk of rows at a time, as arrays of UTF-8 bytes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from monitor.config import file_limits as limits
from monitor.config.text import clean
from monitor.model.readings import Indices, Mask

Cells = NDArray[np.bytes_]

_UNIT_SEPARATOR = "\x1f"


class Rows:
    """Rows of cells. A column is cut out of the text only when asked for."""

    def __init__(self, text: NDArray[np.uint8], bounds: Indices, first: Indices, widths: Indices, lines: Indices):
        self._text = text
        self._bounds = bounds  # where each cell starts, and then where the text ends
        self._first = first  # each row's first cell
        self.widths = widths
        self.lines = lines

    @classmethod
    def split(cls, text: str, separator: str, first_line: int) -> Rows:
        """From whole lines that hold no quotes. Lines with nothing but separators are left out."""
        data = np.frombuffer(text.encode(errors="replace") + bytes(limits.CELL_BYTES), np.uint8)
        ends = np.flatnonzero((data == ord(separator)) | (data == ord("\n")))
        bounds = np.concatenate(([0], ends + 1))
        last = np.flatnonzero(data[ends] == ord("\n"))
        widths = np.diff(last, prepend=-1)
        first = last - widths + 1
        rows = cls(data, bounds, first, widths, first_line + np.arange(len(last)))
        return rows[bounds[last + 1] - bounds[first] > widths]

    @classmethod
    def of(cls, records: Sequence[Sequence[str]], lines: Sequence[int]) -> Rows:
        """From rows that are already split."""
        text = "".join(_join(record) + "\n" for record in records)
        rows = cls.split(text, _UNIT_SEPARATOR, 0)
        rows.lines = np.array(lines, np.intp)[rows.lines]
        return rows

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, which: Mask | Indices | slice) -> Rows:
        return Rows(self._text, self._bounds, self._first[which], self.widths[which], self.lines[which])

    def column(self, index: int) -> Cells:
        """One column, trimmed. A row that is too short gives an empty cell."""
        reaches = index < self.widths
        cell = np.where(reaches, self._first + index, 0)
        starts = self._bounds[cell]
        lengths = np.where(reaches, self._bounds[cell + 1] - starts - 1, 0)
        width = int(np.clip(lengths.max(initial=1), 1, limits.CELL_BYTES))
        matrix = sliding_window_view(self._text, width)[starts]
        if lengths.min(initial=width) < width:
            matrix *= np.arange(width) < lengths[:, None]
        cells = matrix.view(f"S{width}").ravel()
        return np.strings.strip(cells) if (matrix == ord(" ")).any() else cells

    def filled_beyond(self, width: int) -> Mask:
        """Which rows have something in a cell past the first `width`."""
        filled = np.zeros(len(self), bool)
        start, end = self._bounds[self._first + np.minimum(width, self.widths)], self._bounds[self._first + self.widths]
        for row in np.flatnonzero(end - start > np.maximum(self.widths - width, 0)):
            filled[row] = any(self.texts(row)[width:])
        return filled

    def texts(self, row: int | np.intp) -> list[str]:
        """One row's cells as a person reads them."""
        bounds = self._bounds[self._first[row] :][: self.widths[row] + 1].tolist()
        return [
            text_of(self._text[start : min(end - 1, start + limits.CELL_BYTES)].tobytes())
            for start, end in pairwise(bounds)
        ]


class Table(Protocol):
    """A text file, or one sheet of a workbook."""

    name: str  # for messages
    separator: str | None  # None in a workbook
    code_page_assumed: bool
    share_read: float

    def chunks(self) -> Iterator[Rows]:
        """The rows from the beginning. Several passes may be under way at once."""

    def describe(self) -> str:
        """The table's form, in a few words."""


def text_of(cell: bytes) -> str:
    return clean(cell.decode(errors="replace"))


def bytes_of(cells: Cells) -> NDArray[np.uint8]:
    """The cells as a matrix with one row each, padded with zeros."""
    return np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)


def distinct(cells: Cells) -> tuple[list[bytes], Indices]:
    """The different cells in order of appearance, and for each cell its place among them."""
    if len(cells) and (cells == cells[0]).all():
        return [bytes(cells[0])], np.zeros(len(cells), np.intp)
    listed = cells.tolist()
    places = {cell: place for place, cell in enumerate(dict.fromkeys(listed))}
    return list(places), np.fromiter(map(places.__getitem__, listed), np.intp, len(listed))


def groups(places: Indices) -> list[Indices]:
    """The positions that hold each different value, in rising order of the values."""
    if not len(places):
        return []
    order = np.argsort(places, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(places[order])) + 1)


def _join(record: Sequence[str]) -> str:
    line = _UNIT_SEPARATOR.join(record)
    if line.count(_UNIT_SEPARATOR) >= len(record):
        line = _UNIT_SEPARATOR.join(cell.replace(_UNIT_SEPARATOR, " ") for cell in record)
    return line.replace("\n", " ")
