"""Where each pump works in each slice: head, efficiency, suction margin, and its place on its curve."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, divide, given, otherwise
from monitor.analyzers.flow.estimator import Knowledge
from monitor.analyzers.flow.flows import Flows
from monitor.analyzers.flow.methods.level_cycle import USUAL_SPEED
from monitor.analyzers.measure import Measured
from monitor.analyzers.plant.pump import PumpModel
from monitor.model.readings import Floats
from monitor.model.station import Station

_TESTS_NEEDED = 4  # of a pump, before its rating is trusted to place it on its curve


class Duty(NamedTuple):
    """Per slice and pump, NaN while it stands."""

    head: Floats
    water_power: Floats
    shaft_power: Floats
    npsha: Floats  # the least in the slice; at sea level if the elevation is not given, which is the best case
    npshr: Floats
    bep_share: Floats
    curve_head_share: Floats
    curve_efficiency_share: Floats


def main_friction(pumps: list[PumpModel], known: Knowledge) -> float:
    """Where no gauge shows it, the force main's loss over Q²: what puts each pump on its curve at its measured flow.

    A worn pump would make it seem more, so the least is taken.
    """
    frictions = []
    for pump, rating, tests in zip(pumps, known.ratings.tolist(), known.calibrations[0].tests, strict=True):
        if pump.head_source == "outlet" and pump.catalogue and tests >= _TESTS_NEEDED and rating > 0:
            speed = USUAL_SPEED if pump.variable else 1.0
            flow = rating * speed
            spare = pump.catalogue.head_at(np.array(flow), speed) - (pump.outlet - np.nan_to_num(known.anchors[0][0]))
            frictions.append(max(float(spare) / flow**2 - pump.losses, 0.0))
    return min(frictions, default=NAN)


def gauged_friction(pumps: list[PumpModel], measured: Measured, flows: Flows) -> Floats:
    """The same from a running pump's own discharge gauge, against the outlet's level."""
    found = flows.total * NAN
    for pump in pumps:
        if pump.head_source == "gauge":
            flow = np.where(measured.delivering[:, pump.index] == 1, flows.flow[:, pump.index], NAN)
            head = measured.pressures.discharge[:, pump.index] + pump.discharge_velocity * flow**2
            found = otherwise(found, divide(head - pump.outlet, flows.total**2) - pump.main_velocity)
    return found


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
