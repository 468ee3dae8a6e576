"""A full disk, retention, and the monitor's own alarms."""

import math
import shutil
import threading
from unittest.mock import Mock

import numpy as np
import pytest

from monitor.daemon import intake
from monitor.daemon.history import catch_up, import_history
from monitor.daemon.supervision import Worker
from monitor.model.readings import Reading, Series
from monitor.model.results import Interval, Status, Update
from monitor.store import retention
from monitor.store.runtime import STORING, Runtime
from tests.daemon.rig import NOWHERE, T0, write_config
from tests.support.peers import wait_for

DAY = 86400


def limit_pages(store, pages):
    """SQLite then fails just as it does on a full disk."""
    with store.transaction() as connection:
        connection.execute(f"PRAGMA max_page_count = {pages}")


def stored_times(rig):
    return rig.store.readings.query("elm").get("L", Series(np.empty(0), None, None)).time


def test_a_full_disk_is_explained_acknowledges_nothing_and_loses_only_the_overflow(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(intake, "MOST_WAITING", 2000)
    rig.start(write_config(tmp_path))
    limit_pages(rig.store, 1)
    acknowledged = []
    for lot in range(3):
        readings = [Reading("elm", "L", T0 - 5000 + 1000 * lot + at, 1.0) for at in range(1000)]
        rig.intake.put(readings, lambda lot=lot: acknowledged.append(lot))
        assert not rig.intake.flush()
    assert "its disk is full" in rig.runtime.faults()[STORING]
    assert (acknowledged, rig.runtime.alive(), rig.runtime.counters()["readings_dropped"]) == ([], False, 1000)

    limit_pages(rig.store, 10**6)
    assert rig.intake.flush()
    assert (acknowledged, rig.runtime.alive(), len(stored_times(rig))) == ([0, 1], True, 2000)
    with rig.store.read() as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_reading_that_cannot_be_stored_takes_no_other_with_it(rig, tmp_path):
    rig.start(write_config(tmp_path))
    bad = [Reading("elm", "L", math.nan, 1.0), Reading("elm", "unknown", T0, 1.0), Reading("elm", "L", 1e30, 1.0)]
    rig.turn(1, [Reading("elm", "L", T0, 1.0), *bad, Reading("elm", "L", T0 + 1, 1.0)])
    assert stored_times(rig).tolist() == [T0, T0 + 1]
    assert rig.runtime.counters()["readings_refused"] == 3


def test_readings_expire_by_age_and_results_and_alarms_outlive_them(rig, tmp_path):
    rig.start(write_config(tmp_path, store={"keep_readings": "2 d", "keep_results": "4 d"}))
    rig.hold(3.1, 30)
    rig.hold(2.8, 60)
    rig.store.results.save("elm", Update(intervals=[Interval(start=T0)], status=Status(time=T0)))
    rig.stop()

    def after_days(days):
        for _ in range(2 * days):
            rig.wait(DAY / 2 + 60)
            rig.tend()
        return len(stored_times(rig)), len(rig.store.results.intervals("elm", T0, T0 + 1))

    assert after_days(1) == (18, 1)
    assert after_days(1) == (0, 1)
    assert rig.alarms("high_level")
    assert after_days(2) == (0, 0)


def test_imported_history_ages_from_its_import(rig, tmp_path):
    rig.start(write_config(tmp_path, store={"keep_readings": "1 h"}))
    import_history(rig.store, [("elm", {"L": Series(np.array([T0 - 900 * DAY]), np.ones(1), np.zeros(1, np.uint8))})])
    catch_up(rig.config, rig.store)
    rig.tend()
    assert len(stored_times(rig)) == 1
    rig.wait(7200)
    rig.tend()
    assert len(stored_times(rig)) == 0


def test_the_oldest_readings_make_way_at_the_size_limit_and_the_file_shrinks(rig, tmp_path):
    rig.start(write_config(tmp_path, store={"max_size": "1 MB"}))
    count = 300_000
    noise = Series(T0 - np.arange(count, 0, -1.0), np.random.default_rng(0).random(count), np.zeros(count, np.uint8))
    import_history(rig.store, [("elm", {"L": noise})])
    assert retention.used_bytes(rig.store) > 2e6
    rig.tend()
    rig.tend()
    kept = stored_times(rig)
    assert 0.8e6 < rig.store.database.path.stat().st_size <= 1e6
    assert kept.tolist() == noise.time[-len(kept) :].tolist()
    assert rig.runtime.counters()["readings_expired"] == count - len(kept)


def test_a_filling_disk_pages_once_after_the_delay_even_across_a_restart(rig, tmp_path, monkeypatch):
    usage, free = shutil.disk_usage(tmp_path), [50e6]
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=free[0]))
    path = write_config(tmp_path, notify=NOWHERE)
    for expected in ([], ["raised"]):
        rig.start(path)
        rig.tend()
        assert rig.pages("monitor_fault") == expected
        rig.wait(300)
        rig.tend()
        assert rig.pages("monitor_fault") == ["raised"]
    (alarm,) = rig.alarms("monitor_fault")
    assert "50 MB are free" in alarm.message
    free[0] = 1e9
    rig.tend()
    assert rig.alarms("monitor_fault")[0].cleared == rig.now


def test_an_output_that_stands_still_and_a_loop_that_hangs_are_faults(rig, tmp_path):
    rig.start(write_config(tmp_path, influxdb={"url": "http://127.0.0.1:9", "version": 1, "database": "w"}))
    rig.runtime.beat("the analysis")
    rig.hold(2, 5)
    rig.tend()
    assert rig.runtime.faults() == {}
    rig.wait(600)
    rig.tend()
    assert rig.runtime.faults().keys() == {"forwarding (influxdb)", "progress"}
    assert not rig.runtime.alive()
    rig.store.cursors.advance("influxdb", rig.store.cursors.drain("influxdb").position)
    rig.runtime.beat("the analysis")
    rig.tend()
    assert rig.runtime.faults() == {}


def test_a_service_that_fails_is_started_again_and_recovers(monkeypatch):
    monkeypatch.setattr("monitor.daemon.supervision._STEADY_S", 0.01)
    runtime, running, seen = Runtime(), threading.Event(), []

    def work(stop):
        seen.append(runtime.counters().get("failures"))
        if len(seen) == 1:
            raise KeyError("no")
        running.set()
        stop.wait()

    worker = Worker("the service", work, runtime)
    wait_for(lambda: running.is_set() and runtime.is_recovered("the service"))
    worker.stop()
    assert seen == [None, 1]


def test_the_journal_is_folded_as_the_daemon_runs(rig, tmp_path):
    rig.start(write_config(tmp_path))
    rig.hold(2, 20)
    rig.wait(61)
    rig.tend()
    with rig.store.read() as connection:
        assert connection.execute("SELECT total(count) FROM blocks").fetchone() == (4,)


def history(start, hours, level=2.0):
    times = start + 60.0 * np.arange(60 * hours)
    return "elm", {"L": Series(times, level + np.arange(len(times)) // 2 % 3 / 100, np.zeros(len(times), np.uint8))}


def test_a_replay_across_expired_readings_leaves_their_results_until_they_are_imported_again(rig, tmp_path):
    def load_in(*parts):
        import_history(rig.store, parts)
        catch_up(rig.config, rig.store)

    def found():
        return rig.store.results.intervals("elm", began, began + 6 * 3600), rig.alarms("high_level")

    rig.start(write_config(tmp_path, store={"keep_readings": "1 h"}))
    began = T0 - 20 * DAY
    load_in(history(began, 3, 3.1), history(began + 3 * 3600, 9))
    before = found()
    assert [len(each) for each in before] == [24, 1]
    rig.wait(7200)
    rig.tend()
    assert len(stored_times(rig)) == 0
    load_in(history(began - 5 * DAY, 2), history(began + 5 * DAY, 2))
    assert found() == before
    load_in(history(began, 12))
    assert found()[0][1].level_m < 2.1 and found()[1] == []


def test_retention_resumes_after_a_long_stop_though_the_daemon_never_runs_for_a_day(rig, tmp_path):
    path = write_config(tmp_path, store={"keep_readings": "2 d"})
    rig.start(path)
    rig.hold(2, 5)
    rig.tend()
    rig.stop()
    rig.wait(5 * DAY)
    for kept in (1, 1, 0):
        rig.start(path)
        rig.tend()
        assert len(stored_times(rig)) == kept
        rig.wait(0.6 * DAY)


def test_readings_outlast_a_failure_of_the_store_that_nobody_foresaw(rig, tmp_path, monkeypatch):
    rig.start(write_config(tmp_path))
    rig.intake.put([Reading("elm", "L", T0, 1.0)])
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(rig.store.readings, "write", Mock(side_effect=MemoryError))
        rig.intake.flush()
    assert rig.intake.flush() and stored_times(rig).tolist() == [T0]
