"""When water really began and ceased to move, from where the level turns at each start and stop."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.evidence.edges import Edges
from monitor.analyzers.memory import Remembers
from monitor.analyzers.running.steps import USUAL_RAMP
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats

_LONGEST_DELAY = 25.0
_MEMORY = 400  # edges


class Timing(Remembers):
    """The level turns late at a start by the ramp and the sensor's lag, and at a stop by the lag alone.

    So the difference of the two mean delays is what a run loses. A sensor that jumps at both cancels out too.
    """

    KEPT = ("weights", "sums", "known", "tilts")

    def __init__(self, variable_speed: bool) -> None:
        self.prior, self.prior_sd = (4.0, 4.0) if variable_speed else (USUAL_RAMP, 1.5)
        self.weights, self.sums = [0.0, 0.0], [0.0, 0.0]
        self.known = [self.prior, self.prior_sd, 0.0, 0.0]
        self.tilts: list[float] = []

    def learn(self, edges: Edges | None, slices: Slices, first: int) -> Floats:
        """For each slice from `first` on: the seconds that a run loses, their doubt, the level's lag, and the
        usual tilt of the fits.

        Also fills `slip` where an edge came earlier or later than its poll suggested.
        """
        known = np.tile(self.known, (len(slices) - first, 1))
        if edges is None:
            return known
        count = slices.count
        now, before = count[edges.opening], count[edges.opening - 1]
        polled = slices.timing[edges.opening] ** 2 / 3
        variance = edges.delay_sd**2 + polled + 0.5**2
        use = (now != before) & (np.abs(edges.delay) < _LONGEST_DELAY + slices.timing[edges.opening])
        steps = polled / variance * edges.evidence.value
        alone = np.minimum(now, before) == 0
        columns = (edges.evidence.row, edges.opening, now > before, alone, edges.delay, variance, steps, edges.tilt)
        rows = zip(*(column[use].tolist() for column in columns), strict=True)
        for row, opening, start, from_rest, delay, doubt, step, tilt in rows:
            lost, lost_sd, lag, _ = self.known
            miss = delay - lag - lost * start
            slices.slip[opening] = step * miss
            self.tilts = [*self.tilts[-8:], tilt]
            self.known[3] = sorted(self.tilts)[(len(self.tilts) - 1) // 2]
            if from_rest:
                self._take(start, delay, 1 / max(doubt, miss**2 / 2 - 2 * lost_sd**2))  # a slug bends the lines
            known[row - first :] = self.known
        return known

    def _take(self, start: bool, delay: float, weight: float) -> None:
        self.weights[start] += weight - self.weights[start] / _MEMORY
        self.sums[start] += weight * delay - self.sums[start] / _MEMORY
        if all(self.weights):
            lag = self.sums[0] / self.weights[0]
            measured = self.sums[1] / self.weights[1] - lag
            doubt = 1 / self.weights[0] + 1 / self.weights[1] + 0.3**2
            gain = self.prior_sd**2 / (self.prior_sd**2 + doubt)
            self.known[:3] = [max(0.0, self.prior + gain * (measured - self.prior)), (gain * doubt) ** 0.5, lag]
