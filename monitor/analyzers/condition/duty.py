"""Where each pump works in each slice: head, efficiency, suction margin, and its place on its curve."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, divide, given, median
from monitor.analyzers.flow.flows import Flows
from monitor.analyzers.measure import Measured
from monitor.analyzers.plant.pump import PumpModel
from monitor.model.readings import Floats
from monitor.model.station import Station

_LEAST_SLICES = 10  # of running, for a pump to show the main's friction


class Duty(NamedTuple):
    """Per slice and pump, NaN while it is stopped."""

    head: Floats
    water_power: Floats
    shaft_power: Floats
    npsha: Floats  # the least in the slice; at sea level if the elevation is not given, which is the best case
    npshr: Floats
    bep_share: Floats
    curve_head_share: Floats
    curve_efficiency_share: Floats


def main_friction(pumps: list[PumpModel], measured: Measured, flows: Flows) -> float:
    """The force main's loss over Q²: from the pumps' own gauges, or else what puts each on its curve at its flow.

    A worn pump would make it seem more, so the least is taken.
    """
    frictions = []
    for pump in pumps:
        flow = np.where(measured.delivering[:, pump.index] == 1, flows.flow[:, pump.index], NAN)
        if pump.head_source == "gauge":
            spare = measured.pressures.discharge[:, pump.index] + pump.discharge_velocity * flow**2 - pump.outlet
        elif pump.head_source == "outlet" and pump.catalogue:
            lift = pump.lift(measured)
            spare = (
                pump.catalogue.head_at(flow, measured.motors.speed[:, pump.index]) - lift.static - lift.own * flow**2
            )
        else:
            continue
        if np.isfinite(spare).sum() >= _LEAST_SLICES:
            frictions.append(max(median(divide(spare, flows.total**2)) - pump.main_velocity, 0.0))
    return min(frictions, default=NAN)


def find_duty(station: Station, pumps: list[PumpModel], measured: Measured, flows: Flows, friction: float) -> Duty:
    duty = Duty(*np.full((len(Duty._fields), *flows.flow.shape), NAN))
    atmosphere = hydraulics.npsha_from_level(0.0, celsius=measured.temperature, elevation=station.elevation or 0.0)
    for pump in pumps:
        index = pump.index
        moving = measured.delivering[:, index] == 1
        if not moving.any():
            continue
        flow = np.where(moving, flows.flow[:, index], NAN)
        lift = pump.lift(measured)
        shared = lift.shared + (friction if pump.head_source == "outlet" else 0.0)
        duty.head[:, index] = head = lift.static + lift.own * flow**2 + shared * flows.total**2
        duty.water_power[:, index] = water = np.asarray(hydraulics.water_power(flow, head, measured.density))
        duty.shaft_power[:, index] = shaft = pump.shaft_power(measured.motors.power[:, index])
        inlet, term = pump.inlet(measured)
        above = inlet + term * flow**2 + measured.levels.dip - given(pump.pump.centerline_height)
        duty.npsha[:, index] = atmosphere + above
        if curve := pump.catalogue:
            speed = measured.motors.speed[:, index]
            duty.npshr[:, index] = curve.npshr_at(flow, speed)
            duty.bep_share[:, index] = hydraulics.bep_share(flow, curve.bep_flow, speed)
            if pump.head_source != "outlet":  # that head was read from the curve, and cannot be held against it
                duty.curve_head_share[:, index] = divide(head, curve.head_at(flow, speed))
            duty.curve_efficiency_share[:, index] = divide(water, shaft * curve.efficiency_at(flow, speed))
    return duty
