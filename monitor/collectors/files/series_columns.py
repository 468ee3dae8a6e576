"""Further columns that tell series apart, as a pump's name does beside a tag that every pump has.

A file may give all of one series before the next, so the whole of it is looked through. Only files that have a
column in question pay for that.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.collectors.files.layout import Layout
from monitor.collectors.files.table import Cells, Rows, bytes_of
from monitor.config import file_limits as limits

Digests = NDArray[np.uint64]

_MOST_MOMENTS = 400_000  # rows kept for comparing; of a longer file, the same moments of every series
_CLASHING_SHARE = 0.1  # of the rows; fewer that share a time are corrections, or events within one second
_WEIGHTS = np.random.default_rng(0).integers(0, 2**64, limits.CELL_BYTES, np.uint64)


def find_series_columns(chunks: Iterable[Rows], layout: Layout) -> tuple[list[int], list[int]]:
    """Those of `layout.further` that tell series apart, and the others that vary within a tag.

    A column does if it varies within a tag, and either its heading says so or rows of one time differ in it.
    """
    columns = list(layout.further)
    known = [index for index in (layout.station, layout.tag) if index is not None]
    kept, below = np.zeros((0, 2 + len(columns)), np.uint64), 2**64 - 1
    for rows in filter(len, chunks):
        series = _digest(rows, known)
        moment = _digest(rows, layout.values[0].time.columns)
        table = np.column_stack([moment, series, *(_digest(rows, [index]) for index in columns)])
        kept = np.concatenate([kept, table[moment <= below]])
        while len(kept) > _MOST_MOMENTS and below:
            below //= 2
            kept = kept[kept[:, 0] <= below]
    moment, series = kept[:, 0], kept[:, 1]
    cells = {index: kept[:, 2 + place] for place, index in enumerate(columns)}
    telling, varying = [], []
    for index in sorted(columns, key=lambda index: (not layout.further[index], _count(cells[index]))):
        parted = _mixed(series, cells[index])
        if _count(parted) == _count(series):
            continue
        settled = _count(_mixed(parted, moment)) - _count(_mixed(series, moment))
        recurs = 2 * _count(cells[index]) <= len(kept)  # a row's own number does not
        if layout.further[index] or (recurs and settled > _CLASHING_SHARE * len(kept)):
            telling.append(index)
            series = parted
        elif recurs:
            varying.append(index)
    return sorted(telling), varying


def _digest(rows: Rows, columns: Sequence[int]) -> Digests:
    digests = np.zeros(len(rows), np.uint64)
    for index in columns:
        digests = _mixed(digests, _of_cells(rows.column(index)))
    return digests


def _of_cells(cells: Cells) -> Digests:
    matrix = bytes_of(cells)
    digests: Digests = np.einsum("ij,j->i", matrix, _WEIGHTS[: matrix.shape[1]])
    return digests


def _mixed(one: Digests, other: Digests) -> Digests:
    mixed: Digests = (one ^ (one >> np.uint64(29))) * (_WEIGHTS[0] | np.uint64(1)) + other
    return mixed


def _count(digests: Digests) -> int:
    return len(np.unique(digests))
