"""What one station says of another: where it discharges, and whose rain gauge it shares."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from monitor.config.fields import suggest
from monitor.config.problems import Problems
from monitor.model.station import Station


def link_stations(stations: Sequence[Station], problems: Problems) -> tuple[Station, ...]:
    """The stations, each knowing which ones discharge to it."""
    by_id = {station.id: station for station in stations}
    upstream: dict[str | None, list[str]] = defaultdict(list)
    for position, station in enumerate(stations):
        upstream[station.discharges_to].append(station.id)
        if mistake := _discharge_mistake(station, by_id):
            problems.add(("stations", position, "discharges_to"), mistake)
        if mistake := _gauge_mistake(station, by_id):
            problems.add(("stations", position, "catchment", "rain_gauge"), mistake)
    return tuple(
        replace(each, catchment=replace(each.catchment, upstream=tuple(upstream[each.id])))
        if each.id in upstream
        else each
        for each in stations
    )


def _discharge_mistake(station: Station, by_id: Mapping[str, Station]) -> str | None:
    if (name := station.discharges_to) is not None and name not in by_id:
        return f"no station has the id {name!r}. {suggest(name, by_id)}"
    path = {station.id: None}
    while name is not None and name in by_id and name not in path:
        path[name] = None
        name = by_id[name].discharges_to
    if name == station.id:
        return f"the flow would go round in a circle: {' to '.join([*path, name])}. Name only the station downstream"
    return None


def _gauge_mistake(station: Station, by_id: Mapping[str, Station]) -> str | None:
    if (name := station.catchment.rain_gauge) is None:
        return None
    if "rainfall" in station.signals:
        return "this station has a rainfall signal of its own. Remove one of the two"
    if name not in by_id:
        return f"no station has the id {name!r}. {suggest(name, by_id)}"
    if "rainfall" not in by_id[name].signals:
        return f"the station {name!r} has no rainfall signal. Name the station that has the gauge"
    return None
