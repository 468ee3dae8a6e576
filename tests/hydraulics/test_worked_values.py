"""Worked examples from textbooks and courses on wastewater pumping. 0.5 % covers their rounding."""

import numpy as np
import pytest

from monitor import hydraulics as h

FOOT, INCH, PSI, GALLON = 0.3048, 0.0254, 6894.757293168, 0.003785411784
GPM = GALLON / 60
FLOWS, HEADS = [0, 0.1, 0.2, 0.3, 0.4, 0.5], [40, 39, 36.6, 34.4, 30.5, 23]  # at 1,170 rpm


def near(value, share=0.005):
    return pytest.approx(value, rel=share)


def test_level_cycle():
    flow = h.level_cycle_flow(1000 * GALLON, time_on=60, time_off=240)
    assert flow / GPM == near(1250)
    assert (flow - 1000 * GALLON / 60) / GPM == near(250)  # the inflow


def test_suction_step():
    flow = h.suction_flow(h.pressure_head(1.67 * PSI), 5.895 * INCH, 0.23)
    assert flow / GPM == near(1209)
    assert h.velocity(flow, 5.895 * INCH) / FOOT == near(14.2)


def test_suction_differential():
    differences = 1000 * np.array([10.80, 10.86, 11.45, 11.60, 11.44, 11.04, 11.32, 11.26])
    flows = h.suction_flow(h.pressure_head(differences), 5.895 * INCH, 0.23) / GPM
    assert flows == near([1170, 1174, 1205, 1213, 1205, 1183, 1198, 1195])
    assert flows.mean() == near(1193)


def test_manometer():
    flow = h.suction_flow(17.5 * INCH, 15.25 * INCH, 0.60)
    assert flow / GPM == near(4360)
    assert h.velocity(flow, 15.25 * INCH) / FOOT == near(7.66)


@pytest.mark.parametrize(("inches", "coefficient", "feet"), [(6, 1, 175.23), (12, 1, 160.22), (12, 32, 175.73)])
def test_head_from_gauges(inches, coefficient, feet):
    flow, bore = 2000 * GPM, inches * INCH
    head = h.total_head(flow, 5 * PSI, 75 * PSI, 8 * INCH, bore, losses=h.minor_loss(flow, bore, coefficient))
    assert head / FOOT == near(feet)


def test_a_check_valve_moved_to_a_wider_pipe():
    assert h.move_loss_coefficient(2, 6 * INCH, 12 * INCH) == near(32)


def test_head_from_the_surface_of_the_well():
    assert h.total_head(0.1, 0, 195_780, np.inf, 0.2, rise=-1.5) == near(20 - 1.5 + 0.5166)


def test_force_main():
    assert h.kinematic_viscosity(10) == near(1.306e-6)
    reynolds = h.reynolds_number(0.102, 0.295, 1.306e-6)
    assert reynolds == near(336_600)
    assert h.friction_factor(reynolds, 1.5e-6 / 0.295) == near(0.0141)
    friction = h.darcy_weisbach_loss(0.102, 0.295, 1530, 1.5e-6, 1.306e-6)
    assert friction == near(8.3)
    head = 31 + friction + 0.25 + h.velocity_head(0.102, 0.295)
    water = h.water_power(0.102, head, h.water_density(10))
    assert (head, water, water / 0.76) == near((40, 40_000, 53_000), 0.015)


def test_drive_losses():
    assert h.drive_efficiency(np.array([0.125, 0.25, 0.5, 0.75, 1])) == near([0.86, 0.93, 0.95, 0.96, 0.97])


@pytest.mark.parametrize(("gpm", "rpm", "rated"), [(442, 1783, 434), (195, 1220, 280)])
def test_efficiency_is_read_at_the_rated_flow(gpm, rpm, rated):
    assert h.rated_flow(gpm, rpm / 1750) == near(rated)


def test_reading_a_curve():
    assert h.read_curve(FLOWS, HEADS, 0.44) == near(28.0)
    assert h.flow_from_head(FLOWS, HEADS, 28.0) == near(0.44)


@pytest.mark.parametrize(("rpm", "point"), [(870, (0.372, 12.7)), (705, (0.301, 8.35))])
def test_affinity(rpm, point):
    moved = h.affinity(0.5, 23, rpm / 1170)
    assert moved == near(point)
    assert h.speed_for_duty(FLOWS, HEADS, moved[0] * 0.9999, moved[1]) * 1170 == near(rpm)


def test_specific_speed():
    assert h.specific_speed(5000, 120, 1780) == near(3472)
    assert h.specific_speed(5000 * GPM, 120 * FOOT, 1780) * 51.64 == near(3472)
    assert h.specific_speed(5000 * GPM, 120 * FOOT, 1780) * 60 == near(4033)
    assert h.specific_speed(0.2, 16, 705) == near(39.4)


def test_optimization_rating():
    flow, head = 19_700 * GPM, 40 * FOOT
    actual, attainable = h.efficiency(flow, head, 280_000 * 0.94), h.attainable_efficiency(flow, head, 565)
    assert (actual, attainable, h.optimization_rating(actual, attainable)) == near((0.564, 0.88, 0.64))
    kwh = 280 * 8760 * 0.7
    assert kwh / 1000 == near(1717)
    assert h.wasted_energy(kwh, actual, attainable) * 0.10 == near(61_700, 0.02)


@pytest.mark.parametrize(
    ("gpm", "feet", "rpm", "percent"), [(19_700, 40, 565, 87.67), (200, 50, 1750, 53.94), (500, 60, 1750, 68.41)]
)
def test_attainable_efficiency_is_that_of_measur(gpm, feet, rpm, percent):
    assert 100 * h.attainable_efficiency(gpm * GPM, feet * FOOT, rpm) == pytest.approx(percent, abs=0.01)


def test_npsh_of_a_flooded_suction():
    celsius = (60 - 32) / 1.8
    assert h.vapour_pressure(celsius) / PSI == pytest.approx(0.26, abs=0.005)
    assert h.npsha_from_level(10.5 * FOOT, celsius=celsius) / FOOT == near(43.9)


def test_npsh_of_a_suction_lift_keeps_the_velocity_head():
    site = {"celsius": 20.75, "elevation": 208}
    density = h.water_density(20.75)
    assert h.pressure_head(h.atmospheric_pressure(208), density) == near(10.1)
    assert h.pressure_head(h.vapour_pressure(20.75), density) == near(0.25)
    losses = h.minor_loss(0.1, 0.36, 0.0184 * 8.1 / 0.36 + 0.18)
    assert losses == pytest.approx(0.029, abs=0.0005)
    assert h.npsha_from_level(-3.0, losses, **site) == pytest.approx(6.82, abs=0.01)
    gauge = (-3.0 - losses - h.velocity_head(0.1, 0.36) - 0.2) * density * h.GRAVITY
    assert h.npsha_from_gauge(gauge, 0.1, 0.36, 0.2, **site) == pytest.approx(6.82, abs=0.01)


def test_atmosphere_and_vapour_as_heads():
    assert h.pressure_head(h.atmospheric_pressure(257)) == near(10.04)
    assert h.pressure_head(h.vapour_pressure(20)) == near(0.239)


def test_submergence():
    flow = 1.7 * h.pipe_area(0.5)  # a Froude number of 0.768
    assert h.required_submergence(flow, 0.5) == near(1.383)
