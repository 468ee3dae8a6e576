"""Flow from the shaft power, on the catalogue's power curve moved to the present speed."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, divide
from monitor.analyzers.flow.calibration import Prior
from monitor.analyzers.flow.methods.base import Method
from monitor.analyzers.measure import Measured
from monitor.analyzers.measure.motors import at_full_speed
from monitor.analyzers.plant.pump import Catalogue, PumpModel
from monitor.model.readings import Floats

_FLATTEST = 8.0  # where 1 % of power is worth more than this many per cent of flow, the curve says nothing


@lru_cache(maxsize=256)  # as the catalogues are shared
def _readable(curve: Catalogue) -> tuple[Floats, Floats, Floats] | None:
    """Power over density, rising, with the flow and P · dQ/dP, for powers that only one flow gives."""
    efficiency = curve.efficiency_at(curve.flow)
    working = efficiency > 0.3 * efficiency.max()
    if working.sum() < 3:
        return None
    flow = curve.flow[working]
    power = np.asarray(hydraulics.water_power(flow, curve.head[working], 1.0)) / efficiency[working]
    sign = 1.0 if power[-1] > power[0] else -1.0
    signed = sign * power
    alone = (signed >= np.maximum.accumulate(signed)) & (signed <= np.minimum.accumulate(signed[::-1])[::-1])
    if alone.sum() < 3:
        return None
    # The slope over a tenth of the range, since a catalogue's rounded points make the local one ragged
    reach = (flow[-1] - flow[0]) / 10
    low, high = np.maximum(flow - reach, flow[0]), np.minimum(flow + reach, flow[-1])
    give = divide(power * (high - low), np.interp(high, flow, power) - np.interp(low, flow, power))
    order = slice(None, None, int(sign))
    return power[alone][order], flow[alone][order], give[alone][order]


class PowerCurve(Method):
    """Calibration finds how far the pump's flow and power are from the catalogue's."""

    name = "power_curve"
    absolute = True
    prior = Prior((1.0, 0.0), (0.04, 0.05), (0.03, 0.05))

    def __init__(self, pumps: list[PumpModel]) -> None:
        super().__init__(pumps)
        metered = [p for p in pumps if p.pump.motor.efficiency and ("power" in p.pump.signals or p.power_estimated)]
        self.usable = [(pump, table) for pump in metered if pump.catalogue and (table := _readable(pump.catalogue))]

    def serves(self, pump: PumpModel) -> bool:
        return pump.speed_known and any(pump is usable for usable, _ in self.usable)

    def raw(self, measured: Measured, anchor: Floats) -> tuple[list[Floats], Floats]:
        flow, give = np.full(measured.delivering.shape, NAN), np.full(measured.delivering.shape, NAN)
        drawn = divide(measured.motors.power, measured.delivering)
        for pump, (powers, flows, gives) in self.usable:
            speed = measured.motors.speed[:, pump.index]
            power = at_full_speed(pump.shaft_power(drawn[:, pump.index]), speed)
            flow[:, pump.index] = speed * np.interp(power / measured.density, powers, flows, NAN, NAN)
            give[:, pump.index] = speed * np.interp(power / measured.density, powers, gives)
        flow[~(np.abs(give) < _FLATTEST * flow)] = NAN
        noise = np.array([0.015 if pump.power_estimated else 0.005 for pump in self.pumps])
        return [flow, give], noise * np.abs(give) / flow
