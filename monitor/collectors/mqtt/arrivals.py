"""When each recent message first arrived, so that its redelivery gets the same time and is stored only once.

A payload with no time of its own is stamped on arrival. If it is committed and the acknowledgement is lost, the broker
sends it again under the same number, marked as a repeat. The arrival is written here before the commit, so that this
holds across a kill too: whichever of the two deliveries reach the store, they are the same reading.
"""

from __future__ import annotations

import contextlib
import os
import struct
import time
import zlib
from collections import OrderedDict, deque
from pathlib import Path

from monitor.collectors.mqtt.source import TICK

REMEMBERED = 8192

_RECORD = struct.Struct("<HId")  # message number, checksum of topic and payload, arrival
_CLOCK_STEP = 120.0
_PACE_SPAN_S = 600.0  # the devices' pace is taken over this time before an absence
_LEAST_PACE_SPAN_S = 10.0  # so that a lone burst is not taken for their pace


class Arrivals:
    """The file is a ring of records. It only spares duplicates, so a disk that refuses it stops nothing."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._first: OrderedDict[int, tuple[int, float]] = OrderedDict()  # by message number, oldest first
        self._latest: dict[str, float] = {}  # by subscription
        self._times: deque[float] = deque(maxlen=REMEMBERED)
        self._pace = 0.0
        self._unsaved = bytearray()
        self._slot = 0
        self.last_connected: float | None = None
        if path:
            with contextlib.suppress(OSError):
                self._load(path)

    def _load(self, path: Path) -> None:
        self.last_connected = path.stat().st_mtime
        data = path.read_bytes()[: REMEMBERED * _RECORD.size]
        records = enumerate(_RECORD.iter_unpack(data[: len(data) - len(data) % _RECORD.size]))
        for slot, (number, checksum, arrival) in sorted(records, key=lambda record: record[1][2]):
            self._first[number] = checksum, arrival
            self._times.append(arrival)
            self._slot = (slot + 1) % REMEMBERED

    def usual_pace(self) -> float:
        """Messages a second, up to when we were last connected and had no queue to catch up with."""
        until = self.last_connected or 0.0
        if times := [arrival for arrival in self._times if until - _PACE_SPAN_S < arrival <= until]:
            least_span = TICK if len(times) > REMEMBERED / 2 else _LEAST_PACE_SPAN_S
            self._pace = len(times) / max(until - min(times), least_span)
        return self._pace

    def stamp(self, subscription: str, now: float) -> float:
        """Now, but a tick after the subscription's last message: two in one millisecond are still two readings."""
        latest = self._latest.get(subscription, 0.0)
        self._latest[subscription] = arrival = round(
            latest + TICK if 0 <= latest - now + TICK < _CLOCK_STEP else now, 3
        )
        return arrival

    def first(self, number: int, is_repeat: bool, topic: str, payload: bytes, arrival: float) -> float:
        """When this message first came; `arrival` if it is new."""
        checksum = zlib.crc32(payload, zlib.crc32(topic.encode()))
        earlier = self._first.pop(number, None)
        if is_repeat and earlier and earlier[0] == checksum:
            arrival = earlier[1]
        else:
            self._unsaved += _RECORD.pack(number, checksum, arrival)
            self._times.append(arrival)
        self._first[number] = checksum, arrival
        if len(self._first) > REMEMBERED:
            self._first.popitem(last=False)
        return arrival

    def save(self) -> None:
        records, self._unsaved = self._unsaved[-REMEMBERED * _RECORD.size :], bytearray()
        if not (self._path and records):
            return
        room = (REMEMBERED - self._slot) * _RECORD.size
        with contextlib.suppress(OSError), self._path.open("r+b" if self._path.exists() else "wb") as file:
            file.seek(self._slot * _RECORD.size)
            file.write(records[:room])
            if records[room:]:
                file.seek(0)
                file.write(records[room:])
        with contextlib.suppress(OSError):  # writing must not move the date, as a queue may still be draining
            os.utime(self._path, (self.last_connected or 0.0,) * 2)
        self._slot = (self._slot + len(records) // _RECORD.size) % REMEMBERED

    def forget(self) -> None:
        """The broker has begun a new session, in which the numbers start over."""
        self._first.clear()
        self._slot = 0
        if self._path:
            with contextlib.suppress(OSError):
                os.truncate(self._path, 0)

    def mark_connected(self) -> None:
        """The file's own date tells the next start how long we have been away."""
        self.last_connected = time.time()
        if self._path:
            with contextlib.suppress(OSError):
                self._path.touch()
