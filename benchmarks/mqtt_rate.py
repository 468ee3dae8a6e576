"""Readings over MQTT at QoS 1 into `wetwell run`, beside a bare paho subscriber that keeps nothing. Linux only.

    python benchmarks/mqtt_rate.py                       5,000 a second for a minute, one reading to a message
    python benchmarks/mqtt_rate.py --json                a station's ten readings in one message
    python benchmarks/mqtt_rate.py --rate 200 --seconds 5

Each subscriber gets its own Mosquitto, first the paced load and then as many readings again as fast as the broker takes
them. The daemon's store is then compared with what was sent. It exits with 1 if a reading is lost or doubled, or if
the daemon falls behind the paced load.
"""

import argparse
import contextlib
import json
import os
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

import devices

sys.path.insert(0, str(Path(__file__).parents[1]))

from monitor.store import Store
from tests.support.mosquitto import mosquitto
from tests.support.peers import WETWELL, process

MOST_LAG = 2.0  # seconds after the last paced message
PATIENCE = 30.0  # seconds without progress, after which the rest counts as lost
BARE = """
import sys, threading, paho.mqtt.client as paho
count = 0
def on_message(*_):
    global count
    count += 1
client = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5)
client.on_message = on_message
properties = paho.Properties(paho.PacketTypes.CONNECT)
properties.ReceiveMaximum = 1000  # as Wetwell asks for
client.connect("127.0.0.1", int(sys.argv[1]), properties=properties)
client.subscribe("lift/#", 1)
client.loop_start()
for _ in sys.stdin:
    print(count, flush=True)
"""


class Load:
    """The stations of `devices`, each sending its ten signals once a second. Packets are made before the clock runs."""

    def __init__(self, rate, seconds, as_json):
        self.stations = [devices.station(index) for index in range(rate // devices.SIGNALS)]
        self.seconds, self.as_json = seconds, as_json
        self.per_message = devices.SIGNALS if as_json else 1
        self.sent = {}  # values by station and tag
        for station in self.stations:
            for signal in signals_of(station):
                for key in ("table", "address", "type"):
                    del signal[key]
                topic = f"lift/{station['id']}"
                place = {"topic": topic, "path": signal["tag"]} if as_json else {"topic": f"{topic}/{signal['tag']}"}
                signal.update(place, connection="broker")
                self.sent[station["id"], signal["tag"]] = []
        self.last_topic = place["topic"]
        plants = [devices.Station(index, False) for index in range(len(self.stations))]
        messages = [
            message
            for second in range(2 * seconds)
            for station, plant in zip(self.stations, plants, strict=True)
            for message in self._messages(station, plant.values(second))
        ]
        packets = [publish_packet(number % 65535 + 1, *message) for number, message in enumerate(messages)]
        self.paced, self.burst = packets[: len(packets) // 2], packets[len(packets) // 2 :]

    def _messages(self, station, values):
        signals = signals_of(station)
        record = {signal["tag"]: round(value, 3) for signal, value in zip(signals, values, strict=True)}
        for tag, value in record.items():
            self.sent[station["id"], tag].append(value)
        if self.as_json:
            return [(signals[0]["topic"], json.dumps(record))]
        return [(signal["topic"], str(record[signal["tag"]])) for signal in signals]


def signals_of(station):
    return [signal for part in (station, *station["pumps"]) for signal in part["signals"].values()]


def publish_packet(number, topic, payload):
    body = struct.pack(">H", len(topic)) + topic.encode() + struct.pack(">H", number) + payload.encode()
    length = [len(body)] if len(body) < 128 else [len(body) % 128 | 128, len(body) // 128]
    return bytes([0x32, *length]) + body


def publish(port, packets, seconds):
    """Over a plain socket, as paho would take more of the machine than the subscriber. Returns when all are acked."""
    with socket.create_connection(("127.0.0.1", port)) as line:
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        line.sendall(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00")
        answers = threading.Thread(target=line.makefile("rb").read, args=[4 + 4 * len(packets)])
        answers.start()
        began, step = time.monotonic(), max(1, len(packets) // (100 * seconds or 100))
        for start in range(0, len(packets), step):
            time.sleep(max(0, began + seconds * start / len(packets) - time.monotonic()))
            line.sendall(b"".join(packets[start : start + step]))
        answers.join()


def cpu_seconds(child):
    fields = Path(f"/proc/{child.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def arrival_of(wanted, count):
    """When `count()` reached `wanted`, or last grew."""
    seen, grew = -1, 0.0
    while seen < wanted and (seen < 0 or time.monotonic() - grew < PATIENCE):
        if (now := count()) > seen:
            seen, grew = now, time.monotonic()
        time.sleep(0.05)
    return grew


def drive(name, load, broker, child, count):
    """Prints a subscriber's row. `count` gives the readings that it has. Returns its lag and its CPU per reading."""
    half = len(load.paced) * load.per_message
    used = cpu_seconds(child)
    publish(broker.port, load.paced, load.seconds)
    ended = time.monotonic()
    lag = arrival_of(half, count) - ended
    used = cpu_seconds(child) - used
    began = time.monotonic()
    publish(broker.port, load.burst, 0)
    fastest = half / (arrival_of(2 * half, count) - began)
    print(f"{name:10} {used / (load.seconds + lag):10.2f} {1e6 * used / half:14.0f} {lag:8.2f} {fastest:16,.0f}")
    return lag, used / half


def measure_bare(load, broker):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with process([sys.executable, "-c", BARE, broker.port], **pipes) as child:

        def count():
            print(file=child.stdin, flush=True)
            return int(child.stdout.readline()) * load.per_message

        broker.wait_for_subscriber("lift/#")
        return drive("bare paho", load, broker, child, count)


def measure_daemon(load, broker, folder):
    document = {
        "connections": {"broker": {"type": "mqtt", "host": "127.0.0.1", "port": broker.port}},
        "web": {"enabled": False},
        "stations": load.stations,
    }
    (folder / "station.yaml").write_text(json.dumps(document, indent=1))
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("w"))
        child = stack.enter_context(process([*WETWELL, "run", folder / "station.yaml"], stderr=log))
        broker.wait_for_subscriber(load.last_topic)
        store = stack.enter_context(Store.open(folder / "data"))
        return drive("wetwell", load, broker, child, lambda: store.cursors.backlog("benchmark"))


def lost_and_doubled(load, folder):
    lost = doubled = 0
    with Store.open(folder / "data") as store:
        for (station, tag), values in load.sent.items():
            series = [one.series for one in store.readings.as_taken(station, tags=[tag])]
            sent, stored = Counter(values), Counter(v for one in series for v in one.value[one.quality == 0].tolist())
            lost, doubled = lost + (sent - stored).total(), doubled + (stored - sent).total()
    return lost, doubled


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rate", type=int, default=5000, help="readings a second; a station for every ten")
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    load = Load(options.rate, options.seconds, options.json)
    print(f"{len(load.sent):,} readings a second for {load.seconds} s, {load.per_message} to a message")
    print(f"{'':10} {'cores used':>10} {'µs a reading':>14} {'lag, s':>8} {'flat out, per s':>16}")
    with tempfile.TemporaryDirectory() as name:
        folder, queue = Path(name), "max_queued_messages 1000000"
        with mosquitto(folder / "bare", queue) as broker:
            _, bare_cost = measure_bare(load, broker)
        with mosquitto(folder, queue) as broker:
            lag, cost = measure_daemon(load, broker, folder)
        lost, doubled = lost_and_doubled(load, folder)
    print(f"Storing and analyzing included, Wetwell takes {cost / max(bare_cost, 1e-9):.1f} times the CPU.")
    print(f"Of {2 * load.seconds * len(load.sent):,} readings, {lost:,} were lost and {doubled:,} doubled.")
    return bool(lost or doubled or lag > MOST_LAG)


if __name__ == "__main__":
    sys.exit(main())
