"""The pumping time that each run loses while the pump comes up."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.evidence.edges import Edges
from monitor.analyzers.memory import Remembers
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats

LONGEST_DELAY = 25.0
_MEMORY = 400  # edges


class LostTime(Remembers):
    """The level turns late at a start by the ramp and the sensor's lag, and at a stop by the lag alone.

    So the difference of the two mean delays is what a run loses. A sensor that jumps at both cancels out too.
    """

    KEPT = ("weights", "sums", "seconds", "sd")

    def __init__(self, variable_speed: bool) -> None:
        self.prior, self.prior_sd = (4.0, 4.0) if variable_speed else (1.5, 1.5)
        self.weights, self.sums = [0.0, 0.0], [0.0, 0.0]
        self.seconds, self.sd = self.prior, self.prior_sd

    def learn(self, edges: Edges | None, slices: Slices, first: int) -> Floats:
        """Returns the lost time as known at the end of each slice from `first` on."""
        known = np.full(len(slices) - first, self.seconds)
        if edges is None:
            return known
        count = slices.count
        now, before = count[edges.opening], count[edges.opening - 1]
        variance = edges.delay_sd**2 + slices.timing[edges.opening] ** 2 / 3 + 0.5**2
        use = (np.minimum(now, before) == 0) & (np.abs(edges.delay) < LONGEST_DELAY + slices.timing[edges.opening])
        columns = (edges.evidence.row, now > 0, edges.delay, 1 / variance)
        for row, start, delay, weight in zip(*(column[use].tolist() for column in columns), strict=True):
            self.weights[start] += weight - self.weights[start] / _MEMORY
            self.sums[start] += weight * delay - self.sums[start] / _MEMORY
            if all(self.weights):
                measured = self.sums[1] / self.weights[1] - self.sums[0] / self.weights[0]
                doubt = 1 / self.weights[0] + 1 / self.weights[1] + 0.3**2
                gain = self.prior_sd**2 / (self.prior_sd**2 + doubt)
                self.seconds = max(0.0, self.prior + gain * (measured - self.prior))
                self.sd = (gain * doubt) ** 0.5
                known[row - first :] = self.seconds
        return known
