"""What a valid station file says that is probably not what its author meant."""

from __future__ import annotations

from collections.abc import Iterator

from monitor.config.fields import some_of
from monitor.config.fleet import Config
from monitor.hydraulics import velocity, water_power
from monitor.model.display import UnitSystem, show
from monitor.model.station import Pump, Station

_FASTEST_IN_A_PIPE = 12.0  # m/s; sewage pipework is designed for 1 to 4


def doubts(config: Config) -> list[str]:
    """Warnings, each given once with the stations that it concerns."""
    found: dict[str, list[str]] = {}
    for station, doubt in _of_connections(config):
        found.setdefault(doubt, []).append(station)
    for one in config.stations:
        for doubt in _of_station(one, config.units):
            found.setdefault(doubt, []).append(one.id)
    used = {*config.bindings, config.publish and config.publish.connection}
    unused = [f"no signal uses the connection {name!r}." for name in config.connections if name not in used]
    hints = [f"{name}: {one.hint}." for name, one in config.connections.items() if one.hint]
    return unused + hints + [f"{some_of(ids)}: {doubt}" for doubt, ids in found.items()]


def unconnected(config: Config) -> dict[str, list[str]]:
    """The tags that are on no connection, for each station that has any."""
    bound = {(one.station, one.signal.tag) for bindings in config.bindings.values() for one in bindings}
    found: dict[str, list[str]] = {}
    for station in config.stations:
        for _, _, signal in station.all_signals():
            if (station.id, signal.tag) not in bound:
                found.setdefault(station.id, []).append(signal.tag)
    return found


def _of_connections(config: Config) -> Iterator[tuple[str, str]]:
    for name, bindings in config.bindings.items():
        readers: dict[object, tuple[str, str]] = {}
        for binding in bindings:
            station, tag, point = binding.station, binding.signal.tag, binding.point
            if point.hint:
                yield station, f"{tag}: {point.hint}."
            place = point.place(station, binding.signal)
            if (first := readers.setdefault(place, (station, tag))) != (station, tag):
                yield station, f"{tag} is read from the same place on {name!r} as {first[1]} of {first[0]}."
    for station, tags in unconnected(config).items() if config.connections else ():
        yield station, f"no connection is given for {some_of(tags)}, which can be read only from files."


def _of_station(station: Station, units: UnitSystem) -> Iterator[str]:
    well, main = station.wet_well, station.force_main
    if main.outlet_level is not None and well.start_level is not None and main.outlet_level < well.start_level:
        yield "outlet_level is below start_level. Check that both are heights above the same datum."
    if well.volume_table:
        lowest, highest = well.volume_table.level[0], well.volume_table.level[-1]
        for key, level in (("stop_level", well.stop_level), ("start_level", well.start_level)):
            if level is not None and not lowest <= level <= highest:
                yield f"{key} lies outside the volume_table. Extend the table, or check that they share a datum."
    for pump in station.pumps:
        yield from (f"pump {pump.id}: {doubt}" for doubt in _of_pump(pump, units))


def _of_pump(pump: Pump, units: UnitSystem) -> Iterator[str]:
    if pump.drive == "direct" and "speed" in pump.signals:
        yield "it has a speed signal but a direct drive. If its speed varies, add drive: vfd."
    if pump.curve is None:
        return
    middle = len(pump.curve.flow) // 2
    flow, head = pump.curve.flow[middle], pump.curve.head[middle]
    power = float(water_power(flow, head))
    if pump.motor.rated_power and not 0.05 < power / pump.motor.rated_power < 1.1:
        yield (
            f"at the middle of its curve, it would deliver {show(power, 'power', units)}, from a motor of "
            f"{show(pump.motor.rated_power, 'power', units)}. Check the units of the curve and of rated_power."
        )
    for name, pipe in (("suction", pump.suction), ("discharge", pump.discharge)):
        if pipe.diameter and (speed := float(velocity(flow, pipe.diameter))) > _FASTEST_IN_A_PIPE:
            yield (
                f"at the middle of its curve, its {name} pipe would carry {show(speed, 'velocity', units)}. "
                "Check the units of the curve and of the diameter."
            )
