"""From the true state to what the instruments report."""

from __future__ import annotations

from math import inf

import numpy as np

from monitor import hydraulics
from monitor.model.readings import Floats
from monitor.simulator.inflow import DAY, rainfall
from monitor.simulator.scenario import COUNTERS, Scenario, Sensor, Spans
from monitor.simulator.trace import Trace

_SURGE_TIME = 60.0  # seconds after which water hammer has died away
_WAVE_SPEED = 900.0
_INRUSH, _INRUSH_TIME = {"current": 5.0, "power": 1.5}, 0.5
_UNEVEN = 0.2  # share of its period by which a master's round of polls varies
_GOLDEN = (5**0.5 - 1) / 2  # its multiples scatter evenly
_LONG_LAG = 5.0  # seconds; a longer one spans several readings, so that its shape shows


def _delays(count: int) -> Floats:
    """A first-order lag is the mean of the input over exponentially distributed delays; these are equally likely."""
    delays: Floats = -np.log(1 - (np.arange(count) + 0.5) / count)
    return delays / float(delays.mean())


_DELAYS, _FINE_DELAYS = _delays(8), _delays(32)


class Instruments:
    """A scenario's sensors, as they follow one span of the trace after another."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._stuck_at: float | None = None
        sensors = scenario.sensors
        # The seconds of trace before a span on which its readings depend.
        self.memory = 2 * _SURGE_TIME + max((_reach(sensor) for sensor in sensors), default=0.0)
        self._counts = {each.signal.tag: (scenario.start, each.offset) for each in sensors if each.role in COUNTERS}
        self._holds = {each.signal.tag: _Holds(each.holds + scenario.freezes) for each in sensors}

    def follow(self, trace: Trace) -> None:
        """Note the counts and the held values that outlast this trace. It must overlap the one before."""
        now = float(trace.time[-1])
        for number, sensor in enumerate(self._scenario.sensors):
            tag = sensor.signal.tag
            if tag in self._counts:
                self._counts[tag] = now, float(self._count(sensor, trace, np.array([now]))[0])
            holds = self._holds[tag]
            if (begun := holds.begun_by(now)).size:
                rng = self._scenario.stream(f"hold {number} {begun[0]}")
                holds.values = np.append(holds.values, self._measure(sensor, trace, begun, rng))

    def read_at(self, trace: Trace, moment: float) -> dict[str, float]:
        """What each instrument shows at a moment, whatever its own clock."""
        time, rng = np.array([moment]), np.random.default_rng([self._scenario.seed, round(1000 * moment)])
        return {
            sensor.signal.tag: float(sensor.in_own_unit(self.sense(sensor, trace, time, rng))[0])
            for sensor in self._scenario.sensors
        }

    def sense(self, sensor: Sensor, trace: Trace, time: Floats, rng: np.random.Generator) -> Floats:
        """The value in SI that would be logged at each time."""
        if sensor.scan:
            fetched, which = np.unique(self._fetched(sensor, time), return_inverse=True)
            value = self._measure(sensor, trace, fetched, rng)[which]
        else:
            value = self._measure(sensor, trace, time, rng)
        return self._holds[sensor.signal.tag].apply(time, value)

    def _fetched(self, sensor: Sensor, time: Floats) -> Floats:
        """When the master's latest copy was measured. Its rounds are uneven, but the same however time is cut."""
        start = self._scenario.start
        rounds = (time - start - sensor.transit) // sensor.scan
        return start + sensor.scan * (rounds - _UNEVEN * (rounds**2 * _GOLDEN % 1))

    def _measure(self, sensor: Sensor, trace: Trace, time: Floats, rng: np.random.Generator) -> Floats:
        if sensor.role == "running":
            on = _held(trace.time, trace.on[sensor.pump], time)
            return 1 - on if sensor.inverted else on
        if sensor.role in COUNTERS:
            return self._count(sensor, trace, time) // sensor.step * sensor.step % sensor.wraps
        if sensor.role == "rainfall":  # a tipping bucket's total, which is reset at midnight UTC
            now, midnight = (rainfall(self._scenario.catchment, at) // sensor.step for at in (time, time // DAY * DAY))
            return (now - midnight) * sensor.step
        value = self._transmit(sensor, trace, time, rng)
        return np.round(value / sensor.step) * sensor.step if sensor.step else value

    def _count(self, sensor: Sensor, trace: Trace, time: Floats) -> Floats:
        since, count = self._counts[sensor.signal.tag]
        at, on = np.append(time, since), trace.on[sensor.pump]
        if sensor.role == "starts":
            totals = _held(trace.time, np.cumsum(np.diff(on, prepend=on[0]) > 0, dtype=float), at)
        else:
            totals = np.interp(at, trace.time, np.append(0, np.cumsum(on[:-1] * np.diff(trace.time))))
        counts: Floats = count + totals[:-1] - totals[-1]
        return counts

    def _transmit(self, sensor: Sensor, trace: Trace, time: Floats, rng: np.random.Generator) -> Floats:
        """An analogue value, with the instrument's errors."""
        pump = sensor.pump
        true = self._true(sensor, trace)
        delays = sensor.lag * (_FINE_DELAYS if sensor.lag > _LONG_LAG else _DELAYS) if sensor.lag else [0.0]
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
            recent = age < _SURGE_TIME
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


class _Holds:
    """The spans in which a sensor repeats itself, and the value that it took into each that has begun."""

    def __init__(self, spans: Spans) -> None:
        begins, ends = np.array(sorted(spans)).reshape(-1, 2).T
        ends = np.maximum.accumulate(ends)
        fresh = begins >= np.append(-inf, ends)[:-1]  # one that begins within another only lengthens it
        self._begins, self._ends = begins[fresh], ends[np.roll(fresh, -1)]
        self.values: Floats = np.empty(0)

    def begun_by(self, time: float) -> Floats:
        """The beginnings of those that have no value yet."""
        waiting: Floats = self._begins[self.values.size :]
        return waiting[waiting <= time]

    def apply(self, time: Floats, value: Floats) -> Floats:
        if not self.values.size:
            return value
        latest = np.searchsorted(self._begins[: self.values.size], time, "right") - 1
        return np.where((latest >= 0) & (time < self._ends[latest]), self.values[latest], value)


def _reach(sensor: Sensor) -> float:
    """How far a reading looks back."""
    lagging = sensor.lag * float(_FINE_DELAYS[-1])
    return lagging + sensor.transit + (1 + _UNEVEN) * sensor.scan + sensor.period * sensor.averaged


def _held(times: Floats, values: Floats, at: Floats) -> Floats:
    return values[np.maximum(np.searchsorted(times, at, side="right") - 1, 0)]


def _age(events: Floats, time: Floats) -> Floats:
    """Seconds since the latest event; infinite before the first."""
    events = np.concatenate([[-inf], events])
    return time - _held(events, events, time)
