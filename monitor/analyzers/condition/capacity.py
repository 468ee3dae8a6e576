"""Each pump's flow against its baseline, from as many of its latest tests as their scatter needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, forward_fill, weighted_median
from monitor.analyzers.baselines import Baselines, Measure
from monitor.analyzers.flow.calibration import scatter_of
from monitor.analyzers.flow.estimator import Knowledge
from monitor.analyzers.flow.evidence import WELL
from monitor.analyzers.flow.trials import Trials
from monitor.analyzers.memory import Remembers
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.plant.well import Well
from monitor.analyzers.well.model import WellModel
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

SURE = 2.5
"""Standard deviations of the station's own scatter by which a change must be past chance."""

_TESTS_NEEDED = 8  # of a pump, before its rating can be its baseline
_SURE = 0.035  # the standard deviation, as a share, that the rating must have come down to
_FULL_DAY = 86400.0  # seconds of tests after which a baseline has seen the daily round, and stands for good
_FIRST_LOOK = 2.5 * 86400.0  # seconds of tests within which a review may still learn the sensor's lag and the slugs
_REFINEMENT = 0.05  # a pump that changes by more than this share until then is at fault already
_SAME_START = 3 * 3600.0  # seconds by which the first usable test may move when the same readings are reviewed again
_ENOUGH = 0.02  # the standard deviation, as a share, at which no more tests are pooled
_USELESS = 0.5  # a test with a larger one is left out
_FEWEST, _MOST = 3, 30  # tests pooled
_FEWEST_SPARSE = 5  # where a run has a level reading or none, as one false reading then spoils two tests
_IN_A_ROW = 4  # tests out on one side that show a change, however rough: a true one makes them rough until a review
_SCATTER_FROM = 14  # latest tests
_TRIMMED_STEP = 1.1  # the mean square of normal values' differences, without the two largest, over their variance
_SUDDEN = 0.07  # a change of this share from one pool of tests to the next is no wear
_SUDDEN_FOR = 12 * 3600.0
_LASTING = 0.5  # of the scatter from run to run that pooling leaves: a tide or a neighbour outlasts several runs
_YOUNG = 0.03  # share by which a baseline may be out while it has seen little of the daily round
_SPARSE = 0.025  # share by which one false reading moves several tests, where a run has no more than one reading
_SURGE_UNSEEN = 0.1  # of the inflow's surges between two readings that stays in the mean of many tests
_FIRST_RATINGS = 7  # those of a pump's first two days or so, which show how steady the well's tests are


class Capacities(NamedTuple):
    """Per slice and pump. Shares of the baseline are NaN until there is one."""

    share: Floats  # its flow over the baseline's, at the same level and speed
    sd: Floats  # of that share, with all that the station did by itself while it was sound
    normal_flow: Floats  # the baseline's, running alone
    sudden: Mask  # it has lately changed faster than wear changes it
    tested: Floats  # the time of the earliest test that the share rests on
    latest: Floats  # the share in its latest test alone
    latest_sd: Floats
    misreading: Floats  # the part of `sd` by which the well's tests contradict each other, as under unseen slugs


def flow_measure(station: Station, well: Well) -> Measure:
    """The volume of one unit of the level signal; with no such signal, that between the set points."""
    if level := station.signals.get("level"):
        middle = well.mid_level if math.isfinite(well.mid_level) else 0.0
        return Measure(float(well.area(middle)) * abs(level.gain))
    band = float(well.volume(well.start_level) - well.volume(well.stop_level))
    return Measure(band if band > 0 else float(well.area(0.0)))


def pooled(values: Sequence[float], sds: Sequence[float], fewest: int = _FEWEST) -> tuple[float, float, int]:
    """The mean of the fewest latest values that say enough, its standard deviation, and how many they are.

    Values that differ from one to the next by more than their `sds` allow are believed that much less. The two largest
    differences do not count, as a true change makes one and an outlier two.
    """
    steps = sorted((b - a) ** 2 for a, b in pairwise(values[-_SCATTER_FROM:]))[:-2]
    stated = [sd * sd for sd in sds]
    extra = max(fmean(steps) / _TRIMMED_STEP - fmean(stated[-_SCATTER_FROM:]), 0.0) if len(steps) > 1 else 0.0
    usual = median(stated[-_SCATTER_FROM:]) + extra
    latest: list[tuple[float, float]] = []  # each value and its variance, the newest first
    information = 0.0
    for value, variance in zip(reversed(values), reversed(stated), strict=True):
        latest.append((value, variance + extra))
        information += 1 / (variance + extra)
        if information >= _ENOUGH**-2 and len(latest) >= fewest:
            break

    def misses(middle: float) -> list[float]:
        """In standard deviations."""
        return [(value - middle) / variance**0.5 for value, variance in latest]

    # An outlier may claim to be the most precise.
    middle = weighted_median([(value, 1 / max(variance, usual)) for value, variance in latest])
    newest = misses(middle)[:_IN_A_ROW]
    if len(newest) == _IN_A_ROW and (min(newest) > SURE or max(newest) < -SURE):
        middle = median(values[-_IN_A_ROW:])
    pulls = (min(max(miss, -SURE), SURE) / test[1] ** 0.5 for miss, test in zip(misses(middle), latest, strict=True))
    return middle + sum(pulls) / information, information**-0.5, len(latest)


def _unrest(ratings: Floats) -> float:
    """The share by which a rating usually moves from one review to the next.

    A clog moves it only once, and wear only downwards, so neither counts.
    """
    moves = np.diff(ratings) / np.fmax(np.abs(ratings[1:]), np.abs(ratings[:-1]))
    return min(_usual(np.abs(moves)), float(moves.max(initial=0.0)))


def _usual(values: Floats) -> float:
    """The lower median, and 0 until there are two values, so that no single one counts."""
    return float(np.sort(values)[(len(values) - 1) // 2]) if len(values) > 1 else 0.0


def _sparseness(well: WellModel) -> float:
    """The share of a usual run that lies between two level readings."""
    return min(well.sampling.level / well.sampling.run, 1.0)


class _Tests(Remembers):
    """One pump's latest tests."""

    KEPT = ("rows", "shares", "jumped", "latest")

    def __init__(self) -> None:
        self.rows: Floats = np.empty((0, 3))  # time, over the baseline, its deviation
        self.shares: list[float] = []  # as pooled after each
        self.jumped = -math.inf
        self.latest = [NAN, NAN, -math.inf, NAN, NAN, NAN]

    def add(self, time: float, share: float, sd: float, fewest: int) -> list[float]:
        """The share, its deviation, when it last jumped, the time of the earliest test pooled, and the latest test."""
        self.rows = np.concatenate((self.rows[1 - _MOST :], [(time, share, sd)]))
        if len(self.rows) >= _FEWEST:
            share, sd, count = pooled(self.rows[:, 1].tolist(), self.rows[:, 2].tolist(), fewest)
            self.shares = [*self.shares[-2 * _MOST :], share]
            if abs(share - self.shares[max(-len(self.shares), -count - _FEWEST - 2)]) > _SUDDEN:
                self.jumped = time
            self.latest = [share, sd, self.jumped, float(self.rows[-count, 0]), *self.rows[-1, 1:].tolist()]
        return self.latest

    def rebase(self, factor: float) -> None:
        """The baseline is now this many times what it was."""
        self.rows[:, 1:] /= factor
        self.shares = [share / factor for share in self.shares]
        for at in (0, 1, 4, 5):
            self.latest[at] /= factor


class Capacity(Remembers):
    KEPT = ("tests",)

    def __init__(self, station: Station, well: Well, pumps: list[PumpModel], baselines: Baselines, named: bool) -> None:
        self.baselines, self.named = baselines, named
        self.owners = [pump.pump.id for pump in pumps]
        self.flow, self.level = flow_measure(station, well), Measure.of(station.signals.get("level"))
        self.tests = [_Tests() for _ in pumps]

    def reset_pump(self, index: int) -> None:
        self.tests[index] = _Tests()

    def calibrated(self, known: Knowledge) -> None:
        """Take baselines from the level cycle's calibration, where there are none yet or they are still young."""
        evidence, calibration = known.evidence[0], known.calibrations[0]
        for index, (owner, tests) in enumerate(zip(self.owners, self.tests, strict=True)):
            parts = np.abs(evidence.features[:, :, 0])
            own = (parts[:, index] > 0.3) & (evidence.source == WELL) & (evidence.start >= known.resets[index])
            if own.sum() < _TESTS_NEEDED:
                continue
            if len(first := self.baselines.get(owner, "flow ratings", self.flow)) < _FIRST_RATINGS:
                self.baselines.set(owner, "flow ratings", np.append(first, calibration.mean[-1, index, 0]), self.flow)
                misfits = self.baselines.get(owner, "flow misfits")
                self.baselines.set(owner, "flow misfits", np.append(misfits, known.well.misfit))
            times, settled = evidence.start[own], self.baselines.one(owner, "flow span") >= _FULL_DAY
            if settled and times[-1] > self.baselines.one(owner, "flow since") + _FIRST_LOOK:
                continue
            regimes = calibration.regime(times)
            ratings = calibration.mean[regimes, index, 0]
            usual = regimes[np.argsort(ratings)[len(ratings) // 2]]
            rating, variance = calibration.mean[usual, index], calibration.covariance[usual, index, 0, 0]
            if not 0 < variance < (_SURE * rating[0]) ** 2 or rating[0] < 0.5 * known.ratings[index]:
                continue
            same_tests = times[0] < self.baselines.one(owner, "flow since") + _SAME_START
            moved = float(rating[0] / self._coefficients(index, known)[0])
            changed, steady = abs(moved - 1) > _REFINEMENT, same_tests and np.ptp(ratings) <= _REFINEMENT * rating[0]
            # The same tests give another rating, though those made live, all in one way, show no change in the pump.
            reread = settled and changed and steady and abs(tests.latest[0] - 1) < _REFINEMENT
            if settled and not reread:
                continue
            if reread or abs(self.baselines.one(owner, "flow reshaped") - known.well.reshaped) > _REFINEMENT / 2:
                self.reset_pump(index)  # the well was misjudged, and so were the tests
            elif changed and not steady:
                self.baselines.set(owner, "flow span", _FULL_DAY)  # the pump has changed, and not just the estimate
                continue
            elif abs(tests.latest[0] / moved - 1) - SURE * tests.latest[1] / moved > _REFINEMENT:
                continue  # it may have changed too lately for the calibration to show a step
            elif moved > 0:
                tests.rebase(moved)
            miss = evidence.value[own] - (evidence.features[own] * calibration.mean[regimes]).sum(axis=(1, 2))
            scatter = scatter_of(miss, evidence.error[own], evidence.size[own])
            swing = math.sqrt(float(np.mean((ratings / rating[0] - 1) ** 2)) + variance / rating[0] ** 2)
            self.baselines.set(owner, "flow", rating, self.flow)
            self.baselines.set(owner, "flow level", float(np.nan_to_num(known.anchors[0][0])), self.level)
            self.baselines.set(owner, "flow scatter", np.array([max(scatter, calibration.scatter), swing]))
            self.baselines.set(owner, "flow reshaped", known.well.reshaped)
            self.baselines.set(owner, "flow since", float(times[0]))
            self.baselines.set(owner, "flow span", float(times[-1] - times[0]))

    def _coefficients(self, index: int, known: Knowledge) -> Floats:
        """The baseline's, about the level that the calibration now uses. Terms that it lacks are the calibration's."""
        stored, present = (
            self.baselines.get(self.owners[index], "flow", self.flow),
            known.calibrations[0].mean[-1, index],
        )
        if not len(stored):
            return np.full(len(present), NAN)
        if len(stored) != len(present):  # a pump or a speed signal has been added
            stored = np.concatenate((stored[:2], present[2:] * stored[0] / present[0]))
        moved = known.anchors[0][0] - self.baselines.one(self.owners[index], "flow level", self.level)
        stored[0] += stored[1] * np.nan_to_num(moved)
        return stored

    def _misreading(self, well: WellModel) -> float:
        """Slugs that come with the runs fool the tests in a way that comes and goes, so its first signs still count."""
        unrest = max(_unrest(self.baselines.get(owner, "flow ratings")) for owner in self.owners)
        misfit = max(well.misfit, *(_usual(self.baselines.get(owner, "flow misfits")) for owner in self.owners))
        unseen = _SURGE_UNSEEN * well.noise.surge * _sparseness(well)
        return math.hypot(2 * misfit, 2 * unrest, unseen)  # the first two are half of a gap between two estimates

    def _lasting(self, owner: str, well: WellModel) -> float:
        """The standard deviation of a pump's share that more tests do not average away."""
        scatter, swing = np.append(self.baselines.get(owner, "flow scatter"), (NAN, NAN))[:2]
        # Tests under another learned shape than the baseline's differ from it by as much, with no fault in the pump.
        reshaped = self.baselines.one(owner, "flow reshaped") - well.reshaped
        youth = max(1 - self.baselines.one(owner, "flow span") / _FULL_DAY, 0.0)
        sparse = _sparseness(well)
        parts = (
            _LASTING * scatter,
            swing,
            reshaped / 2,
            well.sampling.coarseness / 2,
            _YOUNG * youth,
            _SPARSE * sparse,
        )
        return math.hypot(*parts)

    def advance(self, end: Floats, trials: Trials | None, stalled: Mask, known: Knowledge) -> Capacities:
        """`stalled` says for each slice and pump whether it is known to move nothing."""
        baseline = np.array([self._coefficients(index, known) for index in range(len(self.owners))])
        scatters = [self.baselines.one(owner, "flow scatter") for owner in self.owners]
        found = np.full((len(end) + 1, len(self.owners), 6), NAN)
        found[0] = [tests.latest for tests in self.tests]
        if trials is not None:
            trials, fewest = trials.of_one_pump(stalled), _FEWEST_SPARSE if known.well.sampling.sparse else _FEWEST
            parts = (trials.features * np.where(np.isnan(baseline), known.calibrations[0].mean[-1], baseline)).sum(
                axis=2
            )
            for at, (row, pump) in enumerate(zip(trials.row.tolist(), trials.pump.tolist(), strict=True)):
                part, others = float(parts[at, pump]), float(parts[at].sum() - parts[at, pump])
                sd = math.hypot(trials.error[at] / part, scatters[pump]) if part else NAN
                if sd < _USELESS:
                    found[row + 1, pump] = self.tests[pump].add(
                        float(end[row]), (float(trials.value[at]) - others) / part, sd, fewest
                    )
        share, sd, jumped, tested, latest, latest_sd = np.moveaxis(forward_fill(found)[1:], 2, 0)
        misreading = self._misreading(known.well)
        lasting = [math.hypot(misreading, self._lasting(owner, known.well)) for owner in self.owners]
        sd, latest_sd = np.hypot(sd, lasting), np.hypot(latest_sd, lasting)
        normal = baseline[:, 0] + np.zeros_like(share)
        if not self.named:  # the runs may be dealt to the wrong pumps, so compare the weakest with the weakest
            share = (share * normal).min(axis=1, keepdims=True) / normal.min(axis=1, keepdims=True) + 0 * share
        sudden = end[:, None] - jumped < _SUDDEN_FOR
        return Capacities(share, sd, normal, sudden, tested, latest, latest_sd, np.full(share.shape, misreading))
