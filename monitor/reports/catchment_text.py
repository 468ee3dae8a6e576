"""Spills, infiltration and capacity in sentences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import tzinfo

from monitor.model.catchment import (
    DRY_SCREEN_M3S,
    SCOUR_VELOCITY_MS,
    STORM_SCREEN_M3S,
    Capacity,
    Infiltration,
    Spill,
    count_spills,
)
from monitor.model.display import UnitSystem, show, show_duration
from monitor.reports.labels import local_time


def spill_range(spill: Spill, units: UnitSystem) -> str:
    if spill.volume_low_m3 is None or spill.volume_high_m3 is None:
        return "unknown"
    return f"{show(spill.volume_low_m3, 'volume', units)} to {show(spill.volume_high_m3, 'volume', units)}"


def spill_sentence(spill: Spill, units: UnitSystem, zone: tzinfo) -> str:
    lasted = show_duration(spill.duration_s) + (" so far" if spill.end is None else "")
    volume = "volume unknown"
    if spill.volume_m3 is not None:
        volume = f"about {show(spill.volume_m3, 'volume', units)} ({spill_range(spill, units)})"
    text = f"From {local_time(spill.start, zone)}, for {lasted}: {volume}."
    return text + (f" Cause: {spill.cause.rstrip('.')}." if spill.cause else "")


def spill_heading(spills: Sequence[Spill]) -> str:
    counts = count_spills(spills)
    return f"Spills: {counts.events:,} ({counts.by_12_24:,} by the 12/24 rule)"


def infiltration_sentences(own: Infiltration | None, units: UnitSystem) -> Iterator[str]:
    if own is None:
        return
    if own.upstream:
        yield f"These figures exclude the flow pumped in from {', '.join(own.upstream)}."
    if own.base_infiltration_m3s is not None:
        yield (
            f"Base infiltration is {show(own.base_infiltration_m3s, 'flow', units)}, which is "
            f"{show(own.base_infiltration_share, 'share', units)} of the dry-weather flow of "
            f"{show(own.dry_flow_m3s, 'flow', units)}."
        )
    screens = (
        ("Dry-weather flow", own.dry_flow_per_person_m3s, DRY_SCREEN_M3S),
        ("Flow in the wettest 24 hours", own.storm_flow_per_person_m3s, STORM_SCREEN_M3S),
    )
    for weather, flow, screen in screens:
        if flow is not None:
            found, limit = (show(value, "flow_per_person", units) for value in (flow, screen))
            side = "above" if flow > screen else "within"
            yield f"{weather} is {found} per person, {side} EPA's screening limit of {limit}."
    if own.r_value is not None:
        yield f"R is {own.r_value * 100:.1f} %: this share of the rain on the catchment reaches the station."
    if own.note:
        yield own.note


def capacity_sentences(own: Capacity | None, units: UnitSystem) -> Iterator[str]:
    if own is None:
        return
    if own.firm_capacity_m3s is not None:
        firm = "at least " * own.firm_is_lower_bound + show(own.firm_capacity_m3s, "flow", units)
        share = "at most " * own.firm_is_lower_bound + show(own.peak_share, "share", units)
        peak = show(own.peak_inflow_m3s, "flow", units) + ("" if own.peak_share is None else f", {share} of that")
        yield f"Firm capacity, with the largest pump out of service, is {firm}. Peak hour inflow was {peak}."
    if own.over_firm_s:
        yield over_firm_sentence(own)
    if own.standby_s:
        yield f"The standby pump was needed for {show_duration(own.standby_s)}."
    if own.peak_velocity_ms is not None:
        usual, scour = (show(speed, "velocity", units) for speed in (own.peak_velocity_ms, SCOUR_VELOCITY_MS))
        days = show(own.scour_days_share, "share", units)
        yield f"The force main typically peaks at {usual}, and reaches the {scour} for scour on {days} of days."
    if storms := own.limiting_storms:
        listed = ", ".join(
            f"{show(storm.rain_m, 'rain', units)} over {storm.duration_s / 3600:g} h{'*' * storm.extrapolated}"
            for storm in storms
        )
        unseen = " Those marked * are larger than any storm on record." * any(storm.extrapolated for storm in storms)
        yield f"Storms that would exceed firm capacity: {listed}.{unseen}"
    if own.note:
        yield own.note


def over_firm_sentence(own: Capacity) -> str:
    verb = "may have been" if own.firm_is_lower_bound else "was"
    return f"Inflow {verb} above firm capacity for {show_duration(own.over_firm_s)}."
