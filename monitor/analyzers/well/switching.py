"""The levels at which the pumps start and stop, as more points where the level itself is read too seldom.

A level each quarter hour can fall in step with the cycle, and then says nothing of it. But each fill runs between the
same two levels, so every reading in any fill helps to place both.
"""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.arrays import line_through
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.well.points import Points

_LEAST_READINGS = 12
_CLEAR = 60.0  # seconds after a stop, in which a damped sensor or a backflow may still bend the fill
_SCATTER = 0.04  # of the band, at most; with more, the set points move or the inflow does not fill the well evenly
_ERROR = 0.015  # of the band, at most, with which it is measured
_SPREAD = 0.1  # of a fill, as a standard deviation; readings all at one moment of it show neither end
_APART = 10.0  # seconds from a reading, within which a start or stop needs no other


def with_switch_levels(points: Points, slices: Slices) -> Points:
    """The points as they are, if the readings do not show that the same two levels hold all through."""
    count = slices.count
    rows = 1 + np.flatnonzero(np.diff(np.where(np.isnan(count), -1.0, np.sign(count))))
    time, before, after = slices.start[rows], count[rows - 1], count[rows]
    start, stop = (before == 0) & (after > 0), (before > 0) & (after == 0)
    fill = np.searchsorted(time, points.time) - 1
    read = np.flatnonzero((fill >= 0) & (fill < len(rows) - 1))
    read = read[stop[fill[read]] & start[fill[read] + 1] & (points.time[read] - time[fill[read]] > _CLEAR)]
    if len(read) < _LEAST_READINGS or not points.readings.all():
        return points
    following = np.clip(np.searchsorted(points.time, time), 1, len(points) - 1)
    unread = (start | stop) & (np.abs(points.time[[following - 1, following]] - time).min(axis=0) > _APART)
    began, ended = time[fill[read]], time[fill[read] + 1]
    part, level = (points.time[read] - began) / (ended - began), points.level[read]
    if unread.mean() < 0.5 or part.std() < _SPREAD:
        return points
    bottom, band = line_through(part, level, 0.0)
    scatter = float(np.std(level - bottom - band * part, ddof=2))
    if not scatter < band * min(_SCATTER, _ERROR * part.std() * math.sqrt(len(part))):
        return points
    both = points.followed_by(Points(time, bottom + band * start, 0 * time)[unread])
    return both[np.argsort(both.time, kind="stable")]
