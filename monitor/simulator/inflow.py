"""What the sewer brings: a daily pattern, random wander, storms and an upstream station's slugs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import e

import numpy as np

from monitor.model.readings import Floats

DAY = 86400.0
STEP = 20.0  # seconds for which the inflow is constant
R_VALUE = 0.02  # the share of the rain that reaches the sewer
_FLOW_PER_AREA = 1.5e-8  # m³/s from each m² in dry weather: 0.15 L/s a hectare
_FLOW_PER_PERSON = 0.35 / DAY


@dataclass(frozen=True, slots=True)
class Storm:
    time: float
    peak: float  # added inflow
    rise: float  # seconds to the peak; it takes several times as long to pass

    @property
    def volume(self) -> float:
        return self.peak * self.rise * e**2 / 4


@dataclass(frozen=True, slots=True)
class Catchment:
    mean: float
    swing: float  # of the daily pattern, as a share of the mean
    wander: float  # standard deviation, as a share
    most: float  # what the sewer can carry
    storms: tuple[Storm, ...] = ()
    upstream_share: float = 0.0  # of the inflow that another station pumps here
    upstream_flow: float = 0.0
    upstream_volume: float = 0.0  # between that station's stop and start levels

    @property
    def area(self) -> float:
        return round(self.mean / _FLOW_PER_AREA, -3)

    @property
    def population(self) -> float:
        return float(round(self.mean / _FLOW_PER_PERSON))


def daily_inflows(catchment: Catchment, start: float, rng: np.random.Generator) -> Iterator[Floats]:
    """Each day's inflow, one value a step."""
    periods = np.geomspace(300, 3 * DAY, 24) * rng.uniform(0.85, 1.15, 24)
    heights = np.minimum(periods / 7200, 1) ** 0.6
    heights *= catchment.wander * np.sqrt(2 / np.sum(heights**2))
    phases = rng.uniform(0, 2 * np.pi, (24, 1))
    cycles = 0.0
    for day in count():
        time = start + day * DAY + np.arange(STEP / 2, DAY, STEP)
        wander = heights @ np.sin(2 * np.pi * (time - start) / periods[:, None] + phases)
        flutter = rng.normal(0, catchment.wander / 5, time.size)
        inflow = catchment.mean * daily_pattern(time, catchment.swing) * np.exp(wander + flutter)
        inflow += _runoff(catchment.storms, time)
        if catchment.upstream_share:
            inflow, cycles = _in_slugs(catchment, inflow, cycles)
        yield inflow / (1 + (inflow / catchment.most) ** 8) ** (1 / 8)


def daily_pattern(time: Floats, swing: float) -> Floats:
    """Least at about 03:00, with peaks in the morning and the evening."""
    angle = 2 * np.pi * (time % DAY / DAY - 3 / 24)
    return 1 - swing * (0.62 * np.cos(angle) + 0.38 * np.cos(2 * angle + 0.3))


def rainfall(catchment: Catchment, time: Floats) -> Floats:
    """The depth that has fallen so far. Drained through one linear reservoir, each storm's rain is its runoff."""
    total = np.zeros_like(time)
    for storm in catchment.storms:
        age = 2 * np.maximum(time - storm.time, 0) / storm.rise
        total += storm.volume / (R_VALUE * catchment.area) * (1 - (1 + age) * np.exp(-age))
    return total


def _runoff(storms: tuple[Storm, ...], time: Floats) -> Floats:
    total = np.zeros_like(time)
    for storm in storms:
        if time[0] - 15 * storm.rise < storm.time < time[-1]:
            age = np.maximum(time - storm.time, 0) / storm.rise
            total += storm.peak * (age * np.exp(1 - age)) ** 2
    return total


def _in_slugs(catchment: Catchment, inflow: Floats, cycles: float) -> tuple[Floats, float]:
    """The inflow once part of it has passed through another wet well, and how many cycles that well has made."""
    duty = np.minimum(catchment.upstream_share * inflow / catchment.upstream_flow, 1)
    phase = cycles + np.cumsum(duty * (1 - duty)) * catchment.upstream_flow * STEP / catchment.upstream_volume
    pumping = np.pad((phase % 1 < duty).astype(float), 1, mode="edge")
    arriving = np.convolve(pumping, [0.25, 0.5, 0.25], mode="valid")  # the sewer rounds off each slug
    return inflow + catchment.upstream_flow * (arriving - duty), float(phase[-1])
