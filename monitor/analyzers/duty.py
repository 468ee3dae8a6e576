"""Where each pump works in each slice: head, efficiency, suction margin, and its place on its curve."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, given, otherwise
from monitor.analyzers.fusion import Flows
from monitor.analyzers.learning import Knowledge
from monitor.analyzers.methods.level_cycle import USUAL_SPEED
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats
from monitor.model.station import Station

_TESTS_NEEDED = 4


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


def main_friction(pumps: list[PumpModel], mid_level: float, knowledge: Knowledge) -> Floats:
    """Where no gauge shows it, the force main's loss over Q²: what puts each pump on its curve at its measured flow.

    A worn pump would make it seem more, so the least is taken.
    """
    friction = knowledge.lost * NAN
    ungauged = [(pump, pump.catalogue) for pump in pumps if pump.head_source == "outlet" and pump.catalogue]
    if ungauged:
        timeline = knowledge.timelines[0]
        ratings, tested = timeline.of("mean").reshape(len(friction), len(pumps), -1)[:, :, 0], timeline.of("tested")
        for pump, curve in ungauged:
            speed, rating = USUAL_SPEED if pump.variable else 1.0, ratings[:, pump.index]
            spare = curve.head_at(rating) * speed**2 - (pump.outlet - np.nan_to_num(mid_level))
            own = np.maximum(spare / (rating * speed) ** 2 - pump.losses, 0.0)
            friction = np.fmin(friction, np.where(tested[:, pump.index] >= _TESTS_NEEDED, own, NAN))
    return friction


def gauged_friction(pumps: list[PumpModel], slices: Slices, flows: Flows) -> Floats:
    """The same from a running pump's own discharge gauge, against the outlet's level."""
    found = flows.total * NAN
    for pump in pumps:
        if pump.head_source == "gauge":
            flow = np.where(slices.delivering[:, pump.index] == 1, flows.flow[:, pump.index], NAN)
            head = slices.discharge[:, pump.index] + pump.discharge_velocity * flow**2
            found = otherwise(found, (head - pump.outlet) / flows.total**2 - pump.main_velocity)
    return found


def find_duty(station: Station, pumps: list[PumpModel], slices: Slices, flows: Flows, friction: Floats) -> Duty:
    duty = Duty(*np.full((len(Duty._fields), *flows.flow.shape), NAN))
    total = flows.total
    elevation = station.elevation or 0.0
    atmosphere = hydraulics.npsha_from_level(0.0, celsius=slices.temperature, elevation=elevation)
    for pump in pumps:
        index = pump.index
        running = slices.running[:, index] == 1
        if not running.any():
            continue
        flow = np.where(running & (slices.delivering[:, index] == 1), flows.flow[:, index], NAN)
        lift = pump.lift(slices)
        shared = lift.shared + (friction if pump.head_source == "outlet" else 0.0)
        duty.head[:, index] = head = lift.static + lift.own * flow**2 + shared * total**2
        duty.water_power[:, index] = water = slices.density * hydraulics.GRAVITY * flow * head
        duty.shaft_power[:, index] = shaft = pump.shaft_power(slices.power[:, index])
        inlet, term = pump.inlet(slices)
        above = inlet + term * flow**2 + slices.level_dip - given(pump.pump.centerline_height)
        duty.npsha[:, index] = atmosphere + above
        if curve := pump.catalogue:
            speed = slices.speed[:, index]
            duty.npshr[:, index] = curve.npshr_at(flow / speed) * speed**2
            duty.bep_share[:, index] = flow / speed / curve.bep_flow
            if pump.head_source != "outlet":  # that head was read from the curve, and cannot be held against it
                duty.curve_head_share[:, index] = head / speed**2 / curve.head_at(flow / speed)
            duty.curve_efficiency_share[:, index] = water / shaft / curve.efficiency_at(flow / speed)
    return duty
