"""A flow meter. Its one coefficient is what the well makes of its reading, which shows its drift."""

from __future__ import annotations

from monitor.analyzers.calibration import Prior
from monitor.analyzers.evidence.meters import METER_NOISE
from monitor.analyzers.methods.base import Method
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats


class PumpMeter(Method):
    name = "meter"
    prior = Prior((1.0,), (0.03,), (0.01,))

    def serves(self, pump: PumpModel) -> bool:
        return self.whole_station or "flow" in pump.pump.signals

    def raw(self, slices: Slices) -> tuple[list[Floats], float]:
        return [slices.pump_meter], METER_NOISE


class StationMeter(PumpMeter):
    whole_station = True

    def raw(self, slices: Slices) -> tuple[list[Floats], float]:
        return [slices.meter[:, None]], METER_NOISE
