"""Kills the daemon at random while the broker, InfluxDB and the webhook come and go, and counts what is lost.

    python benchmarks/faults.py                 100 kills
    python benchmarks/faults.py --kills 8 --seed 3

Every reading has a value of its own, so each can be looked for: MQTT with the device's time, MQTT with none, and Modbus
polls. In each of the daemon's lives one more well passes `high_level` and stays there. The broker is stopped cleanly,
since Mosquitto itself loses its queue when it is killed. It exits with 1 if a target is missed.
"""

import argparse
import random
import re
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

from running import Running, verdict

from monitor.store import Store, alarms
from tests.support.influx import InfluxDB
from tests.support.modbus import ModbusServer
from tests.support.mosquitto import mosquitto
from tests.support.peers import wait_for
from tests.support.recipients import Webhook

SCALE = 1e-5  # m for each count
COUNTED = ("timed", "bare", "polled")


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


class Field:
    """Publishes while the broker is up. A message counts as sent once the broker has acknowledged it."""

    def __init__(self, broker):
        self.broker, self.sent, self.flooded, self.to_flood = broker, 0, 0, 0
        self._thread = None

    def start(self):
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._publish)
        self._thread.start()

    def stop(self):
        self._stop.set()
        self._thread.join()

    def _publish(self):
        with self.broker.client() as client:
            while not self._stop.wait(0.02):
                client.send("timed", {"value": self.sent, "time": round(time.time(), 3)})
                client.send("bare", str(self.sent))
                self.sent += 1
                if self.flooded < self.to_flood:
                    client.send(f"well{self.flooded}", {"value": 4 / SCALE, "time": round(time.time(), 3)})
                    self.flooded += 1


class Comings:
    """Something that is up or down."""

    def __init__(self, start, stop):
        self.up, self.outages, self._start, self._stop = True, 0, start, stop

    def set(self, up):
        if up != self.up:
            (self._start if up else self._stop)()
            self.up, self.outages = up, self.outages + (not up)


def station_file(kills, broker, device, influx, hook):
    def station(name, **source):
        level = {"tag": "level", "unit": "m", "scale": SCALE, "connection": "broker", **source}
        return {"id": name, "wet_well": {"high_level": "3 m"}, "signals": {"level": level}}

    def timed(name):
        return station(name, topic=name, path="value", time_path="time")

    polled = station("polled", connection="plc", table="holding", address=0, type="uint32")
    return {
        "connections": {
            "broker": {"type": "mqtt", "host": "127.0.0.1", "port": broker.port},
            "plc": {"type": "modbus_tcp", "host": "127.0.0.1", "port": device.port, "period": "0.1 s"},
        },
        "influxdb": {"url": influx.url, "database": "wetwell"},
        "notify": [{"name": "hook", "url": hook.url, "kinds": ["high_level"]}],
        "alarms": {"high_level": {"delay": "1 s"}},
        "stations": [timed("timed"), station("bare", topic="bare"), polled, *(timed(f"well{n}") for n in range(kills))],
    }


def paged(hook):
    texts = (page["message"] if ", and more" in page["title"] else page["title"] for page in hook.pages)
    return Counter(well for text in texts for well in re.findall(r"(well\d+): High level \(", text))


def stored(daemon):
    """Each counted station's values and how often they occur. Repeats of one time count too."""
    found = {name: Counter() for name in COUNTED}
    with Store.open(daemon.data_dir, create=False) as store:
        drained = store.cursors.drain("everything", 10**9)
        for name, records in store.catalog.by_station(drained.records):
            if name in found:
                found[name].update(round(value / SCALE) for value in records["value"].tolist() if value == value)
    return found


def torment(daemon, kills, parts, field, rng):
    """Returns the moments of the kills."""
    moments = []
    for _ in range(kills):
        with daemon.started(ready=False):
            life = rng.uniform(0.2, 1.5) if rng.random() < 0.2 else rng.uniform(1.5, 7)
            share = rng.random()
            time.sleep(life * share)
            field.to_flood += 1
            part = rng.choice(parts)
            part.set(not part.up or rng.random() < 0.4)
            time.sleep(life * (1 - share))
            if daemon.child.poll() is not None:
                raise SystemExit(f"The daemon ended by itself:\n{daemon.log.read_text()[-3000:]}")
            daemon.child.kill()
            moments.append(time.monotonic())
    return moments


def settle(daemon, field, hook, kills):
    """With everything up, give the daemon two minutes to deliver what it owes."""
    wait_for(lambda: field.flooded == kills)
    field.stop()
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        found = stored(daemon)
        if min(len(found["timed"]), len(found["bare"])) >= field.sent and len(paged(hook)) >= kills:
            break
        time.sleep(1)
    with Store.open(daemon.data_dir, create=False) as store:
        now = time.time()
        head = store.cursors.drain("everything", 10**9).position
        while time.monotonic() < deadline and store.cursors.position("influxdb") < head:
            time.sleep(0.2)
    return now


def measure(folder, kills, seed):
    with (
        mosquitto(folder, "max_queued_messages 0") as broker,
        InfluxDB(folder / "influx") as influx,
        CountingDevice() as device,
        Webhook() as hook,
    ):
        daemon, field = Running(folder, station_file(kills, broker, device, influx, hook)), Field(broker)
        parts = [
            Comings(lambda: (broker.start(), field.start()), lambda: (field.stop(), broker.stop())),
            Comings(influx.start, influx.stop),
            Comings(lambda: setattr(hook, "answer", lambda _: 200), lambda: setattr(hook, "answer", lambda _: 503)),
        ]
        with daemon.started():
            broker.wait_for_subscriber(f"well{kills - 1}")  # what is published before the first session reaches nobody
        first_poll = len(device.answered)
        field.start()
        try:
            moments = torment(daemon, kills, parts, field, random.Random(seed))
            last_poll = len(device.answered)
            for part in parts:
                part.set(True)
            with daemon.started():
                forwarded_until = settle(daemon, field, hook, kills)
        finally:
            field.stop()
        found, pages = stored(daemon), paged(hook)
        with Store.open(daemon.data_dir, create=False) as store, store.read() as connection:
            sound = connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            raised = Counter(alarm.station for alarm in alarms.list_alarms(connection, 0, kind="high_level"))
            levels = {name: store.readings.query(name, end=forwarded_until - 1)["level"] for name in COUNTED}
        good = {(name, at) for name, level in levels.items() for at in level.time[level.quality == 0].tolist()}
        absent = good - {
            (row["station"], row["time"]) for row in influx.query("SELECT level_m FROM station GROUP BY *")
        }

    lost = sum(number not in found[name] for name in ("timed", "bare") for number in range(field.sent))
    doubled = sum(count - 1 for counts in found.values() for count in counts.values())
    unstored = [device.answered[n] for n in range(first_poll, last_poll) if n not in found["polled"]]
    oldest = max((min(abs(kill - at) for kill in moments) for at in unstored), default=0.0)
    twice, unpaged = sum(count - 1 for count in raised.values()), kills - len(pages)
    outages = (part.outages for part in parts)
    print("{} kills; outages of the broker {}, of InfluxDB {}, of the webhook {}\n".format(kills, *outages))
    return [
        ("MQTT readings lost", f"{lost} of {2 * field.sent:,}", "0", not lost),
        ("Readings doubled", doubled, "0", not doubled),
        (
            "Polls lost, and the furthest from a kill",
            f"{len(unstored)} of {last_poll - first_poll:,}, {oldest:.2f} s",
            "1 s",
            oldest <= 1,
        ),
        ("Stored readings absent from InfluxDB", f"{len(absent)} of {len(good):,}", "0", not absent),
        ("Alarms raised twice", twice, "0", not twice),
        ("Pages lost", f"{unpaged} of {kills}", "0", not unpaged),
        ("Pages repeated", sum(pages.values()) - len(pages), "allowed", True),
        ("The store's integrity", "sound" if sound else "damaged", "sound", sound),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = measure(Path(folder), options.kills, options.seed)
    verdict(rows)


if __name__ == "__main__":
    main()
