"""A loaded station file, and the part of it that one of several daemons takes."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from zoneinfo import ZoneInfo

from monitor.config.connection import Connection, Point
from monitor.config.influxdb import InfluxSettings
from monitor.config.mqtt import Publish
from monitor.config.notify import Heartbeat, Target
from monitor.config.reports import ReportSettings
from monitor.config.store import StoreSettings
from monitor.config.web import WebSettings
from monitor.model.alarms import AlarmSetting
from monitor.model.display import UnitSystem
from monitor.model.errors import InputError
from monitor.model.station import Signal, Station

_LINE, _GAUGE, _DOWNSTREAM, _UPSTREAM = range(4)  # what a group of stations follows to its shard, by precedence


@dataclass(frozen=True, slots=True)
class Binding:
    """Where on its connection a signal is found."""

    station: str
    signal: Signal
    role: str
    point: Point


@dataclass(frozen=True, kw_only=True)
class Config:
    path: Path
    units: UnitSystem = "si"
    timezone: ZoneInfo = field(default_factory=lambda: ZoneInfo("UTC"))
    data_dir: Path
    currency: str = ""  # what the stations' energy prices are counted in
    stations: tuple[Station, ...]
    alarms: Mapping[str, AlarmSetting] = field(default_factory=dict)  # the fleet's; already laid under each station's
    connections: Mapping[str, Connection] = field(default_factory=dict)
    bindings: Mapping[str, Sequence[Binding]] = field(default_factory=dict)  # only connections that have some
    web: WebSettings = field(default_factory=WebSettings)
    store: StoreSettings = field(default_factory=StoreSettings)
    influxdb: InfluxSettings | None = None
    notify: tuple[Target, ...] = ()
    heartbeat: Heartbeat | None = None
    publish: Publish | None = None
    reports: ReportSettings = field(default_factory=ReportSettings)
    part: tuple[int, int] | None = None  # which shard of how many, if this is one

    def shard(self, part: str) -> Config:
        """The stations of shard "2/3", with only the connections that they use.

        A station's shard follows from its id, and one more shard takes an equal part from each of the others and
        moves nothing else. Stations that must share a daemon go together: see `_anchors`.
        """
        match = re.fullmatch(r"([0-9]{1,4})/([0-9]{1,4})", part.strip())
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"{part!r} is not a shard. Write its number and how many there are, such as 1/3")
        index, count = int(match[1]), int(match[2])
        anchors = self._anchors()
        stations = tuple(one for one in self.stations if _shard_of(anchors[one.id], count) == index)
        ids = {station.id for station in stations}
        kept = {name: tuple(one for one in bound if one.station in ids) for name, bound in self.bindings.items()}
        connections = {
            name: connection.for_shard(index)
            for name, connection in self.connections.items()
            if kept.get(name) or (self.publish and self.publish.connection == name)
        }
        bindings = {name: bound for name, bound in kept.items() if bound}
        return replace(self, stations=stations, connections=connections, bindings=bindings, part=(index, count))

    def _anchors(self) -> dict[str, str]:
        """For each station, the name that decides its shard. Stations that are tied to each other have the same.

        A serial line has one master, and a catchment is studied from its gauge's and its upstream stations' results
        in the same store. A group follows its line, or else its gauge, or else its last station downstream, so that
        a station that joins it moves no other.
        """
        gauges = {one.catchment.rain_gauge for one in self.stations}
        upstream = {name for one in self.stations for name in one.catchment.upstream}
        members = {
            one.id: (_GAUGE if one.id in gauges else _UPSTREAM if one.id in upstream else _DOWNSTREAM, one.id)
            for one in self.stations
        }
        ties = [
            ((_LINE, name), members[one.station])
            for name, bound in self.bindings.items()
            if self.connections[name].has_one_master
            for one in bound
        ]
        for one in self.stations:
            ties += [
                (members[one.id], members[name]) for name in (one.catchment.rain_gauge, *one.catchment.upstream) if name
            ]
        follows: dict[tuple[int, str], tuple[int, str]] = {}

        def anchor(member: tuple[int, str]) -> tuple[int, str]:
            while member in follows:
                member = follows[member]
            return member

        for tie in ties:
            first, second = sorted(map(anchor, tie))
            if first != second:
                follows[second] = first
        return {station: anchor(member)[1] for station, member in members.items()}


def _shard_of(key: str, count: int) -> int:
    """Rendezvous hashing. Changing it would move stations away from their stored history."""
    return max(range(1, count + 1), key=lambda index: hashlib.sha256(f"{index}/{key}".encode()).digest())
