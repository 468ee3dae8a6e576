"""Publishes results and alarms for a SCADA, and readings for a central Wetwell, each from its own cursor."""

from __future__ import annotations

import json
import math
import secrets
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from monitor.collectors.mqtt.edge import encode_readings, readings_topic, receipt_topic, topic_of
from monitor.collectors.mqtt.link import BrokerError, Link, client_id, connect, reconnecting
from monitor.collectors.mqtt.source import Outgoing
from monitor.config import Config
from monitor.config.mqtt import EdgePoint, MqttConnection, Publish
from monitor.model.readings import Series
from monitor.model.records import iso_time, to_record
from monitor.model.station import Signal
from monitor.store import Store
from monitor.store.alarms import changed_alarms, list_alarms
from monitor.store.cursors import Drained, Position
from monitor.store.runtime import Runtime

__all__ = ["MqttOutput"]

_PUBLISHING, _FORWARDING = "mqtt output", "mqtt forwarding"  # as parts of the monitor that can be at fault
_ALARMS, _RESULTS, _READINGS = "mqtt alarms", "mqtt results", "mqtt readings"  # the cursors
_LOOK_EVERY = 0.25
_FORWARD_EVERY = 1.0
_PROBE_EVERY = 3.0
_SLOWEST_PROBE = 300.0
_CENTRAL_TIMEOUT = 30.0
_BROKER_TIMEOUT = 120.0
_CHANGES_AT_ONCE = 500
_READINGS_AT_ONCE = 10_000
_READINGS_A_MESSAGE = 2000  # under 128 kB, a limit of some hosted brokers


class _Message(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False


class MqttOutput:
    """A cursor moves only when all before it is acknowledged, so after any failure some messages may come twice."""

    def __init__(self, config: Config, store: Store, runtime: Runtime) -> None:
        assert config.publish
        connection = config.connections[config.publish.connection]
        assert isinstance(connection, MqttConnection)
        self._settings, self._connection = config.publish, connection
        self._store, self._runtime = store, runtime
        self._backoff = reconnecting()
        self._name = f"monitor-{connection.client_id or store.instance[:8]}"  # several daemons may share the broker
        self._online = topic_of(config.publish.topic, self._name, "online")
        self._stations = [station.id for station in config.stations]
        # What came from edges on these very topics would come back to us for ever.
        bound = (
            config.bindings.get(config.publish.connection, ()) if connection.edge_topic == config.publish.topic else ()
        )
        self._forwarded = set(self._stations) - {one.station for one in bound if isinstance(one.point, EdgePoint)}

    def run(self, stop: threading.Event) -> None:
        identity = client_id(self._connection, self._settings.connection, self._store.instance, "out")
        while not stop.is_set():
            try:
                with connect(self._connection, identity, will=Outgoing(self._online, b"false")) as link:
                    self._publish(link, stop)
            except BrokerError as error:
                if stop.is_set():
                    return
                self._runtime.count("mqtt_publish_errors")
                broker = "{}:{}".format(*self._connection.address)
                text = f"Nothing can be published to the broker at {broker}: {error}. The data is kept for later."
                self._runtime.fault(_PUBLISHING, text)
                stop.wait(self._backoff.failed(time.monotonic()))

    def _publish(self, link: Link, stop: threading.Event) -> None:
        sender = _Sender(link, stop, self._runtime)
        forwarder = _Forwarder(self._settings, self._forwarded, self._store, self._runtime, sender)
        sender.send(list(self._states()))
        while not stop.is_set():
            more = self._settings.alarms and self._send_alarms(sender)
            more |= self._settings.results and self._send_results(sender)
            more |= self._settings.readings and forwarder.step()
            self._backoff.succeeded()
            self._runtime.recovered(_PUBLISHING)
            sender.listen(0 if more else _LOOK_EVERY)

    def _states(self) -> Iterator[_Message]:
        """All that is retained, afresh: the broker may have lost it."""
        if self._settings.alarms:
            yield from (self._standing(station) for station in ("", *self._stations))
        for station in self._stations if self._settings.results else ():
            if status := self._store.results.status(station):
                yield self._json(station, "status", to_record(status), retain=True)
        yield _Message(self._online, b"true", retain=True)

    def _send_alarms(self, sender: _Sender) -> bool:
        with self._store.read() as connection:
            changed = changed_alarms(connection, self._store.cursors.mark(_ALARMS), time.time(), _CHANGES_AT_ONCE)
        if changed:
            messages = [self._json(a.station, "alarms", {**a.as_json(), "withdrawn": a.withdrawn}) for a in changed]
            sender.send(messages + [self._standing(station) for station in {alarm.station for alarm in changed}])
            self._store.cursors.set_mark(_ALARMS, changed[-1].change)
        return bool(changed)

    def _standing(self, station: str) -> _Message:
        """A SCADA tag wants a state, where `alarms` gives changes."""
        with self._store.read() as connection:
            alarms = list_alarms(connection, time.time(), station=station, standing=True)
        record = {"count": len(alarms), "alarms": [alarm.as_json() for alarm in alarms]}
        return self._json(station, "standing", record, retain=True)

    def _send_results(self, sender: _Sender) -> bool:
        changes = self._store.results.changes(self._store.cursors.mark(_RESULTS), _CHANGES_AT_ONCE)
        if changes:
            messages = [self._json(station, "runs", to_record(run)) for station, run in changes.runs]
            messages += [self._json(station, "intervals", to_record(one)) for station, one in changes.intervals]
            messages += [self._json(station, "status", to_record(one), True) for station, one in changes.statuses]
            for station, kind, start, pump in changes.withdrawn:
                messages.append(
                    self._json(station, f"{kind}s", {"pump": pump, "start": iso_time(start), "withdrawn": True})
                )
            sender.send(messages)
            self._store.cursors.set_mark(_RESULTS, changes.last)
        return bool(changes)

    def _json(self, station: str, kind: str, record: dict[str, Any], retain: bool = False) -> _Message:
        payload = json.dumps({"station": station, **record}, separators=(",", ":"))
        return _Message(topic_of(self._settings.topic, station or self._name, kind), payload.encode(), retain)


class _Sender:
    """Publishes and waits for the broker's word. What the link hears meanwhile gathers in `heard`."""

    def __init__(self, link: Link, stop: threading.Event, runtime: Runtime) -> None:
        self.link, self._stop, self._runtime = link, stop, runtime
        self.heard: list[tuple[str, str]] = []

    def send(self, messages: Sequence[_Message]) -> None:
        for start in range(0, len(messages), _CHANGES_AT_ONCE):
            for topic, payload, retain in messages[start : start + _CHANGES_AT_ONCE]:
                self.link.publish(topic, payload, 1, retain)
            self._await_answers()
        self._runtime.count("mqtt_published", len(messages))

    def _await_answers(self) -> None:
        progress = time.monotonic()
        while waiting := self.link.outstanding:
            if self._stop.is_set() or time.monotonic() - progress > _BROKER_TIMEOUT:
                raise BrokerError("it acknowledges nothing")
            self.listen(_LOOK_EVERY)
            if self.link.outstanding < waiting:
                progress = time.monotonic()

    def listen(self, timeout: float) -> None:
        for message in self.link.exchange(timeout):
            self.heard.append((message.topic, message.payload.decode(errors="replace")))
            if message.number:
                self.link.acknowledge(message.number)
        if self.link.refused:
            raise BrokerError("it refuses {} ({}). Check this user's access rights".format(*self.link.refused[0]))


class _Forwarder:
    """Sends a lot of readings, and the next only when the central has confirmed every message of it.

    While it waits it sends only empty probes, at QoS 0, so that an absent central costs neither airtime nor room in
    the broker's queue. A probe that is answered before the readings are shows that they were lost on the way.
    """

    def __init__(self, settings: Publish, stations: set[str], store: Store, runtime: Runtime, sender: _Sender) -> None:
        self._topics = {station: readings_topic(settings.topic, station) for station in stations}
        self._store, self._runtime, self._sender = store, runtime, sender
        self._needs_receipts = settings.readings and settings.confirmed_by == "central"
        self._lot: Position | None = None
        self._unconfirmed: dict[str, _Message] = {}  # by id
        self._probe = ""
        self._sent = self._due = -math.inf
        self._probe_due, self._probe_every = math.inf, _PROBE_EVERY
        if self._needs_receipts:
            sender.link.subscribe([receipt_topic(topic) for topic in self._topics.values()])

    def step(self) -> bool:
        """Whether more can be sent at once."""
        self._take_receipts()
        if self._unconfirmed:
            self._chase()
            return False
        if self._lot is not None:
            self._store.cursors.advance(_READINGS, self._lot)
            self._lot, self._probe_every = None, _PROBE_EVERY
            self._runtime.recovered(_FORWARDING)
        if time.monotonic() < self._due:
            return False
        drained = self._store.cursors.drain(_READINGS, _READINGS_AT_ONCE)
        self._due = time.monotonic() + (0 if drained.more else _FORWARD_EVERY)
        if drained:
            messages = dict(self._messages(drained))
            self._send(list(messages.values()))
            self._lot, self._sent = drained.position, time.monotonic()
            self._unconfirmed = messages if self._needs_receipts else {}
        return bool(drained)

    def _messages(self, drained: Drained) -> Iterator[tuple[str, _Message]]:
        stations: dict[str, list[tuple[Signal, Series]]] = defaultdict(list)
        for station, tag, unit, gain, offset, series in drained.as_taken():
            if station in self._topics:
                stations[station].append((Signal(tag, unit, gain, offset), series))
        for station, signals in stations.items():
            count = math.ceil(sum(len(series.time) for _, series in signals) / _READINGS_A_MESSAGE)
            for part in range(count):
                identity = secrets.token_hex(6)
                shares = [(signal, _share(series, part, count)) for signal, series in signals]
                yield identity, _Message(self._topics[station], encode_readings(identity, shares))

    def _send(self, messages: Sequence[_Message]) -> None:
        self._sender.send(messages)
        self._probe = secrets.token_hex(6)  # the answer to an earlier one says nothing of these
        self._probe_due = time.monotonic() + self._probe_every

    def _take_receipts(self) -> None:
        heard, self._sender.heard = self._sender.heard, []
        for _, identity in heard:
            self._unconfirmed.pop(identity, None)
        listening = {topic for topic, identity in heard if identity == self._probe}
        if lost := [message for message in self._unconfirmed.values() if receipt_topic(message.topic) in listening]:
            # A central that refuses them every time must not run up the modem's bill.
            self._probe_every = min(2 * self._probe_every, _SLOWEST_PROBE)
            self._send(lost)

    def _chase(self) -> None:
        now = time.monotonic()
        if now < self._probe_due:
            return
        self._probe_due = now + self._probe_every
        topics = sorted({message.topic for message in self._unconfirmed.values()})
        for topic in topics:
            self._sender.link.publish(topic, encode_readings(self._probe, ()), qos=0)
        if now - self._sent > _CENTRAL_TIMEOUT:
            self._runtime.fault(
                _FORWARDING,
                f"No central Wetwell confirms the readings on {topics[0]}, so they wait in the store. "
                "Check that it runs, that its station file has this station with `edge`, and its log.",
            )


def _share(series: Series, part: int, count: int) -> Series:
    cut = slice(len(series.time) * part // count, len(series.time) * (part + 1) // count)
    return Series(series.time[cut], series.value[cut], series.quality[cut])
