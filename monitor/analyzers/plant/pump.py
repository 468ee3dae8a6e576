"""A pump's catalogue curves, smoothed and extended, and its head from whichever gauges there are."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, given, otherwise
from monitor.analyzers.measure import Measured
from monitor.model.readings import Floats
from monitor.model.station import Curve, Pump, Station


class Catalogue:
    """Speed is a share of the curve's. Head is extended to shut-off and past run-out; efficiency and NPSHr are not."""

    def __init__(self, curve: Curve) -> None:
        self.flow, self.head = hydraulics.smooth_curve(curve.flow, curve.head)
        self._efficiency = hydraulics.smooth_curve(curve.flow, curve.efficiency)[1] if curve.efficiency else None
        self._npshr = hydraulics.smooth_curve(curve.flow, curve.npshr)[1] if curve.npshr else None
        self.bep_flow = NAN if self._efficiency is None else float(self.flow[self._efficiency.argmax()])
        self.duty_flow = float(self.flow[int(0.65 * len(self.flow))]) if self._efficiency is None else self.bep_flow
        self.duty_head = float(np.interp(self.duty_flow, self.flow, self.head))

        slope = np.gradient(self.head, self.flow)
        self._flows = np.concatenate(([-1e-9], self.flow, [1.3 * self.flow[-1]]))
        shut_off, beyond = self.head[0] - slope[0] * self.flow[0] / 2, self.head[-1] + slope[-1] * 0.3 * self.flow[-1]
        self._heads = np.concatenate(([shut_off], self.head, [beyond]))
        # Where the curve droops, one head has two flows. Flattening it there shows as a slope too small to read.
        self._falling = np.maximum.accumulate(self._heads[::-1])[::-1]
        self._steepness = np.maximum(-np.gradient(self._falling, self._flows), 0.02 * self.duty_head / self.duty_flow)
        self.top_flow = float(self._flows[-1])

    def head_at(self, flow: Floats, speed: Floats | float = 1.0) -> Floats:
        return _at_speed(np.interp(hydraulics.rated_flow(flow, speed), self._flows, self._heads), speed)

    def falling_head_at(self, flow: Floats, speed: Floats) -> tuple[Floats, Floats]:
        """The head on the curve's falling limb, and how steeply it falls."""
        rated = hydraulics.rated_flow(flow, speed)
        head, steepness = (np.interp(rated, self._flows, each) for each in (self._falling, self._steepness))
        return _at_speed(head, speed), steepness * speed

    def efficiency_at(self, flow: Floats, speed: Floats | float = 1.0) -> Floats:
        if self._efficiency is None:
            return flow * NAN
        return np.asarray(np.interp(hydraulics.rated_flow(flow, speed), self.flow, self._efficiency, NAN, NAN))

    def npshr_at(self, flow: Floats, speed: Floats) -> Floats:
        if self._npshr is None:
            return flow * NAN
        return _at_speed(np.interp(hydraulics.rated_flow(flow, speed), self.flow, self._npshr), speed)


def _at_speed(head: Floats | np.float64, speed: Floats | float) -> Floats:
    return np.asarray(hydraulics.affinity(0.0, head, speed)[1])


@lru_cache(maxsize=256)
def catalogue(curve: Curve) -> Catalogue:
    """Shared, as a fleet has few distinct curves."""
    return Catalogue(curve)


def per_flow_squared(diameter: float | None, coefficient: float | None = 1.0) -> float:
    """A number of velocity heads over Q²; 0 if the pipe is not described."""
    return float(coefficient * hydraulics.velocity_head(1.0, diameter)) if diameter and coefficient else 0.0


class Lift(NamedTuple):
    """A pump's head is `static + own · Q² + shared · (the station's flow)²`."""

    static: Floats
    own: Floats
    shared: float


class PumpModel:
    def __init__(self, station: Station, pump: Pump, index: int) -> None:
        self.pump, self.index = pump, index
        self.catalogue = catalogue(pump.curve) if pump.curve else None
        self.variable = "speed" in pump.signals
        self.speed_known = self.variable or pump.drive == "direct"
        self.power_estimated = bool(
            "power" not in pump.signals
            and "current" in pump.signals
            and pump.motor.voltage
            and pump.motor.rated_power
            and pump.drive == "direct"
        )
        self.suction_velocity = per_flow_squared(pump.suction.diameter)
        self.suction_loss = per_flow_squared(pump.suction.diameter, pump.suction.loss_coefficient)
        self.discharge_velocity = per_flow_squared(pump.discharge.diameter)
        self._discharge_loss = per_flow_squared(pump.discharge.diameter, pump.discharge.loss_coefficient)
        self.main_velocity = per_flow_squared(station.force_main.diameter)
        self.losses = self.suction_loss + self._discharge_loss + self.main_velocity  # all but friction, over Q²
        self.outlet = given(station.force_main.outlet_level)
        self.on_datum = "level" in station.signals or all(
            other.suction.gauge_height is not None for other in station.pumps if "suction_pressure" in other.signals
        )

        self.head_source: str | None = None
        if "discharge_pressure" in pump.signals and pump.discharge.gauge_height is not None:
            self.head_source = "gauge"
        elif "discharge_pressure" in station.signals and station.force_main.gauge_height is not None:
            self.head_source = "header"
        elif not math.isnan(self.outlet):
            self.head_source = "outlet"

    def inlet(self, measured: Measured) -> tuple[Floats, Floats]:
        """The total head at the pump's inlet is the first plus the second times Q²."""
        gauge = measured.pressures.suction[:, self.index] if self.pump.suction.diameter else measured.density * NAN
        head = otherwise(gauge, measured.levels.assumed) + (0.0 if self.on_datum else NAN)
        return head, np.where(np.isnan(gauge), -self.suction_loss, self.suction_velocity)

    def lift(self, measured: Measured) -> Lift:
        """With only `outlet_level` to go on, the force main's friction is missing from this."""
        inlet, inlet_term = self.inlet(measured)
        own = self._discharge_loss - inlet_term
        if self.head_source == "gauge":
            return Lift(measured.pressures.discharge[:, self.index] - inlet, own + self.discharge_velocity, 0.0)
        outlet = measured.pressures.header if self.head_source == "header" else self.outlet
        return Lift(outlet - inlet, own, self.main_velocity)

    def shaft_power(self, electrical: Floats) -> Floats:
        motor = self.pump.motor
        if motor.efficiency is None:
            return electrical * NAN
        drive = self.pump.drive == "vfd"
        if motor.rated_power is None:
            return electrical * motor.efficiency * float(hydraulics.drive_efficiency(1.0) if drive else 1.0)
        return np.asarray(hydraulics.shaft_power(electrical, motor.rated_power, motor.efficiency, drive))


def with_a_pump(station: Station) -> Station:
    """A station that lists no pump still has one, which goes unnamed."""
    return station if station.pumps else replace(station, pumps=(Pump(""),))


def pump_models(station: Station) -> list[PumpModel]:
    return [PumpModel(station, pump, index) for index, pump in enumerate(with_a_pump(station).pumps)]
