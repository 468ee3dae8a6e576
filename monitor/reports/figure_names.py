"""The one name of each figure. The reports, the console and Grafana all take their headings from here."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Figure:
    """`quantity` is one of the display's, or else "hours", "percent" (to a tenth), "energy" (kWh) or "count"."""

    title: str
    quantity: str


# By the field's name in JSON and InfluxDB. Where two kinds of result share a field's name, a prefix tells them apart.
FIGURES = {
    # A station
    "level_m": Figure("Level", "length"),
    "inflow_m3s": Figure("Inflow", "flow"),
    "pumped_m3s": Figure("Pumped flow", "flow"),
    "time_to_overflow_s": Figure("Time to overflow", "hours"),
    "time_to_overflow_stopped_s": Figure("Time to overflow if pumps stop", "hours"),
    # A pump
    "starts": Figure("Starts", "count"),
    "run_time_s": Figure("Run time", "hours"),
    "flow_m3s": Figure("Flow", "flow"),
    "mean.flow_m3s": Figure("Mean flow", "flow"),
    "at_end.flow_m3s": Figure("Latest flow", "flow"),
    "at_first.flow_m3s": Figure("Earliest flow", "flow"),
    "volume_m3": Figure("Volume pumped", "volume"),
    "head_m": Figure("Head", "length"),
    "bep_share": Figure("Share of BEP flow", "share"),
    "curve_head_share": Figure("Share of catalogue head", "share"),
    "curve_efficiency_share": Figure("Share of catalogue efficiency", "share"),
    "pump_efficiency": Figure("Pump efficiency", "share"),
    "wire_to_water_efficiency": Figure("Wire-to-water efficiency", "share"),
    "energy_kwh": Figure("Energy", "energy"),
    "energy_kwh_m3": Figure("Energy per volume", "energy_per_volume"),
    "yearly_repair_kwh": Figure("Yearly saving by repair", "energy"),
    "yearly_shortfall_kwh": Figure("Yearly saving by new pump", "energy"),
    "shortfall_kwh": Figure("Saving by new pump", "energy"),
    "npsh_margin_m": Figure("Lowest NPSH margin", "length"),
    "force_main_velocity_ms": Figure("Force-main velocity", "velocity"),
    # A spill
    "spill.duration_s": Figure("Duration", "hours"),
    "spill.volume_m3": Figure("Estimated volume", "volume"),
    "volume_low_m3": Figure("Low estimate", "volume"),
    "volume_high_m3": Figure("High estimate", "volume"),
    # A storm
    "rain_m": Figure("Rain", "rain"),
    "rain_duration_s": Figure("Rain duration", "hours"),
    "rdii_m3": Figure("RDII", "volume"),
    "r_value": Figure("R", "percent"),
    "peak_rdii_m3s": Figure("Peak RDII", "flow"),
    "peak_inflow_m3s": Figure("Peak hour inflow", "flow"),
    "lag_s": Figure("Lag", "hours"),
    # A catchment
    "storms": Figure("Storms", "count"),
    "dry_flow_m3s": Figure("Dry-weather flow", "flow"),
    "base_infiltration_m3s": Figure("Base infiltration", "flow"),
    "base_infiltration_share": Figure("Infiltration share", "share"),
    "dry_flow_per_person_m3s": Figure("Dry flow per person", "flow_per_person"),
    "storm_flow_per_person_m3s": Figure("Storm flow per person", "flow_per_person"),
    # Capacity
    "firm_capacity_m3s": Figure("Firm capacity", "flow"),
    "peak_share": Figure("Share of firm capacity", "share"),
    "over_firm_s": Figure("Time above firm capacity", "hours"),
    "standby_s": Figure("Standby needed", "hours"),
    "peak_velocity_ms": Figure("Daily peak velocity", "velocity"),
    "scour_days_share": Figure("Days with scour", "share"),
}

# The columns of the tables that several of them show.
SPILL = ("spill.duration_s", "spill.volume_m3", "volume_low_m3", "volume_high_m3")
STORM = ("rain_m", "rain_duration_s", "rdii_m3", "r_value", "peak_rdii_m3s", "peak_inflow_m3s", "lag_s")
CATCHMENT = (
    "r_value", "storms", "dry_flow_m3s", "base_infiltration_m3s", "base_infiltration_share",
    "dry_flow_per_person_m3s", "storm_flow_per_person_m3s",
)  # fmt: skip
CAPACITY = (
    "firm_capacity_m3s", "peak_inflow_m3s", "peak_share", "over_firm_s", "standby_s", "peak_velocity_ms",
    "scour_days_share",
)  # fmt: skip

METHODS = {
    "level_cycle": "fill and draw",
    "suction_step": "suction step",
    "suction_differential": "suction differential",
    "head_curve": "head curve",
    "power_curve": "power curve",
    "system_curve": "system curve",
    "meter": "meter",
}


def title_of(figure: str) -> str:
    return FIGURES[figure].title


def field_of(figure: str) -> str:
    return figure.rpartition(".")[2]
