"""From what the instruments show to what is logged: when, how coarsely, and what is left out."""

from __future__ import annotations

from math import ceil, floor, inf, isnan

import numpy as np

from monitor.model.readings import Batch, Floats, Mask, Quality, Series
from monitor.simulator.instruments import Instruments
from monitor.simulator.scenario import Scenario, Sensor
from monitor.simulator.trace import Trace

_MEAN_SCAN, _STATUS_SCAN = 5.0, 1.0  # seconds between the samples of which a period's mean is made


class Historian:
    """Logs a scenario's sensors, one span after another."""

    def __init__(self, scenario: Scenario, instruments: Instruments) -> None:
        self._scenario, self._instruments = scenario, instruments
        self._reported: dict[str, tuple[float, float]] = {}  # by tag: the last time and value
        self._doors = {
            each.signal.tag: _SwingingDoor(each.door, each.heartbeat) for each in scenario.sensors if each.door
        }

    def read(self, trace: Trace, begin: float, end: float) -> Batch:
        """What is logged from `begin` up to but not including `end`. A mean or a corner may be stamped earlier."""
        batch = {}
        for number, sensor in enumerate(self._scenario.sensors):
            rng = np.random.default_rng([self._scenario.seed, number, int(begin)])
            time = self._times(sensor, trace, begin, min(end, sensor.removed))
            if time.size:
                series = self._report(sensor, time, self._sample(sensor, trace, time, rng), rng)
                if series.time.size:
                    batch[sensor.signal.tag] = series
        return batch

    def _times(self, sensor: Sensor, trace: Trace, begin: float, end: float) -> Floats:
        scenario = self._scenario
        if sensor.averaged:  # the periods that end in this span
            first, last = (floor((edge - sensor.phase) / sensor.period) for edge in (begin, end))
            first = max(first, ceil((scenario.start - sensor.phase) / sensor.period))
        else:
            first, last = (ceil((edge - sensor.phase) / sensor.period) for edge in (begin, end))
        time = sensor.phase + sensor.period * np.arange(first, last, dtype=float)
        if sensor.at_switches:
            events = self._events(sensor, trace)
            time = np.union1d(time, events[(events >= begin) & (events < end)])
        for gap_begin, gap_end in scenario.gaps:
            time = time[(time < gap_begin) | (time >= gap_end)]
        return time

    def _events(self, sensor: Sensor, trace: Trace) -> Floats:
        """The whole seconds at which a start or stop is seen, and those at which the link comes up."""
        scenario = self._scenario
        on = trace.on if sensor.pump is None else trace.on[[sensor.pump]]
        events = np.ceil(trace.time[1:][np.diff(on).any(axis=0)])
        for begin, end in scenario.freezes:
            events = events[(events < begin) | (events >= end)]
        return np.append(events, np.ceil([scenario.start, *(end for _, end in scenario.gaps + scenario.freezes)]))

    def _sample(self, sensor: Sensor, trace: Trace, time: Floats, rng: np.random.Generator) -> Floats:
        if not sensor.averaged:
            return self._instruments.sense(sensor, trace, time, rng)
        count = ceil(sensor.period / (_STATUS_SCAN if sensor.role == "running" else _MEAN_SCAN))
        scans = time[:, None] + (np.arange(count) + 0.5) * sensor.period / count
        means: Floats = self._instruments.sense(sensor, trace, scans.ravel(), rng).reshape(scans.shape).mean(axis=1)
        return means

    def _report(self, sensor: Sensor, time: Floats, value: Floats, rng: np.random.Generator) -> Series:
        """In the signal's own unit, rounded, thinned and at times spoilt."""
        if sensor.door:
            time, value = self._doors[sensor.signal.tag].corners(time, value)
        elif sensor.deadband is not None:
            kept = self._exceptions(sensor, sensor.deadband, time, value)
            time, value = time[kept], value[kept]
        value = sensor.in_own_unit(value)
        quality = np.where(np.isnan(value), Quality.OUT_OF_RANGE, Quality.GOOD).astype(np.uint8)
        if sensor.spikes and time.size:
            luck = rng.random(time.size)
            for begin, end in self._scenario.freezes:  # nothing comes down the line, wild or not
                luck[(time >= begin) & (time < end)] = 0.5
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


class _SwingingDoor:
    """Keeps a reading once the line from the last one kept to the next reading would miss one between them."""

    def __init__(self, deviation: float, longest: float) -> None:
        self._deviation, self._longest = deviation, longest
        self._kept: tuple[float, float] | None = None
        self._latest = (0.0, 0.0)
        self._slopes = -inf, inf  # of the lines from the last one kept that pass near every reading since

    def corners(self, time: Floats, value: Floats) -> tuple[Floats, Floats]:
        points = list(zip(time.tolist(), value.tolist(), strict=True))
        corners = []
        if self._kept is None:
            self._kept = self._latest = points.pop(0)
            corners.append(self._kept)
        (since, base), latest, (low, high) = self._kept, self._latest, self._slopes
        for now, reading in points:
            fits = low <= (reading - base) / (now - since) <= high or (isnan(reading) and isnan(base))
            if latest[0] > since and not (fits and now - since <= self._longest):
                corners.append(latest)
                (since, base), low, high = latest, -inf, inf
            low = max(low, (reading - self._deviation - base) / (now - since))
            high = min(high, (reading + self._deviation - base) / (now - since))
            latest = now, reading
        self._kept, self._latest, self._slopes = (since, base), latest, (low, high)
        kept = np.array(corners).reshape(-1, 2)
        return kept[:, 0], kept[:, 1]
