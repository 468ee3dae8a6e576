"""A collector on its own thread with a sink that the test controls, and a decoder with no broker."""

import asyncio
import contextlib
import json
import threading
from datetime import UTC

from monitor.collectors.base import Health
from monitor.collectors.mqtt import MqttCollector
from monitor.collectors.mqtt.decoder import Decoder
from monitor.collectors.problems import Problems
from monitor.config import Binding
from monitor.config.mqtt import MqttConnection, MqttPoint
from monitor.model.station import Signal
from tests.support.peers import wait_for

NOW = 1_800_000_000.0


def bind(tag="level", role="level", max_age=None, **point):
    return Binding("elm", Signal(tag, "m", max_age=max_age), role, MqttPoint(**point))


class Offline:
    """Decodes messages that all arrive at NOW."""

    def __init__(self, *bindings, zone=UTC, **settings):
        self.health = Health("broker")
        self.decoder = Decoder(MqttConnection(host="localhost", **settings), bindings, Problems(self.health), zone)

    def __call__(self, payload, topic="t", arrival=NOW, **flags):
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        return self.decoder.decode(topic, body, arrival, **flags)[0]


class Sink:
    """Commits at once, unless `holding`."""

    def __init__(self, holding=False):
        self.readings, self.held, self.holding = [], [], holding

    def put(self, readings, committed=None):
        self.readings += readings
        if committed and self.holding:
            self.held.append(committed)
        elif committed:
            committed()

    def values(self, tag="level"):
        return [reading.value for reading in list(self.readings) if reading.tag == tag and not reading.quality]

    def wait_for_value(self, value, tag="level"):
        wait_for(lambda: value in self.values(tag), f"{tag} to read {value}")


@contextlib.contextmanager
def collecting(broker, bindings, sink=None, folder=None, connects=True, **settings):
    """Yields the collector's health and its sink."""
    connection = MqttConnection(**{"host": "127.0.0.1", "port": broker.port, **settings})
    collector, sink = MqttCollector("broker", connection, bindings, "instance", folder=folder), sink or Sink()
    stop = threading.Event()

    async def run():
        task = asyncio.create_task(collector.run(sink))
        await asyncio.to_thread(stop.wait)
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task

    thread = threading.Thread(target=asyncio.run, args=(run(),))
    thread.start()
    try:
        if connects:
            wait_for(lambda: collector.health.connected, "the collector to subscribe")
        yield collector.health, sink
    finally:
        stop.set()
        thread.join()
