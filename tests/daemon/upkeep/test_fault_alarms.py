"""The monitor's own alarms."""

import shutil

from tests.daemon.rig import NOWHERE, write_config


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
