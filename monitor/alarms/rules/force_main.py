"""Water that leaves the force main: through a break, or back through a check valve."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from monitor.alarms.rules.base import Rule, View
from monitor.alarms.rules.capacity import pressure_moved
from monitor.analyzers.arrays import NAN, Held, Normal, Previous, otherwise
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

_LEAST_LIFT = 1.5  # m; with less, the static pressure says nothing
_STEADY = 0.02  # of the lift
_REFILL = 240.0  # seconds in which a pump refills a main that has drained
_SHOWS_WITHIN = 600.0  # seconds idle, after which a header that has held is taken for tight


class ForceMainBreak(Rule):
    """Static pressure lost at once, and not by seeping away; or, with no pressure, more flow from every pump."""

    kind = "force_main_break"
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "normal", "before", "earlier", "dropped", "sunk", "usual")

    def forget(self) -> None:
        self.normal, self.before, self.earlier = Normal(30), Previous(), Previous()
        self.dropped, self.sunk, self.usual = Held(), Held(), Normal(120)

    def _lift(self, slices: Slices, idle: Mask) -> tuple[float, Floats]:
        """The height from which the static head counts, and that head's normal."""
        normal = self.normal(np.where(idle & np.isfinite(slices.header), slices.static, NAN))
        placed = self.site.station.force_main.gauge_height is not None
        # Drives may never stop. Then the outlet's level serves, if the header has been seen to stand above it.
        outlet = self.model.outlet if placed else NAN
        normal = otherwise(normal, np.where(self.usual(slices.header) > outlet, outlet, NAN))
        base = float(np.nan_to_num(self.analyzer.well.mid_level)) if placed else 0.0
        return base, np.where(normal - base > _LEAST_LIFT, normal - base, NAN)

    def _fell_at_once(self, slices: Slices, resting: Floats, static: Floats) -> Mask:
        """In this rest the header leapt down from a steady value, or fell early and then stood."""
        age = slices.end - slices.since
        before = self.before(resting)
        earlier = np.fmax(before, self.earlier(before))
        leapt = (earlier - resting > 0.7 * (1 - self.limit)) & (static - earlier < _STEADY) & (age > 300)
        fell_early = (resting < self.limit) & (before - resting < _STEADY / 2) & (age < _SHOWS_WITHIN)
        never_held = (static < self.limit) & (static - resting < _STEADY)
        return np.asarray(never_held | (self.dropped(slices.since, leapt | fell_early) == slices.since))

    def check(self, view: View) -> None:
        slices, signs = view.slices, view.signs
        idle, age = (view.count == 0) & view.settled, slices.end - slices.since
        base, lift = self._lift(slices, idle)
        share, static = (slices.header - base) / lift, (slices.static - base) / lift
        resting = np.where(idle, share, NAN)
        at_once = self._fell_at_once(slices, resting, static)
        lost = (share < self.limit) & np.where(view.count > 0, age > _REFILL, at_once)

        gained = signs.capacity - 2.5 * signs.capacity_sd > 1 + (1 - self.limit) / 2
        judged = np.isfinite(signs.capacity)
        every = (gained & signs.sudden | ~judged).all(axis=1) & judged.any(axis=1)
        down = pressure_moved(view) < 0
        slack = (gained & down).any(axis=1) & ~(down & ~gained).any(axis=1)
        # A leaking check valve also looks like more flow, as the leak stops when its own pump starts.
        seeping = slices.end - self.sunk(slices.end, (static - resting > _STEADY) & (age > 120)) < 3 * 3600
        by_flow = np.where(np.isfinite(signs.pressure).any(axis=1), slack & ~seeping, every)
        bad = (lost | by_flow) & ~view.stands("header")
        restored = np.fmin.reduce(signs.capacity, axis=1) < 1 + (1 - self.limit - self.deadband) / 2
        good = ~slack & np.where(np.isnan(share), restored, share > self.limit + self.deadband)

        def message(row: int) -> str:
            if lost[row]:
                now, usual = (self.show(each * lift[row], "length") for each in (share[row], 1.0))
                evidence = f"The header holds {now} of head, where its static head is normally {usual}"
            else:
                more = self.show(float(np.fmax.reduce(signs.capacity[row])), "share")
                evidence = f"Flow has jumped to {more} of normal, as if the main offered less resistance"
            return (
                f"Force main broken. {evidence}. Sewage may be escaping now. "
                "Check the main's route, and that flow arrives at its outlet."
            )

        self.scan(view, view.seconds * (view.settled & np.isfinite(view.count)), bad, good, message, 3600, 600)


class CheckValveLeak(Rule):
    """The header sinks while every pump stands. It must do so in more than one rest."""

    kind = "check_valve_leak"
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "normal", "noise", "before", "held_until")

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return "discharge_pressure" in station.signals

    def forget(self) -> None:
        self.normal, self.noise, self.before, self.held_until = Normal(90), Normal(60), Previous(), Held()

    def check(self, view: View) -> None:
        slices = view.slices
        age = slices.end - slices.since
        resting = np.where((view.count == 0) & (age > 120), slices.header, NAN)
        # The reading after the stop may still hold some surge, so the header must be under its normal too.
        sunk = np.minimum(slices.static, self.normal(slices.static + 0 * resting)) - resting
        noise = self.noise(np.abs(resting - self.before(resting)))
        bad = (sunk > np.maximum(self.limit, 4 * noise)) & ~view.stands("force_main_break", "header")
        good = (sunk < self.limit - self.deadband) & (age >= _SHOWS_WITHIN)
        fresh = slices.end - self.held_until(slices.end, ~bad) <= max(0.4 * self.condition.delay, 120)

        def message(row: int) -> str:
            return (
                f"Check valve leaking. With every pump at rest, the header has lost {self.show(sunk[row], 'length')} "
                f"of head in {age[row] / 60:.0f} min, and it has done so after several stops. The same water is being "
                "pumped again. Check each check valve for rags; a small leak in the main looks the same."
            )

        self.scan(view, np.where(np.isfinite(sunk) & fresh, view.seconds, 0.0), bad, good, message, 3600, 2400)
