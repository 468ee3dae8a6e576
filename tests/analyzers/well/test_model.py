"""The sensor's response, the well's shape, and the pooling of level readings."""

import math

import numpy as np

from monitor.analyzers.measure.levels import readings
from monitor.analyzers.plant.well import Well
from monitor.analyzers.well import sensor
from monitor.analyzers.well.model import Sampling, Shape, WellModel
from monitor.analyzers.well.phases import Phases
from monitor.analyzers.well.points import fit_points, stored_points
from tests.analyzers.made import NAN, WELL, floats, near, slices

SHAPE = Shape(1.4, 1.0, 1.7, 4.0, 0.2, 1.0, 2.0)  # benched below 1.4 m, and widening from 1.7 m to 1.9 m


def test_a_damped_sensor_falls_behind_by_its_time_constant():
    assert sensor.ramp(floats(-1, 20, 900), 20.0) == near([0, 20 / math.e, 880])
    assert sensor.ramp(floats(-1, 20), 0.0) == near([0, 20])
    assert sensor.ramp(floats(900), 2.0) == near([898])
    assert sensor.drained(floats(-1, 45, 4500), 45.0) == near([0, 1 - 1 / math.e, 1])


def test_the_moments_of_a_reading_have_the_spread_of_its_period_or_its_jitter():
    assert [sensor.blur(60.0, 0.0).std(), sensor.blur(0.0, 10.0).std()] == near([60 / math.sqrt(12), 10], 0.04)
    assert [sensor.blur(60.0, 10.0).mean(), *sensor.blur(0.0, 0.0)] == near([0, 0])


def test_the_shown_volume_is_the_sum_of_a_ramp_for_each_change_of_flow():
    rng = np.random.default_rng(1)
    knots, moments = np.append(0, rng.uniform(5, 80, 12).cumsum()), rng.uniform(0, 300, (20, 3))
    flows = np.vstack((np.zeros(2), rng.uniform(0, 1, (11, 2))))
    for damping in (0.0, 25.0):
        ramps = sensor.ramp(moments[:, :, None] - knots[1:-1], damping).mean(axis=1)
        assert sensor.shown_volume(knots, flows, moments, damping) == near(ramps @ np.diff(flows, axis=0))


def test_a_shape_narrows_below_its_bench_and_widens_above_its_inlet():
    assert SHAPE.area_share(floats(0.5, 1.2, 1.5, 1.8, 1.95, 3)) == near([0.6, 0.8, 1, 1.4, 1.8, 1.8])
    model, well = WellModel(shape=SHAPE), Well(WELL)
    added = -0.4 * 0.4 / 2 + 0.8 * 0.2 / 2 + 0.8 * 0.1
    assert [model.reshaped, *np.diff(model.volume(well, floats(1, 2)))] == near([added, 5 * (1 + added)])
    assert model.unmapped(well, floats(0.9, 1.5, 2.1)).tolist() == [True, False, True]


def test_the_area_is_the_slope_of_the_volume_at_any_level():
    model, well, level = WellModel(shape=SHAPE), Well(WELL), np.random.default_rng(2).uniform(0, 3, 50)
    assert (model.volume(well, level + 1e-6) - model.volume(well, level)) / 1e-6 == near(model.area(well, level), 1e-4)


def test_coarseness_goes_with_the_poll_over_the_run():
    usual = Sampling(60, 60, 120).coarseness
    assert 0.005 < usual < 0.25
    assert [Sampling(60, 30, 240).coarseness, Sampling(60, 0, 120).coarseness] == near([usual / 4, 0])


def test_phases_know_their_starts_rests_and_gaps():
    rows = slices(0, 0, 1, 1, 0, NAN, 1, 0)
    flow = rows.count * floats(0, 0, 2, 4, 0, 0, 3, 0)
    phases = Phases.of(rows, flow, rows.count)
    assert phases.edges == near([0, 120, 240, 300, 360, 420, 480])
    assert [np.flatnonzero(each).tolist() for each in (phases.starts, phases.rests)] == [[1], [2, 5]]
    assert phases.mean(rows, flow) == near([0, 3, 0, NAN, 3, 0])
    assert phases.knots(rows, floats(0, 10, -6, 0, 0, 0))[:5] == near([0, 65, 130, 182, 234])
    assert (np.diff(phases.edges[:-1] + phases.bounded(floats(0, 500, -500, 0, 0, 0))) > 0).all()


def test_pooled_points_keep_every_reading_stay_on_the_line_and_are_closest_at_the_corners():
    rows, time = slices(*[0] * 15, *[1] * 5), np.sort(np.random.default_rng(3).uniform(0, 1200, 900))
    stored = stored_points(readings(time, np.abs(time - 900)), rows)
    pooled = fit_points(stored, floats(0, 900, 1200))
    for points in (stored, pooled):
        assert points.readings.sum() == 900
        assert points.level == near(np.abs(points.time - 900))
    assert 15 < len(pooled) < 60
    assert pooled.level.min() < 15
