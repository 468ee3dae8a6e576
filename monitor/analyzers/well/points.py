"""Level readings pooled into a few points for each fill and draw, closest together at the corners."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor.analyzers.measure.levels import Samples
from monitor.analyzers.memory import record
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.table import Table
from monitor.analyzers.well.phases import Phases
from monitor.model.readings import Floats, Mask

_AFTER_EDGE = np.array([4.0, 10.0, 20.0, 30.0])  # seconds: where the first bins of a phase end, as it is stored
_STORED_BIN = 20.0  # seconds
_STAMP = 0.5  # seconds by which a historian's periods may differ
_FROM_EDGE = np.array([0.0, 10.0, 20.0, 40.0, 80.0, 140.0])  # seconds: the bins on each side of a corner, in a fit
_WIDEST_BIN = 90.0  # seconds; a slug's beginning is blurred by no more than this
_CLOSEST = 0.5  # seconds between two points, under which they would say nothing of a rate


@record
@dataclass(frozen=True, slots=True)
class Points(Table):
    time: Floats
    level: Floats
    readings: Floats  # how many it is the mean of; 0 for a set point

    @classmethod
    def none(cls) -> Points:
        return cls(*np.empty((3, 0)))


def stored_points(samples: Samples, slices: Slices) -> Points:
    """Fine enough for any later fit. No point spans two slices, so it does not matter how the stream is cut."""
    row = np.searchsorted(slices.end, samples.time, "right")
    age = samples.time - slices.since[row]
    bins = np.where(age < _AFTER_EDGE[-1], -np.searchsorted(_AFTER_EDGE, age, "right") - 1, samples.time // _STORED_BIN)
    points = Points(samples.time, samples.level, np.where(samples.at_set_point, 0.0, 1.0))
    return _pooled(points, (np.diff(row) != 0) | (np.diff(bins) != 0))


def fit_points(points: Points, edges: Floats) -> Points:
    """`edges` are the times at which phases begin, and at which the last one ends."""
    phase = np.searchsorted(edges, points.time, "right") - 1
    after, before = points.time - edges[phase], edges[phase + 1] - points.time
    away = np.minimum(after, before)
    bins = np.searchsorted(_FROM_EDGE, away, "right") + np.maximum(away - _FROM_EDGE[-1], 0.0) // _WIDEST_BIN
    pooled = _pooled(points, (np.diff(phase) != 0) | (np.diff(np.where(after <= before, bins, -bins)) != 0))
    return pooled[np.diff(pooled.time, prepend=-np.inf) >= _CLOSEST]


def _pooled(points: Points, apart: Mask) -> Points:
    """`apart` says of each point but the first whether it begins a new group."""
    if not len(points):
        return points
    stated = points.readings == 0
    firsts = np.flatnonzero(np.concatenate(([True], apart | stated[1:] | stated[:-1])))
    weight = np.maximum(points.readings, 1.0)
    total = np.add.reduceat(weight, firsts)
    elapsed = points.time - np.repeat(points.time[firsts], np.diff(firsts, append=len(points)))
    return Points(
        points.time[firsts] + np.add.reduceat(weight * elapsed, firsts) / total,
        np.add.reduceat(weight * points.level, firsts) / total,
        np.add.reduceat(points.readings, firsts),
    )


class TooFewPoints(ValueError):
    pass


def usable_points(points: Points, phases: Phases, averaging: float) -> Points:
    """`fit_points` of those that fall where the pumps' states are known."""
    inside = points[slice(*np.searchsorted(points.time, phases.edges[[0, -1]]))]
    if averaging:  # a run inside one period is put at its end, though it may have been anywhere, and moves its mean
        ends = inside.time + averaging
        last = np.minimum(np.searchsorted(phases.edges, ends - _STAMP) - 1, len(phases.first) - 1)
        adrift = (phases.edges[last] > inside.time + _STAMP) & (np.abs(phases.edges[last + 1] - ends) < _STAMP)
        inside = inside[~(adrift & (phases.running[last] > 0))]
    pooled = fit_points(inside, phases.edges)
    pooled = pooled[phases.known[np.searchsorted(phases.edges, pooled.time, "right") - 1]]
    if len(pooled) < 3:
        raise TooFewPoints
    return pooled
