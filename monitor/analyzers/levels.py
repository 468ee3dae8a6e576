"""The level in each slice: from its sensor while that works, from idle suction gauges, or from the set points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, Previous, Trailing, otherwise, span_means, spans
from monitor.analyzers.memory import Remembers
from monitor.analyzers.signals import Track
from monitor.analyzers.slices import Slices, slice_means
from monitor.analyzers.well import Well
from monitor.model.readings import Floats, Indices, Mask

STILL = 0.03
"""A level that stays within this many metres has not moved."""

_FROZEN_FOR = 600.0
_FROZEN_WHILE_PUMPING = 90.0


class Samples(NamedTuple):
    time: Floats
    level: Floats


def slice_of(time: Floats, slices: Slices) -> tuple[Mask, Indices]:
    """Which of the readings fall in the slices, and in which slice each of those falls."""
    inside = (time >= slices.start[0]) & (time < slices.end[-1])
    return inside, np.searchsorted(slices.end, time[inside], "right")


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
            if least == least and not max(most, self.high) - min(least, self.low) <= STILL:
                self.low, self.high, self.since = least, most, start
                self.pumped, self.started, self.stuck = 0.0, False, False
            elif least == least:
                self.low, self.high = min(least, self.low), max(most, self.high)
                self.started = self.started or (count > 0 and self.count == 0)
                self.pumped += end - start if count > 0 and self.started else 0.0
                frozen = self.high == self.low and end - self.since >= _FROZEN_FOR
                self.stuck = self.stuck or (self.pumped >= _FROZEN_WHILE_PUMPING and (frozen or count == 0))
            self.count = count
            if self.stuck:
                since[row] = self.since
        return since


class Levels(Remembers):
    KEPT = ("stuck", "usual", "count_before", "level_before")

    def __init__(self, track: Track | None, well: Well) -> None:
        self.track, self.well = track, well
        self.stuck = StuckSensor()
        self.usual = Trailing(120)
        self.count_before, self.level_before = Previous(), Previous()

    def read_sensor(self, slices: Slices) -> tuple[Samples, Mask]:
        """Fill `level` and `stuck` from the sensor. Returns its trusted readings, and the slices in which it moved."""
        slices.stuck = np.zeros(len(slices))
        if self.track is None:
            return Samples(np.empty(0), np.empty(0)), np.zeros(len(slices), dtype=bool)
        time, level = self.track.clean()
        first, stop = np.searchsorted(time, slices.start), np.searchsorted(time, slices.end)
        slices.level = otherwise(span_means(level, first, stop), slice_means(self.track, slices))
        low, high = spans(np.minimum, level, first, stop), spans(np.maximum, level, first, stop)
        stuck = np.isfinite(self.stuck(slices, low, high))
        moved = (high > low) | (np.abs(slices.level - self.level_before(slices.level)) > 1e-9)
        slices.stuck[stuck], slices.level[stuck] = 1.0, NAN
        inside, rows = slice_of(time, slices)
        trusted = ~stuck[rows]
        return Samples(time[inside][trusted], level[inside][trusted]), moved & ~stuck

    def complete(self, slices: Slices, samples: Samples, moved: Mask) -> None:
        """Fill the rest of the level columns from all the trusted readings."""
        first, stop = np.searchsorted(samples.time, slices.start), np.searchsorted(samples.time, slices.end)
        mean = span_means(samples.level, first, stop)
        slices.level = otherwise(mean, slices.level)
        slices.level_dip = otherwise(spans(np.minimum, samples.level, first, stop) - mean, 0.0)
        slices.assumed_level = otherwise(slices.level, otherwise(self.usual(slices.level), self.well.mid_level))

        # A level that stands still to the last digit may be stuck without having shown it yet, so it marks nothing.
        count = slices.count
        marked = (moved | (self.track is None)) & np.isfinite(mean)
        elapsed = span_means(samples.time - slices.start[0], first, stop)
        slices.mark_time = np.where(marked, slices.start[0] + elapsed, NAN)
        slices.mark_level = np.where(marked, mean, NAN)

        before = self.count_before(count)
        unseen = np.isnan(slices.level)
        starts, stops = (before == 0) & (count > 0), (before > 0) & (count == 0)
        for edge, level in ((starts, self.well.start_level), (stops, self.well.stop_level)):
            if not math.isnan(level):
                slices.mark_time[edge & unseen], slices.mark_level[edge & unseen] = slices.start[edge & unseen], level
