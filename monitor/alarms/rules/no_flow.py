"""A pump that runs and moves nothing: air lock, dry running or a shut valve."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from monitor.alarms.rules.base import Rule, View
from monitor.alarms.rules.capacity import surely_under
from monitor.analyzers.arrays import NAN, Held, Normal
from monitor.analyzers.evidence.base import WELL
from monitor.analyzers.measure import LOADED
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.running import pumps_identified
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

_STEADY_INFLOW = 0.08  # the most outliers among the evidence at which one start can be believed by itself


class NoFlow(Rule):
    """By its load where that is measured; else by the header's pressure, or by the well at its start."""

    kind = "no_flow"
    of_pump = True
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "friction", "start_share")

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return pumps_identified(station)

    def forget(self) -> None:
        self.friction, self.start_share = Normal(15), Held()

    def check(self, view: View) -> None:
        slices, at = view.slices, self.index
        weight, load = view.run_seconds[:, at], slices.load[:, at]
        falling = view.present.trend.rising < 0
        alone = (view.count == 1) & (weight > 0)
        full_speed = ~(slices.speed[:, at] < 0.9)
        friction = np.where(alone & full_speed, slices.header - slices.static, NAN)
        pressure = friction / self.friction(np.where(friction > 0.3, friction, NAN))

        spinning = slices.delivering[:, at] == 0
        unloaded = spinning & ~(alone & falling)
        unpressed = (np.abs(pressure) < self.limit**2) & (view.present.trend.rising >= 0)
        unpressed &= ~view.stands("force_main_break", "header")
        bad: Mask = unloaded | unpressed
        proved = (alone & falling) | (load > LOADED) | (pressure > (self.limit + self.deadband) ** 2)
        if not {"power", "current"} & self.model.pump.signals.keys():
            start = self._start_shares(view)
            unmoved = (surely_under(view, self.limit)[:, at] | (start < self.limit)) & ~proved
            bad |= unmoved & np.isnan(pressure) & ~(slices.level > self.analyzer.well.inlet_level)
            proved |= (start > self.limit + self.deadband) & (view.signs.capacity[:, at] > self.limit + self.deadband)
        good = proved & ~bad & ~spinning

        def message(row: int) -> str:
            if unloaded[row]:
                evidence = f"It draws only {self.show(load[row], 'share')} of its normal load"
            elif unpressed[row]:
                evidence = "The header's pressure does not rise, and the level does not fall"
            else:
                evidence = "Its start made no difference to the level's rise"
            return (
                f"Running with no flow. {evidence}. Running dry ruins the seal within minutes to hours. "
                "Check for an air lock, a shut valve or a broken shaft, and put another pump in the lead."
            )

        self.scan(view, weight * (bad | good), bad, good, message, 120, 120)

    def _start_shares(self, view: View) -> Floats:
        """The most that the well says this pump gave at its start, over its normal, until it stops."""
        slices, evidence = view.slices, view.present.evidence
        shares = np.full(len(slices), NAN)
        if evidence is not None:
            rows = evidence.row - view.present.first
            window = view.present.window
            moved = evidence.weigh(window, window.running)
            starts = (moved[:, self.index] > 0.9) & (np.abs(moved).sum(axis=1) < 1.1) & (evidence.reference == WELL)
            starts &= self.model.pump.drive == "direct"
            starts &= evidence.time.min(axis=1) < evidence.began
            most = (evidence.value + 2 * evidence.sd) / view.signs.normal_flow[rows, self.index]
            steady = view.present.knowledge.timelines[0].of("outliers")[rows] < _STEADY_INFLOW
            shares[rows[starts & steady]] = most[starts & steady]
        stopped = slices.running[:, self.index] != 1
        return self.start_share(np.where(stopped, NAN, shares), stopped | np.isfinite(shares))
