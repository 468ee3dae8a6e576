"""The station's flow from the friction in its force main: the header's head above its static value."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN, median
from monitor.analyzers.flow.calibration import Prior
from monitor.analyzers.flow.methods.base import Method
from monitor.analyzers.measure import Measured
from monitor.model.readings import Floats

_LEAST_FRICTION = 0.3  # m
_STATIC_ERROR = 0.05  # m


class SystemCurve(Method):
    """Q ∝ √friction; a second coefficient allows for an exponent a little under 2. No pump's wear affects it."""

    name = "system_curve"
    anchors = 1
    whole_station = gauged = True
    prior = Prior((1.0, 0.05), (0.5, 0.06), (0.0, 0.0))

    def anchor(self, measured: Measured) -> Floats:
        return np.array([median(_friction(measured))])

    def raw(self, measured: Measured, anchor: Floats) -> tuple[list[Floats], Floats]:
        friction = _friction(measured)[:, None]
        root = np.sqrt(friction / anchor)
        return [root, root * np.log(root)], np.hypot(_STATIC_ERROR / friction / 2, 0.005)


def _friction(measured: Measured) -> Floats:
    friction = measured.pressures.header - measured.pressures.static
    return np.where((friction > _LEAST_FRICTION) & (measured.slices.count > 0), friction, NAN)
