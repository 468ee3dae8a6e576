"""Simulated stations for the engine's tests, and ways to feed and compare them."""

import dataclasses
import itertools
import math
from functools import cache

import numpy as np
import pytest

from monitor.model.readings import Series
from monitor.simulator import Fault, draw_station, simulate

HOUR = 3600


@cache
def simulated(kind, seed=1, days=1.0, fault=None, **details):
    """Station, readings and truth. A fault is named, and comes after 14 hours unless `after` says otherwise."""
    broken = fault and Fault(fault, **{"after": 14 * HOUR, **details})
    return simulate(draw_station(kind, seed, days=days, fault=broken))


def span(batch):
    return min(s.time[0] for s in batch.values()), max(s.time[-1] for s in batch.values())


def between(batch, start, end):
    """The readings after `start`, up to and including `end`."""
    rows = {tag: (s.time > start) & (s.time <= end) for tag, s in batch.items()}
    return {tag: Series(*(column[rows[tag]] for column in s)) for tag, s in batch.items()}


def cut(batch, times):
    bounds = [-math.inf, *times, math.inf]
    return [between(batch, start, end) for start, end in itertools.pairwise(bounds)]


def flow_errors(truth, analysis):
    """Each true run's error and stated uncertainty as shares of its flow, the first two hours aside."""
    found = []
    for true in truth.runs:
        if true.start > truth.runs[0].start + 2 * HOUR:
            own = (run for run in analysis.runs if run.pump in (None, true.pump))
            run = min(own, key=lambda run: abs(run.start - true.start))
            if run.flow_m3s is not None and run.end is not None:
                found.append((run.flow_m3s / true.flow_m3s - 1, run.flow_uncertainty_m3s / true.flow_m3s))
    return np.array(found).reshape(-1, 2).T


def kinds(analysis):
    return [alarm.kind for alarm in analysis.alarms]


def _leaves(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, f"{path}.{key}")
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _leaves(item, f"{path}[{index}]")
    elif not path.endswith("message"):
        # Times are compared as offsets, or a relative tolerance would hide minutes.
        yield path, value % 1e7 if isinstance(value, float) and value > 1e9 else value


def assert_same(one, other):
    first, second = (dict(_leaves(dataclasses.asdict(analysis))) for analysis in (one, other))
    assert first.keys() == second.keys()
    different = {
        key: (value, second[key])
        for key, value in first.items()
        if value != second[key] and value != pytest.approx(second[key], rel=1e-4, abs=1e-7)
    }
    assert not different, dict(list(different.items())[:5])
