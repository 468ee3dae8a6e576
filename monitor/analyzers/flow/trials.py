"""Drawdown tests as they happen: a few minutes after each start or stop, from nothing later. Alarms rest on these."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from monitor.analyzers.arrays import NAN, across, otherwise, ranges
from monitor.analyzers.flow.estimator import Estimator, Knowledge
from monitor.analyzers.flow.no_flow import start_shares
from monitor.analyzers.measure import Measured
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.table import Table
from monitor.analyzers.well.learning import wary
from monitor.analyzers.well.points import Points
from monitor.analyzers.well.probes import Kind
from monitor.model.readings import Floats, Indices, Mask

_WAIT = 170.0  # seconds after an edge: long enough for a slope, and for a damped sensor or a backflow to settle
_POINTS_AFTER = 2
_LOOK_BACK = 480.0  # seconds of the phase before the one that is tested
_LONGEST_RUN = 1200.0  # seconds; of a longer one only the end is looked at
_POINTS_BEFORE = 4
_DOMINANT = 0.7  # of a test's flow that must be one pump's, for it to be a test of that pump
_SHORT_RUN = 0.5  # of the usual run. A shorter one is mostly ramp, and cannot be held against a baseline of longer ones
_APART = 600.0  # seconds between two tests' spans, when they are laid end to end


@dataclass(frozen=True, slots=True)
class Trials(Table):
    """One row a test, in order of time. Flows are in the stated well's measure."""

    row: Indices  # the slice at whose end it is known
    kind: Indices
    early: Mask  # a first look at a run that is still going, which a later test will cover too
    sound: Mask  # of one pump alone, in auto, for a usual time, where the well's size is known
    value: Floats
    error: Floats
    size: Floats
    estimates: Floats  # for each method and pump, its part in what that method expected
    features: Floats  # those of the level cycle: tests, pumps, coefficients
    start_share: Floats  # see `start_shares`
    start_error: Floats

    @property
    def pump(self) -> Indices:
        """The one whose flow counts most in each test."""
        return np.asarray(np.abs(self.estimates[:, 0]).argmax(axis=1))

    def of_one_pump(self, stalled: Mask) -> Trials:
        """The tests that measure one pump's flow. `stalled` is of each slice and pump."""
        parts = np.abs(self.estimates[:, 0])
        alone = parts.max(axis=1) > _DOMINANT * parts.sum(axis=1)
        return self[alone & self.sound & ~self.early & (self.kind != Kind.BACKFLOW) & ~stalled[self.row, self.pump]]


def find_trials(
    estimator: Estimator, known: Knowledge, window: Measured, points: Points, moving: Mask
) -> Trials | None:
    """Those that fall due in the window's last slices, which `row` counts. `moving` is `moves_water` of those."""
    slices, first = window.slices, len(window) - len(moving)
    response = known.well.response
    ahead = max(response.averaging / 2 - response.delay, 0.0) if response.averaging else 0.0  # of its stamp, for a mean
    due, edge = _due(slices, points.time + ahead, first)
    before = np.maximum(np.searchsorted(slices.start, edge) - 1, 0)
    ran = slices.count[before]
    # A first look at a run only asks whether it moves water, and mostly that is plain by then.
    wanted = ~((ran == 0) & (slices.since[due] == edge) & across(moving)[due - first])
    if not wanted.any() or not known.calibrations[0].tests.any():
        return None
    due, edge, before, ran = (each[wanted] for each in (due, edge, before, ran))
    since = np.where(ran > 0, np.maximum(slices.since[before], edge - _LONGEST_RUN), edge)
    earlier = points.time[np.maximum(np.searchsorted(points.time, since) - _POINTS_BEFORE, 0)]
    begins = np.maximum(np.searchsorted(slices.start, np.minimum(since - _LOOK_BACK, earlier), "right") - 1, 0)

    # All the spans are laid end to end, apart, so that one balance serves them all.
    measured, laid_points, span, shift = _end_to_end(window, points, begins, due, ahead)
    latest = replace(known, well=wary(known.well), calibrations=[each.latest() for each in known.calibrations])
    estimated = estimator.estimate(measured, laid_points, latest)
    if (balance := estimated.balance) is None:
        return None
    probes, phases = balance.probes, balance.phases
    own = span[phases.first[probes.phase]]
    is_run = probes.kind == Kind.RUN
    chosen = np.flatnonzero(np.abs(phases.edges[probes.phase + is_run] - shift[own] - edge[own]) < 1e-3)
    if not len(chosen):
        return None

    level_cycle = np.nan_to_num(estimated.features[0].values)
    pumps = level_cycle.shape[1]
    fused = estimated.fused
    estimates = [np.nan_to_num(otherwise(each, fused.pumps.flow)) for each in fused.each]
    columns = (balance.flow[:, None], *estimates, level_cycle.reshape(len(measured), -1))
    weighed = balance.weigh(np.hstack(columns))
    in_hand = np.logical_or.reduceat(across(measured.motors.in_hand == 1), phases.first)
    drawn = phases.seconds[probes.phase - (~is_run & (phases.pumps[probes.phase] == 0))]
    hurried = (drawn < min(_SHORT_RUN * known.well.sampling.run, _WAIT / 2)) & (known.well.sampling.status < drawn / 2)
    # What two pumps give together is learned only in storms, so no baseline has it.
    together = np.fmax.reduce([np.roll(phases.pumps, shift)[probes.phase] for shift in (1, 0)]) > 1
    together |= is_run & (np.roll(phases.pumps, -1)[probes.phase] > 1)
    expected = np.where(probes.kind == Kind.BACKFLOW, balance.backflow[probes.phase], weighed[:, 0])
    trials = Trials(
        due[own] - first,
        probes.kind,
        (probes.kind == Kind.EDGE) & (phases.pumps[probes.phase - 1] == 0),
        ~probes.unmapped & ~hurried & ~together & ~in_hand[probes.phase] & ~in_hand[probes.phase - 1],
        expected + balance.departure,
        balance.error,
        balance.size,
        weighed[:, 1 : 1 + len(estimates) * pumps].reshape(len(probes), -1, pumps),
        weighed[:, 1 + len(estimates) * pumps :].reshape(len(probes), pumps, -1),
        *start_shares(balance, measured, known.ratings),
    )
    return trials[chosen[np.argsort(own[chosen], kind="stable")]]


def _due(slices: Slices, time: Floats, first: int) -> tuple[Indices, Floats]:
    """The slices at whose end a test is due, and the time of its edge.

    That is when enough has been seen of a phase, or when a fill ends before then.
    """
    rows = np.arange(max(first - 1, 0), len(slices))
    since, end = slices.since[rows], slices.end[rows]
    seen = np.searchsorted(time, end) - np.searchsorted(time, since)
    enough = (end - since >= _WAIT) & (seen >= _POINTS_AFTER)
    opens = since[1:] != since[:-1]
    ripe = enough[1:] & (opens | ~enough[:-1])
    cut_short = opens & ~enough[:-1] & (slices.count[rows[:-1]] == 0)
    due = np.concatenate((rows[1:][cut_short], rows[1:][ripe]))
    edge = np.concatenate((since[:-1][cut_short], since[1:][ripe]))
    order = np.argsort(due, kind="stable")
    order = order[(edge[order] > slices.start[0]) & (len(time) > 0)]
    return due[order], edge[order]


def _end_to_end(
    window: Measured, points: Points, begins: Indices, due: Indices, ahead: float
) -> tuple[Measured, Points, Indices, Floats]:
    """Each span's slices, with one more of unknown state to part it from the next; each slice's span; its shift."""
    slices = window.slices
    rows, span = ranges(begins, due + 2)
    between = rows > due[span]
    lengths = slices.end[due] - slices.start[begins]
    room = (lengths // _APART + 3) * _APART
    shift = room.cumsum() - room - slices.start[begins] // _APART * _APART
    measured = window[np.minimum(rows, due[span])]
    own = measured.slices
    start = np.where(between, own.end, own.start) + shift[span]
    running = np.where(between[:, None], NAN, own.running)
    laid = Slices(start, np.append(start[1:], start[-1] + _APART), own.since + shift[span], own.timing, running)

    first = np.searchsorted(points.time, slices.start[begins])
    at, owner = ranges(first, np.maximum(np.searchsorted(points.time, slices.end[due] - ahead), first))
    moved = replace(points[at], time=points.time[at] + shift[owner])
    return replace(measured, slices=laid, delivering=measured.delivering + 0 * running), moved, span, shift
