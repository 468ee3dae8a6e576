"""The daemon's collecting and storing, without its analysis; and a line that can be cut."""

import asyncio
import contextlib
import socket
import socketserver
import threading

import yaml

from monitor.collectors.base import Asking, Setup, source_of
from monitor.config import load
from monitor.daemon.collection.collecting import Collecting
from monitor.daemon.collection.intake import Intake
from monitor.daemon.supervision import Worker
from monitor.store import Store
from monitor.store.runtime import Runtime
from tests.support.peers import wait_for

HOUR, DAY = 3600, 86400


class Site:
    """A station file with one connection. Each keyword is a station's id, with its signals."""

    def __init__(self, folder, connection, zone="UTC", **stations):
        self.file = folder / "station.yaml"
        entries = [{"id": name, "connection": "source", "signals": signals} for name, signals in stations.items()]
        self.file.write_text(
            yaml.safe_dump({"timezone": zone, "connections": {"source": connection}, "stations": entries})
        )
        self.config = load(self.file)

    @contextlib.contextmanager
    def running(self):
        self.runtime = Runtime()
        with Store.open(self.config.data_dir, self.config.stations) as self.store:
            intake = Intake(self.store, self.runtime)
            storing, collecting = (
                Worker("storing", intake.run, self.runtime),
                Collecting(intake, self.runtime, self.store),
            )
            try:
                collecting.start_missing(self.config)
                self.health = self.runtime.health["source"]
                yield self
            finally:
                collecting.close()
                storing.stop()
                print(self.health)
        assert "failures" not in self.runtime.counters()

    def stored(self, tag, station="elm"):
        """Each reading's value by its time; or the number of its quality, in a list, if it is not good."""
        series = self.store.readings.query(station, tags=[tag]).get(tag, ())
        return {
            at: [quality] if quality else value
            for at, value, quality in zip(*(c.tolist() for c in series), strict=True)
        }

    def wait_for(self, tag, values, station="elm"):
        """Until these are all the tag's values, in order of time."""
        try:
            wait_for(lambda: list(self.stored(tag, station).values()) == list(values), timeout=30)
        except BaseException:
            assert list(self.stored(tag, station).values()) == list(values)

    def wait_for_error(self, words):
        wait_for(lambda: words in (self.health.last_error or ""), f"an error with {words!r}", timeout=30)

    def wait_for_polls(self, more=2):
        goal = self.health.polls + more
        wait_for(lambda: self.health.polls >= goal, "more polls")

    def poll(self):
        setup = Setup.of(self.config, "source")
        return {one.binding.signal.tag: one for one in asyncio.run(source_of(setup.connection).poll(setup, Asking()))}


def level(**keys):
    return {"level": {"tag": "L", "unit": "m", **keys}}


class Line(socketserver.ThreadingTCPServer):
    """Passes a loopback port on. While it is `cut`, it swallows all and closes nothing, as a lost link does."""

    daemon_threads = True

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.target, self.cut = self.server_address[1], target, False
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def finish_request(self, near, _):
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.target)) as far:
            threading.Thread(target=self._pass, args=[far, near], daemon=True).start()
            self._pass(near, far)

    def _pass(self, source, sink):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(65536):
                if not self.cut:
                    sink.sendall(data)
        with contextlib.suppress(OSError):  # also after a reset, or a killed client's connection would stay open
            sink.shutdown(socket.SHUT_RDWR)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
