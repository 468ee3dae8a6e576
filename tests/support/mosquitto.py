"""A real Mosquitto on loopback, and a plain client of it.

with mosquitto(tmp_path) as broker, broker.client() as client:
    client.send("elm/level", {"value": 4.2})
"""

import contextlib
import getpass
import json
import subprocess

import paho.mqtt.client as paho

from tests.support.peers import free_port, process, program, wait_for


class Broker:
    """Keeps its port and its sessions across `stop` and `start`."""

    def __init__(self, folder, settings=()):
        self.folder = folder / "mosquitto"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.settings = list(settings)
        self._running = contextlib.ExitStack()

    def start(self):
        lines = [
            f"user {getpass.getuser()}",  # started as root, it would become a user who cannot read the folder
            "allow_anonymous true",
            "persistence true",
            f"persistence_location {self.folder}/",
            f"log_dest file {self.folder}/log",
            "log_type error\nlog_type warning\nlog_type notice\nlog_type subscribe\nlog_type unsubscribe",
            f"listener {self.port} 127.0.0.1",
            *self.settings,
        ]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        command = [program("mosquitto"), "-c", self.folder / "mosquitto.conf"]
        self._running.enter_context(process(command, self.port, stderr=subprocess.DEVNULL))

    def stop(self, forget=False):
        """Stop cleanly. With `forget`, it comes back without sessions or retained messages."""
        self._running.close()
        if forget:
            (self.folder / "mosquitto.db").unlink(missing_ok=True)

    def log(self):
        return (self.folder / "log").read_text()

    def wait_for_subscriber(self, topic, times=1):
        """Until `topic` has been subscribed to `times` times in all. What is published earlier reaches nobody."""
        wait_for(lambda: self.log().count(f" 1 {topic}\n") >= times, f"a subscriber to {topic}")

    def client(self, *topics):
        return Client(self.port, topics)


class Client:
    """Publishes at QoS 1, and keeps in `heard` the messages of the topics it was given."""

    def __init__(self, port, topics=()):
        self.heard = []
        self._port, self._topics, self._ready = port, topics, False
        self.paho = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.paho.reconnect_delay_set(1, 1)
        self.paho.on_connect = self._subscribe
        self.paho.on_subscribe = lambda *_: setattr(self, "_ready", True)
        self.paho.on_message = lambda _client, _data, message: self.heard.append(message)

    def _subscribe(self, *_):
        self.paho.subscribe([(topic, 0) for topic in self._topics or ["unused"]])

    def __enter__(self):
        self.paho.connect("127.0.0.1", self._port)
        self.paho.loop_start()
        wait_for(lambda: self._ready, "the test's MQTT client")
        return self

    def __exit__(self, *_):
        self.paho.disconnect()
        self.paho.loop_stop()

    def send(self, topic, payload, retain=False, qos=1):
        """Publish text, bytes, or anything else as JSON, and wait until the broker has it."""
        body = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        sent = self.paho.publish(topic, body, qos, retain)
        sent.wait_for_publish(60)
        assert sent.is_published()

    def records(self, topic):
        """The JSON heard on topics that match a filter."""
        return [json.loads(m.payload) for m in list(self.heard) if m.payload and paho.topic_matches_sub(topic, m.topic)]


@contextlib.contextmanager
def mosquitto(folder, *settings):
    """A running `Broker`. Each setting is a line of mosquitto.conf, such as "max_queued_messages 0"."""
    broker = Broker(folder, settings)
    broker.start()
    try:
        yield broker
    finally:
        broker.stop()
