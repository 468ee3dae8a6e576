"""Running, from the steps in a pump's own suction pressure."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.arrays import NAN, line_through
from monitor.analyzers.runs.steps import Inferred, Steps
from monitor.analyzers.signals import Track
from monitor.model.readings import Floats

_LEAST_STEP = 1500.0  # Pa; the velocity head of 1.7 m/s
_LEVEL_RATE = 60.0  # Pa/s; the fastest that the level alone moves the gauge
_SETTLE = 10.0
_WINDOW = 45.0
_READINGS = 3  # the fewest on each side of a step


class SuctionSteps(Inferred):
    """The gauge falls when the pump starts, and comes most of the way back when it stops.

    A smaller rise is another pump joining. After a gap the pump is taken to be idle until the gauge falls.
    """

    KEPT = ("found", "seen", "quiet_until", "depth", "deepest", "expires")

    def __init__(self, track: Track) -> None:
        super().__init__(1)
        self.track = track
        self.seen = self.quiet_until = self.expires = -math.inf
        self.depth = self.deepest = 0.0

    def decided(self, wanted: float) -> float:
        time, value = self.track.clean()
        expires = self.track.expires[self.track.usable()]
        ahead = np.minimum(np.maximum(np.searchsorted(time, time + 4.0), np.arange(len(time)) + 1), len(time) - 1)
        moved = np.abs(value[ahead] - value) > 0.6 * _LEAST_STEP + _LEVEL_RATE * (time[ahead] - time)
        resumed = time > np.concatenate(([self.expires], expires[:-1]))
        lapsed = np.concatenate((resumed[1:], [True]))[: len(time)]
        for row in np.flatnonzero((moved | resumed | lapsed) & (time > self.seen) & (time <= wanted)).tolist():
            if lapsed[row] and row == len(time) - 1 and expires[row] > wanted + 60:
                return float(time[row])
            if moved[row] and not lapsed[row] and time[row] >= self.quiet_until:
                if row + _READINGS + 1 >= len(time) and expires[-1] > wanted + 60:
                    return float(time[row])
                self._judge(time, value, row)
            if resumed[row] and (not self.found[0] or math.isnan(self.found[0][-1][1])):
                self.depth = 0.0
                self.note(0, time[row], 0.0)
            if lapsed[row]:
                self.note(0, time[row] + 0.001, NAN)
            self.seen = float(time[row])
        return wanted

    def _judge(self, time: Floats, value: Floats, row: int) -> None:
        moment = float(time[row])
        since = max(moment - _WINDOW, self.quiet_until - _SETTLE)  # a line through the last step would make another
        first, settled, stop = np.searchsorted(time, (since, moment + _SETTLE, moment + _WINDOW), "right")
        before = slice(max(0, min(first, row + 1 - _READINGS)), row + 1)
        after = slice(settled, max(stop, settled + _READINGS))
        if len(time[after]) < 2 or row < 1:
            return
        middle = (moment + float(time[row + 1])) / 2
        was = line_through(time[before], value[before], middle)[0]
        step = line_through(time[after], value[after], middle)[0] - was
        scatter = float(np.abs(np.diff(value[before])).min() + np.median(np.abs(np.diff(value[after]))))
        if not abs(step) > max(_LEAST_STEP, 2 * scatter):
            return
        crossed = row + 1 + int(np.argmax((value[row + 1 : settled + 1] - was) / step > 0.3))
        timing = float(time[crossed] - time[crossed - 1]) / 2
        self.quiet_until = float(time[crossed]) + 2 * _SETTLE
        if self.depth:
            self.depth -= step
            self.deepest = max(self.deepest, self.depth)
            if self.depth < 0.3 * self.deepest:
                self.depth = 0.0
                self.note(0, time[crossed] - timing, 0.0, timing)
        elif step < 0:
            self.depth = self.deepest = -step
            self.note(0, time[crossed] - timing, 1.0, timing)

    def steps(self, pump: int) -> Steps:
        return super().steps(0)
