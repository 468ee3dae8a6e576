"""A method's coefficients from the evidence: robust regression, with a step wherever a pump or the main has changed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import across, median
from monitor.analyzers.flow.evidence import Evidence
from monitor.analyzers.memory import record
from monitor.model.readings import Floats, Indices

_TAILS = 4.0  # degrees of freedom of the Student law that the tests' misses are taken to follow
_PASSES = 3  # of reweighting, after each step is added
_SCATTERS = np.geomspace(0.002, 0.5, 17)  # the values tried for a method's scatter from run to run
_SCATTER_PRIOR = -0.5 * (np.log(_SCATTERS / 0.012) / np.log(3.0)) ** 2  # about 1 %, give or take a factor of three
_STUDENT_SD = 1.2  # a standard deviation over the Student law's scale, with its farthest outliers set aside
_CLIP = 3.0  # standard deviations at which a miss is cut off, so that it takes several to make a step
_STEP_SCORE = 22.0  # χ² that a step must gain; chance reaches it about once in a thousand searches of 400 tests
_LEAST_STEP = 0.012  # share of the flow
_OVER_SCATTER = 2.5  # times the scatter that is left, and more where that persists, as a misfit then looks like a step
_CANDIDATES = 30  # places for a step that are looked at closely
_PERSISTENT = 2.5  # tests that count as one, past which the fit is made again with their weight cut
_TESTS_FOR_LARGE = 12  # after a step, where the tests are so poor that only a large one is looked for
_MOST_STEPS = 8
_INVOLVED = 0.3  # share of a test's flow that makes it a test of that pump
_STEP_SD = 0.5  # how large a step may be, as a share of the flow
_UNCONFIRMED = 12 * 3600.0  # seconds. Rags and air come and go, so a step that nothing has tested for this long fades
_CLOSE_TEST = 0.05  # the error, as a share of a pump's flow, of a test that can confirm a step
_IN_A_ROW = 3  # tests that miss widely on one side, which then are no outliers: the method has gone astray
_REPAIR_SD = 0.15  # how much a pump may have changed at a reset


class Prior(NamedTuple):
    """For each coefficient, as shares of the method's size."""

    mean: tuple[float, ...]
    shared: tuple[float, ...]  # the standard deviation that all pumps have in common
    own: tuple[float, ...]
    never_negative: int | None = None  # one that physics keeps from it, so that a fit which says so is a misfit

    def without(self, term: int) -> Prior:
        mean, shared, own = (tuple(0.0 if at == term else one for at, one in enumerate(each)) for each in self[:3])
        return Prior(mean, shared, own)


class Step(NamedTuple):
    column: int  # the pump, or -1 for all of them
    after: float  # it came between these two times
    by: float


@record
@dataclass(frozen=True, slots=True)
class Calibration:
    """One row a regime: the time between two steps."""

    since: Floats
    unsure_from: Floats  # the step into it came between this time and `since`
    mean: Floats  # regimes, pumps, coefficients
    covariance: Floats
    scatter: float  # of the true flow about the method's, from run to run, as a share
    tests: Floats  # for each pump, how many it rests on
    usual: Floats | None = None  # the coefficients over all the tests, where there are steps...
    confirmed: Floats | None = None  # ...and when each pump was last tested closely enough to show one
    astray: Floats | None = None  # rows of pump, from, until and share: where it misses in a way that no step mends

    def truest(self) -> tuple[Floats, Floats]:
        """For a meter, whose one coefficient should be 1: its value and deviation in the regime that came closest."""
        gain, sd = self.mean[:, :, 0], np.sqrt(self.covariance[:, :, 0, 0])
        best = (np.abs(gain - 1) + 2 * sd).argmin(axis=0), np.arange(gain.shape[1])
        return gain[best], sd[best]

    def latest(self) -> Calibration:
        """The last regime, for all time."""
        always = self.since[:1]
        return Calibration(always, always, self.mean[-1:], self.covariance[-1:], self.scatter, self.tests)

    def regime(self, time: Floats) -> Indices:
        return np.searchsorted(self.since, time, "right") - 1

    def scatter_at(self, time: Floats) -> Floats:
        """For each slice and pump."""
        scatter = np.full((len(time), self.mean.shape[1]), self.scatter)
        for pump, start, end, share in () if self.astray is None else self.astray.tolist():
            scatter[(time >= start) & (time < end), int(pump)] = max(share, self.scatter)
        return scatter

    def flow(self, features: Floats, time: Floats) -> tuple[Floats, Floats]:
        """For each slice and pump, with the standard deviation that the calibration leaves."""
        flow, variance = self._in_regime(0, features)
        for regime in range(1, len(self.since)):
            rows = np.flatnonzero(time >= self.unsure_from[regime])
            later, its_variance = self._in_regime(regime, features[rows])
            begun = (time[rows] >= self.since[regime])[:, None]
            variance[rows] = np.where(begun, its_variance, variance[rows] + ((later - flow[rows]) / 2) ** 2)
            flow[rows] = np.where(begun, later, flow[rows])
        if self.usual is not None and self.confirmed is not None:
            stands = np.exp(-np.maximum(time[:, None] - self.confirmed - _UNCONFIRMED, 0.0) / _UNCONFIRMED)
            back = (features * self.usual).sum(axis=2) - flow
            flow, variance = flow + (1 - stands) * back, variance + (1 - stands) * (back / 2) ** 2
        return flow, np.sqrt(np.maximum(variance, 0.0))

    def _in_regime(self, regime: int, features: Floats) -> tuple[Floats, Floats]:
        by_pump = np.ascontiguousarray(features.swapaxes(0, 1))
        flow = (by_pump @ self.mean[regime, :, :, None])[:, :, 0]
        return flow.T, across(by_pump @ self.covariance[regime] * by_pump).T


def calibrate(
    evidence: Evidence, prior: Prior, size: Floats | None, resets: Sequence[Step] = (), least_step: float = 0.0
) -> Calibration:
    """Without a `size`, the evidence gives one; with neither, every coefficient is unknown."""
    _, columns, terms = evidence.features.shape
    if size is None:
        size = np.full(columns, _size(evidence, prior))
    mean = np.outer(size, prior.mean)
    alike, own = np.square(prior.shared), np.square(prior.own) + 1e-12
    of_pairs = np.outer(size, size)[:, :, None] * (alike + np.eye(columns)[:, :, None] * own)
    covariance = (of_pairs[:, None] * np.eye(terms)[:, None]).reshape(columns * terms, -1)
    if not len(evidence) or np.isnan(size).any():
        blocks = _own_blocks(covariance, columns, terms)
        return Calibration(np.full(1, -np.inf), np.full(1, -np.inf), mean[None], blocks[None], 0.012, np.zeros(columns))

    def fitted(repeats: float) -> _Fit:
        fit = _Fit(evidence, mean, covariance, repeats, max(least_step, _LEAST_STEP))
        for step in resets:
            fit.add(step, _REPAIR_SD)
        while len(fit.steps) < len(resets) + _MOST_STEPS and (found := fit.best_step()):
            fit.add(found, _STEP_SD)
        fit.prune(len(resets))
        return fit

    fit = fitted(1.0)
    if (term := prior.never_negative) is not None and fit.pattern[:, term].sum() < 0:
        held = calibrate(evidence, prior.without(term), size, resets, least_step)
        held.covariance[:, :, term, term] += (size * prior.shared[term]) ** 2  # the tests have not shown it to be zero
        return held
    return (fitted(fit.persistence) if fit.persistence > _PERSISTENT else fit).calibration()


def _size(evidence: Evidence, prior: Prior) -> float:
    unit = (evidence.features @ np.array(prior.mean)).sum(axis=1)
    telling = np.abs(unit) > 0.3 * np.abs(unit).max(initial=0.0)
    size = median(evidence.value[telling] / unit[telling])
    return size if size > 0 else np.nan


def _own_blocks(covariance: Floats, columns: int, terms: int) -> Floats:
    each = np.arange(columns)
    return covariance.reshape(columns, terms, columns, terms)[each, :, each]


def scatter_of(miss: Floats, error: Floats, size: Floats) -> float:
    """By how much, as a share of their size, values scatter beyond the errors with which they were measured."""
    variance = error**2 + np.outer(_SCATTERS**2, size**2)
    fit = _SCATTER_PRIOR - 0.5 * (np.log(variance) + (_TAILS + 1) * np.log1p(miss**2 / variance / _TAILS)).sum(axis=1)
    weight = np.exp(fit - fit.max())
    return float(weight @ _SCATTERS / weight.sum())


class _Fit:
    """A step scales a pump's coefficients from its time on, so it is one more column of the regression."""

    def __init__(self, evidence: Evidence, mean: Floats, covariance: Floats, repeats: float, least_step: float) -> None:
        """`repeats` tests count as one."""
        self.evidence, self.shape, self.repeats, self.least_step = evidence, mean.shape, repeats, least_step
        self.design = evidence.features.reshape(len(evidence), -1)
        self.prior_mean, self.prior_precision = mean.ravel(), np.linalg.inv(covariance)
        self.steps: list[Step] = []
        self.miss = evidence.value - self.design @ self.prior_mean
        self._reweigh(2 * _PASSES)
        self.pattern = self.coefficients.reshape(mean.shape)
        self.parts = (evidence.features * self.pattern).sum(axis=2)

    def _reweigh(self, passes: int) -> None:
        evidence = self.evidence
        for done in range(passes):
            if done % 2 == 0:
                self.scatter = scatter_of(self.miss, evidence.error, evidence.size)
                self.variance = evidence.error**2 + (self.scatter * evidence.size) ** 2
            weighted = self.design.T * ((_TAILS + 1) / self.repeats / (_TAILS * self.variance + self.miss**2))
            self.covariance = np.linalg.inv(weighted @ self.design + self.prior_precision)
            self.coefficients = self.covariance @ (weighted @ evidence.value + self.prior_precision @ self.prior_mean)
            self.miss = evidence.value - self.design @ self.coefficients

    @property
    def persistence(self) -> float:
        return _persistence(self.miss / np.sqrt(self.variance))

    def add(self, step: Step, sd: float) -> None:
        part = self.parts.sum(axis=1) if step.column < 0 else self.parts[:, step.column]
        column = part * (self.evidence.start >= step.by)
        self.design = np.column_stack((self.design, column))
        self.prior_mean = np.append(self.prior_mean, 0.0)
        self.prior_precision = np.pad(self.prior_precision, (0, 1))
        self.prior_precision[-1, -1] = sd**-2
        self.steps.append(step)
        self.miss = 0 * self.miss + np.clip(self.miss, -np.sqrt(self.variance), np.sqrt(self.variance))
        self._reweigh(_PASSES + 2)

    def prune(self, first: int) -> None:
        """Drop the steps from `first` on that are no larger than the method's own swings, which come and go."""
        first += len(self.pattern.ravel())
        while len(self.coefficients) > first:
            weakest = first + int(np.argmin(np.abs(self.coefficients[first:])))
            if abs(self.coefficients[weakest]) > max(self.least_step, _OVER_SCATTER * self.scatter * self.repeats**0.5):
                return
            kept = np.arange(len(self.coefficients)) != weakest
            self.design, self.prior_mean = self.design[:, kept], self.prior_mean[kept]
            self.prior_precision = self.prior_precision[np.ix_(kept, kept)]
            del self.steps[weakest - self.pattern.size]
            self._reweigh(_PASSES)

    def best_step(self) -> Step | None:
        """The cumulative sum of the misses, for each pump and for all together, shows where a step would help most."""
        evidence, sd = self.evidence, np.sqrt(self.variance * self.repeats)
        clip = _CLIP / np.sqrt(self.repeats)
        parts = np.column_stack((self.parts, self.parts.sum(axis=1))) / sd[:, None]
        design, miss = self.design / sd[:, None], np.clip(self.miss / sd, -clip, clip)
        inverse = np.linalg.inv(design.T @ design + self.prior_precision)
        away = self.prior_precision @ (self.coefficients - self.prior_mean)
        miss = miss - design @ (inverse @ (design.T @ miss - away))
        pull, own = _from_here_on(parts * miss[:, None]), _from_here_on(parts**2)
        involved = np.abs(parts) * sd[:, None] > _INVOLVED * evidence.size[:, None]
        enough = involved & (
            _from_here_on(1.0 * involved) >= (_TESTS_FOR_LARGE if self.least_step > 10 * _LEAST_STEP else 1)
        )
        # With next to no tests before it, a step would only let the fit out of its prior.
        enough &= involved.cumsum(axis=0) > _IN_A_ROW
        rough = np.where(enough, pull**2 / (own * (1 - own / (own[0] + 1e-9)) + _STEP_SD**-2), 0.0)
        if rough.max() < _STEP_SCORE / 4:
            return None
        rows, columns = np.unravel_index(np.argsort(rough, axis=None)[-_CANDIDATES:], rough.shape)
        shared = (parts[:, columns] * (np.arange(len(parts))[:, None] >= rows)).T @ design
        own = own[rows, columns] - ((shared @ inverse) * shared).sum(axis=1) + _STEP_SD**-2
        pull = pull[rows, columns] * enough[rows, columns]
        score = np.where(np.abs(pull) > self.least_step * own, pull**2 / own, 0.0)
        if score.max() < _STEP_SCORE:
            return None
        row, column = int(rows[score.argmax()]), int(columns[score.argmax()])
        by = float(evidence.start[row])
        after = min(float(evidence.end[:row][involved[:row, column]].max(initial=-np.inf)), by)
        return Step(column if column < self.parts.shape[1] else -1, after, by)

    def _astray(self) -> Floats | None:
        """Each stretch of a pump's tests that miss widely on one side, as when its suction slowly chokes."""
        evidence, found = self.evidence, []
        sides = np.sign(self.miss) * (self.miss**2 > _CLIP**2 * self.variance)
        for pump, part in enumerate(np.abs(self.parts).T if np.count_nonzero(sides) >= _IN_A_ROW else ()):
            rows = np.flatnonzero(part > _INVOLVED * evidence.size)
            edges = np.flatnonzero(np.diff(sides[rows], prepend=0, append=0))
            for first, last in pairwise(edges.tolist()):
                if last - first >= _IN_A_ROW and sides[rows[first]]:
                    own, until = rows[first:last], evidence.start[rows[last]] if last < len(rows) else np.inf
                    found.append((pump, evidence.start[own[0]], until, median(np.abs(self.miss[own]) / part[own])))
        return np.array(found) if found else None

    def calibration(self) -> Calibration:
        columns, terms = self.shape
        order = sorted(range(len(self.steps)), key=lambda at: self.steps[at].by)
        to_regime = np.eye(columns * terms, len(self.coefficients))
        maps = [to_regime]
        for at in order:
            to_regime = to_regime.copy()
            moved = (np.arange(columns) == self.steps[at].column) | (self.steps[at].column < 0)
            to_regime[:, columns * terms + at] = (self.pattern * moved[:, None]).ravel()
            maps.append(to_regime)
        covariance = self.covariance * max(self.persistence / self.repeats, 1.0)
        found = Calibration(
            np.array([-np.inf, *(self.steps[at].by for at in order)]),
            np.array([-np.inf, *(self.steps[at].after for at in order)]),
            np.array([(each @ self.coefficients).reshape(columns, terms) for each in maps]),
            np.array([_own_blocks(each @ covariance @ each.T, columns, terms) for each in maps]),
            _STUDENT_SD * self.scatter,
            (np.abs(self.parts) > _INVOLVED * self.evidence.size[:, None]).sum(axis=0).astype(float),
            astray=self._astray(),
        )
        if not any(step.after < step.by for step in self.steps):  # a repair does not fade
            return found
        close = self.evidence.error[:, None] < _CLOSE_TEST * np.abs(self.parts)
        confirmed = np.where(close, self.evidence.end[:, None], -np.inf).max(axis=0)
        usual = found.mean[found.regime(self.evidence.start)].mean(axis=0)
        return replace(found, usual=usual, confirmed=np.where(close.any(axis=0), confirmed, np.inf))


def _from_here_on(values: Floats) -> Floats:
    return values[::-1].cumsum(axis=0)[::-1]


def _persistence(misses: Floats) -> float:
    """How many tests count as one, if each miss is like the one before: (1 + ρ)/(1 − ρ), up to twenty."""
    misses = np.clip(misses, -_CLIP, _CLIP)
    alike = min(max(float(misses[1:] @ misses[:-1]) / (float(misses @ misses) + 1.0), 0.0), 0.9)
    return (1 + alike) / (1 - alike)
