"""Every instrument's value in each new slice."""

from __future__ import annotations

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, Held, Normal, otherwise
from monitor.analyzers.gauges import Gauges, scatter
from monitor.analyzers.levels import Levels, Samples
from monitor.analyzers.memory import Remembers
from monitor.analyzers.signals import FAST_POLL, Track, Tracks
from monitor.analyzers.slices import Slices, slice_means
from monitor.analyzers.well import Well
from monitor.model.readings import Floats, Mask
from monitor.model.station import Pump, Station

DEFAULT_TEMPERATURE = 20.0
DEFAULT_POWER_FACTOR = 0.85
DEFAULT_MOTOR_EFFICIENCY = 0.92  # only to turn current into power
_UNLOADED = 0.68
"""A fixed-speed pump that draws under this share of its normal is spinning in air, or against a shut valve."""

LOADED = 0.85

_NORMAL_LOAD_SLICES = 15
_SOME_FLOW = 0.1  # m of suction loss
_DEAD_METER = 1e-4  # m³/s


class PartTime(Remembers):
    """A historian's mean over a period in which the pump started or stopped looks like a low speed.

    Load gives it away: it falls in step with that speed, where a true low speed would take its cube.
    """

    KEPT = ("usual_load", "speed")

    def __init__(self) -> None:
        self.usual_load, self.speed = Normal(120), Held(0.95)

    def __call__(self, slices: Slices, index: int, drawn: Floats, slow: Mask) -> None:
        speed = slices.speed[:, index]
        load = drawn / speed**3
        excess = load / self.usual_load(np.where(speed >= 0.9, load, NAN))
        part = slow & np.where(np.isnan(excess), speed < 0.7, excess > 1.2) & np.isfinite(drawn)
        true_speed = np.maximum(self.speed(speed, ~part & np.isfinite(load)), speed)
        slices.delivering[part, index] = (speed / true_speed)[part]
        slices.speed[part, index] = true_speed[part]


class Instruments(Remembers):
    KEPT = ("levels", "gauges", "normal_load", "part_time")

    def __init__(self, station: Station, tracks: Tracks, well: Well) -> None:
        self.station, self.tracks = station, tracks
        self.levels = Levels(tracks.station.get("level"), well)
        self.gauges = Gauges(station, tracks)
        self.normal_load = [Normal(_NORMAL_LOAD_SLICES) for _ in station.pumps]
        self.part_time = [PartTime() for _ in station.pumps]

    def read(self, slices: Slices) -> Samples:
        """Fill in the measured columns, and return the trusted level readings in these slices."""
        given = self.station.water_temperature
        temperature = slice_means(self.tracks.station.get("temperature"), slices)
        slices.temperature = otherwise(temperature, DEFAULT_TEMPERATURE if given is None else given)
        slices.density = np.asarray(hydraulics.water_density(slices.temperature))

        sensor, moved = self.levels.read_sensor(slices)
        gauged = self.gauges.read(slices, moved)
        time = np.concatenate((sensor.time, gauged.time))
        order = np.argsort(time)
        samples = Samples(time[order], np.concatenate((sensor.level, gauged.level))[order])
        self.levels.complete(slices, samples, moved)

        for index, (pump, own) in enumerate(zip(self.station.pumps, self.tracks.pumps, strict=True)):
            self._read_pump(slices, index, pump, own)
        # A throttled pump draws little too, but its suction shows flow, or the header does with no other pump to thank.
        unexplained = (slices.header - slices.static > 3 * _SOME_FLOW) & ~(slices.load > LOADED).any(axis=1)
        throttled = (slices.drop > _SOME_FLOW) | unexplained[:, None]
        slices.delivering[(slices.load < _UNLOADED) & ~throttled] = 0.0
        if meter := self.tracks.station.get("flow"):
            slices.meter = _live(slice_means(meter, slices))
        return samples

    def reset_pump(self, index: int) -> None:
        self.normal_load[index] = Normal(_NORMAL_LOAD_SLICES)
        self.part_time[index] = PartTime()

    def _read_pump(self, slices: Slices, index: int, pump: Pump, own: dict[str, Track]) -> None:
        running = slices.running[:, index]
        slices.delivering[:, index] = running
        if "speed" in own:
            speed = slice_means(own["speed"], slices)
            slices.speed[:, index] = np.where(speed > 0.05, speed, NAN)
        elif pump.drive == "direct":
            slices.speed[:, index] = 1.0
        if "flow" in own:
            slices.pump_meter[:, index] = _live(slice_means(own["flow"], slices))
        if noisy := own.get("discharge_pressure"):
            head = slices.discharge[:, index] - otherwise(slices.suction[:, index], slices.assumed_level)
            slices.scatter[:, index] = scatter(noisy, slices) / (head * slices.density * hydraulics.GRAVITY)

        track = own.get("power") or own.get("current")
        if track is None:
            return
        drawn = slice_means(track, slices)
        drawn[(running != 1) | (drawn <= 0)] = NAN
        slices.power[:, index] = drawn if track.role == "power" else _power_from_current(drawn, pump)
        if not noisy:
            slices.scatter[:, index] = scatter(track, slices) / drawn
        if "speed" in own and len(track.time):
            period = track.period[np.maximum(np.searchsorted(track.time, slices.end) - 1, 0)]
            self.part_time[index](slices, index, drawn, period > FAST_POLL)
        # A drive that holds the level may rightly draw little at low speed, but goes to full speed if nothing moves.
        speed = slices.speed[:, index]
        full = slices.settled & (speed >= 0.9) & (slices.delivering[:, index] == 1)
        settled = np.where(full, drawn / speed**3, NAN)
        slices.load[:, index] = settled / self.normal_load[index](settled)


def _live(flow: Floats) -> Floats:
    """A failed meter most often reads nothing, so a zero is never taken as a measurement of a running pump."""
    return np.where(flow > _DEAD_METER, flow, NAN)


def _power_from_current(current: Floats, pump: Pump) -> Floats:
    motor = pump.motor
    if motor.voltage is None or motor.rated_power is None or pump.drive == "vfd":
        return current * NAN
    efficiency, power_factor = motor.efficiency or DEFAULT_MOTOR_EFFICIENCY, motor.power_factor or DEFAULT_POWER_FACTOR
    return np.asarray(
        hydraulics.power_from_current(current, motor.voltage, motor.rated_power, efficiency, power_factor)
    )
