"""With no catalogue curve, a drive's changing speed traces one out: flow over speed against head or power."""

from __future__ import annotations

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, divide, median
from monitor.analyzers.flow.calibration import Prior
from monitor.analyzers.flow.methods.base import Method
from monitor.analyzers.measure import Measured
from monitor.analyzers.measure.motors import at_full_speed
from monitor.analyzers.plant.pump import PumpModel
from monitor.model.readings import Floats

_FURTHEST = 0.6  # from the usual point, as a share; beyond it the pump is starting or stopping


class _LearnedCurve(Method):
    """A parabola about the usual point."""

    def __init__(self, pumps: list[PumpModel]) -> None:
        super().__init__(pumps)
        self.anchors = len(pumps)

    def at_full_speed(self, measured: Measured) -> Floats:
        """The head or the power, moved to the curve's speed."""
        raise NotImplementedError

    def anchor(self, measured: Measured) -> Floats:
        seen = self.at_full_speed(measured)
        return np.array([median(own) for own in np.where((measured.delivering == 1) & (seen > 0), seen, NAN).T])

    def raw(self, measured: Measured, anchor: Floats) -> tuple[list[Floats], float]:
        speed, away = measured.motors.speed, self.at_full_speed(measured) / anchor - 1
        away = np.where(np.abs(away) < _FURTHEST, away, NAN)
        return [speed + 0 * away, speed * away, speed * away**2], 0.01


class LearnedHeadCurve(_LearnedCurve):
    name = "head_curve"
    prior = Prior((1.0, -1.7, -1.5), (0.5, 1.2, 3.0), (0.2, 0.3, 0.5))

    def at_full_speed(self, measured: Measured) -> Floats:
        lift = np.stack([pump.lift(measured).static for pump in self.pumps], axis=1)
        return np.asarray(hydraulics.affinity(0.0, lift, 1 / measured.motors.speed)[1])


class LearnedPowerCurve(_LearnedCurve):
    name = "power_curve"
    prior = Prior((1.0, 2.0, 0.0), (0.5, 2.0, 4.0), (0.2, 0.4, 0.5))

    def at_full_speed(self, measured: Measured) -> Floats:
        return at_full_speed(divide(measured.motors.power, measured.delivering), measured.motors.speed)
