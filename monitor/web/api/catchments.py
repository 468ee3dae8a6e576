"""Spills, storms, and the fleet's infiltration and capacity."""

from __future__ import annotations

from dataclasses import dataclass

from pydantic import Field
from starlette.responses import Response

from monitor.model.catchment import (
    DRY_SCREEN_M3S,
    STORM_SCREEN_M3S,
    Capacity,
    Infiltration,
    RainEvent,
    Ranks,
    Remark,
    Spill,
    SpillCounts,
    count_spills,
    rank_catchments,
)
from monitor.reports import spill_record
from monitor.store.findings import MAX_CAUSE, MAX_NOTES
from monitor.web.api.endpoint import Arguments, Call, page_reply
from monitor.web.api.spans import SpanQuery
from monitor.web.errors import Refusal


@dataclass(slots=True)
class SpillReply:
    station: str
    station_name: str
    spill: Spill


@dataclass(slots=True, kw_only=True)
class SpillRow:
    """A spill without its evidence."""

    id: int | None
    station: str
    station_name: str
    start: float
    end: float | None
    duration_s: float
    volume_m3: float | None
    volume_low_m3: float | None
    volume_high_m3: float | None
    cause: str
    withdrawn: bool


@dataclass(slots=True)
class SpillList:
    """The latest first. `counts` are each station's added up, and leave out those that are withdrawn."""

    counts: SpillCounts
    spills: list[SpillRow]


@dataclass(slots=True)
class StormList:
    """The latest first."""

    rain_events: list[RainEvent]


@dataclass(slots=True)
class CatchmentRow:
    station: str
    station_name: str
    infiltration: Infiltration | None
    capacity: Capacity | None
    ranks: Ranks | None


@dataclass(slots=True)
class CatchmentList:
    """The leakiest first: by R, then by base infiltration's share, then by flow for each person.

    `ranks` are among all this daemon's stations. The screens are EPA's limits for flow per person.
    """

    catchments: list[CatchmentRow]
    dry_screen_m3s: float = DRY_SCREEN_M3S
    storm_screen_m3s: float = STORM_SCREEN_M3S


class SpillQuery(SpanQuery):
    station: str | None = None


class CatchmentQuery(Arguments):
    station: str | None = None


class NewRemark(Arguments):
    cause: str = Field(max_length=MAX_CAUSE)
    notes: str = Field("", max_length=MAX_NOTES)


def list_spills(call: Call, query: SpillQuery) -> SpillList:
    """The spills that touch a span, with their counts as plain events and by 12/24."""
    span = query.bounds(call.now)
    found = {station: call.store.findings.spills(station, *span) for station in _chosen(call, query.station)}
    counts = [count_spills(spills) for spills in found.values()]
    total = SpillCounts(
        sum(one.events for one in counts), sum(one.by_12_24 for one in counts), sum(one.duration_s for one in counts)
    )
    rows = [_row(call, station, spill) for station, spills in found.items() for spill in spills]
    return SpillList(total, sorted(rows, key=lambda row: -row.start))


def _row(call: Call, station: str, spill: Spill) -> SpillRow:
    shared = {name: getattr(spill, name) for name in SpillRow.__slots__ if not name.startswith("station")}
    return SpillRow(station=station, station_name=call.fleet.name_of(station), **shared)


def get_spill(call: Call, spill: str) -> SpillReply:
    """One spill, with its method, its evidence and every version of the operator's remarks."""
    found = call.store.findings.spill(int(spill)) if spill.isascii() and spill.isdigit() and len(spill) < 20 else None
    if found is None:
        raise Refusal(404, f"There is no spill {spill!r}.")
    return SpillReply(found[0], call.fleet.name_of(found[0]), found[1])


def get_spill_record(call: Call, spill: str) -> Response:
    """One spill as one printable page."""
    found, config = get_spill(call, spill), call.config
    station = spill_record.station_of(config.stations, found.station)
    return page_reply(spill_record.render(station, found.spill, config.units, config.timezone, call.now).encode())


def remark_on_spill(call: Call, spill: str, body: NewRemark) -> SpillReply:
    """Set a spill's cause and notes. Earlier versions are kept."""
    remark = Remark(time=call.now, who=call.who, cause=body.cause, notes=body.notes)
    call.store.findings.remark(get_spill(call, spill).spill.id or 0, remark)
    return get_spill(call, spill)


def list_storms(call: Call, station: str, query: SpanQuery) -> StormList:
    """The storms that touch a span, each with the inflow that it caused."""
    return StormList(call.store.findings.rain_events(call.fleet.station(station).id, *query.bounds(call.now))[::-1])


def list_catchments(call: Call, query: CatchmentQuery) -> CatchmentList:
    """Each station's infiltration and capacity over its latest year. One that has neither yet is left out."""
    findings, chosen = call.store.findings, set(_chosen(call, query.station))
    fleet = {station: findings.infiltration(station) for station in _chosen(call, None)}
    ranks = {one.station: one.ranks for one in rank_catchments(fleet.items())}
    rows = (
        CatchmentRow(one, call.fleet.name_of(one), fleet[one], findings.capacity(one), ranks.get(one))
        for one in ranks | fleet
        if one in chosen
    )
    return CatchmentList([row for row in rows if row.infiltration or row.capacity])


def _chosen(call: Call, station: str | None) -> list[str]:
    return [one.id for one in (call.config.stations if station is None else [call.fleet.station(station)])]
