"""Time cut at every start, stop and minute. All later analysis works on these slices, not on readings."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np

from monitor.analyzers.arrays import NAN, span_means
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.running.steps import Steps
from monitor.analyzers.signals import FAST_POLL, Track
from monitor.model.readings import Floats, Indices, Mask
from monitor.model.results import QUARTER_HOUR

MINUTE = 60.0
SETTLE = 15.0
"""Readings this soon after a start or stop show the ramp, inrush and water hammer, not the duty point."""

_FIRST_SLICE = 40.0  # so that the slice after a start or stop has settled readings


@record
@dataclass(slots=True)
class Slices:
    """One row a slice, NaN where unknown. Heads are in metres above the station's datum."""

    start: Floats
    end: Floats
    since: Floats  # when the present set of pumps began to run
    timing: Floats  # how many seconds `since` may be off
    density: Floats
    temperature: Floats
    level: Floats  # measured and trusted
    level_dip: Floats  # the lowest level in the slice, less the mean
    assumed_level: Floats  # the level, or its usual value while it is unknown
    stuck: Floats  # 1 while the level sensor is shown to be stuck
    mark_time: Floats  # a moment in the slice at which the level is known...
    mark_level: Floats  # ...and that level
    slip: Floats  # volume by which the level says that a start or stop here came late
    header: Floats
    static: Floats  # the header soon after the latest stop
    meter: Floats
    overflow_in: Floats
    overflow_in_stopped: Floats
    # From here on, one column a pump.
    running: Floats
    delivering: Floats  # the share of the slice in which it moved water: 0 if its load shows that it moves none
    speed: Floats
    power: Floats  # electrical
    load: Floats  # power or current over its normal
    suction: Floats
    discharge: Floats
    gauge_error: Floats  # of the suction gauge against the level, while idle
    drop: Floats  # from the well's surface to the suction gauge
    step: Floats  # the same, from the gauge's own steps
    scatter: Floats  # of discharge pressure, or failing that of power, as a share of it
    pump_meter: Floats

    @classmethod
    def blank(cls, count: int, pumps: int) -> Slices:
        station, pump = (
            np.full((_STATION_COLUMNS, count), NAN),
            np.full((len(_NAMES) - _STATION_COLUMNS, count, pumps), NAN),
        )
        return cls(*station, *pump)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: slice) -> Slices:
        return Slices(*(getattr(self, name)[rows] for name in _NAMES))

    def copy_from(self, first: int) -> Slices:
        return Slices(*(getattr(self, name)[first:].copy() for name in _NAMES))

    def followed_by(self, later: Slices) -> Slices:
        return Slices(*(np.concatenate((getattr(self, name), getattr(later, name))) for name in _NAMES))

    @property
    def seconds(self) -> Floats:
        return self.end - self.start

    @property
    def count(self) -> Floats:
        """How many pumps run."""
        running: Floats = self.running.sum(axis=1)
        return running

    @property
    def settled(self) -> Mask:
        """The slices whose readings are not of the ramp. After a slow poll the first may be, however late it seems."""
        return np.asarray((self.end - self.since >= 2 * SETTLE) & ~(self.opens & (self.timing >= SETTLE)))

    @property
    def opens(self) -> Mask:
        """The slices that begin with a start or a stop, or with a gap's beginning or end."""
        return np.asarray(self.start == self.since)


_NAMES = tuple(field.name for field in fields(Slices))
_STATION_COLUMNS = _NAMES.index("running")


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

        slices = Slices.blank(len(cuts) - 1, len(steps))
        if len(slices):
            slices.start, slices.end = cuts[:-1], cuts[1:]
            slices.running = np.stack([step.at(slices.start) for step in steps], axis=1)
            coded = np.vstack((self.state, np.where(np.isnan(slices.running), -1.0, slices.running)))
            changed = (coded[1:] != coded[:-1]).any(axis=1)
            order = np.argsort(changes)
            opened = slices.start[changed]
            timing = np.append(timings[order], 0.0)[np.searchsorted(changes[order], opened)]
            slices.since = np.concatenate(([self.since], opened))[changed.cumsum()]
            slices.timing = np.concatenate(([self.timing], timing))[changed.cumsum()]
            self.horizon, self.state = float(cuts[-1]), coded[-1].copy()
            self.since, self.timing = float(slices.since[-1]), float(slices.timing[-1])
        return slices


def settled_rows(time: Floats, slices: Slices) -> tuple[Indices, Indices]:
    """The first and the past-the-last of each slice's readings that come after the pumps have settled."""
    stop = np.searchsorted(time, slices.end)
    return np.minimum(np.searchsorted(time, np.maximum(slices.start, slices.since + SETTLE)), stop), stop


def slice_means(track: Track | None, slices: Slices) -> Floats:
    """The mean of each slice's settled readings; with none, the latest reading that still holds."""
    if track is None or not len(track.time):
        return np.full(len(slices), NAN)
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
            holds &= slices.start[empty] < track.time[rows] + track.period[rows]
        means[empty[holds]] = track.value[rows[holds]]
    return means
