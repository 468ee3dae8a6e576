"""The same quantities from independent code, and IAPWS values, over the ranges that the docstrings claim."""

import fluids
import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from monitor import hydraulics as h


@pytest.mark.parametrize(
    ("celsius", "density", "viscosity", "vapour"),
    [
        (0.01, 999.84, 1.792e-6, 611.7),
        (10, 999.70, 1.306e-6, 1228.2),
        (25, 997.05, 0.893e-6, 3169.9),
        (40, 992.22, 0.658e-6, 7384.9),
        (60, 983.20, 0.474e-6, 19946),
    ],
)
def test_water(celsius, density, viscosity, vapour):
    assert h.water_density(celsius) == pytest.approx(density, rel=0.0005)
    assert h.kinematic_viscosity(celsius) == pytest.approx(viscosity, rel=0.01)
    assert h.vapour_pressure(celsius) == pytest.approx(vapour, rel=0.002)


def test_water_boils_at_one_atmosphere():
    assert h.vapour_pressure(100) == pytest.approx(101_418, rel=0.002)


@pytest.mark.parametrize("elevation", [-400, 0, 257, 1600, 4000])
def test_atmosphere(elevation):
    assert h.atmospheric_pressure(elevation) == pytest.approx(fluids.ATMOSPHERE_1976(elevation).P, rel=0.0005)


@pytest.mark.parametrize("roughness", [1e-6, 1e-4, 1e-2])
@pytest.mark.parametrize("reynolds", [500, 5e3, 1e5, 1e8])
def test_friction_factor(reynolds, roughness):
    assert h.friction_factor(reynolds, roughness) == pytest.approx(
        fluids.friction_factor(reynolds, roughness), rel=0.03
    )
    if reynolds > 2000:
        theirs = fluids.Swamee_Jain_1976(reynolds, roughness)
        assert h.friction_factor(reynolds, roughness) == pytest.approx(theirs, rel=1e-4)


def test_pipe_losses():
    pressure = fluids.one_phase_dP(m=0.08 * 998.2, rho=998.2, mu=1.004e-6 * 998.2, D=0.25, roughness=1e-4, L=900)
    assert h.darcy_weisbach_loss(0.08, 0.25, 900, 1e-4) == pytest.approx(fluids.head_from_P(pressure, 998.2), rel=0.01)
    assert h.minor_loss(0.08, 0.25, 3) == pytest.approx(fluids.head_from_K(3, h.velocity(0.08, 0.25)))
    assert h.move_loss_coefficient(2.5, 0.15, 0.25) == pytest.approx(fluids.change_K_basis(2.5, 0.15, 0.25))


def test_hazen_williams_agrees_with_its_velocity_form():
    slope = h.hazen_williams_loss(0.08, 0.25, 1.0, 120)
    assert 0.849 * 120 * (0.25 / 4) ** 0.63 * slope**0.54 == pytest.approx(h.velocity(0.08, 0.25), rel=0.002)


def test_specific_speed():
    assert h.specific_speed(0.04, 100, 3550) == pytest.approx(fluids.specific_speed(0.04, 100, 3550))


@pytest.mark.parametrize("load", [0.125, 0.25, 0.5, 0.75, 1])
def test_drive(load):
    assert h.drive_efficiency(load) == pytest.approx(fluids.VFD_efficiency(20 * fluids.constants.hp, load), abs=0.005)


@pytest.mark.parametrize("load", [0.3, 0.5, 0.75, 1])
def test_motor_at_part_load(load):
    theirs = fluids.motor_efficiency_underloaded(40 * fluids.constants.hp, load)
    assert h.motor_efficiency(load, 0.92) / 0.92 == pytest.approx(theirs, abs=0.04)


def test_current():
    ideal = fluids.current_ideal(30_000 / 0.92, 460, phase=3, PF=0.85)
    assert h.current_from_power(30_000 / 0.92, 460, 30_000, 0.92, 0.85) == pytest.approx(ideal)


@pytest.mark.parametrize("seed", range(30))
def test_curves_are_read_as_scipy_reads_them(seed):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.uniform(0.1, 2, 2 + seed % 7))
    y = rng.integers(0, 6, x.size).astype(float)  # with flats and turns
    dense, values = h.smooth_curve(x, y)
    assert values == pytest.approx(PchipInterpolator(x, y)(dense), abs=1e-9)
