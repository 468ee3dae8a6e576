"""Calibrating every method from the evidence, and keeping what was believed at each slice."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, otherwise
from monitor.analyzers.calibration import Belief, Calibration, Observation, hindsight
from monitor.analyzers.evidence.base import ALL_PUMPS, METER, WELL, Evidence
from monitor.analyzers.memory import Remembers
from monitor.analyzers.meter_check import MeterCheck
from monitor.analyzers.methods.base import Features, Method
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats, Indices

_TRUSTED_AFTER = 12  # pieces of evidence a pump
_BACKING = 0.15  # of a change in flow, the least that shows in a flow read from pressure


class Timeline(NamedTuple):
    """One method's beliefs, and which of them applies to each slice."""

    beliefs: list[Belief]
    which: Indices

    def of(self, name: str) -> Floats:
        """One attribute of the belief in each slice."""
        values: Floats = np.array([getattr(belief, name) for belief in self.beliefs], dtype=float)[self.which]
        return values

    def coefficients(self, columns: int) -> tuple[Floats, Floats]:
        """Each pump's own means (slices, pumps, coefficients) and their covariances."""
        means = self.of("mean").reshape(len(self.which), columns, -1)
        shape = (len(self.beliefs), columns, means.shape[2], columns, means.shape[2])
        covariances = np.array([belief.covariance for belief in self.beliefs]).reshape(shape)
        return means, np.einsum("bpipj->bpij", covariances)[self.which]


class Knowledge(NamedTuple):
    """What is taken as known in each of some slices."""

    timelines: list[Timeline]  # one a method
    tolerance: Floats  # of the reference itself, which no number of runs can shrink
    lost: Floats  # seconds of pumping that a start loses
    lost_sd: Floats
    lag: Floats  # of the level
    tilt: Floats  # how far short cycles may bias the well's evidence, as a share

    def looking_back(self, rows: list[int], stops: list[int], slices: Slices) -> Knowledge:
        """For earlier slices, in blocks that end at `stops`: each block as it is seen from one of these `rows`."""
        timelines = []
        for timeline in self.timelines:
            beliefs: list[Belief] = []
            index = np.empty(len(slices), dtype=np.intp)
            for row, first, stop in zip(rows, [0, *stops], stops, strict=False):
                if stop > first:
                    for since, belief in hindsight(timeline.beliefs[timeline.which[row]], slices.start[first]):
                        index[max(first, slices.start.searchsorted(since)) : stop] = len(beliefs)
                        beliefs.append(belief)
            timelines.append(Timeline(beliefs, index))
        seen_from = np.repeat(rows, np.diff([0, *stops]))
        return Knowledge(timelines, *(column[seen_from] for column in self[1:]))


class _Piece(NamedTuple):
    """One piece of evidence, as each method sees it."""

    time: float
    began: float
    value: float
    sd: float
    reference: int
    pump: int
    features: tuple[Floats | None, ...]  # None where the method cannot tell
    noise: tuple[float, ...]  # the method's own error, as a share


class Learning(Remembers):
    KEPT = ("learners",)

    def __init__(self, methods: list[Method], tolerance: float) -> None:
        self.methods, self.tolerance = methods, tolerance
        self.gauged = [at for at, method in enumerate(methods) if method.gauged]
        self.learners: list[Calibration | MeterCheck] = [
            MeterCheck(method, tolerance)
            if method.name == "meter"
            else Calibration(method.prior, method.columns, method.size())
            for method in methods
        ]

    def reset(self, pump: int, time: float) -> None:
        for method, learner in zip(self.methods, self.learners, strict=True):
            if isinstance(learner, Calibration) and not method.whole_station:
                learner.reset(pump, time)

    def advance(
        self, evidence: Evidence | None, slices: Slices, features: list[Features], first: int, timing: Floats
    ) -> Knowledge:
        """What was believed at the end of each slice from `first` on."""
        beliefs = [[learner.belief] for learner in self.learners]
        meters = [
            (m, each) for m, each in zip(self.methods, self.learners, strict=True) if isinstance(each, MeterCheck)
        ]
        tolerances = [self._tolerance(meters)]
        index = np.zeros(len(slices) - first, dtype=np.intp)
        if evidence is not None:
            index = np.searchsorted(evidence.row, np.arange(first, len(slices)), "right")
            for piece in _pieces(evidence, slices, self.methods, features):
                self._observe(piece, meters)
                for learner, past in zip(self.learners, beliefs, strict=True):
                    past.append(learner.belief)
                tolerances.append(self._tolerance(meters))
        tolerance = otherwise(np.array(tolerances)[index], np.hypot(self.tolerance, 1.96 * timing[:, 3]))
        return Knowledge([Timeline(each, index) for each in beliefs], tolerance, *timing.T)

    def _observe(self, piece: _Piece, meters: list[tuple[Method, MeterCheck]]) -> None:
        factor = _factor(meters, piece.reference, piece.pump)
        alone = self._alone(piece.value * factor, piece.features)
        for learner, features, noise in zip(self.learners, piece.features, piece.noise, strict=True):
            if features is None:
                continue
            seen = Observation(piece.time, piece.began, features, piece.value, piece.sd**2, piece.reference)
            if isinstance(learner, Calibration):
                seen.value, seen.alone = piece.value * factor, alone
                seen.variance = (piece.sd**2 + (noise * piece.value) ** 2) * factor**2
                learner.observe(seen)
            elif piece.reference == WELL:
                learner.observe(seen)

    def _alone(self, value: float, features: tuple[Floats | None, ...]) -> bool:
        """Whether the methods that rest on pressure all see what the rating expects, and the evidence does not."""
        rating = self.learners[0].belief
        if features[0] is None or sum(rating.count) < _TRUSTED_AFTER * len(rating.tested):
            return False
        expected = float(features[0] @ rating.mean)
        shown = [float(own @ self.learners[at].belief.mean) for at in self.gauged if (own := features[at]) is not None]
        return bool(shown) and all(abs(each - expected) < _BACKING * abs(value - expected) for each in shown)

    def _tolerance(self, meters: list[tuple[Method, MeterCheck]]) -> float:
        """A meter's, once it has calibrated something; until then NaN."""
        return meters[0][1].tolerance if meters and self.learners[0].belief.count[METER] else NAN


def _factor(meters: list[tuple[Method, MeterCheck]], reference: int, pump: int) -> float:
    """What corrects a piece of evidence, where well and meter check each other."""
    if reference == WELL:
        return meters[0][1].well_factor if meters else 1.0
    check = next(check for method, check in meters if method.whole_station == (pump == ALL_PUMPS))
    return float(check.belief.mean[max(pump, 0)])


def _pieces(evidence: Evidence, slices: Slices, methods: list[Method], features: list[Features]) -> Iterator[_Piece]:
    # One pump handing over to another measures neither the station's flow nor its meter.
    net = evidence.weigh(slices, otherwise(features[0].values[:, :, 0].astype(float), 0.0))
    handover = np.abs(net.sum(axis=1)) < 0.5 * np.abs(net).max(axis=1)
    metered, last = evidence.reference == METER, np.maximum(evidence.row - 1, 0)
    seen, noises = [], []
    for method, own in zip(methods, features, strict=True):
        sums = _weigh(evidence, slices, method, own)
        usable = np.isfinite(sums).all(axis=1) & sums.any(axis=1) & ~(handover & method.whole_station)
        seen.append([row.copy() if use else None for row, use in zip(sums, usable.tolist(), strict=True)])
        # A meter is finer than any method, and would bend the coefficients to follow the method's own error.
        noises.append(np.where(metered, np.nan_to_num(np.fmax.reduce(own.noise[last], axis=1)), 0.0).tolist())
    columns = (slices.end[evidence.row], evidence.began, evidence.value, evidence.sd, evidence.reference, evidence.pump)
    by_method = (zip(*seen, strict=True), zip(*noises, strict=True))
    return map(_Piece._make, zip(*(column.tolist() for column in columns), *by_method, strict=True))


def _weigh(evidence: Evidence, slices: Slices, method: Method, features: Features) -> Floats:
    """What each piece of evidence is, in terms of the method's coefficients."""
    sums = evidence.weigh(slices, features.values.reshape(len(slices), -1).astype(float))
    if method.whole_station:
        sums[evidence.pump != ALL_PUMPS] = NAN
    elif (evidence.pump != ALL_PUMPS).any():
        owner = np.repeat(np.arange(method.columns), features.values.shape[2])
        sums[(evidence.pump[:, None] != ALL_PUMPS) & (evidence.pump[:, None] != owner)] = 0.0
    return sums
