"""Reads `connections`, and binds each signal to its place on one."""

from __future__ import annotations

from typing import Any

from monitor.config.connection import Connection, Point
from monitor.config.fields import Place, keys_of, suggest
from monitor.config.fleet import Binding
from monitor.config.kinds import KINDS
from monitor.config.mqtt import EdgePoint, MqttConnection
from monitor.config.problems import Problems
from monitor.config.signals import PLACE_KEYS, POINT_KEYS
from monitor.config.stations import place_of
from monitor.model.station import Station


class Wiring:
    """Gathers connections and bindings. When `offline`, it only checks that points have a connection."""

    def __init__(self, problems: Problems, offline: bool) -> None:
        self.connections: dict[str, Connection] = {}
        self.bindings: dict[str, list[Binding]] = {}
        self._problems = problems
        self._offline = offline
        self._named: set[str] = set()  # also the faulty ones, whose users need not be told again
        self._serial_ports: dict[str, str] = {}

    def connect(self, name: str, given: Any, place: Place) -> None:
        self._named.add(name)
        kind = given.get("type") if isinstance(given, dict) else None
        if not isinstance(kind, str) or kind not in KINDS:
            cause = "the connection has no type" if kind is None else "this is not a type of connection"
            self._problems.add((*place, "type"), f"{cause}. {suggest(str(kind or '?'), KINDS)}")
        elif fix := KINDS[kind].missing_extra():
            self._problems.add((*place, "type"), fix)
        elif connection := self._problems.read(KINDS[kind].connection, given, place):
            self.connections[name] = connection
            if kind == "modbus_rtu":
                self._claim_serial_port(connection.endpoint, name, place)

    def find(self, name: Any, place: Place) -> Connection | None:
        if not isinstance(name, str | int | float):
            self._problems.add(place, "this must be the name of a connection. Define it under 'connections'")
        elif str(name) not in self._named:
            fix = suggest(str(name), sorted(self._named)) if self._named else "Define it under 'connections'"
            self._problems.add(place, f"there is no connection {str(name)!r}. {fix}")
        return self.connections.get(str(name))

    def find_broker(self, name: Any, place: Place) -> bool:
        connection = self.find(name, place)
        if connection and not isinstance(connection, MqttConnection):
            self._problems.add(place, f"{str(name)!r} is a connection of type {connection.type}. Name one of type mqtt")
        return isinstance(connection, MqttConnection)

    def bind(self, station: Station, entry: dict[str, Any], place: Place) -> None:
        """Binds the signals of `station`, which was built from `entry`."""
        edge = entry.get("edge")
        if edge is not None and (self._offline or not self.find_broker(edge, (*place, "edge"))):
            return
        usual = self._usual(station.id, entry.get("connection"), (*place, "connection")) if edge is None else None
        bound: set[str] = set()
        for pump, role, signal in station.all_signals():
            if signal.tag in bound:  # a gauge that two pumps share is read once
                continue
            within = place_of(station, pump, role)
            found = self._source(_at(entry, within), usual, place + within) if edge is None else (edge, EdgePoint())
            if found:
                bound.add(signal.tag)
                self.bindings.setdefault(str(found[0]), []).append(Binding(station.id, signal, role, found[1]))

    def _claim_serial_port(self, port: str, name: str, place: Place) -> None:
        if (owner := self._serial_ports.setdefault(port, name)) != name:
            self._problems.add(
                (*place, "port"), f"{owner!r} uses this serial port too. Put both devices on one connection"
            )

    def _usual(self, station: str, given: Any, place: Place) -> str | None:
        """The connection of the station's signals that name none. One written in place takes the station's id."""
        if given is None:
            return None
        if self._offline:
            return station
        if not isinstance(given, dict):
            self.find(given, place)
            return str(given)
        if station in self._named:
            self._problems.add(place, f"a connection is already named {station!r}, as this one would be. Rename that")
        self.connect(station, given, place)
        return station

    def _source(self, signal: Any, usual: str | None, place: Place) -> tuple[str, Point] | None:
        signal = signal if isinstance(signal, dict) else {}
        keys = {key: value for key, value in signal.items() if key in POINT_KEYS}
        own = signal.get("connection")
        if own is None and usual is None and (placing := [key for key in keys if key in PLACE_KEYS]):
            self._problems.add(
                (*place, placing[0]), "this key is for a connection, but the signal has none. Add connection"
            )
        if self._offline:
            return None
        connection = self.connections.get(usual or "") if own is None else self.find(own, (*place, "connection"))
        point = connection and self._point(connection, keys, place)
        return (str(usual if own is None else own), point) if point else None

    def _point(self, connection: Connection, keys: dict[str, Any], place: Place) -> Point | None:
        section = KINDS[connection.type].point
        if foreign := [key for key in keys if key not in keys_of(section)]:
            self._problems.add(
                (*place, foreign[0]),
                f"a signal on a connection of type {connection.type} has no such key. Remove it, or change connection",
            )
            return None
        return self._problems.read(section, keys, place)


def _at(node: Any, place: Place) -> Any:
    for step in place:
        node = node[step]
    return node
