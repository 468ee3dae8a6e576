"""How long a reading holds, and which are spikes or frozen."""

from dataclasses import replace

import numpy as np

from monitor.analyzers.signals.frozen import Frozen
from monitor.model.readings import Quality
from monitor.model.staleness import EVENT_HOLD
from monitor.model.station import Signal
from tests.analyzers.made import HOUR, NAN, floats, near, series, station, tracks


def level_track(readings, **signal):
    made = replace(station(), signals={"level": Signal("level", **signal)})
    return tracks(made, {"level": readings}).station["level"]


def test_readings_become_si_and_bad_or_implausible_ones_unknown():
    readings = series([0, 10, 20, 30], floats(100, 150, 9000, 150), [0, Quality.BAD, 0, Quality.OFFLINE])
    track = level_track(readings, gain=0.01, offset=0.5, max_age=45.0)
    assert [track.value, track.expires] == near([[1.5, NAN, NAN, NAN], [45, 55, 65, 30]])


def test_late_readings_take_their_place_and_the_first_at_one_time_stands():
    track = level_track(series([0, 20], floats(1, 3)))
    track.add(series([10, 20, 30], floats(2, 0, 4)), -np.inf)
    assert track.value == near([1, 2, 3, 4])


def test_a_repeated_value_shows_the_period_and_then_holds_for_a_few():
    track = level_track(series(np.arange(20) * 30, 1.5))
    assert track.period[-1] == 30
    assert 2 * 30 <= track.expires[-1] - track.time[-1] <= 10 * 30


def test_what_is_sent_on_change_holds_until_a_day_after_the_station_was_last_heard():
    heard = np.append(np.arange(0, 100 * HOUR + 1, HOUR), 200 * HOUR)
    found = tracks(station(), {"level": series(heard, 1.5), "P1.running": series([0], 0.0)})
    assert found.pumps[0]["running"].expires == near([100 * HOUR + EVENT_HOLD])


def test_a_spike_is_dropped_and_the_peak_of_a_cycle_is_kept():
    time = np.arange(60) * 10.0
    level = 2 - 0.004 * np.abs(time - 200)
    level[40] += 0.8
    assert np.flatnonzero(~level_track(series(time, level)).usable()).tolist() == [40]


def test_the_lone_peak_of_a_quick_cycle_is_no_spike_at_a_reading_a_minute():
    level = np.append(1.3 + 0.01 * np.arange(12), [1.95, 2.6, 2.2, 1.3, 1.31])
    assert level_track(series(np.arange(len(level)) * 60.0, level)).usable().all()


def test_a_lively_signal_that_stands_still_is_frozen_since_its_last_change_wherever_the_stream_is_cut():
    time = np.arange(0, 3 * HOUR, 10)
    value = np.sin(np.minimum(time, HOUR))
    whole = Frozen(False)(time, value)[1]
    assert np.isnan(whole[time < HOUR + 300]).all()
    assert set(whole[time > 2 * HOUR]) == {HOUR}
    detector, parts = Frozen(False), np.split(np.arange(len(time)), np.sort(np.random.default_rng(1).choice(1000, 9)))
    np.testing.assert_array_equal(np.concatenate([detector(time[rows], value[rows])[1] for rows in parts]), whole)


def test_zero_at_rest_is_never_frozen_and_a_coarse_signal_may_stand_for_an_hour():
    time = np.arange(0, 24 * HOUR, 60)
    assert np.isnan(Frozen(True)(time, np.sin(time) * (time < 3 * HOUR))[1]).all()
    assert np.isnan(Frozen(False)(time, time // HOUR)[1]).all()
    assert Frozen(False)(time, np.minimum(time // HOUR, 5))[1][-1] == 5 * HOUR


def test_a_moment_is_confirmed_by_the_slowest_signal_and_within_the_lookahead():
    quick, every_ten = np.arange(0, 301), np.arange(0, 301, 10)
    found = tracks(station(pumps=1), {"level": series(quick, 1.5), "P1.running": series(every_ten, 0.0)})
    assert found.confirmed_at(floats(60, 61, 280)) == near([100, 110, 280 + 90])
    assert [found.confirmed_by(time) for time in (100, 109, 500)] == [60, 60, 500 - 90]
    on_change = tracks(station(pumps=1), {"level": series(quick, 1.5), "P1.running": series([0], 0.0)})
    assert (on_change.confirmed_at(floats(60)), on_change.confirmed_by(150)) == (150, 60)
