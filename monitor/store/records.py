"""Readings inside the store: one packed array, whose bytes are also the format of the journal and of blocks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.readings import Series

RECORD = np.dtype([("series", "<u4"), ("time", "<i8"), ("value", "<f8"), ("quality", "u1")])
Records = NDArray[np.void]

FOREVER = 2**62  # milliseconds


def milliseconds(seconds: float) -> int:
    return round(max(-FOREVER, min(FOREVER, seconds * 1000)))


def from_blobs(blobs: Iterable[bytes]) -> Records:
    return np.frombuffer(b"".join(blobs), RECORD)


def join(parts: Iterable[Records]) -> Records:
    return from_blobs(part.tobytes() for part in parts)  # far quicker than concatenating a structured type


def from_series(series_id: int, series: Series) -> Records:
    records = np.empty(len(series.time), RECORD)
    records["series"] = series_id
    records["time"] = np.rint(series.time * 1000)
    records["value"] = series.value
    records["quality"] = series.quality
    return records


def to_series(records: Records) -> Series:
    return Series(records["time"] / 1000, records["value"].copy(), records["quality"].copy())


def first_of_each(series: NDArray[Any], time: NDArray[Any]) -> NDArray[np.intp]:
    """Positions of the first reading of each series and time, in order of series and then time."""
    order = np.lexsort((time, series))
    series, time = series[order], time[order]
    first = np.ones(len(order), bool)
    first[1:] = (series[1:] != series[:-1]) | (time[1:] != time[:-1])
    return order[first]


def grouped(records: Records, keys: NDArray[Any]) -> Iterator[tuple[int, Records]]:
    """The records of each key, in their given order."""
    if not len(records):
        return
    order = np.argsort(keys, kind="stable")
    records, keys = records.take(order), keys[order]
    starts = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist()]
    for key, start, end in zip(keys[starts].tolist(), starts, [*starts[1:], len(keys)], strict=True):
        yield key, records[start:end]


def span(records: Records) -> tuple[int, int, int]:
    """The earliest time, the latest time and the count, as every table of readings lists them."""
    return int(records["time"].min()), int(records["time"].max()), len(records)
