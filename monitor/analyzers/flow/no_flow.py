"""Which runs move no water: the well goes on filling as before, whatever the pump's rating."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN, forward_fill, otherwise
from monitor.analyzers.measure import Measured
from monitor.analyzers.measure.motors import FULL_SPEED, LOADED
from monitor.analyzers.well.balance import Balance
from monitor.analyzers.well.probes import Kind
from monitor.model.readings import Floats, Mask

NOTHING = 0.15
"""A start that adds less than this share of the pump's rating has moved nothing that the well can tell from zero."""

FALL = 0.05
"""Metres. A level that falls this far with only one pump running proves that the pump moves water."""

_SURELY_UNDER = 0.35  # of its rating, with two standard deviations added
_LONG_RUN = 3600.0  # seconds; a pump may have freed itself in a longer run, where in a shorter a slug hid its start


def start_shares(balance: Balance, measured: Measured, ratings: Floats) -> tuple[Floats, Floats]:
    """For each probe and pump: the flow that its start added to a filling well, over its rating, and the error."""
    phases, probes = balance.phases, balance.probes
    row = phases.first[probes.phase]
    running, before = measured.slices.running[row], measured.slices.running[np.maximum(row - 1, 0)]
    from_rest = (probes.kind != Kind.BACKFLOW) & (before.sum(axis=1) == 0) & (running.sum(axis=1) == 1)
    judged = from_rest[:, None] & (running == 1) & ~(measured.motors.speed[row] < FULL_SPEED)
    added = balance.mean_flow[probes.phase] + balance.departure
    return np.where(judged, added[:, None] / ratings, NAN), balance.error[:, None] / ratings


def verdicts(share: Floats, error: Floats) -> Floats:
    """1 where a start moved nothing, 0 where it moved water, NaN where it does not say."""
    dead = (np.abs(share) < NOTHING + error) & (share + 2 * error < _SURELY_UNDER)
    return np.where(dead, 1.0, np.where(np.abs(share) - 2 * error > NOTHING, 0.0, NAN))


def dead_pumps(balance: Balance, measured: Measured, ratings: Floats, at_first: Mask) -> Mask:
    """For each slice and pump. A verdict stands until a later start, a falling level or a loaded motor overturns it."""
    found = np.full(measured.delivering.shape, NAN)
    found[0] = at_first
    said = verdicts(*start_shares(balance, measured, ratings))
    probe, pump = np.nonzero(np.isfinite(said))
    found[balance.phases.first[balance.probes.phase[probe]], pump] = said[probe, pump]
    for index in np.flatnonzero((found == 1).any(axis=0)).tolist():
        _overturn(found[:, index], measured, index)
    return np.asarray(forward_fill(found) == 1)


def _overturn(found: Floats, measured: Measured, pump: int) -> None:
    slices = measured.slices
    running = np.concatenate(([False], slices.running[:, pump] == 1, [False]))
    for first, stop in np.flatnonzero(np.diff(running)).reshape(-1, 2).tolist():
        rows = slice(first, stop)
        proof = fallen(measured.levels.level[rows], slices.since[rows], slices.count[rows] == 1)
        proof |= measured.motors.load[rows, pump] > LOADED
        if proof.any():
            at = first + int(proof.argmax())
            found[at - 1 if slices.start[at] - slices.start[first] > _LONG_RUN else first] = 0.0


def moves_water(measured: Measured, first: int) -> Mask:
    """For each slice from `first` on and each pump: a falling level or a loaded motor shows that it does."""
    slices = measured.slices
    begins = int(np.searchsorted(slices.start, slices.since[first]))
    falls = fallen(measured.levels.level[begins:], slices.since[begins:], slices[begins:].count == 1)[first - begins :]
    return np.asarray((slices.running[first:] == 1) & (falls[:, None] | (measured.motors.load[first:] > LOADED)))


def fallen(level: Floats, since: Floats, alone: Mask) -> Mask:
    """The slices by which the level has fallen from its peak in the same phase, with one pump running."""
    phase = np.append(0, np.diff(since) != 0).cumsum()
    lifted = otherwise(level, -1e4) + 1e5 * phase  # so that no peak carries over into the next phase
    return np.asarray(alone & np.isfinite(level) & (np.maximum.accumulate(lifted) - lifted > FALL))
