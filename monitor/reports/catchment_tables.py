"""Spills, storms, infiltration and capacity as tables, for one station or for the fleet."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import tzinfo

from monitor.model.catchment import Capacity, Findings, count_spills, rank_catchments
from monitor.model.display import UnitSystem
from monitor.reports.labels import local_time, pump_name
from monitor.reports.table import Column, Table, Value, hours_column, measure_column, text_column

Found = Sequence[tuple[str, Findings]]  # by station's id


def spill_table(found: Found, station: Column, units: UnitSystem, zone: tzinfo) -> Table:
    volumes = (measure_column(title, "volume", units) for title in ("Volume", "At least", "At most"))
    columns = [station, text_column("Record"), text_column("Start"), text_column("End"), hours_column("Overflowed")]
    rows: list[list[Value]] = [
        [
            *(owner, str(spill.id or ""), local_time(spill.start, zone)),
            "going on" if spill.end is None else local_time(spill.end, zone),
            *(spill.duration_s, spill.volume_m3, spill.volume_low_m3, spill.volume_high_m3, spill.cause),
        ]
        for owner, own in found
        for spill in own.spills
        if not spill.withdrawn
    ]
    return Table([*columns, *volumes, text_column("Cause")], rows)


def spill_count_table(found: Found, station: Column) -> Table:
    counts = ((owner, count_spills(own.spills)) for owner, own in found)
    columns = [station, Column("Spills"), Column("Spills by 12/24"), hours_column("Overflowed")]
    return Table(columns, [[owner, one.events, one.by_12_24, one.duration_s] for owner, one in counts if one.events])


def storm_table(found: Found, station: Column, units: UnitSystem, zone: tzinfo) -> Table:
    columns = {
        "rain_m": measure_column("Rain", "rain", units),
        "rain_duration_s": hours_column("Rained for"),
        "rdii_m3": measure_column("RDII", "volume", units),
        "r_value": Column("R", "%", 0.01, 1),
        "peak_rdii_m3s": measure_column("Peak RDII", "flow", units),
        "peak_inflow_m3s": measure_column("Peak hour", "flow", units),
        "lag_s": hours_column("Lag"),
    }
    rows = [
        [owner, local_time(storm.start, zone), *(getattr(storm, name) for name in columns)]
        for owner, own in found
        for storm in own.rain_events
    ]
    return Table([station, text_column("First rain"), *columns.values()], rows)


def catchment_table(found: Found, station: Column, units: UnitSystem) -> Table:
    """The leakiest first."""
    columns = {
        "r_value": Column("R", "%", 0.01, 1),
        "storms": Column("Storms"),
        "dry_flow_m3s": measure_column("Own dry flow", "flow", units),
        "base_infiltration_m3s": measure_column("Base infiltration", "flow", units),
        "base_infiltration_share": measure_column("Of dry flow", "share", units),
        "dry_flow_per_person_m3s": measure_column("A person, dry", "flow_per_person", units),
        "storm_flow_per_person_m3s": measure_column("A person, storm", "flow_per_person", units),
    }
    ranked = rank_catchments((owner, own.infiltration) for owner, own in found)
    rows = [[owner, *(getattr(own, name) for name in columns)] for owner, own in ranked]
    return Table([station, *columns.values()], rows)


def capacity_table(found: Found, station: Column, units: UnitSystem) -> Table:
    """The most loaded first."""
    columns = {
        "firm_capacity_m3s": measure_column("Firm capacity", "flow", units),
        "peak_inflow_m3s": measure_column("Peak hour", "flow", units),
        "peak_share": measure_column("Of firm capacity", "share", units),
        "over_firm_s": hours_column("Above it"),
        "standby_s": hours_column("Standby needed"),
        "peak_velocity_ms": measure_column("Daily peak velocity", "velocity", units),
        "scour_days_share": measure_column("Days that scour", "share", units),
    }
    known = [(owner, own.capacity) for owner, own in found if own.capacity]
    rows = [
        [owner, *(getattr(own, name) for name in columns), "at least" if own.firm_is_lower_bound else ""]
        for owner, own in sorted(known, key=lambda pair: -(pair[1].peak_share or 0))
    ]
    return Table([station, *columns.values(), text_column("Firm capacity is")], rows)


def combination_table(capacity: Capacity | None, units: UnitSystem) -> Table:
    columns = [text_column("Pumps running"), hours_column("Run time"), measure_column("Flow", "flow", units)]
    rows: list[list[Value]] = [
        [
            " + ".join(map(pump_name, one.pumps)) + ("" if one.full_speed else ", below full speed"),
            *(one.run_time_s, one.flow_m3s, one.velocity_ms),
        ]
        for one in (capacity.combinations if capacity else ())
    ]
    return Table([*columns, measure_column("Force-main velocity", "velocity", units)], rows)
