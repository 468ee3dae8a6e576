"""Spills, storms, infiltration and capacity as tables, for one station or for the fleet."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import tzinfo

from monitor.model.catchment import Capacity, Findings, count_spills, rank_catchments
from monitor.model.display import UnitSystem
from monitor.reports.figure_names import CAPACITY, CATCHMENT, SPILL, STORM
from monitor.reports.labels import local_time, pump_name
from monitor.reports.table import Column, Table, Value, figure_column, figure_columns, figure_values, text_column

Found = Sequence[tuple[str, Findings]]  # by station's id


def spill_table(found: Found, station: Column, units: UnitSystem, zone: tzinfo) -> Table:
    columns = [station, *map(text_column, ("Record", "Start", "End")), *figure_columns(SPILL, units)]
    rows: list[list[Value]] = [
        [
            *(owner, str(spill.id or ""), local_time(spill.start, zone)),
            "ongoing" if spill.end is None else local_time(spill.end, zone),
            *figure_values(SPILL, spill),
            spill.cause,
        ]
        for owner, own in found
        for spill in own.spills
        if not spill.withdrawn
    ]
    return Table([*columns, text_column("Cause")], rows)


def spill_count_table(found: Found, station: Column, units: UnitSystem) -> Table:
    counts = ((owner, count_spills(own.spills)) for owner, own in found)
    columns = [station, Column("Spills"), Column("Spills by 12/24"), figure_column("spill.duration_s", units)]
    return Table(columns, [[owner, one.events, one.by_12_24, one.duration_s] for owner, one in counts if one.events])


def storm_table(found: Found, station: Column, units: UnitSystem, zone: tzinfo) -> Table:
    rows = [
        [owner, local_time(storm.start, zone), *figure_values(STORM, storm), storm.note or ""]
        for owner, own in found
        for storm in own.rain_events
    ]
    return Table([station, text_column("First rain"), *figure_columns(STORM, units), text_column("Note")], rows)


def catchment_table(found: Found, station: Column, units: UnitSystem) -> Table:
    """The leakiest first."""
    ranked = rank_catchments((owner, own.infiltration) for owner, own in found)
    rows = [[one.station, *figure_values(CATCHMENT, one.infiltration)] for one in ranked]
    return Table([station, *figure_columns(CATCHMENT, units)], rows)


def capacity_table(found: Found, station: Column, units: UnitSystem) -> Table:
    """The most loaded first."""
    known = [(owner, own.capacity) for owner, own in found if own.capacity]
    rows = [
        [owner, *figure_values(CAPACITY, own), "Firm capacity may be higher" * own.firm_is_lower_bound]
        for owner, own in sorted(known, key=lambda pair: -(pair[1].peak_share or 0))
    ]
    return Table([station, *figure_columns(CAPACITY, units), text_column("Note")], rows)


def combination_table(capacity: Capacity | None, units: UnitSystem) -> Table:
    columns = figure_columns(("run_time_s", "flow_m3s", "force_main_velocity_ms"), units)
    rows: list[list[Value]] = [
        [
            " + ".join(map(pump_name, one.pumps)) + ("" if one.full_speed else ", below full speed"),
            *(one.run_time_s, one.flow_m3s, one.velocity_ms),
        ]
        for one in (capacity.combinations if capacity else ())
    ]
    return Table([text_column("Pumps running"), *columns], rows)
