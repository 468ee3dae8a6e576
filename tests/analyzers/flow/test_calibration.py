"""A method's coefficients from tests of known flow, and their correction between reviews."""

from dataclasses import replace

import numpy as np

from monitor.analyzers.flow.calibration import Prior, Step, calibrate, scatter_of
from monitor.analyzers.flow.corrections import Corrections
from monitor.analyzers.flow.evidence import WELL, Evidence, from_meters
from tests.analyzers.made import NAN, floats, measured, near, slices, trials

WIDE = Prior((1.0,), (0.5,), (0.2,))
TEST = np.arange(120)
FLOW = floats(0.05, 0.04)[TEST % 2]
NOISE = np.random.default_rng(1).normal(0, 0.0005, 120)


def evidence(values, error=0.0005):
    """Two pumps tested in turn, every 1000 s."""
    time = 1000.0 * TEST
    return Evidence(time, time + 100, np.full(120, WELL), values, error + 0 * time, FLOW, np.eye(2)[TEST % 2, :, None])


def test_with_no_tests_the_prior_stands_and_with_no_size_nothing_is_known():
    calibration = calibrate(Evidence.none(2, 1), Prior((1.0,), (0.3,), (0.4,)), floats(0.05, 0.04))
    assert calibration.flow(floats(2, 1).reshape(1, 2, 1), floats(0)) == near([[[0.1, 0.04]], [[0.05, 0.02]]])
    assert np.isnan(calibrate(Evidence.none(2, 1), WIDE, None).mean).all()


def test_each_pump_gets_the_mean_of_its_tests_whatever_an_outlier_says():
    calibration = calibrate(evidence(FLOW + NOISE + 0.5 * (TEST == 30)), WIDE, None)
    assert calibration.mean.ravel() == near([0.05, 0.04], 0.004)
    assert np.sqrt(calibration.covariance.ravel()) == near([0.0005 / 60**0.5] * 2, 0.35)
    assert calibration.tests == near([60, 60])
    assert calibration.scatter < 0.01


def test_two_coefficients_are_those_of_least_squares():
    level = np.random.default_rng(2).uniform(-1, 1, 120)
    tests = evidence(0.05 + 0.004 * level + NOISE / 5, 0.0001)
    tests = replace(tests, features=np.column_stack((level**0, level))[:, None, :])
    calibration = calibrate(tests, Prior((1.0, 0.0), (0.5, 0.5), (0.0, 0.0)), floats(0.03))
    assert calibration.mean.ravel() == near(np.polyfit(level, tests.value, 1)[::-1], abs=1e-5)


def test_a_step_in_one_pump_is_found_at_its_time_and_leaves_the_other_alone():
    calibration = calibrate(evidence(FLOW + NOISE - 0.005 * (TEST % 2 == 0) * (TEST >= 70)), WIDE, None)
    assert [calibration.unsure_from[1:], calibration.since[1:]] == near([[68100], [70000]])
    flow, sd = calibration.flow(np.ones((3, 2, 1)), floats(60000, 69000, 70000))
    assert flow == near([[0.05, 0.04], [0.05, 0.04], [0.045, 0.04]], 0.005)
    assert sd[1, 0] == near(0.005 / 2, 0.05)  # between two tests it may have either flow
    assert calibration.latest().flow(np.ones((1, 2, 1)), floats(0))[0] == near([[0.045, 0.04]], 0.005)


def test_a_slope_far_outside_its_prior_makes_no_step_at_the_first_test():
    level = np.random.default_rng(2).uniform(-0.2, 0.2, 120)
    tests = evidence(0.05 + 0.05 * level + NOISE / 2, 0.004)
    tests = replace(tests, features=np.column_stack((level**0, level))[:, None, :])
    calibration = calibrate(tests, Prior((1.0, 0.03), (0.5, 0.04), (0.0, 0.0)), floats(0.05))
    assert calibration.mean[:, 0, 0] == near([0.05], 0.02)


def test_a_coefficient_that_cannot_be_negative_is_held_at_zero_and_stays_uncertain():
    level = np.random.default_rng(2).uniform(-1, 1, 120)
    tests = replace(evidence(0.05 - 0.004 * level), features=np.column_stack((level**0, level))[:, None, :])
    calibration = calibrate(tests, Prior((1.0, 0.03), (0.5, 0.04), (0.0, 0.0), never_negative=1), floats(0.05))
    assert calibration.mean.ravel() == near([0.05, 0], 0.01, abs=1e-6)
    assert calibration.covariance[0, 0, 1, 1] ** 0.5 == near(0.04 * 0.05, 0.01)


def test_a_step_in_both_pumps_is_one_step_and_one_under_the_least_is_none():
    tests = evidence(FLOW * np.where(TEST >= 50, 0.92, 1) + NOISE)
    assert calibrate(tests, WIDE, None).mean[:, :, 0] == near([[0.05, 0.04], [0.046, 0.0368]], 0.005)
    assert len(calibrate(tests, WIDE, None, least_step=0.2).since) == 1


def test_a_method_is_as_rough_as_its_misses_while_three_tests_in_a_row_miss_on_one_side():
    def scatter(*shares):
        values = FLOW + NOISE
        values[100 : 100 + 2 * len(shares) : 2] = 0.05 * floats(*shares)
        calibration = calibrate(evidence(values), WIDE, None, least_step=1.0)
        return np.round(calibration.scatter_at(floats(99000, 100000, 105000, 106000)), 1).T.tolist()

    assert scatter(0.7, 0.6, 0.5) == [[0, 0.4, 0.4, 0], [0, 0, 0, 0]]
    assert not np.any([scatter(0.7, 0.6), scatter(0.7, 1.4, 0.5)])


def test_a_reset_lets_one_test_move_its_pump():
    tests = evidence(FLOW + NOISE + 0.002 * (TEST == 118))
    calibration = calibrate(tests, WIDE, None, [Step(0, 117500.0, 117500.0)])
    assert calibration.mean[-1, :, 0] == near([tests.value[118], 0.04], 0.005)


def test_misses_that_persist_count_as_fewer_tests():
    swing = 0.0007 * np.sin(TEST / 4)
    slow, shuffled = (
        calibrate(evidence(FLOW + each), WIDE, None) for each in (swing, np.random.default_rng(3).permutation(swing))
    )
    assert 4 < slow.covariance[-1, 0, 0, 0] / shuffled.covariance[-1, 0, 0, 0] < 30


def test_scatter_is_what_the_errors_of_measurement_do_not_explain():
    miss = np.random.default_rng(4).standard_t(4, 2000) * 5
    assert scatter_of(miss, np.full(2000, 3.0), np.full(2000, 100.0)) == near(0.04, 0.15)


def test_a_meters_evidence_is_its_mean_over_each_quarter_hours_part_of_a_run():
    rows = slices((0, 0), (1, 0), (1, 0), (1, 0), (0, 0), start=720.0)
    seen = measured(rows, meters={"station": floats(NAN, 0.04, 0.06, 0.07, NAN)})
    found = from_meters(seen, rows.running[:, :, None] * 2)
    assert [found.start, found.end, found.value, found.source] == near([[780, 900], [900, 960], [0.05, 0.07], [2, 2]])
    assert found.features[:, :, 0] == near([[2, 0]] * 2)
    assert (found.error < 0.02 * found.value).all()


def test_between_reviews_a_few_tests_that_agree_correct_their_pump_and_one_does_not():
    corrections, stalled = Corrections(2, 1), np.zeros((12, 2), dtype=bool)
    factors = corrections.advance(trials([0.05] * 3 + [0.02] + [0.05] * 3 + [0.035] * 5), stalled, 0.01)
    assert factors[:8, :, 0] == near(np.ones((8, 2)))
    assert corrections.advance(None, stalled, 0.01)[0, :, 0] == near([0.7, 1])
    corrections.forget()
    assert corrections.advance(None, stalled, 0.01)[0, :, 0] == near([1, 1])


def test_several_tests_that_are_far_too_low_hardly_move_the_mean():
    calibration = calibrate(evidence(FLOW + NOISE - 0.006 * (TEST % 11 == 5)), WIDE, None)
    assert calibration.mean.ravel() == near([0.05, 0.04], 0.005)
