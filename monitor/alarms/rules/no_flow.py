"""A pump that runs and moves nothing: air lock, dry running or a shut valve."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from monitor.alarms.rules.base import Rule, View, read_twice
from monitor.alarms.rules.capacity import surely_under
from monitor.analyzers.arrays import Held, Previous
from monitor.analyzers.measure.motors import FULL_SPEED, LOADED
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.runs import pumps_identified
from monitor.analyzers.signals import FAST_POLL
from monitor.analyzers.well.model import SLUGS
from monitor.model.readings import Mask
from monitor.model.station import Station

_RISE = 0.02  # m that the level must have gained since the start, which a stuck sensor would not show
_MISREAD = 0.15  # share by which the well's tests contradict each other where slugs come with the starts
_LONGEST_SLUG = 900.0  # seconds for which a slug of inflow may hide a sound pump's start


class NoFlow(Rule):
    """By its load, by the pressure, or by a well that goes on filling as before. A falling level outweighs them all."""

    kind = "no_flow"
    of_pump = True
    held_back_by = ("inverted_status",)
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "start_level", "risen", "idle_level", "before")

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return pumps_identified(station)

    def forget(self) -> None:
        self.start_level, self.risen, self.idle_level, self.before = Held(), Held(), Held(), Previous()

    def _moved_nothing(self, view: View) -> Mask:
        """Its start did not show in the well, and no slug of inflow can be hiding it."""
        slices, starts = view.slices, view.present.stalled.starts[:, self.index]
        # Where the slugs cannot be seen, only a pump that had to be helped, start after start, is believed dead.
        misread = view.capacity.misreading[:, self.index] > _MISREAD
        repeated = np.where(misread, (starts > 2) & (view.count > 1), starts > 1)
        plain = ~misread & (view.present.known.well.slugs < SLUGS)
        return np.asarray((starts > 0) & (plain | repeated | (slices.end - slices.since > _LONGEST_SLUG)))

    def _has_risen(self, view: View) -> Mask:
        """In this run. Where polls are slow, the last reading before the start is old, so the first after it counts."""
        level, idle = view.measured.levels.level, view.slices.running[:, self.index] != 1
        stale = self.before(level) == self.idle_level(level, idle & np.isfinite(level))
        marks = idle | (stale & (view.present.known.well.sampling.level > FAST_POLL))
        higher = level - self.start_level(level, marks & np.isfinite(level)) > _RISE
        return np.asarray(self.risen(1.0 * ~idle, idle | higher) == 1)

    def check(self, view: View) -> None:
        slices, measured, at = view.slices, view.measured, self.index
        weight, load, level = view.run_seconds[:, at], measured.motors.load[:, at], measured.levels.level
        rising = view.present.outlook.rising
        alone = (view.count == 1) & (weight > 0)
        head = np.where(alone & ~(measured.motors.speed[:, at] < FULL_SPEED), view.header.latest[:, at], np.nan)

        spinning = (slices.running[:, at] == 1) & (measured.delivering[:, at] == 0) & self.whole_periods(view, at)
        own = self.tracks.pumps[at]
        unloaded = spinning & read_twice(own.get("power") or own.get("current"), view) & ~(alone & (rising < 0))
        unpressed = (head < self.limit) & (rising >= 0) & ~view.stands("force_main_break", "header")
        unmoved = self._moved_nothing(view) & self._has_risen(view) & ~(head > self.limit + self.deadband)
        share = view.capacity.share[:, at]
        proved = view.present.stalled.proved[:, at] | (load > LOADED) | (head > self.limit + self.deadband)
        bad: Mask = (
            unloaded | unpressed | unmoved | (surely_under(share, view.capacity.sd[:, at], self.limit) & ~proved)
        )
        good = proved & ~bad & ~spinning & ~(share < self.limit + self.deadband)

        def message(row: int) -> str:
            if unloaded[row]:
                evidence = f"It draws only {self.show(load[row], 'share')} of its normal load"
            elif unpressed[row]:
                evidence = "The discharge pressure does not rise, and the level does not fall"
            elif unmoved[row]:
                evidence = "The well is filling as fast as before the pump started"
            else:
                evidence = f"Its latest runs moved only {self.show(max(share[row], 0.0), 'share')} of its normal flow"
            return (
                f"Running with no flow. {evidence}. Running dry ruins the seal within minutes to hours. "
                "Check for an air lock, a shut valve or a broken shaft, and put another pump in the lead."
            )

        values = {"flow_m3s": view.flows.flow[:, at], "level_m": level, "load_share": load}
        telling = bad | (head > self.limit)  # or a throttled pump's few noisy minutes would add up over hours
        self.scan(view, np.where(good, view.seconds, weight * telling), bad, good, message, 60, 120, values)
