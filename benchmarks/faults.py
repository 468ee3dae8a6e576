"""Kills the daemon at random while its sources, InfluxDB and the webhook come and go, and counts what is lost.

    python benchmarks/faults.py                 100 kills
    python benchmarks/faults.py --kills 1000    in rounds of 50, each with a new store
    python benchmarks/faults.py --kills 8 --seed 3

Every reading has a value of its own, so each can be looked for: MQTT with the device's time, MQTT with none, Modbus
polls, rows in PostgreSQL, changes on an OPC UA server, and lines of a growing export. In each of the daemon's lives one
more well passes `high_level` and stays there, and an export of three past hours with a spill in them is dropped in the
folder. Every second round has idle stations besides, so that the analysis runs in its own process.

The daemon looks for spills more often than usual, or no life would be long enough for a kill to meet that work. The
broker is stopped cleanly, since Mosquitto itself loses its queue when it is killed. It exits with 1 if a target is
missed.
"""

import argparse
import contextlib
import random
import re
import shutil
import sys
import tempfile
import threading
import time
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import psutil
from running import Running, verdict

from monitor.daemon.analysis.worker_process import LARGE_FLEET
from monitor.store import Store, alarms
from tests.collectors.historians.rig import Line
from tests.support.databases import postgresql
from tests.support.influx import InfluxDB
from tests.support.modbus import ModbusServer
from tests.support.mosquitto import mosquitto
from tests.support.opcua import opcua_server
from tests.support.peers import wait_for
from tests.support.recipients import Webhook

SCALE = 1e-5  # m for each count
FLOODED = round(4 / SCALE)
ROUND = 50  # kills
HISTORIANS = ("sql", "opcua", "folder")
SENT = ("timed", "bare", *HISTORIANS)  # the stations whose every reading must arrive
SOURCES = ("broker", *HISTORIANS)  # the wells take turns
EXPORT_S, SPILL_FROM_S, SPILL_S = 3 * 3600, 3600, 1200
PATIENCE_S = 240
EAGER = (
    "from monitor.daemon.analysis import studies; assert studies._TURN_S; studies._TURN_S = 0.3\n"
    "from monitor.cli import main; main()"
)


class CountingDevice(ModbusServer):
    """Each answer is one more than the last."""

    def __init__(self):
        super().__init__()
        self.answered = []
        self.set("holding", 0, 0, "uint32")

    def respond(self, request, client):
        self.set("holding", 0, len(self.answered), "uint32")
        self.answered.append(time.monotonic())
        super().respond(request, client)


class Sender:
    """Counts up on its own stations, and floods the wells that it is told to, from `start` to `stop`."""

    def __init__(self):
        self.sent, self.to_flood, self._thread = 0, [], None

    def start(self):
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._send)
        self._thread.start()

    def stop(self):
        if self._thread:
            self._stop.set()
            self._thread.join()


class Field(Sender):
    """Publishes while the broker is up. A message counts as sent once the broker has acknowledged it."""

    def __init__(self, broker):
        super().__init__()
        self._broker = broker

    def _send(self):
        with self._broker.client() as client:
            while not self._stop.wait(0.02):
                client.send("timed", {"value": self.sent, "time": round(time.time(), 3)})
                client.send("bare", str(self.sent))
                self.sent += 1
                if self.to_flood:
                    client.send(f"well{self.to_flood[0]}", {"value": FLOODED, "time": round(time.time(), 3)})
                    del self.to_flood[0]


class Scada(Sender):
    """Writes to a database, an OPC UA server and an export, whether or not Wetwell can reach them."""

    def __init__(self, database, server, incoming, kills):
        super().__init__()
        self._database, self._server, self._incoming = database, server, incoming
        self.past = (time.time() - (kills + 16) * EXPORT_S) // 3600 * 3600  # the last export ends two days ago
        database.run("CREATE TABLE log (ms bigint, name varchar(40), value int)", "CREATE INDEX ON log (ms)")
        server.add("opcua", *(f"well{n}" for n in range(kills) if source_of(n) == "opcua"), at=time.time())
        server.do("start")
        incoming.mkdir()
        (incoming / "growing.csv").write_text("time,tag,value\n")

    def _send(self):
        while not self._stop.wait(0.2):
            for source in HISTORIANS:
                self._write(source, source, self.sent)
            self.sent += 1
            if self.to_flood:
                self._write(source_of(self.to_flood[0]), f"well{self.to_flood[0]}", FLOODED)
                del self.to_flood[0]

    def _write(self, source, name, value):
        now = time.time()
        if source == "sql":
            self._database.insert("log", [(round(1000 * now), name, value)])
        elif source == "opcua":
            self._server.set((name, now, value))
        else:
            with (self._incoming / "growing.csv").open("a") as file:
                print(iso(now), name, value, sep=",", file=file)

    def export_a_spill(self, number):
        def level(into):
            return (5.2 if 0 <= into - SPILL_FROM_S < SPILL_S else 1.5) + into // 60 % 7 / 100

        start = self.past + number * EXPORT_S
        rows = [f"{iso(start + into)},spilling,{level(into) / SCALE:.0f}\n" for into in range(0, EXPORT_S, 60)]
        (self._incoming / f"{number}.csv").write_text("".join(["time,tag,value\n", *rows]))


class Comings:
    """Something that is up or down."""

    def __init__(self, start, stop):
        self.up, self.outages, self._start, self._stop = True, 0, start, stop

    def set(self, up):
        if up != self.up:
            (self._start if up else self._stop)()
            self.up, self.outages = up, self.outages + (not up)


def switch(owner, name, when_up, when_down):
    return Comings(lambda: setattr(owner, name, when_up), lambda: setattr(owner, name, when_down))


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")


def source_of(well):
    return SOURCES[well % len(SOURCES)]


def station_file(kills, large, connections, influx, hook):
    def station(name, connection, **place):
        place = place or {
            "broker": {"topic": name, "path": "value", "time_path": "time"},
            "opcua": {"node": f"ns=2;s={name}"},
        }.get(connection, {"source": name})
        level = {"tag": "level", "unit": "m", "scale": SCALE, "connection": connection, **place}
        return {"id": name, "wet_well": {"high_level": "3 m"}, "signals": {"level": level}}

    stations = [
        station("timed", "broker"),
        station("bare", "broker", topic="bare"),
        station("polled", "plc", table="holding", address=0, type="uint32"),
        *(station(source, source) for source in HISTORIANS),
        station("spilling", "folder") | {"wet_well": {"diameter": "2 m", "overflow_level": "5 m"}},
        *(station(f"idle{n}", "broker") for n in range(LARGE_FLEET * large)),
        *(station(f"well{n}", source_of(n)) for n in range(kills)),
        station("last", "broker"),
    ]
    return {
        "connections": connections,
        "influxdb": {"url": influx.url, "database": "wetwell"},
        "notify": [{"name": "hook", "url": hook.url, "kinds": ["high_level"]}],
        "alarms": {"high_level": {"delay": "1 s"}},
        "stations": stations,
    }


def paged(hook):
    texts = (page["message"] if ", and more" in page["title"] else page["title"] for page in hook.pages)
    return Counter(well for text in texts for well in re.findall(r"(well\d+): High level \(", text))


def stored(daemon):
    """Each counted station's values and how often they occur. Repeats of one time count too."""
    found = {name: Counter() for name in (*SENT, "polled")}
    with Store.open(daemon.data_dir, create=False) as store:
        drained = store.cursors.drain("everything", 10**9)
        for name, records in store.catalog.by_station(drained.records):
            if name in found:
                found[name].update(round(value / SCALE) for value in records["value"].tolist() if value == value)
    found["opcua"][0] = min(found["opcua"][0], 1)  # the node also had that value before the first was sent
    return found


def spill_records(data_dir):
    """Each one's start, by its number."""
    with Store.open(data_dir, create=False) as store:
        return {spill.id: spill.start for spill in store.findings.spills("spilling")}


def spills_as_killed(daemon):
    """From a copy, so that the daemon itself finds the store as the kill has left it."""
    with tempfile.TemporaryDirectory() as copy:
        for file in daemon.data_dir.glob("wetwell.db*"):
            shutil.copy(file, copy)
        return spill_records(Path(copy))


def is_running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


def torment(daemon, kills, parts, field, scada, rng, tally):
    """The moments of the kills, the spill records listed at any of them, and those unlisted at a later one."""
    moments, spills, unlisted = [], set(), set()
    for number in range(kills):
        starts = daemon.log.read_text().count("Wetwell is running")
        with daemon.started(ready=False):
            life, share = rng.uniform(0.2, 1.5), rng.random()
            if rng.random() > 0.2:  # the others are killed as they start
                wait_for(lambda n=starts: daemon.log.read_text().count("Wetwell is running") > n, "the daemon's start")
                life = rng.uniform(0, 4)
            time.sleep(life * share)
            (field if source_of(number) == "broker" else scada).to_flood.append(number)
            scada.export_a_spill(number)
            part = rng.choice(parts)
            part.set(not part.up or rng.random() < 0.4)
            time.sleep(life * (1 - share))
            if daemon.child.poll() is not None:
                raise SystemExit(f"The daemon ended by itself:\n{daemon.log.read_text()[-3000:]}")
            workers = daemon.usage.children()
            daemon.child.kill()
            moments.append(time.monotonic())
        while any(map(is_running, workers)) and time.monotonic() < moments[-1] + 5:
            time.sleep(0.01)
        tally["workers"] += len(workers)
        tally["orphans"] += sum(map(is_running, workers))
        now = spills_as_killed(daemon).keys()
        unlisted |= spills - now
        spills |= now
    return moments, spills, unlisted


def missing(found, field, scada):
    """How many of each station's readings are not in the store."""
    counts = {name: (scada if name in HISTORIANS else field).sent for name in SENT}
    return {name: sum(number not in found[name] for number in range(sent)) for name, sent in counts.items()}


def settle(daemon, field, scada, hook, kills):
    """With everything up, give the daemon time to deliver what it owes."""
    wait_for(lambda: not (field.to_flood or scada.to_flood))
    field.stop()
    scada.stop()
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        owed = any(missing(stored(daemon), field, scada).values())
        if not owed and min(len(paged(hook)), len(spill_records(daemon.data_dir))) >= kills:
            break
        time.sleep(1)
    with Store.open(daemon.data_dir, create=False) as store:
        now, deadline = time.time(), time.monotonic() + PATIENCE_S
        head = store.cursors.drain("everything", 10**9).position
        while time.monotonic() < deadline and store.cursors.position("influxdb") < head:
            time.sleep(0.2)
    return now


def one_round(folder, kills, rng, large, database):
    """Returns what it has counted, and the seconds from a lost poll to the nearest kill, at most."""
    tally = Counter(kills=kills)
    with (
        mosquitto(folder, "max_queued_messages 0") as broker,
        InfluxDB(folder / "influx") as influx,
        CountingDevice() as device,
        Webhook() as hook,
        opcua_server(folder) as server,
        Line(server.port) as to_server,
        Line(database.engine.url.port) as to_database,
    ):
        field, scada = Field(broker), Scada(database, server, folder / "incoming", kills)
        connections = {
            "broker": {"type": "mqtt", "host": "127.0.0.1", "port": broker.port},
            "plc": {"type": "modbus_tcp", "host": "127.0.0.1", "port": device.port, "period": "0.1 s"},
            "sql": {
                "type": "sql",
                "url": database.engine.url.set(port=to_database.port).render_as_string(hide_password=False),
                "query": "SELECT ms AS time, name AS tag, value FROM log WHERE ms >= :start_ms AND ms < :end_ms",
                "period": "0.5 s",
            },
            "opcua": {"type": "opcua", "url": f"opc.tcp://127.0.0.1:{to_server.port}", "security": "none"},
            "folder": {"type": "folder", "path": "incoming", "period": "0.5 s"},
        }
        daemon = Running(folder, station_file(kills, large, connections, influx, hook), [sys.executable, "-c", EAGER])
        parts = {
            "the broker": Comings(lambda: (broker.start(), field.start()), lambda: (field.stop(), broker.stop())),
            "the database": switch(to_database, "cut", False, True),
            "the OPC UA server": switch(to_server, "cut", False, True),
            "InfluxDB": Comings(influx.start, influx.stop),
            "the webhook": switch(hook, "answer", lambda _: 200, lambda _: 503),
        }
        with daemon.started():
            broker.wait_for_subscriber("last")  # what is published before the first session reaches nobody
        first_poll = len(device.answered)
        field.start()
        scada.start()
        try:
            moments, spills_seen, unlisted = torment(daemon, kills, list(parts.values()), field, scada, rng, tally)
            last_poll = len(device.answered)
            for part in parts.values():
                part.set(True)
            with daemon.started():
                forwarded_until = settle(daemon, field, scada, hook, kills)
        finally:
            field.stop()
            scada.stop()
        found, pages = stored(daemon), paged(hook)
        with Store.open(daemon.data_dir, create=False) as store, store.read() as connection:
            tally["damaged"] += connection.execute("PRAGMA integrity_check").fetchall() != [("ok",)]
            raised = Counter(alarm.station for alarm in alarms.list_alarms(connection, 0, kind="high_level"))
            levels = {name: store.readings.query(name, end=forwarded_until - 1)["level"] for name in found}
        good = {(name, at) for name, level in levels.items() for at in level.time[level.quality == 0].tolist()}
        sent_on = {(row["station"], row["time"]) for row in influx.query("SELECT level_m FROM station GROUP BY *")}

    spills = spill_records(daemon.data_dir)
    recorded = Counter(round((start - scada.past - SPILL_FROM_S) / EXPORT_S) for start in spills.values())
    unstored = [device.answered[n] for n in range(first_poll, last_poll) if n not in found["polled"]]
    tally.update({f"{name} lost": count for name, count in missing(found, field, scada).items()})
    tally.update({f"outages of {name}": part.outages for name, part in parts.items()})
    tally.update(
        {
            "published": field.sent,
            "written": scada.sent,
            "doubled": sum(count - 1 for counts in found.values() for count in counts.values()),
            "polls": last_poll - first_poll,
            "polls lost": len(unstored),
            "good": len(good),
            "not forwarded": len(good - sent_on),
            "raised twice": sum(count - 1 for name, count in raised.items() if name.startswith("well")),
            "unpaged": kills - len(pages),
            "repeated": sum(pages.values()) - len(pages),
            "spills at a kill": len(spills_seen),
            "spills vanished": len(spills_seen - spills.keys()),
            "spills back": len(unlisted & spills.keys()),
            "spills missed": len(set(range(kills)) - recorded.keys()),
            "spills doubled": len(spills) - len(recorded.keys() & set(range(kills))),
        }
    )
    return tally, max((min(abs(kill - at) for kill in moments) for at in unstored), default=0.0)


def rows_of(tally, furthest):
    def none(what, count, whole=None):
        return what, count if whole is None else f"{count} of {whole:,}", "0", not count

    polls = f"{tally['polls lost']} of {tally['polls']:,}, {furthest:.2f} s"
    return [
        none("MQTT readings lost", tally["timed lost"] + tally["bare lost"], 2 * tally["published"]),
        *(none(f"Readings lost from `{name}`", tally[f"{name} lost"], tally["written"]) for name in HISTORIANS),
        none("Readings doubled", tally["doubled"]),
        ("Polls lost, and the furthest from a kill", polls, "1 s", furthest <= 1),
        none("Stored readings absent from InfluxDB", tally["not forwarded"], tally["good"]),
        none("Alarms raised twice", tally["raised twice"]),
        none("Pages lost", tally["unpaged"], tally["kills"]),
        ("Pages repeated", tally["repeated"], "allowed", True),
        none(
            "Spill records that were stored at a kill, and then lost",
            tally["spills vanished"],
            tally["spills at a kill"],
        ),
        ("Spill records withdrawn for a time, and then listed again", tally["spills back"], "none set", True),
        none("Spills with no record in the end", tally["spills missed"], tally["kills"]),
        none("Spill records too many", tally["spills doubled"]),
        none("Analysis processes that outlived a kill", tally["orphans"], tally["workers"]),
        none("Stores damaged", tally["damaged"]),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="of the first round; an odd one is of a large fleet")
    options = parser.parse_args()
    total, furthest = Counter(), 0.0
    with postgresql() as server:
        for seed, done in enumerate(range(0, options.kills, ROUND), options.seed):
            folder, kills = Path(tempfile.mkdtemp(prefix="wetwell-kills-")), min(ROUND, options.kills - done)
            tally, far = one_round(folder, kills, random.Random(seed), seed % 2, server.database())
            total.update(tally)
            furthest = max(furthest, far)
            missed = [f"{what}: {measured}" for what, measured, _, met in rows_of(tally, far) if not met]
            outcome = "; ".join([*missed, f"its store and log are kept in {folder}"]) if missed else "nothing lost"
            print(f"Seed {seed}, {kills} kills: {outcome}", file=sys.stderr, flush=True)
            if not missed:
                shutil.rmtree(folder)
    outages = ", ".join(f"{count} {name}" for name, count in total.items() if name.startswith("outages"))
    print(f"{total['kills']:,} kills; {outages}\n")
    verdict(rows_of(total, furthest))


if __name__ == "__main__":
    main()
