"""Head, efficiency, suction margin and time to overflow."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.analyzers.condition.capability import assess
from monitor.analyzers.condition.duty import find_duty, main_friction
from monitor.analyzers.condition.outlook import Forecaster, time_to_overflow
from monitor.analyzers.plant.pump import pump_models
from monitor.analyzers.plant.well import Well
from monitor.analyzers.well.model import WellModel
from monitor.analyzers.well.points import Points
from tests.analyzers.made import (
    FITTED,
    MAIN,
    NAN,
    VELOCITY_HEAD,
    WELL,
    G,
    floats,
    flows,
    measured,
    near,
    slices,
    station,
)

ALONE, IN_TURN = slices((1, 0)), slices(*[(1, 0)] * 30, *[(0, 1)] * 30)


def test_a_drive_at_four_fifths_of_its_speed():
    made = station(("level", "discharge_pressure"), pump=FITTED, force_main=MAIN, elevation=1000.0)
    seen = measured(ALONE, 1.5, {"dip": -0.2}, {"header": 13.0}, {"speed": 0.8, "power": 8000.0})
    duty = find_duty(made, pump_models(made), seen, flows(ALONE, 0.04), NAN)
    velocity_head = 0.64 * VELOCITY_HEAD
    head = 13 - 1.5 + (1 + 2 + 1) * velocity_head
    water = 1000 * G * 0.04 * head
    expected = {
        "head": head,
        "water_power": water,
        "shaft_power": 7200,
        "npsha": (89875 - 2339) / (998.2 * G) + 1.3 - 0.5 - velocity_head,
        "npshr": 3 * 0.8**2,
        "bep_share": 1,
        "curve_head_share": head / (20 * 0.8**2),
        "curve_efficiency_share": water / 7200 / 0.8,
    }
    for name, value in expected.items():
        assert getattr(duty, name)[0] == near([value, NAN], 0.01 if name == "bep_share" else 0.001), name


def test_with_no_gauge_the_head_has_the_friction_of_the_whole_stations_flow():
    made, both = station(pump=FITTED, force_main=MAIN), slices((1, 1))
    duty = find_duty(made, pump_models(made), measured(both), flows(both, 0.05), 300.0)
    assert duty.head[0] == near([13.5 + 300 * 0.1**2 + (3 + 4) * VELOCITY_HEAD] * 2)
    assert np.isnan(duty.curve_head_share).all()


def test_the_mains_friction_is_the_least_that_puts_a_pump_on_its_curve():
    pumps = pump_models(station(pump=FITTED, force_main=MAIN))
    friction = main_friction(pumps, measured(IN_TURN), flows(IN_TURN, floats(0.05, 0.04)))
    assert friction == near((20 - 13.5 - 4 * VELOCITY_HEAD) / 0.05**2)


def test_a_pumps_own_gauge_shows_the_mains_friction():
    pumps = pump_models(station(own=("running", "discharge_pressure"), pump=FITTED, force_main=MAIN))
    assert main_friction(pumps, measured(IN_TURN, pressures={"discharge": 19.0}), flows(IN_TURN, 0.05)) == near(1600)


def test_time_to_overflow_is_the_room_over_the_rate():
    room, rate = floats(12, 0, 100, 12, 12, 12), floats(0.01, 0.01, 0.0002, 0, -0.01, 1e-9)
    assert time_to_overflow(room, rate) == near([1200, 0, 500000, NAN, NAN, NAN])


def outlook(states, last_level, pumped, factor=1.0):
    """The level of a well of 5 m² rises by 6 cm a minute, which is 5 L/s. It overflows at 4 m."""
    rows = slices(*[states] * 10)
    level = last_level + 0.06 * np.arange(-9, 1)
    forecaster, seen, points = Forecaster(Well(WELL)), measured(rows, level), Points(rows.start + 30, level, level**0)
    for part in (slice(7), slice(7, 10)):
        found = forecaster.advance(seen[part], points[part], np.full(10, pumped)[part], WellModel(), factor)
    return [found.inflow[-1], found.rising[-1], found.overflow_in[-1], found.overflow_in_stopped[-1]]


@pytest.mark.parametrize(
    ("states", "level", "pumped", "expected"),
    [
        ((1, 1), 2.0, 0.045, [0.05, 0.005, 2000, 200]),
        ((1, 0), 3.0, 0.045, [0.05, 0.005, 1000, 100]),
        ((0, 0), 2.0, 0.0, [0.005, 0.005, NAN, 2000]),  # a pump has yet to be called
        ((1, 1), 2.0, NAN, [NAN, 0.005, 2000, NAN]),
        ((1, 1), 4.3, 0.045, [0.05, 0.005, 0, 0]),
    ],
)
def test_the_outlook_with_the_pumps_as_they_are_and_if_they_stopped(states, level, pumped, expected):
    assert outlook(states, level, pumped) == near(expected)


def test_a_well_that_a_meter_shows_to_be_smaller_stores_less():
    assert outlook((1, 1), 2.0, 0.0225, factor=0.5) == near([0.025, 0.0025, 2000, 200])


def test_what_the_instruments_allow_is_said():
    def allowed(**details):
        return " ".join(assess(station(**details))[0].allows)

    assert "Flow, by level cycle" in allowed(own=("run_time", "starts"))
    assert "Flow" not in allowed(well=replace(WELL, area=None))
    assert "Head" in allowed(pump=FITTED, force_main=MAIN)
    assert "Head" not in allowed(pump=FITTED)
