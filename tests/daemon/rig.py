"""The daemon's intake, analysis and housekeeping, turned by hand under a clock that the test moves."""

import json
import threading
import time

import numpy as np
from typer.testing import CliRunner

from monitor.cli import build
from monitor.config import load
from monitor.daemon.analysis.scheduler import Analysis
from monitor.daemon.collection.intake import Intake
from monitor.daemon.upkeep.fault_alarms import FaultAlarms
from monitor.daemon.upkeep.housekeeping import Housekeeping
from monitor.model.readings import Reading
from monitor.store import Store, alarms, learning
from monitor.store.runtime import Runtime

T0 = 1_777_852_800.0
NOWHERE = [{"name": "on-call", "url": "json://127.0.0.1:9/"}]  # pages are only owed here, never sent


def well(name="elm", **level):
    return {
        "id": name,
        "wet_well": {"diameter": "2 m", "high_level": "3 m"},
        "signals": {"level": {"tag": "L", "unit": "m", **level}},
    }


def write_config(folder, *stations, **settings):
    path = folder / "station.yaml"
    path.write_text(json.dumps({"web": {"listen": "127.0.0.1:0"}, "stations": stations or [well()], **settings}))
    return path


def run(*words):
    """A command in this process. Returns its standard output, and lets its errors through."""
    return CliRunner().invoke(build(), [str(word) for word in words], catch_exceptions=False).stdout


class NoWaiting(threading.Event):
    def wait(self, timeout=None):
        return False


class Rig:
    def __init__(self, monkeypatch):
        self.now, self.uptime, self.store = T0, 1000.0, None
        monkeypatch.setattr(time, "time", lambda: self.now)
        monkeypatch.setattr(time, "monotonic", lambda: self.uptime)

    def start(self, path):
        """Called again, it is a kill and a restart."""
        self.close()
        self.config, self.runtime = load(path), Runtime()
        self.store = Store.open(self.config.data_dir, self.config.stations)
        self.intake = Intake(self.store, self.runtime)
        self.analysis = Analysis(self.store, self.runtime, lambda: self.intake.complete_until)
        self.analysis.configure(self.config)
        self.housekeeping = Housekeeping(self.config.store, self.store, self.runtime)
        self.faults = FaultAlarms(self.config, self.store, self.runtime)

    def stop(self):
        stopped = threading.Event()
        stopped.set()
        self.analysis.run(stopped)
        self.housekeeping.run(stopped)

    def close(self):
        if self.store:
            self.store.close()

    def wait(self, seconds):
        self.now += seconds
        self.uptime += seconds

    def turn(self, seconds=1.0, readings=()):
        self.wait(seconds)
        self.intake.put(readings)
        self.intake.flush()
        self.analysis.turn(self.uptime)

    def tend(self):
        self.housekeeping.turn(self.uptime, NoWaiting())
        self.faults.turn(self.uptime)

    def hold(self, level, seconds, step=5.0, stations=("elm",), behind=0.0):
        """Live readings near one level."""
        for count in range(int(seconds / step)):
            at = self.now + step - behind
            self.turn(step, [Reading(name, "L", at, level + count // 2 % 3 / 100) for name in stations])

    def play(self, name, batch, until, step=1800.0):
        """A simulated station's readings, live."""
        while self.now < until:
            self.turn(step, readings_of(name, batch, self.now, self.now + step))

    def finish_replays(self):
        for _ in range(200):
            self.turn()
            self.turn()
            with self.store.read() as connection:
                if not learning.requests(connection):
                    return
        raise AssertionError("a replay never ended")

    def alarms(self, kind=None):
        with self.store.read() as connection:
            return alarms.list_alarms(connection, self.now, kind=kind)

    def pages(self, kind):
        """The reasons of the pages that are due for one kind of alarm."""
        query = (
            "SELECT reason FROM outbox JOIN alarms ON alarms.id = alarm WHERE kind = ? AND due <= ? AND sent IS NULL"
        )
        with self.store.read() as connection:
            return [reason for (reason,) in connection.execute(query, (kind, self.now))]


def readings_of(name, batch, after, until):
    return [
        Reading(name, tag, *row)
        for tag, series in batch.items()
        for row in zip(
            *(part[slice(*np.searchsorted(series.time, [after, until], "right"))].tolist() for part in series),
            strict=True,
        )
    ]
