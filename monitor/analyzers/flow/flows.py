"""The flows that are reported: the fused methods as the level corrects them, each with its 95 % interval."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, divide, quadrature
from monitor.analyzers.flow.estimator import Estimator, Knowledge
from monitor.analyzers.flow.fusion import USELESS, Z95, Fused
from monitor.analyzers.flow.methods.meter import METER_NOISE
from monitor.analyzers.flow.no_flow import NOTHING
from monitor.analyzers.measure import Measured
from monitor.analyzers.well.model import WellModel
from monitor.analyzers.well.settlement import Settlement
from monitor.model.readings import Floats

_MODEL_ERROR = 0.004  # of any flow from a balance: the ramps, and the level's bias while water is drawn
_SHAPE_ERROR = 0.06  # of the volume that a learned shape adds or takes away, since its form is assumed
_SETTLING = 10.0  # seconds; fills and draws too short for the water to settle err by (this over their length)²
_HOLDING_RUN = 3600.0  # seconds. Drives that run longer hold the level, and answer each change before it shows...
_HOLDING_ERROR = 0.2  # ...so the well's few tests of them are this rough, however well they agree with each other
_BACKFLOW_ERROR = 0.005  # of the flow, where backflow has to be told from inflow


class Scale(NamedTuple):
    """What every flow has in common."""

    factor: float  # from the stated well's measure to the best one, which a meter has a say in
    tolerance: float  # the half-width of a 95 % interval, as a share, that no number of runs can shrink


class Flows(NamedTuple):
    """Per slice and pump: 0 while it moves nothing, NaN where unknown."""

    flow: Floats
    uncertainty: Floats  # half-width of a 95 % interval
    methods: dict[str, Floats]
    uncalibrated: dict[str, Floats]
    total: Floats  # may be known where the pumps' shares of it are not
    total_uncertainty: Floats


class Witness(NamedTuple):
    """A measure of flow that owes nothing to the well, against the stated well's. Unknown if there is none."""

    ratio: float = NAN
    sd: float = NAN  # of the comparison
    tolerance: float = NAN  # the witness's own, as the half-width of a 95 % interval
    on_site: bool = False  # it is what someone measured, and no fitted meter


def witness(estimator: Estimator, known: Knowledge) -> Witness:
    """The meters or the measurements on site, whichever are the more precise."""
    # A meter reads a flow, and the well a volume.
    coarseness = Z95 * known.well.sampling.coarseness
    ratio, sd = meter_ratio(estimator, known)
    holding = known.well.sampling.run > _HOLDING_RUN and any(pump.variable for pump in estimator.pumps)
    found = [Witness(ratio, math.hypot(sd, _HOLDING_ERROR * holding), math.hypot(Z95 * METER_NOISE, coarseness))]
    if known.site_ratios:
        ratios, sds = np.array(list(known.site_ratios.values())).T
        weights = (ratios / sds) ** 2
        ratio = float(weights @ ratios / weights.sum())
        scatter = float(weights @ (ratios / ratio - 1) ** 2) / max(len(ratios) - 1, 1)  # over 1 if they disagree
        found.append(
            Witness(ratio, 0.0, math.hypot(Z95 * math.sqrt(max(scatter, 1.0) / weights.sum()), coarseness), True)
        )
    sound = (each for each in found if math.isfinite(each.ratio))
    return min(sound, key=lambda each: math.hypot(each.tolerance, Z95 * each.sd), default=Witness())


def meter_ratio(estimator: Estimator, known: Knowledge) -> tuple[float, float]:
    """What the meters read over what the stated well shows, when they agreed best, and its standard deviation.

    Unknown until both have measured the same runs.
    """
    found = [
        np.array(calibration.truest())[:, tests.features.any(axis=(0, 2))]
        for method, tests, calibration in zip(estimator.methods, known.evidence, known.calibrations, strict=True)
        if method.name == "meter"
    ]
    if not sum(each.size for each in found):
        return NAN, NAN
    gain, sd = np.hstack(found).mean(axis=1).tolist()
    return (1 / gain, sd / gain**2) if gain > 0 else (NAN, NAN)


def scale_of(estimator: Estimator, known: Knowledge) -> Scale:
    """A witness and a well that differ are each blamed by their tolerance. Past both, the interval covers the two."""
    if not known.has_tests:
        return Scale(1.0, Z95 * METER_NOISE if len(known.evidence[0]) else 0.0)
    well = math.hypot(estimator.well.tolerance, Z95 * _model_error(known.well))
    ratio, sd, own, on_site = witness(estimator, known)
    if math.isnan(ratio):
        return Scale(1.0, well)
    well = math.hypot(well, Z95 * sd)
    if abs(ratio - 1) > 2 * math.hypot(well, own):  # one of the two is simply wrong, and more often the well's size
        return Scale(ratio, math.hypot(own, 1 / ratio - 1))
    blame = well**2 / (well**2 + own**2)
    # The interval reaches both a meter and the well. One measurement's chance error is no reason to widen it.
    apart = min(blame, 1 - blame) if on_site else max(blame, 1 - blame)
    return Scale(1 + blame * (ratio - 1), math.hypot(own * math.sqrt(blame), apart * max(abs(ratio - 1) - sd, 0.0)))


def _model_error(model: WellModel) -> float:
    hurried = min(_SETTLING / model.sampling.phase, 0.3) ** 2
    return math.hypot(
        _MODEL_ERROR, hurried, _SHAPE_ERROR * model.reshaped, _BACKFLOW_ERROR * (model.backflow > 0), model.misfit
    )


def reported(measured: Measured, fused: Fused, settlement: Settlement, known: Knowledge, scale: Scale) -> Flows:
    pumps, total = fused.pumps, fused.total
    part = pumps.blame
    # The level measures only the total, so it takes away a pump's scatter only while that pump runs alone.
    left = np.where(part > 0.99, settlement.scatter_left[:, None], 1.0)
    sd = np.sqrt(pumps.error**2 + (left * pumps.scatter) ** 2 + (part * settlement.added_error[:, None]) ** 2)
    total_sd = np.sqrt(total.error**2 + (settlement.scatter_left * total.scatter) ** 2 + settlement.added_error**2)
    small = np.nan_to_num(known.ratings).max() / 2  # so that a flow near zero can still count as known

    def interval(flow: Floats, sd: Floats) -> tuple[Floats, Floats]:
        flow = (
            np.where(
                (sd <= USELESS * np.fmax(flow, small)) & (math.isfinite(scale.tolerance) | (flow == 0)),
                np.maximum(flow, 0.0),
                NAN,
            )
            * scale.factor
        )
        return flow, quadrature(Z95 * sd * scale.factor, np.nan_to_num(scale.tolerance) * flow)

    flow, uncertainty = interval(pumps.flow + part * settlement.correction[:, None], sd)
    stalled = (measured.slices.running == 1) & (measured.delivering == 0)
    uncertainty = np.where(stalled, NOTHING * small, uncertainty)
    methods = {name: scale.factor * each + 0 * flow for name, each in fused.methods.items()}
    uncalibrated = fused.uncalibrated
    if known.has_tests:
        uncalibrated = {
            "level_cycle": (total.flow + settlement.by_level)[:, None] * divide(pumps.flow, total.flow[:, None]),
            **uncalibrated,
        }
    else:
        methods["level_cycle"] = flow * NAN
    return Flows(flow, uncertainty, methods, uncalibrated, *interval(total.flow + settlement.correction, total_sd))
