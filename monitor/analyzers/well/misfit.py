"""How far the well's flows may all be wrong together, judged by what its model leaves unexplained.

Each figure is a standard deviation, as a share of the flow, that no number of runs shrinks.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from monitor.analyzers.arrays import divide, median, otherwise
from monitor.analyzers.runs.slices import MINUTE
from monitor.analyzers.well import slugs
from monitor.analyzers.well.balance import Balance
from monitor.analyzers.well.learning import LEAST_CYCLES, SETTLING, band, cycles, sees_inside
from monitor.analyzers.well.model import SLOW_POLL, SLUGS
from monitor.model.readings import Floats

_STIFFER = 4.0  # an inflow this much steadier leans on the whole cycle, and one this much livelier on the corners
_SIFTED = 0.05  # the quietest draws may still hold the end of a slug
_FASTEST_DRAWS = 0.02  # the share of them that the interval need not reach, for the readings' noise
_UNSIFTED = 0.3  # where no reading shows how much of a slug comes while the pump runs
_SELDOM_SEEN = 0.15  # an interval that only just fits inside a run holds whatever slug came in it
_OVER_WELL_FULL = 1.5  # a run moves a well-full at least, and commonly this much where a slug sets it off
_SLUGS_AT_SLOW_POLLS = 0.125  # where one too small for the survey comes in every cycle
_AT_EDGE = 5.0  # seconds within which a level belongs to a start or a stop
_NOISIEST_SENSOR = 0.02  # m. What is learned beyond it is the inflow's doing...
_ORDINARY_SURGE = 0.15  # ...and so is a surge beyond this, which a house's or a street's own flushes do not reach
_IN_STEP = 3.0  # a swing of inflow that keeps time with the pumps moves their flow by about this many of its deviations


def misfit(balance: Balance) -> float:
    model = balance.model
    if cycles(balance) < LEAST_CYCLES:
        return model.misfit
    if model.blurred_slug:
        return _beside_slugs(balance)
    found = [gap / 2 for gap in _disagreements(balance)]
    if model.sampling.level > SLOW_POLL:
        found += [
            _keeps_time(balance) / 2,
            _against_polls(balance) / 2,
            _SLUGS_AT_SLOW_POLLS * min(np.nan_to_num(model.slugs), 1.0),
            _unexplained(balance),
        ]
    return max(0.0, *map(float, found), _against_set_points(balance))


def _disagreements(balance: Balance) -> list[float]:
    """By how much estimates that should agree differ, beyond chance.

    The starts are held against the stops. Where there are no slugs, the corners are held against the whole cycle too.
    """
    kicks = [np.cumsum(balance.jump * own)[balance.phases.of_slice] for own in (balance.jump > 0, balance.jump < 0)]
    columns = np.column_stack((balance.residual, balance.bends.of(-balance.shown(np.column_stack(kicks)))))

    def estimates(together: bool) -> tuple[Floats, Floats]:
        white = balance.factor.whiten(columns)
        design = white[:, 1:].sum(axis=1, keepdims=True) if together else white[:, 1:]
        covariance = np.linalg.inv(design.T @ design + np.eye(design.shape[1]))
        return covariance @ design.T @ white[:, 0], covariance

    (at_starts, at_stops), covariance = estimates(together=False)
    gaps = [abs(at_starts - at_stops) - 2 * math.sqrt(max(np.trace(covariance) - 2 * covariance[0, 1], 0.0))]
    if balance.model.slugs <= SLUGS:
        found = []
        for factor in (1 / _STIFFER, _STIFFER):
            balance.solve(replace(balance.model.noise, wander=factor * balance.model.noise.wander))
            found.append(estimates(together=True))
        balance.solve()
        (whole, _), (corners, variance) = found
        gaps.append(abs(whole[0] - corners[0]) - 2 * math.sqrt(variance[0, 0]))
    return gaps


def _beside_slugs(balance: Balance) -> float:
    """Where the slugs' corners cannot be seen, the interval reaches from the quiet draws to the very fastest."""
    model, intervals, pump = balance.model, balance.intervals, balance.pump_flow
    pumps = balance.phases.pumps[intervals.phase]
    draws = intervals.inside & (pumps == 1)
    if not (model.sifts and draws.any()):
        well = balance.well
        top, bottom = otherwise(np.array([well.start_level, well.stop_level]), np.array(band(balance)[::-1]))
        likely = _OVER_WELL_FULL * float(well.volume(top) - well.volume(bottom)) / model.sampling.run
        return math.hypot(_UNSIFTED, model.blurred_slug / pump / 2, max(likely / pump - 1, 0.0) / 2)
    over = slugs.surplus(intervals, np.diff(balance.arrived) / intervals.seconds, pumps)[draws] / pump
    lagging = (model.response.delay + model.response.averaging / 2) / model.sampling.run  # the share of a run
    unseen = max(1 - draws.sum() / cycles(balance), 0.0)  # the share of runs with no interval inside them
    return math.hypot(_SIFTED, _SELDOM_SEEN * unseen, float(np.quantile(over, _FASTEST_DRAWS)), lagging / 4)


def _against_set_points(balance: Balance) -> float:
    """Levels at starts and stops alone cannot show a sensor's lag, which shortens every cycle. The set points can."""
    well, points, phases = balance.well, balance.points, balance.phases
    if sees_inside(balance) or math.isnan(well.mid_level):
        return 0.0
    edges = phases.edges[np.flatnonzero(phases.rests)[:, None] - (1, 0)]  # each run's start and stop
    nearest = np.minimum(np.searchsorted(points.time, edges - _AT_EDGE), len(points) - 1)
    logged = (np.abs(points.time[nearest] - edges) <= _AT_EDGE).all(axis=1)
    drawn = median(-np.diff(points.level[nearest[logged]])[:, 0], 0.0)
    return abs((well.start_level - well.stop_level) / drawn - 1) / 2 if drawn > 0 else 0.0


def _against_polls(balance: Balance) -> float:
    """The share by which the level makes the runs longer or shorter than the polls do, beyond chance.

    Each run's polled length is out by up to a poll, but the sum of many is not.
    """
    jump, pumped = balance.jump, float(balance.mean_flow @ balance.phases.seconds)
    chance = math.sqrt(float(jump**2 @ balance.phases.timing**2) / 3)
    return (abs(float(jump @ balance.best_shifts)) - 2 * chance) / pumped if pumped > 0 else 0.0


def _unexplained(balance: Balance) -> float:
    """Slugs that fall between the readings pass for noise. This is that noise as a share of a cycle's volume."""
    noise, (bottom, top) = balance.model.noise, band(balance)
    cycle = float(balance.phases.seconds[balance.phases.known].sum()) / cycles(balance)
    of_level = max(noise.reading - _NOISIEST_SENSOR, 0.0) / max(top - bottom, noise.reading)
    of_cycle = math.sqrt(MINUTE / cycle)
    # Where a run lies between two readings, what passes for a surge may as well be that run's own departure.
    mistaken = noise.surge * of_cycle * (balance.model.sampling.level > balance.model.sampling.run)
    return math.hypot(_IN_STEP * of_level, _IN_STEP * max(noise.surge - _ORDINARY_SURGE, 0.0) * of_cycle, mistaken)


def _keeps_time(balance: Balance) -> float:
    """How much faster or slower the inflow is late in every fill than early, as a share of the pumps' flow.

    An inflow that keeps time with the pumps is as different again while they run, which slow polls cannot see.
    """
    phases, time = balance.phases, balance.moments(balance.model.response).mean(axis=1)
    fills = np.flatnonzero(phases.rests[:-1] & phases.joined[1:])
    first = np.searchsorted(time, phases.edges[fills] + phases.timing[fills] + SETTLING / 2)
    last = np.searchsorted(time, phases.edges[fills + 1] - phases.timing[fills + 1]) - 1
    first, last, fills = (each[last - first >= 2] for each in (first, last, fills))
    if len(fills) < LEAST_CYCLES:
        return 0.0
    rows = np.array([first, (first + last) // 2, last])
    early, late = divide(np.diff(balance.arrived[rows], axis=0), np.diff(time[rows], axis=0))
    change = otherwise(divide(late - early, -balance.jump[fills]), 0.0)
    return float(abs(change.mean()) - 2 * change.std() / math.sqrt(len(change)))
