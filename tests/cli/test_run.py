"""`wetwell run` as a process, and the commands beside it."""

import csv
import logging
import os
import signal
import socket
import tempfile
from contextlib import contextmanager

import pytest

from monitor.config import load
from monitor.daemon import Daemon
from monitor.daemon.process.logs import Log
from monitor.model.errors import InputError, WorkError
from monitor.store import Store, alarms
from tests.daemon.rig import run, well, write_config
from tests.support.modbus import ModbusServer
from tests.support.peers import WETWELL, process, wait_for, wetwell
from tests.support.recipients import Webhook


@pytest.fixture
def plc():
    with ModbusServer() as server:
        server.set("holding", 0, 2)
        yield server


def site(folder, plc, *names, **settings):
    connections = {
        name: {"type": "modbus_tcp", "host": "127.0.0.1", "port": plc.port, "period": "0.2 s"} for name in names
    }
    stations = [well(name, connection=name, table="holding", address=0, type="uint16") for name in names]
    return write_config(folder, *stations, connections=connections, alarms={"high_level": {"delay": "0 s"}}, **settings)


@contextmanager
def running(path, **options):
    log = path.with_name("log")
    with log.open("w") as file, process([*WETWELL, "run", path], stderr=file, **options) as child:
        wait_for(lambda: "Wetwell is running" in log.read_text() or child.poll() is not None)
        assert child.poll() is None, log.read_text()
        yield child, log.read_text


def count(folder, name="elm"):
    with Store.open(folder / "data", create=False) as store:
        return sum(len(series.time) for series in store.readings.query(name).values())


def test_a_kill_loses_no_stored_reading_and_no_page(tmp_path, plc):
    with Webhook(lambda request: 503) as hook:
        path = site(tmp_path, plc, "elm", notify=[{"name": "on-call", "url": hook.url}])
        plc.set("holding", 0, 4)
        with running(path) as (child, _):
            wait_for(lambda: hook.requests, "the first try to page")
            stored = count(tmp_path)
            child.kill()
        hook.answer = lambda request: 200
        with running(path) as (child, log):
            wait_for(lambda: hook.pages and count(tmp_path) > stored + 3)
            child.send_signal(signal.SIGINT)
            assert child.wait() == 0
    assert "Traceback" not in log()
    assert "High level" in hook.pages[0]["title"]
    with Store.open(tmp_path / "data") as store, store.read() as connection:
        assert [alarm.kind for alarm in alarms.list_alarms(connection, 0)] == ["high_level"]
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_running_daemon_reloads_reports_to_systemd_and_shares_its_store(tmp_path, plc):
    path = site(tmp_path, plc, "elm")
    with tempfile.TemporaryDirectory() as short, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"{short}/notify")
        systemd.settimeout(60)
        with running(path, env=os.environ | {"NOTIFY_SOCKET": f"{short}/notify"}) as (child, log):
            assert [systemd.recv(100), systemd.recv(100)] == [b"READY=1", b"WATCHDOG=1"]

            with pytest.raises(WorkError, match="Another Wetwell is already running"), Daemon(load(path)):
                pass

            path.write_text("stations: [{id: elm, wet_wel: {}}]")
            child.send_signal(signal.SIGHUP)
            wait_for(lambda: "the previous one is still in use" in log())
            stored = count(tmp_path)
            wait_for(lambda: count(tmp_path) > stored, "polling to go on")

            site(tmp_path, plc, "elm", "oak")
            run("reload", path)
            wait_for(lambda: count(tmp_path, "oak"), "the new station's readings")
            assert plc.connections == 2  # elm's was left alone

            rows = list(csv.DictReader(run("export", path, "--station", "elm").splitlines()))
            assert {(row["value"], row["unit"], row["quality"]) for row in rows} == {("2", "m", "good")}
            run("reanalyze", path)
            (tmp_path / "copy" / "data").mkdir(parents=True)
            run("backup", path, tmp_path / "copy" / "data" / "wetwell.db")
            assert count(tmp_path / "copy") >= len(rows)

            child.terminate()
            assert child.wait() == 0
    assert "Traceback" not in log()


def test_a_reload_that_needs_a_restart_is_refused(tmp_path, plc):
    with Daemon(load(site(tmp_path, plc, "elm"))) as daemon:
        with pytest.raises(InputError, match="data_dir cannot change"):
            daemon.reload(load(site(tmp_path, plc, "elm", data_dir="other")))
        wait_for(lambda: count(tmp_path))


def test_a_bad_shard_is_bad_usage(tmp_path, plc):
    done = wetwell("run", site(tmp_path, plc, "elm"), "--shard", "3/2")
    assert (done.returncode, "is not a shard" in done.stderr) == (2, True)


def test_the_log_hides_secrets_and_forged_lines(tmp_path):
    url = "json://127.0.0.1:9/token-abc"
    influxdb = {"url": "http://127.0.0.1:9", "version": 2, "bucket": "b", "org": "o", "token": "p@ss/word"}
    log = Log()
    log.hide_secrets_of(load(write_config(tmp_path, notify=[{"name": "x", "url": url}], influxdb=influxdb)))
    error = ValueError(f"{url} p%40ss%2Fword")
    record = logging.LogRecord("x", logging.ERROR, "", 0, "p@ss/word\nERROR \x1b[2J", (), (ValueError, error, None))
    first, *rest = log.format(record).splitlines()
    assert first.endswith("ERROR ***")
    assert rest == ["  ERROR ?[2J", "  ValueError: *** ***"]
