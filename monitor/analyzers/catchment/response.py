"""A sewer's response to rain as up to three triangular unit hydrographs: the RTK method."""

from __future__ import annotations

import math
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from monitor.analyzers.catchment.quarters import AN_HOUR, DAY, HOUR
from monitor.model.readings import Floats, Indices, Mask
from monitor.model.results import QUARTER_HOUR

LONGEST = 6 * DAY
"""A response that outlasts this is groundwater, which the pattern's level follows."""

_PEAKS = [hours * HOUR for hours in (0.3, 0.5, 1, 2, 3.5, 6, 10, 16, 23)]  # the first times to peak that are tried
_RATIOS = (1.0, 2.0, 4.0)
_LEAST, _MOST = (1e-3, 0.25 * HOUR, 0.7), (1e10, DAY, LONGEST / DAY - 1)  # of a triangle's area, T and K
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
    samples = max(len(rows) / _INDEPENDENT, 4.0)
    best: list[Unit] = []
    least = samples * math.log(total)
    for count in (1, 2, 3):
        if not (first := fitter.first_guess(count)):
            break
        units, misfit = fitter.refine(first)
        criterion = samples * math.log(max(misfit, _EXACT * total)) + 3 * count * math.log(samples)  # Schwarz's
        if criterion >= least:
            break
        best, least = sorted(units, key=lambda unit: unit.peak), criterion
    return best


class _Fitter:
    def __init__(self, rain: Floats, excess: Floats, rows: Indices) -> None:
        self.excess, self.rows = excess, rows
        self.size = 1 << (len(rain) + int(LONGEST / QUARTER_HOUR) + 2).bit_length()
        self.spectrum = np.fft.rfft(rain / QUARTER_HOUR, self.size)
        self.shapes = list(product(_PEAKS, _RATIOS))
        columns = np.array([self._flow([Unit(1.0, *shape)]) for shape in self.shapes])
        self.gram, self.moment = columns @ columns.T, columns @ excess

    def first_guess(self, count: int) -> list[Unit]:
        """The flow is linear in the areas, so every choice of listed shapes is solved at once, with none below 0."""
        picks = np.array(list(combinations(range(len(self.shapes)), count)))
        steady = (1e-9 * self.gram.max() + 1e-300) * np.eye(count)  # two shapes may be all but the same
        moments = self.moment[picks]
        areas = np.linalg.solve(self.gram[picks[:, :, None], picks[:, None, :]] + steady, moments[:, :, None])[:, :, 0]
        explained = np.where((areas > 0).all(axis=1), (areas * moments).sum(axis=1), 0.0)
        at = int(explained.argmax())
        chosen = zip(areas[at].tolist(), picks[at].tolist(), strict=True)
        return [Unit(area, *self.shapes[pick]) for area, pick in chosen] if explained[at] > 0 else []

    def refine(self, units: list[Unit]) -> tuple[list[Unit], float]:
        """The nearest best fit, and the sum of squares that it leaves."""
        from scipy.optimize import least_squares  # slow to import, and only a station with a gauge needs it

        def units_of(logs: Floats) -> list[Unit]:
            return [Unit(*row) for row in np.exp(logs).reshape(-1, 3).tolist()]

        size = float(np.linalg.norm(self.excess))
        bounds = np.tile(np.log([_LEAST, _MOST]), len(units))
        found = least_squares(
            lambda logs: (self._flow(units_of(logs)) - self.excess) / size,
            np.clip(np.log(units).ravel(), *bounds),
            bounds=tuple(bounds),
            ftol=1e-3,
            max_nfev=30,
        )
        return units_of(found.x), 2 * float(found.cost) * size**2

    def _flow(self, units: list[Unit]) -> Floats:
        kernel = np.zeros(self.size)
        for unit in units:
            shares = ordinates(unit.peak, unit.ratio)
            kernel[: len(shares)] += unit.area * shares
        return np.fft.irfft(self.spectrum * np.fft.rfft(kernel), self.size)[self.rows]
