"""A diagnosis says no more than its evidence shows, and the rules that have no limit of their own."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.alarms.rules.capacity import ForceMainRestricted, PumpClogged
from monitor.alarms.rules.cycling import StoppedCycling
from monitor.alarms.rules.duty import EfficiencyLow, OffBep
from monitor.alarms.rules.force_main import CheckValveLeak, FlowJump, ForceMainBreak
from monitor.alarms.rules.instruments import FrozenLink, SensorFault, SomeSilent
from monitor.alarms.rules.no_flow import NoFlow
from monitor.alarms.rules.suction import Cavitation
from monitor.alarms.rules.well import FailedToStart, OverflowRisk
from monitor.analyzers.measure.gauges import LARGEST_ZERO_ERROR
from monitor.model.readings import Quality
from tests.alarms.rules.bench import RESTING, Bench
from tests.analyzers.made import FITTED, HOUR, NAN, WELL, series, station

PLAIN = station()
DRY_WELL = station(own=("running", "suction_pressure"), pump=FITTED)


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


def test_a_spell_of_uncertainty_does_not_restart_the_delay_of_a_pump_out_of_its_range():
    bench, off = Bench(OffBep), {"duty": {"bep_share": 0.55}}
    assert [bench.hold(200, **off), bench.hold(100, width=0.01, **off), bench.hold(50, **off)] == [False, False, True]


@pytest.mark.parametrize(("by_power", "raised"), [(0.022, True), (0.04, False), (np.nan, False)])
def test_two_gauges_show_a_throttled_pump_that_the_well_has_not_yet_tested(by_power, raised):
    methods = {"head_curve": 0.02, "power_curve": by_power}
    assert Bench(OffBep).hold(300, duty={"bep_share": 1.0}, methods=methods) == raised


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


@pytest.mark.parametrize(("latest_sd", "raised"), [(0.03, False), (0.1, True)])
def test_no_clog_is_named_against_a_sure_latest_test(latest_sd, raised):
    capacity = {"share": (0.75, 1), "sudden": True, "latest": 1.0, "latest_sd": latest_sd}
    assert Bench(PumpClogged, PLAIN).hold(25, capacity=capacity) == raised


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


def test_noisy_minutes_of_a_throttled_pump_do_not_add_up_to_no_flow():
    bench = Bench(NoFlow)

    def hold(minutes, head):
        return bench.hold(minutes, header={"latest": head}, outlook={"rising": 0.001})

    assert not any(hold(1, head) for head in [0.2, 0.35, 0.35, 0.35] * 10)
    assert hold(2, 0.2)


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
    bench = Bench(SensorFault, DRY_WELL)
    bench.hold(30, RESTING, pressures={"gauge_error": LARGEST_ZERO_ERROR * np.array(errors)})
    assert [alarm.subject for alarm in bench.engine.active()] == blamed
    assert not bench.hold(60, RESTING, pressures={"gauge_error": 0.0})


def test_a_status_that_says_stopped_while_the_motor_draws_is_blamed_unless_a_doubt_explains_it():
    seen = {"running": RESTING, "motors": {"drawing": (1.0, 0.0)}}
    bench = Bench(SensorFault)
    assert [bench.hold(30, doubts=doubts, **seen) for doubts in (["crossed_signals"], [])] == [False, True]
    assert bench.alarm.subject == "P1.running"


@pytest.mark.parametrize(("drawn", "raised"), [([0, 9000, 0], False), ([0, 9000, 9000], True)])
def test_one_slow_reading_of_power_does_not_contradict_a_status(drawn, raised):
    bench = Bench(SensorFault)
    bench.engine.tracks.add({"P1.power": series(300 * np.arange(12), np.array([0.0] * 9 + drawn))}, -np.inf)
    for power in [0] * 9 + drawn:
        bench.hold(5, RESTING, motors={"drawing": (power > 0, 0.0)})
    assert bool(bench.engine.site.events) == raised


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
    assert bench.alarm.values == {"silent_signals": 1}
    assert not bench.hold(60, (0,))


def test_the_time_for_which_the_pumps_states_were_unknown_is_no_rest():
    bench = busy(55)
    bench.hold(5, RESTING)
    began = bench.since
    bench.hold(300, (NAN, NAN))
    bench.running, bench.since = RESTING, began  # a frozen link hides the states, and begins no new phase
    assert not bench.hold(30, RESTING, level=np.linspace(1, 1.4, 30))


def rest_at(bench, *heads, minutes=5):
    """A run, and then a rest in which the header holds each of these in turn."""
    bench.hold(3, pressures={"header": heads[0] + 4, "static": heads[0]})
    for head in heads:
        stands = bench.hold(minutes, RESTING, pressures={"header": head, "static": heads[0]})
    return stands


def test_a_tide_that_takes_the_static_head_away_is_no_break_and_a_break_at_low_water_is_one():
    bench = Bench(ForceMainBreak)
    assert not any(rest_at(bench, head, head - 0.2) for head in [11.5] * 4 + list(np.arange(11.5, 8, -0.25)))
    assert rest_at(bench, 6.0, 6.0)


def test_one_false_reading_at_low_water_is_no_break():
    bench, heads = Bench(ForceMainBreak), [11.5] * 4 + list(np.arange(11.5, 8, -0.25))
    polls = np.repeat([*heads, 8.2, 8.2, 8.2], 7)
    polls[7 * len(heads) + 4] = 0.0
    bench.engine.tracks.add({"discharge_pressure": series(120 * np.arange(len(polls)), polls + 1)}, -np.inf)
    for cycle in polls.repeat(2).reshape(-1, 14):
        bench.hold(4, pressures={"header": cycle[0] + 4, "static": cycle[0]})
        bench.hold(10, RESTING, pressures={"header": cycle[4:], "static": cycle[0]})
    assert bench.engine.site.events == []


def test_a_station_that_stops_pumping_into_the_same_main_is_neither_a_break_nor_a_leak():
    broken, leaking = Bench(ForceMainBreak), Bench(CheckValveLeak)
    for bench in (broken, leaking):
        for heads in [(9.3, 11.5)] + [(11.5, 11.5)] * 12 + [(11.5, 9.3, 9.3)] * 12:
            rest_at(bench, *heads)
    assert [broken.engine.site.events, leaking.engine.site.events] == [[], []]


@pytest.mark.parametrize(("rule", "seen"), [(FailedToStart, {}), (OverflowRisk, {"outlook": {"overflow_in": 60.0}})])
def test_one_slow_reading_that_leaps_may_be_an_echo_and_two_are_not(rule, seen):
    bench = Bench(rule)
    bench.engine.tracks.add({"level": series([0, 900, 1800], np.array([1.5, 3.5, 3.6]))}, -np.inf)
    assert [bench.hold(15, RESTING, level=level, **seen) for level in (1.5, 3.5, 3.6)] == [False, False, True]


@pytest.mark.parametrize(("bad", "raised"), [([5], False), ([5, 6], True), ([5, 6, 7], True)])
def test_one_bad_reading_among_slow_polls_is_no_fault(bad, raised):
    bench, quality = Bench(SensorFault), np.isin(np.arange(8), bad) * np.uint8(Quality.BAD)
    bench.engine.tracks.add({"level": series(900 * np.arange(8), 1.0)._replace(quality=quality)}, -np.inf)
    bench.hold(120)
    assert bool(bench.engine.site.events) == raised


def test_a_sensor_that_reports_on_change_and_says_once_that_it_has_failed_is_at_fault():
    bench, quality = Bench(SensorFault), np.uint8([0, 0, 0, Quality.BAD])
    bench.engine.tracks.add({"level": series([0, 20, 70, 90], np.arange(4.0))._replace(quality=quality)}, -np.inf)
    assert [bench.hold(10, level=NAN), bench.hold(5, level=NAN)] == [False, True]


def test_a_mean_over_a_start_or_a_stop_contradicts_no_status_and_shows_no_light_load():
    time = 300 * np.arange(24)
    for rule, running, seen, whole in (
        (SensorFault, RESTING, {"motors": {"drawing": (1.0, 0.0)}}, 0.0),
        (NoFlow, (1, 0), {"motors": {"load": 0.5}, "delivering": 0.0}, 1.0),
    ):
        bench = Bench(rule)
        bench.engine.tracks.add({"P1.running": series(time, np.where(time < HOUR, 0.5, whole))}, -np.inf)
        bench.engine.analyzer.running.steps(0, 2 * HOUR)
        assert [bench.hold(60, running, **seen), bench.hold(30, running, **seen)] == [False, True]


@pytest.mark.parametrize(
    ("starts", "running", "raised"), [(1, (1, 0), False), (3, (1, 0), False), (2, (1, 1), False), (3, (1, 1), True)]
)
def test_where_slugs_fool_the_well_only_a_pump_that_always_needs_help_moves_nothing(starts, running, raised):
    bench, seen = Bench(NoFlow, PLAIN), {"capacity": {"misreading": 0.3}, "stalled": {"starts": (starts, 0.0)}}
    bench.hold(5, RESTING, level=2.0)
    assert bench.hold(5, running, level=2.3, **seen) == raised


@pytest.mark.parametrize(("head", "latest", "raised"), [(0.7, 0.7, True), (1.0, 0.7, False), (0.7, 1.0, False)])
def test_one_run_names_a_clog_if_the_well_and_the_pressure_both_show_it(head, latest, raised):
    bench = Bench(PumpClogged)
    bench.hold(20, header={"share": 1.0, "latest": 1.0})
    bench.hold(20, RESTING)
    seen = {"capacity": {"latest": (latest, 1.0), "latest_sd": 0.02}, "header": {"share": head, "latest": head}}
    assert bench.hold(15, **seen) == raised


def test_one_pumps_own_gauge_rising_is_its_valve_and_not_the_main():
    made = station(own=("running", "discharge_pressure"), pump=FITTED)
    raised = [Bench(ForceMainRestricted, made).hold(60, header={"share": heads}) for heads in ((1.6, 1.0), (1.6, 1.6))]
    assert raised == [False, True]


@pytest.mark.parametrize(("other_head", "raised"), [(1.0, False), (1.2, True)])
def test_a_neighbour_in_step_with_one_pump_is_no_restriction_while_the_other_is_as_it_was(other_head, raised):
    seen = {"capacity": {"share": (0.8, 1.0)}, "header": {"share": (1.2, other_head)}}
    assert Bench(ForceMainRestricted).hold(25, **seen) == raised


def test_pumps_that_are_all_under_their_curves_are_not_blamed_where_the_polls_are_too_slow_to_check_the_well():
    def blamed(others, doubts):
        bench, seen = Bench(EfficiencyLow), {"duty": {"curve_efficiency_share": (0.8, others)}, "doubts": doubts}
        return bench.hold(60, (0, 1), **seen) or bench.hold(120, **seen)

    assert [blamed(0.8, ["slow_sampling"]), blamed(1.0, ["slow_sampling"]), blamed(0.8, [])] == [False, True, True]


def test_the_instrument_alarms_carry_their_evidence():
    frozen, link, gauge = Bench(SensorFault), Bench(FrozenLink), Bench(SensorFault, DRY_WELL)
    frozen.hold(30, frozen={"level": 0.0})
    link.hold(30, frozen={"level": 0.0, "P1.power": 0.0}, link_frozen=0.0)
    gauge.hold(30, RESTING, pressures={"gauge_error": (-0.8, 0.0)})
    assert [frozen.alarm.values["unchanged_for_s"], link.alarm.values["unchanged_for_s"]] == [1800, 1800]
    assert gauge.alarm.values["difference_m"] == 0.8


@pytest.mark.parametrize(("over", "raised"), [(0.0, True), (0.3, False), (0.6, True)])
def test_a_start_level_that_was_raised_a_little_is_no_failed_start(over, raised):
    bench = Bench(FailedToStart)
    for _ in range(4):
        bench.hold(5, RESTING, level=WELL.start_level - 0.2)
        bench.hold(3, level=WELL.start_level + over)
    assert bench.hold(5, RESTING, level=WELL.start_level + 0.3) == raised


@pytest.mark.parametrize(("poll", "raised"), [(10.0, True), (900.0, False)])
def test_a_few_slow_polls_that_find_the_same_level_are_no_stuck_sensor(poll, raised):
    bench = Bench(SensorFault)
    well = bench.known.well
    bench.known = replace(bench.known, well=replace(well, sampling=replace(well.sampling, level=poll)))
    assert bench.hold(60, levels={"level": 1.5, "stuck_since": 0.0}) == raised
    assert bench.hold(120, levels={"level": 1.5, "stuck_since": 0.0})


def test_a_mean_that_holds_the_end_of_a_run_is_no_static_head_and_a_break_still_shows():
    bench, time = Bench(ForceMainBreak), 300 * np.arange(60)
    running = np.tile([1.0, 0.4, 0.0, 0.0, 0.0, 0.0], 10)
    bench.engine.tracks.add({"P1.running": series(time, running), "P2.running": series(time, 0.0)}, -np.inf)
    bench.engine.analyzer.running.steps(0, 5 * HOUR)

    def cycle(after_stop, at_rest):
        bench.hold(7, pressures={"header": at_rest + 6, "static": after_stop})
        bench.hold(3, RESTING, pressures={"header": after_stop, "static": after_stop})
        return bench.hold(20, RESTING, pressures={"header": at_rest, "static": after_stop})

    for after_stop in [14.0] * 5 + [10.0] * 3:
        cycle(after_stop, 10.0)
    assert bench.engine.site.events == []
    assert cycle(6.0, 6.0)
