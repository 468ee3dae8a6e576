"""What a level sensor shows of a change in flow: late, damped, and averaged over a period."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.arrays import cumulative
from monitor.analyzers.well.lapack import dtbtrs
from monitor.model.readings import Floats

_MEAN_NODES, _JITTER_NODES = 12, 4  # moments that stand for a period; the more, the truer its corners
_NEGLIGIBLE = 0.3  # seconds of damping
_SHARP = 8.0  # seconds of averaging, which rounds a corner by under a second of pumping


def blur(averaging: float, jitter: float) -> Floats:
    """The moments about its stamp for which a reading stands. An even jitter of deviation σ is σ√12 wide."""
    width = math.hypot(averaging, jitter * math.sqrt(12))
    nodes = 1 if width <= _SHARP else _MEAN_NODES if averaging else _JITTER_NODES
    return width * ((np.arange(nodes) + 0.5) / nodes - 0.5)


def ramp(elapsed: Floats, damping: float) -> Floats:
    """The volume shown this long after a flow of 1 began, by a first-order sensor: t − τ (1 − e^(−t/τ)).

    >>> print(ramp(np.array([-5.0, 30.0, 600.0]), 30.0).round(2))
    [  0.    11.04 570.  ]
    """
    elapsed = np.maximum(elapsed, 0.0)
    return elapsed + damping * np.expm1(-elapsed / damping) if damping > _NEGLIGIBLE else elapsed


def drained(elapsed: Floats, time_constant: float) -> Floats:
    """The share of a main's backflow that has come this long after the stop: 1 − e^(−t/τ)."""
    return -np.expm1(-np.maximum(elapsed, 0.0) / time_constant)


def shown_volume(knots: Floats, flows: Floats, moments: Floats, damping: float) -> Floats:
    """The volume pumped so far as the sensor shows it, for each column of `flows`, which hold between the `knots`.

    Each row of `moments` is one reading, which is the mean over them.
    """
    seconds = np.diff(knots)
    totals = cumulative(flows * seconds[:, None])
    row = np.clip(np.searchsorted(knots, moments, "right") - 1, 0, len(seconds) - 1)
    into = moments - knots[row]
    present = flows.take(row, axis=0)
    shown = totals.take(row, axis=0) + present * into[:, :, None]
    if damping > _NEGLIGIBLE:
        # A first-order sensor trails by τ times the flow as damped, F, where τ F' = Q − F.
        decay = np.exp(-seconds / damping)
        driven = np.vstack((flows[:1], flows[:-1] * (1 - decay[:-1, None])))
        damped = dtbtrs(np.vstack((np.ones(len(decay)), -decay)), driven, uplo="L")[0]
        left = np.exp(-np.maximum(into, 0.0) / damping)[:, :, None]
        shown -= damping * (present + (damped - flows).take(row, axis=0) * left)
    return np.asarray(shown.mean(axis=1)) if moments.shape[1] > 1 else shown[:, 0]
