"""The catalogue at another speed, a pump's head from each kind of gauge, and the well's size."""

from dataclasses import replace

import pytest

from monitor.analyzers.plant.pump import Catalogue, pump_models
from monitor.analyzers.plant.well import Well
from monitor.model.station import Motor, VolumeTable, WetWell
from tests.analyzers.made import CURVE, FITTED, MAIN, NAN, VELOCITY_HEAD, floats, measured, near, slices, station


def test_head_and_npshr_go_with_the_square_of_the_speed_and_efficiency_stays():
    curve, flow, speed = Catalogue(CURVE), floats(0.05, 0.04, 0.025), floats(1, 0.8, 0.5)
    assert curve.head_at(flow, speed) == near([20, 12.8, 5])
    assert curve.npshr_at(flow, speed) == near([3, 1.92, 0.75])
    assert curve.efficiency_at(flow, speed) == near([0.8] * 3, 1e-3)
    assert curve.falling_head_at(flow, speed) == near([[20, 12.8, 5], [200, 160, 100]])
    assert [curve.bep_flow, curve.duty_head] == near([0.05, 20], 0.01)


def test_head_goes_on_past_the_last_point_and_efficiency_does_not():
    curve = Catalogue(CURVE)
    assert [curve.head_at(floats(0.11)), curve.efficiency_at(floats(0.11))] == near([[8], [NAN]])


def test_a_curve_that_starts_late_reaches_shut_off_as_a_parabola_does():
    late = Catalogue(replace(CURVE, flow=(0.02, 0.05, 0.1), head=(26, 20, 10), efficiency=None, npshr=None))
    assert late.head_at(floats(0)) == near([26 + 200 * 0.02 / 2])
    assert 0.05 < late.duty_flow < 0.085


@pytest.mark.parametrize(
    ("shared", "own", "suction", "static", "own_heads", "shared_heads"),
    [
        ((), (), NAN, 15 - 1.5, 3, 1),
        (("discharge_pressure",), (), NAN, 18 - 1.5, 3, 1),
        ((), ("discharge_pressure",), NAN, 19 - 1.5, 4, 0),
        ((), ("discharge_pressure", "suction_pressure"), 1.0, 19 - 1.0, 2, 0),
    ],
)
def test_head_is_the_lift_and_the_velocity_heads_between_the_gauges(
    shared, own, suction, static, own_heads, shared_heads
):
    pump = pump_models(station(("level", *shared), own, pump=FITTED, force_main=MAIN))[0]
    lift = pump.lift(measured(slices((1, 0)), pressures={"header": 18.0, "discharge": 19.0, "suction": suction}))
    per_head = 0.05**2 / VELOCITY_HEAD
    assert [lift.static[0], lift.own[0] * per_head, lift.shared * per_head] == near([static, own_heads, shared_heads])
    assert pump.losses * per_head == near(4)


def test_shaft_power_is_less_the_losses_of_the_motor_and_the_drive():
    def shaft(**pump):
        return pump_models(station(pump=pump))[0].shaft_power(floats(10000))[0]

    assert [shaft(motor=Motor(efficiency=0.9)), shaft(motor=Motor(9000.0, 0.9)), shaft()] == near([9000, 9000, NAN])
    assert 0.94 * 9000 < shaft(motor=Motor(efficiency=0.9), drive="vfd") < 0.99 * 9000


def test_a_volume_table_carries_on_beyond_its_ends():
    well = Well(WetWell(volume_table=VolumeTable((1, 2, 4), (3, 5, 17)), stop_level=1.0, start_level=2.0))
    assert well.volume(floats(0, 1.5, 3, 5)) == near([1, 4, 11, 23])
    assert well.area(floats(1.9, 2, 2.1)) == near([2, 4, 6])
    assert well.mid_level == 1.5
