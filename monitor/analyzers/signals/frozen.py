"""A signal that repeats to the last digit for longer than it credibly could."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN, Held, Previous
from monitor.analyzers.memory import Remembers
from monitor.model.readings import Floats

_LIVELY_LIMIT = 900.0  # seconds unchanged that a lively signal never is: one that repeats under a quarter of the time
_COARSE_LIMIT = 3 * 3600.0  # the same for a signal of coarse steps, which a quiet night can hold still
_LIVELY_SHARE = 0.25
_LEAST_CHANGES = 100  # before a signal is known to be lively
_LEAST_REPEATS = 10  # a heartbeat or two is no evidence
_MARGIN = 4.0  # times the longest that it has rightly stood still


class Frozen(Remembers):
    KEPT = ("before", "since", "first_row", "step", "rows", "changes", "longest", "was_frozen", "still_for")

    def __init__(self, zero_is_rest: bool) -> None:
        self.zero_is_rest = zero_is_rest  # as of a flow or a power, which read zero while the pump is stopped
        self.before, self.since, self.first_row, self.step = Previous(), Held(), Held(), Held()
        self.rows = self.changes = 0.0
        self.longest = self.still_for = 0.0
        self.was_frozen = False

    def __call__(self, time: Floats, value: Floats) -> tuple[Floats, Floats]:
        """For each good reading: since when the value has stood, and the same only where that is frozen."""
        if not len(time):
            return time, time
        step = np.abs(value - self.before(value))
        resting = (value == 0) & self.zero_is_rest
        changed = ~(step == 0) | resting
        rows, changes = self.rows + (~resting).cumsum(), self.changes + (changed & ~resting).cumsum()
        self.rows, self.changes = float(rows[-1]), float(changes[-1])
        last_step = np.append(self.step.last, self.step(step, changed))[:-1]
        since, first_row = self.since(time, changed), self.first_row(rows, changed)
        age, repeats = time - since, rows - first_row
        lively = (changes >= _LEAST_CHANGES) & (first_row - changes < _LIVELY_SHARE * first_row)
        limit = np.where(lively, _LIVELY_LIMIT, _COARSE_LIMIT)

        frozen = np.zeros(len(time), dtype=bool)
        age_before = np.append(self.still_for, age[:-1])
        for row in np.flatnonzero(np.maximum(age, age_before) > _LIVELY_LIMIT / _MARGIN).tolist():
            if not changed[row]:
                too_long = age[row] > max(limit[row], _MARGIN * self.longest)
                self.was_frozen = frozen[row] = bool(too_long and repeats[row] >= _LEAST_REPEATS)
                continue
            # A value that moves on by one of its small steps had rightly stood still. One that leaps had not.
            if not self.was_frozen or (not lively[row] and step[row] <= 2 * last_step[row]):
                self.longest = max(self.longest, float(age_before[row]))
            self.was_frozen = False
        self.still_for = float(age[-1])
        return since, np.where(frozen, since, NAN)
