"""Quarter hours, from their slices and the well's balance."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, known, otherwise
from monitor.analyzers.condition.outlook import Outlook
from monitor.analyzers.flow.flows import Scale
from monitor.analyzers.flow.fusion import Z95
from monitor.analyzers.results.summary import combine
from monitor.analyzers.results.totals import Totals
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.well.settlement import Inflow
from monitor.model.readings import Floats, Indices, Mask
from monitor.model.results import QUARTER_HOUR, Interval, PumpPeriod

_SURCHARGE = "The level was above the inlet, so the sewer stored water too: inflow is what reached the well."
_OVERFLOW = "The well was full to overflowing, so its level says nothing of inflow."
_MOST_UNKNOWN = 0.25  # share of the pumping whose flow may be unknown, and is then taken to be like the rest
_WORTH_A_NOTE = 15.0  # seconds of unknown flow


class Sheet(NamedTuple):
    """For each slice."""

    slices: Slices
    level: Floats
    outlook: Outlook
    pumped: Floats  # m³
    uncertainty: Floats  # of the flow
    starts: Mask
    tallies: Floats
    overflowing: Mask
    rain: Floats


def quarter_hours(
    sheet: Sheet,
    totals: Totals,
    names: list[str | None],
    inflow: Inflow | None,
    scale: Scale,
    since: float,
    with_unfinished: bool,
) -> list[Interval]:
    """Those that end after `since`."""
    slices, seconds = sheet.slices, sheet.slices.seconds
    quarter = slices.start // QUARTER_HOUR * QUARTER_HOUR
    firsts = np.flatnonzero(np.concatenate(([True], quarter[1:] != quarter[:-1])))
    whole = np.append(slices.start[firsts[1:]], slices.end[-1]) % QUARTER_HOUR == 0
    wanted = (whole | with_unfinished) & (seconds[firsts] <= QUARTER_HOUR) & (quarter[firsts] + QUARTER_HOUR > since)
    if not wanted.any():
        return []
    measured, levelled = np.isfinite(sheet.pumped), np.isfinite(sheet.level)
    columns = (
        np.isfinite(slices.count) * seconds, measured * seconds, sheet.pumped, sheet.uncertainty * seconds * measured,
        levelled * seconds, sheet.level * seconds, (slices.count > 0) * seconds,
    )  # fmt: skip
    sums = np.add.reduceat(otherwise(np.stack(columns, axis=1), 0.0), firsts)[wanted]
    least = np.fmin.reduceat(np.stack((sheet.outlook.overflow_in, sheet.outlook.overflow_in_stopped), axis=1), firsts)
    starts = quarter[firsts][wanted]
    periods = _periods(totals, names, sheet, firsts, wanted)
    powered = any(pump.power_estimated or "power" in pump.pump.signals for pump in totals.pumps)
    rows = zip(starts.tolist(), sums.tolist(), least[wanted].tolist(), periods, strict=True)
    intervals = [_interval(*each, powered=powered) for each in rows]
    _add_rain_and_overflow(intervals, sheet, firsts, wanted)
    if inflow and math.isfinite(scale.tolerance):
        found = np.array(inflow).T[np.searchsorted(inflow.start, starts)].tolist()
        for interval, (_, flow, error, surcharged) in zip(intervals, found, strict=True):
            _add_inflow(interval, scale.factor * flow, scale.factor * error, scale.tolerance, bool(surcharged))
    return intervals


def _add_rain_and_overflow(intervals: list[Interval], sheet: Sheet, firsts: Indices, wanted: Mask) -> None:
    columns = np.stack((otherwise(sheet.rain, 0.0), np.isfinite(sheet.rain), sheet.overflowing), axis=1)
    sums = np.add.reduceat(columns, firsts)[wanted].tolist()
    for interval, (rain, gauged, overflowed) in zip(intervals, sums, strict=True):
        interval.rain_m = rain if gauged else None
        if overflowed:
            interval.overflowed, interval.note = True, " ".join(filter(None, (_OVERFLOW, interval.note)))


def _add_inflow(interval: Interval, flow: float, error: float, tolerance: float, surcharged: bool) -> None:
    if interval.pumped_m3s is None or not interval.coverage or interval.overflowed:
        return
    interval.inflow_m3s = known(flow)
    if surcharged:
        interval.note = " ".join(filter(None, (_SURCHARGE, interval.note)))
    elif interval.pumped_uncertainty_m3s is not None:
        stored = tolerance * (flow - interval.pumped_m3s)
        interval.inflow_uncertainty_m3s = known(math.hypot(Z95 * error, interval.pumped_uncertainty_m3s, stored))


def _periods(
    totals: Totals, names: list[str | None], sheet: Sheet, firsts: Indices, wanted: Mask
) -> list[list[PumpPeriod]]:
    gathered = totals.gather(sheet.tallies, firsts)[wanted]
    counts = np.add.reduceat(sheet.starts.astype(int), firsts)[wanted]
    periods: list[list[PumpPeriod]] = [[] for _ in gathered]
    for pump, name in zip(totals.pumps, names, strict=True):
        rows = np.flatnonzero(gathered[:, pump.index, 0] > 0)
        if len(rows):
            fields = totals.fields(gathered[rows, pump.index], pump)
            for row, count, own in zip(rows.tolist(), counts[rows, pump.index].tolist(), fields, strict=True):
                periods[row].append(PumpPeriod(pump=name, starts=count, **own))
    return [[combine(parts)] if len(parts) > 1 and parts[0].pump is None else parts for parts in periods]


def _interval(
    start: float, sums: list[float], least: list[float], pumps: list[PumpPeriod], *, powered: bool
) -> Interval:
    covered, measured, volume, uncertainty, levelled, level, pumping = sums
    # Rests are always known, so they must not stand in for pumping that is not.
    unknown = max(round(covered - measured, 6), 0.0)
    enough = measured > 0 and unknown <= _MOST_UNKNOWN * pumping
    if enough and unknown:
        volume, uncertainty = (each * pumping / (pumping - unknown) for each in (volume, uncertainty))
        measured = covered
    energies = [period.energy_kwh for period in pumps]
    notes = []
    if covered < QUARTER_HOUR - 1:
        notes.append("Readings cover only part of it, and the means are of that part.")
    if unknown > _WORTH_A_NOTE or (unknown and not enough):
        notes.append("The flow is unknown for some or all of it.")
    return Interval(
        start=start,
        coverage=min(1.0, round(covered / QUARTER_HOUR, 9)),
        pumped_m3s=max(volume, 0.0) / measured if enough else None,
        pumped_uncertainty_m3s=known(uncertainty / measured if enough else NAN),
        volume_m3=max(volume, 0.0) if enough else None,
        energy_kwh=sum(filter(None, energies)) if powered and covered and None not in energies else None,
        level_m=level / levelled if levelled else None,
        time_to_overflow_s=known(least[0]),
        time_to_overflow_stopped_s=known(least[1]),
        pumps=pumps,
        note=" ".join(notes) or None,
    )
