"""Readings between an edge Wetwell and a central one: both ends of the format.

The edge sends `<topic>/<station>/readings`. The central answers with the message's id on `<topic>/<station>/stored`
once it has committed them, as a broker's acknowledgement says only that the broker has them, and its queue is finite.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from monitor.collectors.mqtt.source import Outgoing, PayloadError, Problems, Sample, Source
from monitor.collectors.mqtt.values import excerpt, load_json, read_value
from monitor.model.readings import Quality, Reading
from monitor.model.station import Signal

if TYPE_CHECKING:
    from monitor.config import Binding

_QUALITIES = {quality.name.lower(): quality for quality in Quality}
_NAMES = {int(quality): name for name, quality in _QUALITIES.items()}


def topic_of(prefix: str, *names: str) -> str:
    """A topic in which each name is one level, whatever it holds."""
    return "/".join([prefix, *(re.sub(r"[%/+#\x00-\x1f\x7f-\x9f]", lambda c: f"%{ord(c[0]):02X}", n) for n in names)])


def encode_readings(identity: str, readings: Iterable[Reading], signals: Mapping[str, Signal]) -> bytes:
    """One station's readings, each as [milliseconds since 1970, value], and its quality if that is not good."""
    tags: dict[str, dict[str, Any]] = {}
    for _, tag, moment, value, quality in readings:
        if tag not in tags:
            signal = signals[tag]
            tags[tag] = {"unit": signal.unit, "to_si": [signal.gain, signal.offset], "readings": []}
        row = [round(moment * 1000), value if math.isfinite(value) else None]
        tags[tag]["readings"].append([*row, _NAMES[quality]] if quality else row)
    return json.dumps({"id": identity, "tags": tags}, separators=(",", ":")).encode()


class EdgeStation(Source):
    def __init__(self, subscription: str, bindings: Sequence[Binding], problems: Problems) -> None:
        self.subscription = subscription
        self.bindings = list(bindings)
        self._problems = problems
        self._identity = ""

    def decode(self, topic: str, payload: bytes, retained: bool, now: float) -> list[Sample]:
        document = load_json(payload)
        try:
            self._identity, tags = str(document["id"]), document["tags"]
            if unknown := tags.keys() - {binding.signal.tag for binding in self.bindings}:
                text = f"the edge sends {excerpt(min(unknown))}, which is dropped. Add that signal to the station here"
                self._problems.note(topic, "tag", text)
            return [sample for b in self.bindings if b.signal.tag in tags for sample in _read(b, tags[b.signal.tag])]
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise PayloadError(f"{excerpt(payload)} is not what an edge Wetwell sends. Check `edge_topic`") from None

    def receipt(self) -> Outgoing:
        return Outgoing(self.subscription.removesuffix("readings") + "stored", self._identity.encode(errors="replace"))


def _read(binding: Binding, sent: Any) -> Iterator[Sample]:
    signal, scale, offset = binding.signal, 1.0, 0.0
    if sent["unit"] != signal.unit:
        edge_gain, edge_offset = sent["to_si"]
        scale, offset = edge_gain / signal.gain, (edge_offset - signal.offset) / signal.gain
    for milliseconds, given, *flag in sent["readings"]:
        value, quality = read_value(given, scale, offset)
        # A later release at the edge may know of more ways to be bad.
        yield Sample(binding, milliseconds / 1000, value, _QUALITIES.get(flag[0], Quality.BAD) if flag else quality)
