"""The two alarms that cannot wait for the analysis: high level, and a station gone silent."""

from __future__ import annotations

import math

import numpy as np

from monitor.alarms.condition import Condition, Site
from monitor.analyzers.arrays import NAN, given, line_through
from monitor.analyzers.memory import Remembers
from monitor.analyzers.signals import Track, Tracks
from monitor.model.display import show_duration

_LEAP = 0.3  # m between two readings; sewage does not rise so, but an echo off the wall does
_RIPPLE = 0.02  # m; a reading this little under the limit does not start the delay again
_CLEAR_AFTER = 30.0


def high_level_message(site: Site, level: float, limit: float, rate: float) -> str:
    text = f"High level. The well is at {site.show(level, 'length')}, and the limit is {site.show(limit, 'length')}."
    overflow = site.station.wet_well.overflow_level
    if overflow is not None and level >= overflow:
        text += " It is at or over the overflow level."
    elif overflow is not None and rate > 1e-5:
        text += f" At this rate it overflows in {show_duration((overflow - level) / rate)}."
    elif overflow is not None:
        text += f" It overflows at {site.show(overflow, 'length')}."
    return text + " Check that the pumps have power and are running, and whether inflow is unusually high."


def high_level_limit(condition: Condition) -> float:
    return given(condition.site.station.wet_well.high_level) if math.isnan(condition.limit) else condition.limit


class HighLevel(Remembers):
    """Works on the raw readings, so it needs no learning and no look-ahead."""

    KEPT = ("condition", "seen", "level", "due")

    def __init__(self, site: Site, track: Track) -> None:
        self.site, self.track = site, track
        self.condition = Condition(site, "high_level")
        self.condition.limit = high_level_limit(self.condition)
        self.seen = -math.inf
        self.level = NAN
        self.due = math.inf  # when the alarm turns over, unless a reading says otherwise

    def urgent(self, value: float) -> bool:
        """Whether a new reading in the signal's own unit starts or stops a delay."""
        level = value * self.track.signal.gain + self.track.signal.offset
        return bool(self.condition.setting.enabled) and self._across(level) != (self.due < math.inf)

    def _across(self, level: float) -> bool:
        limit = self.condition.limit
        if self.condition.standing:
            return level < limit - self.condition.deadband
        return level > limit - (_RIPPLE if self.due < math.inf else 0.0)

    def advance(self, until: float) -> None:
        track = self.track
        rows = np.flatnonzero((track.time > self.seen) & np.isfinite(track.value))
        if (
            self.due == math.inf
            and not self.condition.standing
            and not (track.value[rows] > self.condition.limit).any()
        ):
            rows = rows[-1:]
        for time, level, period in zip(
            *(a[rows].tolist() for a in (track.time, track.value, track.period)), strict=True
        ):
            if time > self.due:
                self._turn()
            if not self._across(level):
                self.due = math.inf
            elif self.due == math.inf:
                self.due = time + self._wait(level, period)
            elif not self.condition.standing and self.due > self.seen + self.condition.delay:
                self.due = max(time, self.seen + self.condition.delay)  # a second reading confirms the leap
            self.seen, self.level = time, level
        if until >= self.due:
            self._turn()

    def _wait(self, level: float, period: float) -> float:
        if self.condition.standing:
            return _CLEAR_AFTER
        leapt = level - self.level > _LEAP and period <= 60 and self.condition.delay > 0
        return max(self.condition.delay, 3.4 * period) if leapt else self.condition.delay

    def _turn(self) -> None:
        if self.condition.standing:
            self.condition.end(self.due)
        else:
            time, value = self.track.time, self.track.value
            recent = (time > self.seen - 80) & (time <= self.seen) & (np.abs(value - self.level) < 2 * _LEAP)
            _, rate = line_through(time[recent], value[recent], self.seen)
            self.condition.begin(self.due, high_level_message(self.site, self.level, self.condition.limit, rate))
        self.due = math.inf


class Silence(Remembers):
    """One `comms_lost` for the whole station, when nothing at all arrives though something was due."""

    KEPT = ("condition", "heard", "expected")

    def __init__(self, site: Site, tracks: Tracks) -> None:
        self.tracks = tracks
        self.condition = Condition(site, "comms_lost")
        self.heard = NAN  # the latest reading's time, or when we began to listen
        self.expected = NAN  # by when the next should come

    @property
    def due(self) -> float:
        if self.condition.standing or not self.condition.setting.enabled or math.isnan(self.heard):
            return math.inf
        return self._deadline(self.heard, self.expected)

    def _deadline(self, heard: float, expected: float) -> float:
        return max(heard + self.condition.delay, expected)

    def advance(self, until: float) -> None:
        times = np.concatenate([track.time[track.expires > track.time] for track in self.tracks.all])
        if math.isnan(self.heard):
            self.heard = self.expected = float(times.min(initial=until))
        times = np.concatenate(([self.heard], np.sort(times[times > self.heard], kind="stable")))
        if self.condition.standing and len(times) > 1:
            self.condition.end(times[1])
            times = times[1:]
        for row in np.flatnonzero(np.diff(times) > self.condition.delay).tolist():
            if self._lapse(times[row], times[row + 1]):
                self.condition.end(times[row + 1])
        self.heard = float(times[-1])
        self.expected = self._expected(self.heard, until)
        if not self.condition.standing:
            self._lapse(self.heard, until)

    def _lapse(self, heard: float, until: float) -> bool:
        deadline = self._deadline(heard, self._expected(heard, until))
        if until > deadline:
            self.condition.begin(
                deadline,
                f"Communications lost. Nothing has arrived for {show_duration(deadline - heard)}, so no other alarm "
                "can be raised. Check the station's power, its radio or modem, and the PLC or broker.",
            )
        return self.condition.standing is not None

    def _expected(self, heard: float, until: float) -> float:
        """When the first signal that was alive at `heard` lapses, or is said to be offline."""
        lapses = []
        for track in self.tracks.all:
            row = int(np.searchsorted(track.time, heard, "right")) - 1
            if row >= 0 and track.expires[row] > heard:
                overdue = track.overdue(row)
                lapses.append(overdue if overdue > heard else float(track.expires[row]))
                if row + 1 < len(track.time) and track.time[row + 1] == track.expires[row + 1] <= until:
                    lapses.append(float(track.time[row + 1]) + self.condition.delay)
        return min(lapses, default=heard)
