"""A pump's state over time, and the sources of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.memory import Remembers
from monitor.model.readings import Floats, Indices

USUAL_RAMP = 1.5
"""Seconds of pumping that a direct start loses, until it has been measured."""


class Steps(NamedTuple):
    """From each time on the state is 1, 0 or NaN. `timing` is how many seconds that time may be off, either way."""

    time: Floats
    state: Floats
    timing: Floats

    def rows(self, moments: Floats) -> Indices:
        return np.searchsorted(self.time, moments, "right") - 1

    def at(self, moments: Floats) -> Floats:
        return np.append(self.state, NAN)[self.rows(moments)]

    def with_more(self, more: Steps) -> Steps:
        order = np.argsort(np.concatenate((self.time, more.time)), kind="stable")
        return Steps(*(np.concatenate(pair)[order] for pair in zip(self, more, strict=True)))

    def changes(self) -> Steps:
        """Only the steps that change the state."""
        coded = np.where(np.isnan(self.state), -1.0, self.state)
        differs = coded != np.concatenate(([-1.0], coded[:-1]))
        return Steps(self.time[differs], self.state[differs], self.timing[differs])


class Source(Remembers):
    """Something that says when pumps run."""

    def decided(self, wanted: float) -> float:
        """Work up to `wanted` if possible. Returns the time up to which the steps can no longer change."""
        return wanted

    def steps(self, pump: int) -> Steps:
        raise NotImplementedError

    def forget(self, before: float) -> None:
        """Steps before this time will not be asked for again."""


class Inferred(Source):
    """A source that works its steps out one after another, and keeps them."""

    def __init__(self, pumps: int) -> None:
        self.found: list[list[list[float]]] = [[] for _ in range(pumps)]

    def note(self, pump: int, time: float, state: float, timing: float = 0.0) -> None:
        found = self.found[pump]
        found.append([max(time, found[-1][0]) if found else time, state, timing])

    def steps(self, pump: int) -> Steps:
        return Steps(*np.array(self.found[pump]).reshape(-1, 3).T)

    def forget(self, before: float) -> None:
        for found in self.found:
            del found[: max(0, sum(step[0] <= before for step in found) - 1)]
