"""A topic whose payloads are bare values or JSON."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import Any

from monitor.collectors.mqtt.source import PayloadError, Problems, Sample, Source
from monitor.collectors.mqtt.values import excerpt, is_good, load_json, read_time, read_value
from monitor.config import Binding
from monitor.config.mqtt import Each, MqttPoint, Steps, path_steps
from monitor.model.readings import Quality

_ABSENT = object()


def _find(node: Any, steps: Steps) -> list[Any]:
    """Everything that the steps lead to."""
    for place, step in enumerate(steps):
        if isinstance(step, Each):
            items = node if isinstance(node, list) else ()
            chosen = (item for item in items if step.key is None or _holds(item, step.key, step.text))
            return [found for item in chosen for found in _find(item, steps[place + 1 :])]
        node = _child(node, step)
        if node is _ABSENT:
            return []
    return [node]


def _child(node: Any, step: str | int) -> Any:
    if isinstance(node, dict):
        return node.get(step, _ABSENT)
    index = int(step) if isinstance(step, str) and step.isdecimal() else step  # values.0 for values[0]
    return (
        node[index]
        if isinstance(node, list) and isinstance(index, int) and -len(node) <= index < len(node)
        else _ABSENT
    )


def _holds(item: Any, key: str, text: str) -> bool:
    return isinstance(item, dict) and key in item and str(item[key]) == text


class _Field:
    """One signal's place in a payload. Where its path goes through a list, each item is a record with its own time."""

    def __init__(self, binding: Binding, point: MqttPoint) -> None:
        self.binding, self.point = binding, point
        steps = path_steps(point.path or "")
        split = max((place + 1 for place, step in enumerate(steps) if isinstance(step, Each)), default=0)
        self.to_records, self.to_value = steps[:split], steps[split:]
        self.begins_with_name = bool(steps) and isinstance(steps[0], str) and not steps[0].isdecimal()
        self.to_time = None if point.time_path is None else path_steps(point.time_path)
        self.to_quality = None if point.quality_path is None else path_steps(point.quality_path)

    def records(self, document: Any) -> list[tuple[Any, Any]]:
        """Each record with the document that it is part of. A modem may send several documents as one list."""
        documents = document if self.begins_with_name and isinstance(document, list) else (document,)
        return [(whole, record) for whole in documents for record in _find(whole, self.to_records)]

    def beside(self, steps: Steps, document: Any, record: Any) -> Any:
        """The record's own time or quality; or the whole document's, if that is where the steps lead."""
        shared = len(self.to_records)
        found = _find(record, steps[shared:]) if steps[:shared] == self.to_records else _find(document, steps)
        return found[0] if len(found) == 1 else _ABSENT


class PlainTopic(Source):
    def __init__(
        self,
        topic: str,
        points: Sequence[tuple[Binding, MqttPoint]],
        problems: Problems,
        zone: tzinfo,
        offline_after: float,
    ) -> None:
        self.subscription = topic
        self.bindings = [binding for binding, _ in points]
        self._fields = [_Field(binding, point) for binding, point in points]
        self._is_json = any(point.path is not None for _, point in points)
        self._problems, self._zone, self._offline_after = problems, zone, offline_after
        self._lost_at = math.inf
        self._is_offline = False

    def decode(self, topic: str, payload: bytes, retained: bool, now: float) -> list[Sample]:
        if not payload:  # how a retained message is withdrawn
            return []
        document = load_json(payload) if self._is_json else self._bare(payload)
        samples = [sample for field in self._fields for sample in self._read(field, document, now)]
        if not samples and document != []:
            paths = ", ".join(str(field.point.path) for field in self._fields)
            raise PayloadError(f"{excerpt(payload)} has nothing at {paths}. Check `path`")
        self._is_offline &= retained
        return samples

    def _bare(self, payload: bytes) -> str:
        if payload.lstrip()[:1] in (b"{", b"["):
            raise PayloadError(f"{excerpt(payload)} is not a bare value. Add `path` to say where the value is")
        return payload.decode(errors="replace")

    def _read(self, field: _Field, document: Any, now: float) -> Iterator[Sample]:
        point = field.point
        for whole, record in field.records(document):
            for given in _find(record, field.to_value):
                value, quality = read_value(given, point.scale, point.offset)
                if quality == Quality.UNREADABLE:
                    self._note(field, "value", f"{excerpt(given)} is not a number. It is stored as unreadable")
                elif field.to_quality is not None and quality == Quality.GOOD:
                    flag = field.beside(field.to_quality, whole, record)
                    quality = Quality.GOOD if flag is _ABSENT or is_good(flag, point.good_quality) else Quality.BAD
                yield Sample(field.binding, self._time(field, whole, record, now), value, quality)

    def _time(self, field: _Field, document: Any, record: Any, now: float) -> float | None:
        if field.to_time is None:
            return None
        given = field.beside(field.to_time, document, record)
        moment = read_time(given, self._zone, now)
        if moment is None:
            found = "nothing" if given is _ABSENT else excerpt(given)
            self._note(field, "time", f"`time_path` finds {found}, not ISO 8601 or an epoch. Its arrival time is used")
        return moment

    def _note(self, field: _Field, kind: str, text: str) -> None:
        tag = field.binding.signal.tag
        self._problems.note(self.subscription, f"{kind} {tag}", f"{tag}: {text}")

    def broker_found(self) -> None:
        self._lost_at = math.inf

    def broker_lost(self, uptime: float) -> None:
        self._lost_at = uptime

    def expired(self, uptime: float, now: float) -> list[Sample]:
        if self._is_offline or uptime - self._lost_at < self._offline_after:
            return []
        self._is_offline = True
        # A signal that is sent at intervals grows stale by itself, and the broker's queue may yet fill its gap.
        held = (b for b in self.bindings if b.role == "running" or (b.signal.max_age or 0) > self._offline_after)
        return [Sample(binding, None, math.nan, Quality.OFFLINE) for binding in held]
