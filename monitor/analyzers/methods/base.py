"""What a flow method is: features of each slice, whose calibrated sum is the flow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from monitor.analyzers.calibration import Prior
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.pump import PumpModel
from monitor.analyzers.slices import SETTLE, Slices
from monitor.model.readings import Floats

_PART_TIME_NOISE = 0.08
_HAMMER_NOISE = 0.03  # a few readings do not average out the surge that follows a start or stop


@record
@dataclass(slots=True)
class Features:
    values: NDArray[np.floating]  # slices, pumps, coefficients; 0 for an idle pump, NaN where the method cannot tell
    noise: NDArray[np.floating]  # slices, pumps: the error that calibration cannot remove, as a share of the flow

    def __getitem__(self, rows: slice) -> Features:
        return Features(self.values[rows], self.noise[rows])

    def copy_from(self, first: int) -> Features:
        return Features(self.values[first:].copy(), self.noise[first:].copy())

    def followed_by(self, later: Features) -> Features:
        return Features(np.concatenate((self.values, later.values)), np.concatenate((self.noise, later.noise)))


class Method(Remembers):
    name: ClassVar[str]
    whole_station: ClassVar[bool] = False  # it gives the pumps' total, as one column
    gauged = False  # it rests on a pressure, which moves whenever the flow does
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
        return np.ones(self.columns)

    def features(self, slices: Slices) -> Features:
        values, noise = self.raw(slices)
        share = np.sign(slices.delivering.sum(axis=1, keepdims=True)) if self.whole_station else slices.delivering
        scale = (np.sign(share) if self.name == "meter" else share)[:, :, None]  # a meter's mean has the share in it
        noise = noise + np.where(scale[:, :, 0] % 1 > 0, _PART_TIME_NOISE, 0.0)
        if self.gauged:
            noise = np.hypot(noise, np.where(slices.start - slices.since < 2 * SETTLE, _HAMMER_NOISE, 0.0)[:, None])
        # Hours of these are kept for every station, and single precision halves them.
        scaled = np.where(scale == 0, 0.0, np.stack(values, axis=2) * scale)
        return Features(scaled.astype(np.float32), noise.astype(np.float32))

    def raw(self, slices: Slices) -> tuple[list[Floats], Floats | float]:
        """Each feature (slices, pumps) and the noise, whether or not the pump runs."""
        raise NotImplementedError
