"""What the balance measures: the flow of each short run, its change at each edge of a long one, and each backflow."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from monitor.analyzers.table import Table
from monitor.analyzers.well import sensor
from monitor.analyzers.well.bends import REACH, Bends, Effects
from monitor.analyzers.well.model import Response
from monitor.analyzers.well.phases import Phases
from monitor.model.readings import Floats, Indices, Mask

_LONGEST_RUN = 1800.0  # seconds over which one flow can stand for a whole run
_TWO_SLOPES = 8  # points in a run, that give a slope of its own at each end
_SHORTEST_FILL = 120.0  # seconds, in which a backflow can be seen to die away
_CURVED = 2  # points in a fill. With fewer, a backflow and a weak pump look the same
_EDGE_REACH = 8  # bends, over which even a damped sensor has shown all of an edge's lateness
_PLAY = 0.75  # of an edge's timing, either way: the secant over this is the best line through an even spread
_INSTANT = 1e-3  # seconds
_TAIL = 4  # points after a run that must lie within reach too, for the sensor to catch up


class Kind(IntEnum):
    RUN = 0  # in m³/s
    EDGE = 1  # m³/s after it, less m³/s before
    BACKFLOW = 2  # in m³


@dataclass(frozen=True, slots=True)
class Probes(Table):
    kind: Indices
    phase: Indices  # the run, or the phase that the edge or the backflow begins
    unmapped: Mask  # it lies where the plan area is not known, so it shows only whether water moved at all

    @classmethod
    def choose(cls, phases: Phases, time: Floats, unmapped: Mask, slugs: bool) -> Probes:
        """`unmapped` is of each edge. With `slugs`, starts and stops are measured apart, to check each other."""
        points = np.diff(np.searchsorted(time, phases.edges))
        closed = phases.joined & np.append(phases.joined[1:], False)
        mapped = ~unmapped & ~np.append(unmapped[1:], False)
        draws = phases.pumps > 0
        whole = draws & closed & mapped & (points <= REACH - _TAIL - 2) & (phases.seconds <= _LONGEST_RUN)
        whole &= (points < _TWO_SLOPES) | (not slugs)
        by_edges = draws & ~whole
        idle_start = (np.diff(phases.running, prepend=np.nan) > 0) & ~draws  # of a pump that is taken to move nothing
        chosen = (
            whole,
            phases.joined & (by_edges | np.roll(by_edges, 1) | idle_start),
            phases.rests & ~unmapped & (phases.seconds >= _SHORTEST_FILL) & (points >= _CURVED),
        )
        kind, phase = np.nonzero(chosen)
        return cls(kind, phase, unmapped[phase])

    def effects(self, bends: Bends, edges: Floats, response: Response, moments: Floats) -> Effects:
        """`edges` are at their best times. `moments` are those for which each point stands, by the status's clock."""
        begins, ends = edges[self.phase], np.where(self.kind == Kind.RUN, edges[self.phase + 1], np.inf)
        first, at = _from(begins, moments, REACH)
        since = at - begins[:, None, None]
        shown = sensor.ramp(since, response.damping) - sensor.ramp(at - ends[:, None, None], response.damping)
        back = self.kind == Kind.BACKFLOW
        shown[back] = -sensor.drained(since[back], response.backflow_time + response.damping)
        return bends.effects(first, -shown.mean(axis=2))


def lateness(bends: Bends, edges: Floats, timing: Floats, damping: float, moments: Floats) -> Effects:
    """What the level shows if a change in flow of 1 comes a second later than each edge.

    It is the mean over the times at which the edge may have come, as a reading among them may be on either side of it.
    """
    play = np.maximum(_PLAY * timing, _INSTANT)
    first, at = _from(edges - play, moments, _EDGE_REACH)
    since, play = at - edges[:, None, None], play[:, None, None]
    shown = (sensor.ramp(since + play, damping) - sensor.ramp(since - play, damping)) / (2 * play)
    return bends.effects(first, shown.mean(axis=2))


def _from(begins: Floats, moments: Floats, reach: int) -> tuple[Indices, Floats]:
    """The first bend that something beginning at each time can touch, and the moments of the points about it."""
    first = np.maximum(np.searchsorted(np.maximum.accumulate(moments[:, -1]), begins, "right") - 1, 0)
    return first, moments.take(first[:, None] + np.arange(-1, reach + 1), axis=0, mode="clip")
