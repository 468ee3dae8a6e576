"""A pump's flow, its head and the backflow, each against what it was."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.analyzers.baselines import Baselines, Measure
from monitor.analyzers.condition.capacity import Capacity, pooled
from monitor.analyzers.condition.header import Header
from monitor.analyzers.condition.stalls import Backflow, Stalls
from monitor.analyzers.flow.no_flow import moves_water
from monitor.analyzers.plant.pump import pump_models
from monitor.analyzers.well.probes import Kind
from tests.analyzers.made import (
    HOUR,
    MAIN,
    NAN,
    estimator_of,
    floats,
    knowledge,
    measured,
    near,
    slices,
    station,
    trials,
)


def test_precise_tests_are_pooled_by_a_few_and_rough_ones_by_many():
    mean, sd, count = pooled(floats(*[1] * 20, *[0.8] * 10), np.full(30, 0.01))
    assert count <= 10
    assert [mean, sd] == near([0.8, 0.01 / count**0.5])
    assert pooled(np.ones(25), np.full(25, 0.2)) == near([1, 0.04, 25])


def test_tests_are_weighted_by_their_precision_and_an_outlier_is_cut_back():
    assert pooled(floats(1, 1.1, 1), floats(0.1, 0.2, 0.1))[:2] == near([(200 + 25 * 1.1) / 225, 1 / 15])
    assert 1 < pooled(floats(1, 1, 1, 9, 1, 1), np.full(6, 0.1))[0] < 1.1


def test_two_rough_tests_do_not_drag_two_precise_ones_with_them():
    assert pooled(floats(0.99, 0.98, 0.6, 0.58), floats(0.025, 0.025, 0.08, 0.1))[0] > 0.95
    assert pooled(floats(*[1] * 12, 0.43, 0.75), floats(*[0.017] * 12, 0.086, 0.057))[0] > 0.95


def test_two_bad_tests_carry_a_pool_of_three_but_not_one_of_five():
    values, sds = floats(*[1] * 12, 0.7, 0.5), np.full(14, 0.01)
    assert pooled(values, sds)[0] < 0.75
    assert pooled(values, sds, fewest=5)[0] > 0.98


def test_four_rough_tests_in_a_row_show_a_change():
    shares = [pooled(floats(*[1] * 12, *[1.45] * n), floats(*[0.008] * 12, *[0.055] * n))[0] for n in (3, 4)]
    assert shares == near([1, 1.45], 0.03)


def test_one_outlier_that_claims_to_be_precise_does_not_outvote_two_tests():
    assert pooled(floats(1.0, 1.01, 0.3), floats(0.013, 0.013, 0.008))[0] > 0.98


def test_tests_that_scatter_more_than_they_claim_are_believed_less():
    rng = np.random.default_rng(1)
    found = np.array([pooled(rng.normal(1, 0.08, 30), np.full(30, 0.005)) for _ in range(200)])
    assert np.median(found[:, 1] * found[:, 2] ** 0.5) == near(0.08, 0.2)


def test_a_pumps_share_is_of_its_baseline_which_a_later_calibration_does_not_move():
    made = station()
    estimator = estimator_of(made)
    capacity = Capacity(made, estimator.well, estimator.pumps, Baselines(), True)
    capacity.calibrated(knowledge(estimator, 0.05, 0.04))
    capacity.calibrated(clogged := knowledge(estimator, 0.04, 0.04))
    tests = trials([0.05] * 10 + [0.04] * 10)
    found = capacity.advance(HOUR * np.arange(20), tests, np.zeros((20, 2), dtype=bool), clogged)
    assert found.share[[9, 19]] == near([[1, NAN], [0.8, NAN]], 0.001)
    assert found.normal_flow[-1] == near([0.05, 0.04], 0.001)
    assert found.sudden[[9, 19], 0].tolist() == [False, True]
    assert 0.001 < found.sd[-1, 0] < 0.01


def after_reviews(*ratings, hours=25, apart=0):
    """The capacity of a pump that gives 50 L/s, after reviews that each found one of these from so many hours."""
    made = station()
    estimator = estimator_of(made)
    capacity = Capacity(made, estimator.well, estimator.pumps, Baselines(), True)
    for review, rating in enumerate(ratings):
        known = knowledge(estimator, rating, rating)
        early = replace(known.evidence[0], start=known.evidence[0].start * hours / 25 + review * apart)
        capacity.calibrated(known := replace(known, evidence=[early, *known.evidence[1:]]))
    return capacity.advance(HOUR * np.arange(9), trials([0.05] * 9), np.zeros((9, 2), dtype=bool), known)


def test_a_young_baseline_follows_a_better_estimate_of_the_same_pump_and_not_a_later_one():
    assert after_reviews(0.065, 0.05, hours=8).share[-1, 0] == near(1, 0.001)
    assert after_reviews(0.065, 0.05, hours=8, apart=100 * HOUR).share[-1, 0] == near(0.05 / 0.065, 0.001)


@pytest.mark.parametrize(("live", "hours", "normal"), [(0.05, 25, 0.04), (0.04, 25, 0.05), (0.05, 200, 0.05)])
def test_a_settled_baseline_is_read_again_only_in_the_first_days_and_if_the_pump_has_not_changed(live, hours, normal):
    made, none = station(), np.zeros((9, 2), dtype=bool)
    estimator = estimator_of(made)
    capacity = Capacity(made, estimator.well, estimator.pumps, Baselines(), True)
    capacity.calibrated(first := knowledge(estimator, 0.05, 0.05))
    capacity.advance(HOUR * np.arange(9), trials([live] * 9), none, first)
    later = knowledge(estimator, 0.04, 0.04)
    tests = replace(later.evidence[0], start=later.evidence[0].start * hours / 25)
    capacity.calibrated(later := replace(later, evidence=[tests, *later.evidence[1:]]))
    assert capacity.advance(HOUR * np.arange(9), None, none, later).normal_flow[-1, 0] == near(normal, 0.001)


def test_a_rating_that_goes_up_and_down_shows_poor_tests_and_one_that_only_falls_does_not():
    ratings = [(0.05, 0.03, 0.06, 0.03), (0.05, 0.047, 0.044, 0.041), (0.05, 0.05, 0.03, 0.03, 0.05)]
    assert [after_reviews(*each).misreading[-1, 0] for each in ratings] == near([1, 0, 0], abs=0.01)


def test_a_backflow_is_no_surer_than_its_tests_however_many_agree():
    stops = trials([0.0] * 40, error=1.0, kind=Kind.BACKFLOW, size=np.full(40, 5.0))
    assert Backflow(Baselines(), Measure(5.0)).advance(40, stops, 0.0).sd[-1] == near(0.1)


def test_the_header_shows_the_root_of_the_friction_over_its_baseline():
    made = station(("level", "discharge_pressure"), force_main=MAIN)
    header, rows = Header(made, pump_models(made), Baselines()), slices(*[(1, 0)] * 60, since=-600.0)
    header.learn(measured(rows, pressures={"header": 19.0, "static": 15.0}), np.zeros(2))
    signs = header.advance(measured(rows, pressures={"header": np.repeat([19.0, 16.0, 24.0], 20)}))
    assert signs.share[[19, 39, 59]] == near([[1, NAN], [0.5, NAN], [1.5, NAN]])
    assert [signs.latest[20, 0], signs.sd[-1, 0]] == near([0.5, 0], abs=1e-6)


def test_starts_that_move_nothing_are_counted_until_the_level_falls():
    rows = slices((0, 0), (1, 0), (1, 0), (0, 0), (1, 0), (1, 0), (1, 0))
    share = np.column_stack((floats(NAN, 0, 0, NAN, 0, NAN, NAN), np.full(7, NAN)))
    seen = measured(rows, floats(2, 2.1, 2.2, 2.3, 2.4, 2.5, 2.2))
    stalled = Stalls(2).advance(rows, moves_water(seen, 0), trials([0] * 7, start_share=share))
    assert near([[0, 1, 1, 1, 2, 2, 0], [0] * 7]) == stalled.starts.T


def test_backflow_is_held_against_its_baseline_as_a_share_of_a_run():
    stops = trials([0.1] * 40 + [0.6] * 20, kind=Kind.BACKFLOW, size=np.full(60, 5.0))
    found = Backflow(Baselines(), Measure(5.0)).advance(60, stops, 0.0)
    assert [found.volume[[0, 39, 59]], found.excess[[0, 39, 59]]] == near([[NAN, 0.1, 0.6], [NAN, 0, 0.1]])


def test_a_drives_normal_head_goes_with_the_square_of_its_speed():
    made = station(("level", "discharge_pressure"), ("speed",), force_main=MAIN)
    header, rows = Header(made, pump_models(made), Baselines()), slices(*[(1, 0)] * 600, since=-600.0)
    speed = np.linspace(0.75, 1, 600)
    seen = measured(rows, motors={"speed": speed[:, None]}, pressures={"header": 11 + 10 * speed**2, "static": 15.0})
    header.learn(seen, np.zeros(2))
    assert header.advance(seen).latest[:, 0] == near(np.ones(600), 1e-4)
