"""Columns of equal length, which can be cut and joined as one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from monitor.model.readings import Floats, Indices, Mask


def absent(*shape: int) -> Floats:
    """The column of an instrument that is not fitted: unknown throughout, read only, and taking no memory."""
    return _absent(shape)


def columns(each: list[Floats]) -> Floats:
    """One column for each pump, side by side."""
    return absent(len(each[0]), len(each)) if all(map(is_absent, each)) else np.stack(each, axis=1)


def is_absent(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.base is _UNKNOWN


_UNKNOWN = np.full(1, np.nan)
_UNKNOWN.flags.writeable = False


def _absent(shape: tuple[int, ...]) -> Floats:
    return np.ndarray(shape, float, _UNKNOWN, 0, (0,) * len(shape))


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
        return self._each(lambda c: absent(len(picked), *c.shape[1:]) if is_absent(c) else _rows(c, picked))

    def copy(self) -> Self:
        """A slice keeps the whole table in memory; its copy does not."""
        return self._each(lambda column: column if is_absent(column) else column.copy())

    def followed_by(self, later: Self) -> Self:
        if not len(self):
            return later
        return type(self)(*(_joined(getattr(self, name), getattr(later, name)) for name in _names(self)))

    def _each(self, change: Callable[[Any], Any]) -> Self:
        return type(self)(*(change(getattr(self, name)) for name in _names(self)))


def _rows(column: Any, picked: Indices) -> Any:
    return column[picked] if isinstance(column, Table) else column.take(picked, axis=0)  # ten times as fast as indexing


def _joined(first: Any, later: Any) -> Any:
    if isinstance(first, Table):
        return first.followed_by(later)
    if is_absent(first) and is_absent(later):
        return absent(len(first) + len(later), *first.shape[1:])
    return np.concatenate((first, later))
