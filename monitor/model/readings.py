"""Readings as collectors deliver them: in the signal's own unit, each with its quality."""

from __future__ import annotations

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


class Quality(IntEnum):
    """Why a reading cannot be used. The numbers are stored and the lower-case names exported: only add."""

    GOOD = 0
    BAD = 1  # the source itself flagged it
    NO_VALUE = 2  # a "no value" code, a NaN or a null
    OUT_OF_RANGE = 3  # outside the transmitter's live range (NAMUR NE 43)
    UNREADABLE = 4  # text where a number should be
    OFFLINE = 5  # the source is known to be gone, so its last value no longer holds
    UNTIMED = 6  # it waited in a broker's queue with no time of its own, so when it was measured is unknown


class Reading(NamedTuple):
    """One live reading. `value` is NaN where there is none."""

    station: str
    tag: str
    time: float
    value: float
    quality: int = Quality.GOOD


class Series(NamedTuple):
    """One tag's readings, in order of time. `value` is NaN where there is none."""

    time: Floats
    value: Floats
    quality: NDArray[np.uint8]


Batch = Mapping[str, Series]
"""One station's readings by tag."""
