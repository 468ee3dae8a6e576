"""What a stretch of readings shows of a well's cycles. Pure functions of good readings in order of time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.model.readings import Floats, Mask, Series

_FEWEST_CYCLES = 5
_TURN_SHARE = 0.25  # of the level's usual range; a smaller reversal is noise or a wave
_MOST_SCATTER = 0.2  # of the band, between the quartiles of the turns; floats and set points repeat far better
_FEWEST_READINGS_A_LEG = 2  # with fewer, the turns fall between the readings
_LONGEST_CYCLE_S = 12 * 3600.0  # a well that turns more slowly follows the day's inflow, not its set points
_FALLING_SHARE = 0.8  # of a pump's runs lower the level; a storm may spoil the others
_RUNNING_SHARE = 0.3  # of the greatest current, power, speed or flow, above which a pump runs


class SetPoints(NamedTuple):
    stop: float
    start: float
    cycles: int


def set_points(level: Series) -> SetPoints | None:
    """Where the level turns, if it does so at the same two levels time after time."""
    turns = _turns(level.value, _TURN_SHARE * _usual_range(level))
    if len(turns) <= 2 * _FEWEST_CYCLES:
        return None
    heights = level.value[turns]
    rising = np.diff(heights) > 0
    peaks, troughs = heights[1:][rising], heights[1:][~rising]
    start, stop = float(np.median(peaks)), float(np.median(troughs))
    scatter = max(np.ptp(np.percentile(ends, [25, 75])) for ends in (peaks, troughs))
    fill, draw = (float(np.median(np.diff(turns)[legs])) for legs in (rising, ~rising))  # in readings
    cycle = np.median(level.time[turns[2:]] - level.time[turns[:-2]])
    if scatter > _MOST_SCATTER * (start - stop) or min(fill, draw) < _FEWEST_READINGS_A_LEG or cycle > _LONGEST_CYCLE_S:
        return None
    # A turn falls between two readings. With steps of a and b, the nearer misses it by ab / 2(a + b) on average.
    missed = (start - stop) / (2 * (fill + draw - 1))
    return SetPoints(stop - missed, start + missed, len(peaks))


def _usual_range(level: Series) -> float:
    return float(np.ptp(np.percentile(level.value, [5, 90]))) if len(level.value) else 0.0


def _turns(values: Floats, least: float) -> list[int]:
    """The places of the peaks and troughs that are followed by a move of more than `least`."""
    turns, listed = [], values.tolist()
    extreme, direction = 0, 1.0
    for place, value in enumerate(listed):
        onward = (value - listed[extreme]) * direction
        if onward >= 0:
            extreme = place
        elif -onward > least:
            turns.append(extreme)
            extreme, direction = place, -direction
    return turns[1:]  # the first may be only where the readings begin


def draws_down(level: Series, time: Floats, on: Mask) -> bool:
    """Whether the level falls well in nearly every spell that a state is on."""
    edges = np.flatnonzero(np.diff(on)) + 1
    edges = edges[(time[edges] >= level.time[0]) & (time[edges] <= level.time[-1])]
    falls = -np.diff(np.interp(time[edges], level.time, level.value))[on[edges[:-1]]]
    return len(falls) >= _FEWEST_CYCLES and bool(np.mean(falls > _TURN_SHARE * _usual_range(level)) >= _FALLING_SHARE)


def running(measured: Series) -> Mask:
    """When a pump runs, by its current, power, speed or flow."""
    on: Mask = measured.value > _RUNNING_SHARE * np.percentile(measured.value, 99.5)
    return on


def agreement(time: Floats, on: Mask, other_time: Floats, other_on: Mask) -> float | None:
    """Of the time that either state is on, the share that both are. None if they have too few spells in common."""
    moments = np.union1d(time, other_time)
    moments = moments[(moments >= max(time[0], other_time[0])) & (moments <= min(time[-1], other_time[-1]))]
    one, other = (
        held[np.searchsorted(at, moments[:-1], "right") - 1] for at, held in ((time, on), (other_time, other_on))
    )
    if min(np.count_nonzero(np.diff(state)) for state in (one, other)) < _FEWEST_CYCLES:
        return None
    seconds = np.diff(moments)
    return float(seconds[one & other].sum() / seconds[one | other].sum())


def share_on(state: Series) -> float | None:
    """Of the time."""
    seconds = np.diff(state.time)
    return float(seconds[state.value[:-1] != 0].sum() / seconds.sum()) if seconds.sum() else None


def adds_up(rain: Series) -> bool | None:
    """Whether a gauge gives a total, which falls only when it is reset. None if it has hardly changed."""
    steps = np.diff(rain.value)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return None if rises < _FEWEST_CYCLES else bool(rises > 2 * falls)
