"""Flow from the shaft power, on the catalogue's power curve moved to the present speed."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.calibration import Prior
from monitor.analyzers.methods.base import Method
from monitor.analyzers.pump import Catalogue, PumpModel
from monitor.analyzers.slices import Slices
from monitor.hydraulics import GRAVITY
from monitor.model.readings import Floats

_FLATTEST = 8.0  # where 1 % of power is worth more than this many per cent of flow, the curve says nothing


def _readable(curve: Catalogue) -> tuple[Floats, Floats, Floats] | None:
    """Power over density, rising, with the flow and P · dQ/dP, for powers that only one flow gives."""
    efficiency = curve.efficiency_at(curve.flow)
    working = efficiency > 0.3 * efficiency.max()
    if working.sum() < 3:
        return None
    flow = curve.flow[working]
    power = GRAVITY * flow * curve.head[working] / efficiency[working]
    sign = 1.0 if power[-1] > power[0] else -1.0
    signed = sign * power
    alone = (signed >= np.maximum.accumulate(signed)) & (signed <= np.minimum.accumulate(signed[::-1])[::-1])
    if alone.sum() < 3:
        return None
    # The slope over a tenth of the range, since a catalogue's rounded points make the local one ragged
    reach = (flow[-1] - flow[0]) / 10
    low, high = np.maximum(flow - reach, flow[0]), np.minimum(flow + reach, flow[-1])
    give = power * (high - low) / (np.interp(high, flow, power) - np.interp(low, flow, power))
    order = slice(None, None, int(sign))
    return power[alone][order], flow[alone][order], give[alone][order]


class PowerCurve(Method):
    """Calibration finds how far the pump's flow and power are from the catalogue's."""

    name = "power_curve"
    prior = Prior((1.0, 0.0), (0.04, 0.05), (0.03, 0.05))

    def __init__(self, pumps: list[PumpModel]) -> None:
        super().__init__(pumps)
        metered = [p for p in pumps if p.pump.motor.efficiency and ("power" in p.pump.signals or p.power_estimated)]
        self.usable = [(pump, table) for pump in metered if pump.catalogue and (table := _readable(pump.catalogue))]

    def serves(self, pump: PumpModel) -> bool:
        return pump.speed_known and any(pump is usable for usable, _ in self.usable)

    def raw(self, slices: Slices) -> tuple[list[Floats], Floats]:
        flow, give = np.full(slices.running.shape, NAN), np.full(slices.running.shape, NAN)
        for pump, (powers, flows, gives) in self.usable:
            speed = slices.speed[:, pump.index]
            power = pump.shaft_power((slices.power / slices.delivering)[:, pump.index]) / slices.density / speed**3
            flow[:, pump.index] = speed * np.interp(power, powers, flows, NAN, NAN)
            give[:, pump.index] = speed * np.interp(power, powers, gives)
        flow[~(np.abs(give) < _FLATTEST * flow)] = NAN
        noise = np.array([0.015 if pump.power_estimated else 0.005 for pump in self.pumps])
        return [flow, give], noise * np.abs(give) / flow
