"""Each motor's speed, power and load in each slice."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, Held, divide
from monitor.analyzers.baselines import Baselines, Measure, Normal
from monitor.analyzers.measure.freezes import FrozenSince
from monitor.analyzers.measure.gauges import scatter
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.runs.slices import Slices, slice_means
from monitor.analyzers.runs.switch import threshold
from monitor.analyzers.signals import FAST_POLL, Track, Tracks
from monitor.analyzers.table import Table, absent, columns
from monitor.model.readings import Floats, Mask
from monitor.model.station import Pump, Station

DEFAULT_POWER_FACTOR = 0.85
DEFAULT_MOTOR_EFFICIENCY = 0.92  # only to turn current into power

UNLOADED = 0.68
"""A pump at full speed that draws under this share of its normal is spinning in air, or against a shut valve."""

LOADED = 0.85
"""One that draws over this share is moving water."""

FULL_SPEED = 0.9
"""A drive that holds the level may rightly draw little below this share of full speed. With no flow it goes past it."""

_TURNING = 0.05  # share of full speed; less is the transmitter's zero
_NORMAL_LOAD_SLICES = 15  # a few runs
_USUAL_LOAD_SLICES = 120  # several of a slow historian's periods
_PART_TIME_LOAD = 1.2  # of the usual load at that speed; a true low speed draws less than usual, never more
_LOWEST_SPEED = 0.7  # share of full speed under which few sewage pumps lift at all


@record
@dataclass(frozen=True, slots=True)
class Motors(Table):
    """A column for each pump."""

    speed: Floats
    power: Floats  # electrical
    load: Floats  # power or current over its normal
    share: Floats  # of the slice for which it ran, where a historian's mean shows that it was not all
    scatter: Floats  # of power or current, as a share of it
    drawing: Floats  # 1 while its power or current says that it runs, whatever its status says
    in_hand: Floats  # 1 while it runs with its selector out of auto


class PartTime(Remembers):
    """A historian's mean over a period in which the pump started or stopped looks like a low speed.

    Load gives it away: it falls in step with that speed, where a true low speed would take its cube.
    """

    KEPT = ("usual_load", "speed")

    def __init__(self, usual_load: Normal) -> None:
        self.usual_load, self.speed = usual_load, Held(0.95)

    def __call__(self, speed: Floats, drawn: Floats, slow: Mask) -> tuple[Floats, Floats]:
        """The true speed, and the share of the period for which it ran."""
        load = at_full_speed(drawn, speed)
        excess = load / self.usual_load(np.where(speed >= FULL_SPEED, load, NAN))
        part = slow & np.where(np.isnan(excess), speed < _LOWEST_SPEED, excess > _PART_TIME_LOAD) & np.isfinite(load)
        true_speed = np.maximum(self.speed(speed, ~part & np.isfinite(load)), speed)
        return np.where(part, true_speed, speed), np.where(part, speed / true_speed, NAN)


def at_full_speed(power: Floats, speed: Floats) -> Floats:
    return np.asarray(hydraulics.affinity_power(power, 1 / speed))


class MotorReader(Remembers):
    KEPT = ("normal_load", "part_time")

    def __init__(self, station: Station, tracks: Tracks, baselines: Baselines) -> None:
        self.station, self.tracks = station, tracks

        def normal(pump: Pump, name: str, count: int) -> Normal:
            role = "power" if "power" in pump.signals else "current"
            return Normal(baselines, pump.id, f"{name} {role}", count, Measure.of(pump.signals.get(role)))

        self.normal_load = [normal(pump, "first", _NORMAL_LOAD_SLICES) for pump in station.pumps]
        self.part_time = [PartTime(normal(pump, "usual", _USUAL_LOAD_SLICES)) for pump in station.pumps]

    def read(self, slices: Slices, frozen: FrozenSince) -> Motors:
        each = [
            self._read_pump(slices, frozen, index, pump, own)
            for index, (pump, own) in enumerate(zip(self.station.pumps, self.tracks.pumps, strict=True))
        ]
        return Motors(*(columns(list(column)) for column in zip(*each, strict=True)))

    def _read_pump(
        self, slices: Slices, frozen: FrozenSince, index: int, pump: Pump, own: dict[str, Track]
    ) -> tuple[Floats, ...]:
        running = slices.running[:, index] == 1
        speed = share = in_hand = unknown = absent(len(slices))
        if "speed" in own:
            speed = slice_means(own["speed"], slices)
            speed = np.where(speed > _TURNING, speed, NAN)
        elif pump.drive == "direct":
            speed = np.ones(len(slices))
        if "auto" in own:
            in_hand = np.where(running & (np.abs(slice_means(own["auto"], slices)) < 0.5), 1.0, 0.0)
        track = own.get("power") or own.get("current")
        if track is None or not len(track.time):
            return speed, unknown, unknown, share, unknown, unknown, in_hand
        drawn = frozen.means(track, slices)
        least = threshold(pump, track.role)  # a running motor always draws something, so less is the signal's fault
        drawing = np.where(np.isnan(drawn), NAN, drawn > 4 * least)
        drawn = np.where(running & (drawn > least), drawn, NAN)
        if "speed" in own:
            period = track.period[np.maximum(np.searchsorted(track.time, slices.end) - 1, 0)]
            speed, share = self.part_time[index](speed, drawn, (period > FAST_POLL) & np.isfinite(period))
        full = slices.settled & (speed >= FULL_SPEED) & np.isnan(share)
        settled = np.where(full, at_full_speed(drawn, speed), NAN)
        load = settled / self.normal_load[index](np.where(in_hand == 1, NAN, settled))
        power = drawn if track.role == "power" else _power_from_current(drawn, pump)
        return speed, power, load, share, divide(scatter(track, slices), drawn), drawing, in_hand


def _power_from_current(current: Floats, pump: Pump) -> Floats:
    motor = pump.motor
    if motor.voltage is None or motor.rated_power is None or pump.drive == "vfd":
        return current * NAN
    efficiency, power_factor = motor.efficiency or DEFAULT_MOTOR_EFFICIENCY, motor.power_factor or DEFAULT_POWER_FACTOR
    return np.asarray(
        hydraulics.power_from_current(current, motor.voltage, motor.rated_power, efficiency, power_factor)
    )
