"""The flow methods, one a module, and which of them a station's instruments allow."""

from __future__ import annotations

from monitor.analyzers.flow.methods.base import Method
from monitor.analyzers.flow.methods.head_curve import HeadCurve
from monitor.analyzers.flow.methods.learned_curve import LearnedHeadCurve, LearnedPowerCurve
from monitor.analyzers.flow.methods.level_cycle import LevelCycle
from monitor.analyzers.flow.methods.meter import PumpMeter, StationMeter
from monitor.analyzers.flow.methods.power_curve import PowerCurve
from monitor.analyzers.flow.methods.suction import SuctionDifferential, SuctionStep
from monitor.analyzers.flow.methods.system_curve import SystemCurve
from monitor.analyzers.plant.pump import PumpModel
from monitor.model.station import Station


def methods_for(station: Station, pumps: list[PumpModel], mid_level: float) -> list[Method]:
    """The level cycle comes first, and meters last."""
    methods: list[Method] = [LevelCycle(pumps, mid_level)]
    if any("suction_pressure" in pump.pump.signals and pump.suction_velocity for pump in pumps):
        methods += [SuctionStep(pumps), SuctionDifferential(pumps)]
    drives = [pump for pump in pumps if pump.variable]
    if (head := HeadCurve(pumps, mid_level)).usable:
        methods.append(head)
    elif any(pump.head_source in ("gauge", "header") for pump in drives):
        methods.append(LearnedHeadCurve(pumps))
    if (power := PowerCurve(pumps)).usable:
        methods.append(power)
    elif any("power" in pump.pump.signals and not pump.catalogue for pump in drives):
        methods.append(LearnedPowerCurve(pumps))
    if "discharge_pressure" in station.signals:
        methods.append(SystemCurve(pumps))
    if any("flow" in pump.pump.signals for pump in pumps):
        methods.append(PumpMeter(pumps))
    if "flow" in station.signals:
        methods.append(StationMeter(pumps))
    return methods
