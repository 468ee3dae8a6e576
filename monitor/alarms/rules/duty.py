"""A pump that works, but badly: inefficient, far from its best point, or started too often."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from monitor.alarms.rules.base import Rule, View
from monitor.alarms.rules.capacity import surely_under
from monitor.analyzers.arrays import NAN, Previous, Trailing, divide, given
from monitor.analyzers.baselines import Measure, Normal
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.runs import pumps_identified
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

_CAUSES = ("no_flow", "pump_clogged", "force_main_restricted", "force_main_break", "cavitation", "npsh_low")
_TESTS_NEEDED = 8
_FROM_CURRENT = 0.08  # how far power estimated from current may be out


class EfficiencyLow(Rule):
    """Against its curve, against its own past, or, where power is not measured, by a slow loss of flow."""

    kind = "efficiency_low"
    held_back_by = ("inverted_status", "well_size", "crossed_signals")
    of_pump = True
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "usual", "of_curve", "of_past", "of_others")

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return pump.index == 0 or pumps_identified(station)

    def forget(self) -> None:
        pump = self.model.pump
        drawn = Measure.of(pump.signals.get("power") or pump.signals.get("current"))
        measure = Measure(self.analyzer.capacity.flow.scale / drawn.scale)
        name = "efficiency of curve" if pump.curve and pump.curve.efficiency else "efficiency"
        self.usual = Normal(self.analyzer.baselines, pump.id, name, 90, measure)
        self.of_curve, self.of_past = Trailing(20), Trailing(20)
        self.of_others = Trailing(60)

    def _may_be_the_well(self, view: View) -> Mask:
        """The other pumps are under their curves too, and the flow rests on tests that can be out by as much."""
        others = np.where(view.run_seconds > 0, view.duty.curve_efficiency_share, NAN)
        others[:, self.index] = NAN
        alike = self.of_others(np.fmax.reduce(others, axis=1)) < (1 + self.limit) / 2
        metered = "flow" in self.site.station.signals or "flow" in self.model.pump.signals
        return alike & (not metered and (self.model.variable or "slow_sampling" in view.doubts))

    def check(self, view: View) -> None:
        motors, duty, at = view.measured.motors, view.duty, self.index
        weight = view.run_seconds[:, at]
        tested = view.present.known.calibrations[0].tests[at] >= _TESTS_NEEDED
        width = divide(view.flows.uncertainty[:, at], view.flows.flow[:, at])
        gauged = self.model.head_source != "outlet"  # a head read from the curve cannot show wear
        judged = np.where((weight > 0) & tested & (width < 0.12) & ~(duty.bep_share[:, at] < 0.4) & gauged, 0.0, NAN)

        own = share = duty.curve_efficiency_share[:, at] + judged
        if not (self.model.catalogue and np.isfinite(self.model.catalogue.bep_flow)):  # then only like with like
            alike = (view.count == 1) & ~(motors.speed[:, at] < 0.9)
            own = np.where(alike, duty.water_power[:, at] / motors.power[:, at] + judged, NAN)
        of_curve = self.of_curve(share * (1 + width / 2 + _FROM_CURRENT * self.model.power_estimated))
        of_curve[self._may_be_the_well(view)] = NAN
        of_past = self.of_past(
            divide(own, self.usual(np.where(motors.in_hand[:, at] == 1, NAN, own))) * (1 + width / 2)
        )
        capacity = view.capacity.share[:, at]
        unmeasured = np.isnan(of_curve) & np.isnan(of_past)
        slow = unmeasured & surely_under(capacity, view.capacity.sd[:, at], self.limit) & ~view.capacity.sudden[:, at]
        least = np.where(unmeasured, capacity, np.fmin(of_curve, of_past))
        bad = np.where(unmeasured, slow, least < self.limit) & ~view.stands(*_CAUSES, "header", pump=at)

        def message(row: int) -> str:
            if slow[row]:
                evidence = f"Its flow has slowly fallen to {self.show(capacity[row], 'share')} of its normal"
            else:
                against = "what its curve gives at this flow" if of_curve[row] <= least[row] else "its normal"
                total = self.show(duty.water_power[row, at] / motors.power[row, at], "share")
                evidence = f"Wire to water it is {total}, at most {self.show(least[row], 'share')} of {against}"
            return (
                f"Low efficiency. {evidence}. This costs energy but is not urgent. "
                "Check the impeller, the wear ring and their clearance at the next service."
            )

        known = np.where(unmeasured | np.isfinite(own), weight, 0.0)
        self.scan(
            view, known, bad, least > self.limit + self.deadband, message, 4 * 3600, 1800, {"efficiency_share": least}
        )


class OffBep(Rule):
    kind = "off_bep"
    of_pump = True

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return bool(pump.pump.curve and pump.pump.curve.efficiency) and pumps_identified(station)

    def check(self, view: View) -> None:
        at, upper = self.index, given(self.condition.setting.upper_limit)
        share = view.duty.bep_share[:, at]
        per_flow = divide(share, view.flows.flow[:, at])
        width = view.flows.uncertainty[:, at] * per_flow
        # Until a throttled pump stops, the well cannot correct its rating. Two gauges that agree need not wait for it.
        gauged = [flow[:, at] * per_flow for name, flow in view.flows.methods.items() if name != "level_cycle"]
        most = np.fmax.reduce([np.full(len(share), np.nan), *gauged])
        throttled = (most < self.limit - self.deadband) & (sum(map(np.isfinite, gauged)) > 1)
        share, width = np.where(throttled, most, share), np.where(throttled, 0.0, width)
        bad = ((share + width < self.limit) | (share - width > upper)) & ~view.stands("no_flow", pump=at)
        unsure = ((share < self.limit) | (share > upper)) & ~bad
        good = (share > self.limit + self.deadband) & (share < upper - self.deadband)

        def message(row: int) -> str:
            check = "a throttled valve, too low a speed or too many pumps" if share[row] < 1 else "too little head"
            return (
                f"Outside its range. For hours it has run at {self.show(share[row], 'share')} of its best-efficiency "
                f"flow, where {self.show(self.limit, 'share')} to {self.show(upper, 'share')} is allowed. "
                f"This shortens the life of its seals and bearings over months. Check for {check}."
            )

        weight = np.where(np.isfinite(share) & ~unsure, view.run_seconds[:, at], 0.0)
        self.scan(view, weight, bad, good, message, 4 * 3600, 1800, {"bep_share": share})


class ShortCycling(Rule):
    kind = "short_cycling"
    of_pump = True
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "before", "starts")

    def forget(self) -> None:
        self.before = Previous()
        self.starts: Floats = np.empty(0)

    def check(self, view: View) -> None:
        slices = view.slices
        state = slices.running[:, self.index]
        starts = np.concatenate((self.starts, slices.start[(self.before(state) == 0) & (state == 1)]))
        count = np.searchsorted(starts, slices.end) - np.searchsorted(starts, slices.end - 3600)
        self.starts = starts[starts >= slices.end[-1] - 3600]

        def message(row: int) -> str:
            return (
                f"Starting too often. It has started {count[row]} times in an hour, over the limit of "
                f"{self.limit:.0f}, which overheats the motor. Check the start and stop levels or floats, "
                "the alternation, and the check valves."
            )

        self.scan(
            view,
            view.seconds,
            count > self.limit,
            count <= self.limit - self.deadband,
            message,
            12 * 3600,
            values={"starts": 1.0 * count},
        )
