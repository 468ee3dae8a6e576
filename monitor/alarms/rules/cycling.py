"""A busy station that has stopped cycling, though nothing else says that anything is wrong."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from monitor.alarms.condition import Condition
from monitor.alarms.rules.base import Rule, View
from monitor.analyzers.arrays import NAN, Held, Previous
from monitor.analyzers.measure.levels import STILL
from monitor.model.alarms import AlarmSetting
from monitor.model.display import show_duration
from monitor.model.readings import Floats, Mask

_CYCLES_NEEDED, _TIME_NEEDED = 30, 86400.0  # seen, before the longest rest is known
_MARGIN = 3.0  # times the longest rest
_LEAST_REST = 2 * 3600.0  # a blocked sewer upstream, or a bypass, takes this long to matter


class StoppedCycling(Rule):
    """If the level has not moved either, the sensor is the likely cause, and otherwise the pumps or the sewer."""

    kind = "failed_to_start"
    held_back_by = ("inverted_status",)
    KEPT: ClassVar[tuple[str, ...]] = (
        "condition",
        "dead_level",
        "before",
        "longest",
        "cycles",
        "watched",
        "moved_at",
        "mark",
        "unknown_until",
    )

    def make_condition(self) -> Condition:
        self.dead_level = Condition(self.site, "sensor_fault", subject="no cycles")
        return Condition(self.site, self.kind, subject="no cycles", own=AlarmSetting(priority="medium"))

    def forget(self) -> None:
        self.before, self.moved_at, self.unknown_until = Previous(), Held(), Held()
        self.longest = self.cycles = self.watched = 0.0
        self.mark = NAN

    def check(self, view: View) -> None:
        slices, level = view.slices, view.measured.levels.level
        since = np.fmax(slices.since, self.unknown_until(slices.end, np.isnan(view.count)))
        rest = np.where(view.count == 0, slices.end - since, NAN)
        ended = np.where(view.count > 0, self.before(rest), NAN)
        watched = self.watched + (view.seconds * np.isfinite(view.count)).cumsum()
        limit = np.full(len(rest), self._limit())
        for row in np.flatnonzero(np.isfinite(ended)).tolist():
            self.cycles += 1
            if not ended[row] > limit[row] or watched[row] < _TIME_NEEDED:
                self.longest = max(self.longest, float(ended[row]))
            limit[row:] = self._limit()
        self.watched = float(watched[-1])
        limit[watched < _TIME_NEEDED] = np.inf

        overdue = (rest > limit) & ~view.stands("failed_to_start", "sensor_fault", "comms_lost")
        overdue &= view.doubts.isdisjoint(self.held_back_by)
        still = slices.end - self.moved_at(slices.end, self._moves(level)) > limit / 2

        def message(row: int) -> str:
            seen = f"No pump has started for {show_duration(rest[row])}, which is far longer than any rest before"
            if still[row] and np.isfinite(level[row]):
                return f"Instrument fault. {seen}, and the level has not moved. Check the level sensor."
            return f"No pump started. {seen}. Check the power and the floats, and the sewer upstream for a blockage."

        weight, dead = view.seconds * np.isfinite(view.count), still & np.isfinite(level)
        for condition, bad in ((self.condition, overdue & ~dead), (self.dead_level, overdue & dead)):
            condition.scan(view.time, weight, bad, view.count > 0, message, clear_after=30, values={"level_m": level})

    def _limit(self) -> float:
        return max(_MARGIN * self.longest, _LEAST_REST) if self.cycles >= _CYCLES_NEEDED else np.inf

    def _moves(self, level: Floats) -> Mask:
        moved = np.zeros(len(level), dtype=bool)
        for row, value in enumerate(level.tolist()):
            if value == value and not abs(value - self.mark) <= STILL:
                moved[row], self.mark = True, value
        return moved
