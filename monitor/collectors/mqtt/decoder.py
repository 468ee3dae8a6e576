"""From messages to readings: finds each message's source, and settles the time of what it yields."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import tzinfo

from monitor.collectors.mqtt.edge import EdgeStation, readings_topic
from monitor.collectors.mqtt.plain import PlainTopic
from monitor.collectors.mqtt.source import Outgoing, PayloadError, Sample, Source
from monitor.collectors.problems import Problems
from monitor.config import Binding
from monitor.config.mqtt import SPARKPLUG_NAMESPACE, MqttConnection, MqttPoint
from monitor.model.display import show_duration
from monitor.model.readings import Quality, Reading

_EARLIEST = 1420070400.0  # 2015: clocks that were never set begin in 1970, 1980, 2000 or 2010
_LONGEST_MESSAGE = 7 * 86400.0


def subscription_of(topic: str) -> str:
    """The subscription through which Wetwell gets a topic."""
    if topic.startswith(f"{SPARKPLUG_NAMESPACE}/") and len(levels := topic.split("/")) >= 4:
        return _node_subscription(levels[1], levels[3])
    return topic


def _node_subscription(group: str, node: str) -> str:
    return f"{SPARKPLUG_NAMESPACE}/{group}/+/{node}/#"  # every device too: they share the node's sequence numbers


def _sources(connection: MqttConnection, bindings: Sequence[Binding], problems: Problems, zone: tzinfo) -> list[Source]:
    topics: dict[str, list[tuple[Binding, MqttPoint]]] = defaultdict(list)
    nodes: dict[str, list[tuple[Binding, MqttPoint]]] = defaultdict(list)
    edges: dict[str, list[Binding]] = defaultdict(list)
    for binding in bindings:
        point = binding.point
        if not isinstance(point, MqttPoint):
            edges[readings_topic(connection.edge_topic, binding.station)].append(binding)
        elif point.sparkplug:
            nodes[_node_subscription(*point.sparkplug.split("/")[:2])].append((binding, point))
        else:
            topics[str(point.topic)].append((binding, point))
    sources: list[Source] = [EdgeStation(topic, group, problems) for topic, group in edges.items()]
    sources += [PlainTopic(topic, points, problems, zone, connection.offline_after) for topic, points in topics.items()]
    if nodes:
        from monitor.collectors.mqtt.primary_host import PrimaryHost, state_topics
        from monitor.collectors.mqtt.sparkplug import SparkplugNode  # only now, as it brings protobuf

        own = [SparkplugNode(topic, points, problems, connection) for topic, points in nodes.items()]
        states = state_topics(connection.primary_host) if connection.primary_host else ()
        sources += [*own, *(PrimaryHost(topic, own, problems) for topic in states if topic not in topics)]
    return sources


class Decoder:
    def __init__(self, connection: MqttConnection, bindings: Sequence[Binding], problems: Problems, zone: tzinfo):
        self.sources = {source.subscription: source for source in _sources(connection, bindings, problems, zone)}
        self._problems = problems
        self._max_payload = int(connection.max_payload)
        self._tolerance = connection.clock_tolerance

    def decode(
        self, topic: str, payload: bytes, arrival: float, retained: bool = False, queued: bool = False
    ) -> tuple[list[Reading], Outgoing | None]:
        """A message's readings, and the receipt that its sender is owed once they are committed.

        `queued` says that the message may have waited long in the broker, so that `arrival` is not when it was sent.
        """
        source = self.sources[subscription_of(topic)]
        try:
            if len(payload) > self._max_payload:
                raise PayloadError(
                    f"the payload is over {self._max_payload:,} bytes. Send less, or raise `max_payload`"
                )
            samples = list(source.decode(topic, payload, retained, arrival))
        except PayloadError as error:
            self._problems.note(source.subscription, "payload", str(error))
            return [], None
        return self._settle(source, samples, arrival, retained, queued), source.receipt()

    def expired(self, uptime: float, now: float) -> list[Reading]:
        """The signals that have gone offline since the last call."""
        gone = [(source, samples) for source in self.sources.values() if (samples := source.expired(uptime, now))]
        return [reading for source, samples in gone for reading in self._settle(source, samples, now, False, False)]

    def _settle(
        self, source: Source, samples: Sequence[Sample], arrival: float, retained: bool, queued: bool
    ) -> list[Reading]:
        latest = arrival + self._tolerance
        readings, doubtful = [], []
        for sample in samples:
            binding, moment, value, quality, _ = sample
            if moment is not None and _EARLIEST <= moment <= latest:
                readings.append(Reading(binding.station, binding.signal.tag, moment, value, quality))
            else:
                doubtful.append(sample)
        if doubtful:
            shift = self._clock_error(source, doubtful, arrival)
            if not retained:  # of a retained message with no time, all we know is that it is not new
                readings += _by_arrival(doubtful, arrival, shift, queued)
        return readings

    def _clock_error(self, source: Source, samples: Sequence[Sample], arrival: float) -> float:
        """How far ahead the clock is that stamped these samples, taking the last of them to be fresh."""
        stamps = [moment for _, moment, *_ in samples if moment is not None and math.isfinite(moment)]
        if not stamps:
            return 0.0
        lead = max(stamps) - arrival
        fault = f"is {show_duration(lead)} ahead of this machine's" if lead > 0 else "gives a date before 2015"
        text = f"the sender's clock {fault}. Set it, and check its time zone. Until then arrival times are used"
        self._problems.note(source.subscription, "clock", text)
        return lead


def _by_arrival(samples: Sequence[Sample], arrival: float, lead: float, queued: bool) -> Iterable[Reading]:
    """Readings that a wrong clock stamped keep their spacing, and end at the arrival. Those of no time lie at it."""
    for binding, stamp, value, quality, before in samples:
        moment = arrival - before if stamp is None else stamp - lead
        is_placed = arrival - _LONGEST_MESSAGE <= moment <= arrival + 1
        if quality == Quality.GOOD and (queued or not is_placed):
            quality = Quality.UNTIMED
        yield Reading(binding.station, binding.signal.tag, moment if is_placed else arrival, value, quality)
