"""The inflow while a well overflowed, which nothing measured, and how far out that may be."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, cumulative, divide, otherwise
from monitor.analyzers.catchment.quarters import A_DAY, AN_HOUR, Quarters
from monitor.analyzers.catchment.weather import LEAST_STORM, Weather
from monitor.model.readings import Floats, Indices

_SCALED_BY = 2 * AN_HOUR  # measured quarter hours on each side
_REACH = 12 * AN_HOUR  # within which they are looked for
_TRIAL_DAYS = 28  # either way, on which the same estimate is tried where the truth is known
_LEAST_TRIALS = A_DAY
_LEAST_ERROR = 0.1  # share of the inflow, since a day with a spill is seldom an ordinary one
_UNTRIED_ERROR = 0.3  # with a pattern, but too few days to try it on
_ROUGH_ERROR = 0.6  # with no pattern or nothing to scale it to: a day's flow swings by about this
_WET_ERROR = 0.5  # of the inflow above dry weather's
_LEAST_STORMS = 3
_WET_SCALE = 1.5  # inflow this far above the pattern is wet weather, whatever a gauge says


class Assumed(NamedTuple):
    inflow: Floats  # for each quarter hour of the spill
    error: float  # half-width of a 95 % interval of their sum, as a share
    scale: float
    wet: bool
    basis: str  # to follow "The inflow is"


def assume_inflow(quarters: Quarters, weather: Weather, rows: slice) -> Assumed:
    usual = weather.pattern.usual
    expected = usual + weather.fitted
    near = np.flatnonzero(quarters.sound)
    before = near[(near < rows.start) & (near >= rows.start - _REACH)][-_SCALED_BY:]
    after = near[(near >= rows.stop) & (near < rows.stop + _REACH)][:_SCALED_BY]
    around = np.concatenate((before, after))
    rained = np.nansum(quarters.rain[max(rows.start - A_DAY, 0) : rows.stop]) >= LEAST_STORM
    count = rows.stop - rows.start

    if not np.isfinite(expected[rows]).all() or not expected[rows].sum() > 0:
        mean = float(quarters.inflow[around].mean()) if len(around) else NAN
        basis = "the mean inflow measured around the spill, as the station has no dry-weather normal yet"
        return Assumed(np.full(count, mean), _ROUGH_ERROR + _WET_ERROR * bool(rained), NAN, bool(rained), basis)

    around = around[np.isfinite(expected[around])]
    scalable = expected[around].sum() > 0
    scale = float(quarters.inflow[around].sum() / expected[around].sum()) if scalable else NAN
    inflow = expected[rows] * (scale if scalable else 1.0)
    wet = bool(rained or scale > _WET_SCALE or weather.fitted[rows].sum() > _LEAST_ERROR * usual[rows].sum())
    basis = "the station's dry-weather normal for those hours"
    basis += " plus its fitted response to the rain" if wet and weather.units else ""
    if not scalable:
        error, basis = _ROUGH_ERROR, f"{basis}, as no inflow was measured within {_REACH // AN_HOUR} hours"
    else:
        sides = " and ".join(name for name, side in (("before", before), ("after", after)) if len(side))
        # What made those hours unusual may have passed, so the range always reaches the pattern itself.
        error = max(_tried_error(quarters, weather, around, rows), abs(1 - 1 / max(scale, 0.25)))
        basis += f", times {scale:.2f} to match the inflow measured {sides} the spill"
    if wet:
        above = max(1 - float(usual[rows].sum() / inflow.sum()), 0.0) if inflow.sum() > 0 else 1.0
        # Without other storms to go by, nothing says how high this one's flow rose between the measurements.
        proven = weather.units and len(weather.storms) >= _LEAST_STORMS
        error += _WET_ERROR * (max(above, _LEAST_ERROR) if proven else 2.0)
    return Assumed(inflow, error, scale, wet, basis)


def _tried_error(quarters: Quarters, weather: Weather, around: Indices, rows: slice) -> float:
    """Make the same estimate, with the same gap, at every dry hour near by, and see how far out it is."""
    pattern = weather.pattern
    reach = _TRIAL_DAYS * A_DAY
    first, last = min(int(around[0]), rows.start), max(int(around[-1]) + 1, rows.stop)
    shifts = np.arange(max(-first, -reach), min(len(quarters) - last, reach) + 1)
    came, usual = (np.where(pattern.dry, each, 0.0) for each in (quarters.inflow - weather.fitted, pattern.usual))

    def within(values: Floats) -> Floats:
        sums = cumulative(values)
        return np.asarray(sums[rows.stop + shifts] - sums[rows.start + shifts])

    sides = around + shifts[:, None]
    whole = (within(pattern.dry.astype(float)) >= 0.9 * (rows.stop - rows.start)) & (
        pattern.dry[sides].mean(axis=1) >= 0.75
    )
    guess = within(usual) * divide(came[sides].sum(axis=1), usual[sides].sum(axis=1))
    misses = otherwise(divide(within(came), guess) - 1, 1.0)[whole]
    days = float(pattern.dry.sum()) / A_DAY
    if len(misses) < _LEAST_TRIALS or days < 2:
        return _UNTRIED_ERROR
    # The pattern was learned on those very days, and fits them better than it will another.
    student = 1.96 + 2.4 / (days - 1)  # near the t quantile, with a day for each degree of freedom
    tried = student * float(np.sqrt(np.mean(misses**2))) * math.sqrt((days + 1) / (days - 1))
    measuring = float(divide(quarters.error[around].sum(), quarters.inflow[around].sum()))
    return max(math.hypot(tried, measuring if math.isfinite(measuring) else 0.0), _LEAST_ERROR)
