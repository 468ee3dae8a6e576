"""The station's flow from the friction in its force main: the header's head above its static value."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.calibration import Prior
from monitor.analyzers.methods.base import Method
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats

_LEAST_FRICTION = 0.3  # m
_STATIC_ERROR = 0.05  # m


class SystemCurve(Method):
    """Q ∝ √friction; a second coefficient allows for an exponent a little under 2. No pump's wear affects it."""

    name = "system_curve"
    whole_station = gauged = True
    prior = Prior((1.0, 0.05), (0.5, 0.06), (0.0, 0.0))
    KEPT = ("first",)

    def __init__(self, pumps: list[PumpModel]) -> None:
        super().__init__(pumps)
        self.first = NAN

    def size(self) -> None:
        return None

    def raw(self, slices: Slices) -> tuple[list[Floats], Floats]:
        friction = slices.header - slices.static
        friction = np.where((friction > _LEAST_FRICTION) & (slices.count > 0), friction, NAN)[:, None]
        if math.isnan(self.first) and np.isfinite(friction).any():
            self.first = float(friction[np.isfinite(friction)][0])
        root = np.sqrt(friction / self.first)
        return [root, root * np.log(root)], np.hypot(_STATIC_ERROR / friction / 2, 0.005)
