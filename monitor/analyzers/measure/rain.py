"""The rain that fell in each slice, from a total, from increments or from a rate."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN, cumulative
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.signals import Track
from monitor.model.readings import Floats

_CLOUDBURST = 0.3 / 3600  # m/s; a total that grows faster than this has been set, not rained on
_BUCKETS = 0.003  # m that may come in one reading however soon, since a gauge counts in steps
_BLIP = 900.0  # s within which a total that fell and came back was never reset
_ONE_TIP = 0.001  # m; the largest bucket. So little can truly fall again straight after a reset
_RATE_HOLDS = 3600.0  # s, at most


def rain_in(track: Track | None, slices: Slices) -> Floats:
    """Metres. A gauge that speaks only when it rains is dry while silent; one that is polled is then unknown."""
    if track is None or not len(track.time):
        return np.full(len(slices), NAN)
    good = np.isfinite(track.value)
    time, value = track.time[good], track.value[good]
    if track.signal.counts:
        fallen = cumulative(value if track.signal.counts == "increment" else _growth(time, value))
        depth = fallen[np.searchsorted(time, slices.end)] - fallen[np.searchsorted(time, slices.start)]
    else:
        depth = _under_rate(time, value, slices.end) - _under_rate(time, value, slices.start)
    row = np.searchsorted(track.time, slices.end) - 1
    heard = (row >= 0) & good[row] & (np.isinf(track.period[row]) | (track.expires[row] > slices.start))
    return np.where(heard | (depth > 0), np.round(depth, 10), NAN)


def _growth(time: Floats, total: Floats) -> Floats:
    """What each reading of a total adds. A fall to under half is a reset, and a smaller one is noise."""
    if len(total) < 2:
        return np.zeros(len(total))
    elapsed, rise = np.diff(time, prepend=time[0]), np.diff(total, prepend=total[0])
    most = _BUCKETS + _CLOUDBURST * elapsed
    growth = np.where(rise >= 0, rise, np.where(total < -rise, total, 0.0))
    over_two = rise[1:] + rise[:-1]
    strayed = ((rise < 0) | (rise > most))[:-1] & (rise[1:] * rise[:-1] < 0)
    back = strayed & (over_two > -1e-12) & (elapsed[1:] <= _BLIP) & ((total[1:] > _ONE_TIP) | (rise[1:] < 0))
    growth[1:][back] = np.maximum(over_two[back], 0.0)
    return np.where(growth <= most, growth, 0.0)


def _under_rate(time: Floats, rate: Floats, at: Floats) -> Floats:
    """The depth so far at each of `at`, with each rate standing until the next."""
    if not len(time):
        return np.zeros(len(at))
    so_far = cumulative(rate[:-1] * np.minimum(np.diff(time), _RATE_HOLDS))
    row = np.maximum(np.searchsorted(time, at) - 1, 0)
    return np.asarray(so_far[row] + rate[row] * np.clip(at - time[row], 0.0, _RATE_HOLDS))
