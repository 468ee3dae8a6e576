"""Retention and compaction."""

import numpy as np

from monitor.daemon.stored.catch_up import catch_up
from monitor.daemon.stored.importing import import_history
from monitor.model.readings import Series
from monitor.model.results import Interval, Status, Update
from monitor.store import retention
from tests.daemon.rig import T0, write_config

DAY = 86400


def stored_times(rig):
    return rig.store.readings.query("elm").get("L", Series(np.empty(0), None, None)).time


def history(start, hours, level=2.0):
    times = start + 60.0 * np.arange(60 * hours)
    return "elm", {"L": Series(times, level + np.arange(len(times)) // 2 % 3 / 100, np.zeros(len(times), np.uint8))}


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


def test_the_journal_is_folded_as_the_daemon_runs(rig, tmp_path):
    rig.start(write_config(tmp_path))
    rig.hold(2, 20)
    rig.wait(61)
    rig.tend()
    with rig.store.read() as connection:
        assert connection.execute("SELECT total(count) FROM blocks").fetchone() == (4,)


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
