"""A flow taken apart into its dry-weather pattern and its response to rain."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.catchment.pattern import Pattern, learn_pattern
from monitor.analyzers.catchment.quarters import A_DAY, AN_HOUR, Quarters, running_mean
from monitor.analyzers.catchment.response import Unit, fit_response, hydrograph
from monitor.model.readings import Floats, Mask

LEAST_STORM = 0.0025
"""Metres of rain, a tenth of an inch. Less wets the ground and seldom reaches a sewer."""

_BETWEEN_STORMS = 6 * AN_HOUR  # dry quarter hours that part two
_DRYING = (3 * A_DAY, 2 * A_DAY, A_DAY)  # after a storm; the longest that leaves enough dry weather is taken
_ENOUGH_DRY = 3 * A_DAY
_FITTED_AFTER = 4 * A_DAY
_NEARLY_DRY = 0.05  # of the dry-weather flow; a fitted response under this is taken off, and the rest counts as dry
_LEAST_FIT = 0.3  # share of the variance that a response must explain, or the gauge does not speak for this sewer


class Weather(NamedTuple):
    flow: Floats
    pattern: Pattern
    storms: list[slice]  # from the first rain of each to its last
    units: list[Unit]
    fitted: Floats  # the response to all the rain
    fit_share: float


def learn_weather(quarters: Quarters, flow: Floats) -> Weather:
    """The pattern needs to know which hours were dry, and the response needs the pattern, so each is found twice."""
    rain = np.nan_to_num(quarters.rain)
    storms = _storms(rain)
    for drying in _DRYING:
        dry = ~_after(storms, drying, len(rain))
        if (dry & quarters.sound & np.isfinite(flow)).sum() >= _ENOUGH_DRY:
            break
    pattern = learn_pattern(quarters, flow, dry)
    wet = _after(storms, _FITTED_AFTER, len(rain)) & quarters.sound
    first = _with_response(flow, pattern, storms, rain, wet)
    if not first.units:
        return first
    dry = (first.fitted < _NEARLY_DRY * np.nanmean(pattern.usual)) & ~_after(storms, _BETWEEN_STORMS, len(rain))
    if dry.sum() < pattern.dry.sum() / 2:
        return first
    return _with_response(flow, learn_pattern(quarters, flow - first.fitted, dry), storms, rain, wet)


def _with_response(flow: Floats, pattern: Pattern, storms: list[slice], rain: Floats, wet: Mask) -> Weather:
    excess = flow - pattern.usual
    used = wet & np.isfinite(excess)
    if units := fit_response(rain, excess, used):
        fitted = hydrograph(units, rain)
        whole, left = (running_mean(np.where(used, each, NAN), AN_HOUR, 0)[used] for each in (excess, excess - fitted))
        if (share := float(1 - left @ left / (whole.var() * len(whole)))) >= _LEAST_FIT:
            return Weather(flow, pattern, storms, units, fitted, share)
    return Weather(flow, pattern, storms, [], np.zeros(len(rain)), NAN)


def _storms(rain: Floats) -> list[slice]:
    wet = np.flatnonzero(rain > 0)
    spells = np.split(wet, np.flatnonzero(np.diff(wet) > _BETWEEN_STORMS) + 1)
    return [slice(int(rows[0]), int(rows[-1]) + 1) for rows in spells if rain[rows].sum() >= LEAST_STORM - 1e-9]


def _after(storms: list[slice], rows: int, count: int) -> Mask:
    """Each storm, and so many quarter hours after it."""
    marked = np.zeros(count, dtype=bool)
    for storm in storms:
        marked[storm.start : storm.stop + rows] = True
    return marked
