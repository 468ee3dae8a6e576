"""Slugs from a station upstream, where the level is read too seldom to show their corners.

A slug only ever adds water. So the slowest fills and the fastest draws are those without one, and they alone measure
the pumps. The other intervals are set aside. Nothing here leans on a fit, which would take the slugs for lag or noise.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.analyzers.well.phases import Phases
from monitor.model.readings import Floats, Indices, Mask

SLUG = 0.15
"""Of a pump's flow: the least sudden change of inflow that counts as a slug."""

_INSIDE = 0.9  # of an interval, that must lie in one phase for its rate to be that phase's
_NEIGHBOURS = 20  # intervals on each side: some cycles, and yet too short a time for the base flow to change much
_LULL = 5  # intervals of fills, within which a slug is over
_QUIET_FILLS, _QUIET_DRAWS = 0.25, 0.1  # the shares taken to have no slug. A slug sets off a run, so draws have more
_SAME = 0.07  # of the flow, by which an interval may pass the quiet ones and still be one; a pump's curve gives as much
_LARGE = 0.9  # the quantile of the surges that a whole slug makes; most begin or end inside their interval
_LEAST_SURGE = 0.5  # of the usual rate
_LAGS = (0.0, 10.0, 20.0, 30.0, 45.0, 60.0, 80.0, 100.0, 130.0)  # seconds, that are tried
_FALLING = 0.05  # of a pump's flow: a fall that is no noise
_STILL_FALLING = 0.1  # the share of fills that may begin with one by chance
_NOISIEST = 0.05  # the share of intervals that show a sensor's noise, at 1.6 standard deviations
_NOISE_ALONE = 3.0  # times such a fall: a usual rate beyond this may be the slugs' own
_SETTLED = 2.0  # lags after a stop, by when a damped level has not only turned but come up to its rate


class Intervals(NamedTuple):
    """Between each two level points."""

    middle: Floats
    seconds: Floats
    phase: Indices
    inside: Mask  # it is all, or nearly all, in that phase

    @classmethod
    def of(cls, time: Floats, phases: Phases, averaging: float) -> Intervals:
        """`time` is by the status's clock. A reading stands for `averaging` seconds about it."""
        first, last = time[:-1] - averaging / 2, time[1:] + averaging / 2
        middle = (first + last) / 2
        phase = np.clip(np.searchsorted(phases.edges, middle, "right") - 1, 0, len(phases.first) - 1)
        shared = np.minimum(last, phases.edges[phase + 1]) - np.maximum(first, phases.edges[phase])
        return cls(middle, np.diff(time), phase, phases.known[phase] & (shared >= _INSIDE * (last - first)))


class Survey(NamedTuple):
    share: float  # of the fills that have a slug, or of their water that comes so, whichever is less
    flow: float  # of a slug
    lag: float  # seconds after a stop, by which the level has followed it


def survey(time: Floats, level: Floats, rate: Floats, phases: Phases, averaging: float, pump: float) -> Survey:
    """`rate` is that at which the well gains water in each interval, and `pump` the flow of a pump."""

    def fills_after(lag: float) -> tuple[Intervals, Indices, Mask]:
        """The intervals, those that lie in fills, and which of these begin a fill."""
        intervals = Intervals.of(time - lag, phases, averaging)
        fills = np.flatnonzero(intervals.inside & (phases.running[intervals.phase] == 0))
        return intervals, fills, np.diff(intervals.phase[fills], prepend=-1) > 0

    intervals, fills, _ = fills_after(0.0)
    since, until = np.abs(intervals.middle - phases.edges[[intervals.phase, intervals.phase + 1]])[:, fills]
    noise = _noise(rate[fills[(since > _SETTLED * _LAGS[-1]) & (until > 1.5 * intervals.seconds[fills])]])
    for lag in _LAGS:
        _, fills, firsts = fills_after(lag)
        if (rate[fills[firsts]] < -max(_FALLING * pump, noise)).sum() <= _STILL_FALLING * firsts.sum():
            break
    else:  # the level falls with no pump running, so its rises say nothing either
        return Survey(0.0, 0.0, 0.0)
    intervals, fills, firsts = fills_after(_SETTLED * lag)
    if not len(fills):
        return Survey(0.0, 0.0, lag)
    phase = intervals.phase[fills]
    usual = np.maximum(_usual_below(rate[fills], (level[1:] + level[:-1])[fills]), _lull(rate[fills]))
    # A level that is stamped up to a poll late can make one interval seem that much longer.
    stretch = np.maximum(2 * phases.timing[phase] / intervals.seconds[fills], _LEAST_SURGE)
    surge = rate[fills] - usual
    sudden = surge > np.maximum(max(SLUG * pump, 2 * noise), stretch * np.abs(usual))
    if not sudden.any():
        return Survey(0.0, 0.0, lag)
    count, seconds = len(np.unique(phase[sudden])), intervals.seconds[fills]
    of_fills = (count - math.sqrt(count)) / firsts.sum()  # less a standard deviation, so that a few prove nothing
    of_water = (surge * seconds)[sudden].sum() / (np.maximum(np.abs(rate[fills]), surge) * seconds).sum()
    return Survey(float(min(of_fills, of_water)), float(np.quantile(surge[sudden], _LARGE)), lag)


def _noise(rate: Floats) -> float:
    """By how much rates in mid-fill fall short of the usual one, if that takes them below zero as only noise can."""
    least, usual = np.quantile(rate, (_NOISIEST, 0.5)).tolist() if len(rate) else (0.0, 0.0)
    return min(usual, -_NOISE_ALONE * least) - least if least < 0 else 0.0


def surplus(intervals: Intervals, inflow: Floats, pumps: Floats) -> Floats:
    """Of each interval's inflow, over that of the quiet fills about it. `pumps` is 0 where none runs."""
    fills = intervals.inside & (pumps == 0)
    if not fills.any():
        return 0 * inflow
    return inflow - np.interp(intervals.middle, intervals.middle[fills], _lowest(inflow[fills], _QUIET_FILLS))


def quiet(intervals: Intervals, inflow: Floats, pumps: Floats, pump: float, slug: float) -> Mask:
    """The intervals with no slug. `inflow` is what each would have had, if the estimate of its flow were right.

    `pumps` is a number for each set of pumps that may run together. `pump` and `slug` are the flows of one.
    """
    over = surplus(intervals, inflow, pumps)
    for each in np.unique(pumps[intervals.inside & (pumps > 0)]):
        own = intervals.inside & (pumps == each)
        # A few runs cannot tell a weak pump from a slug, so the estimate stands unless no slug is large enough.
        if own.sum() > _NEIGHBOURS:
            over[own] -= _lowest(over[own], _QUIET_DRAWS)
        elif over[own].min() > slug + SLUG * pump:
            over[own] -= over[own].min()
    return intervals.inside & (over < _SAME * pump)


def _about(values: Floats) -> Floats:
    """A row for each value, of its neighbours. At the ends they all lie to one side."""
    width = min(2 * _NEIGHBOURS + 1, len(values))
    return sliding_window_view(values, width)[np.clip(np.arange(len(values)) - _NEIGHBOURS, 0, len(values) - width)]


def _lowest(values: Floats, share: float) -> Floats:
    """For each value, that under which this share of its neighbours lie."""
    about = _about(values)
    rank = int(share * about.shape[1])
    return np.partition(about, rank, axis=1)[:, rank]


def _lull(rate: Floats) -> Floats:
    """The rate to which the inflow falls both just before and just after each interval. In a storm it does not fall."""
    least = sliding_window_view(np.pad(rate, _LULL, "edge"), _LULL + 1).min(axis=1)
    return np.asarray(np.maximum(least[: len(rate)], least[_LULL:]))


def _usual_below(rate: Floats, level: Floats) -> Floats:
    """The median rate nearby at the same level or a lower one.

    A well never narrows upwards, and backflow comes at the bottom, so neither can make a fill pass this.
    """
    lower = _about(level) <= level[:, None]
    ordered: Floats = np.sort(np.where(lower, _about(rate), np.inf), axis=1)
    return np.asarray(ordered[np.arange(len(rate)), lower.sum(axis=1) // 2])
