"""Whatever is left out of the station file, and however spoilt the readings, the results keep their form."""

import dataclasses
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from monitor.analyzers.condition.capability import assess
from monitor.engine import analyze
from monitor.model.readings import Quality, Series
from monitor.model.records import to_record
from monitor.simulator import draw_station, simulate
from tests.engine.stations import HOUR, assert_same, between, cut, simulated, span

KINDS = ["usual", "drywell", "vfd", "pump-meters", "meter", "by-exception", "unequal", "suction-lift"]


def thinned(part, rng):
    """With some of the optional fields left out."""
    optional = [field.name for field in dataclasses.fields(part) if field.default is None]
    return replace(part, **{name: None for name in optional if rng.random() < 0.2})


def sparser(station, rng):
    def signals(owner):
        return {role: signal for role, signal in owner.signals.items() if rng.random() < 0.7}

    def pump(one):
        parts = {name: thinned(getattr(one, name), rng) for name in ("motor", "suction", "discharge", "curve")}
        return thinned(replace(one, signals=signals(one), **parts), rng)

    parts = {name: thinned(getattr(station, name), rng) for name in ("wet_well", "force_main")}
    changed = thinned(replace(station, signals=signals(station), pumps=tuple(map(pump, station.pumps)), **parts), rng)
    return changed if any(changed.all_signals()) else station


def spoilt(series, rng):
    time, value, quality = (column.copy() for column in series)
    first, stop = np.sort(rng.integers(0, len(time), 2))
    match rng.integers(10):
        case 0:
            value[first:stop] = rng.choice([0.0, -1e30, 1e30, math.inf, math.nan, value[first]])
        case 1:
            value[first:stop], quality[first:stop] = math.nan, rng.choice([Quality.BAD, Quality.OFFLINE])
        case 2:
            value[first:stop] = rng.permutation(value[first:stop])
        case 3:
            keep = rng.choice([slice(first, None), slice(first), slice(None, None, 40), slice(1), slice(0)])
            return Series(time[keep], value[keep], quality[keep])
    return Series(time, value, quality)


def drawn(seed):
    rng = np.random.default_rng(seed)
    station, batch, _ = simulated(KINDS[seed % len(KINDS)], days=0.4)
    return sparser(station, rng), {tag: spoilt(series, rng) for tag, series in batch.items()}, span(batch), rng


@pytest.mark.parametrize("seed", range(24))
def test_results_are_finite_or_unknown_and_do_not_depend_on_batches(seed):
    station, batch, (start, end), rng = drawn(seed)
    assert len(assess(station)) == len(station.pumps)
    analysis = analyze(station, [batch])
    json.dumps([to_record(each) for each in (*analysis.runs, *analysis.intervals)], allow_nan=False)
    for run in analysis.runs:
        assert run.end is None or run.end > run.start
        assert run.flow_m3s is None or (run.flow_m3s >= 0 and run.flow_uncertainty_m3s >= 0)
        assert run.flow_m3s is not None or run.note
    assert all("nan" not in alarm.message.split() for alarm in analysis.alarms)
    assert_same(analysis, analyze(station, cut(batch, np.sort(rng.uniform(start, end, 8)))))


def test_a_live_drawdown_test_among_slugs_leans_on_no_other_in_its_batch():
    """A storm at a station that another feeds, with a low inlet and a mean each minute."""
    station, batch, _ = simulate(draw_station("mixed", 8052, days=10, storms=0.2))
    start = span(batch)[0]
    batch = between(batch, 0, start + 53 * HOUR)
    whole = analyze(station, [batch])
    assert_same(whole, analyze(station, cut(batch, start + HOUR * np.arange(41, 45))))
    assert not whole.alarms
