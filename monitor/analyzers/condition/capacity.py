"""Each pump's flow against its baseline, from as many of its latest tests as their scatter needs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, forward_fill, median
from monitor.analyzers.baselines import Baselines, Measure
from monitor.analyzers.flow.calibration import scatter_of
from monitor.analyzers.flow.estimator import Knowledge
from monitor.analyzers.flow.evidence import WELL
from monitor.analyzers.flow.trials import Trials
from monitor.analyzers.memory import Remembers
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.plant.well import Well
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

_TESTS_NEEDED = 8  # of a pump, before its rating can be its baseline
_SURE = 0.035  # the standard deviation, as a share, that the rating must have come down to
_FULL_DAY = 86400.0  # seconds of tests after which a baseline has seen the daily round, and stands for good
_REFINEMENT = 0.05  # the most that a baseline may move until then; more is a fault already
_ENOUGH = 0.02  # the standard deviation, as a share, at which no more tests are pooled
_USELESS = 0.5  # a test with a larger one is left out
_FEWEST, _MOST = 3, 30  # tests pooled
_SCATTER_FROM = 14  # latest tests
_TRIMMED_STEP = 1.1  # the mean square of normal values' differences, without the two largest, over their variance
_SUDDEN = 0.07  # a change of this share from one pool of tests to the next is no wear
_SUDDEN_FOR = 12 * 3600.0


class Capacities(NamedTuple):
    """Per slice and pump. Shares of the baseline are NaN until there is one."""

    share: Floats  # its flow over the baseline's, at the same level and speed
    sd: Floats  # of that share, with all that the station did by itself while it was sound
    normal_flow: Floats  # the baseline's, running alone
    sudden: Mask  # it has lately changed faster than wear changes it
    tested: Floats  # the time of the earliest test that the share rests on


def flow_measure(station: Station, well: Well) -> Measure:
    """The volume of one unit of the level signal; with no such signal, that between the set points."""
    if level := station.signals.get("level"):
        middle = well.mid_level if math.isfinite(well.mid_level) else 0.0
        return Measure(float(well.area(middle)) * abs(level.gain))
    band = float(well.volume(well.start_level) - well.volume(well.stop_level))
    return Measure(band if band > 0 else float(well.area(0.0)))


def pooled(values: Floats, sds: Floats) -> tuple[float, float, int]:
    """The mean of the fewest latest values that say enough, its standard deviation, and how many they are.

    Values that differ from one to the next by more than their `sds` allow are believed that much less. The two largest
    differences do not count, as a true change makes one and an outlier two.
    """
    steps = np.sort(np.diff(values[-_SCATTER_FROM:]) ** 2)[:-2]
    extra = float(steps.mean()) / _TRIMMED_STEP - float(np.mean(sds[-_SCATTER_FROM:] ** 2)) if len(steps) > 1 else 0.0
    variances = sds**2 + max(extra, 0.0)
    information = np.cumsum(1 / variances[::-1])
    count = min(max(int(np.searchsorted(information, _ENOUGH**-2)) + 1, _FEWEST), len(values))
    latest, variances = values[-count:], variances[-count:]
    middle, reach = median(latest), 2.5 * np.sqrt(variances)
    mean = float(np.average(np.clip(latest, middle - reach, middle + reach), weights=1 / variances))
    return mean, float(information[count - 1]) ** -0.5, count


class _Tests(Remembers):
    """One pump's latest tests."""

    KEPT = ("rows", "shares", "jumped", "latest")

    def __init__(self) -> None:
        self.rows: Floats = np.empty((0, 3))  # time, over the baseline, its deviation
        self.shares: list[float] = []  # as pooled after each
        self.jumped = -math.inf
        self.latest = [NAN, NAN, -math.inf, NAN]

    def add(self, time: float, share: float, sd: float) -> list[float]:
        """The share, its deviation, when it last jumped, and the time of the earliest test pooled."""
        self.rows = np.vstack((self.rows[1 - _MOST :], (time, share, sd)))
        if len(self.rows) >= _FEWEST:
            share, sd, count = pooled(self.rows[:, 1], self.rows[:, 2])
            self.shares = [*self.shares[-2 * _MOST :], share]
            if abs(share - self.shares[max(-len(self.shares), -count - _FEWEST - 2)]) > _SUDDEN:
                self.jumped = time
            self.latest = [share, sd, self.jumped, float(self.rows[-count, 0])]
        return self.latest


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
            if own.sum() < _TESTS_NEEDED or self.baselines.one(owner, "flow span") >= _FULL_DAY:
                continue
            times = evidence.start[own]
            regimes = calibration.regime(times)
            ratings = calibration.mean[regimes, index, 0]
            usual = regimes[np.argsort(ratings)[len(ratings) // 2]]
            rating, variance = calibration.mean[usual, index], calibration.covariance[usual, index, 0, 0]
            if not 0 < variance < (_SURE * rating[0]) ** 2 or rating[0] < 0.5 * known.ratings[index]:
                continue
            before = self._coefficients(index, known)[0]
            if abs(self.baselines.one(owner, "flow reshaped") - known.well.reshaped) > _REFINEMENT / 2:
                self.reset_pump(index)  # the well was misjudged, and so were the tests
            elif max(abs(rating[0] / before - 1), abs(tests.latest[0] - 1) - 2 * tests.latest[1]) > _REFINEMENT:
                self.baselines.set(owner, "flow span", _FULL_DAY)
                continue
            miss = evidence.value[own] - (evidence.features[own] * calibration.mean[regimes]).sum(axis=(1, 2))
            scatter = scatter_of(miss, evidence.error[own], evidence.size[own])
            swing = math.sqrt(float(np.mean((ratings / rating[0] - 1) ** 2)) + variance / rating[0] ** 2)
            self.baselines.set(owner, "flow", rating, self.flow)
            self.baselines.set(owner, "flow level", float(np.nan_to_num(known.anchors[0][0])), self.level)
            self.baselines.set(owner, "flow scatter", np.array([max(scatter, calibration.scatter), swing]))
            self.baselines.set(owner, "flow reshaped", known.well.reshaped)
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

    def advance(self, end: Floats, trials: Trials | None, stalled: Mask, known: Knowledge) -> Capacities:
        """`stalled` says for each slice and pump whether it is known to move nothing."""
        baseline = np.array([self._coefficients(index, known) for index in range(len(self.owners))])
        scatters = [np.append(self.baselines.get(owner, "flow scatter"), (NAN, NAN))[:2] for owner in self.owners]
        found = np.full((len(end) + 1, len(self.owners), 4), NAN)
        found[0] = [tests.latest for tests in self.tests]
        if trials is not None:
            trials = trials.of_one_pump(stalled)
            parts = (trials.features * np.where(np.isnan(baseline), known.calibrations[0].mean[-1], baseline)).sum(
                axis=2
            )
            for at, (row, pump) in enumerate(zip(trials.row.tolist(), trials.pump.tolist(), strict=True)):
                part, others = float(parts[at, pump]), float(parts[at].sum() - parts[at, pump])
                sd = math.hypot(trials.error[at] / part, scatters[pump][0]) if part else NAN
                if sd < _USELESS:
                    found[row + 1, pump] = self.tests[pump].add(
                        float(end[row]), (float(trials.value[at]) - others) / part, sd
                    )
        share, sd, jumped, tested = np.moveaxis(forward_fill(found)[1:], 2, 0)
        # Tests under another learned shape than the baseline's differ from it by as much, with no fault in the pump.
        reshaped = np.abs([self.baselines.one(owner, "flow reshaped") - known.well.reshaped for owner in self.owners])
        sd = np.sqrt(
            sd**2 + np.array(scatters)[:, 1] ** 2 + (reshaped / 2) ** 2 + (known.well.sampling.coarseness / 2) ** 2
        )
        normal = baseline[:, 0] + np.zeros_like(share)
        if not self.named:  # the runs may be dealt to the wrong pumps, so compare the weakest with the weakest
            share = (share * normal).min(axis=1, keepdims=True) / normal.min(axis=1, keepdims=True) + 0 * share
        return Capacities(share, sd, normal, end[:, None] - jumped < _SUDDEN_FOR, tested)
