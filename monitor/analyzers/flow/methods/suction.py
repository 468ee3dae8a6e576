"""Flow from the drop in suction pressure, Δp/γ = (1 + K) V²/2g. Calibration finds the true K."""

from __future__ import annotations

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, given
from monitor.analyzers.flow.calibration import Prior
from monitor.analyzers.flow.methods.base import Method
from monitor.analyzers.measure import Measured
from monitor.analyzers.plant.pump import PumpModel
from monitor.model.readings import Floats

_LEAST_DROP = 0.05  # m


class _Suction(Method):
    prior = Prior((1.0,), (0.1,), (0.06,))
    absolute = gauged = True
    error: float  # in the drop, metres

    def __init__(self, pumps: list[PumpModel]) -> None:
        super().__init__(pumps)
        self.bores = np.array([given(pump.pump.suction.diameter) for pump in pumps])
        self.losses = np.array([pump.pump.suction.loss_coefficient or 0.0 for pump in pumps])

    def serves(self, pump: PumpModel) -> bool:
        return "suction_pressure" in pump.pump.signals and pump.suction_velocity > 0

    def _from_drop(self, drop: Floats) -> tuple[list[Floats], Floats]:
        drop = np.where(drop > _LEAST_DROP, drop, NAN)
        return [np.asarray(hydraulics.suction_flow(drop, self.bores, self.losses))], np.hypot(
            self.error / drop / 2, 0.003
        )


class SuctionDifferential(_Suction):
    """All through the run, against an idle pump's gauge or the level."""

    name = "suction_differential"
    error = 0.01

    def raw(self, measured: Measured, anchor: Floats) -> tuple[list[Floats], Floats]:
        return self._from_drop(measured.pressures.drop)


class SuctionStep(_Suction):
    """From the gauge's own step at the start. It cannot follow a drive that changes speed afterwards."""

    name = "suction_step"
    error = 0.04

    def raw(self, measured: Measured, anchor: Floats) -> tuple[list[Floats], Floats]:
        values, noise = self._from_drop(measured.pressures.step)
        return values, np.hypot(noise, [0.01 if pump.pump.drive == "direct" else 0.2 for pump in self.pumps])
