"""A Sparkplug B edge node and its devices: births, aliases, sequence, deaths and rebirth requests."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from monitor.collectors.mqtt import sparkplug_payload as payloads
from monitor.collectors.mqtt.source import TICK, Outgoing, Sample, Source
from monitor.collectors.problems import Problems, excerpt
from monitor.collectors.raw import Converter, converter, is_good
from monitor.config import Binding
from monitor.config.fields import suggest
from monitor.config.mqtt import SPARKPLUG_NAMESPACE, MqttConnection, MqttPoint
from monitor.model.readings import Quality

_BETWEEN_REQUESTS = 5.0  # a birth can be large, and the link a slow one
_RESTATE_AFTER = 60.0


@dataclass
class _Device:
    """What is wanted and known of one device. The node's own metrics are those of the device named ""."""

    wanted: dict[str, list[tuple[Binding, Converter]]] = field(default_factory=dict)  # by metric
    born: bool = False
    aliases: dict[int, str] = field(default_factory=dict)
    datatypes: dict[str, int] = field(default_factory=dict)
    unheard_since: float = math.inf  # by uptime: from when its birth or death could have been missed
    newest: float = -math.inf  # of its readings and deaths, by its own clock
    died: float | None = None  # while it is offline

    def forget_birth(self) -> None:
        self.born, self.aliases, self.datatypes = False, {}, {}


class SparkplugNode(Source):
    def __init__(
        self,
        subscription: str,
        points: Sequence[tuple[Binding, MqttPoint]],
        problems: Problems,
        connection: MqttConnection,
    ) -> None:
        self.subscription = subscription
        self.bindings = [binding for binding, _ in points]
        self._problems, self._connection = problems, connection
        _, self._group, _, self._node, _ = subscription.split("/")
        self._devices: dict[str, _Device] = {}
        for binding, point in points:
            device = self._devices.setdefault("".join(str(point.sparkplug).split("/")[2:]), _Device())
            metric = point.metric or binding.signal.name_at_source
            device.wanted.setdefault(metric, []).append((binding, converter(point.scaling())))
        self._session: int | None = None  # the bdSeq of its birth
        self._sequence: int | None = None
        self._clock_lead = 0.0  # of its clock over ours
        self._wants_birth = False
        self._asked = -math.inf

    def decode(self, topic: str, payload: bytes, retained: bool, now: float) -> Iterable[Sample]:
        _, _, kind, _, *rest = topic.split("/")
        # Sparkplug retains nothing, so a retained message tells of some session long past.
        if retained or kind not in ("NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH"):
            return ()
        message = payloads.parse(payload, int(self._connection.max_payload))
        if kind == "NDEATH":
            return self._node_death(message, now)
        if message.timestamp:
            self._clock_lead = message.timestamp / 1000 - now
        self._follow_sequence(kind, message)
        name = "/".join(rest)
        if (device := self._devices.get(name)) is None:
            return ()
        device.unheard_since = math.inf
        if kind == "DDEATH":
            return self._bury(device, now)
        if kind.endswith("BIRTH"):
            self._learn(device, name, message)
        elif not device.born:
            self._wants_birth = True
        return list(self._read(device, name, message, kind.endswith("BIRTH"), now))

    def _follow_sequence(self, kind: str, message: Any) -> None:
        expected = None if self._sequence is None else (self._sequence + 1) % 256
        self._sequence = message.seq if message.HasField("seq") else None
        if kind == "NBIRTH":
            self._forget_births()
            self._session, self._wants_birth = _session_of(message), False
        elif expected is not None and self._sequence not in (None, expected):
            # What was missed may have been the only word of a change.
            self._wants_birth = True
            self._note("", "sequence", f"message {self._sequence} came where {expected} was due, so some were lost")

    def _learn(self, device: _Device, name: str, birth: Any) -> None:
        device.forget_birth()
        device.born = True
        for metric in birth.metrics:
            metric_name = metric.name.decode(errors="replace")
            if metric.HasField("alias"):
                device.aliases[metric.alias] = metric_name
            device.datatypes.update({full: part.datatype for full, part, _ in payloads.members(metric, metric_name, 0)})
        for missing in device.wanted.keys() - device.datatypes.keys():
            fix = suggest(missing, (known for known in device.datatypes if known.isprintable()))
            self._note(name, f"metric {missing}", f"its birth has no metric {missing!r}. {fix[:400]}")

    def _read(self, device: _Device, name: str, message: Any, is_birth: bool, now: float) -> Iterator[Sample]:
        for whole in message.metrics:
            known = whole.name.decode(errors="replace") or device.aliases.get(
                whole.alias if whole.HasField("alias") else -1
            )
            if known is None:
                self._lack_birth(name, f"alias {whole.alias} is unknown")
                continue
            for metric_name, metric, stamp in payloads.members(whole, known, message.timestamp):
                if metric_name not in device.wanted:
                    continue
                datatype = metric.datatype or device.datatypes.get(metric_name, 0)
                if not datatype and not device.born and payloads.needs_datatype(metric):
                    self._lack_birth(name, f"the type of {metric_name!r} is unknown")
                    continue
                times = [stamp / 1000 if stamp else None]
                if is_birth and stamp and not (metric.is_historical or whole.is_historical):
                    times = self._birth_times(device, stamp / 1000, now)
                for binding, raw in device.wanted[metric_name]:
                    value, quality = self._value(name, metric, datatype, binding, raw)
                    yield from (Sample(binding, moment, value, quality) for moment in times)
                device.newest = max(device.newest, times[-1] or now)
        if device.died is not None and device.newest > device.died:
            device.died = None

    def _birth_times(self, device: _Device, changed: float, now: float) -> list[float | None]:
        """A birth says what holds now, but may stamp it with its last change: long ago, or before a death."""
        born = max(now + self._clock_lead, (device.died or 0) + 2 * TICK)
        return [changed, born] if born - changed > _RESTATE_AFTER or changed < (device.died or 0) + TICK else [changed]

    def _value(self, name: str, metric: Any, datatype: int, binding: Binding, raw: Converter) -> tuple[float, int]:
        given = payloads.value_of(metric, datatype)
        value, quality = raw.read(given)
        if quality == Quality.UNREADABLE:
            tag = binding.signal.tag
            self._note(name, f"value {tag}", f"{tag}: {excerpt(given)} is not a number. It is stored as unreadable")
        code = payloads.quality_of(metric)
        return value, quality if code is None or is_good(code) else Quality.BAD

    def _node_death(self, message: Any, now: float) -> list[Sample]:
        session = _session_of(message)
        if session is not None and self._session not in (None, session):
            return []  # the will of an earlier connection, which the broker has only now given up on
        self._forget_births()
        self._sequence = None
        return [sample for device in self._devices.values() for sample in self._bury(device, now)]

    def _bury(self, device: _Device, now: float) -> list[Sample]:
        device.forget_birth()
        device.unheard_since = math.inf
        if device.died is not None:
            return []
        # A will is written on connecting, so its own time is no use. By the node's clock, the death falls after its
        # last reading and before its next birth.
        device.died = device.newest = max(now + self._clock_lead, device.newest + 2 * TICK)
        wanted = (binding for points in device.wanted.values() for binding, _ in points)
        return [Sample(binding, device.died, math.nan, Quality.OFFLINE) for binding in wanted]

    def _forget_births(self) -> None:
        for device in self._devices.values():
            device.forget_birth()

    def _lack_birth(self, name: str, cause: str) -> None:
        self._wants_birth = True
        action = (
            "Wetwell has requested a rebirth"
            if self._connection.rebirth
            else "Restart the node, or set `rebirth: true`"
        )
        self._note(name, "birth", f"{cause}, so the value is dropped. {action}")

    def _note(self, device: str, kind: str, text: str) -> None:
        self._problems.note(f"{self._group}/{self._node}/{device}".rstrip("/"), kind, text)

    def broker_found(self) -> None:
        self._wants_birth = True

    def broker_lost(self, uptime: float) -> None:
        # Births and data go at QoS 0, which is not queued; and a birth that we miss may deal the aliases anew.
        self._forget_births()
        self._session = self._sequence = None
        self.may_have_left(uptime)

    def may_have_left(self, uptime: float) -> None:
        """Its values stop counting unless it is heard from, so it is asked to speak."""
        self._wants_birth = True
        for device in self._devices.values():
            device.unheard_since = min(device.unheard_since, uptime)

    def expired(self, uptime: float, now: float) -> list[Sample]:
        unheard = (d for d in self._devices.values() if uptime - d.unheard_since >= self._connection.offline_after)
        return [sample for device in unheard for sample in self._bury(device, now)]

    def request(self, uptime: float) -> Outgoing | None:
        if not (self._wants_birth and self._connection.rebirth) or uptime - self._asked < _BETWEEN_REQUESTS:
            return None
        self._wants_birth, self._asked = False, uptime
        topic = f"{SPARKPLUG_NAMESPACE}/{self._group}/NCMD/{self._node}"
        return Outgoing(topic, payloads.rebirth_request(time.time()))


def _session_of(message: Any) -> int | None:
    return next((m.long_value or m.int_value for m in message.metrics if m.name == b"bdSeq"), None)
