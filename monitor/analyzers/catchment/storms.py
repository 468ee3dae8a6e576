"""Each storm's rain, and the inflow that it caused."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN, given, known, otherwise
from monitor.analyzers.catchment.quarters import A_DAY, AN_HOUR, Quarters, highest, running_mean
from monitor.analyzers.catchment.response import LONGEST, hydrograph
from monitor.analyzers.catchment.weather import Weather
from monitor.model.catchment import RainEvent
from monitor.model.readings import Floats
from monitor.model.results import QUARTER_HOUR
from monitor.model.station import Station

_DIED_AWAY = 0.97  # of the fitted volume. The rest is taken from the fit, as it is lost in the pattern's own wander
_LEAST_MEASURED = 0.6  # of a storm's flow, for its RDII to be given
_WORTH_A_NOTE = 0.05


def rain_events(station: Station, quarters: Quarters, weather: Weather, assumed: Floats) -> list[RainEvent]:
    """`assumed` is the flow that the spill records take for the quarter hours in which the well overflowed."""
    excess = otherwise(weather.flow, assumed) - weather.pattern.usual
    nexts = [storm.start for storm in weather.storms[1:]] + [None]
    return [_event(station, quarters, weather, excess, *pair) for pair in zip(weather.storms, nexts, strict=False)]


def _event(
    station: Station, quarters: Quarters, weather: Weather, excess: Floats, storm: slice, following: int | None
) -> RainEvent:
    rain = np.nan_to_num(quarters.rain[storm])
    fitted = hydrograph(weather.units, np.pad(rain, (0, int(LONGEST / QUARTER_HOUR) + 2)))
    lasts = int(np.searchsorted(fitted.cumsum(), _DIED_AWAY * fitted.sum())) + 1 if weather.units else len(rain) + A_DAY
    stop = min(storm.start + max(lasts, len(rain)), following or 2 * len(quarters) + len(fitted))
    over = stop < len(quarters)
    rows = slice(storm.start, min(stop, len(quarters)))
    count = rows.stop - rows.start
    own = excess[rows] - (weather.fitted[rows] - fitted[:count])  # less what is left of earlier storms

    event = RainEvent(
        start=float(quarters.start[storm.start]),
        end=float(quarters.start[stop]) if over else None,
        rain_m=float(rain.sum()),
        rain_duration_s=len(rain) * QUARTER_HOUR,
        peak_hour_rain_m=float(np.convolve(rain, np.ones(AN_HOUR)).max()),
        peak_inflow_m3s=known(highest(quarters.hourly_inflow(rows))),
    )
    notes = [] if over else ["Inflow has not yet returned to normal, so these are the figures so far."]
    weight = fitted[:count] if fitted[:count].sum() > 0 else np.ones(count)
    missed = float(weight @ np.isnan(own) / weight.sum())
    if np.isnan(weather.pattern.usual[rows]).all():
        notes.append("There is no dry-weather flow to compare it with.")
    elif missed > 1 - _LEAST_MEASURED:
        notes.append("Too little of the inflow is known to give its RDII.")
    else:
        tail = float(fitted[count:].sum()) if over else 0.0
        event.rdii_m3 = max(float(otherwise(own, fitted[:count]).sum()) + tail, 0.0) * QUARTER_HOUR
        event.r_value = known(event.rdii_m3 / (event.rain_m * given(station.catchment.area)))
        _add_peak(event, own - quarters.returning[rows], rain, weather)
        if missed > _WORTH_A_NOTE:
            filled = "the fitted response" if weather.units else "the dry-weather flow"
            notes.append(f"The inflow is unknown for {100 * missed:.0f} % of the storm, and {filled} is used.")
    if quarters.overflowed[rows].any():
        notes.append("The well overflowed, so part of the inflow is estimated and the peak may have been higher.")
    elif quarters.backed_up[rows].any():
        notes.append("The sewer backed up, so the peak may have been higher.")
    event.note = " ".join(notes) or None
    return event


def _add_peak(event: RainEvent, own: Floats, rain: Floats, weather: Weather) -> None:
    hourly = running_mean(own, AN_HOUR)
    if highest(hourly) > 0:
        event.peak_rdii_m3s = highest(hourly)
        middle = (np.arange(len(rain)) + 0.5) @ rain / rain.sum()
        # Where no response to rain is found, the highest hour is only chance.
        event.lag_s = known(float(np.nanargmax(hourly) - middle) * QUARTER_HOUR if weather.units else NAN)
