"""A large fleet's analysis process, here with two stations and a real device."""

import logging
import signal
import sys
import time

import psutil
import pytest

from monitor.config import load
from monitor.daemon import Daemon, daemon
from monitor.daemon.analysis import PART, worker_process
from monitor.model.readings import Reading
from monitor.store import alarms, learning
from tests.daemon.rig import run, well, write_config
from tests.support.modbus import ModbusServer
from tests.support.peers import process, wait_for
from tests.support.recipients import Webhook

AS_IF_LARGE = "from monitor.daemon import daemon; daemon.LARGE_FLEET = 1; from monitor.cli import main; main()"


@pytest.fixture
def plc(monkeypatch):
    monkeypatch.setattr(daemon, "LARGE_FLEET", 1)
    with ModbusServer() as server:
        server.set("holding", 0, 2)
        server.set("holding", 1, 2)
        yield server


def site(folder, plc, names=("elm", "oak"), **settings):
    connection = {"type": "modbus_tcp", "host": "127.0.0.1", "port": plc.port, "period": "0.2 s"}
    stations = [well(name, connection="plc", table="holding", address=n, type="uint16") for n, name in enumerate(names)]
    instant = {"high_level": {"delay": "0 s"}}
    return write_config(folder, *stations, connections={"plc": connection}, alarms=instant, **settings)


def worker_of(pid=None):
    def find():
        return [one for one in psutil.Process(pid).children() if worker_process.__name__ in one.cmdline()]

    (worker,) = wait_for(find, "the worker")
    return worker


def is_gone(one):
    try:
        return one.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def stored_alarms(running):
    with running.store.read() as connection:
        return sorted((one.station, one.kind, one.cleared) for one in alarms.list_alarms(connection, time.time()))


@pytest.mark.parametrize("trouble", [signal.SIGKILL, signal.SIGSTOP])
def test_a_worker_that_dies_or_hangs_is_replaced_and_nobody_is_paged_twice(tmp_path, plc, monkeypatch, trouble, caplog):
    with Webhook() as hook, Daemon(load(site(tmp_path, plc, notify=[{"name": "me", "url": hook.url}]))) as running:
        plc.set("holding", 0, 4)
        wait_for(lambda: hook.pages, "the first page")
        first = worker_of()
        with monkeypatch.context() as patch:
            patch.setattr(worker_process, "_HUNG_S", 1.0)
            first.send_signal(trouble)
            wait_for(lambda: "is being restarted" in caplog.text and is_gone(first), "the fault")
        plc.set("holding", 1, 4)
        wait_for(lambda: len(hook.pages) > 1 and PART not in running.runtime.faults(), "the second page")
        assert stored_alarms(running) == [("elm", "high_level", None), ("oak", "high_level", None)]
        second = worker_of()
    assert is_gone(second)
    assert [page["title"].count("elm") for page in hook.pages] == [1, 0]
    assert running.runtime.counters()["failures"] == 1


def test_it_takes_a_reload_makes_replays_reports_its_lag_and_leaves_snapshots(tmp_path, plc):
    path = site(tmp_path, plc)
    with Daemon(load(path)) as running:
        now = time.time()
        running.store.readings.write([Reading("elm", "L", now - ago, 2.0) for ago in range(600, 0, -5)])
        wait_for(lambda: running.runtime.analysis_lag("elm", now) > 0, "the first results")
        assert running.runtime.analysis_lag("elm", now) < 200

        plc.set("holding", 2, 4)
        running.reload(load(site(tmp_path, plc, ("elm", "oak", "ash"))))
        wait_for(lambda: stored_alarms(running) == [("ash", "high_level", None)], "the new station's alarm")
        with running.store.transaction() as connection:
            learning.request_replay(connection, "oak", now - 60, page=False)
        wait_for(lambda: running.runtime.counters().get("replays"), "the replay")
    with Daemon(load(path)) as running, running.store.read() as connection:
        assert all(learning.snapshot_clocks(connection, name) for name in ("elm", "oak", "ash"))


def test_one_stations_failure_stays_its_own_and_reaches_the_daemons_log(tmp_path, plc, caplog):
    path = site(tmp_path, plc)
    with Daemon(load(path)) as running, running.store.transaction() as connection:
        connection.execute("INSERT INTO baselines VALUES ('elm', '', 0, 'flow', 0, 'not JSON')")
    plc.set("holding", 1, 4)
    with caplog.at_level(logging.INFO), Daemon(load(path)) as running:
        wait_for(lambda: "the analysis of elm" in running.runtime.faults(), "the fault")
        wait_for(lambda: ("oak", "high_level", None) in stored_alarms(running), "the other station's alarm")
        assert PART not in running.runtime.faults()
    assert "JSONDecodeError" in caplog.text
    assert "Traceback" in caplog.text


@pytest.mark.parametrize("ending", ["killed", "killed while it hangs", "both terminated"])
def test_it_never_outlives_the_daemon(tmp_path, plc, ending):
    if "hangs" in ending and sys.platform != "linux":
        pytest.skip("only Linux ends a child with its parent")
    path, log = site(tmp_path, plc), tmp_path / "log"
    plc.set("holding", 0, 4)
    with log.open("w") as out, process([sys.executable, "-c", AS_IF_LARGE, "run", path], stderr=out) as child:
        worker = worker_of(child.pid)
        wait_for(lambda: "Wetwell is running" in log.read_text() and "elm" in run("alarms", path), "the alarm")
        if "hangs" in ending:
            worker.suspend()
        if ending == "both terminated":  # as by systemd
            worker.terminate()
            child.terminate()
            assert child.wait() == 0
        child.kill()
        wait_for(lambda: is_gone(worker), "the worker's end")
    assert "ERROR" not in log.read_text()
