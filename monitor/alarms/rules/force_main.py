"""Water that leaves the force main: through a break, or back through a check valve."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

import numpy as np

from monitor.alarms.condition import Condition
from monitor.alarms.rules.base import Rule, View, read_twice
from monitor.alarms.rules.capacity import pressure_moved
from monitor.analyzers.arrays import NAN, Held, Previous, otherwise
from monitor.analyzers.baselines import Measure, Normal
from monitor.analyzers.condition.capacity import SURE
from monitor.analyzers.measure.gauges import Pressures
from monitor.analyzers.memory import Remembers
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.runs.slices import Slices
from monitor.model.alarms import AlarmSetting
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

_LEAST_LIFT = 1.5  # m; with less, the static pressure says nothing
_STEADY = 0.02  # of the lift
_EBB = 1.5 / 3600  # m/s; the tide on an outfall falls no faster, where its range is 6 m
_REFILL = 240.0  # seconds in which a pump refills a main that has drained
_BACKFLOW = 0.04  # of a run's volume, beyond the normal; a sound valve lets back under 1 % as it shuts
_BACKFLOW_SURE = 5.0  # standard deviations, as every stop is a fresh chance
_STILL_AFTER = 60.0  # seconds after a stop, by when the static head has been read
_LEAST_RISE = 0.001  # m
_OVER_SWING = 1.5  # times the most that the header has lately risen at rest, which it must sink to show a leak
_RISE_FADES = 2 * 86400.0  # seconds in which a rise of the header at rest is mostly forgotten
_SHOWS_WITHIN = 600.0  # seconds idle, after which a header that has held is taken for tight


class _Peak(Remembers):
    """The highest of the earlier values, each of which sinks at a steady rate for each second of its age."""

    KEPT = ("before", "highest")

    def __init__(self, rate: float) -> None:
        self.rate, self.before, self.highest = rate, Previous(), NAN

    def __call__(self, time: Floats, values: Floats) -> Floats:
        held = np.minimum(values, self.before(values))  # one slice alone may hold a surge
        peaks = np.fmax.accumulate(np.append(self.highest, held + self.rate * time))
        self.highest = float(peaks[-1])
        return np.asarray(peaks[:-1] - self.rate * time)


class _Swing(Remembers):
    """The most that the header has lately risen while every pump rested, in metres.

    No leak or break raises it. The tide and other stations on the main do, and then they lower it by as much.
    """

    KEPT = ("peak",)

    def __init__(self) -> None:
        self.peak = _Peak(1 / _RISE_FADES)  # of the logarithm

    def __call__(self, view: View) -> Floats:
        pressures = view.measured.pressures
        rise = np.where((view.count == 0) & view.settled, pressures.header - pressures.static, NAN)
        rise[view.slices.start - view.slices.since < _STILL_AFTER] = NAN
        return otherwise(np.exp(self.peak(view.slices.end, np.log(np.maximum(rise, _LEAST_RISE)))), 0.0)


class ForceMainBreak(Rule):
    """Static pressure lost at once, and not by seeping away; or more flow at a lower pressure."""

    kind = "force_main_break"
    held_back_by = ("inverted_status",)
    KEPT: ClassVar[tuple[str, ...]] = (
        "condition",
        "normal",
        "before",
        "earlier",
        "dropped",
        "sunk",
        "usual",
        "ebbed",
        "at_rest",
        "swing",
        "gone",
    )

    def forget(self) -> None:
        baselines, gauge = self.analyzer.baselines, self.header_measure()
        self.normal, self.usual = (
            Normal(baselines, "", "static head", 30, gauge),
            Normal(baselines, "", "header", 120, gauge),
        )
        self.before, self.earlier, self.dropped, self.sunk = Previous(), Previous(), Held(), Held()
        self.ebbed = _Peak(_EBB)  # the least head that the tide could have left
        self.swing, self.gone, self.at_rest = _Swing(), Held(), Held()

    def _gone_suddenly(self, resting: Floats, static: Floats, ebbed: Floats) -> Mask:
        """The head at rest has fallen faster than a tide does, and has not come back."""
        fell = ~(ebbed - resting < (1 - self.limit) / 2) & np.isfinite(resting)
        back = np.minimum(static, resting) > self.limit + self.deadband
        return np.asarray(self.gone(np.where(back, 0.0, 1.0), fell | back) == 1)

    def _lift(self, pressures: Pressures, idle: Mask) -> tuple[float, Floats]:
        """The height from which the static head counts, and that head's normal."""
        header = pressures.header
        normal = self.normal(np.where(idle & np.isfinite(header), pressures.static, NAN))
        placed = self.site.station.force_main.gauge_height is not None
        # Drives may never stop. Then the outlet's level serves, if the header has been seen to stand above it.
        outlet = self.model.outlet if placed else NAN
        normal = otherwise(normal, np.where(self.usual(header) > outlet, outlet, NAN))
        base = float(np.nan_to_num(self.analyzer.well.mid_level)) if placed else 0.0
        return base, np.where(normal - base > _LEAST_LIFT, normal - base, NAN)

    def _fell_at_once(self, slices: Slices, resting: Floats, static: Floats, gone: Mask) -> Mask:
        """In this rest the header leapt down from a steady value, or fell early and then stood."""
        age = slices.end - slices.since
        before = self.before(resting)
        earlier = np.fmax(before, self.earlier(before))
        leapt = (earlier - resting > 0.7 * (1 - self.limit)) & (static - earlier < _STEADY) & (age > 300)
        fell_early = (resting < self.limit) & (earlier - resting < _STEADY) & (age < _SHOWS_WITHIN)
        never_held = (static < self.limit) & (static - resting < _STEADY)
        return np.asarray(gone & (never_held | (self.dropped(slices.since, leapt | fell_early) == slices.since)))

    def check(self, view: View) -> None:
        slices, capacity = view.slices, view.capacity
        idle, age = (view.count == 0) & view.settled, slices.end - slices.since
        idle &= np.logical_and.reduce([self.whole_periods(view, pump.index) for pump in self.analyzer.pumps])
        pressures = view.measured.pressures
        # A historian's mean from just after a stop still holds some of the run, so the latest whole rest must serve.
        at_rest, means = self.at_rest(pressures.header, idle), slices.end > self.analyzer.running.means_from
        pressures = replace(pressures, static=np.where(means, at_rest, pressures.static))
        base, lift = self._lift(pressures, idle)
        share, static = (pressures.header - base) / lift, (pressures.static - base) / lift
        resting = np.where(idle, share, NAN)
        ebbed = (self.ebbed(slices.end, np.where(idle, pressures.header, NAN)) - self.swing(view) - base) / lift
        confirmed = read_twice(self.tracks.station.get("discharge_pressure"), view)
        gone = self._gone_suddenly(np.where(confirmed, resting, NAN), static, ebbed)
        at_once = self._fell_at_once(slices, resting, static, gone)
        low_water = (static < self.limit + self.deadband) & ~gone
        lost = (share < self.limit) & np.where(view.count > 0, (age > _REFILL) & ~low_water, at_once)
        lost &= confirmed

        gained, down = _gained(view, self.limit), pressure_moved(view) < 0
        slack = (gained & down & capacity.sudden).any(axis=1) & ~(down & ~gained).any(axis=1)
        # A leaking check valve also looks like more flow, as the leak stops when its own pump starts.
        seeping = slices.end - self.sunk(slices.end, (static - resting > _STEADY) & (age > 120)) < 3 * 3600
        bad = (lost | (slack & ~seeping & ~(static > 1 - _STEADY))) & ~view.stands("header")
        good = ~slack & np.where(
            np.isnan(share), _restored(view, self.limit + self.deadband), share > self.limit + self.deadband
        )

        def message(row: int) -> str:
            if lost[row]:
                now, usual = (self.show(each * lift[row], "length") for each in (share[row], 1.0))
                evidence = f"The header is down to {now} of head, and the static head is normally {usual}"
            else:
                more = self.show(float(np.fmax.reduce(capacity.share[row])), "share")
                evidence = f"Flow has jumped to {more} of normal, and the discharge pressure has fallen"
            return (
                f"Force main broken. {evidence}. Sewage may be escaping now. "
                "Inspect the main's route, and check that flow arrives at its outlet."
            )

        values = {"head_m": share * lift, "normal_head_m": lift, "flow_share": np.fmax.reduce(capacity.share, axis=1)}
        self.scan(view, view.seconds * (view.settled & np.isfinite(view.count)), bad, good, message, 3600, 600, values)


def _gained(view: View, limit: float) -> Mask:
    """Per slice and pump. A main that loses a share of its lift gives about half that share more flow."""
    return view.capacity.share - SURE * view.capacity.sd > 1 + (1 - limit) / 2


def _restored(view: View, limit: float) -> Mask:
    return np.asarray(np.fmin.reduce(view.capacity.share, axis=1) < 1 + (1 - limit) / 2)


class FlowJump(Rule):
    """With no pressure gauge, only the well speaks of a break. So this asks for a look, and wakes nobody."""

    kind = "force_main_break"
    held_back_by = ("inverted_status",)

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return not any(role == "discharge_pressure" for _, role, _ in station.all_signals())

    def make_condition(self) -> Condition:
        stated = self.site.station.alarms.get(self.kind)
        priority = stated.priority if stated else None
        return Condition(self.site, self.kind, own=AlarmSetting(priority=priority or "medium"), subject="by flow")

    def check(self, view: View) -> None:
        capacity = view.capacity
        judged = np.isfinite(capacity.share)
        bad = np.asarray((_gained(view, self.limit) & capacity.sudden | ~judged).all(axis=1))
        bad &= judged.sum(axis=1) >= min(2, judged.shape[1])  # one pump of several may just have been cleared
        bad &= ~(view.present.backflow.excess > _BACKFLOW)
        least = np.fmin.reduce(capacity.share, axis=1)

        def message(row: int) -> str:
            return (
                f"Force main may be broken. Every pump's flow has jumped, to {self.show(least[row], 'share')} of "
                "normal or more. There is no pressure gauge to confirm it, and cleaning the pumps or the main does the "
                "same. Check that flow arrives at the main's outlet."
            )

        good = _restored(view, self.limit + self.deadband)
        self.scan(view, view.seconds * np.isfinite(view.count), bad, good, message, 3600, 600, {"flow_share": least})


class CheckValveLeak(Rule):
    """The header sinks while every pump is stopped, in more than one rest. Or the level leaps up after each stop."""

    kind = "check_valve_leak"
    held_back_by = ("inverted_status",)
    KEPT: ClassVar[tuple[str, ...]] = (
        "condition",
        "normal",
        "noise",
        "before",
        "held_until",
        "sunk_to",
        "was",
        "refilled",
        "swing",
    )

    def forget(self) -> None:
        baselines, gauge = self.analyzer.baselines, self.header_measure()
        self.normal = Normal(baselines, "", "resting head", 90, gauge)
        self.noise = Normal(baselines, "", "header noise", 60, Measure(gauge.scale))
        self.before, self.held_until = Previous(), Held()
        self.sunk_to, self.was, self.refilled = Held(), Previous(), Held()
        self.swing = _Swing()

    def check(self, view: View) -> None:
        slices, pressures, backflow = view.slices, view.measured.pressures, view.present.backflow
        age = slices.end - slices.since
        resting = np.where((view.count == 0) & (age > 120), pressures.header, NAN)
        # The reading after the stop may still hold some surge, so the header must be under its normal too.
        sunk = np.minimum(pressures.static, self.normal(pressures.static + 0 * resting)) - resting
        noise = self.noise(np.abs(resting - self.before(resting)))
        # Each run refills a main that leaks. An ebbing tide lowers the header too, but from one rest on into the next.
        earlier = self.was(self.sunk_to(resting, np.isfinite(resting)))
        refilled = self.refilled(pressures.static - earlier, np.isfinite(resting) & (age <= 120 + view.seconds))
        sinks = (sunk > np.maximum(np.maximum(self.limit, 4 * noise), _OVER_SWING * self.swing(view))) & (
            refilled > self.deadband
        )
        fresh = slices.end - self.held_until(slices.end, ~sinks) <= max(0.4 * self.condition.delay, 120)
        drains = (backflow.excess > _BACKFLOW + 2 * view.present.known.well.sampling.coarseness) & (
            backflow.excess > _BACKFLOW_SURE * backflow.sd
        )
        drains &= np.isnan(pressures.header)  # a gauge would show it, and better
        bad = (sinks | drains) & ~view.stands("force_main_break", "header")
        holds = (sunk < self.limit - self.deadband) & (age >= _SHOWS_WITHIN)
        good = (holds | np.isnan(pressures.header)) & ~(backflow.excess > _BACKFLOW / 2)

        def message(row: int) -> str:
            volume = self.show(backflow.volume[row], "volume")
            evidence = f"After each stop, {volume} runs back into the well, which is more than normal"
            if sinks[row]:
                evidence = (
                    f"With every pump at rest, the header has lost {self.show(sunk[row], 'length')} of head in "
                    f"{age[row] / 60:.0f} min, and it has done so after several stops. A small leak in the main "
                    "looks the same"
                )
            return f"Check valve leaking. {evidence}. The same water is being pumped again. Check the valves for rags."

        says = np.where(np.isnan(pressures.header) | drains, view.count == 0, np.isfinite(sunk) & fresh)
        values = {"head_lost_m": sunk, "backflow_m3": backflow.volume}
        self.scan(view, view.seconds * says, bad, good, message, 3600, 2400, values)
