"""Finding benching and an inlet: a change of plan area bends the fills and the draws at the same level."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import cumulative
from monitor.analyzers.well.balance import Balance
from monitor.analyzers.well.model import Shape, WellModel, wedge
from monitor.model.readings import Floats, Mask

# Where benching or an inlet may begin, as shares of the band from its bottom or its top
_BENCHES, _INLETS = np.linspace(0.1, 0.55, 12), np.linspace(0.1, 0.7, 16)
_INLET_HEIGHTS = (np.inf, 0.27, 0.12)  # of the band: from a steep sewer that fills ever further back to a flat one
# An inlet that has been found is tried again, a little moved and a little stretched, so that each fit refines it.
_MOVES, _STRETCHES = (-0.02, -0.01, 0.0, 0.01, 0.02), (0.8, 1.0, 1.25)
_DEPTHS = np.concatenate((_BENCHES, np.tile(_INLETS, len(_INLET_HEIGHTS)), np.tile(_MOVES, len(_STRETCHES))))
_HEIGHTS = np.concatenate(
    (np.full(len(_BENCHES), np.inf), np.repeat(_INLET_HEIGHTS, len(_INLETS)), np.repeat(_STRETCHES, len(_MOVES)))
)
_NEARBY = slice(-len(_MOVES) * len(_STRETCHES), None)
_IS_BENCH = np.arange(len(_DEPTHS)) < len(_BENCHES)
_SIDES = np.where(_IS_BENCH, -1.0, 1.0)

_LEAST_STRAIGHT = 0.25  # of the band, between the two; the stated size has to hold somewhere
_MATERIAL = 0.12  # change of area at the band's end. A pump's own curve bends a draw by less than this
_CERTAIN = 5.0  # standard errors
_BOTH_WAYS = 0.4  # of the slope, that the fills alone and the draws alone must each allow
_POINTS_BEYOND = 1.5  # in each cycle, past a knee; with fewer it cannot be told from an error in an edge's time
_LEAST_RESTS = 4
_MARGIN = 0.08  # of the band, by which a cycle may overshoot and still be a usual one


def _candidates(present: Shape, top: float, span: float) -> tuple[Floats, Floats]:
    """Each knee's depth into the band, and the height over which it widens the well, as shares of the band."""
    depth = (top - present.inlet_level) / span if present.inlet_flare else _INLETS[0]
    depths, heights = _DEPTHS.copy(), _HEIGHTS.copy()
    depths[_NEARBY] = np.clip(depth + depths[_NEARBY], _INLETS[0], _INLETS[-1])
    heights[_NEARBY] *= max(min(present.inlet_height / span, depth), _INLET_HEIGHTS[-1])
    return depths, heights


class ShapeFit:
    """Least squares on the balance's bends, for every place of the knees, beside some `others` that are unknown too."""

    def __init__(
        self,
        balance: Balance,
        model: WellModel,
        level: Floats,
        band: tuple[float, float],
        others: Floats,
        weight: float,
    ) -> None:
        """`level` is without the readings' noise. `weight` is what each bend counts for."""
        self.balance, self.weight, self.others = balance, weight, others.shape[1]
        (bottom, top), area = band, model.stated_area(balance.well)
        span = max(top - bottom, 1e-6)
        self.depths, heights = _candidates(model.shape, top, span)
        self.knees, self.heights = np.where(_IS_BENCH, bottom, top) - _SIDES * self.depths * span, heights * span
        self.at_the_end = np.minimum(self.depths, heights) * span  # the change of area that a slope of 1 gives there
        self.limits = bottom - _MARGIN * span, top + _MARGIN * span
        inside = np.clip(level, *self.limits)
        depth = _SIDES * (inside[:, None] - self.knees)
        widening = _SIDES * np.clip(depth, 0.0, self.heights)
        # A smaller well makes every surprise in the inflow a smaller one, which is no evidence for it. So each wedge is
        # fitted with the well's mean area kept as it is, and only afterwards is the straight part given the stated one.
        found, variances = balance.found, balance.variances
        surprise = variances.step * found.step**2 + variances.wander * (found.wander**2 + found.tilt**2) + 1e-9
        self.mean_widening = (surprise / model.shape.area_share(level[1:])) @ widening[1:] / surprise.sum()
        depths = wedge(depth, self.heights) + (level - inside)[:, None] * widening
        self.wedges = area * (depths - np.outer(level - bottom, self.mean_widening))
        rests = balance.phases.rests.sum()
        self.crossed = ((depth > 0).sum(axis=0) >= _POINTS_BEYOND * rests) & (rests >= _LEAST_RESTS)

        unshaped = balance.residual - balance.bends.of(area * model.shape.extra_depth(level))
        self.white = balance.factor.whiten(
            np.column_stack((-unshaped, balance.bends.of(np.hstack((others, self.wedges)))))
        )
        self.normal = weight * self.white.T @ self.white

    def best(self, means: Floats, sds: Floats) -> tuple[Shape, Floats, float]:
        """The shape, the others' values, and the area of the straight part in the fit, as a share of the stated one.

        `means` and `sds` are the others' prior.
        """
        normal, others = self.normal.copy(), np.arange(1, 1 + self.others)
        normal[others, others] += sds**-2.0
        normal[others, 0] += means * sds**-2.0
        rest = np.append(0, np.arange(1 + self.others, len(normal)))
        through = np.linalg.solve(normal[np.ix_(others, others)], normal[np.ix_(others, rest)])
        left = normal[np.ix_(rest, rest)] - normal[np.ix_(rest, others)] @ through
        allowed = self.crossed.copy()
        slopes = self._slopes(left, allowed)
        while (wrong := self._one_way_only(slopes, sds)) is not None:
            allowed &= _IS_BENCH[wrong] != _IS_BENCH
            slopes = self._slopes(left, allowed)
        bench, inlet = (int(np.argmax(np.where(side, slopes, -1.0))) for side in (_IS_BENCH, ~_IS_BENCH))
        straight = max(1 - float(slopes @ self.mean_widening), _LEAST_STRAIGHT)
        taper, flare = slopes[[bench, inlet]] / straight
        found = (self.knees[bench], taper, self.knees[inlet], flare, self.heights[inlet], *self.limits)
        return Shape(*map(float, found)), through[:, 0] - through[:, 1:] @ slopes, straight

    def _slopes(self, left: Floats, allowed: Mask) -> Floats:
        """For each knee; zero for all but the best bench and the best inlet, and for those unless they are real."""
        pull, own = left[1:, 0], np.diag(left)[1:] + 1e-9
        bench, inlet = slice(len(_BENCHES)), slice(len(_BENCHES), None)
        shared = left[1:, 1:][bench, inlet]
        determinant = np.maximum(own[bench, None] * own[inlet] - shared**2, 1e-18)
        taper = (own[inlet] * pull[bench, None] - shared * pull[inlet]) / determinant
        flare = (own[bench, None] * pull[inlet] - shared * pull[bench, None]) / determinant
        real = (taper * self.at_the_end[bench, None] > _MATERIAL) & (taper**2 * determinant / own[inlet] > _CERTAIN**2)
        real &= (flare * self.at_the_end[inlet] > _MATERIAL) & (flare**2 * determinant / own[bench, None] > _CERTAIN**2)
        real &= (
            (self.depths[bench, None] + self.depths[inlet] <= 1 - _LEAST_STRAIGHT)
            & allowed[bench, None]
            & allowed[inlet]
        )
        pair_gain = np.where(real, taper * pull[bench, None] + flare * pull[inlet] - _CERTAIN**2, 0.0)
        gain = np.where(allowed & (pull > 0), pull**2 / own, 0.0)
        best = int(np.argmax(gain))

        slopes = np.zeros(len(pull))
        if pair_gain.max() > gain.max():
            at = np.unravel_index(np.argmax(pair_gain), pair_gain.shape)
            slopes[at[0]], slopes[len(_BENCHES) + at[1]] = taper[at], flare[at]
        elif gain[best] > _CERTAIN**2 and pull[best] / own[best] * self.at_the_end[best] > _MATERIAL:
            slopes[best] = pull[best] / own[best]
        return slopes

    def _one_way_only(self, slopes: Floats, sds: Floats) -> int | None:
        """A knee that only the fills or only the draws show. Slugs and backflow bend the one and not the other."""
        chosen = np.flatnonzero(slopes)
        if not len(chosen):
            return None
        balance = self.balance
        drawing = (np.diff(balance.pumped) > 0.05 * np.abs(np.diff(balance.volume)))[:, None]
        gains = np.diff(self.wedges[:, chosen], axis=0)
        parts = balance.factor.whiten(balance.bends.of(cumulative(np.hstack((gains * drawing, gains * ~drawing)))))
        design = np.hstack((self.white[:, 1 : 1 + self.others], parts))
        covariance = np.linalg.inv(
            self.weight * design.T @ design + np.diag(np.append(sds**-2.0, [1e-6] * parts.shape[1]))
        )
        most = (covariance @ (self.weight * design.T @ self.white[:, 0]) + np.sqrt(np.diag(covariance)))[self.others :]
        shares = most.reshape(2, -1).min(axis=0) / slopes[chosen]
        return int(chosen[shares.argmin()]) if shares.min() < _BOTH_WAYS else None
