"""A sewer's response to rain as up to three triangular unit hydrographs: the RTK method."""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from monitor.analyzers.catchment.quarters import AN_HOUR, DAY, HOUR
from monitor.model.readings import Floats, Indices, Mask
from monitor.model.results import QUARTER_HOUR

LONGEST = 6 * DAY
"""A response that outlasts this is groundwater, which the pattern's level follows."""

_PEAKS = np.array([0.25, 0.5, 1, 2, 3.5, 6, 10, 16, 24]) * HOUR  # the first times to peak that are tried
_RATIOS = (1.0, 2.0, 4.0)
_RATIO_RANGE = (0.7, 8.0)
_REFINEMENTS = (1.4, 1.4, 1.2, 1.2, 1.1, 1.1, 1.05, 1.05, 1.02)  # factors by which T and K are then tried either way
_INDEPENDENT = 3 * AN_HOUR  # quarter hours over which dry-weather flow strays together, and so counts as one
_LEAST_DATA = 6 * AN_HOUR
_EXACT = 1e-6  # a misfit below this share of the flow's variance is rounding


class Unit(NamedTuple):
    area: float  # m² from which all the rain would have to come
    peak: float  # T, in seconds
    ratio: float  # K


def ordinates(peak: float, ratio: float) -> Floats:
    """The share of one quarter hour's steady rain that arrives in it and in each that follows."""
    base = peak * (1 + ratio)
    time = np.arange(-1, math.ceil(base / QUARTER_HOUR) + 2) * QUARTER_HOUR
    # The triangle is three ramps. Integrated twice and differenced twice, it is averaged over both quarter hours.
    rise, fall = 2 / (base * peak), 2 / (base * (base - peak))
    ramps = ((0.0, rise), (peak, -rise - fall), (base, fall))
    twice = np.sum([slope * np.maximum(time - at, 0.0) ** 3 / 6 for at, slope in ramps], axis=0)
    return np.asarray(np.maximum(np.diff(twice, 2) / QUARTER_HOUR, 0.0))


def hydrograph(units: list[Unit], rain: Floats) -> Floats:
    """Each quarter hour's mean flow from each one's depth of rain."""
    flow = np.zeros(len(rain))
    for unit in units:
        flow += unit.area * np.convolve(rain, ordinates(unit.peak, unit.ratio))[: len(rain)] / QUARTER_HOUR
    return flow


def fit_response(rain: Floats, excess: Floats, used: Mask) -> list[Unit]:
    """By least squares, fastest first. A triangle is added only if it explains more than chance would."""
    rows = np.flatnonzero(used)
    if len(rows) < _LEAST_DATA or not (total := float(excess[rows] @ excess[rows])):
        return []
    fitter = _Fitter(rain, excess[rows], rows)
    coarse = [shape for shape in product(_PEAKS.tolist(), _RATIOS) if shape[0] * (1 + shape[1]) <= LONGEST]
    samples = max(len(rows) / _INDEPENDENT, 4.0)
    best: list[Unit] = []
    least = samples * math.log(total)
    for count in (1, 2, 3):
        units, misfit = fitter.best([coarse] * count)
        for factor in _REFINEMENTS if units else ():
            units, misfit = fitter.best([_around(unit, factor) for unit in units])
        criterion = samples * math.log(max(misfit, _EXACT * total)) + 3 * count * math.log(samples)  # Schwarz's
        if units and criterion < least:
            best, least = sorted(units, key=lambda unit: unit.peak), criterion
    return best


def _around(unit: Unit, factor: float) -> list[tuple[float, float]]:
    steps = (1.0, factor, 1 / factor)
    shapes = [(unit.peak * one, unit.ratio * other) for one, other in product(steps, steps)]
    return [
        (peak, ratio)
        for peak, ratio in shapes
        if _RATIO_RANGE[0] <= ratio <= _RATIO_RANGE[1] and peak >= _PEAKS[0] and peak * (1 + ratio) <= LONGEST
    ]


class _Fitter:
    """The flow is linear in the areas, so every choice of shapes is solved at once from their products."""

    def __init__(self, rain: Floats, excess: Floats, rows: Indices) -> None:
        self.excess, self.rows = excess, rows
        self.size = 1 << (len(rain) + int(LONGEST / QUARTER_HOUR) + 2).bit_length()
        self.spectrum = np.fft.rfft(rain / QUARTER_HOUR, self.size)

    def best(self, choices: list[list[tuple[float, float]]]) -> tuple[list[Unit], float]:
        """One shape from each list, with no area below 0, and the sum of squares that is left."""
        shapes = list(dict.fromkeys(shape for own in choices for shape in own))
        columns = np.array([self._flow(shape) for shape in shapes])
        gram, moment = columns @ columns.T, columns @ self.excess
        grids = np.meshgrid(*([shapes.index(shape) for shape in own] for own in choices))
        picks = np.unique(np.sort(np.stack(grids, axis=-1).reshape(-1, len(choices))), axis=0)
        steady = (1e-9 * gram.max() + 1e-300) * np.eye(len(choices))  # two shapes may be all but the same
        areas = np.linalg.solve(gram[picks[:, :, None], picks[:, None, :]] + steady, moment[picks][:, :, None])[:, :, 0]
        explained = np.where((areas > 0).all(axis=1), (areas * moment[picks]).sum(axis=1), 0.0)
        at = int(explained.argmax())
        units = [Unit(area, *shapes[pick]) for area, pick in zip(areas[at].tolist(), picks[at].tolist(), strict=True)]
        return units if explained[at] > 0 else [], float(self.excess @ self.excess - explained[at])

    def _flow(self, shape: tuple[float, float]) -> Floats:
        return np.fft.irfft(self.spectrum * np.fft.rfft(ordinates(*shape), self.size), self.size)[self.rows]
