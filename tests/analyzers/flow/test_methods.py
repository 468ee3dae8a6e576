"""What each method makes of a slice, before any calibration."""

import math
from dataclasses import replace

import numpy as np
import pytest

from monitor.analyzers.flow.methods.level_cycle import USUAL_SPEED
from tests.analyzers.made import (
    FITTED,
    MAIN,
    NAN,
    VELOCITY_HEAD,
    G,
    estimator_of,
    floats,
    measured,
    near,
    slices,
    station,
)

ALONE, BOTH = slices((1, 0), since=-600.0), slices((1, 1), since=-600.0)


def features(name, seen, shared=(), own=(), anchor=(), pump=FITTED):
    """P1's in the first slice, and their noise."""
    made = station(("level", *shared), ("running", *own), pump=pump, force_main=MAIN)
    method = next(each for each in estimator_of(made).methods if each.name == name)
    found = method.features(seen, floats(*anchor))
    return found.values[0, 0], found.noise[0, 0]


def test_a_rating_is_carried_to_the_level_the_company_and_the_speed():
    assert features("level_cycle", measured(ALONE, 1.8), anchor=[1.5])[0] == near([1, 0.3, 0])
    slow = measured(BOTH, 1.0, motors={"speed": USUAL_SPEED - 0.1})
    expected = (USUAL_SPEED - 0.1) * floats(1, -0.5, 1, -0.1, 0.01)
    assert features("level_cycle", slow, own=["speed"], anchor=[1.5])[0] == near(expected)


@pytest.mark.parametrize(("poll", "rises"), [(10, [0.3] * 4), (60, [0, 0, 0.06, 0.3])])
def test_at_slow_polls_the_level_counts_only_in_a_long_run(poll, rises):
    run = slices(*[(1, 0)] * 12)
    method = estimator_of(station()).methods[0]
    found = method.features(measured(replace(run, timing=run.timing + poll / 2), 1.8), floats(1.5))
    assert found.values[[0, 5, 6, 11], 0, 1] == near(rises)


def test_a_rating_is_five_times_rougher_where_nothing_says_which_pump_runs():
    methods = [estimator_of(station(own=own)).methods[0] for own in (("running",), ())]
    assert [method.features(measured(ALONE), floats(1.5)).noise[0, 0] for method in methods] == near([0.002, 0.01])


def test_an_idle_pump_has_no_flow_and_one_that_ran_half_the_period_half():
    assert features("level_cycle", measured(slices((0, 1))), anchor=[1.5])[0] == near([0, 0, 0])
    half = measured(ALONE, delivering=floats(0.5, 0), meters={"pump": 0.025})
    assert features("level_cycle", half, anchor=[1.5])[0][0] == 0.5
    assert features("meter", half, own=["flow"])[0] == near([0.025])


@pytest.mark.parametrize(("name", "column"), [("suction_differential", "drop"), ("suction_step", "step")])
def test_the_suction_drop_is_one_velocity_head_and_the_losses(name, column):
    full, half, none = (
        features(name, measured(ALONE, pressures={column: heads * VELOCITY_HEAD}), own=["suction_pressure"])
        for heads in (2, 0.5, 0.01)
    )
    assert [full[0], half[0], none[0]] == near([[0.05], [0.025], [NAN]])
    assert 0.003 < full[1] < half[1] < 0.3


@pytest.mark.parametrize("speed", [1.0, 0.8])
@pytest.mark.parametrize(("rows", "main_heads"), [(ALONE, 1), (BOTH, 4)])
def test_the_head_gives_the_flow_on_the_curve_at_that_speed(speed, rows, main_heads):
    flow, head = 0.06 * speed, 18 * speed**2
    losses = (3 + main_heads) * VELOCITY_HEAD * (flow / 0.05) ** 2
    seen = measured(rows, motors={"speed": speed}, pressures={"header": 1.5 + head - losses})
    values, noise = features("head_curve", seen, ["discharge_pressure"], ["speed"])
    assert values == near([flow, head / (200 * speed + 2 * losses / flow)], 1e-4)  # and H dQ/dH against the pipes
    assert 0.001 < noise < 0.02


def test_with_no_gauge_the_friction_starts_from_what_puts_the_pump_near_its_best_point():
    per_flow_squared = (6.5 + 4 * VELOCITY_HEAD) / 0.05**2
    flow = max(np.roots([per_flow_squared, 200, 13.5 - 30]))
    give = 1 / (200 + 2 * per_flow_squared * flow)
    expected = [flow, give * (30 - 200 * flow), -give * 20 * (flow / 0.05) ** 2]
    assert features("head_curve", measured(ALONE))[0] == near(expected, 0.01)


@pytest.mark.parametrize("speed", [1.0, 0.8])
def test_the_power_gives_the_flow_with_the_cube_of_the_speed(speed):
    shaft = 1000 * G * 0.075 * 15 / 0.7 * speed**3
    seen = measured(ALONE, motors={"speed": speed, "power": shaft / 0.9})
    values, noise = features("power_curve", seen, own=["speed", "power"])
    assert values[0] == near(0.075 * speed, 0.002)
    assert values[1] == near(
        15.8 * 0.05 / (21.8 - 12.3) * speed, 0.3
    )  # P dQ/dP, roughly, by the kW at 75, 100 and 50 L/s
    assert 0.002 < noise < 0.03


def test_with_no_catalogue_a_drive_traces_its_own_curves():
    seen = measured(ALONE, motors={"speed": 0.5, "power": 1100.0}, pressures={"header": 1.5 + 6})
    bare = {"drive": "vfd"}
    head = features("head_curve", seen, ["discharge_pressure"], ["speed"], [20, 20], bare)[0]
    power = features("power_curve", seen, (), ["speed", "power"], [8000, 8000], bare)[0]
    assert [head, power] == near([[0.5, 0.1, 0.02], [0.5, 0.05, 0.005]])


def test_the_mains_flow_goes_with_the_root_of_its_friction():
    def found(header):
        seen = measured(BOTH, pressures={"header": header, "static": 15.0})
        return features("system_curve", seen, ["discharge_pressure"], anchor=[2])

    assert [found(23.0)[0], found(15.01)[0]] == near([[2, 2 * math.log(2)], [NAN, NAN]])
    assert 0.002 < found(23.0)[1] < found(16.0)[1] < 0.1


def test_a_traced_curve_is_taken_about_the_usual_head_at_full_speed():
    method = estimator_of(station(("level", "discharge_pressure"), ("speed",), force_main=MAIN)).methods[1]
    assert method.anchor(measured(ALONE, motors={"speed": 0.5}, pressures={"header": 1.5 + 6})) == near([24, NAN])
