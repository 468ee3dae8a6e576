"""Running, from the turning points of the level, where nothing else says when a pump runs."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

import numpy as np

from monitor.analyzers.arrays import NAN, given
from monitor.analyzers.running.steps import USUAL_RAMP, Inferred
from monitor.analyzers.signals import Track
from monitor.model.readings import Floats
from monitor.model.station import WetWell

_LONGEST_DOUBT = 3600.0  # a turn still unconfirmed after this long is placed where it is confirmed
_REACH = 100.0  # seconds fitted on each side of a turn, or _READINGS if that is more
_READINGS = 4


class LevelTurns(Inferred):
    """A peak is a start and a trough near the stop level a stop, each placed where two fitted lines meet.

    Runs are dealt to the pumps in turn, as a controller would, so that unequal pumps are each learned. Which is which
    stays unknown.
    """

    KEPT = ("found", "seen", "expires", "rising", "extreme", "extreme_at", "turned", "active", "next", "crossed_at")

    def __init__(self, track: Track, well: WetWell, pumps: int) -> None:
        super().__init__(pumps)
        self.track = track
        track.looks_back = 400.0
        self.start_level, self.stop_level = given(well.start_level), given(well.stop_level)
        band = self.start_level - self.stop_level
        self.retreat = max(0.04, 0.1 * band) if band > 0 else 0.1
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
            if now > self.expires:
                self._lapse()
                self._resume(now, value)
            elif value > self.extreme if self.rising else value < self.extreme:
                if self.rising and not self.active and self._overshoots(time, level, row):
                    self._start(self.crossed_at, now - times[row - 1])
                self.extreme, self.extreme_at = value, now
            elif abs(value - self.extreme) > self.retreat and (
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
        doubt = min(self.extreme_at - _REACH, times[max(0, bisect_left(times, self.extreme_at) - _READINGS)])
        if self.rising and not self.active and self.extreme > self.start_level:
            doubt = min(doubt, self.crossed_at)
        return min(wanted, max(doubt, self.seen - _LONGEST_DOUBT, self.turned))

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
        moment = self.turned = max(moment, self.seen - _LONGEST_DOUBT)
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
    change = overlap / (bend * bend).sum(axis=1)
    best = int(np.argmax(overlap * change))
    return near + float(corners[best]), bool(abs(change[best]) * _REACH > retreat)
