"""Between two reviews: how far each method has lately been from the well's tests, as after a sudden clog."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN, divide, forward_fill, otherwise
from monitor.analyzers.flow.trials import Trials
from monitor.analyzers.memory import Remembers
from monitor.model.readings import Floats, Mask

_LEAST = 0.04  # share by which a method must be off before it is corrected
_SURE = 3.0  # standard deviations of the tests' median
_FEWEST, _MOST = 3, 15  # tests
_ENOUGH = 0.03  # the standard deviation, as a share, at which no more tests are pooled


class Corrections(Remembers):
    KEPT = ("tests", "factors")

    def __init__(self, pumps: int, methods: int) -> None:
        self.tests: list[Floats] = [np.empty((0, 1 + methods)) for _ in range(pumps)]  # the deviation, then the ratios
        self.factors: Floats = np.ones((pumps, methods))

    def forget(self) -> None:
        """The methods have been calibrated again."""
        self.tests, self.factors = [each[:0] for each in self.tests], np.ones_like(self.factors)

    def advance(self, trials: Trials | None, stalled: Mask, scatter: float) -> Floats:
        """For each slice, pump and method, what its flow is to be multiplied by."""
        found = np.full((len(stalled) + 1, *self.factors.shape), NAN)
        found[0] = self.factors
        if trials is not None:
            trials = trials.of_one_pump(stalled)
            own = trials.estimates[np.arange(len(trials)), :, trials.pump]
            ratios = otherwise(1 + divide(trials.value[:, None] - trials.estimates.sum(axis=2), own), 1.0)
            tests = np.column_stack((np.hypot(trials.error / trials.size, scatter), ratios))
            for row, pump, test in zip(trials.row.tolist(), trials.pump.tolist(), tests, strict=True):
                found[row + 1, pump] = self._add(pump, test)
        filled = forward_fill(found)
        self.factors = filled[-1].copy()
        return filled[1:]

    def _add(self, pump: int, test: Floats) -> Floats | float:
        tests = self.tests[pump] = np.concatenate((self.tests[pump][1 - _MOST :], test[None]))
        if len(tests) < _FEWEST or np.abs(tests[-2:, 1:] - 1).max() < _LEAST:
            return 1.0
        information = np.cumsum(tests[::-1, 0] ** -2.0)
        count = min(max(int(np.searchsorted(information, _ENOUGH**-2)) + 1, _FEWEST), len(tests))
        factors = np.median(tests[-count:, 1:], axis=0)
        changed = np.abs(factors - 1) > max(_LEAST, _SURE * 1.25 * information[count - 1] ** -0.5)
        return np.where(changed, np.maximum(factors, 0.01), 1.0)
