"""Live alarms through restarts, wrong clocks, late data and failures."""

import numpy as np
import pytest

from monitor.config import load
from monitor.daemon.stored.importing import import_history
from monitor.engine import Engine
from monitor.model.readings import Reading, Series
from monitor.store import Position
from tests.daemon.rig import NOWHERE, well, write_config


@pytest.fixture
def path(tmp_path, rig):
    written = write_config(tmp_path, well(), well("oak"), notify=NOWHERE)
    rig.start(written)
    return written


def assert_high_level_is_paged_on_time(rig, behind=0.0):
    before = len(rig.alarms("high_level"))
    rig.hold(2.9, 20, behind=behind)
    rig.hold(3.1, 10, step=1, behind=behind)
    assert len(rig.alarms("high_level")) == before
    rig.hold(3.1, 1, step=1, behind=behind)
    assert [alarm.station for alarm in rig.alarms("high_level") if alarm.cleared is None] == ["elm"]
    assert "raised" in rig.pages("high_level")


@pytest.mark.parametrize("behind", [0, 200, -100], ids=["true clock", "device behind", "device ahead"])
def test_high_level_comes_at_its_delay_from_the_first_minute(rig, path, behind):
    assert_high_level_is_paged_on_time(rig, behind)


def test_one_reading_of_a_station_that_reports_by_exception_is_enough(rig, path):
    rig.hold(2.9, 100)
    rig.turn(1, [Reading("elm", "L", rig.now + 1, 3.1)])
    rig.turn(10)
    assert rig.pages("high_level") == ["raised"]


@pytest.mark.parametrize("clean", [True, False], ids=["stop", "kill"])
def test_a_restart_raises_nothing_twice_and_blames_no_station(rig, path, clean):
    rig.hold(2.9, 1000, step=20, stations=("elm", "oak"))
    rig.hold(3.1, 60, stations=("elm", "oak"))
    if clean:
        rig.stop()
    rig.wait(400)
    rig.start(path)
    rig.turn()
    rig.hold(3.1, 120, stations=("elm", "oak"))
    assert [alarm.cleared for alarm in rig.alarms("high_level")] == [None, None]
    assert rig.pages("high_level") == ["raised", "raised"]
    assert rig.pages("comms_lost") == []
    rig.hold(2.8, 60, stations=("elm", "oak"))
    assert all(alarm.cleared for alarm in rig.alarms("high_level"))


def test_silence_is_one_alarm_that_ends_with_the_next_reading(rig, path):
    rig.hold(2, 300, stations=("elm", "oak"))
    rig.hold(2, 400, stations=["oak"])
    assert [(alarm.station, alarm.cleared) for alarm in rig.alarms("comms_lost")] == [("elm", None)]
    rig.hold(2, 5)
    assert rig.alarms("comms_lost")[0].cleared == rig.now


@pytest.mark.parametrize("killed", [False, True])
def test_late_data_is_analyzed_in_its_place_and_pages_nobody_for_what_is_over(rig, path, killed):
    rig.hold(2.9, 1200, step=20)
    gap = rig.now
    for _ in range(24):
        rig.turn(300)
    rig.hold(2.8, 1200, step=20)
    late = [
        Reading("elm", "L", gap + at, (3.1 if 600 <= at < 900 else 2.82) + at % 3 / 100) for at in range(20, 7200, 20)
    ]
    rig.intake.put(late)
    rig.intake.flush()
    if killed:
        rig.start(path)
        rig.hold(2.8, 10)
    rig.finish_replays()
    rig.hold(2.8, 60)
    (alarm,) = rig.alarms("high_level")
    assert (alarm.raised - gap, alarm.cleared - gap) == pytest.approx((610, 930), abs=20)
    assert rig.pages("high_level") == []


def test_late_data_that_shows_a_standing_alarm_pages(rig, path):
    rig.hold(2.9, 1200, step=20)
    gap = rig.now
    for _ in range(24):
        rig.turn(300)
    rig.turn(1, [Reading("elm", "L", gap + at, 3.1 + at % 3 / 100) for at in range(20, 7200, 20)])
    rig.finish_replays()
    rig.hold(3.1, 30)
    assert [alarm.cleared for alarm in rig.alarms("high_level")] == [None]
    assert rig.pages("high_level") == ["raised"]


def test_a_backlog_that_comes_in_parts_is_one_silence(rig, path):
    rig.hold(2.9, 1200, step=20)
    gap = rig.now
    for _ in range(48):
        rig.turn(300)
    for start in range(20, 14400, 1200):
        rig.turn(1, [Reading("elm", "L", gap + at, 2.9 + at // 40 % 3 / 100) for at in range(start, start + 1200, 20)])
        for _ in range(4):
            rig.turn()
    rig.hold(2.9, 60)
    assert [bool(alarm.cleared) for alarm in rig.alarms("comms_lost") if alarm.station == "elm"] == [True]


def test_an_old_reading_that_comes_first_after_a_start_undoes_nothing_later(rig, path):
    old = rig.now + 1001
    rig.hold(2.9, 3600, step=60)
    rig.hold(3.1, 120)
    rig.stop()
    rig.start(path)
    rig.turn(1, [Reading("elm", "L", old, 2.9)])
    rig.turn(5)
    rig.finish_replays()
    assert rig.runtime.counters()["replays"] == 1
    assert [alarm.cleared for alarm in rig.alarms("high_level")] == [None]
    assert rig.pages("high_level") == ["raised"]


@pytest.mark.parametrize("jump", [-3600, -50 * 365 * 86400, 3600, 10 * 365 * 86400])
def test_a_clock_that_jumps_is_reported_loses_nothing_and_blinds_no_alarm(rig, path, jump, caplog):
    rig.tend()
    rig.hold(2.9, 2000, step=20)
    rig.stop()
    rig.now += jump + 0.5
    rig.turn()
    rig.tend()
    assert f"The clock jumped {'forward' if jump > 0 else 'back'}" in caplog.text
    assert_high_level_is_paged_on_time(rig)
    rig.wait(3600)
    rig.tend()
    assert len(rig.store.readings.query("elm")["L"].time) == 100 + 4 + 11
    assert rig.pages("comms_lost").count("raised") <= 1  # oak's, which is silent throughout


def test_one_stations_exception_is_shown_retried_and_its_own(rig, path, monkeypatch, caplog):
    feed, failures = Engine.feed, [ZeroDivisionError("hunter2")]

    def failing(engine, batch, until):
        if engine.station.id == "oak" and failures:
            raise failures.pop()
        return feed(engine, batch, until)

    rig.hold(2.9, 60, stations=("elm", "oak"))
    monkeypatch.setattr(Engine, "feed", failing)
    while failures:
        rig.hold(2.9, 1, step=1, stations=("elm", "oak"))
    assert "ZeroDivisionError" in rig.runtime.faults()["the analysis of oak"]
    assert "hunter2" not in str(rig.runtime.faults())
    assert rig.runtime.counters()["failures"] == 1
    rig.hold(3.1, 20, stations=("elm", "oak"))
    assert {alarm.station for alarm in rig.alarms("high_level")} == {"elm", "oak"}
    assert rig.runtime.faults() == {}


def test_a_changed_limit_takes_effect_and_a_removed_station_ends_its_alarms(rig, path, tmp_path):
    rig.hold(3.1, 60, stations=("elm", "oak"))
    raised = well() | {"wet_well": {"diameter": "2 m", "high_level": "4 m"}}
    rig.analysis.configure(load(write_config(tmp_path, raised, notify=NOWHERE)))
    rig.hold(3.1, 120)
    assert [alarm for alarm in rig.alarms("high_level") if alarm.cleared is None] == []


@pytest.mark.parametrize("dead", [False, True])
def test_after_days_of_our_own_absence_a_slow_station_has_its_usual_time_to_speak(rig, path, dead):
    for _ in range(20):
        rig.turn(600, [Reading("elm", "L", rig.now + 600, 2.0)])
    rig.stop()
    rig.wait(3 * 86400)
    rig.start(path)
    for _ in range(20):
        rig.turn(25)
    if dead:
        for _ in range(10):
            rig.turn(200)
    else:
        rig.hold(2, 5)
    states = [alarm.state for alarm in rig.alarms("comms_lost") if alarm.station == "elm"]
    assert states == ["unacknowledged" if dead else "normal"]


def test_readings_too_old_to_analyze_ask_for_no_replay(rig, path):
    rig.hold(2, 600, step=20)
    for _ in range(5):
        rig.turn(5, [Reading("elm", "L", rig.now - 400 * 86400, 2.0), Reading("elm", "L", rig.now + 5, 2.0)])
    assert "replays" not in rig.runtime.counters()


def test_an_import_that_meets_late_data_stays_history(rig, path):
    rig.hold(2.9, 1200, step=20)
    times = rig.now - 30 * 86400 + 20.0 * np.arange(90)
    levels = np.repeat([2.9, 3.1, 2.8], 30) + np.arange(90) // 2 % 3 / 100
    import_history(rig.store, [("elm", {"L": Series(times, levels, np.zeros(90, np.uint8))})])
    rig.turn(1, [Reading("elm", "L", rig.now - 601, 2.9)])
    rig.finish_replays()
    assert [alarm.state for alarm in rig.alarms("high_level")] == ["normal"]


def test_whoever_was_paged_hears_of_the_end_also_when_the_station_is_removed(rig, path, tmp_path):
    rig.hold(3.1, 60)
    rig.analysis.configure(load(write_config(tmp_path, well("oak"), notify=NOWHERE)))
    rig.turn(2)
    assert rig.pages("high_level") == ["raised", "cleared"]
    assert "no longer monitored" in rig.alarms("high_level")[0].clear_message


@pytest.mark.parametrize(("count", "period"), [(2, 1), (30, 1), (3, 300)])
def test_a_station_that_dies_before_its_period_is_learned_is_missed(rig, path, count, period):
    for number in range(count):
        rig.turn(period, [Reading("elm", "L", rig.now + period, 2 + number / 100)])
    for _ in range(max(300, 4 * period) // 50 + 1):
        assert [alarm for alarm in rig.alarms("comms_lost") if alarm.station == "elm"] == []
        rig.turn(50)
    assert [alarm.state for alarm in rig.alarms("comms_lost") if alarm.station == "elm"] == ["unacknowledged"]


@pytest.mark.parametrize("down_for", [3, 400])
@pytest.mark.parametrize("saved", [False, True])
def test_an_alarm_raised_by_its_delay_alone_is_not_raised_again_after_a_kill(rig, path, down_for, saved):
    rig.start(path)
    rig.turn(readings=[Reading("elm", "L", rig.now + 1, 4.0)])
    if saved:
        rig.analysis._stations["elm"].save_snapshot()
    for _ in range(15):
        rig.turn()
    rig.store.cursors.advance("analysis", Position())  # as when other stations have kept it from moving on
    rig.wait(down_for)
    rig.start(path)
    for _ in range(60):
        rig.turn()
    assert [alarm.cleared for alarm in rig.alarms("high_level")] == [None]
