"""From the true state to what the instruments report."""

from __future__ import annotations

from math import ceil, inf, isnan

import numpy as np

from monitor import hydraulics
from monitor.model.readings import Batch, Floats, Mask, Quality, Series
from monitor.simulator.inflow import DAY
from monitor.simulator.scenario import Scenario, Sensor
from monitor.simulator.trace import Trace

MEMORY = 120.0  # seconds of trace before a span that its lags and surges depend on
_WAVE_SPEED = 900.0
_INRUSH, _INRUSH_TIME = {"current": 5.0, "power": 1.5}, 0.5
# A first-order lag is the mean of the input over exponentially distributed delays; these are eight equally likely.
_DELAYS = -np.log(1 - (np.arange(8) + 0.5) / 8)
_DELAYS /= _DELAYS.mean()


class Instruments:
    """Reads a scenario's sensors, one span after another."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._stuck_at: float | None = None
        self._reported: dict[str, tuple[float, float]] = {}  # by tag: the last time and value

    def read(self, trace: Trace, begin: float, end: float) -> Batch:
        """The readings from `begin` up to but not including `end`."""
        batch = {}
        for number, sensor in enumerate(self._scenario.sensors):
            rng = np.random.default_rng([self._scenario.seed, number, int(begin)])
            time = self._times(sensor, begin, min(end, sensor.removed))
            if time.size:
                batch[sensor.signal.tag] = self._report(sensor, time, self._sense(sensor, trace, time, rng), rng)
        return batch

    def read_at(self, trace: Trace, moment: float) -> dict[str, float]:
        """What each instrument shows at a moment, whatever its own clock."""
        time, rng = np.array([moment]), np.random.default_rng([self._scenario.seed, round(1000 * moment)])
        return {
            sensor.signal.tag: float(_in_own_unit(sensor, self._sense(sensor, trace, time, rng))[0])
            for sensor in self._scenario.sensors
        }

    def _times(self, sensor: Sensor, begin: float, end: float) -> Floats:
        first, last = (ceil((edge - sensor.phase) / sensor.period) for edge in (begin, end))
        time = sensor.phase + sensor.period * np.arange(first, last, dtype=float)
        for gap_begin, gap_end in self._scenario.gaps:
            if gap_begin < end and gap_end > begin:
                time = time[(time < gap_begin) | (time >= gap_end)]
        return time

    def _sense(self, sensor: Sensor, trace: Trace, time: Floats, rng: np.random.Generator) -> Floats:
        """The value in SI, with the instrument's errors."""
        pump = sensor.pump
        if sensor.role == "running":
            return _held(trace.time, trace.on[pump], time)
        true = self._true(sensor, trace)
        delays = sensor.lag * _DELAYS if sensor.lag else [0.0]
        value: Floats = np.mean([np.interp(time - delay, trace.time, true) for delay in delays], axis=0)
        noise = np.full(time.size, sensor.noise)
        if pump is not None and sensor.role in ("speed", "power", "current"):
            value = self._while_starting(sensor.role, trace, pump, time, value)
        elif sensor.role == "discharge_pressure":
            value += self._surges(trace, time) * (
                1 if pump is None else np.interp(time, trace.time, trace.opening[pump])
            )
        if sensor.role in ("speed", "power", "current", "flow"):
            noise *= value != 0  # such transmitters cut off near zero
        if pump is not None and sensor.role not in ("speed", "flow"):
            noise = np.hypot(noise, value * np.interp(time, trace.time, trace.roughness[pump]))
        if sensor.role == "level":
            self._spoil_level(trace, time, value, noise)
        span = 1 + sensor.span_error + sensor.drift * (time - self._scenario.start) / DAY
        return np.where(time < sensor.dies, value * span + sensor.offset + noise * rng.standard_normal(time.size), 0.0)

    def _true(self, sensor: Sensor, trace: Trace) -> Floats:
        """What a perfect instrument would read at the trace's times. For a motor, as if it always ran."""
        plant, index = self._scenario.plant, sensor.pump
        value: Floats
        if sensor.role == "level":
            value = trace.level + sensor.jump * trace.opening.max(axis=0)
        elif sensor.role == "flow":
            value = trace.flow.sum(axis=0) if index is None else trace.flow[index]
        elif sensor.role == "speed":
            value = trace.speed
        elif sensor.role == "power":
            value = trace.electrical[index]
        elif sensor.role == "current" and index is not None:
            pump, voltage = plant.pumps[index], self._scenario.station.pumps[index].motor.voltage
            nameplate = pump.rated_power, pump.motor_efficiency, pump.power_factor
            value = hydraulics.current_from_power(trace.electrical[index], voltage or np.nan, *nameplate)
        else:
            value = self._gauge_head(sensor, trace) * plant.density * hydraulics.GRAVITY
        return value

    def _gauge_head(self, sensor: Sensor, trace: Trace) -> Floats:
        station, index = self._scenario.station, sensor.pump
        if index is None:
            total, flow = trace.header, trace.flow.sum(axis=0)
            diameter, height = station.force_main.diameter, station.force_main.gauge_height
        else:
            pump, flow, total = station.pumps[index], trace.flow[index], trace.suction_head[index]
            pipe = pump.suction if sensor.role == "suction_pressure" else pump.discharge
            diameter, height = pipe.diameter, pipe.gauge_height
            if pipe is pump.discharge:  # on the pump's side of the check valve, so that it sees the well while idle
                total = total + trace.head[index] * trace.opening[index]
        head: Floats = total - hydraulics.velocity_head(flow, diameter or inf) - (height or 0.0)
        return head

    def _while_starting(self, role: str, trace: Trace, pump: int, time: Floats, running: Floats) -> Floats:
        """A motor's reading: nil while it is off, and unlike its running value for the first seconds."""
        controls = self._scenario.plant.controls
        age = _age(trace.switches(pump)[0], time)
        reversing = controls.reverses & (age < controls.dead_time)
        share = np.minimum(age / (controls.dead_time + controls.ramp_up), 1)
        if role == "speed":
            share = np.where(reversing, -0.5, np.sqrt(share))
        elif controls.hold_level is None:
            share = 1 + _INRUSH[role] * np.exp(-np.minimum(age / _INRUSH_TIME, 50))
        return running * np.where(reversing & (role != "speed"), 0.6, share) * _held(trace.time, trace.on[pump], time)

    def _surges(self, trace: Trace, time: Floats) -> Floats:
        """Water hammer in Pa: a dying wave after each start, and a greater one after each stop."""
        plant = self._scenario.plant
        period = min(4 * plant.main_length / _WAVE_SPEED, 12.0)
        height = plant.outlet_level * (0.25 if plant.controls.hold_level is None else 0.04)
        switches = [trace.switches(pump) for pump in range(len(plant.pumps))]
        surge = np.zeros_like(time)
        for side, size, delay in ((0, 0.4, plant.controls.dead_time), (1, -1.0, 0.0)):
            age = _age(np.sort(np.concatenate([pair[side] for pair in switches])) + delay, time)
            recent = age < MEMORY / 2
            surge[recent] += size * np.exp(-age[recent] / (2 + period / 2)) * np.sin(2 * np.pi * age[recent] / period)
        return surge * height * plant.density * hydraulics.GRAVITY

    def _spoil_level(self, trace: Trace, time: Floats, level: Floats, noise: Floats) -> None:
        failure = self._scenario.failure
        if failure is None or time[-1] < failure.time:
            return
        late = time >= failure.time
        if failure.kind == "level_out_of_range":
            level[late] = np.nan
        elif failure.kind == "level_shifted":
            level[late] += failure.size
        elif failure.kind == "sensor_fault":
            if self._stuck_at is None:
                self._stuck_at = float(np.interp(failure.time, trace.time, trace.level))
            level[late] = self._stuck_at
            noise[late] *= failure.size

    def _report(self, sensor: Sensor, time: Floats, value: Floats, rng: np.random.Generator) -> Series:
        """As the historian has it: in the signal's own unit, rounded, thinned and at times spoilt."""
        if sensor.deadband is not None:
            kept = self._exceptions(sensor, sensor.deadband, time, value)
            time, value = time[kept], value[kept]
        value = _in_own_unit(sensor, value)
        quality = np.where(np.isnan(value), Quality.OUT_OF_RANGE, Quality.GOOD).astype(np.uint8)
        if sensor.spikes and time.size:
            luck = rng.random(time.size)
            wild, bad = (luck < sensor.spikes) & np.isfinite(value), luck > 1 - sensor.spikes
            value[wild] = np.fmax.reduce(np.abs(value)) * rng.choice([0, 0.5, 2, 4], wild.sum())
            value[bad], quality[bad] = np.nan, Quality.BAD
        return Series(time, value.round(sensor.decimals), quality)

    def _exceptions(self, sensor: Sensor, deadband: float, time: Floats, value: Floats) -> Mask:
        last_time, last_value = self._reported.get(sensor.signal.tag, (-inf, inf))
        kept = np.zeros(time.size, bool)
        due = np.diff(time // sensor.heartbeat, prepend=np.nan) != 0
        candidates = np.flatnonzero(due | (np.diff(value, prepend=np.nan) != 0))
        for i, now, reading in zip(candidates, time[candidates].tolist(), value[candidates].tolist(), strict=True):
            moved = abs(reading - last_value) > deadband or isnan(reading) != isnan(last_value)
            if moved or now // sensor.heartbeat != last_time // sensor.heartbeat:
                kept[i], last_time, last_value = True, now, reading
        self._reported[sensor.signal.tag] = last_time, last_value
        return kept


def _in_own_unit(sensor: Sensor, value: Floats) -> Floats:
    return (value - sensor.signal.offset) / sensor.signal.gain


def _held(times: Floats, values: Floats, at: Floats) -> Floats:
    return values[np.maximum(np.searchsorted(times, at, side="right") - 1, 0)]


def _age(events: Floats, time: Floats) -> Floats:
    """Seconds since the latest event; infinite before the first."""
    events = np.concatenate([[-inf], events])
    return time - _held(events, events, time)
