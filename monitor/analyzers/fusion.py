"""Each method's flow from its calibration, and all of them made into one flow with an uncertainty."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, otherwise
from monitor.analyzers.evidence.base import WELL
from monitor.analyzers.learning import Knowledge
from monitor.analyzers.methods.base import Features, Method
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats

_USELESS = 0.3  # a standard deviation over this share of the flow says nothing
_REAL_SCATTER = 0.25  # at least this share of the evidence's scatter may be the flow's own, from run to run
_FAIR_SCALE = 1.3  # how far the evidence's stated noise may be out by itself


class Flows(NamedTuple):
    """Per slice and pump: 0 while it stands, NaN where unknown."""

    flow: Floats
    uncertainty: Floats  # half-width of a 95 % interval
    methods: dict[str, Floats]
    total: Floats  # may be known where the pumps' shares of it are not
    total_uncertainty: Floats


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
    total, total_sd = flow.sum(axis=1, keepdims=True), sd.sum(axis=1, keepdims=True)
    if whole:
        # Correct the pumps' sum by the methods that give the station's, the least certain pump the most.
        better, better_sd = _blend([(total, total_sd), *whole])
        part = sd / total_sd
        flow = otherwise(np.maximum(flow + part * (better - total), 0.0), flow)
        sd = otherwise(np.hypot(part * better_sd, sd * np.sqrt((1 - part) / 2)), sd)
        total, total_sd = better, better_sd

    named: dict[str, Floats] = {}
    for method, (value, doubt) in zip(sorted(methods, key=lambda m: m.whole_station), own + whole, strict=True):
        value = np.where(doubt <= _USELESS * value, value, NAN) * (flow / total if method.whole_station else 1.0)
        named[method.name] = otherwise(named.get(method.name, value), value)
    named["level_cycle"][counts[0, :, WELL] == 0] = NAN

    systematic = np.hypot(1.96 * _unexplained(best, knowledge), knowledge.tolerance)[:, None]
    small = _small_flow(methods[0], knowledge)
    resting = idle.all(axis=1, keepdims=True)
    total, total_sd = np.where(resting, 0.0, total), np.where(resting, 0.0, total_sd)
    flow, total = (np.where(d <= _USELESS * np.fmax(q, small), q, NAN) for q, d in ((flow, sd), (total, total_sd)))
    uncertainty, total_uncertainty = (
        np.hypot(1.96 * sd, systematic * flow),
        np.hypot(1.96 * total_sd, systematic * total),
    )
    return Flows(flow, uncertainty, named, total[:, 0], total_uncertainty[:, 0])


def _unexplained(scatter: Floats, knowledge: Knowledge) -> Floats:
    """Evidence that scatters more than its own noise explains has errors that need not average out."""
    scales = np.array([timeline.of("scale") for timeline in knowledge.timelines]).min(axis=0)
    share = np.maximum(1 - (_FAIR_SCALE / scales) ** 2, _REAL_SCATTER**2)
    return otherwise(np.fmin.reduce(scatter * np.sqrt(share), axis=1), 0.0)


def _small_flow(level_cycle: Method, knowledge: Knowledge) -> Floats:
    """Half the largest pump's rating, so that a flow near zero can still count as known."""
    ratings = knowledge.timelines[0].of("mean")[:, :: len(level_cycle.prior.mean)]
    return np.asarray(ratings.max(axis=1, keepdims=True) / 2)


def _blend(estimates: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """All are calibrated from the same evidence, so only half of their variance cancels, and the best one should lead.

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
    shares = weights * sds
    common = (shares.sum(axis=0) ** 2 + (shares**2).sum(axis=0)) / 2
    return flow, np.sqrt(common + (weights * (flows - flow) ** 2).sum(axis=0))
