"""The change in the level's slope at each start and stop. Inflow is continuous there, so it is the pump's flow.

Each side is fitted by itself, so a sensor may jump at the edge. Inflow is taken to wander as a random walk, whose
size is judged from the readings themselves: steady inflow gives a long, precise fit. Where a slug begins or ends, the
readings beyond it are left out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, roughness, span_means, spans
from monitor.analyzers.evidence.base import ALL_PUMPS, TERMS, WELL, Evidence
from monitor.analyzers.levels import STILL, Samples
from monitor.analyzers.memory import Remembers
from monitor.analyzers.slices import SETTLE, Slices
from monitor.analyzers.well import Well
from monitor.model.readings import Floats, Indices

REACH = 240.0
"""Seconds fitted on each side, unless it takes longer to gather _READINGS."""

_READINGS = 6
_LONGEST = 5400.0  # both sides must lie within the slices that are not yet final
_BINS = np.array([0.0, 0.08, 0.17, 0.3, 0.48, 0.72, 1.0])  # finest next to the edge, where the weight lies
_WANDER = np.array([0.003, 0.01, 0.03, 0.1, 0.3])  # of inflow over the reach, as a share of the pump's flow
_SLUG, _BETWEEN_SLUGS = 2.0, 0.02
_ODDS = np.log([0.05, 0.2, 0.45, 0.2, 0.02, *[0.02] * 4])  # each wander, then a slug beyond each inner bin
_BEND = 0.6  # of the change in inflow that a side shows, as doubt
_LAG = 6.0  # seconds in which a damped transmitter catches up
_LEAST_NOISE = 0.0005  # m


class _Side(NamedTuple):
    """Mean readings in bins, by distance from the edge. An empty bin has a vast variance."""

    distance: Floats
    volume: Floats
    variance: Floats
    readings: Indices
    swing: Floats
    slope: Floats


class Edges(NamedTuple):
    evidence: Evidence
    opening: Indices  # the slice that begins at each edge
    delay: Floats  # seconds by which the two fitted lines meet after the edge
    delay_sd: Floats
    tilt: Floats  # the share by which the stir at the edge, not yet settled, may have tilted the shorter side


class EdgeFits(Remembers):
    KEPT = ("time", "level", "done")

    def __init__(self, well: Well) -> None:
        self.well = well
        self.time: Floats = np.empty(0)
        self.level: Floats = np.empty(0)
        self.done = -math.inf  # the latest edge dealt with

    def advance(self, slices: Slices, samples: Samples) -> Edges | None:
        """Fit the edges whose later side is now complete."""
        self.time, self.level = np.concatenate((self.time, samples.time)), np.concatenate((self.level, samples.level))
        opening = np.flatnonzero(slices.opens)
        following = np.append(opening[1:], len(slices))
        fresh = slices.start[opening] > self.done
        opening, following = opening[fresh], following[fresh]
        edge = slices.start[opening]
        enough = np.append(self.time, math.inf)[
            np.minimum(np.searchsorted(self.time, edge) + _READINGS, len(self.time))
        ]
        end = np.minimum(np.maximum(edge + REACH, enough + 0.001), edge + _LONGEST)
        row = np.minimum(np.searchsorted(slices.end, end), following)
        ready = row < len(slices)

        fits = None
        if ready.any():
            self.done = float(edge[ready][-1])
            end = np.minimum(end, slices.end[following - 1])
            count = slices.count
            use = ready & (opening > 0) & np.isfinite(count[opening] + count[opening - 1])
            if use.any() and len(self.time) > 2:
                fits = self._fit(slices, opening[use], row[use], end[use])
        self._forget(float(edge[~ready][0] if not ready.all() else slices.end[-1]))
        return fits

    def _forget(self, edge: float) -> None:
        first = min(np.searchsorted(self.time, edge - REACH), np.searchsorted(self.time, edge) - _READINGS - 1)
        self.time, self.level = self.time[max(0, first - 2) :].copy(), self.level[max(0, first - 2) :].copy()

    def _fit(self, slices: Slices, opening: Indices, row: Indices, end: Floats) -> Edges | None:
        time, volume = self.time, self.well.stored(self.level)
        edge, earlier = slices.start[opening], slices.since[opening - 1]
        at = np.searchsorted(time, edge)
        begin = np.maximum(np.minimum(edge - REACH, time[np.maximum(at - _READINGS, 0)]), edge - _LONGEST)
        begin = np.maximum(begin, earlier + np.minimum(SETTLE, 0.2 * (edge - earlier)))
        # Each side stops short of any reading above the inlet.
        over = np.concatenate(([-math.inf], time[np.isnan(volume)], [math.inf]))
        beyond = np.searchsorted(over, edge)
        begin, end = np.maximum(begin, over[beyond - 1] + 0.001), np.minimum(end, over[beyond])
        volume = np.where(np.isnan(volume), 0.0, volume)

        # Either end of a side may lie up to one poll from the true start or stop.
        guard = np.maximum(slices.timing[opening] - 0.001, 0.0)
        settle = np.maximum(np.minimum(SETTLE, 0.2 * (end - edge)), guard)
        noise = roughness(time, volume)
        before = self._side(volume, noise, edge, -np.minimum(guard, edge - begin), begin - edge)
        after = self._side(volume, noise, edge, np.minimum(settle, end - edge), end - edge)

        started = slices.count[opening] > slices.count[opening - 1]
        good = (before.readings >= 2) & (after.readings >= 2) & np.isfinite(before.slope + after.slope)
        good &= (np.where(started, after.swing, before.swing) > 0) & (before.swing + after.swing > STILL / 2)
        if not good.any():
            return None
        before, after = (_Side._make(column[good] for column in side) for side in (before, after))
        scale = np.maximum(np.abs(before.slope), np.abs(after.slope))
        lagging = np.abs(after.slope + before.slope) * _LAG
        was, was_sd = _regress(before, scale, 0 * lagging)
        now, now_sd = _regress(after, scale, lagging)

        edge, opening = edge[good], opening[good]
        volumes = np.concatenate((before.volume, after.volume), axis=1)
        weight = np.concatenate((was[:, 1], now[:, 1]), axis=1)
        step = -(weight * volumes).sum(axis=1)
        jump = (np.concatenate((-was[:, 0], now[:, 0]), axis=1) * volumes).sum(axis=1)
        sd = np.hypot(was_sd, now_sd)
        # A side that bends shows inflow on the move, and it may have moved most where no reading can tell: at the edge.
        bends = [np.abs((w[:, 1] * side.volume).sum(axis=1) - side.slope) for w, side in ((was, before), (now, after))]
        sd *= np.hypot(1.0, _BEND * np.hypot(*bends) / sd[:, 1])[:, None]
        evidence = Evidence(
            row=row[good],
            began=np.where(started[good], edge, np.maximum(earlier[good], edge - 3600)),
            time=edge[:, None] + np.concatenate((-before.distance, after.distance), axis=1),
            weight=weight,
            value=step,
            sd=sd[:, 1],
            reference=np.full(len(edge), WELL),
            pump=np.full(len(edge), ALL_PUMPS),
        )
        shorter = np.minimum(before.distance.max(axis=1), after.distance.max(axis=1))
        return Edges(evidence, opening, jump / step, sd[:, 0] / np.abs(step), np.minimum(_LAG / shorter, 0.3) ** 2)

    def _side(self, volume: Floats, noise: Floats, edge: Floats, near: Floats, far: Floats) -> _Side:
        """`near` and `far` are offsets from the edge, both negative for the earlier side."""
        bounds = np.searchsorted(self.time, edge[:, None] + near[:, None] + (far - near)[:, None] * _BINS)
        first, stop = np.minimum(bounds[:, :-1], bounds[:, 1:]), np.maximum(bounds[:, :-1], bounds[:, 1:])
        whole = first.min(axis=1), stop.max(axis=1)
        filled = stop > first
        origin = self.time[0]
        distance = np.abs(span_means(self.time - origin, first, stop) - (edge - origin)[:, None])
        mean = span_means(volume, first, stop)

        low, high = spans(np.minimum, self.level, *whole), spans(np.maximum, self.level, *whole)
        area = (self.well.volume(high + 0.01) - self.well.volume(low - 0.01)) / (high - low + 0.02)
        variance = span_means(noise, np.minimum(whole[0] + 2, whole[1]), whole[1])
        variance = np.where(whole[1] - whole[0] > 4, variance, np.fmax(variance, (10 * _LEAST_NOISE * area) ** 2))
        variance = np.maximum(variance, (_LEAST_NOISE * area) ** 2 + 1e-18)[:, None]

        nearest, furthest = filled.argmax(axis=1), TERMS // 2 - 1 - filled[:, ::-1].argmax(axis=1)
        rows = np.arange(len(edge))
        slope = (mean[rows, furthest] - mean[rows, nearest]) / (distance[rows, furthest] - distance[rows, nearest])
        return _Side(
            distance=np.where(filled, distance, distance[rows, nearest][:, None]),
            volume=np.where(filled, mean, mean[rows, nearest][:, None]),
            variance=variance * np.where(filled, 1 / (stop - first), 1e8),
            readings=filled.sum(axis=1),
            swing=high - low,
            slope=np.where(furthest > nearest, slope, NAN),
        )


def _walk(distance: Floats) -> Floats:
    """The covariance of volumes at these distances, if inflow walks at random from the edge."""
    rows, columns = distance[..., :, None], distance[..., None, :]
    near = np.minimum(rows, columns)
    covariance: Floats = near**2 * (3 * np.maximum(rows, columns) - near) / 6
    return covariance


def _regress(side: _Side, scale: Floats, lagging: Floats) -> tuple[Floats, Floats]:
    """Generalized least squares for the volume at the edge and its slope away from it.

    Returns each one's weights on the bins (edges, 2, bins) and its standard deviation (edges, 2), averaged over the
    sizes of inflow's wander by how well each explains the readings.
    """
    unit = np.sqrt(side.variance.min(axis=1))  # in units of the noise and the reach, the matrices are well scaled
    distance = side.distance / REACH
    volume = (side.volume - side.volume[:, :1]) / unit[:, None]
    lag = np.exp(-side.distance / _LAG) * (lagging / unit)[:, None]
    noise = (
        side.variance[:, :, None] / unit[:, None, None] ** 2 * np.eye(TERMS // 2) + lag[:, :, None] * lag[:, None, :]
    )
    size = np.minimum(scale * REACH / unit, 1e5)[:, None, None, None] ** 2
    walk = _walk(distance)[:, None]
    slug = _walk(np.maximum(distance[:, None, :] - distance[:, 1:-1, None], 0.0))
    inflows = (_WANDER[:, None, None] ** 2 * walk, _BETWEEN_SLUGS**2 * walk + _SLUG**2 * slug)
    covariance = noise[:, None] + size * np.concatenate(inflows, axis=1)

    design = np.stack((np.ones_like(distance), distance, volume), axis=2)[:, None]
    solved = np.linalg.solve(covariance, design)
    products = design.swapaxes(2, 3) @ solved
    inverse = np.linalg.inv(products[:, :, :2, :2])
    fitted = products[:, :, :2, 2]
    misfit = products[:, :, 2, 2] - np.einsum("esi,esij,esj->es", fitted, inverse, fitted)
    odds = _ODDS - (misfit + np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(inverse)[1]) / 2
    odds[:, len(_WANDER) :] += np.log(np.minimum(distance.max(axis=1), 1.0))[:, None]  # a short side meets few slugs
    share = np.exp(odds - odds.max(axis=1, keepdims=True))
    share /= share.sum(axis=1, keepdims=True)

    units = np.array([1.0, 1 / REACH])
    weights = np.einsum("es,esij,esbj->eib", share, inverse, solved[..., :2]) * units[:, None]
    variance = np.exp(np.einsum("es,esi->ei", share, np.log(np.abs(np.einsum("esii->esi", inverse)))))
    return weights, np.sqrt(variance) * unit[:, None] * units
