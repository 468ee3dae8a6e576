"""The level in each slice, from the sensor while it can be trusted, else from idle gauges or the set points."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, Previous, Trailing, otherwise, span_means, spans
from monitor.analyzers.measure.freezes import FrozenSince
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.plant.well import Well
from monitor.analyzers.runs.slices import Slices, slice_means, slice_of
from monitor.analyzers.signals import Track
from monitor.analyzers.table import Table
from monitor.model.readings import Floats, Mask

STILL = 0.03
"""A level that stays within this many metres has not moved."""

_STUCK_AFTER = 600.0  # seconds unchanged to the last digit, in which a pump has started
_PUMP_DOWN = 90.0  # seconds of pumping that must have moved the level
_HELD_AFTER = (
    45.0  # seconds; a value repeated for longer may be held, as on a lost echo, and is not used in the balance
)
_USUAL_SLICES = 120  # about two hours, which is several cycles


class Samples(NamedTuple):
    time: Floats
    level: Floats
    at_set_point: Mask  # not a reading, but the stated level at which a pump starts or stops


class Sensor(NamedTuple):
    """What the level sensor alone says."""

    level: Floats
    stuck_since: Floats
    moved: Mask
    silent: Mask  # it is not fitted, or it is stuck, or its last good reading no longer holds
    samples: Samples


@record
@dataclass(frozen=True, slots=True)
class Levels(Table):
    level: Floats  # measured and trusted
    dip: Floats  # the lowest level in the slice, less the mean
    assumed: Floats  # the level, or its usual value while it is unknown
    stuck_since: Floats  # once the sensor is shown to be stuck


class StuckSensor(Remembers):
    """A level that stands still through a whole pump-down, or to the last digit while a pump starts and runs."""

    KEPT = ("low", "high", "since", "pumped", "started", "count", "stuck")

    def __init__(self) -> None:
        self.low = self.high = self.since = self.count = NAN
        self.pumped = 0.0
        self.started = self.stuck = False

    def __call__(self, slices: Slices, low: Floats, high: Floats) -> Floats:
        """For each slice in which the sensor is stuck, since when; otherwise NaN."""
        since = np.full(len(slices), NAN)
        columns = (slices.start, slices.end, slices.count, low, high)
        for row, (start, end, count, least, most) in enumerate(zip(*(c.tolist() for c in columns), strict=True)):
            if least == least and not max(self.high, most) - min(self.low, least) <= STILL:  # or it is the first
                self.low, self.high, self.since = least, most, start
                self.pumped, self.started, self.stuck = 0.0, False, False
            elif least == least:
                self.low, self.high = min(least, self.low), max(most, self.high)
                self.started = self.started or (count > 0 and self.count == 0)
                self.pumped += end - start if count > 0 and self.started else 0.0
                frozen = self.high == self.low and end - self.since >= _STUCK_AFTER
                self.stuck = self.stuck or (self.pumped >= _PUMP_DOWN and (frozen or count == 0))
            self.count = count
            if self.stuck:
                since[row] = self.since
        return since


class LevelSensor(Remembers):
    KEPT = ("stuck", "usual", "count_before", "level_before")

    def __init__(self, track: Track | None, well: Well, runs_known: bool) -> None:
        """Unless `runs_known`, the runs are read from this level, so they cannot show it to be stuck."""
        self.track, self.well, self.runs_known = track, well, runs_known
        self.stuck = StuckSensor()
        self.usual = Trailing(_USUAL_SLICES)
        self.count_before, self.level_before = Previous(), Previous()

    def read(self, slices: Slices, frozen: FrozenSince) -> Sensor:
        if self.track is None:
            unknown = np.full(len(slices), NAN)
            return Sensor(unknown, unknown, unknown > 0, np.isnan(unknown), readings(np.empty(0), np.empty(0)))
        time, value = self.track.clean()
        first, stop = np.searchsorted(time, slices.start), np.searchsorted(time, slices.end)
        level = otherwise(span_means(value, first, stop), slice_means(self.track, slices))
        low, high = spans(np.minimum, value, first, stop), spans(np.maximum, value, first, stop)
        stuck = self.stuck(slices, low, high) if self.runs_known else np.full(len(slices), NAN)
        since = np.fmin(stuck, frozen.by_tag.get(self.track.signal.tag, NAN))
        sound = np.isnan(since)
        moved = (high > low) | (np.abs(level - self.level_before(level)) > 1e-9)
        inside, rows = slice_of(time, slices)
        trusted = sound[rows] & (frozen.level_still < _HELD_AFTER)
        samples = readings(time[inside][trusted], value[inside][trusted])
        until = np.append(-np.inf, np.where(np.isnan(self.track.value), -np.inf, self.track.expires))
        latest = np.searchsorted(self.track.time, slices.end)
        holds = np.maximum(until[latest], until[np.maximum(latest - 1, 0)]) > slices.start  # one bad reading is borne
        return Sensor(np.where(sound, level, NAN), since, moved & sound, ~(sound & holds), samples)

    def complete(self, slices: Slices, sensor: Sensor, gauged: Samples) -> tuple[Levels, Samples]:
        """With what idle gauges say where the sensor says nothing, and the set points where neither does."""
        samples = in_order(sensor.samples, gauged)
        first, stop = np.searchsorted(samples.time, slices.start), np.searchsorted(samples.time, slices.end)
        mean = span_means(samples.level, first, stop)
        level = otherwise(mean, sensor.level)
        dip = otherwise(spans(np.minimum, samples.level, first, stop) - mean, 0.0)
        assumed = otherwise(level, otherwise(self.usual(level), self.well.mid_level))

        count = slices.count
        before = self.count_before(count)
        starts, stops = (before == 0) & (count > 0), (before > 0) & (count == 0)
        edges = (starts | stops) & np.isnan(level) & sensor.silent & (not math.isnan(self.well.mid_level))
        stated = np.where(starts, self.well.start_level, self.well.stop_level)
        set_points = Samples(slices.start[edges], stated[edges], edges[edges])
        return Levels(level, dip, assumed, sensor.stuck_since), in_order(samples, set_points)


def readings(time: Floats, level: Floats) -> Samples:
    return Samples(time, level, np.zeros(len(time), dtype=bool))


def in_order(one: Samples, other: Samples) -> Samples:
    if not len(other.time):
        return one
    order = np.argsort(np.concatenate((one.time, other.time)), kind="stable")
    return Samples(*(np.concatenate(pair)[order] for pair in zip(one, other, strict=True)))
