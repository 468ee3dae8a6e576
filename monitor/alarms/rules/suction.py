"""Trouble on the suction side: too little NPSH, cavitation, and too little water over the inlet."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from monitor import hydraulics
from monitor.alarms.rules.base import Rule, View
from monitor.analyzers.arrays import NAN, Trailing, divide, given, otherwise
from monitor.analyzers.baselines import Normal
from monitor.analyzers.plant.pump import PumpModel
from monitor.model.readings import Floats
from monitor.model.station import Station

_CLEAR_AFTER = 1800.0  # seconds of running, so that the low end of several runs has been seen
_WELL_KNOWN = 0.05  # a flow this certain is taken as it is
_HEAD_LOST = 0.03
_ROUGH = 2.0


class _NpshRule(Rule):
    of_pump = True
    held_back_by = ("inverted_status", "well_size")

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return bool(pump.pump.curve and pump.pump.curve.npshr and pump.pump.centerline_height is not None)

    def heads(self, view: View) -> tuple[Floats, Floats]:
        """NPSH available, and required at the least flow that is likely."""
        at, curve = self.index, self.model.catalogue
        assert curve
        speed, flow = view.measured.motors.speed[:, at], view.flows.flow[:, at]
        margin = np.maximum(view.flows.uncertainty[:, at] - _WELL_KNOWN * flow, 0.0)
        least = curve.npshr_at(flow - margin, speed)
        return view.duty.npsha[:, at], np.minimum(view.duty.npshr[:, at], least)

    def evidence(self, view: View, row: int, wanted: float) -> str:
        """The figures, and the level or speed that would give the margin back."""
        measured, at = view.measured, self.index
        available, required = view.duty.npsha[row, at], view.duty.npshr[row, at]
        wanted = max(wanted, available + 0.01)
        level = measured.levels.assumed[row] + measured.levels.dip[row] + wanted - available
        text = (
            f"NPSH available is {self.show(available, 'length')}, and the pump requires "
            f"{self.show(required, 'length')} at {self.show(view.flows.flow[row, at], 'flow')}."
        )
        remedies = [f"a level of {self.show(level, 'length')} or more"] if np.isfinite(level) else []
        if self.model.variable and available > 0:
            slower = measured.motors.speed[row, at] * np.sqrt(available / wanted)
            remedies.append(f"a speed of {self.show(slower, 'share')} or less")
        if remedies:
            text += f" The margin would be back with {', or '.join(remedies)}."
        usual = (self.model.suction_velocity + self.model.suction_loss) * view.flows.flow[row, at] ** 2
        if measured.pressures.drop[row, at] > 1.5 * usual + 0.3:
            loss, normal = self.show(measured.pressures.drop[row, at], "length"), self.show(usual, "length")
            return f"{text} The suction loses {loss} where {normal} is expected: check it for a blockage."
        return f"{text} Check the stop level, and the suction for a blockage."

    def values(self, view: View) -> dict[str, Floats]:
        return {"npsha_m": view.duty.npsha[:, self.index], "npshr_m": view.duty.npshr[:, self.index]}

    def wanted(self, required: Floats) -> Floats:
        setting = self.site.station.alarm_setting("npsh_low", self.model.pump)
        return np.asarray(hydraulics.npsh_wanted(required, given(setting.ratio), given(setting.limit)))


class NpshLow(_NpshRule):
    kind = "npsh_low"

    def check(self, view: View) -> None:
        available, required = self.heads(view)
        wanted = self.wanted(required)

        def message(row: int) -> str:
            return f"Low suction margin. {self.evidence(view, row, wanted[row])} It wears the impeller over weeks."

        weight = np.where(np.isfinite(available + wanted), view.run_seconds[:, self.index], 0.0)
        bad = (available < wanted) & ~view.stands("force_main_break")
        self.scan(
            view,
            weight,
            bad,
            available > wanted + self.deadband,
            message,
            _CLEAR_AFTER,
            _CLEAR_AFTER,
            self.values(view),
        )


class Cavitation(_NpshRule):
    """NPSHa down to NPSHr; or a thin margin together with lost head and unsteady pressure or power."""

    kind = "cavitation"
    KEPT: ClassVar[tuple[str, ...]] = ("condition", "usual_head", "usual_scatter", "scatter")

    def forget(self) -> None:
        baselines, owner = self.analyzer.baselines, self.model.pump.id
        self.usual_head, self.usual_scatter = (Normal(baselines, owner, name, 60) for name in ("head", "scatter"))
        self.scatter = Trailing(4)

    def check(self, view: View) -> None:
        at = self.index
        available, required = self.heads(view)
        weight = np.where(np.isfinite(available + required), view.run_seconds[:, at], 0.0)
        wanted = self.wanted(required)
        scatter = otherwise(divide(view.measured.pressures.scatter, view.duty.head), view.measured.motors.scatter)
        share, scatter = (np.where(weight > 0, each[:, at], NAN) for each in (view.duty.curve_head_share, scatter))
        ample = np.where(available > wanted, 0.0, NAN)
        lost = 1 - divide(share, self.usual_head(share + ample))
        rough = divide(self.scatter(scatter), self.usual_scatter(scatter + ample))
        starved = available <= required + self.limit
        signs = (available < (required + wanted) / 2) & (lost > _HEAD_LOST) & (rough > _ROUGH)

        def message(row: int) -> str:
            seen = "This is inferred from the suction margin, so listen to the pump."
            if signs[row]:
                head = self.show(lost[row], "share")
                seen = f"Its head is down {head}, and its readings scatter {rough[row]:.1f} times as much as usual."
            return f"Cavitation. {seen} {self.evidence(view, row, wanted[row])} It can pit the impeller within days."

        good = (available > required + self.limit + self.deadband) & ~signs
        bad = (starved | signs) & ~view.stands("force_main_break")
        self.scan(view, weight, bad, good, message, _CLEAR_AFTER, _CLEAR_AFTER, self.values(view))


class LowSubmergence(Rule):
    kind = "low_submergence"
    of_pump = True
    held_back_by = ("inverted_status", "well_size")

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        suction = pump.pump.suction
        return suction.inlet_height is not None and bool(suction.inlet_diameter or suction.diameter)

    def check(self, view: View) -> None:
        suction, levels = self.model.pump.suction, view.measured.levels
        flow = view.flows.flow[:, self.index]
        needed = np.asarray(hydraulics.required_submergence(flow, given(suction.inlet_diameter or suction.diameter)))
        depth = levels.level + levels.dip - given(suction.inlet_height)
        spare = depth - needed - self.limit

        def message(row: int) -> str:
            return (
                f"Low submergence. The inlet has {self.show(depth[row], 'length')} of water over it, and needs "
                f"{self.show(needed[row], 'length')} at {self.show(flow[row], 'flow')} to keep vortices from drawing "
                f"air. Check the stop level: it should be {self.show(-spare[row], 'length')} higher at least."
            )

        weight = np.where(np.isfinite(spare), view.run_seconds[:, self.index], 0.0)
        bad = (spare < 0) & ~view.stands("force_main_break")
        self.scan(
            view, weight, bad, spare > self.deadband, message, _CLEAR_AFTER, _CLEAR_AFTER, {"level_m": levels.level}
        )
