"""Readings between an edge Wetwell and a central one: both ends of the format.

The edge sends `<topic>/<station>/readings`. The central answers with the message's id on `<topic>/<station>/stored`
once it has committed them, as a broker's acknowledgement says only that the broker has them, and its queue is finite.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from monitor.collectors.mqtt.source import Outgoing, PayloadError, Sample, Source
from monitor.collectors.mqtt.values import load_json
from monitor.collectors.problems import Problems, excerpt
from monitor.collectors.raw import converter
from monitor.config import Binding
from monitor.model.readings import Quality, Series
from monitor.model.scaling import Scaling
from monitor.model.station import Signal

_QUALITIES = {quality.name.lower(): quality for quality in Quality}
_NAMES = {int(quality): name for name, quality in _QUALITIES.items()}


def topic_of(prefix: str, *names: str) -> str:
    """A topic in which each name is one level, whatever it holds."""
    return "/".join([prefix, *(re.sub(r"[%/+#\x00-\x1f\x7f-\x9f]", lambda c: f"%{ord(c[0]):02X}", n) for n in names)])


def readings_topic(prefix: str, station: str) -> str:
    return topic_of(prefix, station, "readings")


def receipt_topic(of_readings: str) -> str:
    return of_readings.removesuffix("readings") + "stored"


def encode_readings(identity: str, signals: Iterable[tuple[Signal, Series]]) -> bytes:
    """One station's readings, each as [milliseconds since 1970, value], and its quality if that is not good."""
    parts = [
        {"tag": signal.tag, "unit": signal.unit, "to_si": [signal.gain, signal.offset], "readings": list(_rows(series))}
        for signal, series in signals
        if len(series.time)
    ]
    return json.dumps({"id": identity, "signals": parts}, separators=(",", ":")).encode()


def _rows(series: Series) -> Iterator[list[float | str | None]]:
    for moment, value, quality in zip(*(column.tolist() for column in series), strict=True):
        row = [round(moment * 1000), value if math.isfinite(value) else None]
        yield [*row, _NAMES[quality]] if quality else row


class EdgeStation(Source):
    def __init__(self, subscription: str, bindings: Sequence[Binding], problems: Problems) -> None:
        self.subscription = subscription
        self.bindings = list(bindings)
        self._by_tag = {binding.signal.tag: binding for binding in bindings}
        self._problems = problems
        self._identity = ""

    def decode(self, topic: str, payload: bytes, retained: bool, now: float) -> list[Sample]:
        document = load_json(payload)
        try:
            self._identity = str(document["id"])
            return [sample for sent in document["signals"] for sample in self._read(sent)]
        except (KeyError, TypeError, ValueError, OverflowError):
            raise PayloadError(f"{excerpt(payload)} is not what an edge Wetwell sends. Check `edge_topic`") from None

    def receipt(self) -> Outgoing:
        return Outgoing(receipt_topic(self.subscription), self._identity.encode(errors="replace"))

    def _read(self, sent: Any) -> Iterator[Sample]:
        if (binding := self._by_tag.get(sent["tag"])) is None:
            text = f"the edge sends {excerpt(sent['tag'])}, which is dropped. Add that signal to the station here"
            self._problems.note(self.subscription, "tag", text)
            return
        signal, scale, offset = binding.signal, 1.0, 0.0
        if sent["unit"] != signal.unit:
            edge_gain, edge_offset = sent["to_si"]
            scale, offset = edge_gain / signal.gain, (edge_offset - signal.offset) / signal.gain
        convert = converter(Scaling(gain=scale, offset=offset)).read
        for milliseconds, given, *flag in sent["readings"]:
            value, quality = convert(given)
            # A later release at the edge may know of more ways to be bad.
            yield Sample(binding, milliseconds / 1000, value, _QUALITIES.get(flag[0], Quality.BAD) if flag else quality)
