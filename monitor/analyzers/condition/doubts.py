"""The station file held against the data. Each doubt names the key to check, and the value that would fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, divide, median
from monitor.analyzers.condition.duty import Duty
from monitor.analyzers.flow.estimator import Knowledge
from monitor.analyzers.flow.flows import Flows, Witness
from monitor.analyzers.measure import Measured
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.plant.well import Well
from monitor.analyzers.well.model import SLOW_POLL, WellModel
from monitor.analyzers.well.points import Points
from monitor.model.display import UnitSystem, show, show_duration
from monitor.model.readings import Floats
from monitor.model.results import Doubt
from monitor.model.station import Station

BEST_EFFICIENCY = 0.93
"""No sewage pump is more efficient than this."""

LEVEL_UNIT = "signals.level.unit"
"""The key of the doubt under which no level can be held against the station file's."""

_LEAST_RUNS = 3
_LEAST_SLICES = 10  # of running, for a median to be worth holding against the catalogue
_OVER_CATALOGUE = 1.18  # ISO 9906 lets a new pump pass its curve by about half of this
_UNDER_CATALOGUE = 0.78  # every pump this far under, by head and by efficiency alike, is no wear
_ALIKE = 0.18  # between two shares of the catalogue that have one cause
_METER_AGAINST_WELL = 0.1
_SET_POINT_SLACK = 0.25  # m, or half the band if that is more
_NEAR_EDGE = 8.0  # a reading within this fraction of a run from a start or stop shows its level
_UNIT_FACTORS = (1 / 0.3048, 12.0, 2.54, 1 / 0.0254, 10.0, 100.0, 1000.0)  # between two units of level
_READINGS_IN_RUN = 3  # fewer give no slope of their own
_MOSTLY = 0.8


class Doubted(NamedTuple):
    doubt: Doubt
    flow_error: float = 0.0  # the share by which flows would be wrong if it were right; NaN if they mean nothing


class Inquiry:
    """Each check gives None where the window cannot tell, so that an earlier finding stands."""

    def __init__(self, station: Station, well: Well, pumps: list[PumpModel], units: UnitSystem) -> None:
        self.station, self.well, self.pumps, self.units = station, well, pumps, units

    def _length(self, metres: float) -> str:
        return show(metres, "length", self.units)

    def inverted_status(self, window: Measured) -> list[Doubted] | None:
        slices, change = window.slices, np.diff(window.levels.level)
        steady = ~slices.changes[1:] & np.isfinite(change) & (change != 0)
        if slices.changes.sum() < 2 * _LEAST_RUNS or steady.sum() < _LEAST_SLICES:
            return None
        found = []
        for pump in self.pumps:
            off, on = (change[steady & (slices.running[1:, pump.index] == state)] for state in (0, 1))
            judged = "running" in pump.pump.signals and min(len(off), len(on)) >= _LEAST_RUNS
            if judged and -off[off < 0].sum() > _MOSTLY * np.abs(off).sum() and on.sum() > 0:
                text = (
                    f"The level falls while {pump.pump.signals['running'].tag} says that pump {pump.pump.id} is "
                    "stopped, and rises while it says running. Add invert: true to that signal. Until then no "
                    "flow is given."
                )
                found.append(Doubted(Doubt("inverted_status", pump.pump.id, text, "signals.running.invert"), NAN))
        return found

    def crossed_signals(self, window: Measured) -> list[Doubted] | None:
        slices = window.slices
        alone = (slices.running == 1) & ((slices.count == 1) & slices.settled)[:, None]
        if (alone.sum(axis=0) >= _LEAST_RUNS).sum() < 2:
            return None
        found = []
        for pump in self.pumps:
            signals = pump.pump.signals
            shown = {role: active[:, pump.index] for role, active in _signs_of_running(window, "power" in signals)}
            for role, active in shown.items():
                shares = np.array([median(active[rows]) if rows.sum() >= _LEAST_RUNS else NAN for rows in alone.T])
                if role in signals and shares[pump.index] == 0 and (shares == 1).sum() == 1:
                    other = self.pumps[int(np.argmax(shares == 1))].pump.id
                    text = (
                        f"{signals[role].tag} is given as pump {pump.pump.id}'s {role.replace('_', ' ')}, but it "
                        f"follows the starts and stops of pump {other}. Give that tag to pump {other}, or swap their "
                        "run statuses."
                    )
                    found.append(Doubted(Doubt("crossed_signals", pump.pump.id, text, f"signals.{role}.tag")))
        return found

    def set_points(self, window: Measured, points: Points, known: Knowledge) -> list[Doubted] | None:
        slices, well = window.slices, self.well
        read = points[points.readings > 0]
        count, time = slices.count, slices.start[1:]
        if len(read) < 2 or math.isnan(well.mid_level) or known.well.response.averaging:
            return None
        after = np.clip(np.searchsorted(read.time, time), 1, len(read) - 1)
        nearest = np.where(time - read.time[after - 1] < read.time[after] - time, after - 1, after)
        seen = np.abs(read.time[nearest] - time) <= min(known.well.sampling.run, 600.0) / _NEAR_EDGE
        starts = read.level[nearest[seen & (count[:-1] == 0) & (count[1:] > 0)]]
        stops = read.level[nearest[seen & (count[:-1] > 0) & (count[1:] == 0)]]
        if min(len(starts), len(stops)) < 2:
            return None
        bottom, top = sorted((median(starts), median(stops)))
        band = well.start_level - well.stop_level
        if max(abs(top - well.start_level), abs(bottom - well.stop_level)) < max(_SET_POINT_SLACK, band / 2):
            return []
        text = (
            f"The pumps start at about {self._length(top)} and stop at about {self._length(bottom)}, where the "
            f"station file says {self._length(well.start_level)} and {self._length(well.stop_level)}. "
        )
        factor = (top - bottom) / band
        if (
            factor > 0
            and 0.5 < top / (factor * well.start_level or 1.0) < 2
            and "level" in self.station.signals
            and any(abs(abs(math.log(factor)) - math.log(each)) < 0.25 for each in _UNIT_FACTORS)
        ):
            text += (
                f"That band is {factor:.3g} times the stated one, as with a wrong unit, and every flow would be wrong "
                "by as much. Check the level signal's unit and scale."
            )
            return [Doubted(Doubt("set_points", None, text, LEVEL_UNIT), abs(1 / factor - 1))]
        text += "Correct start_level and stop_level, or the level signal's sensor_height if it counts from elsewhere."
        return [Doubted(Doubt("set_points", None, text, "wet_well.start_level", top))]

    def well_shape(self, known: Knowledge) -> list[Doubted]:
        shape, found = known.well.shape, []
        low, high = shape.area_share(np.array([shape.bottom, shape.top])) if math.isfinite(shape.top) else (1.0, 1.0)
        if shape.inlet_flare and shape.inlet_level < self.well.inlet_level - _SET_POINT_SLACK:
            text = (
                f"Above {self._length(shape.inlet_level)} the well holds more than its stated size, {high:.1f} times "
                "as much at the top of the cycle, as when the sewer fills. Flows allow for this. Check inlet_level."
            )
            found.append(Doubted(Doubt("well_shape", None, text, "wet_well.inlet_level", shape.inlet_level)))
        if shape.bench_taper:
            text = (
                f"Below {self._length(shape.bench_level)} the well narrows, to {show(low, 'share', self.units)} of "
                "its stated area at the bottom of the cycle, as with benching. Flows allow for this. A volume_table "
                "would describe it."
            )
            found.append(Doubted(Doubt("well_shape", None, text, "wet_well.volume_table", shape.bench_level)))
        return found

    def well_size(self, window: Measured, flows: Flows, duty: Duty, witness: Witness) -> list[Doubted] | None:
        """Only the catalogue, a meter and a measurement on site were not calibrated against the well."""
        meter_ratio = witness.ratio
        if abs(meter_ratio - 1) > _METER_AGAINST_WELL + 2 * witness.sd + witness.tolerance * witness.on_site:
            why = f"The flow meter reads {meter_ratio:.2f} times what the well shows. Flows follow the meter."
            advice = " If the well's size is right, check the meter's unit."
            if witness.on_site:
                why = f"The flow measured on site is {meter_ratio:.2f} times what the well shows. Flows follow it."
                advice = " If the well's size is right, check the level signal's scale, or withdraw the measurement."
            return [Doubted(self._size_doubt(why, meter_ratio, advice))]
        alone = np.where(
            (window.delivering == 1) & ((window.slices.count == 1) & window.slices.settled)[:, None], 0.0, NAN
        )
        gauged = np.array([pump.head_source in ("gauge", "header") for pump in self.pumps])
        on_curve = np.where(gauged, flows.uncalibrated.get("head_curve", alone * NAN), NAN)
        shaft = np.where(np.isnan(duty.shaft_power), window.motors.power, duty.shaft_power)
        found = divide(duty.water_power, shaft)
        # The catalogue's efficiency is read where the head puts the pump, as its flow is what is in doubt.
        listed = np.column_stack([
            pump.catalogue.efficiency_at(flow, speed) if pump.catalogue else flow * NAN
            for pump, flow, speed in zip(self.pumps, on_curve.T, window.motors.speed.T, strict=True)
        ])  # fmt: skip
        head, of_curve, efficiency = (
            np.array([median(own) if np.isfinite(own).sum() >= _LEAST_SLICES else NAN for own in (each + alone).T])
            for each in (divide(flows.flow, on_curve), divide(found, listed), found)
        )
        share = np.where(np.isnan(of_curve), head, of_curve)
        if np.isnan(share).all() and np.isnan(efficiency).all():
            return [] if math.isfinite(meter_ratio) else None
        usual = median(share, median(efficiency) / (0.8 * BEST_EFFICIENCY))
        too_large = not (np.fmin(share, head) < _OVER_CATALOGUE).any() and np.isfinite(share).any()
        too_large = too_large or np.fmin.reduce(efficiency) > BEST_EFFICIENCY
        both = np.concatenate((head, of_curve))[np.isfinite(head + of_curve).tolist() * 2]
        too_small = len(both) > 2 and both.max() < _UNDER_CATALOGUE and np.ptp(both) < _ALIKE * both.max()
        if not (too_large or too_small) or (math.isfinite(meter_ratio) and abs(meter_ratio - 1) <= _METER_AGAINST_WELL):
            return []
        why = (
            f"With the stated size of the well, every pump would give {usual:.2f} times what its head and power allow."
        )
        return [
            Doubted(
                self._size_doubt(why, 1 / usual, " If it is right, check the level signal's unit."), abs(1 / usual - 1)
            )
        ]

    def _size_doubt(self, why: str, factor: float, otherwise: str) -> Doubt:
        area = float(self.well.area(np.nan_to_num(self.well.mid_level))) * factor
        text = f"{why} The plan area would have to be {factor:.2f} times the stated one"
        if not (table := self.station.wet_well.volume_table):
            text += f", which in a round well is a diameter of {self._length(math.sqrt(4 * area / math.pi))}"
        return Doubt(
            "well_size", None, f"{text}.{otherwise}", "wet_well.volume_table" if table else "wet_well.area", area
        )

    def slow_sampling(self, window: Measured, points: Points, model: WellModel) -> list[Doubted] | None:
        slices = window.slices
        firsts = np.flatnonzero(slices.changes)
        edges = np.append(slices.start[firsts], slices.end[-1])
        draws = (slices.count[firsts] > 0) & np.isfinite(window.levels.level[firsts])
        if draws.sum() < _LEAST_RUNS or "level" not in self.station.signals:
            return None
        readings = median(np.diff(np.append(0.0, points.readings.cumsum())[np.searchsorted(points.time, edges)])[draws])
        run = median(np.diff(edges)[draws])
        if model.blurred_slug:
            text = (
                "The inflow comes in slugs, as from a station upstream, and the level is read too seldom to tell each "
                "slug from a pump's start or stop. Flows are less certain for it. A reading every "
                f"{show_duration(SLOW_POLL / 2)} would tell them apart."
            )
            return [Doubted(Doubt("slow_sampling", None, text, "period", SLOW_POLL / 2))]
        if readings >= _READINGS_IN_RUN and not model.sampling.blind:
            return []
        text = (
            f"A usual run lasts {show_duration(run)} and has {readings:.0f} level readings, so each flow rests on many "
            f"runs and a fault takes longer to show. A reading every {show_duration(run / 10)} would judge each run."
        )
        if math.isinf(model.shape.top):
            text += " Benching or an inlet between the start and stop levels would go unnoticed, and spoil every flow."
        return [Doubted(Doubt("slow_sampling", None, text, "period", run / 10))]


def _signs_of_running(window: Measured, has_power: bool) -> Iterator[tuple[str, Floats]]:
    """By role: 1 where each pump's signal says that it runs, 0 where it says not."""
    yield "power" if has_power else "current", window.motors.drawing
    drop = window.pressures.drop
    yield "suction_pressure", np.where(np.isnan(drop), NAN, drop > 0.1)


def frozen_signal(tag: str, pump: str | None, seconds: float) -> Doubt:
    text = (
        f"{tag} has repeated one value for {show_duration(seconds)}, which it never did before. Results for that time "
        "do without it. Check the sensor, and the PLC or gateway that passes it on."
    )
    return Doubt("frozen_signal", pump, text, "tag")
