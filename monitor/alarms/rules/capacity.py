"""Lost flow: in one pump it is a clog, and in all of them, with the pressure up, it is the force main."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from monitor.alarms.rules.base import Rule, View
from monitor.analyzers.arrays import Held, Trailing, given
from monitor.analyzers.baselines import Normal
from monitor.analyzers.condition.capacity import SURE
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.runs import pumps_identified
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

_CLOG_ADVICE = "Check the impeller and suction for rags, and that its valves are fully open."
_WAIT_FOR_OTHERS = 3 * 3600.0  # for another pump to run, and show whether it has lost flow too
_SUDDEN_FOR = 12 * 3600.0  # seconds for which a sudden fall of the head is remembered
_SLICES_OF_A_RUN = 4
_WITH_THE_FLOW = 0.2  # of a change in flow that the pressure must show too, to have moved with it
_LEAST_PRESSURE_CHANGE = 0.02  # as a share of the flow
_UNTESTED = 1800.0  # seconds of running without a start or stop, after which only the pressure can speak
_STATIC_CHANGE = 0.3  # m; a static head that has risen this much is the tide or another station, and no restriction


def surely_under(share: Floats, sd: Floats, limit: float) -> Mask:
    """It is under this limit, and three quarters of the way to it beyond chance."""
    return (share < limit) & (share + SURE * sd < limit + (1 - limit) / 4)


def surely_sound(view: View, pump: int, limit: float) -> Mask:
    """Its latest test is over this limit beyond chance, whatever the earlier ones pooled with it say."""
    return view.capacity.latest[:, pump] - SURE * view.capacity.latest_sd[:, pump] > limit


def pressure_moved(view: View) -> Floats:
    """Per slice and pump: 1 or -1 if its head is up or down by enough to go with its change of flow."""
    change = view.header.share - 1
    least = np.maximum(_WITH_THE_FLOW * np.abs(view.capacity.share - 1), _LEAST_PRESSURE_CHANGE + view.header.sd)
    return np.where(np.abs(change) > least, np.sign(change), 0.0)


def _untested(view: View) -> Mask:
    """Per slice and pump: it runs alone, and has for so long that the well has nothing to say of it."""
    slices = view.slices
    return np.asarray((slices.running == 1) & ((slices.end - slices.since > _UNTESTED) & (view.count == 1))[:, None])


class PumpClogged(Rule):
    kind = "pump_clogged"
    of_pump = True
    held_back_by = ("inverted_status",)
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "sound_at", "earlier_head", "dropped_at", "head_down")

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return pump.index == 0 or pumps_identified(station)

    def forget(self) -> None:
        self.sound_at, self.earlier_head, self.dropped_at = Held(), Trailing(240), Held()
        self.head_down = Trailing(_SLICES_OF_A_RUN)

    def check(self, view: View) -> None:
        capacity, at, end = view.capacity, self.index, view.slices.end
        share, head = capacity.share[:, at], view.header.share[:, at]
        low = surely_under(share, capacity.sd[:, at], self.limit)
        since = self.sound_at(end, ~low)
        none = given(self.site.station.alarm_setting("no_flow", self.model.pump).limit)
        # Wear lowers the flow and the head too, but over weeks. The well tests a drive too seldom to tell which it was.
        earlier = self.earlier_head(np.where(view.run_seconds[:, at] > 0, head, np.nan))
        drop = (1 - self.limit) / 2
        sudden = end - self.dropped_at(end, earlier - head > drop) < _SUDDEN_FOR
        bad = low & np.where(self.model.variable & np.isfinite(head), sudden, capacity.sudden[:, at]) & (share > none)
        bad &= ~surely_sound(view, at, self.limit)
        others = (capacity.tested >= np.fmin(since, capacity.tested[:, at])[:, None]) & (
            capacity.share > (1 + share[:, None]) / 2
        )
        # With no other pump to compare, other stations on the main could be the cause, and those come and go.
        unanswered = (end - since > _WAIT_FOR_OTHERS) | (len(self.analyzer.pumps) == 1) | (not self.analyzer.identified)
        bad &= np.where(np.isnan(head), others.any(axis=1) | unanswered, pressure_moved(view)[:, at] < 0)

        # One run is enough where the pressure, which owes nothing to the well, has fallen with it and by as much.
        latest, head_sd = capacity.latest[:, at], view.header.sd[:, at]
        just_now = surely_under(latest, capacity.latest_sd[:, at], self.limit) & (latest > none) & ~low
        throughout = self.head_down(np.sign(self.limit + drop - view.header.latest[:, at])) == 1  # unlike a gulp of air
        just_now &= (share - latest > drop) & sudden & throughout & surely_under(head, head_sd, self.limit + drop)
        just_now &= head - latest < 2 * drop
        bad, share = bad | just_now, np.where(just_now, latest, share)

        worn = (share - head < drop) & ~capacity.sudden[:, at]  # the well has seen it come slowly
        weak = _untested(view)[:, at] & surely_under(head, head_sd, self.limit) & sudden & ~worn & ~bad
        causes = ("no_flow", "force_main_restricted", "force_main_break", "header", "cavitation", "npsh_low")
        bad = (bad | weak) & ~view.stands(*causes, pump=at)

        def message(row: int) -> str:
            normal = capacity.normal_flow[row, at]
            if weak[row]:
                return (
                    f"Pump clogged. Its discharge pressure corresponds to only {self.show(head[row], 'share')} of its "
                    f"normal flow at this speed. {_CLOG_ADVICE}"
                )
            alone = np.isnan(head[row]) and not others[row].any()
            return (
                f"Pump clogged. Its flow has fallen to {self.show(share[row] * normal, 'flow')}, "
                f"{self.show(share[row], 'share')} of its normal {self.show(normal, 'flow')}. "
                + ("A restricted force main would look the same. " if alone else "")
                + _CLOG_ADVICE
            )

        running = view.run_seconds[:, at] if self.analyzer.identified else view.run_seconds.max(axis=1)
        recovered = self.limit + self.deadband
        good = np.where(
            _untested(view)[:, at] & np.isfinite(head), head > recovered, (share > recovered) & ~(head < self.limit)
        )
        values = {"flow_m3s": share * capacity.normal_flow[:, at], "normal_flow_m3s": capacity.normal_flow[:, at]}
        self.scan(view, np.where(bad, view.seconds, running), bad, good, message, 600, 300, values)


class ForceMainRestricted(Rule):
    kind = "force_main_restricted"
    held_back_by = ("inverted_status",)
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "static")

    def forget(self) -> None:
        self.static = Normal(self.analyzer.baselines, "", "static head", 30, self.header_measure())

    def check(self, view: View) -> None:
        capacity, header, static = view.capacity, view.header, view.measured.pressures.static
        low, judged = surely_under(capacity.share, capacity.sd, self.limit), np.isfinite(capacity.share)
        gauged = np.asarray(np.isfinite(header.share).any(axis=1))
        every = (low | ~judged).all(axis=1) & (judged.sum(axis=1) > 1) & self.analyzer.identified
        # Pumps of one age wear alike, so without a pressure only a sudden loss in all of them is the main's.
        by_flow = every & capacity.sudden.any(axis=1) & ~view.stands("pump_clogged", "no_flow")
        # A pump's own gauge rises behind its own throttled valve too, so the other pumps must not show the main sound.
        since = np.fmax.reduce(np.where(low, capacity.tested, np.nan), axis=1)[:, None]
        sound = (capacity.share > self.limit + self.deadband) & ~(capacity.tested < since - _WAIT_FOR_OTHERS)
        if "discharge_pressure" in self.site.station.signals:  # and another station may pump in step with one of them
            sound &= header.share < 1 + _LEAST_PRESSURE_CHANGE + header.sd
        cleared = sound.any(axis=1)
        bad = np.where(gauged, (low & (pressure_moved(view) > 0)).any(axis=1) & ~cleared, by_flow)
        pressed = _untested(view) & (header.share - SURE * header.sd > 1 / self.limit)
        if "discharge_pressure" not in self.site.station.signals:
            pressed &= ~(header.share < (1 + 1 / self.limit) / 2).any(axis=1, keepdims=True)
        raised = static - self.static(np.where((view.count == 0) & view.settled, static, np.nan)) > _STATIC_CHANGE
        bad = (bad | pressed.any(axis=1)) & ~raised & ~view.stands("header")
        still_pressed = ((view.slices.running == 1) & (header.share > 1 / (self.limit + self.deadband))).any(axis=1)
        best = np.fmax.reduce(capacity.share, axis=1)
        good = ((best > self.limit + self.deadband) | _untested(view).any(axis=1) & gauged) & ~still_pressed

        def message(row: int) -> str:
            evidence = "The discharge pressure is up" if gauged[row] else "Every pump has lost flow together"
            if low[row].any():
                evidence += f", and flow is down to {self.show(np.fmin.reduce(capacity.share[row]), 'share')} of normal"
            else:
                evidence += f": friction is {np.fmax.reduce(header.share[row]) ** 2:.1f} times its normal at this speed"
            return (
                f"Force main restricted. {evidence}. The station has less "
                "capacity for a storm. Check that the main's valves are fully open and that its air valves work."
            )

        weight = np.where(bad, view.seconds, view.run_seconds.max(axis=1))
        self.scan(view, weight, bad, good, message, 1200, 300, {"flow_share": best})
