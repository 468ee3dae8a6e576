"""Lost flow: in one pump it is a clog, and in all of them, with the pressure up, it is the force main."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from monitor.alarms.rules.base import Rule, View
from monitor.analyzers.arrays import Held, Trailing
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.running import pumps_identified
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

_WAIT_FOR_OTHERS = 3 * 3600.0  # for another pump to run, and show whether it has lost flow too


def surely_under(view: View, limit: float) -> Mask:
    """Per slice and pump: its capacity is under this share of its normal, and not by chance."""
    capacity = view.signs.capacity
    return (capacity < limit) & (capacity + 2.5 * view.signs.capacity_sd < (1 + limit) / 2)


def _main_to_blame(main: Floats, capacity: Floats) -> Mask:
    """A pump's own loss leaves the main as it was. The main's loss shows in full, and in the pressure besides."""
    return main < 1 - 0.7 * (1 - capacity)


class PumpClogged(Rule):
    kind = "pump_clogged"
    of_pump = True
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "sound_at")

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return pump.index == 0 or pumps_identified(station)

    def forget(self) -> None:
        self.sound_at = Held()

    def check(self, view: View) -> None:
        signs, at = view.signs, self.index
        capacity = signs.capacity[:, at]
        low = surely_under(view, self.limit)[:, at]
        since = self.sound_at(view.slices.end, ~low)
        bad = low & signs.sudden[:, at]
        if bad.any():
            others = (signs.confirmed > since[:, None]) & (signs.capacity > (1 + capacity[:, None]) / 2)
            unanswered = (view.slices.end - since > _WAIT_FOR_OTHERS) | (len(self.analyzer.pumps) == 1)
            own = others.any(axis=1) | unanswered | (not self.analyzer.identified)
            bad &= np.where(np.isnan(signs.main), own, ~_main_to_blame(signs.main, capacity))
            bad &= ~view.stands("no_flow", "force_main_restricted", "cavitation", "npsh_low", pump=at)

        def message(row: int) -> str:
            normal = signs.normal_flow[row, at]
            alone = np.isnan(signs.main[row]) and not others[row].any()
            return (
                f"Pump clogged. Its flow has fallen suddenly to {self.show(capacity[row] * normal, 'flow')}, "
                f"{self.show(capacity[row], 'share')} of its normal {self.show(normal, 'flow')}. "
                + ("Nothing here rules out a restricted force main. " if alone else "The force main is as usual. ")
                + "Check the impeller and suction for rags, and that its valves are fully open."
            )

        running = view.run_seconds[:, at] if self.analyzer.identified else view.run_seconds.max(axis=1)
        self.scan(view, running, bad, capacity > self.limit + self.deadband, message, 600, 600)


class ForceMainRestricted(Rule):
    kind = "force_main_restricted"
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "main")

    def forget(self) -> None:
        self.main = Trailing(5)

    def check(self, view: View) -> None:
        signs = view.signs
        running = view.run_seconds > 0
        main = np.where(np.isnan(signs.main), np.nan, self.main(np.where(view.settled, signs.main, np.nan)))
        low = surely_under(view, self.limit)
        judged = np.isfinite(signs.capacity)
        worst = np.where(running & low, signs.capacity, np.inf).min(axis=1)
        every = (low | ~judged).all(axis=1) & (judged.sum(axis=1) > 1) & self.analyzer.identified
        # Pumps of one age wear alike, so without a pressure only a sudden loss in all of them is the main's.
        by_flow = every & signs.sudden.any(axis=1) & ~view.stands("pump_clogged", "no_flow")
        bad = np.where(np.isnan(main), by_flow, (worst < 1) & _main_to_blame(main, worst))
        recovered = np.fmax.reduce(signs.capacity, axis=1) > self.limit + self.deadband
        good = np.where(np.isnan(main), recovered, main > self.limit + self.deadband)

        def message(row: int) -> str:
            share = self.show(float(np.fmin.reduce(signs.capacity[row])), "share")
            evidence = "Every pump has lost flow together" if np.isnan(main[row]) else "The pressure is up"
            return (
                f"Force main restricted. {evidence}, and flow is down to {share} of normal. "
                "Check that the main's valves are fully open, and its air valves for trapped air or grease."
            )

        self.scan(view, view.run_seconds.max(axis=1), bad, good, message, 1200, 600)
