"""Time cut at starts, stops and minutes."""

import numpy as np

from monitor.analyzers.runs.slices import SETTLE, Cutter, slice_means
from monitor.analyzers.runs.steps import Steps
from tests.analyzers.made import NAN, floats, near, series, slices, station, tracks


def cut(steps, ends):
    cutter = Cutter(len(steps))
    cutter.horizon = 0.0
    parts = [cutter.cut(steps, end) for end in ends]
    return np.vstack([np.column_stack((s.start, s.end, s.since, s.timing, s.running)) for s in parts])


def test_a_minute_just_after_a_start_is_no_cut():
    found = cut([Steps(floats(0, 115, 190), floats(0, 1, 0), floats(0, 5, 2))], [250])
    expected = [
        [0, 60, 0, 0, 0],
        [60, 115, 0, 0, 0],
        [115, 180, 115, 5, 1],
        [180, 190, 115, 5, 1],
        [190, 240, 190, 2, 0],
    ]
    assert found == near(expected)


def test_slices_leave_no_gap_cross_no_quarter_hour_and_do_not_depend_on_the_batches():
    rng = np.random.default_rng(1)
    steps = [Steps(np.sort(rng.uniform(0, 7200, 40)), np.arange(40.0) % 2, np.ones(40)) for _ in range(2)]
    whole = cut(steps, [7200])
    np.testing.assert_array_equal(whole, cut(steps, [*np.sort(rng.uniform(0, 7200, 30)), 7200]))
    assert (whole[1:, 0] == whole[:-1, 1]).all()
    assert set(range(0, 7200, 900)) <= set(whole[:, 0])


def test_a_mean_leaves_out_the_ramp_and_a_reading_holds_only_for_a_while():
    time = np.arange(0, 120, 5)
    power = series(time, np.where(time < SETTLE, 9e4, np.where(time < 60, 100.0, 200.0)))
    track = tracks(station(own=("power",)), {"P1.power": power}).pumps[0]["power"]
    assert slice_means(track, slices(*[1] * 20))[[0, 1, 2, -1]] == near([100, 200, 200, NAN])
