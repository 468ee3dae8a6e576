"""Columns of equal length, which can be cut and joined as one.

Many columns have one value throughout, such as a fixed pump's speed. Such a column is `uniform`, and takes no memory.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from monitor.model.readings import Floats, Indices, Mask

_UNKNOWN = np.full(1, np.nan)


def uniform(sample: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """The first value of `sample`, throughout and read only."""
    return np.ndarray(shape, sample.dtype, sample.flat[:1].tobytes(), 0, (0,) * len(shape))


def is_uniform(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.size > 0 and not any(column.strides)


def absent(*shape: int) -> Floats:
    """The column of an instrument that is not fitted."""
    return uniform(_UNKNOWN, shape)


def columns(each: list[Floats]) -> Floats:
    """One column for each pump, side by side."""
    if all(is_uniform(column) and _all_like(column, each[0]) for column in each):
        return uniform(each[0], (len(each[0]), len(each)))
    return np.stack(each, axis=1)


def _names(table: Any) -> tuple[str, ...]:
    names: tuple[str, ...] = table.__match_args__  # a dataclass's fields
    return names


class Table:
    """The base of a frozen dataclass whose fields are arrays or tables. The first field is an array or a table too."""

    __slots__ = ()

    def __len__(self) -> int:
        return len(getattr(self, _names(self)[0]))

    def __getitem__(self, rows: slice | Indices | Mask) -> Self:
        if isinstance(rows, slice):
            return self._each(lambda column: column[rows])
        picked = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.intp, copy=False)
        return self._each(lambda column: _rows(column, picked))

    def copy(self) -> Self:
        """A slice keeps the whole table in memory. Its copy does not, and has uniform columns wherever it can."""
        return self._each(_copied)

    def followed_by(self, later: Self) -> Self:
        if not len(self):
            return later
        return type(self)(*(_joined(getattr(self, name), getattr(later, name)) for name in _names(self)))

    def _each(self, change: Callable[[Any], Any]) -> Self:
        return type(self)(*(change(getattr(self, name)) for name in _names(self)))


def _all_like(column: NDArray[Any], sample: NDArray[Any]) -> bool:
    """Whether every value is the first of `sample`."""
    value, values = sample.item(0), column.flat[:1] if is_uniform(column) else column
    return not np.count_nonzero(values != value if value == value else values == values)


def _rows(column: Any, picked: Indices) -> Any:
    if isinstance(column, Table):
        return column[picked]
    if is_uniform(column):
        return uniform(column, (len(picked), *column.shape[1:]))
    return column.take(picked, axis=0)  # ten times as fast as indexing


def _copied(column: Any) -> Any:
    if isinstance(column, np.ndarray) and column.size and _all_like(column, column):
        return uniform(column, column.shape)
    return column.copy()


def _joined(first: Any, later: Any) -> Any:
    if isinstance(first, Table):
        return first.followed_by(later)
    if is_uniform(first) and _all_like(later, first):
        return uniform(first, (len(first) + len(later), *first.shape[1:]))
    return np.concatenate((first, later))
