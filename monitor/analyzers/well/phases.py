"""Fills and draws, and the edges between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import cumulative, divide
from monitor.analyzers.runs.slices import Slices
from monitor.model.readings import Floats, Indices, Mask

_USUAL_CHANGE = 0.15  # of a fill's length, from one to the next, in dry weather


class Phases(NamedTuple):
    """One row for each stretch in which the same pumps run. An edge has the number of the phase that it begins."""

    first: Indices  # slice
    of_slice: Indices
    edges: Floats  # when each begins, and when the last ends
    timing: Floats  # how many seconds its beginning may be off, either way
    pumps: Floats  # that move water
    running: Floats  # of pumps that run
    known: Mask  # its flow can be estimated, so the balance can be carried through it
    joined: Mask  # it and the one before are both known
    seconds: Floats
    starts: Mask  # at its beginning a pump starts and none stops
    rests: Mask  # at its beginning the last pump that moves water stops

    @classmethod
    def of(cls, slices: Slices, flow: Floats, pumps: Floats) -> Phases:
        estimated = np.isfinite(flow + slices.count)
        state = np.where(estimated, pumps, -1.0)
        changes = slices.changes | (np.diff(state, prepend=-2.0) != 0)
        first = np.flatnonzero(changes)
        known = estimated[first]
        edges = np.append(slices.start[first], slices.end[-1])
        joined = known & np.append(False, known[:-1])
        timing, running, moving = slices.timing[first], slices.count[first], pumps[first]
        before = np.append(np.nan, moving[:-1])
        starts, rests = joined & (moving > before), joined & (moving == 0) & (before > 0)
        of_slice = changes.cumsum() - 1
        return cls(first, of_slice, edges, timing, moving, running, known, joined, np.diff(edges), starts, rests)

    def quickening(self, time: Floats) -> Floats:
        """For each interval between two times, the variance of the inflow's change, as a share, that the fills show.

        A fill's length is the well's volume over the inflow, whatever the pumps do. So it shows a storm, and no clog.
        """
        fills = np.flatnonzero(self.joined[:-1] & self.joined[1:] & (self.running[:-1] == 0))
        if len(fills) < 2:
            return np.zeros(len(time) - 1)
        length = np.log(self.seconds[fills] + self.timing[fills] + self.timing[fills + 1])
        steady = np.median([np.append(length[0], length[:-1]), length, np.append(length[1:], length[-1])], axis=0)
        change = np.clip(np.abs(np.diff(steady)) - _USUAL_CHANGE, 0.0, 1.0)
        return np.diff(np.interp(time, (self.edges[fills] + self.edges[fills + 1]) / 2, cumulative(change**2)))

    def mean(self, slices: Slices, values: Floats) -> Floats:
        return divide(np.add.reduceat(values * slices.seconds, self.first), self.seconds)

    def knots(self, slices: Slices, shifts: Floats) -> Floats:
        """The slices' boundaries with each edge moved by its shift, and those between stretched to suit."""
        bounds = np.append(slices.start, slices.end[-1])
        return np.asarray(bounds + np.interp(bounds, self.edges, np.append(shifts, 0.0)))

    def bounded(self, shifts: Floats) -> Floats:
        """The shifts, cut back so that no edge passes another."""
        room = 0.49 * self.seconds
        return np.clip(shifts, -np.append(0.0, room[:-1]), room)
