"""A whole utility through one connection: stations of ten signals, each with a new value every ten seconds.

    python benchmarks/historians.py sql                     1,000 stations from PostgreSQL, in Ignition's tables
    python benchmarks/historians.py opcua                   the same from node-opcua
    python benchmarks/historians.py sql --stations 50 --seconds 60

The daemon stores, analyzes and alarms as usual, and each engine starts with six hours of history. The database starts
with ten minutes of rows. Once they are read back, the measuring begins, and every hundredth station's rows come two
minutes late. The server shares the machine. It exits with 1 if a target is missed.
"""

import argparse
import contextlib
import tempfile
import threading
import time
from pathlib import Path

import devices
import numpy as np
from fleet import warm
from running import Running, verdict

from monitor.store import Store, learning
from tests.support.databases import Ignition, postgresql
from tests.support.opcua import opcua_server
from tests.support.peers import wait_for

PERIOD = 10
PAST_S = 600
LATE_S = 120
TAGS = devices.tags()


def names(station):
    return [f"s{station}/{tag.lower()}" for tag in TAGS]


@contextlib.contextmanager
def sql(folder, every_name):
    """Yields the connection, the keys that place a name, and a function that adds (name, time, value) rows."""
    with postgresql() as server:
        historian = Ignition(server.database())
        historian.add_partition("sqlt_data_1", 0, time.time() + 86400)
        historian.add_tags(*every_name)
        connection = {"type": "sql", "url": historian.database.url, "layout": "ignition", "period": f"{PERIOD} s"}
        yield connection, lambda name: {"source": name}, lambda rows: historian.add("sqlt_data_1", *rows)


@contextlib.contextmanager
def opcua(folder, every_name):
    with opcua_server(folder) as server:
        server.add(*every_name, at=time.time(), history=False)
        server.do("start")
        connection = {"type": "opcua", "url": server.url, "security": "none"}
        yield connection, lambda name: {"node": f"ns=2;s={name}"}, lambda rows: server.set(*rows)


class Plant(threading.Thread):
    """Writes a tenth of the stations each second. Every value but a pump's state changes each time."""

    def __init__(self, count, add):
        super().__init__(daemon=True)
        self.stations, self.add = [devices.Station(index, False) for index in range(count)], add
        self.written, self.held, self.late_from, self.stop = {}, {}, np.inf, threading.Event()

    def rows(self, second):
        rows = []
        for index in range(second % PERIOD, len(self.stations), PERIOD):
            values = [
                float(value) + (0 if "running" in tag else 1e-6 * (second % 997))  # an idle pump's zeros change too
                for tag, value in zip(TAGS, self.stations[index].values(second), strict=True)
            ]
            own = [(name, second, value) for name, value in zip(names(index), values, strict=True)]
            is_late = index % 100 == 0 and second >= self.late_from
            (self.held.setdefault(second + LATE_S, []) if is_late else rows).extend(own)
            self.written.setdefault(index, []).append(second)
        return rows + self.held.pop(second, [])

    def run(self):
        while not self.stop.wait(max(0, self.next - time.time())):
            if rows := self.rows(self.next):
                self.add(rows)
            self.next += 1

    def begin(self, past):
        self.next = int(time.time())
        for start in range(self.next - past, self.next, 2 * PERIOD):
            self.add([row for second in range(start, start + 2 * PERIOD) for row in self.rows(second)])
        self.start()


def station_file(count, connection, place):
    stations = [devices.station(index) for index in range(count)]
    for index, station in enumerate(stations):
        station["connection"] = "scada"
        signals = [signal for part in (station, *station["pumps"]) for signal in part["signals"].values()]
        for signal, name in zip(signals, names(index), strict=True):
            for key in ("connection", "table", "address", "type"):
                del signal[key]
            signal.update(place(name))
    return {"connections": {"scada": connection | {"read_back": f"{PAST_S} s"}}, "stations": stations}


def is_settled(store):
    """The past is read, and analyzed."""
    with store.read() as connection:
        kept = connection.execute("SELECT value FROM meta WHERE key LIKE '%: progress'").fetchone()
        return kept and '"gaps": []' in kept[0] and not learning.requests(connection)


def measure(folder, source, count, seconds):
    with source(folder, [name for index in range(count) for name in names(index)]) as (connection, place, add):
        daemon, plant = Running(folder, station_file(count, connection, place)), Plant(count, add)
        warm(daemon.path)
        plant.begin(PAST_S if source is sql else 0)
        with daemon.started(), Store.open(daemon.data_dir, create=False) as store:
            began = time.time()
            wait_for(lambda: time.sleep(2) or is_settled(store), "the first reading back", timeout=1800)
            print(f"Read back and analyzed in {time.time() - began:.0f} s, with {daemon.cpu_seconds():.0f} s of CPU")
            began, cpu, peak, ages = time.time(), daemon.cpu_seconds(), 0.0, []
            plant.late_from = began if source is sql else np.inf
            while time.time() - began < seconds:
                time.sleep(3)
                peak = max(peak, daemon.megabytes())
                latest = store.readings.latest_of(f"s{index}" for index in range(1, count, 100))
                ages += [time.time() - own["level"].time for own in latest.values()]
            ended = time.time()
            cores, health = (daemon.cpu_seconds() - cpu) / (ended - began), daemon.health(1)
            plant.late_from = np.inf
            wanted = {index: {at for at in times if began <= at < ended} for index, times in plant.written.items()}
            owed = sum(map(len, wanted.values()))
            for _ in range(20):
                time.sleep(30)
                for index, times in list(wanted.items()):
                    batch = store.readings.query(f"s{index}", began, ended, ["level"])
                    if times <= set(batch["level"].time.tolist() if batch else ()):
                        del wanted[index]
                if not wanted:
                    break
            plant.stop.set()
            plant.join()
    failures = health["connections"][0]["errors"] + health["counters"].get("failures", 0)
    print(f"{count:,} stations for {seconds:g} s; {health['counters'].get('replays', 0):,} replays\n")
    return [
        ("CPU", f"{cores:.2f} cores", "0.5", cores < 0.5),
        ("Peak memory", f"{peak:.0f} MB", "none", True),
        (
            "Age of a station's newest level, median and worst",
            f"{np.median(ages):.0f} s, {max(ages):.0f} s",
            "30 s",
            max(ages) < 30,
        ),
        ("Stations that lack any level", f"{len(wanted)}, of {owed:,} levels", "0", not wanted),
        ("Errors", failures, "0", not failures),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", choices=["sql", "opcua"])
    parser.add_argument("--stations", type=int, default=1000, help="at least 2")
    parser.add_argument("--seconds", type=float, default=300)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = measure(Path(folder), {"sql": sql, "opcua": opcua}[options.source], options.stations, options.seconds)
    verdict(rows)


if __name__ == "__main__":
    main()
