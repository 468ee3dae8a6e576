"""Each method's flow from its calibration, and all of them made into one flow with its errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, across, divide, otherwise, quadrature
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
        return quadrature(self.error, self.scatter)

    @property
    def blame(self) -> Floats:
        """Each pump's part in an error of their total: the most for the least certain."""
        sd = self.sd
        return otherwise(divide(sd, across(sd)[:, None]), 0.0)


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
            self.total._replace(flow=self.total.flow + across(more)),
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
    total = Estimate(*(across(each)[:, None] for each in pumps))
    if whole := [each for each, method in zip(estimates, methods, strict=True) if method.whole_station]:
        pumping = across(~idle)[:, None]
        better = Estimate(*(np.where(pumping, each, 0.0) for each in blend([total, *whole])))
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
    part = pumps.blame
    rest = np.sqrt((1 - part) / 2)
    corrected = Estimate(
        np.maximum(pumps.flow + part * (better.flow - total.flow), 0.0),
        quadrature(part * better.error, pumps.error * rest),
        quadrature(part * better.scatter, pumps.scatter * rest),
    )
    alone = running & (across(1.0 * running) == 1)[:, None]
    return Estimate(
        *(np.where(alone, whole, otherwise(new, old)) for whole, new, old in zip(better, corrected, pumps, strict=True))
    )


def blend(estimates: list[Estimate]) -> Estimate:
    """All are calibrated from the same evidence, so their errors do not cancel, and the best one should lead.

    Disagreement between them widens the result.
    """
    if len(estimates) == 1:
        return estimates[0]
    parts = np.array(list(zip(*estimates, strict=True)))
    flows, errors, scatters = np.where(np.isnan(parts.sum(axis=0)), 0.0, parts)
    weights = (flows**2 / (errors**2 + scatters**2 + 1e-24)) ** 2
    weights = divide(weights, weights.sum(axis=0))
    flow = (weights * flows).sum(axis=0)
    disagreement = (weights * (flows - flow) ** 2).sum(axis=0)
    return Estimate(flow, (weights * errors).sum(axis=0), np.sqrt((weights * scatters).sum(axis=0) ** 2 + disagreement))
