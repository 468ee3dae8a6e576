"""Lost flow: in one pump it is a clog, and in all of them, with the pressure up, it is the force main."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from monitor.alarms.rules.base import Rule, View
from monitor.analyzers.arrays import Held, given
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.running import pumps_identified
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

_CLOG_ADVICE = "It may trip at any time. Check the impeller and suction for rags, and that its valves are fully open."
_WAIT_FOR_OTHERS = 3 * 3600.0  # for another pump to run, and show whether it has lost flow too


def surely_under(view: View, limit: float) -> Mask:
    """Per slice and pump: its capacity is under this share of its normal, and not by chance."""
    capacity = view.signs.capacity
    return (capacity < limit) & (capacity + 2.5 * view.signs.capacity_sd < (1 + limit) / 2)


def pressure_moved(view: View) -> Floats:
    """Per slice and pump: 1 or -1 if the header's pressure is up or down by enough to go with its change of flow."""
    change = view.signs.pressure - 1
    return np.where(np.abs(change) > np.maximum(0.2 * np.abs(view.signs.capacity - 1), 0.02), np.sign(change), 0.0)


def _unmeasured(view: View) -> Mask:
    """Per slice and pump: it has run so long without a start or stop that only the pressure can speak for it."""
    slices = view.slices
    return np.asarray((slices.running == 1) & (slices.end - slices.since > 1800)[:, None])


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
        none = given(self.site.station.alarm_setting("no_flow", self.model.pump).limit)
        bad = low & signs.sudden[:, at] & (capacity > none)
        if bad.any():
            others = (signs.confirmed > since[:, None]) & (signs.capacity > (1 + capacity[:, None]) / 2)
            unanswered = (view.slices.end - since > _WAIT_FOR_OTHERS) | (len(self.analyzer.pumps) == 1)
            own = others.any(axis=1) | unanswered | (not self.analyzer.identified)
            bad &= np.where(np.isnan(signs.pressure[:, at]), own, pressure_moved(view)[:, at] < 0)
        pressure = signs.pressure[:, at]
        weak = _unmeasured(view)[:, at] & (view.count == 1) & (pressure < self.limit**3) & ~low
        weak &= pressure > none
        causes = ("no_flow", "force_main_restricted", "force_main_break", "header", "cavitation", "npsh_low")
        bad = (bad | weak) & ~view.stands(*causes, pump=at)

        def message(row: int) -> str:
            normal = signs.normal_flow[row, at]
            if weak[row]:
                return (
                    f"Pump clogged. The header's pressure shows only {self.show(pressure[row], 'share')} of its normal "
                    f"flow at this speed. {_CLOG_ADVICE}"
                )
            alone = np.isnan(signs.pressure[row, at]) and not others[row].any()
            return (
                f"Pump clogged. Its flow has fallen suddenly to {self.show(capacity[row] * normal, 'flow')}, "
                f"{self.show(capacity[row], 'share')} of its normal {self.show(normal, 'flow')}. "
                + ("Nothing here rules out a restricted force main. " if alone else "The force main is as usual. ")
                + _CLOG_ADVICE
            )

        running = view.run_seconds[:, at] if self.analyzer.identified else view.run_seconds.max(axis=1)
        good = (capacity > self.limit + self.deadband) & ~(pressure < self.limit**2)
        self.scan(view, np.where(bad, view.seconds, running), bad, good, message, 600, 300)


class ForceMainRestricted(Rule):
    kind = "force_main_restricted"

    def check(self, view: View) -> None:
        signs = view.signs
        low, judged = surely_under(view, self.limit), np.isfinite(signs.capacity)
        gauged = np.asarray(np.isfinite(signs.pressure).any(axis=1))
        every = (low | ~judged).all(axis=1) & (judged.sum(axis=1) > 1) & self.analyzer.identified
        # Pumps of one age wear alike, so without a pressure only a sudden loss in all of them is the main's.
        by_flow = every & signs.sudden.any(axis=1) & ~view.stands("pump_clogged", "no_flow")
        bad = np.where(gauged, (low & (pressure_moved(view) > 0)).any(axis=1), by_flow)
        pressed = _unmeasured(view) & (signs.pressure > 1 / self.limit**4)
        bad |= pressed.any(axis=1)
        good = np.fmax.reduce(signs.capacity, axis=1) > self.limit + self.deadband
        good &= ~((view.slices.running == 1) & (signs.pressure > 1 / self.limit**2)).any(axis=1)

        def message(row: int) -> str:
            share = self.show(float(np.fmin.reduce(signs.capacity[row])), "share")
            evidence = "The header's pressure is up" if gauged[row] else "Every pump has lost flow together"
            if low[row].any():
                evidence += f", and flow is down to {share} of normal"
            else:
                evidence += (
                    f": friction is {np.fmax.reduce(signs.pressure[row]) ** 2:.1f} times its normal at this speed"
                )
            return (
                f"Force main restricted. {evidence}. The station will cope "
                "with less in a storm. Check that the main's valves are fully open, and its air valves for air."
            )

        weight = np.where(bad, view.seconds, view.run_seconds.max(axis=1))
        self.scan(view, weight, bad & ~view.stands("header"), good, message, 1200, 300)
