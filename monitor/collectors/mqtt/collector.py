"""The live collector: keeps a session with one broker, and acknowledges each message once the store has it."""

from __future__ import annotations

import math
import threading
import time
import zlib
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from functools import partial
from pathlib import Path

from monitor.collectors.base import Health, Sink
from monitor.collectors.mqtt.arrivals import Arrivals
from monitor.collectors.mqtt.backlog import Backlog
from monitor.collectors.mqtt.decoder import Decoder, subscription_of
from monitor.collectors.mqtt.link import BrokerError, Link, client_id, connect, reconnecting
from monitor.collectors.mqtt.source import Outgoing, log
from monitor.collectors.mqtt.wire import Message
from monitor.collectors.problems import Problems
from monitor.collectors.threads import until_cancelled
from monitor.config import Binding
from monitor.config.mqtt import MqttConnection
from monitor.model.readings import Reading

_CHORES_EVERY = 0.25
_MARK_EVERY = 5.0
_COMMIT_TIMEOUT = 30.0
_STEADY_AFTER = 10.0  # a connection that ends sooner is taken as part of the same outage
_SHORT_ABSENCE = 60.0  # what waited no longer than this is near enough to its arrival time
_SLOW_COMMIT = 1.0  # past this, it is the store that sets the pace and not the broker
_MOST_UNCOMMITTED = 4000  # messages; fewer than are remembered, with room for one more reading of the socket


@dataclass(slots=True)
class _Delivery:
    """Messages that came together, and what is owed for them after the commit."""

    received: float
    readings: list[Reading] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    receipts: list[Outgoing] = field(default_factory=list)


class MqttCollector:
    """`zone` is that of device times with no offset. `folder` keeps arrival times from one run to the next."""

    def __init__(
        self,
        name: str,
        connection: MqttConnection,
        bindings: Sequence[Binding],
        instance: str,
        zone: tzinfo = UTC,
        folder: Path | None = None,
    ) -> None:
        self.health = Health(name)
        self._connection = connection
        self._identity = client_id(connection, name, instance)
        self._problems = Problems(self.health)
        self._decoder = Decoder(connection, bindings, self._problems, zone)
        self._arrivals = Arrivals(folder and folder / f"mqtt-{zlib.crc32(name.encode()):08x}.arrivals")
        self._link: Link | None = None

    async def run(self, sink: Sink) -> None:
        await until_cancelled(f"mqtt {self.health.connection}", partial(self._collect, sink), self._wake)

    def _wake(self) -> None:
        if link := self._link:
            link.wake()

    def _collect(self, sink: Sink, stop: threading.Event) -> None:
        backoff = reconnecting()
        self._lose_broker()
        while not stop.is_set():
            began = math.inf
            try:
                with connect(self._connection, self._identity, persistent=True) as self._link:
                    began = time.monotonic()
                    session = _Session(self._link, sink, self._decoder, self._arrivals, self._problems, self.health)
                    session.run(stop)
            except BrokerError as error:
                self._report(error, time.monotonic() - began)
            finally:
                self.health.connected = False
            if began < math.inf:
                self._lose_broker()
            if time.monotonic() - began > _STEADY_AFTER:
                backoff.succeeded()
            stopped = stop.wait(backoff.failed(time.monotonic()))
            if not stopped and (gone := self._decoder.expired(time.monotonic(), time.time())):
                sink.put(gone)

    def _lose_broker(self) -> None:
        for source in self._decoder.sources.values():
            source.broker_lost(time.monotonic())

    def _report(self, error: BrokerError, lasted: float) -> None:
        text = f"{error}. Wetwell keeps trying"
        if 0 <= lasted < _STEADY_AFTER:
            text += f". If this goes on, see whether another client uses the id {self._identity}"
        self._problems.note("the broker at {}:{}".format(*self._connection.address), str(error), text)


class _Session:
    """One connection, from subscribing to its end."""

    def __init__(
        self, link: Link, sink: Sink, decoder: Decoder, arrivals: Arrivals, problems: Problems, health: Health
    ) -> None:
        self._link, self._sink, self._decoder = link, sink, decoder
        self._arrivals, self._problems, self._health = arrivals, problems, health
        self._uncommitted: deque[_Delivery] = deque()
        self._committed: deque[_Delivery] = deque()  # appended to by the store's thread
        self._marked = -math.inf
        self._backlog: Backlog | None = None
        if link.session_present and time.time() - (arrivals.last_connected or 0) > _SHORT_ABSENCE:
            self._backlog = Backlog(time.monotonic(), arrivals.usual_pace(), _CHORES_EVERY + 2 * link.round_trip)

    def run(self, stop: threading.Event) -> None:
        self._begin()
        chores_due = 0.0
        while not stop.is_set():
            if time.monotonic() >= chores_due:
                self._do_chores()
                chores_due = time.monotonic() + _CHORES_EVERY
            if sum(len(delivery.numbers) for delivery in self._uncommitted) > _MOST_UNCOMMITTED:
                stop.wait(0.01)  # a broker with no window of its own waits in the socket instead
            elif messages := self._link.exchange(_CHORES_EVERY):
                self._take(messages)
            self._watch_backlog()
            self._acknowledge()

    def _begin(self) -> None:
        if not self._link.session_present:
            self._arrivals.forget()
        # Always, since the broker may have lost the session, or the station file may have changed under it.
        self._link.subscribe(list(self._decoder.sources))
        for source in self._decoder.sources.values():
            source.broker_found()

    def _take(self, messages: Sequence[Message]) -> None:
        delivery, now = _Delivery(time.monotonic()), time.time()
        if self._backlog:
            self._backlog.count(delivery.received, sum(bool(message.number) for message in messages))
        for message in messages:
            self._read(message, delivery, now)
        self._health.readings += len(delivery.readings)
        if delivery.numbers or delivery.receipts:
            self._arrivals.save()
            self._uncommitted.append(delivery)
            self._sink.put(delivery.readings, partial(self._on_commit, delivery))
        elif delivery.readings:
            self._sink.put(delivery.readings)

    def _read(self, message: Message, delivery: _Delivery, now: float) -> None:
        topic, payload, number, is_repeat, retained = message
        if number:
            delivery.numbers.append(number)
        try:
            subscription = subscription_of(topic)
            if subscription not in self._decoder.sources:
                self._link.unsubscribe(subscription)  # left in the session by an earlier station file
                return
            first = arrival = self._arrivals.stamp(subscription, now)
            if number:
                first = self._arrivals.first(number, is_repeat, topic, payload, arrival)
            queued = bool(number) and first == arrival and self._backlog is not None
            readings, receipt = self._decoder.decode(topic, payload, first, retained, queued)
        except Exception as error:  # unacknowledged, the message would come back and stop all others, for ever
            self._problems.note("a message", type(error).__name__, f"it could not be decoded ({error!r:.200})")
            return
        delivery.readings += readings
        if receipt:
            delivery.receipts.append(receipt)

    def _on_commit(self, delivery: _Delivery) -> None:
        self._committed.append(delivery)
        self._link.wake()

    def _acknowledge(self) -> None:
        while self._committed:
            delivery = self._committed.popleft()
            if delivery is not self._uncommitted.popleft():
                raise BrokerError("the store could not keep some messages, so the broker will send them again")
            for number in delivery.numbers:
                self._link.acknowledge(number)
            for receipt in delivery.receipts:
                self._link.publish(*receipt, qos=0)

    def _watch_backlog(self) -> None:
        if self._backlog:
            uptime = time.monotonic()
            if self._uncommitted and uptime - self._uncommitted[0].received > _SLOW_COMMIT:
                self._backlog.held_up(uptime)
            if self._backlog.has_ended(uptime):
                self._backlog = None

    def _do_chores(self) -> None:
        uptime = time.monotonic()
        if self._uncommitted and uptime - self._uncommitted[0].received > _COMMIT_TIMEOUT:
            raise BrokerError("readings cannot be stored, so the broker will send its messages again")
        if not (self._health.connected or self._link.unanswered):
            self._health.connected = True
            log.info("%s: connected", self._health.connection)
        while self._link.refused:
            topic, reason = self._link.refused.pop()
            self._problems.note(topic, "refused", f"the broker refuses it ({reason}). Check this user's access rights")
        if uptime - self._marked > _MARK_EVERY and not self._backlog:
            self._marked = uptime
            self._arrivals.mark_connected()
        if gone := self._decoder.expired(uptime, time.time()):
            self._sink.put(gone)
        for source in self._decoder.sources.values():
            if request := source.request(uptime):
                self._link.publish(*request, qos=0)
