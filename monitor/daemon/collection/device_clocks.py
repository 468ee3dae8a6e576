"""Noticing that a device's clock has been set back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.model.display import show_duration
from monitor.model.readings import Quality, Reading
from monitor.store import Store
from monitor.store.readings import AHEAD_S
from monitor.store.runtime import Runtime

_OFFLINE = int(Quality.OFFLINE)  # the collector says so, and stamps it by our own clock
_LEAST_S = 5.0
_LEAST_SETBACK_S = 10.0  # a device that is set back by less is soon past its last reading again
_PROOF_S = 4.0  # for this long a device's old times must keep pace with ours...
_JITTER_S, _JITTER_SHARE = 1.5, 0.05  # ...to within whole-second stamps and the network's delay, or this share


@dataclass(slots=True)
class _Suspicion:
    """Readings of one station that are older than ones it sent before, and have so far come at the pace of time."""

    arrival: float  # of the first
    behind: float  # seconds by which it was late
    readings: list[Reading] = field(default_factory=list)
    tags: set[str] = field(default_factory=set)


class DeviceClocks:
    """Finds a device whose clock has been set back, and moves its readings to when they arrive.

    Left alone, they would be taken for old history, or dropped as repeats, and no alarm would come of them. A backlog
    is old too, but it comes faster than time passes, or between live readings.
    """

    def __init__(self, store: Store, runtime: Runtime) -> None:
        self._store, self._runtime = store, runtime
        self._newest: dict[tuple[str, str], float] = {}  # by station and tag
        self._shifts: dict[tuple[str, str], float] = {}
        self._behind: dict[str, float] = {}  # by station, while any of its tags is shifted
        self._suspicions: dict[str, _Suspicion] = {}
        self._known: set[str] = set()  # stations whose stored readings `_newest` takes in

    def correct(self, readings: Sequence[Reading], arrival: float) -> Sequence[Reading]:
        """Readings that came together, as they are to be stored."""
        recent, newest = arrival - _LEAST_SETBACK_S, self._newest
        by_tag: dict[tuple[str, str], list[Reading]] = {}
        kept = []
        for reading in readings:
            key = reading[:2]
            if reading.time > recent and key not in self._shifts and key[0] not in self._suspicions:
                if reading.quality != _OFFLINE:
                    newest[key] = reading.time
                kept.append(reading)
            else:
                by_tag.setdefault(key, []).append(reading)
        live = {reading[:2] for reading in kept} if by_tag else set()
        for key, own in by_tag.items():
            kept += own if key in live else self._of_tag(key, own, arrival)
        return kept

    def _of_tag(self, key: tuple[str, str], own: list[Reading], arrival: float) -> list[Reading]:
        station, tag = key
        if all(reading.quality == _OFFLINE for reading in own):
            return [reading._replace(time=arrival) for reading in own] if key in self._shifts else own
        last = max((reading.time for reading in own if math.isfinite(reading.time)), default=None)
        if last is None:
            return own
        if station not in self._known:
            for stored in self._store.readings.latest(station).values():
                if stored.quality != _OFFLINE:
                    self._newest.setdefault(stored[:2], stored.time)
            self._known.add(station)
        behind = arrival - last
        shift = self._shift(key, behind)
        newest = self._newest.get(key, -math.inf)
        if behind - shift < _LEAST_SETBACK_S or last + shift >= newest or newest > arrival + AHEAD_S:
            self._newest[key] = last + shift
            if station in self._suspicions and tag in self._suspicions[station].tags:
                del self._suspicions[station]
            return _moved(own, shift)
        return self._suspect(key, own, arrival, behind) or _moved(own, shift)

    def _shift(self, key: tuple[str, str], behind: float) -> float:
        station = key[0]
        if key not in self._shifts and abs(behind - self._behind.get(station, math.inf)) < _LEAST_S:
            self._shifts[key] = self._behind[station]  # another signal of the same device
        if key not in self._shifts:
            return 0.0
        if behind < _LEAST_SETBACK_S:
            del self._shifts[key]
            if self._behind.pop(station, None):
                self._runtime.recovered(_part(station))
            return 0.0
        if behind < self._shifts[key] - _LEAST_S:  # the clock has gained, and a reading must not lie in the future
            self._shifts[key] = self._behind[station] = behind
        self._runtime.fault(
            _part(station),
            f"The clock of a device at {station} has been set back, and is {show_duration(self._shifts[key])} behind. "
            "Its readings are stored at the time they arrive. Set the clock, and check its battery and time server.",
        )
        return self._shifts[key]

    def _suspect(self, key: tuple[str, str], own: list[Reading], arrival: float, behind: float) -> list[Reading]:
        """Once it is sure: all the readings that were suspected, moved."""
        station = key[0]
        held = self._suspicions.get(station)
        if not held or abs(behind - held.behind) > max(_JITTER_S, _JITTER_SHARE * (arrival - held.arrival)):
            held = self._suspicions[station] = _Suspicion(arrival, behind)
        held.readings += own
        held.tags.add(key[1])
        if arrival - held.arrival < _PROOF_S:
            return []
        del self._suspicions[station]
        shift = self._behind[station] = round(min(held.behind, behind), 3)
        self._shifts.update({(station, tag): shift for tag in held.tags})
        self._shift(key, behind)
        moved = _moved(held.readings, shift)
        self._newest.update({reading[:2]: reading.time for reading in moved})
        return moved


def _moved(readings: list[Reading], shift: float) -> list[Reading]:
    return [reading._replace(time=reading.time + shift) for reading in readings] if shift else readings


def _part(station: str) -> str:
    return f"the clock of {station}"
