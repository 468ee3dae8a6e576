"""With no catalogue curve, a drive's changing speed traces one out: flow over speed against head or power."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.calibration import Prior
from monitor.analyzers.methods.base import Method
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats


class _LearnedCurve(Method):
    """A parabola about the first point seen."""

    KEPT = ("first",)

    def __init__(self, pumps: list[PumpModel]) -> None:
        super().__init__(pumps)
        self.first: Floats = np.full(len(pumps), NAN)

    def size(self) -> None:
        return None

    def _about_first(self, measured: Floats, slices: Slices) -> tuple[list[Floats], float]:
        valid = (slices.delivering == 1) & (measured > 0)
        if np.isnan(self.first).any():
            earliest = measured[valid.argmax(axis=0), np.arange(len(self.pumps))]
            self.first = np.where(np.isnan(self.first) & valid.any(axis=0), earliest, self.first)
        away = measured / self.first - 1
        return [slices.speed + 0 * away, slices.speed * away, slices.speed * away**2], 0.01


class LearnedHeadCurve(_LearnedCurve):
    name = "head_curve"
    prior = Prior((1.0, -1.7, -1.5), (0.5, 1.2, 3.0), (0.3, 0.3, 0.5))

    def raw(self, slices: Slices) -> tuple[list[Floats], float]:
        lift = np.stack([pump.lift(slices).static for pump in self.pumps], axis=1)
        return self._about_first(lift / slices.speed**2, slices)


class LearnedPowerCurve(_LearnedCurve):
    name = "power_curve"
    prior = Prior((1.0, 2.0, 0.0), (0.5, 2.0, 4.0), (0.3, 0.4, 0.5))

    def raw(self, slices: Slices) -> tuple[list[Floats], float]:
        return self._about_first(slices.power / slices.delivering / slices.speed**3, slices)
