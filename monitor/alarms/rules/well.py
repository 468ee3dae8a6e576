"""A well that fills: no pump has started, or those that run are not keeping up."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from monitor.alarms.rules.base import Rule, View
from monitor.alarms.watch import high_level_limit, high_level_message
from monitor.alarms.watch.level import LEAP
from monitor.analyzers.arrays import NAN, Held, Previous, Trailing, otherwise
from monitor.analyzers.condition.doubts import LEVEL_UNIT
from monitor.analyzers.measure.gauges import LARGEST_ZERO_ERROR
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.signals import Tracks
from monitor.model.display import show_duration
from monitor.model.readings import Floats
from monitor.model.station import Station

_ADJUSTMENT = 0.4  # m by which operators may have raised the start level. A start that is higher than that is late
_STARTS = 3


def _borne_out(view: View, tracks: Tracks) -> Floats:
    """The level; after a leap upwards, the reading before it. One reading alone may be a false echo."""
    level = view.measured.levels.level
    if "level" not in tracks.station:
        return level
    time, value = tracks.station["level"].clean()
    before = np.append((NAN, NAN), value)[np.searchsorted(time, view.slices.end)]
    return np.where(level > before + LEAP, before, level)


class GaugedHighLevel(Rule):
    """Where idle suction gauges stand in for a level sensor."""

    kind = "high_level"

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return "level" not in station.signals and pump.on_datum

    def check(self, view: View) -> None:
        level, limit = view.measured.levels.level, high_level_limit(self.condition)
        weight = np.where(np.isfinite(level), view.seconds, 0.0)

        def message(row: int) -> str:
            return high_level_message(self.site, level[row], limit, 0.0)

        self.scan(view, weight, level > limit, level < limit - self.deadband, message, 30, values={"level_m": level})


class FailedToStart(Rule):
    """It stands until a pump has started in time, or has held the level down for an hour."""

    kind = "failed_to_start"
    held_back_by = ("inverted_status", "set_points")
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "late", "level_before", "count_before", "raised_by")

    def forget(self) -> None:
        self.late, self.level_before, self.count_before = Held(0.0), Previous(), Previous()
        self.raised_by = Trailing(_STARTS)

    def _start_level(self, view: View) -> Floats:
        """The station file's, or a little higher where the pumps have lately started higher."""
        level, stated = view.measured.levels.level, self.analyzer.well.start_level
        over = np.fmax(level, self.level_before(level)) - stated
        starts = (self.count_before(view.count) == 0) & (view.count > 0) & (over < _ADJUSTMENT)
        return stated + otherwise(self.raised_by(np.where(starts, np.maximum(over, 0.0), NAN)), 0.0)

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return station.wet_well.start_level is not None and pump.on_datum

    def check(self, view: View) -> None:
        slices, level, start = view.slices, view.measured.levels.level, self._start_level(view)
        # From the level alone, a start in a storm can go unseen: wait until any second pump would have started too.
        mark = start + self.limit + (0.0 if self.analyzer.identified else 0.4)
        disputed = (view.measured.pressures.gauge_error < -LARGEST_ZERO_ERROR).any(axis=1)
        bad = (_borne_out(view, self.tracks) > mark) & (view.count == 0) & ~disputed

        def message(row: int) -> str:
            left = view.present.outlook.overflow_in[row]
            return (
                f"No pump started. The well is at {self.show(level[row], 'length')}, past the start level of "
                f"{self.show(start[row], 'length')}, and no pump is running."
                + (f" At this rate it overflows in {show_duration(left)}." if np.isfinite(left) else "")
                + " Check the power, the overloads, and that the selectors are in auto."
            )

        late = self.late((level > mark).astype(float), (view.count == 0) & np.isfinite(level)) > 0
        held = (level < mark - self.deadband) & (slices.end - slices.since > 3600)
        good = (view.count > 0) & (~late | held)
        self.scan(view, view.seconds * np.isfinite(view.count), bad, good, message, 30, values={"level_m": level})


class OverflowRisk(Rule):
    kind = "overflow_risk"
    held_back_by = (LEVEL_UNIT,)

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return station.wet_well.overflow_level is not None

    def check(self, view: View) -> None:
        slices, level, well = view.slices, view.measured.levels.level, self.analyzer.well
        left = view.present.outlook.overflow_in
        spilling = level >= well.overflow_level - 0.05
        # Lower down, another pump may yet start, or a slug end.
        mark = np.fmin(well.high_level, well.inlet_level)
        high = np.isinf(mark) | (_borne_out(view, self.tracks) >= mark - 0.15)
        bad = (spilling | (left < self.limit)) & high

        def message(row: int) -> str:
            when = "It is overflowing" if spilling[row] else f"At this rate it overflows in {show_duration(left[row])}"
            pumps = f"{view.count[row]:.0f} of {slices.running.shape[1]} pumps running"
            return (
                f"Overflow risk. The well is at {self.show(level[row], 'length')} and rising"
                + (f", with {pumps}" if np.isfinite(view.count[row]) else "")
                + f". {when}. Start any standby pump, and call for a bypass pump or a tanker."
            )

        values = {"level_m": level, "time_to_overflow_s": left}
        good = ~spilling & ~(left < self.limit + self.deadband)
        self.scan(view, np.where(np.isfinite(level), view.seconds, 0.0), bad, good, message, 900, 120, values)
