"""A store with a station file, for tests of alarms and of the outputs that drain it."""

import contextlib
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from monitor.config import load
from monitor.model.alarms import AlarmEvent
from monitor.store import Store, alarms
from monitor.store.runtime import Runtime

ELM = {
    "id": "elm",
    "signals": {"level": {"tag": "LIT", "unit": "ft"}, "discharge_pressure": {"tag": "PIT", "unit": "psi"}},
    "pumps": [
        {"id": "P1", "signals": {"running": {"tag": "RUN1"}, "power": {"tag": "KW1", "unit": "kW"}}},
        {"id": "P2", "signals": {"running": {"tag": "RUN2"}}},
    ],
}


def begins(at, kind="no_flow", pump="P1", station="elm", priority="high", message="It moves no water.", subject=""):
    return AlarmEvent(station, kind, pump, True, at, priority, message, subject)


def ends(at, kind="no_flow", pump="P1", station="elm", subject=""):
    return AlarmEvent(station, kind, pump, False, at, "high", "It is over.", subject)


class Site:
    """`with Site(tmp_path, notify=[...]) as site:`. The keywords are keys of the station file."""

    def __init__(self, folder, **keys):
        self.path = folder / "station.yaml"
        self.path.write_text(json.dumps({"data_dir": "data", "stations": [ELM], **keys}, indent=1))
        self.config = load(self.path)
        self.store = Store.open(self.config.data_dir, self.config.stations)
        self.router = alarms.Router(self.config.notify, self.config.timezone)
        self.runtime = Runtime()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.store.close()

    def do(self, function, *arguments, **keywords):
        """Call a function that takes a connection, in a transaction."""
        with self.store.transaction() as connection:
            return function(connection, *arguments, **keywords)

    def record(self, *events, now=None, page=True):
        """By default, at the time of the last event."""
        self.do(alarms.record, events, self.router, events[-1].time if now is None else now, page)

    def alarms(self, now=None, **filters):
        return self.do(alarms.list_alarms, time.time() if now is None else now, **filters)

    def owed(self, now=float("inf")):
        query = "SELECT target, reason FROM outbox WHERE sent IS NULL AND due <= ? ORDER BY id"
        return self.do(lambda connection: connection.execute(query, (now,)).fetchall())

    @contextlib.contextmanager
    def running(self, service):
        stop = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            outcome = pool.submit(service(self.config, self.store, self.runtime).run, stop)
            try:
                yield
            finally:
                stop.set()
                outcome.result()
