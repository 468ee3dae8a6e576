"""The level sensor as the raw alarms see it: what each reading is worth, and how fast the well is rising."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from monitor.analyzers.arrays import spans
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.signals import Track
from monitor.model.readings import Floats, Indices, Quality, Series
from monitor.model.results import Status
from monitor.model.station import Station, plausible_range

LEAP = 0.3  # m between two readings; sewage does not rise so, but an echo off the wall does
_GAPS = 8  # enough to take in a whole cycle of a level that is logged only at its corners
_SAMPLE_S = 10.0  # one reading in this long is remembered
_REMEMBERED_S = 1800.0  # long enough to hold the last fill of a well that cycles
_RATE_OVER_S = 80.0  # the present rise is a line through the readings of this long
_LEAST_FILL = 0.1  # m; a smaller rise may be waves
_LEAST_RISE = 1e-5  # m/s; slower than this, the level stands still
_STATUS_HOLDS_S = 900.0  # inflow changes little in this long


class Sight(IntEnum):
    GOOD = 0
    OVER_RANGE = 1  # the transmitter is under water, or has failed high
    LOST = 2  # it answers, but with no level
    NONE = 3  # nothing is heard from it


@record
@dataclass(frozen=True, slots=True)
class LevelReading:
    time: float = -math.inf
    level: float = math.nan  # the last good one
    sight: int = Sight.NONE
    leapt: bool = False
    gap: float = math.inf  # seconds since the reading before

    @property
    def good(self) -> float:
        """The level if this reading gives it, and otherwise NaN."""
        return self.level if self.sight == Sight.GOOD else math.nan


def longest_gaps(track: Track, rows: Indices) -> Floats:
    """The longest wait among the few readings up to each of these. It shows when the next is due, polled or not."""
    return spans(np.maximum, np.diff(track.time), np.maximum(rows - _GAPS, 0), np.maximum(rows, 0))


class Level(Remembers):
    KEPT = ("newest", "time", "level")

    def __init__(self, station: Station, track: Track | None, marks: list[float]) -> None:
        """`marks` are the levels at which some alarm's verdict changes."""
        self.track = track
        self.status: Status | None = None
        self.newest = LevelReading()
        self.time: Floats = np.empty(0)  # of the good readings
        self.level: Floats = np.empty(0)
        self._glanced: float | None = None  # the last good level that has not been taken yet
        self._marks = sorted(mark for mark in marks if math.isfinite(mark))
        self._lowest, self._highest = plausible_range(station, "level")
        well = station.wet_well
        self._overflow = math.nan if well.overflow_level is None else well.overflow_level
        # Until there is a good reading, this tells the top of the transmitter's range from its bottom.
        self._within_range = next((z for z in (well.start_level, *self._marks) if z is not None), math.nan)

    def take(self, series: Series) -> list[LevelReading]:
        """Take new readings, and return those that may change a verdict, with the last."""
        assert self.track
        before, signal = self.newest, self.track.signal
        time, quality = series.time, series.quality
        level = series.value * signal.gain + signal.offset
        good = (quality == Quality.GOOD) & (level >= self._lowest) & (level <= self._highest)
        held = np.append(before.level, level)[np.maximum.accumulate(np.where(good, np.arange(1, len(time) + 1), 0))]
        sight = np.zeros(len(time), dtype=np.intp)
        for row in np.flatnonzero(~good).tolist():
            sight[row] = self._sight(level[row], quality[row], held[row])
        levels, sights = np.append(before.level, held), np.append(before.sight, sight)
        over = sights == Sight.OVER_RANGE
        leapt = (np.diff(levels) > LEAP) | (over[1:] & ~over[:-1])
        # A level on a mark has a zone of its own, as some limits count it and others do not.
        zone = np.searchsorted(self._marks, levels) + np.searchsorted(self._marks, levels, "right")
        zone = np.where(np.isnan(levels), -1, zone)
        leapt &= (zone[1:] > 0) | over[1:]
        changed = (np.diff(zone) != 0) | (np.diff(sights) != 0) | (leapt != np.append(before.leapt, leapt[:-1]))
        changed[-1] = True
        self.time, self.level = np.append(self.time, time[good]), np.append(self.level, level[good])
        columns = (time, held, sight, leapt, np.diff(time, prepend=before.time))
        readings = [LevelReading(*row) for row in zip(*(column[changed].tolist() for column in columns), strict=True)]
        self.newest, self._glanced = readings[-1], None
        return readings

    def glance(self, value: float, quality: int) -> LevelReading:
        """One reading as `take` would see it, but for its time and its leap."""
        assert self.track
        level = value * self.track.signal.gain + self.track.signal.offset
        if quality == Quality.GOOD and self._lowest <= level <= self._highest:
            self._glanced = level
            return LevelReading(self.newest.time, level, Sight.GOOD)
        last_good = self.newest.level if self._glanced is None else self._glanced
        return LevelReading(self.newest.time, last_good, self._sight(level, quality, last_good))

    def _sight(self, level: float, quality: int, last_good: float) -> Sight:
        if quality in (Quality.OFFLINE, Quality.UNTIMED):
            return Sight.NONE
        inside = self._within_range if math.isnan(last_good) else last_good
        if (quality == Quality.OUT_OF_RANGE and level > inside) or (quality == Quality.GOOD and level > self._highest):
            return Sight.OVER_RANGE
        return Sight.LOST

    def forget(self) -> None:
        """Keep what later moments look back at."""
        if len(self.time):
            rows = self._samples(float(self.time[-1]))
            self.time, self.level = self.time[rows], self.level[rows]

    def _samples(self, at: float) -> Indices:
        """The first good reading of each few seconds on the clock, and the last: the same however they were fed."""
        end = int(np.searchsorted(self.time, at, "right"))
        steps = self.time[:end] // _SAMPLE_S
        start = int(np.searchsorted(steps, steps[-1] - _REMEMBERED_S / _SAMPLE_S)) if end else 0
        first = np.diff(steps[start:], prepend=-math.inf) > 0
        first[-1:] = True
        return start + np.flatnonzero(first)

    def _row(self, at: float) -> int:
        return int(np.searchsorted(self.track.time, at, "right")) - 1 if self.track else -1

    def period(self, at: float) -> float:
        """How often the sensor is polled, or inf."""
        row = self._row(at)
        return float(self.track.period[row]) if self.track and row >= 0 else math.inf

    def longest_gap(self, at: float) -> float:
        return float(longest_gaps(self.track, np.array([self._row(at)]))[0]) if self.track else math.nan

    def at(self, at: float) -> float:
        """The level at a moment. NaN if the reading then was bad, or too old to hold."""
        row, own = self._row(at), int(np.searchsorted(self.time, at, "right")) - 1
        if not self.track or row < 0 or own < 0 or self.track.expires[row] < at:
            return math.nan
        return float(self.level[own]) if self.time[own] >= self.track.time[row] else math.nan

    def overflow_in(self, at: float) -> float:
        """Seconds from `at` until the well overflows at its present rise; NaN if it is not heading there."""
        room = self._overflow - self.at(at)
        if not room > 0:
            return 0.0 if room <= 0 else math.nan
        rows = self._samples(at)
        time, level = self.time[rows] - at, self.level[rows]
        recent = (time >= min(time[-1] - _RATE_OVER_S, time[-2:][0])) & (np.abs(level - level[-1]) < 4 * LEAP)
        if recent.sum() < 2:
            return math.nan
        rise = float(np.polyfit(time[recent], level[recent], 1)[0])
        left = room / rise + float(time[-1]) if rise > _LEAST_RISE else math.nan
        return left if left > 0 else math.nan  # it would be over by now, and has not said so: the rise has ended

    def overflow_in_stopped(self, at: float) -> float:
        """The same if no pump runs: by the analysis's inflow where that is recent, or else by the last fill."""
        room, status = self._overflow - self.at(at), self.status
        if room <= 0:
            return 0.0
        if status and status.time_to_overflow_stopped_s and 0 <= at - status.time <= _STATUS_HOLDS_S:
            room_then = math.nan if status.level_m is None else self._overflow - status.level_m
            if room > 0 and room_then > 0:
                return status.time_to_overflow_stopped_s * room / room_then
            return max(0.0, status.time_to_overflow_stopped_s - (at - status.time))
        rows = self._samples(at)
        return room / _last_fill(self.time[rows].tolist(), self.level[rows].tolist())


def _last_fill(time: list[float], level: list[float]) -> float:
    """The mean rise in m/s from the last trough to the peak after it, or NaN."""
    rise, trough, peak = math.nan, 0, 0
    for row, height in enumerate(level):
        if height <= level[trough] or height < level[peak] - _LEAST_FILL:
            trough = peak = row
        elif height >= level[peak]:
            peak = row
            if height - level[trough] >= _LEAST_FILL:
                rise = (height - level[trough]) / (time[row] - time[trough])
    return rise
