"""A topic whose payloads are bare values or JSON."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import Any

from monitor.collectors.moments import read_time
from monitor.collectors.mqtt.paths import ABSENT, find, is_for_another, opened
from monitor.collectors.mqtt.source import PayloadError, Sample, Source
from monitor.collectors.mqtt.values import load_json
from monitor.collectors.problems import Problems, excerpt
from monitor.collectors.raw import converter, is_good
from monitor.config import Binding
from monitor.config.mqtt import Each, MqttPoint, Steps, path_steps
from monitor.model.readings import Quality
from monitor.model.roles import role_of

_PLAIN_LIST = re.compile(r"(?=.*[,;|])\s*+\[?[^\[{]*")  # not a sentence, and not JSON that is cut short


class _Field:
    """One signal's place in a payload. Where its path goes through a list, each item is a record with its own time."""

    def __init__(self, binding: Binding, point: MqttPoint) -> None:
        self.binding, self.point = binding, point
        self.convert = converter(point.scaling()).read
        self.steps = steps = path_steps(point.path or "")
        split = max((place + 1 for place, step in enumerate(steps) if isinstance(step, Each)), default=0)
        self.to_records, self.to_value = steps[:split], steps[split:]
        self.begins_with_name = bool(steps) and isinstance(steps[0], str) and not steps[0].isdecimal()
        self.to_time = None if point.time_path is None else path_steps(point.time_path)
        self.to_quality = None if point.quality_path is None else path_steps(point.quality_path)

    def documents(self, payload: Any) -> list[Any]:
        """A modem may send several documents as one list."""
        return payload if self.begins_with_name and isinstance(payload, list) else [payload]

    def values(self, document: Any) -> Iterator[tuple[Any, Any, Any]]:
        """Each value, with its time and its quality as the payload gives them."""
        records = find(document, self.to_records)
        times, flags = (self._beside(steps, document, records) for steps in (self.to_time, self.to_quality))
        for record, time, flag in zip(records, times, flags, strict=True):
            for value in map(opened, find(record, self.to_value)):
                if isinstance(value, list) and self.point.interval:
                    yield from ((item, time, flag) for item in value)
                else:
                    yield value, time, flag

    def _beside(self, steps: Steps | None, document: Any, records: list[Any]) -> list[Any]:
        """For each record, what the steps lead to: in the record, in a list of like length, or once in the document."""
        shared = len(self.to_records)
        if steps is None:
            return [ABSENT] * len(records)
        if steps[:shared] == self.to_records:
            return [_only(find(record, steps[shared:])) for record in records]
        lists = (at + 1 for at, step in enumerate(steps) if isinstance(step, Each))
        outer = max((end for end in lists if steps[:end] == self.to_records[:end]), default=0)
        if outer:  # as in scans[*].tags[id=L].v with scans[*].time
            return [
                _only(find(scan, steps[outer:]))
                for scan in find(document, steps[:outer])
                for _ in find(scan, self.to_records[outer:])
            ]
        found = find(document, steps)
        if not found:  # as in log[*].v with t
            return [_only(find(record, steps)) for record in records]
        if isinstance(whole := _only(found), list):  # as in v[*] with t
            found = whole
        return found if len(found) == len(records) else [_only(found)] * len(records)


def _only(found: list[Any]) -> Any:
    return opened(found[0]) if len(found) == 1 else ABSENT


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
        self._counts_items = any(field.steps and not field.begins_with_name for field in self._fields)
        self._problems, self._zone, self._offline_after = problems, zone, offline_after
        self._lost_at = math.inf
        self._is_offline = False

    def decode(self, topic: str, payload: bytes, retained: bool, now: float) -> list[Sample]:
        if not payload:  # how a retained message is withdrawn
            return []
        document = self._structured(payload) if self._is_json else self._bare(payload)
        samples = [sample for field in self._fields for sample in self._read(field, document, now)]
        if not samples and document != [] and not self._is_for_another(document):
            paths = ", ".join(str(field.point.path) for field in self._fields)
            raise PayloadError(f"{excerpt(payload)} has nothing at {paths}. Check `path`")
        self._is_offline &= retained
        return samples

    def _is_for_another(self, payload: Any) -> bool:
        """A topic may carry more points than the station file names."""
        return any(is_for_another(one, field.steps) for field in self._fields for one in field.documents(payload))

    def _structured(self, payload: bytes) -> Any:
        """JSON, or a plain list such as 215,140,1 where a path counts its items."""
        try:
            return load_json(payload)
        except PayloadError:
            text = payload.decode(errors="replace")
            if self._counts_items and _PLAIN_LIST.fullmatch(text):
                return text
            raise

    def _bare(self, payload: bytes) -> Any:
        value = opened(payload.decode(errors="replace"))
        is_batch = isinstance(value, list) and all(field.point.interval for field in self._fields)
        if payload.lstrip()[:1] == b"{" or (isinstance(value, dict | list) and not is_batch):
            raise PayloadError(f"{excerpt(payload)} is not a plain value. Add `path` to say where the value is")
        return value

    def _read(self, field: _Field, payload: Any, now: float) -> Iterator[Sample]:
        by_time: dict[float | None, list[tuple[float, int]]] = {}
        for document in field.documents(payload):
            for given, time, flag in field.values(document):
                value, quality = field.convert(given)
                if quality == Quality.UNREADABLE:
                    fix = ". Add [0] to `path` for one item, or [*] for a batch" if isinstance(given, list) else ""
                    self._note(field, "value", f"{excerpt(given)} is not a number. It is stored as unreadable{fix}")
                elif quality == Quality.GOOD and flag is not ABSENT and not is_good(flag, field.point.good_quality):
                    quality = Quality.BAD
                by_time.setdefault(self._time(field, time, now), []).append((value, quality))
        for moment, values in by_time.items():
            if len(values) == 1:
                yield Sample(field.binding, moment, *values[0])
            else:
                yield from self._spread(field, moment, values)

    def _spread(self, field: _Field, moment: float | None, values: list[tuple[float, int]]) -> Iterator[Sample]:
        """Samples that share one time, or have none."""
        point = field.point
        values = values[::-1] if point.newest_first else values
        if not point.interval:
            text = f"{len(values)} samples have one time, so only the newest is stored. Add `interval` to keep them all"
            self._note(field, "batch", text)
            values = values[-1:]
        stamped = 0 if point.time_of == "oldest" and moment is not None else len(values) - 1
        for place, (value, quality) in enumerate(values):
            before = (stamped - place) * (point.interval or 0.0)
            if moment is None:
                yield Sample(field.binding, None, value, quality, before)
            else:
                yield Sample(field.binding, moment - before, value, quality)

    def _time(self, field: _Field, given: Any, now: float) -> float | None:
        if field.to_time is None:
            return None
        moment = read_time(given, self._zone, now)
        if moment is None:
            found = "nothing" if given is ABSENT else excerpt(given)
            self._note(field, "time", f"`time_path` finds {found}, not a time. Its arrival time is used")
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
        held = (
            b
            for b in self.bindings
            if role_of(b.role).holds == "state" or (b.signal.max_age or 0) > self._offline_after
        )
        return [Sample(binding, None, math.nan, Quality.OFFLINE) for binding in held]
