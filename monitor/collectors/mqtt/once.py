"""Listening until every signal has been heard once, for commissioning. Nothing is stored or confirmed."""

from __future__ import annotations

import asyncio
import secrets
import time
from collections.abc import Sequence
from datetime import UTC, tzinfo

from monitor.collectors.base import Health, Heard
from monitor.collectors.mqtt.decoder import Decoder, subscription_of
from monitor.collectors.mqtt.link import BrokerError, Link, client_id, connect
from monitor.collectors.mqtt.wire import Message
from monitor.collectors.problems import UnloggedProblems, excerpt
from monitor.config import Binding
from monitor.config.mqtt import MqttConnection, MqttPoint


async def read_once(
    name: str, connection: MqttConnection, bindings: Sequence[Binding], zone: tzinfo = UTC, wait: float = 10.0
) -> list[Heard]:
    """What is heard of each binding within `wait` seconds. It leaves the daemon's session alone."""
    return await asyncio.to_thread(_Listener(name, connection, bindings, zone).listen, wait)


class _Listener:
    def __init__(self, name: str, connection: MqttConnection, bindings: Sequence[Binding], zone: tzinfo) -> None:
        self._connection, self._health = connection, Health(name)
        self._decoder = Decoder(connection, bindings, UnloggedProblems(self._health), zone)
        sources = {id(b): source.subscription for source in self._decoder.sources.values() for b in source.bindings}
        self._heard = {(b.station, b.signal.tag): Heard(b, _metric(b) or sources[id(b)]) for b in bindings}

    def listen(self, wait: float) -> list[Heard]:
        silence = f"nothing came in {wait:g} s. Check the topic, or wait longer"
        identity = client_id(self._connection, self._health.connection, secrets.token_hex(), "poll")
        try:
            with connect(self._connection, identity) as link:
                self._listen(link, time.monotonic() + wait)
        except BrokerError as error:
            silence = "the broker at {}:{}: {}".format(*self._connection.address, error)
        for heard in self._heard.values():
            if heard.reading is None and heard.note is None:
                heard.note = silence
        return list(self._heard.values())

    def _listen(self, link: Link, deadline: float) -> None:
        link.subscribe(list(self._decoder.sources))
        for source in self._decoder.sources.values():
            source.broker_found()
            if request := source.request(time.monotonic()):
                link.publish(*request, qos=0)
        while (left := deadline - time.monotonic()) > 0 and not all(heard.reading for heard in self._heard.values()):
            for message in link.exchange(min(left, 1.0)):
                self._hear(message)
                if message.number:
                    link.acknowledge(message.number)
        for topic, reason in link.refused:
            for heard in self._behind(topic):
                heard.note = f"the broker refuses the subscription ({reason}). Check this user's access rights"

    def _hear(self, message: Message) -> None:
        self._health.last_error = None
        readings, _ = self._decoder.decode(message.topic, message.payload, time.time())
        newest = {(r.station, r.tag): r for r in sorted(readings, key=lambda reading: reading.time)}
        for heard in self._behind(subscription_of(message.topic)):
            reading = newest.get((heard.binding.station, heard.binding.signal.tag))
            if reading or (heard.reading is None and self._health.last_error):
                heard.reading, heard.note = reading, self._health.last_error or _caution(message)
                heard.raw = "" if _metric(heard.binding) else excerpt(message.payload)[1:-1]
            elif message.payload and not (heard.reading or heard.note or _metric(heard.binding)):
                heard.raw, heard.note = excerpt(message.payload)[1:-1], "messages came, but none matches `path`"

    def _behind(self, subscription: str) -> list[Heard]:
        return [self._heard[b.station, b.signal.tag] for b in self._decoder.sources[subscription].bindings]


def _caution(message: Message) -> str | None:
    if message.retained:
        return "retained by the broker, so it may be old"
    if message.number is None and subscription_of(message.topic) == message.topic:  # Sparkplug has no choice
        return "sent at QoS 0, which the broker does not keep while Wetwell is down. Have the device use QoS 1"
    return None


def _metric(binding: Binding) -> str | None:
    point = binding.point
    if isinstance(point, MqttPoint) and point.sparkplug:
        return f"{point.sparkplug}: {point.metric or binding.signal.name_at_source}"
    return None
