"""What a flow method is: features of each slice, whose calibrated sum is the flow."""

from __future__ import annotations

from typing import ClassVar, NamedTuple

import numpy as np

from monitor.analyzers.arrays import across, quadrature
from monitor.analyzers.flow.calibration import Prior
from monitor.analyzers.measure import Measured
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.runs.slices import SETTLE
from monitor.model.readings import Floats

_PART_TIME_NOISE = 0.08  # of the flow, in a period of which a pump ran only part
_HAMMER_NOISE = 0.03  # a few readings do not average out the surge that follows a start or stop


class Features(NamedTuple):
    values: Floats  # slices, pumps, coefficients; 0 for an idle pump, NaN where the method cannot tell
    noise: Floats  # slices, pumps: the instrument's error, as a share of the flow


class Method:
    name: ClassVar[str]
    whole_station: ClassVar[bool] = False  # it gives the pumps' total, as one column
    absolute = False  # it gives a flow from the station file alone, before any calibration
    gauged = False  # it rests on a pressure
    anchors = 0  # how many values `anchor` gives
    prior: Prior

    def __init__(self, pumps: list[PumpModel]) -> None:
        self.pumps = pumps

    @property
    def columns(self) -> int:
        return 1 if self.whole_station else len(self.pumps)

    def serves(self, pump: PumpModel) -> bool:
        """Whether this pump has what the method needs."""
        return True

    def size(self) -> Floats | None:
        """What the prior is multiplied by: 1 where the features are flows already, None if it is not known."""
        return np.ones(self.columns) if self.absolute else None

    def anchor(self, measured: Measured) -> Floats:
        """The usual values about which the features are taken. The first that are known stand."""
        return np.empty(0)

    def features(self, measured: Measured, anchor: Floats) -> Features:
        values, noise = self.raw(measured, anchor)
        share = measured.delivering
        if self.whole_station:
            share = np.sign(across(share)[:, None])
        scale = np.sign(share) if self.name == "meter" else share  # a meter's mean has the share in it
        noise = noise + np.where((scale > 0) & (scale < 1), _PART_TIME_NOISE, 0.0)
        if self.gauged:
            young = measured.slices.start - measured.slices.since < 2 * SETTLE
            noise = quadrature(noise, np.where(young, _HAMMER_NOISE, 0.0)[:, None])
        scale = scale[:, :, None]
        return Features(np.where(scale == 0, 0.0, np.stack(values, axis=2) * scale), noise)

    def raw(self, measured: Measured, anchor: Floats) -> tuple[list[Floats], Floats | float]:
        """Each feature (slices, pumps) and the noise, whether or not the pump runs."""
        raise NotImplementedError
