"""Time cut at every start, stop and minute. All later analysis works on these slices, not on readings."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from monitor.analyzers.arrays import NAN, across, otherwise, span_means
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.runs.steps import Steps
from monitor.analyzers.signals import FAST_POLL, Track
from monitor.analyzers.table import Table, absent
from monitor.model.readings import Floats, Indices, Mask
from monitor.model.results import QUARTER_HOUR

MINUTE = 60.0
SETTLE = 15.0
"""Readings this soon after a start or stop show the ramp, inrush and water hammer, not the duty point."""

_METER_HOLD = 900.0  # seconds for which a flow sent on change is believed; no pump is steadier than that
_FIRST_SLICE = 40.0  # so that the slice after a start or stop has settled readings


@record
@dataclass(frozen=True, slots=True)
class Slices(Table):
    """One row a slice. A phase is the slices in which one set of pumps runs: a fill if none does, else a draw."""

    start: Floats
    end: Floats
    since: Floats  # when its phase began
    timing: Floats  # how many seconds `since` may be off, either way
    running: Floats  # a column for each pump: 1, 0 or unknown

    @classmethod
    def none(cls, pumps: int) -> Slices:
        return cls(np.empty(0), np.empty(0), np.empty(0), np.empty(0), np.empty((0, pumps)))

    @property
    def seconds(self) -> Floats:
        return self.end - self.start

    @property
    def count(self) -> Floats:
        """How many pumps run."""
        return across(self.running)

    @property
    def settled(self) -> Mask:
        """The slices whose readings are not of the ramp. After a slow poll the first may be, however late it seems."""
        return np.asarray((self.end - self.since >= 2 * SETTLE) & ~(self.opens & (self.timing >= SETTLE)))

    @property
    def opens(self) -> Mask:
        """The slices that begin with a start or a stop, or with a gap's beginning or end."""
        return np.asarray(self.start == self.since)

    @property
    def changes(self) -> Mask:
        """The same, found from the states themselves, with the first slice."""
        coded = otherwise(self.running, -1.0)
        return np.concatenate(([True], across(coded[1:] != coded[:-1])))


class Cutter(Remembers):
    KEPT = ("horizon", "since", "timing", "state")

    def __init__(self, pumps: int) -> None:
        self.horizon = NAN  # the end of the last slice
        self.since = self.timing = NAN
        self.state: Floats = np.full(pumps, -2.0)

    def cut(self, steps: list[Steps], upto: float, leap: bool = False) -> Slices:
        """The slices from the horizon to the last cut that is not after `upto`."""
        changes = np.concatenate([step.time for step in steps])
        timings = np.concatenate([step.timing for step in steps])
        edges = np.unique(changes[(changes >= self.horizon) & (changes <= upto)])
        last = math.floor(upto / MINUTE)
        minutes = MINUTE * np.arange(last if leap else math.floor(self.horizon / MINUTE) + 1, last + 1)
        latest = np.concatenate(([self.since], edges))[np.searchsorted(edges, minutes)]
        minutes = minutes[~(minutes - latest < _FIRST_SLICE) | (minutes % QUARTER_HOUR == 0)]
        cuts = np.unique(np.concatenate(([self.horizon], edges, minutes)))

        if len(cuts) < 2:
            return Slices.none(len(steps))
        running = np.stack([step.at(cuts[:-1]) for step in steps], axis=1)
        coded = np.vstack((self.state, otherwise(running, -1.0)))
        changed = (coded[1:] != coded[:-1]).any(axis=1)
        order = np.argsort(changes, kind="stable")
        opened = cuts[:-1][changed]
        timing = np.append(timings[order], 0.0)[np.searchsorted(changes[order], opened)]
        since = np.concatenate(([self.since], opened))[changed.cumsum()]
        timing = np.concatenate(([self.timing], timing))[changed.cumsum()]
        self.horizon, self.state = float(cuts[-1]), coded[-1].copy()
        self.since, self.timing = float(since[-1]), float(timing[-1])
        return Slices(cuts[:-1], cuts[1:], since, timing, running)


def within(time: Floats, slices: Slices) -> slice:
    """The readings that fall in the slices."""
    return slice(time.searchsorted(slices.start[0]), time.searchsorted(slices.end[-1]))


def slice_of(time: Floats, slices: Slices) -> tuple[slice, Indices]:
    """The same, and in which slice each of them falls."""
    inside = within(time, slices)
    return inside, np.searchsorted(slices.end, time[inside], "right")


def settled_rows(time: Floats, slices: Slices) -> tuple[Indices, Indices]:
    """The first and the past-the-last of each slice's readings that come after the pumps have settled."""
    stop = np.searchsorted(time, slices.end)
    return np.minimum(np.searchsorted(time, np.maximum(slices.start, slices.since + SETTLE)), stop), stop


def slice_means(track: Track | None, slices: Slices) -> Floats:
    """The mean of each slice's settled readings; with none, the latest reading that still holds."""
    if track is None or not len(track.time):
        return absent(len(slices))
    time, value = track.clean()
    means = span_means(value, *settled_rows(time, slices))
    empty = np.flatnonzero(np.isnan(means))
    if len(empty):
        standing = np.flatnonzero(track.standing())
        found = np.searchsorted(track.time[standing], slices.end[empty]) - 1
        empty, rows = empty[found >= 0], standing[found[found >= 0]]
        current = (track.time[rows] >= slices.since[empty]) | (track.period[rows] > FAST_POLL)
        holds = current & (track.expires[rows] > slices.start[empty])
        if track.role == "flow":  # a meter calibrates everything else, so it is not believed once a reading is overdue
            on_change = np.isinf(track.period[rows])
            holds &= slices.start[empty] < track.time[rows] + np.where(on_change, _METER_HOLD, track.period[rows])
            holds &= ~on_change | (track.time[rows] >= slices.since[empty] - SETTLE)
        means[empty[holds]] = track.value[rows[holds]]
    return means
