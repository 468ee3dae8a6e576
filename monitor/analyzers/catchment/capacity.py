"""What the pumps have been seen to carry, against what comes and what a storm would bring."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, cumulative, given, known
from monitor.analyzers.catchment.quarters import AN_HOUR, DAY, HOUR, Quarters, highest, running_mean
from monitor.analyzers.catchment.response import LONGEST, hydrograph
from monitor.analyzers.catchment.weather import Weather
from monitor.model.catchment import SCOUR_VELOCITY_MS, Capacity, Combination, LimitingStorm
from monitor.model.readings import Floats, Mask
from monitor.model.results import QUARTER_HOUR, Analysis, Run
from monitor.model.station import Station

Pumps = tuple[str | None, ...]

_LEAST_TIME = 300.0  # s that a combination must have run for its flow to be given
_FULL_SPEED = 0.97
_MEMORY = 14 * DAY  # over which older flows lose weight, so that capacity is that of the pumps as they are now
_OLDEST_WEIGHT = 1e-4  # a combination last seen in a storm long ago still has its flow
_DURATIONS = (1, 3, 6, 12, 24)  # hours of steady rain


def capacity_of(station: Station, analysis: Analysis, quarters: Quarters, weather: Weather) -> Capacity | None:
    """None for a station that has no run. `weather` is of its whole inflow."""
    if not analysis.runs:
        return None
    seconds = _retimed(_seconds_by_combination(analysis.runs, quarters), analysis, quarters)
    per_flow = float(hydraulics.velocity(1.0, given(station.force_main.diameter)))
    full, telling = _at_full_speed(station, analysis, quarters), ~_past_stalls(analysis.runs, quarters)
    combinations = list(_combinations(seconds, quarters, full, telling, per_flow))
    firm, bound, note = _firm(station, combinations)
    hourly = quarters.hourly_inflow()
    peak, installed = highest(hourly), len(station.pumps)
    named = not any(None in pumps for pumps in seconds)
    found = Capacity(
        start=float(quarters.start[0]),
        end=quarters.end,
        combinations=combinations,
        firm_capacity_m3s=known(firm),
        firm_is_lower_bound=bound,
        peak_inflow_m3s=known(peak),
        peak_share=known(peak / firm) if firm > 0 else None,
        over_firm_s=float((hourly > firm).sum()) * QUARTER_HOUR if firm > 0 and peak >= 0 else None,
        limiting_storms=list(_limiting_storms(firm, quarters, weather)),
    )
    if installed > 1 and named:
        found.standby_s = float(sum(time.sum() for pumps, time in seconds.items() if len(pumps) == installed))
    backed_up = (quarters.overflowed | quarters.backed_up).any()
    caution = "The sewer backed up at times, so the true peak inflow may be higher." if backed_up else None
    found.note = " ".join(filter(None, (note, caution))) or None
    _add_velocities(found, quarters, seconds, per_flow)
    return found


def _seconds_by_combination(runs: Sequence[Run], quarters: Quarters) -> dict[Pumps, Floats]:
    """For how long in each quarter hour just those pumps ran."""
    edges = [(run.start, 1, run.pump) for run in runs]
    edges += [(run.start + run.run_time_s if run.end is None else run.end, -1, run.pump) for run in runs]
    spans: dict[Pumps, list[float]] = defaultdict(list)
    running: dict[str | None, int] = defaultdict(int)
    since = 0.0
    for time, change, pump in sorted(edges, key=lambda edge: edge[:2]):
        pumps = tuple(name for name in sorted(running, key=str) for _ in range(running[name]))
        if pumps and time > since:
            spans[pumps] += since, time
        running[pump] += change
        since = time
    bounds, seconds = np.append(quarters.start, quarters.end), {}
    for pumps in sorted(spans, key=lambda pumps: (len(pumps), str(pumps))):
        times = np.array(spans[pumps])
        so_far = cumulative(np.diff(times) * (np.arange(len(times) - 1) % 2 == 0))
        seconds[pumps] = np.diff(np.interp(bounds, times, so_far))
    return seconds


def _retimed(seconds: dict[Pumps, Floats], analysis: Analysis, quarters: Quarters) -> dict[Pumps, Floats]:
    """In step with each quarter hour's run time, which the level has timed better than slow polls do."""
    polled = sum((len(pumps) * time for pumps, time in seconds.items()), np.zeros(len(quarters)))
    factor = np.ones(len(quarters))
    for interval in analysis.intervals:
        if interval.pumps and (row := quarters.row(interval.start)) >= 0 and polled[row] > 0:
            factor[row] = sum(each.run_time_s for each in interval.pumps) / polled[row]
    return {pumps: time * factor for pumps, time in seconds.items()}


def _at_full_speed(station: Station, analysis: Analysis, quarters: Quarters) -> Mask:
    """A drive whose speed is unknown is not taken to be at it."""
    driven = {pump.id for pump in station.pumps if pump.drive == "vfd"}
    full = np.ones(len(quarters), dtype=bool)
    for interval in analysis.intervals if driven else ():
        slow = any(each.pump in (*driven, None) and (each.speed_share or 0.0) < _FULL_SPEED for each in interval.pumps)
        if slow and (row := quarters.row(interval.start)) >= 0:
            full[row] = False
    return full


def _past_stalls(runs: Sequence[Run], quarters: Quarters) -> Mask:
    """The quarter hours in which a pump moved nothing, if it has moved water since."""
    last_moved = {run.pump: run.start for run in runs if run.flow_m3s}
    stalls = [run for run in runs if run.flow_m3s == 0 and run.start < last_moved.get(run.pump, run.start)]
    return np.asarray(sum(_seconds_by_combination(stalls, quarters).values(), np.zeros(len(quarters))) > 0)


def _combinations(
    seconds: dict[Pumps, Floats], quarters: Quarters, full: Mask, telling: Mask, per_flow: float
) -> Iterator[Combination]:
    """A quarter hour's volume is each combination's flow times its time.

    The flows make the volumes add up over the quarter hours of each combination. Least squares would give less, as
    the times have errors too.
    """
    if not seconds:
        return
    times, volume = np.array(list(seconds.values())).T, quarters.pumped * QUARTER_HOUR
    measured = np.isfinite(volume) & quarters.covered & telling
    used = measured & full
    weight = np.maximum(np.exp((quarters.start - quarters.end) / _MEMORY), _OLDEST_WEIGHT)
    shares = (times * (weight / np.maximum(times.sum(axis=1), 1.0))[:, None])[used].T
    flows = np.linalg.lstsq(shares @ times[used], shares @ volume[used])[0]
    for pumps, time, flow in zip(seconds, times.T, flows.tolist(), strict=True):
        full_speed = bool(time[used].sum() >= _LEAST_TIME)
        if not full_speed:
            alone = measured & (time >= _LEAST_TIME) & (time > 0.95 * times.sum(axis=1))
            flow = highest(volume[alone] / times[alone].sum(axis=1))
        if flow == flow:
            yield Combination(
                pumps=list(pumps),
                run_time_s=float(time.sum()),
                flow_m3s=max(flow, 0.0),
                full_speed=full_speed,
                velocity_ms=known(max(flow, 0.0) * per_flow),
            )


def _firm(station: Station, combinations: list[Combination]) -> tuple[float, bool, str | None]:
    """The least that is left whichever pump is out, whether it may be more, and why."""
    names = [pump.id for pump in station.pumps]
    if len(names) < 2:
        return (0.0, False, "With one pump and no standby, there is no firm capacity.") if names else (NAN, False, None)
    cases = []
    for out in names:
        left = [each for each in combinations if out not in each.pumps and len(each.pumps) < len(names)]
        if not left:
            return NAN, False, f"No flow has been measured without {out}, so firm capacity is unknown."
        whole = any(each.full_speed and len(each.pumps) == len(names) - 1 for each in left)
        cases.append((max(each.flow_m3s for each in left), not whole, out))
    flow, bound, out = min(cases)
    if bound:
        return (
            flow,
            True,
            f"The pumps other than {out} have not been seen at full speed, so firm capacity may be higher.",
        )
    if any(None in each.pumps for each in combinations):
        return flow, False, "No signal shows which pump ran, so firm capacity assumes that they are alike."
    return flow, False, None


def _limiting_storms(firm: float, quarters: Quarters, weather: Weather) -> Iterator[LimitingStorm]:
    """The response is linear in the rain, so the depth follows from the peak of one metre."""
    spare = firm - highest(running_mean(weather.pattern.usual, AN_HOUR))
    if not (weather.units and firm > 0 and spare == spare):
        return
    rain = np.nan_to_num(quarters.rain)
    for hours in _DURATIONS:
        rows = hours * AN_HOUR
        metre = np.pad(np.full(rows, 1 / rows), (0, int(LONGEST / QUARTER_HOUR)))
        depth = max(spare, 0.0) / highest(running_mean(hydrograph(weather.units, metre), AN_HOUR))
        seen = float(np.convolve(rain, np.ones(rows)).max())
        yield LimitingStorm(duration_s=hours * HOUR, rain_m=depth, extrapolated=depth > seen)


def _add_velocities(found: Capacity, quarters: Quarters, seconds: dict[Pumps, Floats], per_flow: float) -> None:
    pumping = sum(seconds.values(), np.zeros(len(quarters)))
    rows = np.flatnonzero(quarters.covered & np.isfinite(quarters.pumped * per_flow) & (pumping >= 30))  # s; a real run
    if not len(rows):
        return
    volume = quarters.pumped[rows] * QUARTER_HOUR
    found.velocity_ms = float(volume.sum() / pumping[rows].sum()) * per_flow
    firsts = np.flatnonzero(np.diff(quarters.day[rows], prepend=-1))
    daily = np.maximum.reduceat(volume / pumping[rows], firsts) * per_flow
    found.peak_velocity_ms = float(np.median(daily))
    found.scour_days_share = float((daily >= SCOUR_VELOCITY_MS).mean())
