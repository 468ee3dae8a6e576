"""What a balance says of each slice and quarter hour: the volume pumped, and the inflow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, cumulative, divide, otherwise
from monitor.analyzers.well.balance import Balance
from monitor.analyzers.well.probes import Kind
from monitor.model.readings import Floats
from monitor.model.results import QUARTER_HOUR

_EDGE_MEMORY = 1200.0  # seconds over which what an edge shows of a long run fades
_POLLED_EDGES = 0.4  # of the polls' coarseness, for the starts and stops in a quarter hour that the level misplaces
_LEAST_COVERED = 0.2  # of a period, for its inflow to be given


class Settlement(NamedTuple):
    """For each slice."""

    correction: Floats  # to the pumps' total flow
    scatter_left: Floats  # the share of that flow's chance error which the level has not measured away
    added_error: Floats  # in m³/s, where a run was found far from its estimate and so rests on the level alone
    by_level: Floats  # the correction that the run's own drawdown would make by itself; unknown in a long run
    seconds: Floats  # its length, with the starts and stops at the times that the level shows
    unseen: Floats  # m³ pumped between two polls

    @classmethod
    def unchanged(cls, seconds: Floats) -> Settlement:
        return cls(0 * seconds, 1 + 0 * seconds, 0 * seconds, NAN * seconds, seconds, 0 * seconds)


def settle(balance: Balance) -> Settlement:
    phases, probes, slices = balance.phases, balance.probes, balance.slices
    usable = ~probes.unmapped
    departure = np.where(usable, balance.variances.effect * balance.pull, 0.0)
    measured = np.where(usable, np.clip(balance.variances.effect * balance.information, 0.0, 1.0), 0.0)
    alone = np.where(usable & balance.far, otherwise(balance.error, 0.0), 0.0)

    def of_phases(kind: Kind, values: Floats) -> Floats:
        return np.bincount(probes.phase, np.where(probes.kind == kind, values, 0.0), len(phases.first) + 1).astype(
            float
        )

    # A long run's flow is corrected near an edge that it shares with a fill, as nothing else can be to blame there.
    row, middle = phases.of_slice, (slices.start + slices.end) / 2
    fill = np.concatenate(([False], phases.pumps == 0, [False]))
    after, before = middle - phases.edges[row], phases.edges[row + 1] - middle
    near_start = fill[row] * np.exp(-after / _EDGE_MEMORY)
    near_stop = fill[row + 2] * np.exp(-before / _EDGE_MEMORY)
    at_edges = of_phases(Kind.EDGE, np.where(balance.far, 0.0, departure))
    by_edges = (at_edges[row] * near_start - at_edges[row + 1] * near_stop) / np.maximum(near_start + near_stop, 1.0)

    time = balance.points.time
    churned = np.diff(np.interp(phases.edges + balance.model.response.delay, time, cumulative(balance.churned)))
    by_run = of_phases(Kind.RUN, departure)[row] + (churned / phases.seconds)[row]
    correction = np.where((balance.flow > 0) & phases.known[row], by_run + by_edges, 0.0)

    shifts = phases.bounded(balance.best_shifts)
    unseen = np.diff(np.interp(np.append(slices.start, slices.end[-1]), time, cumulative(balance.unseen)))
    return Settlement(
        np.maximum(correction, -balance.flow),
        np.sqrt(1 - of_phases(Kind.RUN, measured)[row]),
        of_phases(Kind.RUN, alone)[row],
        divide(of_phases(Kind.RUN, balance.departure), of_phases(Kind.RUN, np.ones(len(probes))))[row],
        np.diff(phases.knots(slices, shifts)),
        unseen,
    )


class Inflow(NamedTuple):
    """For each quarter hour in which a slice begins."""

    start: Floats
    flow: Floats  # the mean over the part that the balance covers
    error: Floats  # a standard deviation, apart from the errors of the pumps' flow and the well's size
    unmapped: Floats  # 1 where the sewer stored water too


def inflow(balance: Balance, settlement: Settlement) -> Inflow:
    """What came in: what the well gained, and what was pumped less what ran back."""
    starts = np.unique(balance.slices.start // QUARTER_HOUR) * QUARTER_HOUR
    bounds = np.column_stack((starts, starts + QUARTER_HOUR)).ravel()
    response, bends = balance.model.response, balance.bends
    pumped = balance.shown((balance.flow + settlement.correction)[:, None], shifts=balance.best_shifts)[:, 0]
    arrived = balance.smooth_volume + pumped - balance.drained(balance.backflow, response.backflow_time)
    gain = np.where(bends.linked, np.diff(arrived) + balance.unseen, NAN)
    time = np.maximum.accumulate(balance.moments(response).mean(axis=1)) - response.damping
    time += 1e-6 * np.arange(len(time))
    volume, covered = _spread(time, gain, bounds)
    flow = np.maximum(np.where(covered >= _LEAST_COVERED * np.diff(bounds), divide(volume, covered), NAN), 0.0)

    row = np.clip(np.searchsorted(time, bounds) - 1, 0, len(gain) - 1)
    part = np.clip((bounds - time[row]) / bends.seconds[row], 0.0, 1.0)
    # At each bound the volume is as good as a point's, and inside a long interval the inflow is free to wander.
    adrift = balance.variances.wander[row] * (bends.seconds[row] * part * (1 - part)) ** 2 / 3 * bends.linked[row]
    at_points = (
        np.minimum(balance.variances.point[row], balance.variances.point[row + 1])
        + (balance.variances.step + balance.edge_steps)[row] / 4
    )
    within = np.minimum(np.maximum(adrift[1:], adrift[:-1]), balance.variances.wander[row[1:]] * covered**2)
    error = divide(
        np.sqrt((at_points[1:] + at_points[:-1]) * np.minimum(covered / bends.seconds[row[1:]], 1) + within), covered
    )
    error = np.hypot(error, _POLLED_EDGES * balance.model.sampling.coarseness * flow)
    unmapped = cumulative(balance.points.level > balance.well.inlet_level)[np.searchsorted(time, bounds)]
    return Inflow(starts, flow[::2], error[::2], np.sign(np.diff(unmapped))[::2])


def _spread(time: Floats, gain: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """The volume and the seconds between each two bounds, from the gain in each interval, which may be unknown.

    Within an interval the rate follows a parabola that keeps the volume and meets its neighbours' trend.
    """
    span = np.diff(time)
    rate = gain / span
    slope = (rate[:-1] * span[1:] + rate[1:] * span[:-1]) / (span[1:] + span[:-1])
    limit = np.abs(otherwise(rate, 0.0))  # so that a long quiet fill beside a busy one never turns negative
    bend_in, bend_out = (
        np.clip(otherwise(np.insert(slope, at, NAN) - rate, 0.0), -limit, limit) for at in (0, len(slope))
    )
    valid, rate = np.isfinite(rate), otherwise(rate, 0.0)
    bounds = np.clip(bounds, time[0], time[-1])
    row = np.clip(np.searchsorted(time, bounds, "right") - 1, 0, len(span) - 1)
    into = bounds - time[row]
    part = into / span[row]
    volume = cumulative(rate * span)[row] + into * rate[row]
    volume += into * (1 - part) * (bend_in[row] * (1 - part) - bend_out[row] * part)
    return np.diff(volume), np.diff(cumulative(valid * span)[row] + into * valid[row])
