"""Each pump's rating as the well has measured it, carried to the present level, speed and company."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.arrays import NAN, otherwise
from monitor.analyzers.calibration import Prior
from monitor.analyzers.methods.base import Method
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats

USUAL_SPEED = 0.9

# Expected value, shared and own standard deviation, all as shares of the pump's flow
_SIZE = (1.0, 0.5, 0.3)
_PER_METRE = (0.03, 0.04, 0.01)
_SECOND_PUMP = (-0.2, 0.15, 0.02)
_FURTHER_PUMPS = (-0.25, 0.2, 0.03)
_PER_SPEED = (1.5, 1.5, 0.3)
_PER_SPEED_SQUARED = (-2.0, 5.0, 0.5)


class LevelCycle(Method):
    name = "level_cycle"
    KEPT = ("reference_level",)

    def __init__(self, pumps: list[PumpModel], mid_level: float) -> None:
        super().__init__(pumps)
        self.reference_level = mid_level
        self.variable = np.array([pump.variable for pump in pumps])
        # A drive whose speed is not reported may be anywhere in its range.
        self.noise = np.array([0.015 if pump.variable else 0.002 if pump.speed_known else 0.12 for pump in pumps])
        if not any(pump.pump.signals for pump in pumps):  # a run may be put down to the wrong pump
            self.noise = np.maximum(self.noise, 0.01)
        terms = [_SIZE, _PER_METRE, _SECOND_PUMP, _FURTHER_PUMPS][: 1 + min(len(pumps), 3)]
        self.prior = Prior(
            *zip(*terms, *([_PER_SPEED, _PER_SPEED_SQUARED] if self.variable.any() else []), strict=True)
        )

    def size(self) -> Floats | None:
        duties = np.array([pump.catalogue.duty_flow if pump.catalogue else NAN for pump in self.pumps])
        return duties if np.isfinite(duties).all() else None

    def raw(self, slices: Slices) -> tuple[list[Floats], Floats]:
        if math.isnan(self.reference_level) and np.isfinite(slices.assumed_level).any():
            self.reference_level = float(slices.assumed_level[np.isfinite(slices.assumed_level)][0])
        speed = np.where(self.variable, slices.speed, 1.0)
        count = slices.delivering.sum(axis=1, keepdims=True)
        rise = otherwise(slices.assumed_level - self.reference_level, 0.0)[:, None]
        values = [speed, speed * rise, speed * (count > 1), speed * np.log(np.maximum(count / 2, 1.0))]
        values = values[: 1 + min(len(self.pumps), 3)]
        if self.variable.any():
            excess = np.where(self.variable, np.maximum(speed, 0.6) - USUAL_SPEED, 0.0)
            values += [speed * excess, speed * excess**2]
        return values, self.noise * np.maximum(count, 1.0)
