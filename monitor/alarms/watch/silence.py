"""A station that has gone silent."""

from __future__ import annotations

import math

import numpy as np

from monitor.alarms.condition import Condition, Site
from monitor.analyzers.memory import Remembers
from monitor.analyzers.signals import Tracks
from monitor.model.display import show_duration


class Silence(Remembers):
    """One `comms_lost` for the whole station, when nothing at all arrives though something was due."""

    KEPT = ("condition", "heard", "expected")

    def __init__(self, site: Site, tracks: Tracks) -> None:
        self.tracks = tracks
        self.condition = Condition(site, "comms_lost")
        self.heard = math.nan  # the latest reading's time, or when we began to listen
        self.expected = math.nan  # by when the next should come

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
        dry = all(each.role == "rainfall" and not (len(each.time) or each.signal.max_age) for each in self.tracks.all)
        return min(lapses, default=math.inf if dry else heard)
