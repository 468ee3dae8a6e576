"""One station's analyzers and alarm rules, fed batches of readings."""

from __future__ import annotations

import math

import numpy as np

from monitor.alarms.condition import Site
from monitor.alarms.watch import HighLevel, Silence
from monitor.analyzers import memory
from monitor.analyzers.signals import Tracks
from monitor.model.alarms import AlarmEvent
from monitor.model.display import UnitSystem
from monitor.model.readings import Batch
from monitor.model.results import Update
from monitor.model.station import Station


class Engine(memory.Remembers):
    KEPT = ("clock", "tracks", "silence", "high_level")

    def __init__(self, station: Station, units: UnitSystem = "si") -> None:
        self.station = station
        self.clock = self.sealed = -math.inf
        self.site = Site(station, units)
        self.tracks = Tracks(station)
        self.silence = Silence(self.site, self.tracks)
        level = self.tracks.station.get("level")
        self.high_level = HighLevel(self.site, level) if level else None

    @property
    def due(self) -> float:
        return min(self.silence.due, self.high_level.due if self.high_level else math.inf)

    def urgent(self, tag: str, value: float) -> bool:
        return bool(self.high_level and tag == self.high_level.track.signal.tag and self.high_level.urgent(value))

    def feed(self, batch: Batch, until: float) -> Update:
        self.clock = max(self.clock, until)
        with np.errstate(all="ignore"):
            for track in self.tracks.all:
                if track.signal.tag in batch:
                    track.add(batch[track.signal.tag], self.sealed)
            self.silence.advance(self.clock)
            if self.high_level:
                self.high_level.advance(self.clock)
            for track in self.tracks.all:
                track.forget(self.clock - 300)
        events, self.site.events = self.site.events, []
        return Update(events=events)

    def finish(self) -> Update:
        return Update()

    def active(self) -> list[AlarmEvent]:
        return [condition.standing for condition in self.site.conditions if condition.standing]

    def reset_pump(self, pump_id: str) -> None:
        pass

    def snapshot(self) -> bytes:
        return memory.dump(self, "0")

    @classmethod
    def restore(cls, station: Station, units: UnitSystem, data: bytes) -> Engine:
        engine = cls(station, units)
        memory.load(engine, "0", data)
        return engine
