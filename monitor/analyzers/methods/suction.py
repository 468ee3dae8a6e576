"""Flow from the drop in suction pressure, Δp/γ = (1 + K) V²/2g. Calibration finds the true K."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.calibration import Prior
from monitor.analyzers.methods.base import Method
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats

_LEAST_DROP = 0.05  # m


class _Suction(Method):
    prior = Prior((1.0,), (0.1,), (0.06,))
    gauged = True
    error: float  # in the drop, metres

    def __init__(self, pumps: list[PumpModel]) -> None:
        super().__init__(pumps)
        self.resistance = np.array([pump.suction_velocity + pump.suction_loss or NAN for pump in pumps])

    def serves(self, pump: PumpModel) -> bool:
        return "suction_pressure" in pump.pump.signals and pump.suction_velocity > 0

    def _from_drop(self, drop: Floats) -> tuple[list[Floats], Floats]:
        drop = np.where(drop > _LEAST_DROP, drop, NAN)
        return [np.sqrt(drop / self.resistance)], np.hypot(self.error / drop / 2, 0.003)


class SuctionDifferential(_Suction):
    """All through the run, against an idle pump's gauge or the level."""

    name = "suction_differential"
    error = 0.01

    def raw(self, slices: Slices) -> tuple[list[Floats], Floats]:
        return self._from_drop(slices.drop)


class SuctionStep(_Suction):
    """From the gauge's own step at the start. It cannot follow a drive that changes speed afterwards."""

    name = "suction_step"
    error = 0.04

    def raw(self, slices: Slices) -> tuple[list[Floats], Floats]:
        values, noise = self._from_drop(slices.step)
        return values, np.hypot(noise, [0.01 if pump.pump.drive == "direct" else 0.2 for pump in self.pumps])
