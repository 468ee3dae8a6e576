"""The algebra of the balance: changes of rate between level points, and their covariance, which is a narrow band.

Inflow is unknown but changes slowly, so it all but cancels from the change of rate at each point: its bend. What
is left is the pumps' doing, and noise. This is Reinsch's form of the smoothing spline.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from monitor.analyzers.well.lapack import dpbtrf, dpbtrs, dtbtrs
from monitor.model.readings import Floats, Indices, Mask

REACH = 22
"""The most bends that one effect may touch. It is the width of the band, so the work grows as its square."""

_MEMORY = REACH + 10  # bends over which an effect's information is added up; the rest is negligible
_ROUNDING = 1e-11  # of the diagonal, to keep the factorization stable


class Variances(NamedTuple):
    """Of everything that moves a bend. An interval lies between two points."""

    point: Floats  # of the volume read at each point
    step: Floats  # of the volume gained in each interval, beside the inflow's trend
    wander: Floats  # of the change of inflow over each interval
    effect: Floats  # of the size of each of the `Effects`


class Disturbances(NamedTuple):
    """The best estimates of the same, each over its own variance. For the effects, see `Effects.pull`."""

    point: Floats
    step: Floats
    wander: Floats
    tilt: Floats  # the wander's other part: how it is shared between the two halves of the interval


class Effects(NamedTuple):
    """Things of unknown size that each touch a few bends, such as a run's flow."""

    rows: Indices  # the bends that it touches: `REACH` in a row at most
    bends: Floats  # what a size of 1 does to them

    def pull(self, weighted: Floats) -> Floats:
        """Each one's best size over its own variance, from the bends as `Factor.solve` weights them."""
        return np.asarray(np.einsum("er,er->e", self.bends, weighted.take(self.rows)))


class Bends:
    """Bend i is at point i. It is void at the ends of a stretch of linked points, and so are those of the padding."""

    def __init__(self, time: Floats, linked: Mask) -> None:
        """`linked` says of each interval whether the balance holds across it."""
        self.count, self.size = len(time), len(time) + _MEMORY
        self.seconds = np.diff(time)
        self.linked = linked
        self.valid = np.zeros(self.size, dtype=bool)
        self.valid[1 : self.count - 1] = linked[:-1] & linked[1:]
        # Of the intervals before and after each bend
        self._before, self._after = np.zeros((2, self.size))
        self._before[1 : self.count] = self._after[: self.count - 1] = 1 / self.seconds
        self._before *= self.valid
        self._after *= self.valid
        self._latest: tuple[Effects, Floats | float, Floats, Floats] | None = None

    def of(self, volumes: Floats) -> Floats:
        """The bends of each column of volumes, in the order of memory that LAPACK wants."""
        bends, inner = np.zeros((*volumes.shape[1:], self.size)), slice(1, self.count - 1)
        gains = np.diff(np.ascontiguousarray(volumes.T))
        bends[..., inner] = gains[..., 1:] * self._after[inner] - gains[..., :-1] * self._before[inner]
        return bends.T

    def effects(self, first: Indices, volumes: Floats) -> Effects:
        """`volumes` has a row for each effect: what it shows at the point before `first`, and at the next ones."""
        rows, gains = first[:, None] + np.arange(volumes.shape[1] - 2), np.diff(volumes, axis=1)
        return Effects(rows, gains[:, 1:] * self._after.take(rows) - gains[:, :-1] * self._before.take(rows))

    def sum_of(self, effects: Effects, sizes: Floats) -> Floats:
        """The bends that effects of these sizes give."""
        return np.bincount(effects.rows.ravel(), (effects.bends * sizes[:, None]).ravel(), self.size).astype(float)

    def covariance(self, variances: Variances, effects: Effects, more: Floats | float = 0.0) -> Floats:
        """In LAPACK's lower band form, as `more` is."""
        point, step, wander = np.zeros((3, self.size + 2))  # one place late, so that [:-2] is that before each bend
        point[1 : self.count + 1] = variances.point
        step[1 : self.count], wander[1 : self.count] = variances.step, variances.wander
        before, after, valid = self._before, self._after, self.valid
        both = before + after
        kept = self._latest
        if not (kept and kept[0] is effects and kept[1] is more and (kept[2] == variances.effect).all()):
            kept = self._latest = effects, more, variances.effect.copy(), self.band_of(effects, variances.effect) + more
        band = kept[3].copy("F")  # that part is the dearest, and most passes leave it as it was
        own = before**2 * (point[:-2] + step[:-2]) + both**2 * point[1:-1] + after**2 * (point[2:] + step[1:-1])
        band[0] = np.where(valid, (band[0] + own + (wander[:-2] + wander[1:-1]) / 3) * (1 + _ROUNDING), 1.0)
        shared = valid[:-1] * valid[1:] * wander[1:-2] / 6 - after[:-1] * before[1:] * step[1:-2]
        band[1, :-1] += shared - both[:-1] * before[1:] * point[1:-2] - after[:-1] * both[1:] * point[2:-1]
        band[2, :-2] += after[:-2] * before[2:] * point[2:-2]
        return band

    def band_of(self, effects: Effects, variance: Floats) -> Floats:
        """The covariance that some effects give."""
        earlier, later = _pairs(effects.bends.shape[1])
        bends = np.ascontiguousarray(effects.bends.T)
        products = (bends * variance).take(earlier, axis=0)
        products *= bends.take(later, axis=0)
        places = (earlier * REACH + later - earlier)[:, None] + effects.rows[:, 0] * REACH
        band = np.bincount(places.ravel(), products.ravel(), REACH * self.size)
        return band.astype(float, copy=False).reshape(-1, REACH).T

    def disturbances(self, weighted: Floats) -> Disturbances:
        """From the bends as `Factor.solve` weights them, or from each row of several such."""
        own = (weighted * self.valid)[..., : self.count]
        fall, point = own[..., :-1] - own[..., 1:], np.zeros_like(own)
        point[..., 1:] = step = fall / self.seconds
        point[..., :-1] -= step
        return Disturbances(point, step, (own[..., :-1] + own[..., 1:]) / 2, fall / 12**0.5)


_pairs = cache(np.triu_indices)
_OWN_BLOCK = 1.0 * (np.arange(_MEMORY)[:, None] + np.arange(REACH) < _MEMORY)


class Factor:
    """The Cholesky factor L of the bends' covariance C."""

    def __init__(self, band: Floats) -> None:
        self.lower, failed = dpbtrf(band, lower=1, overwrite_ab=1)
        if failed or np.isnan(self.lower[0]).any():
            raise np.linalg.LinAlgError("the covariance of the level's bends is not positive")

    def solve(self, bends: Floats) -> Floats:
        """C⁻¹ bends."""
        return np.asarray(dpbtrs(self.lower, bends, lower=1)[0])

    def whiten(self, bends: Floats) -> Floats:
        """L⁻¹ bends: independent and of variance 1, as ordinary least squares wants them."""
        return np.asarray(dtbtrs(self.lower, bends, uplo="L")[0])

    def colour(self, white: Floats) -> Floats:
        """L⁻ᵀ white: what `solve` gives for bends that are just as noisy as C says."""
        return np.asarray(dtbtrs(self.lower, white, uplo="L", trans="T")[0])

    def information(self, effects: Effects) -> Floats:
        """aᵀC⁻¹a of each effect a: one over the variance with which its size is measured."""
        if not len(effects.rows):
            return np.empty(0)
        blocks = self.lower.T.take(effects.rows[:, :1] + np.arange(_MEMORY), axis=0)
        blocks *= _OWN_BLOCK
        padded = np.zeros((len(effects.rows), _MEMORY))
        padded[:, :REACH] = effects.bends
        white = dtbtrs(blocks.reshape(-1, REACH).T, padded.reshape(-1, 1), uplo="L")[0]
        return np.asarray(np.einsum("er,er->e", *[white.reshape(padded.shape)] * 2))
