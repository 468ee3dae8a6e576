"""When pumps run, by each kind of signal."""

import numpy as np
import pytest

from monitor.analyzers.runs import Running
from monitor.analyzers.runs.counters import counted
from monitor.model.station import Motor
from tests.analyzers.made import NAN, floats, near, series, station, tracks
from tests.analyzers.sawtooth import sawtooth

TIME = np.arange(0.0, 1200, 10)


def changes(made, batch, until=1100.0, pump=0):
    """The times and states of a pump's changes, after its first state."""
    running = Running(made, tracks(made, batch))
    running.decided(until)
    steps = running.steps(0.0, until)[pump].changes()
    return np.array([steps.time, steps.state])[:, (steps.time < until) & (np.arange(len(steps.time)) > 0)]


@pytest.mark.parametrize(
    ("role", "idle", "on"),
    [("running", 0, -1), ("speed", 0.02, 0.6), ("power", 100, 3000), ("current", 0.3, 8), ("flow", 0.0002, 0.008)],
)
@pytest.mark.parametrize("motor", [Motor(), Motor(10000.0, voltage=400.0)])
def test_a_polled_change_is_placed_halfway_between_its_polls(role, idle, on, motor):
    readings = series(TIME, np.where((TIME >= 300) & (TIME < 500), on, idle))
    made = station(own=(role,), pump={"motor": motor})
    assert changes(made, {f"P1.{role}": readings}) == near([[295, 495], [1, 0]])


def test_an_event_keeps_its_time_and_a_jog_is_no_run():
    events = series([0, 101, 104, 333, 400, 401, 452], floats(0, 1, 0, 1, 0, 1, 0))
    assert changes(station(), {"P1.running": events}) == near([[333, 452], [1, 0]])


def test_power_stands_in_while_the_status_is_silent():
    batch = {"P1.running": series(TIME[:30], 0.0), "P1.power": series(TIME, 5000.0 * (TIME >= 600))}
    assert changes(station(own=("running", "power")), batch) == near([[595], [1]])


def test_period_means_place_a_start_before_its_periods_end_and_a_stop_after_its_beginning():
    means = series(np.arange(9) * 300, floats(0, 0, 0, 0.2, 1, 0.5, 0.1, 0.4, 0))
    expected = [[1140, 1650, 2070, 2220], [1, 0, 1, 0]]
    assert changes(station(), {"P1.running": means}, 2400) == near(expected)


@pytest.mark.parametrize("top", [10**4, 2**15, 2**16, 10**5, 10**6, 2**31, 2**32])
def test_a_counter_that_wraps_loses_nothing(top):
    assert counted(top - 2, 3, most=30) == 5
    assert counted((top - 2) * 60.0, 180.0, most=900, unit=60.0) == 300


def test_a_counter_that_is_reset_counts_from_zero_and_a_leap_is_unknown():
    assert [counted(777, 4, 30), counted(777, 777, 30), counted(777, 807, 30), counted(777, 808, 30)] == near(
        [4, 0, 30, NAN]
    )


def counters(seconds, starts):
    time = np.arange(len(seconds) + 1) * 900
    batch = {"P1.run_time": series(time, np.cumsum([50, *seconds])), "P1.starts": series(time, np.cumsum([7, *starts]))}
    return changes(station((), ("run_time", "starts"), 1), batch, time[-1])[0]


def test_counted_runs_are_spread_evenly_over_their_period():
    assert counters([200, 0, 0], [2, 0, 0]) == near([175, 275, 625, 725])


def test_a_run_that_a_reading_cuts_in_two_is_one_run():
    assert counters([40, 60, 0, 0], [1, 0, 0, 0]) == near([860, 960])
    assert counters([100, 40, 160, 0, 0], [1, 1, 1, 0, 0]) == near([400, 500, 1760, 1860, 2200, 2300])


def test_counters_keep_every_second_and_start():
    starts = np.random.default_rng(1).integers(0, 4, 40)
    times = counters([*starts * 100, 0, 0], [*starts, 0, 0])
    assert np.diff(times)[::2] == near([100] * starts.sum())


def test_the_levels_turns_are_starts_and_stops_dealt_to_the_pumps_in_turn():
    well = sawtooth(1)
    for pump in (0, 1):
        found = changes(station(own=()), {"level": well.poll(well.level)}, 3000.0, pump)[0]
        assert found[:4] == near(np.flatnonzero(np.diff(well.running[:, pump]))[:4] + 1, abs=4)


def test_a_suction_gauges_steps_are_its_pumps_start_and_stop_and_not_anothers():
    time = np.arange(0.0, 1200, 2)
    pressure = 15000 + 2 * time - 5000 * ((time >= 300) & (time < 600)) + 1700 * ((time >= 450) & (time < 600))
    found = changes(station((), ("suction_pressure",)), {"P1.suction_pressure": series(time, pressure)})
    assert found == near([[299, 599], [1, 0]])


def test_a_blip_soon_after_a_stop_is_not_held_against_a_line_through_that_stop():
    time = np.arange(0.0, 1200, 2)
    pressure = 15000 + 2 * time - 10000 * ((time >= 300) & (time < 600)) + 1200 * (time >= 636)
    found = changes(station((), ("suction_pressure",)), {"P1.suction_pressure": series(time, pressure)})
    assert found == near([[299, 599], [1, 0]])


def test_a_pump_that_never_stops_may_count_a_little_more_than_the_period():
    assert counters([100, 910, 100, 0, 0], [1, 0, 0, 0, 0])[0] == 800
    assert counters([100, 910, 100, 0, 0], [1, 0, 0, 0, 0])[1:] == near([1900])


def test_the_level_places_a_turn_to_within_a_part_of_its_poll():
    well, made = sawtooth(1), station(own=())
    running = Running(made, tracks(made, {"level": well.poll(well.level, 20)}))
    running.decided(3000.0)
    timing = running.steps(0.0, 3000.0)[0].timing[1:5]
    assert ((timing > 1) & (timing <= 10)).all()
