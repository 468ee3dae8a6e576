"""A spill's record: its volume, the range of that, the method in words, and a copy of the evidence."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from monitor.analyzers.arrays import NAN, divide, known
from monitor.analyzers.catchment.overflows import Brim, Overflow
from monitor.analyzers.catchment.quarters import DAY, HOUR, Quarters, highest
from monitor.analyzers.catchment.spill_inflow import assume_inflow
from monitor.analyzers.catchment.weather import Weather
from monitor.analyzers.measure.brim import RIPPLE
from monitor.analyzers.plant.well import Well
from monitor.model.catchment import LevelPoint, Spill, SpillEvidence, SpillRun, SpillStep
from monitor.model.readings import Floats
from monitor.model.results import QUARTER_HOUR, Analysis, Run
from monitor.model.station import Station

BEFORE, AFTER = 6 * HOUR, 3 * HOUR
"""For how long around a spill its record keeps evidence."""

_PLOTTED = 200  # bins of time, each with its lowest and highest level
_LAST_RISE = 0.15  # m under the brim, over which the well's own rate of filling is taken
_PUMP_ERROR = 0.1  # share, at least: a brimming well gives the pumps less lift than they were measured at


def spill_of(
    overflow: Overflow, station: Station, analysis: Analysis, brim: Brim, quarters: Quarters, weather: Weather
) -> Spill:
    start, end = overflow.spans[0][0], overflow.spans[-1][1]
    spill = Spill(
        start=start,
        end=end if overflow.ended else None,
        duration_s=sum(last - first for first, last in overflow.spans),
        detected_by=overflow.detected_by,
        evidence=_evidence(start, end, station, analysis, brim, quarters, weather),
    )
    rows = quarters.rows(start, end)
    if rows.start == rows.stop:
        spill.method = "The volume is unknown, as there are no flow results for that time."
    else:
        _add_volume(spill, overflow, quarters, weather, rows, _filling_rate(station, brim, start))
    return spill


def _add_volume(
    spill: Spill, overflow: Overflow, quarters: Quarters, weather: Weather, rows: slice, filling: float
) -> None:
    bounds = np.append(quarters.start[rows], quarters.start[rows.stop - 1] + QUARTER_HOUR)
    bounds[0], bounds[-1] = -math.inf, math.inf  # one that goes on is ahead of the last quarter hour
    switches = [time for run in spill.evidence.runs for time in (run.start, run.end) if time is not None]
    bounds, whole = np.union1d(bounds, switches), bounds  # so that a pump's surplus cancels no spill before its start
    quarter = np.searchsorted(whole, bounds[:-1], "right") - 1
    seconds = _seconds_in(overflow.spans, bounds)
    assumed = assume_inflow(quarters, weather, rows)
    pumped, unsure = _pumped(spill.evidence.runs, overflow, bounds)
    came = assumed.inflow[quarter] * seconds
    spill.wet_weather, spill.evidence.inflow_scale = assumed.wet, known(assumed.scale)
    if not np.isfinite(came + pumped).all():
        lack = "inflow has not been measured" if np.isnan(came).any() else "the flow of a pump that ran is unknown"
        spill.method = f"The volume is unknown, as {lack}."
        return

    method = [
        "The volume is inflow less pumped flow while the well overflowed.",
        f"Inflow cannot be measured during an overflow, so it is taken as {assumed.basis}.",
    ]
    # The well was gaining on the pumps as it reached the brim, and a storm's surplus falls from there to nothing.
    least = filling * spill.duration_s / 2 if pumped.any() else 0.0
    if np.maximum(came - pumped, 0.0).sum() <= least and pumped.any():
        came = pumped + least * divide(seconds, seconds.sum())
        method.append(
            "That is too little to have kept the well full against the pumps. So the spill is instead taken to have "
            "begun at the rate at which the well last filled, and to have fallen evenly to zero."
        )
        assumed = assumed._replace(error=max(assumed.error, 0.5))
    spilled = np.maximum(came - pumped, 0.0)
    pumped = came - spilled  # any more came out of the well, as the spill ended
    volume, inflow = float(spilled.sum()), float(came.sum())
    timing = overflow.doubt * volume / spill.duration_s if spill.duration_s else 0.0
    error = math.hypot(assumed.error * inflow, unsure, timing)
    spill.volume_m3, spill.inflow_m3, spill.pumped_m3 = volume, inflow, float(pumped.sum())
    spill.volume_low_m3, spill.volume_high_m3 = max(volume - error, 0.0), volume + error
    spill.volume_uncertainty_m3 = error
    method.append(
        f"The range allows {100 * assumed.error:.0f} % for the inflow{' in wet weather' if assumed.wet else ''}, "
        f"{100 * _PUMP_ERROR:.0f} % for any pumped flow, and {overflow.doubt:,.0f} s for the duration."
    )
    if np.isnan(quarters.pumped[rows][quarter[seconds > 0]]).any() and overflow.ended:
        spill.volume_low_m3, spill.volume_uncertainty_m3 = 0.0, max(error, volume)
        method.append("For part of the time the pumps' run status is unknown, so the range starts at zero.")
    spill.method = " ".join(method)

    steps = {step.start: step for step in spill.evidence.steps}
    sums = (np.bincount(quarter, each) for each in (seconds, spilled, came))
    for start, time, lost, arrived in zip(quarters.start[rows].tolist(), *sums, strict=True):
        if time > 0:
            step = steps[start]
            step.overflow_s, step.spilled_m3, step.inflow_m3s = float(time), float(lost), None
            step.assumed_inflow_m3s = float(arrived / time)


def _seconds_in(spans: list[tuple[float, float]], bounds: Floats) -> Floats:
    return sum((np.diff(np.clip(bounds, *span)) for span in spans), np.zeros(len(bounds) - 1))


def _pumped(runs: list[SpillRun], overflow: Overflow, bounds: Floats) -> tuple[Floats, float]:
    """The volume in each quarter hour while the well overflowed, and the uncertainty of their sum."""
    volume = np.zeros(len(bounds) - 1)
    for run in runs:
        seconds = _seconds_in(overflow.spans, np.clip(bounds, run.start, run.end or math.inf))
        if seconds.any():
            others = [each.flow_m3s for each in runs if each.pump == run.pump and each.flow_m3s is not None]
            usual = float(np.median(others)) if others else NAN
            volume += seconds * (usual if run.flow_m3s is None else run.flow_m3s)
    return volume, _PUMP_ERROR * float(volume.sum())


def _filling_rate(station: Station, brim: Brim, start: float) -> float:
    """In m³/s, just before the spill. The sewer fills too, so the true surplus was at least this."""
    time, level = brim.readings("level")
    last = int(np.searchsorted(time, start))
    lower = np.flatnonzero(level[:last] < level[last : last + 1].min(initial=brim.limit - RIPPLE) - _LAST_RISE)
    if not len(lower) or last == len(time) or start - time[lower[-1]] > BEFORE:
        return 0.0
    gained = np.diff(Well(station.wet_well).volume(level[[lower[-1], last]]))[0]
    return float(np.fmax(gained / (time[last] - time[lower[-1]]), 0.0))


def _evidence(
    start: float, end: float, station: Station, analysis: Analysis, brim: Brim, quarters: Quarters, weather: Weather
) -> SpillEvidence:
    first, last = start - BEFORE, end + AFTER
    time, level = brim.readings("level")
    alarms = [replace(each) for each in analysis.alarms if each.raised <= last and (each.cleared or math.inf) >= first]
    cut = any(each.kind == "power_failure" and each.raised <= end for each in alarms)
    rain = quarters.rain[quarters.rows(start - DAY, end)]
    rows = quarters.rows(first, last)
    columns = {
        "level_m": quarters.level,
        "inflow_m3s": quarters.inflow,
        "usual_inflow_m3s": weather.pattern.usual,
        "pumped_m3s": quarters.pumped,
        "rain_m": quarters.rain,
    }
    steps = [SpillStep(start=float(each)) for each in quarters.start[rows]]
    for name, column in columns.items():
        for step, value in zip(steps, column[rows].tolist(), strict=True):
            setattr(step, name, known(value))
    shown = slice(*np.searchsorted(time, (first, last)))
    return SpillEvidence(
        overflow_level_m=known(brim.limit),
        peak_level_m=known(highest(level[slice(*np.searchsorted(time, (start, end)))])),
        power_failed=cut if "power_failure" in station.signals else None,
        rain_m=float(np.nansum(rain)) if np.isfinite(rain).any() else None,
        steps=steps,
        levels=_thinned(time[shown], level[shown]),
        runs=[_run(run) for run in analysis.runs if run.start <= last and (run.end or math.inf) >= first],
        alarms=alarms,
    )


def _run(run: Run) -> SpillRun:
    return SpillRun(pump=run.pump, start=run.start, end=run.end, flow_m3s=run.flow_m3s)


def _thinned(time: Floats, level: Floats) -> list[LevelPoint]:
    if not len(time):
        return []
    edges = np.searchsorted(time, np.linspace(time[0], time[-1], _PLOTTED + 1)[1:-1])
    bins = [rows for rows in np.split(np.arange(len(time)), edges) if len(rows)]
    kept = sorted({int(rows[pick(level[rows])]) for rows in bins for pick in (np.argmin, np.argmax)})
    return [LevelPoint(time=float(time[row]), level_m=round(float(level[row]), 4)) for row in kept]
