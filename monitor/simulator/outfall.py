"""What the pumps work against besides their own flow: the tide, and other stations on the same main."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from monitor.model.readings import Floats
from monitor.simulator.inflow import DAY, STEP, daily_pattern

_LUNAR, _SOLAR = 44_714.2, 43_200.0  # periods in seconds of the two main tides, M2 and S2
_SOLAR_SHARE = 0.3  # of the lunar tide's height; their beat gives springs and neaps
_SWING = 0.6  # of the neighbours' daily pattern
_WANDER = 0.15  # standard deviation of a neighbour's inflow from one step to the next, as a share


@dataclass(frozen=True, slots=True)
class Neighbour:
    flow: float
    load: float  # its mean inflow over that flow
    emptying: float  # seconds that it takes to empty its well, with no inflow


@dataclass(frozen=True, slots=True)
class Outfall:
    tide: float = 0.0  # amplitude of the lunar tide, in metres
    high_water: float = 0.0  # a moment of it
    neighbours: tuple[Neighbour, ...] = ()


def daily_outfalls(outfall: Outfall, start: float, rng: np.random.Generator) -> Iterator[Floats]:
    """For each day, a row a step: the tide's height over the outlet's stated level, and the neighbours' flow."""
    cycles = rng.random(len(outfall.neighbours))
    for day in count():
        time = start + day * DAY + np.arange(STEP / 2, DAY, STEP)
        angle = 2 * np.pi * (time - outfall.high_water)
        tide = outfall.tide * (np.cos(angle / _LUNAR) + _SOLAR_SHARE * np.cos(2 * np.pi * time / _SOLAR))
        joining = np.zeros_like(time)
        for index, neighbour in enumerate(outfall.neighbours):
            duty = neighbour.load * daily_pattern(time, _SWING)
            pace = duty * (1 - duty) * STEP / neighbour.emptying * rng.lognormal(0, _WANDER, time.size)
            phase = cycles[index] + np.cumsum(pace)
            joining += neighbour.flow * (phase % 1 < duty)
            cycles[index] = phase[-1]
        yield np.column_stack([tide, joining])
