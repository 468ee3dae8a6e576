"""As it happens: which pumps the well shows to move nothing, and how much runs back after each stop."""

from __future__ import annotations

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, NORMAL_MAD, Held, forward_fill, otherwise
from monitor.analyzers.baselines import Baselines, Measure
from monitor.analyzers.flow.no_flow import verdicts
from monitor.analyzers.flow.trials import Trials
from monitor.analyzers.memory import Remembers
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.well.probes import Kind
from monitor.model.readings import Floats, Mask

_STOPS_POOLED = 7
_STOPS_NEEDED = 16  # for the baseline of a station's backflow
_LASTING = 0.5  # of one test's error that pooling leaves: what few readings miss, they miss at stop after stop
_MISFIT = 0.25  # of the baseline's backflow, by which it varies: in a sound station it is mostly an unknown bench


class Stalled(NamedTuple):
    """Per slice and pump."""

    starts: Floats  # how many of its starts in a row have moved nothing; 0 once it has moved water
    proved: Mask  # the level falls with only this pump running, or its start was seen to move water


class Stalls(Remembers):
    KEPT = ("starts", "last_run")

    def __init__(self, pumps: int) -> None:
        self.starts = [0.0] * pumps
        self.last_run = [NAN] * pumps  # when the run that last counted began

    def advance(self, slices: Slices, moving: Mask, trials: Trials | None) -> Stalled:
        """For the last of the slices, of which `moving` says what `moves_water` does."""
        first, said = len(slices) - len(moving), np.where(moving, 0.0, NAN)
        if trials is not None:
            verdict = verdicts(trials.start_share, trials.start_error)
            at, pumps = np.nonzero(np.isfinite(verdict))
            said[trials.row[at], pumps] = otherwise(said[trials.row[at], pumps], verdict[at, pumps])
        proved, counts = said == 0, np.vstack((self.starts, said))
        for pump in np.flatnonzero((said == 1).any(axis=0)).tolist():
            count, states = self.starts[pump], slices.running[:, pump]
            began = slices.start[np.append(True, (states[1:] == 1) & (states[:-1] != 1))]
            for row in np.flatnonzero(np.isfinite(said[:, pump])).tolist():
                run = float(began[np.searchsorted(began, slices.end[first + row]) - 1])
                if said[row, pump]:
                    count, self.last_run[pump] = max(count + (run != self.last_run[pump]), 1.0), run
                counts[row + 1, pump] = count = count * said[row, pump]
        counts = forward_fill(counts)
        self.starts = counts[-1].tolist()
        return Stalled(counts[1:], proved)


class Backflows(NamedTuple):
    """Per slice, as shares of what a pump moves in a usual run, or in five minutes of a longer one."""

    volume: Floats  # m³ after each of the latest stops
    excess: (
        Floats  # over the baseline's, after all but one of them; a slug that comes with a stop does not come with each
    )
    sd: Floats
    unforeseen: Floats  # what the latest stops show beyond what the balance allowed for, if that is more than chance


def _spread(values: list[float]) -> float:
    """`arrays.spread`, for so few values that an array would only slow it."""
    middle = median(values)
    return NORMAL_MAD * median([abs(value - middle) for value in values])


class Backflow(Remembers):
    KEPT = ("volumes", "errors", "sizes", "held")

    def __init__(self, baselines: Baselines, measure: Measure) -> None:
        self.baselines, self.measure = baselines, measure
        self.volumes: list[float] = []
        self.errors: list[float] = []
        self.sizes: list[float] = []
        self.held = [Held() for _ in Backflows._fields]

    def advance(self, count: int, trials: Trials | None, allowed: float) -> Backflows:
        found = np.full((len(Backflows._fields), count), NAN)
        if trials is not None:
            stops = trials[(trials.kind == Kind.BACKFLOW) & trials.sound & (trials.error < trials.size / 3)]
            for row, *test in zip(
                *(each.tolist() for each in (stops.row, stops.value, stops.error, stops.size)), strict=True
            ):
                found[:, row] = self._add(*test, allowed=allowed)
        return Backflows(*(held(each, np.isfinite(each)) for held, each in zip(self.held, found, strict=True)))

    def _add(self, volume: float, error: float, size: float, *, allowed: float) -> tuple[float, float, float, float]:
        for kept, value in ((self.volumes, volume), (self.errors, error), (self.sizes, size)):
            kept[:] = [*kept[1 - _STOPS_NEEDED :], value]
        volumes, size = self.volumes, median(self.sizes)
        if len(volumes) < _STOPS_NEEDED:
            return NAN, NAN, NAN, NAN
        if not len(self.baselines.get("", "backflow")):
            self.baselines.set("", "backflow", np.array([max(median(volumes), 0.0), _spread(volumes)]), self.measure)
        usual, scatter = self.baselines.get("", "backflow", self.measure).tolist()
        lately = sorted(volumes[-_STOPS_POOLED:])
        sd = 1.25 * max(scatter, _spread(lately)) * (1 / _STOPS_POOLED + 1 / _STOPS_NEEDED) ** 0.5
        sd = math.hypot(sd, _LASTING * median(self.errors), _MISFIT * usual)
        unforeseen = median(volumes[-3:]) - allowed
        return (
            median(lately),
            (lately[1] - usual) / size,
            sd / size,
            unforeseen / size * (unforeseen > 3 * scatter),
        )
