"""Absolute measurements of flow, by the well or a meter, each beside what a method's features said at the time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor.analyzers.arrays import across, divide, median, otherwise
from monitor.analyzers.measure import Measured
from monitor.analyzers.memory import record
from monitor.analyzers.table import Table
from monitor.analyzers.well.balance import Balance
from monitor.analyzers.well.probes import Kind
from monitor.model.readings import Floats, Indices
from monitor.model.results import QUARTER_HOUR

WELL, SITE = -1, -2
"""The `source` of the well's evidence, and of a measurement on site. A pump's meter has the pump's number, and the
station's meter the next."""

_MOST_MISSING = 0.2  # of a test's flow, for which a method may have had no reading
_SWAP_ERROR = 0.2  # of the flow
_STAGING_ERROR = 0.07  # the same where one more or one fewer runs, and the others answer within seconds
_METER_ERROR = 0.005  # of a quarter hour's mean by a meter, apart from its calibration
_KEPT_TESTS = 400  # by the well: some days of a busy station, and months of drives that seldom stop
_KEPT_METERED = 800  # over a week of quarter hours, so that a meter that has gone still calibrates


@record
@dataclass(frozen=True, slots=True)
class Evidence(Table):
    """One row a test, in order of time: `value` ≈ the sum of `features` times the method's coefficients."""

    start: Floats
    end: Floats
    source: Indices
    value: Floats  # m³/s: a run's flow, or its change at an edge
    error: Floats  # the standard deviation of that measurement
    size: Floats  # the flow that was being pumped
    features: Floats  # tests, pumps, coefficients

    @classmethod
    def none(cls, columns: int, terms: int) -> Evidence:
        empty = np.empty(0)
        return cls(empty, empty, np.empty(0, np.intp), empty, empty, empty, np.empty((0, columns, terms)))

    @property
    def precision(self) -> float:
        """The usual error of a test, as a share of what it measures."""
        return median(divide(self.error, np.abs(self.value)), 0.0)

    def joined(self, more: Evidence) -> Evidence:
        both = self.followed_by(more)
        return both[np.argsort(both.start, kind="stable")]

    def kept(self, before: float) -> Evidence:
        """What is worth remembering of the tests that began before a time."""
        past = self[self.start < before]
        by_well = past.source == WELL
        tests_since, metered_since = by_well[::-1].cumsum()[::-1], (~by_well)[::-1].cumsum()[::-1]
        return past[np.where(by_well, tests_since <= _KEPT_TESTS, metered_since <= _KEPT_METERED)]


def from_well(balance: Balance, measured: Measured, features: list[Floats]) -> list[Evidence]:
    """For each method, the drawdown tests during which it had something to say."""
    probes, phases, flow = balance.probes, balance.phases, balance.flow
    missing = [across(np.isnan(each).reshape(len(each), -1)) for each in features]
    parts = [flow[:, None]]
    for each, lacks in zip(features, missing, strict=True):
        parts += [(flow * lacks)[:, None], np.where(lacks[:, None], 0.0, each.reshape(len(each), -1))]
    weighed = np.split(balance.weigh(np.hstack(parts)), np.cumsum([part.shape[1] for part in parts])[:-1], axis=1)
    value, error = weighed[0][:, 0] + balance.departure, balance.error

    # A drive that joins or takes over must first find its speed, through flows that the methods know least well.
    before, after = phases.pumps[probes.phase - 1], phases.pumps[probes.phase]
    driven = (probes.kind == Kind.EDGE) & (measured.motors.speed[phases.first[probes.phase]] < 1).any(axis=1)
    ramps = np.where(before == after, _SWAP_ERROR, _STAGING_ERROR * (np.minimum(before, after) > 0))
    error = np.hypot(error, ramps * driven * balance.size)

    in_hand = np.logical_or.reduceat(across(measured.motors.in_hand == 1), phases.first)
    sound = (probes.kind != Kind.BACKFLOW) & ~probes.unmapped & ~in_hand[probes.phase] & ~in_hand[probes.phase - 1]
    sound &= (error < balance.size) & (np.maximum(*balance.mean_flow[[probes.phase, probes.phase - 1]]) > 0)
    start, end = phases.edges[probes.phase], phases.edges[probes.phase + (probes.kind == Kind.RUN)]
    found = []
    for each, lacked, rows in zip(features, weighed[1::2], weighed[2::2], strict=True):
        shaped = rows.reshape(len(rows), *each.shape[1:])
        tests = Evidence(start, end, np.full(len(start), WELL), value - lacked[:, 0], error, balance.size, shaped)
        found.append(tests[sound & (np.abs(lacked[:, 0]) < _MOST_MISSING * balance.size)])
    return found


def from_meters(measured: Measured, features: Floats) -> Evidence:
    """A meter's mean over each quarter hour's part of a draw."""
    slices, pumps = measured.slices, measured.delivering.shape[1]
    firsts = np.flatnonzero(slices.changes | (slices.start % QUARTER_HOUR == 0))
    ends = np.append(slices.start[firsts[1:]], slices.end[-1])
    own = np.isfinite(measured.meters.pump).any(axis=0) & (features.shape[1] == pumps)
    meters = [
        (at, measured.meters.pump[:, at], features * (np.arange(pumps) == at)[:, None]) for at in np.flatnonzero(own)
    ]
    found = Evidence.none(*features.shape[1:])
    for source, reading, rows in [*meters, (pumps, measured.meters.station, features)]:
        usable = np.isfinite(reading + rows.sum(axis=(1, 2))) & slices.settled & (rows[:, :, 0] != 0).any(axis=1)
        usable &= ~(measured.motors.in_hand == 1).any(axis=1)
        if usable.any():
            weight = usable * slices.seconds
            seconds = np.add.reduceat(weight, firsts)
            value = divide(np.add.reduceat(otherwise(reading, 0.0) * weight, firsts), seconds)
            means = divide(
                np.add.reduceat(otherwise(rows, 0.0) * weight[:, None, None], firsts), seconds[:, None, None]
            )
            sources = np.full(len(firsts), source)
            tests = Evidence(slices.start[firsts], ends, sources, value, _METER_ERROR * value, value, means)
            found = found.joined(tests[seconds > 0])
    return found
