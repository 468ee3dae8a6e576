"""`wetwell run` as a process, and simulated stations whose history ends now."""

import contextlib
import json
import math
import os
import time

from monitor.model.readings import Series
from monitor.simulator import draw_station, simulate, write_csv, write_station_file
from monitor.store.alarms import list_alarms
from tests.support.peers import WETWELL, process, wait_for, wetwell

HOUR = 3600


def the_last(hours, kind, name="elm", **options):
    """A station, its readings and the truth."""
    start = time.time() // 5 * 5 - hours * HOUR
    return simulate(draw_station(kind, 2, days=hours / 24, start=start, name=name, periods=(5,), storms=0, **options))


def flooded(station):
    """A reading of the level that is over `high_level`, in the sensor's own unit."""
    return (station.wet_well.high_level + 0.25) / station.signals["level"].gain


def between(batch, start, end):
    return {
        tag: Series(*(column[(series.time >= start) & (series.time < end)] for column in series))
        for tag, series in batch.items()
    }


def on_broker(station, signal):
    return {"connection": "broker", "topic": f"{station.id}/log", "path": signal.tag, "time_path": "time"}


def deliver(client, station, batch):
    """As a logger's modem would: one message with a record for each moment."""
    records = {}
    for tag, series in batch.items():
        for moment, value in zip(series.time.tolist(), series.value.tolist(), strict=True):
            records.setdefault(moment, {"time": moment})[tag] = value
    client.send(f"{station.id}/log", list(records.values()))


def mqtt(broker, **keys):
    return {"type": "mqtt", "host": "127.0.0.1", "port": broker.port, **keys}


def modbus(server):
    return {"type": "modbus_tcp", "host": "127.0.0.1", "port": server.port, "period": "0.1 s"}


class Installation:
    """A station file in a folder of its own. The keywords are keys of that file."""

    def __init__(self, folder, stations, wiring=None, **keys):
        folder.mkdir(exist_ok=True)
        self.file, self.data_dir = folder / "station.yaml", folder / "data"
        write_station_file(self.file, stations, wiring, web={"enabled": False}, **keys)

    def command(self, name, *words):
        done = wetwell(name, self.file, *words)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def import_history(self, batch):
        write_csv(self.file.with_name("history.csv"), batch)
        self.command("import", self.file.with_name("history.csv"))

    def listed_alarms(self):
        return json.loads(self.command("alarms", "--json"))

    @contextlib.contextmanager
    def running(self, *words, **environment):
        """Yields the process, which must stop cleanly unless the test kills it."""
        log = self.file.with_name(f"log{''.join(words).replace('/', '-')}")
        command = [*WETWELL, "run", self.file, *words]
        try:
            with log.open("w") as out, process(command, stdout=out, stderr=out, env=os.environ | environment) as child:
                wait_for(lambda: "is running" in log.read_text() or child.poll(), "the daemon")
                assert child.poll() is None
                yield child
        finally:
            print(log.read_text())
        assert child.returncode in (0, -9)
        assert "Traceback" not in log.read_text()


def alarms_in(store, **filters):
    with store.read() as connection:
        return list_alarms(connection, time.time(), **filters)


def wait_for_true_flows(store, station, true_runs):
    """Until the store has each of these runs once, on the right pump: within 5 % each, and 1 % on average."""
    assert len(true_runs) >= 5

    def error(true, runs):
        same = [run.flow_m3s for run in runs if run.pump == true.pump and abs(run.start - true.start) < 15]
        return abs(same[0] / true.flow_m3s - 1) if len(same) == 1 and same[0] else math.inf

    def all_found():
        runs = store.results.runs(station.id)
        errors = [error(true, runs) for true in true_runs]
        return max(errors) < 0.05 and sum(errors) / len(errors) < 0.01

    wait_for(all_found, "every run with its true flow")
