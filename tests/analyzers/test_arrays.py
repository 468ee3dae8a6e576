"""The array tools, tables and baselines."""

import numpy as np
import pytest

from monitor.analyzers import arrays
from monitor.analyzers.baselines import Baselines, Measure, Normal
from monitor.analyzers.table import absent, is_uniform
from monitor.analyzers.well.points import Points
from monitor.model.station import Signal
from tests.analyzers.made import NAN, floats, near


def test_what_cannot_be_worked_out_is_unknown():
    assert arrays.divide(floats(6, 1), floats(3, 0)) == near([2, NAN])
    assert arrays.root(floats(9, 0, -1)) == near([3, 0, NAN])
    assert arrays.forward_fill(floats(NAN, 1, NAN, 3, NAN)) == near([NAN, 1, 1, 3, 3])


def test_median_and_spread_pass_over_unknowns_and_outliers():
    assert [arrays.median(floats(4, NAN, 1, 2, 100)), arrays.median(floats(NAN), 7)] == [3, 7]
    normal = np.append(np.random.default_rng(1).normal(5, 2, 20000), [1e6] * 10)
    assert arrays.spread(normal) == near(2, 0.03)


def test_spans_are_what_slicing_gives():
    rng = np.random.default_rng(2)
    values, (first, stop) = rng.normal(size=30), np.sort(rng.integers(0, 31, (2, 60)), axis=0)
    parts = [values[a:b] for a, b in zip(first, stop, strict=True)]
    assert arrays.span_means(values, first, stop) == near([part.mean() if len(part) else NAN for part in parts])
    assert arrays.spans(np.maximum, values, first, stop, -9) == near([part.max(initial=-9) for part in parts])
    rows, owner = arrays.ranges(first, stop)
    assert values[rows] == near(np.concatenate(parts))
    assert np.bincount(owner, minlength=60) == near(stop - first)


def test_the_line_is_that_of_least_squares():
    time, value = np.random.default_rng(3).uniform(0, 100, (2, 9))
    slope, zero = np.polyfit(time, value, 1)
    assert arrays.line_through(time, value, 120.0) == near([zero + 120 * slope, slope])


def test_roughness_is_the_noises_variance_whatever_the_slope_and_the_spacing():
    rng = np.random.default_rng(4)
    time = rng.uniform(1, 9, 20000).cumsum()
    assert arrays.roughness(time, 3 * time + rng.normal(0, 0.5, len(time))).mean() == near(0.25, 0.05)


STREAMS = {
    "trailing": (lambda: arrays.Trailing(2), [NAN, 1, 2, 2, 5.5]),
    "previous": (arrays.Previous, [NAN, NAN, 1, 3, NAN]),
    "normal": (lambda: Normal(Baselines(), "P1", "load", 2), [NAN, NAN, 2, 2, 2]),
}


@pytest.mark.parametrize("name", STREAMS)
def test_a_stream_gives_the_same_wherever_it_is_cut(name):
    make, expected = STREAMS[name]
    for cut in range(6):
        stream = make()
        assert np.concatenate([stream(part) for part in np.split(floats(NAN, 1, 3, NAN, 8), [cut])]) == near(expected)


def test_a_table_is_cut_and_joined_as_one_and_an_absent_column_stays_absent():
    points = Points(floats(1, 2, 3), floats(4, 5, 6), absent(3))
    joined = points[1:].followed_by(points[points.time < 2]).copy()
    assert [joined.time, joined.level] == near([[2, 3, 1], [5, 6, 4]])
    assert is_uniform(joined.readings)


@pytest.mark.parametrize("value", [20.0, np.nan])
def test_a_column_of_one_value_takes_no_memory_until_another_comes(value):
    points = Points(floats(1, 2), floats(value, value), floats(1, value)).copy()
    same = points.followed_by(Points(floats(3), floats(value), floats(1)))[np.array([0, 2])]
    assert [is_uniform(same.level), is_uniform(same.readings)] == [True, False]
    np.testing.assert_array_equal(same.level, [value] * 2)
    other = same.followed_by(Points(floats(4, 5), floats(value, 7), floats(1, 1)))
    np.testing.assert_array_equal(other.level, [value, value, value, 7])


def test_a_baseline_follows_its_instrument_when_the_unit_or_the_height_is_corrected():
    baselines = Baselines()
    baselines.set("", "head", 13.0, Measure.of_gauge(Signal("PT", gain=9790.0, offset=9790.0), 2.0))  # it read 10
    corrected = Measure.of_gauge(Signal("PT", gain=2 * 9790.0), 5.0)
    assert Baselines(baselines.values).one("", "head", corrected) == near(25, 0.003)
