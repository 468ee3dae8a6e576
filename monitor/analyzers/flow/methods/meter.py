"""A flow meter. Its one coefficient is what the well makes of its reading, which shows its drift."""

from __future__ import annotations

from monitor.analyzers.flow.calibration import Prior
from monitor.analyzers.flow.methods.base import Method
from monitor.analyzers.measure import Measured
from monitor.analyzers.plant.pump import PumpModel
from monitor.model.readings import Floats

METER_NOISE = 0.01
"""Of a magnetic meter as installed in a lift station, with its short straight run."""


class PumpMeter(Method):
    name = "meter"
    absolute = True
    prior = Prior((1.0,), (0.15,), (0.01,))  # wide, as the well's stated size may be what is wrong

    def serves(self, pump: PumpModel) -> bool:
        return self.whole_station or "flow" in pump.pump.signals

    def raw(self, measured: Measured, anchor: Floats) -> tuple[list[Floats], float]:
        return [measured.meters.pump], METER_NOISE


class StationMeter(PumpMeter):
    whole_station = True

    def raw(self, measured: Measured, anchor: Floats) -> tuple[list[Floats], float]:
        return [measured.meters.station[:, None]], METER_NOISE
