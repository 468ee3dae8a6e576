"""A diagnosis says no more than its evidence shows, and the rules that have no limit of their own."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.alarms.rules.capacity import ForceMainRestricted, PumpClogged
from monitor.alarms.rules.cycling import StoppedCycling
from monitor.alarms.rules.duty import OffBep
from monitor.alarms.rules.force_main import CheckValveLeak, FlowJump
from monitor.alarms.rules.instruments import FrozenLink, SensorFault, SomeSilent
from monitor.alarms.rules.no_flow import NoFlow
from monitor.alarms.rules.suction import Cavitation
from monitor.alarms.rules.well import FailedToStart, OverflowRisk
from monitor.analyzers.measure.gauges import LARGEST_ZERO_ERROR
from monitor.model.readings import Quality
from tests.alarms.rules.bench import RESTING, Bench
from tests.analyzers.made import FITTED, HOUR, NAN, WELL, series, station

PLAIN = station()


def test_an_alarm_waits_for_its_delay_and_its_pumps_stops_do_not_count():
    bench, off = Bench(OffBep, delay=600), {"duty": {"bep_share": 0.3}}
    assert [bench.hold(9, **off), bench.hold(600, RESTING), bench.hold(1, **off), bench.hold(600, RESTING)] == [
        0,
        0,
        1,
        1,
    ]


@pytest.mark.parametrize("share", [0.55, 1.3])
def test_a_flow_that_may_be_in_range_is_not_called_out_of_it(share):
    assert [Bench(OffBep).hold(300, duty={"bep_share": share}, width=width) for width in (0, 0.01)] == [True, False]


@pytest.mark.parametrize(
    ("capacity", "head", "clogged", "restricted"),
    [
        ({"share": (0.7, 1)}, 0.7, True, False),
        ({"share": (0.7, 0.7)}, 1.05, False, False),
        ({"share": (0.7, 0.7)}, 1.1, False, True),
        ({"share": (0.7, 0.7)}, NAN, False, True),
        ({"share": (0.7, 1), "sd": 0.15}, NAN, False, False),  # within the station's own scatter
        ({"share": (0.7, 1), "sudden": False}, NAN, False, False),  # wear
    ],
)
def test_lost_flow_is_the_pumps_or_the_mains(capacity, head, clogged, restricted):
    seen = {"capacity": {"sudden": True, **capacity}, "header": {"share": head}}
    assert [Bench(rule).hold(25, **seen) for rule in (PumpClogged, ForceMainRestricted)] == [clogged, restricted]


def test_with_no_gauge_a_jump_in_flow_wakes_nobody():
    bench = Bench(FlowJump, PLAIN)
    assert not bench.hold(60, capacity={"share": (1.4, 1), "sudden": True})
    assert bench.hold(60, capacity={"share": 1.4, "sudden": True})
    assert bench.alarm.priority == "medium"


def test_backflow_in_the_level_alone_is_a_leaking_check_valve():
    bench = Bench(CheckValveLeak, PLAIN)

    def rest(excess, sd=0.001):
        return bench.hold(120, RESTING, backflow={"volume": 5 * excess, "excess": excess, "sd": sd})

    assert [rest(0.01), rest(0.15, sd=0.1), rest(0.15)] == [False, False, True]
    assert bench.alarm.values["backflow_m3"] == 0.75
    assert not rest(0.0)


def test_a_pump_whose_start_moved_nothing_is_named_once_the_level_has_risen():
    bench = Bench(NoFlow, PLAIN)
    bench.hold(5, RESTING, level=2.0)
    assert [bench.hold(5, level=level, stalled={"starts": 1.0}) for level in (2.0, 2.3)] == [False, True]
    assert [bench.hold(60, RESTING), bench.hold(2, stalled={"proved": True})] == [True, False]


def test_a_falling_level_outweighs_a_light_load():
    light = {"motors": {"load": 0.5}, "delivering": 0.0}
    assert [Bench(NoFlow).hold(5, outlook={"rising": rate}, **light) for rate in (-0.01, 0.01)] == [False, True]


@pytest.mark.parametrize(("head", "scatter", "raised"), [(0.9, 1.0, True), (1.0, 1.0, False), (0.9, 0.1, False)])
def test_a_thin_margin_is_cavitation_only_with_lost_head_and_rough_readings(head, scatter, raised):
    bench, duty = Bench(Cavitation), {"npshr": 3.0, "head": 20.0}
    bench.hold(300, duty={**duty, "npsha": 8.0, "curve_head_share": 1.0}, pressures={"scatter": 0.1})
    assert (
        bench.hold(30, duty={**duty, "npsha": 3.2, "curve_head_share": head}, pressures={"scatter": scatter}) == raised
    )


def test_a_level_that_the_suction_gauges_dispute_is_no_failed_start():
    assert not Bench(FailedToStart).hold(30, RESTING, level=3.0, pressures={"gauge_error": -1.5})


def test_overflow_is_no_risk_while_the_level_is_low_and_is_one_while_it_spills():
    assert not Bench(OverflowRisk).hold(30, level=2.1, outlook={"overflow_in": 600.0})
    assert Bench(OverflowRisk).hold(30, level=4.0)


def test_a_well_with_no_high_level_is_warned_of_before_it_spills():
    made = station(well=replace(WELL, high_level=None))
    assert Bench(OverflowRisk, made).hold(30, level=3.2, outlook={"overflow_in": 600.0})


def busy(rest):
    """After two days of such rests."""
    bench = Bench(StoppedCycling)
    for _ in range(48):
        bench.hold(rest, RESTING, level=2.0)
        bench.hold(5, level=1.0)
    return bench


def test_a_busy_station_that_stops_cycling_is_named_and_a_start_ends_it():
    bench = busy(55)
    assert not bench.hold(100, RESTING, level=np.linspace(1, 1.4, 100))
    assert bench.hold(400, RESTING, level=np.linspace(1.4, 1.9, 400))
    assert (bench.alarm.kind, bench.alarm.values) == ("failed_to_start", {"level_m": 1.9})
    assert not bench.hold(1)


def test_if_the_level_stands_still_too_it_is_the_sensor():
    bench = busy(55)
    assert bench.hold(500, RESTING)
    assert bench.alarm.kind == "sensor_fault"


def test_a_long_rest_is_nothing_where_rests_are_long_or_the_status_is_in_doubt():
    assert not busy(300).hold(500, RESTING)
    assert not busy(55).hold(500, RESTING, doubts=["inverted_status"])


def test_one_frozen_signal_is_its_sensors_fault_and_several_together_are_the_links():
    one, both = (
        {"frozen": {"level": 0.0}, "link_frozen": 0.0},
        {"frozen": {"level": 0.0, "P1.power": 0.0}, "link_frozen": 0.0},
    )
    assert [Bench(rule).hold(30, **seen) for seen in (one, both) for rule in (SensorFault, FrozenLink)] == [1, 0, 0, 1]
    bench = Bench(FrozenLink, delay=300)
    assert [bench.hold(4, **both), bench.hold(1, **both), bench.hold(30)] == [False, True, False]


@pytest.mark.parametrize(
    ("errors", "blamed"),
    [((0.98, 0), []), ((1.02, 0), ["P1.suction_pressure"]), ((1.02, 1.02), ["level"])],
)
def test_of_two_gauges_and_a_level_the_odd_one_out_is_blamed(errors, blamed):
    bench = Bench(SensorFault, station(own=("running", "suction_pressure"), pump=FITTED))
    bench.hold(30, RESTING, pressures={"gauge_error": LARGEST_ZERO_ERROR * np.array(errors)})
    assert [alarm.subject for alarm in bench.engine.active()] == blamed
    assert not bench.hold(60, RESTING, pressures={"gauge_error": 0.0})


def test_a_status_that_says_stopped_while_the_motor_draws_is_blamed_unless_a_doubt_explains_it():
    seen = {"running": RESTING, "motors": {"drawing": (1.0, 0.0)}}
    bench = Bench(SensorFault)
    assert [bench.hold(30, doubts=doubts, **seen) for doubts in (["crossed_signals"], [])] == [False, True]
    assert bench.alarm.subject == "P1.running"


def test_a_header_that_no_longer_rises_while_the_well_is_pumped_down_is_blamed():
    bench, falling = Bench(SensorFault), {"outlook": {"rising": -0.04}}
    assert [bench.hold(60, pressures={"header": head, "static": 15.0}, **falling) for head in (19.0, 17.0, 15.0)] == [
        0,
        0,
        1,
    ]
    assert bench.alarm.subject == "discharge_pressure"


def test_bad_readings_are_a_fault_after_the_delay():
    bench = Bench(SensorFault, delay=600)
    bench.engine.tracks.add({"level": series(np.arange(0, HOUR, 10), 1.0, Quality.BAD)}, -np.inf)
    assert [bench.hold(9, level=NAN), bench.hold(1, level=NAN)] == [False, True]


def test_a_signal_that_falls_silent_among_others_is_named_until_it_is_back():
    bench, time = Bench(SomeSilent, station(pumps=1)), np.arange(0, 3 * HOUR, 10)
    bench.engine.tracks.add({"level": series(time, 1.5), "P1.running": series(time[time // HOUR != 1], 0.0)}, -np.inf)
    assert [bench.hold(60, (0,)), bench.hold(60, (0,))] == [False, True]
    assert "P1.running" in bench.alarm.message
    assert not bench.hold(60, (0,))
