"""Each method's flow from its calibration, and all of them made into one flow with an uncertainty."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, otherwise
from monitor.analyzers.evidence.base import METER, WELL
from monitor.analyzers.learning import Knowledge
from monitor.analyzers.methods.base import Features, Method
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats

_USELESS = 0.3  # a standard deviation over this share of the flow says nothing
_REAL_SCATTER = 0.5  # this share of the evidence's scatter may be the flow's own, from run to run


class Flows(NamedTuple):
    """Per slice and pump: 0 while it stands, NaN where unknown."""

    flow: Floats
    uncertainty: Floats  # half-width of a 95 % interval
    methods: dict[str, Floats]

    @property
    def total(self) -> Floats:
        total: Floats = self.flow.sum(axis=1)
        return total


def fuse(slices: Slices, methods: list[Method], features: list[Features], knowledge: Knowledge) -> Flows:
    scatters = np.array([timeline.of("scatter") for timeline in knowledge.timelines])  # methods, slices, references
    counts = np.array([timeline.of("count") for timeline in knowledge.timelines])
    scatters[counts == 0] = NAN
    best = np.fmin.reduce(scatters, axis=0)
    # A method is charged with whatever it misses the evidence by, beyond what the best one does.
    excess = otherwise(np.fmax.reduce(scatters**2 - best**2, axis=2), 0.0)

    own: list[tuple[Floats, Floats]] = []
    whole: list[tuple[Floats, Floats]] = []
    for method, feature, timeline, extra in zip(methods, features, knowledge.timelines, excess, strict=True):
        mean, covariance = timeline.coefficients(method.columns)
        flow = (feature.values * mean).sum(axis=2)
        variance = np.einsum("spi,spij,spj->sp", feature.values, covariance, feature.values)
        sd = np.sqrt(variance + (feature.noise**2 + extra[:, None]) * flow**2)
        (whole if method.whole_station else own).append((np.where(flow > 0, flow, NAN), sd))

    idle = slices.delivering == 0
    flow, sd = (np.where(idle, 0.0, each) for each in _blend(own))
    if whole:
        flow, sd = _hold_to_total(flow, sd, whole)
    unknown = ~(sd <= _USELESS * np.maximum(flow, _usual_size(features[0], knowledge, methods[0])))
    floor = _REAL_SCATTER * otherwise(np.fmin(best[:, WELL], best[:, METER]), 0.0)
    systematic = np.hypot(1.96 * floor, knowledge.tolerance)[:, None]
    flow = np.where(unknown & ~idle, NAN, flow)

    named: dict[str, Floats] = {}
    share = flow / flow.sum(axis=1, keepdims=True)
    for method, (value, doubt) in zip(sorted(methods, key=lambda m: m.whole_station), own + whole, strict=True):
        value = np.where(doubt <= _USELESS * value, value, NAN) * (share if method.whole_station else 1.0)
        named[method.name] = otherwise(named.get(method.name, value), value)
    named["level_cycle"][counts[0, :, WELL] == 0] = NAN
    return Flows(flow, np.hypot(1.96 * sd, systematic * flow), named)


def _usual_size(features: Features, knowledge: Knowledge, method: Method) -> Floats:
    """Half of what each pump was first thought to give, so that a flow near zero can still count as known."""
    size = method.size()
    first = knowledge.timelines[0].of("mean").reshape(*features.values.shape[:2], -1)[:, :, 0]
    return np.asarray(np.fmax(first, 0.0).max(axis=1, keepdims=True) / 2 if size is None else size / 2)


def _blend(estimates: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """All are calibrated from the same evidence, so their errors do not cancel, and the best one should lead.

    Disagreement between them widens the result.
    """
    if len(estimates) == 1:
        return estimates[0]
    flows, sds = np.array(estimates).swapaxes(0, 1)
    missing = np.isnan(flows + sds)
    flows[missing], sds[missing] = 0.0, 1.0
    weights = np.where(missing, 0.0, (sds + 1e-12) ** -4)
    weights /= weights.sum(axis=0)
    flow = (weights * flows).sum(axis=0)
    return flow, np.sqrt((weights * sds).sum(axis=0) ** 2 + (weights * (flows - flow) ** 2).sum(axis=0))


def _hold_to_total(flow: Floats, sd: Floats, whole: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Correct the pumps' sum by the methods that give the station's, the least certain pump the most."""
    total, total_sd = flow.sum(axis=1, keepdims=True), sd.sum(axis=1, keepdims=True)
    better, better_sd = _blend([(total, total_sd), *whole])
    share = sd / total_sd
    moved = np.maximum(flow + share * (better - total), 0.0)
    return otherwise(moved, flow), otherwise(np.hypot(share * better_sd, sd * np.sqrt((1 - share) / 2)), sd)
