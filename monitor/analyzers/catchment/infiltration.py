"""What a catchment's flow says of its sewers: base infiltration, flow for each person, and R."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN, given, known
from monitor.analyzers.catchment.quarters import A_DAY, AN_HOUR, Quarters, highest, running_mean
from monitor.analyzers.catchment.weather import Weather
from monitor.model.catchment import Infiltration, RainEvent, Triangle
from monitor.model.station import Station

_MGD = 1e6 * 0.003785411784 / 86400


def base_infiltration(least: float, average: float) -> float:
    """By Stevens and Schutzbach, from a dry day's least and average flow in m³/s. Their formula is in MGD."""
    if not average > 0:
        return NAN
    least = min(max(least, 0.0), average)
    return float(0.4 * least / (1 - 0.6 * (least / average) ** ((average / _MGD) ** 0.7)))


def infiltration_of(
    station: Station, quarters: Quarters, weather: Weather, events: list[RainEvent]
) -> Infiltration | None:
    """None for a station whose inflow is never known."""
    if np.isnan(quarters.inflow).all():
        return None
    catchment, days = station.catchment, weather.pattern.days
    area, people = given(catchment.area), given(catchment.population)
    hours = np.maximum(days.reshape(2, -1, AN_HOUR).mean(axis=2), 0.0)
    seen: list[list[float]] = [[] if np.isnan(day).any() else day.tolist() for day in hours]
    hours = np.where(np.isnan(hours), hours[::-1], hours)
    week = np.array([5, 2]) / 7
    average, least = float(week @ hours.mean(axis=1)), float(week @ hours.min(axis=1))
    base = base_infiltration(least, average)

    judged = [event for event in events if event.rdii_m3 is not None and event.end is not None]
    rdii, rain = sum(event.rdii_m3 or 0.0 for event in judged), sum(event.rain_m for event in judged)
    daily = running_mean(weather.flow, A_DAY)
    stormy = [highest(daily[storm.start : storm.stop + A_DAY]) for storm in weather.storms]
    return Infiltration(
        start=float(quarters.start[0]),
        end=quarters.end,
        dry_days=float(weather.pattern.dry.sum()) / A_DAY,
        weekday_m3s=seen[0],
        weekend_m3s=seen[1],
        dry_flow_m3s=known(average),
        night_flow_m3s=known(least),
        base_infiltration_m3s=known(base),
        base_infiltration_share=known(base / average) if average > 0 else None,
        dry_flow_per_person_m3s=known(average / people),
        storm_flow_per_person_m3s=known(highest(np.array(stormy)) / people),
        storms=len(judged),
        r_value=known(rdii / (rain * area)) if judged else None,
        response=[
            Triangle(
                area_m2=one.area, r_value=known(one.area / area), time_to_peak_s=one.peak, recession_ratio=one.ratio
            )
            for one in weather.units
        ],
        response_fit_share=known(weather.fit_share),
        upstream=list(catchment.upstream),
        note=" ".join(_notes(station, quarters, weather, average)) or None,
    )


def _notes(station: Station, quarters: Quarters, weather: Weather, average: float) -> list[str]:
    notes, gauge = [], station.catchment.rain_gauge
    if quarters.unheard:
        notes.append(
            f"The flow from {', '.join(quarters.unheard)} is unknown, so this catchment's own flow is unknown too."
        )
    elif np.isnan(average):
        notes.append("A whole dry day has not yet been measured.")
    if not quarters.gauged:
        lack = f"The rain gauge of {gauge} has no results here" if gauge else "No rain has been measured"
        notes.append(f"{lack}, so dry days are recognised from the inflow alone.")
    elif weather.storms and not weather.units and not np.isnan(average):
        notes.append("The inflow does not follow the rain closely enough to fit a response.")
    return notes
