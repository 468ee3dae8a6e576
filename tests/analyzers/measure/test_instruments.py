"""Each instrument's value in each slice."""

import numpy as np
import pytest

from monitor.analyzers.baselines import Baselines
from monitor.analyzers.measure import Instruments
from monitor.analyzers.measure.motors import at_full_speed
from monitor.analyzers.measure.spinning import SpinsFree
from monitor.analyzers.plant.well import Well
from monitor.model.station import Motor
from tests.analyzers.made import FITTED, MAIN, NAN, WELL, G, floats, measured, near, series, slices, station, tracks

PER_METRE = 998.2 * G  # Pa, at 20 °C
CYCLE = slices(*[(0, 0)] * 5, *[(1, 0)] * 3, *[(0, 0)] * 3)
TIME = np.arange(2.5, 660, 5)
ON = (TIME > 300) & (TIME < 480)
LEVEL = 1.2 + TIME / 1000


def read(made, rows, time, **values):
    batch = {tag.replace("__", "."): series(time, value) for tag, value in values.items()}
    return Instruments(made, tracks(made, batch), Well(WELL), Baselines()).read(rows)


def test_power_goes_with_the_cube_of_the_speed():
    assert at_full_speed(floats(1000, 5120), floats(0.5, 0.8)) == near([8000, 10000])


def test_a_level_is_its_mean_with_the_dip_to_its_lowest():
    levels = read(station(), CYCLE, TIME, level=LEVEL)[0].levels
    assert [levels.level[1], levels.dip[1]] == near([1.29, -0.0275])


def test_with_no_sensor_the_set_points_stand_for_the_level_at_starts_and_stops():
    seen, samples, _ = read(station(shared=()), CYCLE, TIME)
    assert [samples.time, samples.level, samples.at_set_point] == near([[300, 480], [2, 1], [1, 1]])
    assert set(seen.levels.assumed) == {1.5}


def test_a_level_that_stands_still_through_a_run_is_stuck():
    levels = read(station(), CYCLE, TIME, level=1.5 + 0.001 * np.sin(TIME))[0].levels
    assert [levels.stuck_since[[4, -1]], levels.level[[4, -1]]] == near([[NAN, 0], [1.5, NAN]], 1e-3)


def test_gauges_are_heads_above_the_datum_with_their_zeros_taken_out():
    made = station(
        ("level", "discharge_pressure"), ("suction_pressure", "discharge_pressure"), pump=FITTED, force_main=MAIN
    )
    seen = read(
        made, CYCLE, TIME, level=LEVEL, discharge_pressure=(12 + 4 * ON) * PER_METRE,
        P1__suction_pressure=(LEVEL - 0.25 + 0.1 - 0.4 * ON) * PER_METRE,
        P2__suction_pressure=(LEVEL - 0.25 - 0.2) * PER_METRE,
        P1__discharge_pressure=(np.where(ON, 20, LEVEL) - 0.75 + 0.3) * PER_METRE,
    )[0].pressures  # fmt: skip
    assert [seen.header[6], seen.static[6], seen.discharge[6, 0]] == near([19, 15, 20], abs=0.002)
    assert [seen.suction[6, 0], seen.drop[6, 0], seen.step[6, 0]] == near([1.59 - 0.4, 0.4, 0.4], abs=0.002)
    assert seen.gauge_error[2] == near([0.1, -0.2], abs=0.002)


def test_an_idle_suction_gauge_stands_in_for_a_level_sensor():
    pressure = (LEVEL - 0.25) * PER_METRE
    made = station((), ("suction_pressure",), pump=FITTED)
    seen = read(made, CYCLE, TIME, P1__suction_pressure=pressure - 4000 * ON, P2__suction_pressure=pressure)[0]
    assert seen.levels.level == near(1.23 + 0.06 * np.arange(11), abs=0.002)


def test_a_motor_at_its_rated_current_draws_its_rated_power_over_its_efficiency():
    made = station(own=("current",), pump={"motor": Motor(9000.0, 0.9, voltage=400.0, power_factor=0.8)})
    motors = read(made, CYCLE, TIME, P1__current=ON * 10000 / (3**0.5 * 400 * 0.8))[0].motors
    assert [motors.power[[2, 6], 0], motors.drawing[[2, 6], 0]] == near([[NAN, 10000], [0, 1]])


def test_a_motor_that_draws_half_its_normal_moves_nothing():
    time = np.arange(5, 3600, 10)
    power = np.where(time < 3000, 8000, 4000) + np.sin(time)
    seen = read(station(own=("power",)), slices(*[(1, 0)] * 60), time, P1__power=power)[0]
    assert [seen.motors.load[[45, 55], 0], seen.delivering[[45, 55], 0]] == near([[1, 0.5], [1, 0]], 1e-3)


@pytest.mark.parametrize(("alone_lifts", "beside", "moves"), [(1.0, 0.62, 1), (0.0, 0.62, 0), (1.0, 0.4, 0)])
def test_a_throttled_pump_beside_another_is_judged_by_what_it_did_alone(alone_lifts, beside, moves):
    rows = slices((1, 0), (1, 1))
    seen = measured(
        rows,
        pressures={"header": np.array([10 + alone_lifts, 15]), "static": 10.0},
        motors={"load": np.array([[0.67, NAN], [beside, 1.0]])},
    )
    assert SpinsFree(2)(rows, seen.pressures, seen.motors)[1].tolist() == [not moves, False]


def test_a_run_that_is_read_from_the_level_cannot_show_that_level_to_be_stuck():
    rows, time = slices(*[(0, 0)] * 3, *[(1, 0)] * 3, *[(0, 0)] * 3), np.arange(5, 540, 10)
    stuck = [
        np.isfinite(read(station(own=own), rows, time, level=1.5 + 0.01 * np.sin(time))[0].levels.stuck_since[-1])
        for own in (("running",), ())
    ]
    assert stuck == [True, False]


def test_a_historians_mean_over_half_a_period_is_half_the_time_and_not_half_the_speed():
    time = np.arange(200) * 900
    share = np.where(time == time[-2], 0.5, 1) * (1 + 1e-5 * np.sin(time))
    made = station(own=("speed", "power"), pump={"drive": "vfd"})
    seen = read(made, slices(*[(1, 0)] * 200, seconds=900.0), time, P1__speed=share, P1__power=8000 * share)[0]
    assert [seen.motors.speed[-2:, 0], seen.delivering[-2:, 0]] == near([[1, 1], [0.5, 1]], 1e-3)


def test_a_station_meter_is_not_believed_while_a_pump_runs_that_it_does_not_see():
    rows, time = slices(*[(1, 0)] * 3, *[(0, 1)] * 3, *[(1, 1)] * 3), np.arange(5, 540, 10)
    seen = read(station(("level", "flow")), rows, time, level=2 - time / 1000, flow=0.005 * (time // 180 != 1))[0]
    assert seen.meters.station[[1, 4, 7]] == near([0.005, NAN, NAN])


def test_when_every_signal_freezes_together_the_pumps_states_are_unknown():
    rows, time = slices(*[(1, 0)] * 120, since=-60.0), np.arange(5, 7200, 10)
    wave = np.sin(np.minimum(time, 3605) / 50)
    made = station(own=("power",))
    seen, _, frozen = read(made, rows, time, level=1.5 + 0.3 * wave, P1__power=8000 + wave)
    assert {tag: since[-1] for tag, since in frozen.items()} == {"level": 3605, "P1.power": 3605}
    assert [seen.link_frozen[-1], seen.slices.count[-1], seen.motors.power[-1, 0]] == near([3605, NAN, NAN])
    seen = read(made, rows, time, level=1.5 + 0.3 * np.sin(time / 50), P1__power=8000 + wave)[0]
    assert [seen.link_frozen[-1], seen.slices.count[-1], seen.motors.power[-1, 0]] == near([NAN, 1, NAN])
