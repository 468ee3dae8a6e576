"""Running, from the turning points of the level, where nothing else says when a pump runs."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

import numpy as np

from monitor.analyzers.arrays import NAN, given
from monitor.analyzers.runs.steps import USUAL_RAMP, Inferred
from monitor.analyzers.signals import Track
from monitor.model.readings import Floats
from monitor.model.station import WetWell

_LONGEST_WAIT = 3600.0  # a turn still unconfirmed after this long is placed where it is confirmed
_REACH = 100.0  # seconds fitted on each side of a turn, or _READINGS if that is more
_READINGS = 4
_LEAST_RETREAT = 0.02  # m that the level must come back from a peak or trough: several times a good sensor's noise
_RIPPLES = 3.5  # the same in median second differences, or about six standard deviations: the span of noise in a fill
_MOST_RETREAT = 0.75  # of the band, so that a true draw still counts
_FOLLOW = 1.05  # the ratio by which each reading moves the running median
_RETREAT = 0.05  # m; the same where the set points are not given
_SLOWEST_DRAW = 300.0  # seconds in which a draw falls by the retreat. Any slower and the well is draining or settling
_STALL = 150.0  # seconds without a new low, after which a draw that has reached the bottom is over


class LevelTurns(Inferred):
    """A peak is a start and a trough near the stop level a stop, each placed where two fitted lines meet.

    Runs are dealt to the pumps in turn, as a controller would, so that unequal pumps are each learned. Which is which
    stays unknown.
    """

    KEPT = (
        "found", "seen", "expires", "rising", "extreme", "extreme_at", "turned", "active", "next", "crossed_at",
        "retreat",
    )  # fmt: skip

    def __init__(self, track: Track, well: WetWell, pumps: int) -> None:
        super().__init__(pumps)
        self.track = track
        track.looks_back = 2 * _SLOWEST_DRAW
        self.start_level, self.stop_level = given(well.start_level), given(well.stop_level)
        band = self.start_level - self.stop_level
        self.retreat = self.least_retreat = max(_LEAST_RETREAT, 0.1 * band) if band > 0 else _RETREAT
        self.most_retreat = max(self.retreat, _MOST_RETREAT * band) if band > 0 else _RETREAT
        self.seen = self.expires = self.turned = -math.inf
        self.rising = True
        self.extreme = self.extreme_at = self.crossed_at = NAN
        self.active: list[int] = []
        self.next = 0

    def decided(self, wanted: float) -> float:
        time, level = self.track.clean()
        times, levels, expiries = time.tolist(), level.tolist(), self.track.expires[self.track.usable()].tolist()
        for row in range(bisect_right(times, self.seen), len(times)):
            now, value = times[row], levels[row]
            if row >= 2:
                self._follow_noise(abs(value - 2 * levels[row - 1] + levels[row - 2]))
            if now > self.expires:
                self._lapse()
                self._resume(now, value)
            elif self._goes_on(value):
                if self.rising and not self.active and self._overshoots(time, level, row):
                    self._start(self.crossed_at, now - times[row - 1])
                self.extreme, self.extreme_at = value, now
            elif self.rising and value > self.extreme - self._blur():
                self.extreme_at = now  # a peak is where the level leaves the top, not its luckiest reading
            elif self._may_drift() and now - self.extreme_at > _SLOWEST_DRAW + now - self.seen:
                since = bisect_right(times, self.extreme_at)  # only a quick fall counts, so the old peak is let go
                self.extreme, self.extreme_at = max(zip(levels[since : row + 1], times[since : row + 1], strict=True))
            elif (abs(value - self.extreme) > self.retreat or self._stalled(now)) and (
                row - bisect_left(times, self.extreme_at) >= 3 or now - self.extreme_at > _REACH
            ):
                self._turn(time, level, row)
                self.rising, self.extreme, self.extreme_at = not self.rising, value, now
            self.seen, self.expires = now, expiries[row]
        if wanted > self.expires:
            self._lapse()
            return wanted
        if len(times) <= _READINGS:
            return -math.inf
        unsettled = min(self.extreme_at - _REACH, times[max(0, bisect_left(times, self.extreme_at) - _READINGS)])
        if self.rising and not self.active and self.extreme > self.start_level:
            unsettled = min(unsettled, self.crossed_at)
        return min(wanted, max(unsettled, self.seen - _LONGEST_WAIT, self.turned))

    def _follow_noise(self, ripple: float) -> None:
        """Keep the retreat above what waves and the sensor's noise do by themselves."""
        retreat = self.retreat * _FOLLOW if _RIPPLES * ripple > self.retreat else self.retreat / _FOLLOW
        self.retreat = min(max(retreat, self.least_retreat), self.most_retreat)

    def _goes_on(self, value: float) -> bool:
        """Whether the level is still rising, or still falling faster than it would with no pump."""
        if self.rising:
            return value > self.extreme
        return value < self.extreme - (self._blur() if self.start_level > self.stop_level else self.retreat / 10)

    def _blur(self) -> float:
        """Levels this close cannot be told apart. It is zero for a good sensor."""
        return min(self.retreat - self.least_retreat, self.retreat / 2)

    def _may_drift(self) -> bool:
        """Whether the level is well below where a pump would start, for all that is known."""
        return self.rising and not self.active and not self.extreme > self.start_level - self.retreat

    def _stalled(self, now: float) -> bool:
        """With no inflow the level stays where the pump left it, and there is no trough to see."""
        at_bottom = not self.extreme > self.stop_level + self.retreat / 4
        return not self.rising and at_bottom and now - self.extreme_at > _STALL

    def _lapse(self) -> None:
        if not math.isnan(self.extreme):
            for pump in range(len(self.found)):
                self.note(pump, self.seen + 0.001, NAN)
            self.extreme = NAN

    def _resume(self, now: float, value: float) -> None:
        self.rising, self.extreme, self.extreme_at, self.turned, self.active = True, value, now, now, []
        for pump in range(len(self.found)):
            self.note(pump, now, 0.0)

    def _overshoots(self, time: Floats, level: Floats, row: int) -> bool:
        """In a storm a start only slows the rise: the level goes on past the start level, at a lower rate."""
        if self.extreme <= self.start_level < level[row]:
            self.crossed_at = float(np.interp(self.start_level, level[row - 1 : row + 1], time[row - 1 : row + 1]))
        if not self.extreme <= self.start_level + self.retreat < level[row]:
            return False
        below = np.flatnonzero((level[:row] < self.start_level - self.retreat) & (time[:row] > self.crossed_at - 300))
        if not len(below):
            return False
        before = (self.start_level - level[below[-1]]) / (self.crossed_at - time[below[-1]])
        return bool((level[row] - self.start_level) / (time[row] - self.crossed_at) < 0.6 * before)

    def _turn(self, time: Floats, level: Floats, row: int) -> None:
        at = int(np.searchsorted(time, self.extreme_at))
        first = min(at - _READINGS, int(np.searchsorted(time, self.extreme_at - _REACH)))
        first = max(first, int(np.searchsorted(time, self.turned)), 0)
        stop = min(row, max(at + _READINGS, int(np.searchsorted(time, self.extreme_at + _REACH)))) + 1
        moment, sharp = _corner(time[first:stop], level[first:stop], self.extreme_at, self.retreat)
        moment = self.turned = max(moment, self.seen - _LONGEST_WAIT)
        timing = float(time[row] - time[row - 1]) / 4
        if not self.rising:
            if not self.extreme > self.stop_level + 2.5 * self.retreat:  # higher up, inflow has overtaken the pump
                for pump in self.active:
                    self.note(pump, moment, 0.0, timing)
                self.active = []
        elif not self.active or (sharp and self.extreme > self.start_level and len(self.active) < len(self.found)):
            self._start(moment, timing)

    def _start(self, moment: float, timing: float) -> None:
        pump = (self.active[-1] + 1 if self.active else self.next) % len(self.found)
        if not self.active:
            self.next = pump + 1
        self.active.append(pump)
        self.note(pump, moment - USUAL_RAMP, 1.0, timing)


def _corner(time: Floats, level: Floats, near: float, retreat: float) -> tuple[float, bool]:
    """Where two straight lines that meet fit best, and whether they fit as a corner and not as a curve."""
    if len(time) < 5:
        return near, True
    offset, level = time - near, level - level.mean()
    corners = np.linspace(offset[1], offset[-2], 64)
    bend = np.maximum(offset - corners[:, None], 0.0)
    offset = offset - offset.mean()
    bend -= bend.mean(axis=1, keepdims=True) + np.outer(bend @ offset / (offset @ offset), offset)
    overlap = bend @ level
    change = overlap / ((bend * bend).sum(axis=1) + 1e-12)
    best = int(np.argmax(overlap * change))
    return near + float(corners[best]), bool(abs(change[best]) * _REACH > retreat)
