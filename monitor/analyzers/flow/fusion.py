"""Each method's flow from its calibration, and all of them made into one flow with its errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, divide, otherwise
from monitor.analyzers.flow.calibration import Calibration
from monitor.analyzers.flow.methods.base import Features, Method
from monitor.analyzers.measure import Measured
from monitor.model.readings import Floats, Mask

Z95 = 1.96
"""Standard deviations in the half-width of a 95 % interval."""

USELESS = 0.3
"""A standard deviation over this share of the flow says nothing."""


class Estimate(NamedTuple):
    flow: Floats
    error: Floats  # the standard deviation that more runs would not average away
    scatter: Floats  # that of one run's chance departure from it

    @property
    def sd(self) -> Floats:
        return np.hypot(self.error, self.scatter)


class Fused(NamedTuple):
    pumps: Estimate  # per slice and pump: 0 while it moves nothing, NaN where unknown
    total: Estimate  # may be known where the pumps' shares of it are not
    each: list[Floats]  # per slice and pump, for each method
    methods: dict[str, Floats]  # the same by name
    uncalibrated: dict[str, Floats]  # the same, from the station file alone

    def times(self, gains: Floats) -> Fused:
        """With each pump's flow multiplied by its gain."""
        more = otherwise(self.pumps.flow * (gains - 1), 0.0)
        pumps, total = (
            self.pumps._replace(flow=self.pumps.flow + more),
            self.total._replace(flow=self.total.flow + more.sum(axis=1)),
        )
        return self._replace(pumps=pumps, total=total)


def fuse(
    measured: Measured,
    methods: list[Method],
    features: list[Features],
    calibrations: list[Calibration],
    factors: Floats | None = None,
) -> Fused:
    """`factors` correct each slice's flow by each pump and method. A correction is taken to be right to within half."""
    estimates = []
    for at, (method, feature, calibration) in enumerate(zip(methods, features, calibrations, strict=True)):
        flow, error = calibration.flow(feature.values, measured.slices.start)
        if factors is not None and (change := factors[:, :, at] - 1).any():
            if method.whole_station:
                moving = measured.delivering > 0
                change = (change * moving).sum(axis=1, keepdims=True) / np.maximum(moving.sum(axis=1, keepdims=True), 1)
            flow, error = flow * (1 + change), np.hypot(error, flow * change / 4)
        flow = np.where(flow > 0, flow, NAN)
        scatter = np.maximum(calibration.scatter_at(measured.slices.start), feature.noise)
        estimates.append(Estimate(flow, error, flow * scatter))

    idle = measured.delivering == 0
    own = blend([each for each, method in zip(estimates, methods, strict=True) if not method.whole_station])
    pumps = Estimate(*(np.where(idle, 0.0, each) for each in own))
    total = Estimate(*(each.sum(axis=1, keepdims=True) for each in pumps))
    if whole := [each for each, method in zip(estimates, methods, strict=True) if method.whole_station]:
        better = Estimate(*(np.where(idle.all(axis=1, keepdims=True), 0.0, each) for each in blend([total, *whole])))
        pumps, total = _shared_out(pumps, total, better, ~idle), better

    share = divide(pumps.flow, total.flow)
    each: list[Floats] = []
    named: dict[str, Floats] = {}
    alone: dict[str, Floats] = {}
    for method, feature, estimate in zip(methods, features, estimates, strict=True):
        part = share if method.whole_station else 1.0
        flow = np.where(estimate.sd <= USELESS * estimate.flow, estimate.flow, NAN) * part
        each.append(flow)
        named[method.name] = otherwise(named.get(method.name, flow), flow)
        if method.absolute:
            flow = np.where(idle, NAN, feature.values[:, :, 0] * part)
            alone[method.name] = otherwise(alone.get(method.name, flow), flow)
    return Fused(pumps, Estimate(*(part[:, 0] for part in total)), each, named, alone)


def _shared_out(pumps: Estimate, total: Estimate, better: Estimate, running: Mask) -> Estimate:
    """The pumps' flows corrected to a better total, the least certain pump the most."""
    part = otherwise(divide(pumps.sd, pumps.sd.sum(axis=1, keepdims=True)), 0.0)
    corrected = Estimate(
        np.maximum(pumps.flow + part * (better.flow - total.flow), 0.0),
        np.hypot(part * better.error, pumps.error * np.sqrt((1 - part) / 2)),
        np.hypot(part * better.scatter, pumps.scatter * np.sqrt((1 - part) / 2)),
    )
    alone = running & (running.sum(axis=1, keepdims=True) == 1)
    return Estimate(
        *(np.where(alone, whole, otherwise(new, old)) for whole, new, old in zip(better, corrected, pumps, strict=True))
    )


def blend(estimates: list[Estimate]) -> Estimate:
    """All are calibrated from the same evidence, so their errors do not cancel, and the best one should lead.

    Disagreement between them widens the result.
    """
    if len(estimates) == 1:
        return estimates[0]
    flows, errors, scatters = np.array(estimates).swapaxes(0, 1)
    missing = np.isnan(flows + errors + scatters)
    flows[missing] = errors[missing] = scatters[missing] = 0.0
    weights = np.where(missing, 0.0, (flows**2 / (errors**2 + scatters**2 + 1e-24)) ** 2)
    weights = divide(weights, weights.sum(axis=0))
    flow = (weights * flows).sum(axis=0)
    disagreement = (weights * (flows - flow) ** 2).sum(axis=0)
    return Estimate(flow, (weights * errors).sum(axis=0), np.sqrt((weights * scatters).sum(axis=0) ** 2 + disagreement))
