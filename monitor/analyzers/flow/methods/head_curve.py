"""Flow from the head, on the catalogue curve moved to the present speed."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN, across, otherwise
from monitor.analyzers.flow.calibration import Prior
from monitor.analyzers.flow.methods.base import Method
from monitor.analyzers.measure import Measured
from monitor.analyzers.plant.pump import PumpModel
from monitor.model.readings import Floats

_HEAD_NOISE = 0.003  # of the head, in a minute's mean
_LEAST_FRICTION = 0.05  # of the duty head


class HeadCurve(Method):
    """Calibration finds how far the pump's flow and head are from the catalogue's.

    With no gauge, the head is the lift to the outlet plus friction. That starts from what would put the pumps at
    their duty point, and a third coefficient corrects it.
    """

    name = "head_curve"
    absolute = True

    def __init__(self, pumps: list[PumpModel], mid_level: float) -> None:
        super().__init__(pumps)
        self.usable = [(pump, pump.catalogue) for pump in pumps if pump.catalogue and pump.head_source]
        ungauged = [(pump, curve) for pump, curve in self.usable if pump.head_source == "outlet"]
        self.gauged = not ungauged
        self.friction = self.friction_step = 0.0
        self.prior = Prior((1.0, 0.0), (0.04, 0.04), (0.03, 0.04))
        if ungauged:
            pump, curve = max(ungauged, key=lambda pair: pair[1].duty_flow)
            usual_flow = curve.duty_flow * max(1, len(pumps) // 2)
            spare = curve.duty_head - (pump.outlet - np.nan_to_num(mid_level))
            self.friction = max(spare, _LEAST_FRICTION * curve.duty_head) / usual_flow**2
            self.friction_step = curve.duty_head / usual_flow**2
            self.prior = Prior((1.0, 0.0, 0.0), (0.04, 0.04, 0.12), (0.03, 0.04, 0.001))

    def serves(self, pump: PumpModel) -> bool:
        return pump.speed_known and any(pump is usable for usable, _ in self.usable)

    def raw(self, measured: Measured, anchor: Floats) -> tuple[list[Floats], Floats]:
        flow, give, head = (np.full(measured.delivering.shape, NAN) for _ in range(3))
        lifts = [pump.lift(measured) for pump, _ in self.usable]
        for pump, curve in self.usable:
            flow[:, pump.index] = curve.duty_flow * measured.motors.speed[:, pump.index]
        for _ in range(6):  # Newton's method, each pump as if the others moved with it
            total = across(otherwise(flow * measured.delivering, 0.0))
            for (pump, curve), lift in zip(self.usable, lifts, strict=True):
                own, speed = flow[:, pump.index], measured.motors.speed[:, pump.index]
                shared = lift.shared + (self.friction if pump.head_source == "outlet" else 0.0)
                made, steepness = curve.falling_head_at(own, speed)
                head[:, pump.index] = needed = lift.static + lift.own * own**2 + shared * total**2
                stiffness = steepness + 2 * np.maximum(lift.own, 0.0) * own + 2 * shared * total**2 / own
                give[:, pump.index] = 1 / stiffness
                move = np.clip((made - needed) / stiffness, -0.4 * curve.duty_flow, 0.4 * curve.duty_flow)
                flow[:, pump.index] = np.clip(own + move, 0.02 * curve.duty_flow, curve.top_flow * speed)
        values = [flow, give * head]
        if self.friction_step:
            ungauged = np.array([pump.head_source == "outlet" for pump in self.pumps])
            values.append(-give * ungauged * self.friction_step * total[:, None] ** 2)
        return values, np.hypot(_HEAD_NOISE * values[1] / flow, 0.002)
