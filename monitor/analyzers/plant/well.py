"""The wet well's shape and set points."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.arrays import given
from monitor.model.readings import Floats
from monitor.model.station import WetWell

DEFAULT_TOLERANCE = 0.03
"""Taken where a well's tolerance is not given: a tape measure, and no allowance for what stands in it."""

_HALF_BAND = 0.02  # m


class Well:
    def __init__(self, well: WetWell) -> None:
        self.sized = well.area is not None or well.volume_table is not None
        self.tolerance = DEFAULT_TOLERANCE if well.volume_tolerance is None else well.volume_tolerance
        self.start_level, self.stop_level = given(well.start_level), given(well.stop_level)
        self.mid_level = (self.start_level + self.stop_level) / 2
        self.inlet_level = math.inf if well.inlet_level is None else well.inlet_level
        self.high_level = given(well.high_level)
        self.overflow_level = given(well.overflow_level)
        table = well.volume_table
        levels, volumes = (table.level, table.volume) if table else ((0.0, 1.0), (0.0, well.area or 1.0))
        # Beyond the table, the end sections carry on.
        below = (volumes[1] - volumes[0]) / (levels[1] - levels[0])
        above = (volumes[-1] - volumes[-2]) / (levels[-1] - levels[-2])
        self._levels = np.array([levels[0] - 5000, *levels, levels[-1] + 5000])
        self._volumes = np.array([volumes[0] - 5000 * below, *volumes, volumes[-1] + 5000 * above])

    def volume(self, level: Floats | float) -> Floats:
        """What the well alone holds. In a well of unknown size, a number that only rises with the level."""
        return np.asarray(np.interp(level, self._levels, self._volumes))

    def area(self, level: Floats | float) -> Floats:
        """The mean plan area over a few centimetres about the level."""
        return np.maximum((self.volume(level + _HALF_BAND) - self.volume(level - _HALF_BAND)) / (2 * _HALF_BAND), 1e-3)
