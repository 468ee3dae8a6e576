"""The banded algebra against the same in dense matrices."""

import numpy as np
import pytest

from monitor.analyzers.well.bends import REACH, Bends, Factor, Variances
from monitor.analyzers.well.probes import lateness
from tests.analyzers.made import floats, near

COUNT = 70


class Dense:
    """Uneven points with one gap. Each matrix takes one kind of disturbance to the bends."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        seconds, linked = rng.uniform(5, 60, COUNT - 1), np.arange(COUNT - 1) != rng.integers(20, 50)
        self.bends = Bends(np.append(0, seconds.cumsum()), linked)
        valid = np.zeros((self.bends.size, 1), dtype=bool)
        valid[1 : COUNT - 1, 0] = linked[:-1] & linked[1:]
        after, before = np.eye(len(valid), COUNT - 1) * valid, np.eye(len(valid), COUNT - 1, -1) * valid
        self.step = (after - before) / seconds
        self.point = self.step @ np.diff(np.eye(COUNT), axis=0)
        first = np.array([3, 18, 45])
        volumes = np.clip(np.arange(COUNT) - first[:, None], 0, 6) * rng.uniform(5, 20, (3, 1))
        self.effects = self.bends.effects(
            first, np.take_along_axis(volumes, first[:, None] + np.arange(-1, REACH + 1), 1)
        )
        self.effect = self.point @ volumes.T
        self.variances = point, step, wander, effect = Variances(
            *(
                rng.uniform(1, 2, size) * scale
                for size, scale in ((COUNT, 1), (COUNT - 1, 1), (COUNT - 1, 0.01), (3, 1))
            )
        )
        # A random walk of the rate moves the bends at its two ends by ∫s² = 1/3 each, and ∫s(1 − s) = 1/6 together.
        walk = ((after * wander) @ after.T + (before * wander) @ before.T) / 3
        walk += ((after * wander) @ before.T + (before * wander) @ after.T) / 6
        self.covariance = walk + np.diag(~valid[:, 0])
        for matrix, variance in ((self.point, point), (self.step, step), (self.effect, effect)):
            self.covariance += (matrix * variance) @ matrix.T
        self.walk, self.volumes = walk, rng.normal(size=COUNT)
        self.factor = Factor(self.bends.covariance(self.variances, self.effects))


@pytest.fixture(params=[1, 2])
def dense(request):
    return Dense(request.param)


def test_a_bend_is_the_change_of_rate_and_a_steady_inflow_has_none():
    bends = Bends(floats(0, 10, 30, 40), np.ones(3, dtype=bool))
    assert bends.of(floats(0, 10, 70, 50))[:4] == near([0, 3 - 1, -2 - 3, 0])
    assert not bends.of(7 + 0.5 * floats(0, 10, 30, 40)).any()


def test_the_band_is_the_dense_covariance(dense):
    band = dense.bends.covariance(dense.variances, dense.effects)
    for offset, diagonal in enumerate(band):
        np.testing.assert_allclose(diagonal[: len(diagonal) - offset], np.diag(dense.covariance, -offset), atol=1e-9)


def test_the_factor_solves_whitens_and_colours(dense):
    bends, lower = dense.bends.of(dense.volumes), np.linalg.cholesky(dense.covariance)
    assert bends == near(dense.point @ dense.volumes)
    assert dense.factor.solve(bends) == near(np.linalg.solve(dense.covariance, bends), abs=1e-7)
    assert dense.factor.whiten(bends) == near(np.linalg.solve(lower, bends), abs=1e-7)
    assert dense.factor.colour(bends) == near(np.linalg.solve(lower.T, bends), abs=1e-7)


def test_the_information_is_the_dense_quadratic_form(dense):
    expected = np.diag(dense.effect.T @ np.linalg.solve(dense.covariance, dense.effect))
    assert dense.factor.information(dense.effects) == near(expected)


def test_the_disturbances_are_the_weighted_bends_carried_back(dense):
    weighted = np.linalg.solve(dense.covariance, dense.point @ dense.volumes)
    found = dense.bends.disturbances(weighted)
    for name in ("point", "step"):
        assert getattr(found, name) == near(getattr(dense, name).T @ weighted)
    assert dense.effects.pull(weighted) == near(dense.effect.T @ weighted)
    assert dense.variances.wander @ (found.wander**2 + found.tilt**2) == near(weighted @ dense.walk @ weighted)


def test_a_late_edge_shows_through_a_damped_sensor_as_it_catches_up():
    time = np.arange(20) * 60.0
    bends, edge = Bends(time, np.ones(19, dtype=bool)), np.array([210.0])
    late = lateness(bends, edge, np.zeros(1), 30.0, time[:, None])
    shown = 1 - np.exp(-np.maximum(time - 210, 0) / 30)
    assert bends.sum_of(late, np.array([2.0])) == pytest.approx(bends.of(2 * shown), abs=1e-6)
    at_a_reading = lateness(bends, edge + 30, np.full(1, 30.0), 0.0, time[:, None])
    assert bends.sum_of(at_a_reading, np.ones(1)) == pytest.approx(bends.of(np.heaviside(time - 240, 0.5)))
