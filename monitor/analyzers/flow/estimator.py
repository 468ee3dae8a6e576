"""Flow over a span of slices: the methods and the well's balance in turn, each improving the other."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, across, cumulative, median, otherwise
from monitor.analyzers.flow import evidence as tests
from monitor.analyzers.flow.calibration import Calibration, Step, calibrate
from monitor.analyzers.flow.evidence import WELL, Evidence
from monitor.analyzers.flow.fusion import Fused, fuse
from monitor.analyzers.flow.methods import methods_for
from monitor.analyzers.flow.methods.base import Features
from monitor.analyzers.flow.no_flow import NOTHING, dead_pumps
from monitor.analyzers.measure import Measured
from monitor.analyzers.memory import record
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.plant.well import Well
from monitor.analyzers.runs import pumps_identified
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.well import learning
from monitor.analyzers.well.balance import Balance, Pumping
from monitor.analyzers.well.misfit import misfit
from monitor.analyzers.well.model import SLOW_POLL, SLUGS, WellModel
from monitor.analyzers.well.points import Points, TooFewPoints
from monitor.analyzers.well.switching import with_switch_levels
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

_MOST_STEPS = 3  # in learning the well. More change a flow by under 0.1 %
_LATER_NOISE_PASSES = 2  # noise changes slowly, and each review starts from the last one's
_FIRST_GUESS_SCATTER = 0.2  # of a rating that nothing has tested yet
_METER_STEP = 4.0  # times the least change that the polls can show, before a meter is said to drift from the well
_METER_TESTS = 5  # from which the well alone says what a meter reads: a wrong unit is beyond the reach of any prior
_FILLED_SLICES = 2  # over which a method's reading is carried within a phase, as into the ramp of a start

OnSite = Callable[[Measured, Floats], Evidence]
"""Gives the measurements made on site, beside a method's features."""


@record
@dataclass(frozen=True, slots=True)
class Knowledge:
    """All that has been learned of a station. Each list has an entry for each method."""

    well: WellModel
    anchors: list[Floats]
    evidence: list[Evidence]
    calibrations: list[Calibration]
    resets: Floats  # for each pump, when it was last replaced or rebuilt
    site_ratios: dict[str, list[float]] = field(default_factory=dict)  # see `SiteTests.ratios`
    friction: float = NAN  # of the force main, over Q², where no header gauge shows it

    @property
    def has_tests(self) -> bool:
        """Whether the well has measured any flow."""
        return bool((self.evidence[0].source == WELL).any())

    def with_averaging(self, points: Points) -> Knowledge:
        """For a historian that gives each period's mean, stamped at its start."""
        response, period = self.well.response, median(np.diff(points.time), 0.0)
        if response.averaging:
            return self
        return replace(self, well=replace(self.well, response=replace(response, averaging=period, delay=-period / 2)))

    @property
    def ratings(self) -> Floats:
        """Each pump's flow alone, at its best. One that has never moved water is taken to be like the largest."""
        best: Floats = self.calibrations[0].mean[:, :, 0].max(axis=0)
        return np.where(best > NOTHING * best.max(), best, best.max()) if best.max() > 0 else best * NAN


class Estimated(NamedTuple):
    measured: Measured  # with the pumps that moved nothing marked so
    features: list[Features]
    fused: Fused
    balance: Balance | None
    dead: Mask


class Estimator:
    def __init__(self, station: Station, well: Well, pumps: list[PumpModel]) -> None:
        self.well, self.pumps = well, pumps
        self.by_level = not pumps_identified(station) and "level" in station.signals
        self.methods = methods_for(station, pumps, well.mid_level)

    def ignorance(self) -> Knowledge:
        """What is known before any reading."""
        evidence = [Evidence.none(method.columns, len(method.prior.mean)) for method in self.methods]
        anchors = [np.full(method.anchors, NAN) for method in self.methods]
        resets = np.full(len(self.pumps), -np.inf)
        return Knowledge(WellModel(), anchors, evidence, self._calibrated(evidence, resets, 0.0), resets)

    def features(self, measured: Measured, known: Knowledge) -> list[Features]:
        """They are zero while the pumps rest, which is most of the time, so only the other slices are worked out."""
        rows = np.flatnonzero(across(measured.delivering != 0))
        pumping = measured[rows] if 0 < len(rows) < len(measured) else measured
        found = []
        for method, anchor in zip(self.methods, known.anchors, strict=True):
            shape = len(measured), method.columns
            found.append(own := Features(np.zeros((*shape, len(method.prior.mean))), np.zeros(shape)))
            if len(rows):
                own.values[rows], own.noise[rows] = method.features(pumping, anchor)
        return found

    def fuse(
        self, measured: Measured, features: list[Features], known: Knowledge, factors: Floats | None = None
    ) -> Fused:
        return fuse(measured, self.methods, features, known.calibrations, factors)

    def estimate(
        self,
        measured: Measured,
        points: Points,
        known: Knowledge,
        dead: Mask | None = None,
        factors: Floats | None = None,
    ) -> Estimated:
        """With what is known, learning nothing. `factors` are as `fuse` takes them."""
        dead = np.zeros(measured.delivering.shape, dtype=bool) if dead is None else dead
        measured, features = self._prepared(measured, known, dead)
        fused = self.fuse(measured, features, known, factors)
        backflow = np.full(len(measured), known.well.backflow)
        return Estimated(measured, features, fused, self._balance(measured, points, known, fused, backflow), dead)

    def review(
        self,
        measured: Measured,
        points: Points,
        known: Knowledge,
        dead_at_first: Mask,
        since: float,
        learn: bool,
        on_site: OnSite,
    ) -> tuple[Estimated, Knowledge]:
        """Take the evidence from `since` on afresh, and if asked, learn the well's shape and response again too."""
        anchors = [
            otherwise(old, method.anchor(measured)) for method, old in zip(self.methods, known.anchors, strict=True)
        ]
        sampling = learning.sampling_of(measured.slices, points, known.well.sampling, self.by_level)
        known = replace(known, anchors=anchors, well=learning.wary(replace(known.well, sampling=sampling)))
        if sampling.sparse and not (self.by_level or known.well.response.averaging):
            points = with_switch_levels(points, measured.slices)
        past = [each.kept(since) for each in known.evidence]
        dead = np.broadcast_to(dead_at_first, measured.delivering.shape)
        seen, features = self._prepared(measured, known, dead)
        backflow, gains = np.full(len(measured), known.well.backflow), np.ones(len(self.pumps))
        # After the first days a lesson can be cut short, unless slow polls make each round move things only a little.
        familiar = since > -np.inf and sampling.status < SLOW_POLL
        routine = not learn and sampling.status < SLOW_POLL
        passes = _LATER_NOISE_PASSES if routine or familiar else learning.NOISE_PASSES
        tasks = ["calibrate"] if routine else ["calibrate", *["learn"] * _MOST_STEPS * learn, "calibrate"]
        while tasks:
            task, fused = tasks.pop(0), self.fuse(seen, features, known).times(gains)
            balance = self._balance(seen, points, known, fused, backflow)
            if balance:
                well = learning.with_noise(balance, passes)
                backflow = learning.backflows(balance)
                known = replace(known, well=replace(well, backflow=float(backflow[-1])))
                if ((found := dead_pumps(balance, measured, known.ratings, dead_at_first)) != dead).any():
                    dead = found
                    seen, features = self._prepared(measured, known, dead)
            if task == "calibrate":
                new = self._evidence(seen, features, balance)
                new = [own.joined(on_site(seen, each.values)) for own, each in zip(new, features, strict=True)]
                evidence = [old.joined(more[more.start >= since]) for old, more in zip(past, new, strict=True)]
                calibrations = self._calibrated(evidence, known.resets, known.well.least_change)
                known, gains = replace(known, evidence=evidence, calibrations=calibrations), np.ones(len(self.pumps))
            elif balance and self._shows_its_form(balance):
                well, step = learning.with_form(balance, known.well, otherwise(fused.pumps.flow, 0.0))
                if familiar and learning.has_settled(known.well, well, step):
                    tasks = tasks[-1:]
                known, gains = replace(known, well=well), gains * step
            if not balance:
                break
        fused = self.fuse(seen, features, known)
        alike = routine and balance and _same_inflow(balance.model, known.well)
        if not (alike and balance and balance.follow(fused.total.flow, backflow)):
            balance = self._balance(seen, points, known, fused, backflow)
        if balance and (learn or known.well.blurred_slug):  # slugs may come between two lessons
            known = replace(known, well=replace(known.well, misfit=misfit(balance)))
        return Estimated(seen, features, fused, balance, dead), known

    def _shows_its_form(self, balance: Balance) -> bool:
        """Drives that never rest answer the level as it moves, and their ramps pass for a late sensor."""
        return not any(pump.variable for pump in self.pumps) or balance.phases.rests.sum() >= learning.LEAST_CYCLES

    def _prepared(self, measured: Measured, known: Knowledge, dead: Mask) -> tuple[Measured, list[Features]]:
        if dead.any():
            measured = replace(measured, delivering=np.where(dead, measured.delivering * 0.0, measured.delivering))
        phase = measured.slices.changes.cumsum()
        features = [
            Features(_filled(each.values, phase), _filled(each.noise, phase)) for each in self.features(measured, known)
        ]
        return measured, features

    def _balance(
        self, measured: Measured, points: Points, known: Knowledge, fused: Fused, backflow: Floats
    ) -> Balance | None:
        if not self.well.sized:
            return None
        flow, scatter = fused.total.flow, fused.total.scatter
        ratings = otherwise(known.ratings, 0.0)
        if not known.calibrations[0].tests.any():
            ratings = np.where(ratings > 0, ratings, _first_guess(self.well, points, measured.slices))
            flow = otherwise(flow, measured.delivering * otherwise(measured.motors.speed, 1.0) @ ratings)
            scatter = _FIRST_GUESS_SCATTER * flow
        rated = flow + ((measured.slices.running == 1) & (measured.delivering == 0)) @ ratings
        pumping = Pumping(flow, scatter, across(np.sign(measured.delivering)), rated, backflow)
        try:
            return Balance(self.well, known.well, measured.slices, points, pumping)
        except TooFewPoints:
            return None
        except np.linalg.LinAlgError as error:  # the methods carry on as they were calibrated
            warnings.warn(f"the well's balance failed: {error}", RuntimeWarning, stacklevel=1)
            return None

    def _evidence(self, measured: Measured, features: list[Features], balance: Balance | None) -> list[Evidence]:
        values = [each.values for each in features]
        found = [Evidence.none(*each.shape[1:]) for each in values]
        if balance:
            found = tests.from_well(balance, measured, values)
        if self.methods[-1].name != "meter":
            return found
        return [
            own if method.name == "meter" else own.joined(tests.from_meters(measured, each))
            for method, own, each in zip(self.methods, found, values, strict=True)
        ]

    def _calibrated(self, evidence: list[Evidence], resets: Floats, least_step: float) -> list[Calibration]:
        """The well calibrates the meters, and then both calibrate the rest. So all are in the stated well's measure."""
        meters = {
            at: calibrate(
                evidence[at],
                method.prior,
                method.size() if len(evidence[at]) < _METER_TESTS else None,
                least_step=max(_METER_STEP * least_step, 2 * evidence[at].precision),
            )
            for at, method in enumerate(self.methods)
            if method.name == "meter"
        }
        steps = [Step(pump, time, time) for pump, time in enumerate(resets.tolist()) if time > -np.inf]
        calibrations = []
        for at, (method, own) in enumerate(zip(self.methods, evidence, strict=True)):
            gain = np.ones(len(own))
            for meter, calibration in meters.items():
                rows = (own.source >= 0) & ((own.source == len(self.pumps)) == self.methods[meter].whole_station)
                gain[rows] = calibration.mean[
                    calibration.regime(own.start[rows]), own.source[rows] % len(self.pumps), 0
                ]
            scaled = replace(own, value=own.value * gain)
            calibrations.append(
                meters.get(at)
                or calibrate(scaled, method.prior, method.size(), () if method.whole_station else steps, least_step)
            )
        return calibrations


def _same_inflow(old: WellModel, new: WellModel) -> bool:
    return (old.slugs > SLUGS, old.blurred_slug) == (new.slugs > SLUGS, new.blurred_slug)


def _first_guess(well: Well, points: Points, slices: Slices) -> float:
    """A pump's flow to within a factor of two or so: the fastest that the well's content changes.

    Where the pumps seldom run, it is rather what the well loses about their runs, over the time for which they ran.
    """
    points = points[np.unique(points.time // 45.0, return_index=True)[1]]
    if len(points) < 3:
        return NAN
    gain = np.diff(well.volume(points.level))
    rates = np.abs(gain) / np.maximum(np.diff(points.time), 20.0)
    bounds, ran = np.append(slices.start, slices.end[-1]), cumulative(otherwise(slices.count, 0.0) * slices.seconds)
    pumped = np.diff(np.interp(points.time, bounds, ran))
    drawn = -float(gain[pumped > 0].sum()) / max(float(pumped.sum()), 1.0)
    return max(median(np.sort(rates)[-max(3, len(rates) // 20) :]), drawn, 1e-9)


def _filled(values: Floats, phase: Floats) -> Floats:
    """Each unknown takes a neighbour's value in the same phase."""
    unknown = np.flatnonzero(np.isnan(values))
    if not len(unknown):
        return values
    flat, width = values.flatten(), values[0].size
    phases = np.concatenate(([NAN], phase, [NAN]))
    for step in (1,) * _FILLED_SLICES + (-1,):
        row = unknown // width + 1
        places = unknown[phases[row + step] == phases[row]]
        flat[places] = flat[places + step * width]
        unknown = unknown[np.isnan(flat[unknown])]
    return flat.reshape(values.shape)
