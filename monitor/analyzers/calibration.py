"""Learning one method's coefficients from the evidence: a Kalman filter that doubts outliers and notices changes.

One odd piece of evidence is taken for a slug of inflow and given little weight. Several that agree on a change in
one pump are that change: the filter goes back to the first of them, forgets that pump's size, and takes them again.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from monitor.analyzers.evidence.base import METER
from monitor.analyzers.memory import Remembers, record
from monitor.model.readings import Floats

_DRIFT = 0.0004  # of a pump's size, per piece of evidence
_LEAST_SD = 0.005  # of the evidence's value
_FIRST_SD = 0.1
_OUTLIER_SD = 0.3  # of the pump's flow
_RAREST_OUTLIER = 0.02
_CHANGE_ODDS = math.log(3000)  # against a change at any one piece of evidence
_CHANGE_SD = 0.2
_KNOWN_NOISE = 8  # pieces of evidence before their scatter is known well enough to judge a change
_GOOD_FIT = 0.03
_UNREST = 0.1  # a pump that has just changed may go on, by this share of the change
_REMEMBER_CHANGES = 6 * 3600.0


class Prior(NamedTuple):
    """Per coefficient: its expected value, how far all the pumps may be from that together, and each by itself."""

    mean: tuple[float, ...]
    shared_sd: tuple[float, ...]
    own_sd: tuple[float, ...]


@record
@dataclass(slots=True)
class Observation:
    time: float
    began: float
    features: Floats
    value: float
    variance: float
    reference: int
    alone: bool = False  # it differs from what the gauges and the pump's rating agree on


@record
@dataclass(slots=True)
class Change:
    """What was believed just before a change, and the doubt that it added."""

    time: float
    mean: Floats
    covariance: Floats
    added: Floats


@record
@dataclass(slots=True)
class Belief:
    """Never altered once made, so that the past ones can be kept."""

    mean: Floats
    covariance: Floats
    changes: list[Change]
    unrest: list[float]  # per pump
    tested: list[float]  # per pump: how many pieces of evidence bore on it
    agreed: list[float]  # per pump: when one last came that was no outlier
    count: list[float]  # per reference
    scale: list[float]  # per reference: the true over the stated standard deviation
    scatter: list[float]  # per reference: the typical miss, as a share of the flow
    outliers: float = 0.1  # their share of the evidence
    misfit: float = 0.25  # the long-run mean miss of a meter, as a share of the flow

    def packed(self) -> Floats:
        """All but the changes. A fleet keeps tens of thousands of past beliefs, and so they take half the memory."""
        rest = [*self.unrest, *self.tested, *self.agreed, *self.count, *self.scale, *self.scatter]
        return np.concatenate((self.mean, self.covariance.ravel(), [*rest, self.outliers, self.misfit]))


@record
@dataclass(slots=True)
class Step:
    before: Floats  # the belief, packed
    changes: list[Change]
    observation: Observation
    miss: float
    variance: float
    effect: list[float]  # per pump: what doubling its size would do to the observation


class Calibration(Remembers):
    KEPT = ("size", "belief", "steps")

    def __init__(self, prior: Prior, pumps: int, size: Floats | None) -> None:
        """`size` scales each pump's prior; None takes it from the first clear evidence."""
        self.prior, self.pumps, self.width = prior, pumps, len(prior.mean)
        self.size = np.full(pumps, math.nan) if size is None else size
        self.belief = self._first_belief()
        self.steps: list[Step] = []

    def _first_belief(self) -> Belief:
        scale = np.repeat(self.size, self.width)
        covariance = np.kron(np.ones((self.pumps, self.pumps)), np.diag(np.square(self.prior.shared_sd)))
        covariance += np.diag(np.tile(np.square(self.prior.own_sd), self.pumps))
        none = [0.0] * self.pumps
        mean = np.tile(self.prior.mean, self.pumps) * scale
        return Belief(mean, covariance * np.outer(scale, scale), [], none, none, none, [0, 0], [1, 1], [0.01, 0.01])

    def reset(self, pump: int, time: float) -> None:
        """Forget one pump's coefficients."""
        own = np.repeat(np.arange(self.pumps) == pump, self.width)
        added = self._first_belief().covariance * np.outer(own, own)
        tested = [0.0 if index == pump else count for index, count in enumerate(self.belief.tested)]
        self.belief, self.steps = replace(_changed(self.belief, added, time), tested=tested), []

    def observe(self, observation: Observation) -> Belief:
        if math.isnan(self.size[0]):
            share = abs(float(observation.features.reshape(self.pumps, -1)[:, 0].sum()))
            if share < 0.5 or observation.value**2 < 9 * observation.variance:
                return self.belief
            self.size = np.full(self.pumps, abs(observation.value) / share)
            self.belief = self._first_belief()
        self._update(observation)
        last = self.steps[-1]
        # A meter repeats a method's own error every quarter hour, so it shows a change only in one that has fitted it.
        tells = observation.reference != METER or self._before(self.steps[0]).misfit < _GOOD_FIT
        tells = tells and self.belief.count[observation.reference] > _KNOWN_NOISE
        # A real change moves the pressures too. Slugs that keep time with the pump do not.
        tells = tells and not observation.alone
        if tells and last.miss**2 > 4 * last.variance and (found := self._likeliest_change()):
            self._go_back(*found)
        del self.steps[: -(4 + 3 * self.pumps)]
        return self.belief

    def _update(self, observation: Observation) -> None:
        before = belief = self.belief
        features, reference = observation.features, observation.reference
        effect = (features.reshape(self.pumps, -1) @ self.prior.mean * self.size).tolist()
        largest = max(map(abs, effect)) or 1e-12
        involved = [abs(each) > 0.4 * largest for each in effect]
        if any(belief.unrest):
            belief = self._restless(belief, involved, observation.began)

        spread = belief.covariance @ features
        doubt = float(features @ spread)
        miss = observation.value - float(features @ belief.mean)
        noise = belief.scale[reference] ** 2 * (observation.variance + (_LEAST_SD * largest) ** 2)
        # Nothing could yet have shown the first few to be outliers, so they must not settle the matter.
        tests = min((count for count, own in zip(belief.tested, involved, strict=True) if own), default=0)
        noise += (_FIRST_SD * largest) ** 2 / (tests + 1) ** 3 if reference != METER else 0.0
        variance = doubt + noise
        plain, odd = _likelihoods(miss, variance, largest, belief.outliers)
        trust = plain / (plain + odd) if plain else 0.0
        gain = spread * (1 / (doubt + noise * max(1.0, abs(miss) / math.sqrt(4 * variance))) * trust)
        covariance = belief.covariance - gain[:, None] * spread
        for pump in range(self.pumps):
            if involved[pump]:
                covariance[pump * self.width, pump * self.width] += (_DRIFT * self.size[pump]) ** 2

        # Both follow a median, so that outliers do not swell them.
        count, scale, scatter = belief.count.copy(), belief.scale.copy(), belief.scatter.copy()
        count[reference] += 1
        pace = max(0.5 / math.sqrt(count[reference]), 0.03) * noise / variance
        scale[reference] = max(0.4, scale[reference] * math.exp(pace if miss**2 > 0.455 * variance else -pace))
        flow = max(largest, abs(observation.value))
        scatter[reference] *= math.exp(pace if abs(miss) > 0.674 * scatter[reference] * flow else -pace)
        misfit = belief.misfit
        if reference == METER:
            misfit += (min(abs(miss) / flow, 0.25) - misfit) * max(1 / (count[METER] + 4), 0.002)
        self.belief = Belief(
            misfit=misfit,
            mean=belief.mean + gain * miss,
            covariance=covariance,
            changes=[c for c in belief.changes if c.time > observation.time - _REMEMBER_CHANGES],
            unrest=belief.unrest,
            tested=[old + new for old, new in zip(belief.tested, involved, strict=True)],
            agreed=[
                observation.time if new and trust > 0.5 else old
                for old, new in zip(belief.agreed, involved, strict=True)
            ],
            count=count,
            scale=scale,
            scatter=scatter,
            outliers=max(
                _RAREST_OUTLIER,
                belief.outliers + (1 - trust - belief.outliers) * max(1 / (count[reference] + 10), 0.01),
            ),
        )
        self.steps.append(Step(before.packed(), before.changes, observation, miss, variance, effect))

    def _before(self, step: Step) -> Belief:
        size = self.pumps * self.width
        mean, covariance = step.before[:size], step.before[size : size + size**2].reshape(size, size)
        rest = iter(step.before[size + size**2 :].tolist())
        unrest, tested, agreed = (list(islice(rest, self.pumps)) for _ in range(3))
        count, scale, scatter = (list(islice(rest, len(self.belief.count))) for _ in range(3))
        return Belief(mean, covariance, step.changes, unrest, tested, agreed, count, scale, scatter, *rest)

    def _restless(self, belief: Belief, involved: list[bool], time: float) -> Belief:
        unrest = belief.unrest.copy()
        for pump, share in enumerate(belief.unrest):
            if share and involved[pump]:
                belief = _changed(belief, self._change_covariance(pump, share), time)
                unrest[pump] = 0.7 * share if share > 0.004 else 0.0
        return replace(belief, unrest=unrest)

    def _likeliest_change(self) -> tuple[int, int, float] | None:
        """The step, pump and size of a change that explains the latest misses better than chance does."""
        best, found = 0.0, None
        outliers = self._before(self.steps[0]).outliers
        for pump in range(self.pumps):
            own = [
                (index, step.miss, step.variance, step.effect[pump])
                for index, step in enumerate(self.steps)
                if abs(step.effect[pump]) > 0.4 * max(map(abs, step.effect))
            ]
            if not own or own[-1][0] != len(self.steps) - 1:
                continue
            for first in range(len(own) - 1):
                if own[first][1] ** 2 < own[first][2]:
                    continue
                information = sum(effect**2 / variance for _, _, variance, effect in own[first:])
                size = sum(effect * miss / variance for _, miss, variance, effect in own[first:]) / information
                # A pump that joins a weakened one adds more than usual, without having changed itself.
                if size > 0 and not any(_by_itself(self.steps[index], pump) for index, *_ in own[first:]):
                    continue
                odds = -_CHANGE_ODDS - math.log(1 + _CHANGE_SD**2 * information) / 2
                for _, miss, variance, effect in own[first:]:
                    odds += math.log(sum(_likelihoods(miss - size * effect, variance, effect, outliers)))
                    odds -= math.log(sum(_likelihoods(miss, variance, effect, outliers)))
                if odds > best:
                    best, found = odds, (own[first][0], pump, abs(size))
        return found

    def _go_back(self, first: int, pump: int, size: float) -> None:
        again, self.steps = self.steps[first:], []
        before = self._before(again[0])
        belief = _changed(before, self._change_covariance(pump, 2 * size), again[0].observation.began)
        self.belief = replace(belief, unrest=[_UNREST * size if p == pump else u for p, u in enumerate(belief.unrest)])
        for step in again:
            self._update(step.observation)

    def _change_covariance(self, pump: int, share: float) -> Floats:
        """Mostly the pump's whole flow scales, but its shape may alter a little too."""
        own = slice(pump * self.width, (pump + 1) * self.width)
        shape = np.square(self.prior.shared_sd) / 4
        added = np.zeros_like(self.belief.covariance)
        added[own, own] = (np.outer(self.prior.mean, self.prior.mean) + np.diag(shape)) * (share * self.size[pump]) ** 2
        return added


def _by_itself(step: Step, pump: int) -> bool:
    return sum(map(abs, step.effect)) < 1.02 * abs(step.effect[pump])


def _likelihoods(miss: float, variance: float, flow: float, outliers: float) -> tuple[float, float]:
    """Of a miss as plain noise, and as an outlier."""
    wide = (_OUTLIER_SD * flow) ** 2 + 9 * variance
    plain = (1 - outliers) * math.exp(-(miss**2) / variance / 2) / math.sqrt(variance)
    return plain, outliers * 0.8 / (1 + miss**2 / wide) / math.sqrt(wide)


def _changed(belief: Belief, added: Floats, time: float) -> Belief:
    time = max(time, belief.changes[-1].time) if belief.changes else time
    change = Change(time, belief.mean, belief.covariance, added)
    return replace(belief, covariance=belief.covariance + added, changes=[*belief.changes, change])


def hindsight(belief: Belief, start: float) -> list[tuple[float, Belief]]:
    """What this belief says of the time since `start`: from each time on, which coefficients held.

    Evidence after a change refines what came before it only as far as the change allows (Rauch-Tung-Striebel).
    """
    stretches = []
    for change in reversed(belief.changes):
        if change.time <= start:
            break
        stretches.append((change.time, belief))
        predicted = change.covariance + change.added
        gain = np.linalg.solve(predicted, change.covariance).T
        mean = change.mean + gain @ (belief.mean - change.mean)
        belief = replace(
            belief, mean=mean, covariance=change.covariance + gain @ (belief.covariance - predicted) @ gain.T
        )
    return [(start, belief), *reversed(stretches)]
