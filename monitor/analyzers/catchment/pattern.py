"""The dry-weather pattern: a day's shape, weekdays and weekends apart, on a level that follows the seasons."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, divide, otherwise
from monitor.analyzers.catchment.quarters import A_DAY, AN_HOUR, DAY, Quarters, running_mean
from monitor.model.readings import Floats, Mask

CONTEXT = 28 * DAY
"""Of results to read on each side of the time for which the pattern is wanted."""

_SEASON_DAYS = 10  # either way, over which groundwater and population move the level
_SPELL = 6 * AN_HOUR  # over which flow is judged unusual: longer than a wash day's peak, shorter than a storm's tail
_UNUSUAL = 0.25  # the least share by which such a spell departs from the pattern, as in rain that no gauge saw
_QUORUM = 3 * AN_HOUR  # quarter hours of one hour of the day: three days
_SMOOTHING = np.array([1.0, 2.0, 3.0, 2.0, 1.0])  # of neighbouring quarter hours, against the noise of few days


class Pattern(NamedTuple):
    days: Floats  # two rows of 96, weekdays then weekends; NaN where no such quarter hour has been seen
    usual: Floats  # for each quarter hour of the grid
    dry: Mask  # those that it rests on


def learn_pattern(quarters: Quarters, flow: Floats, dry: Mask) -> Pattern:
    """From the quarter hours that may be dry. Medians first find those that were not; means then keep the volume."""
    dry = dry & quarters.sound & np.isfinite(flow)
    if not dry.any():
        return Pattern(np.full((2, A_DAY), NAN), np.full(len(quarters), NAN), dry)
    rough = _lay_out(quarters, _hourly_medians(quarters, flow, dry))
    rough = rough * _season(quarters, flow, rough, dry, robust=True)
    spell = [running_mean(np.where(dry, each, NAN), _SPELL, least=0) for each in (flow - rough, rough)]
    # Against the day's mean at least, since a small flow departs from itself by a large share every night.
    departure = np.abs(otherwise(divide(spell[0], np.maximum(spell[1], rough[dry].mean())), 0.0))
    odd = departure > max(_UNUSUAL, 4.5 * float(np.median(departure[dry])))  # three deviations, were they normal
    ordinary = dry & ~(running_mean(odd.astype(float), _SPELL, least=0) > 0)
    dry = ordinary if ordinary.any() else dry

    kind = quarters.weekend * A_DAY + quarters.slot
    sums, counts = (np.bincount(kind[dry], each[dry], 2 * A_DAY).reshape(2, -1) for each in (flow, np.ones(len(flow))))
    days = divide(_smooth(sums.astype(float)), _smooth(counts.astype(float)))
    shape = _lay_out(quarters, days)
    return Pattern(days, shape * _season(quarters, flow, shape, dry, robust=False), dry)


def _hourly_medians(quarters: Quarters, flow: Floats, dry: Mask) -> Floats:
    """Of hourly means, as the quarter hours of a station fed in slugs have no useful median.

    Too few days of a kind cannot outvote a storm, so then all days vote, and the lower wins a tie: rain only adds.
    """
    hourly = running_mean(np.where(dry, flow, NAN), AN_HOUR, least=0)[dry]
    kind = ((quarters.weekend * A_DAY + quarters.slot) // AN_HOUR)[dry]
    medians = []
    for hour in range(48):
        own = hourly[kind == hour]
        own = own if len(own) >= _QUORUM else hourly[kind % 24 == hour % 24]
        medians.append(np.quantile(own, 0.5, method="lower") if len(own) else NAN)
    return np.repeat(medians, AN_HOUR).reshape(2, -1)


def _smooth(days: Floats) -> Floats:
    reach = len(_SMOOTHING) // 2
    return np.tensordot(_SMOOTHING, [np.roll(days, by, axis=1) for by in range(-reach, reach + 1)], 1)


def _lay_out(quarters: Quarters, days: Floats) -> Floats:
    """Where one kind of day has not been seen, the other stands for it."""
    filled = np.where(np.isnan(days), days[::-1], days)
    return np.asarray(filled[quarters.weekend.astype(np.intp), quarters.slot])


def _season(quarters: Quarters, flow: Floats, shape: Floats, dry: Mask, *, robust: bool) -> Floats:
    """The flow of the dry days around each quarter hour, over the pattern's."""
    count = int(quarters.day.max()) + 1
    came, expected = (np.bincount(quarters.day[dry], each[dry], count) for each in (flow, shape))
    seen = np.flatnonzero(expected > 0)
    if not len(seen):
        return np.ones(len(quarters))
    levels = []
    for day in seen.tolist():
        near = seen[np.abs(seen - day) <= (1 if robust else 2) * _SEASON_DAYS]
        weight = np.exp(-0.5 * ((near - day) / _SEASON_DAYS) ** 2)
        mean = weight @ came[near] / (weight @ expected[near])
        levels.append(np.median(came[near] / expected[near]) if robust else mean)
    return np.asarray(np.interp(quarters.day + quarters.slot / A_DAY - 0.5, seen, levels))
