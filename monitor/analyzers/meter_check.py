"""A flow meter against the well: which to believe by how much, and how far the meter has drifted since."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from monitor.analyzers.arrays import NAN, otherwise
from monitor.analyzers.calibration import Belief, Calibration, Observation
from monitor.analyzers.memory import Remembers
from monitor.analyzers.methods.base import Method
from monitor.model.readings import Floats

METER_TOLERANCE = 0.01
"""Half-width of a 95 % interval for a sound meter."""

_SETTLED_AFTER = 30  # pieces of evidence
_SETTLED_SD = 0.005


class MeterCheck(Remembers):
    """Learns the ratio of the well's flow to the meter's.

    The first settled ratio is an error of size in one or the other, and is split between them by their tolerances.
    A well does not change its size, so any later change is the meter's.
    """

    KEPT = ("calibration", "first", "belief", "well_factor", "tolerance", "drift")

    def __init__(self, method: Method, well_tolerance: float) -> None:
        self.calibration = Calibration(method.prior, method.columns, method.size())
        self.well_tolerance = well_tolerance
        self.first: Floats = np.full(method.columns, NAN)
        self._weigh(self.calibration.belief)

    def observe(self, observation: Observation) -> Belief:
        """Take the well's evidence. The belief returned holds what to multiply the meter by."""
        self._weigh(self.calibration.observe(observation))
        return self.belief

    def _weigh(self, learned: Belief) -> None:
        ratio, sd = np.maximum(learned.mean, 0.05), np.sqrt(np.diag(learned.covariance))
        settled = (np.array(learned.tested) >= _SETTLED_AFTER) & (sd < _SETTLED_SD)
        self.first = otherwise(self.first, np.where(settled, ratio, NAN))
        first = otherwise(self.first, ratio)
        well = self.well_tolerance**2 + 4 * np.where(np.isnan(self.first), sd, _SETTLED_SD / 2) ** 2
        trust = well / (well + METER_TOLERANCE**2)

        change = ratio / first - 1
        sure = np.clip(1 - (2 * (sd**2 + _SETTLED_SD**2)) / (change**2 + 1e-12), 0.0, 1.0)
        factor = first ** (1 - trust) * (1 + sure * change)
        doubt = np.minimum(sd, np.abs(change))
        self.belief = replace(learned, mean=factor, covariance=np.diag(doubt**2 + 1e-6), changes=[])
        self.well_factor = float(np.mean(first**-trust))
        contradiction = float(np.max(np.abs(first - 1) - np.sqrt(well + METER_TOLERANCE**2)))
        self.tolerance = max(METER_TOLERANCE * math.sqrt(trust.max()), contradiction)
        self.drift: Floats = np.where((np.array(learned.tested) >= 6) & (sd < 0.02), 1 / ratio - 1, NAN)
