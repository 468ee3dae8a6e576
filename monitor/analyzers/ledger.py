"""Runs and quarter hours, from slices with their flows."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import numpy as np

from monitor.analyzers.arrays import NAN, Previous, known, otherwise
from monitor.analyzers.duty import Duty
from monitor.analyzers.fusion import Flows
from monitor.analyzers.inflow import Inflow
from monitor.analyzers.learning import Knowledge
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.slices import Slices
from monitor.analyzers.summary import combine
from monitor.analyzers.totals import Totals
from monitor.analyzers.well import Well
from monitor.model.readings import Floats, Indices, Mask
from monitor.model.results import QUARTER_HOUR, Interval, PumpPeriod, Run

UNKNOWN_FLOW = "The flow is unknown: neither the well nor a meter has measured this pump yet, and no curve can be read."
_UNSEEN_START = "It was already running when readings began or came back, so its true start is unknown."
_UNSEEN_END = "Readings stopped while it ran, so its true end is unknown."
_SURCHARGE = "The level was above the inlet, so the sewer stored water too: inflow is what reached the well."


@record
@dataclass(slots=True)
class OpenRun:
    start: float
    seen_start: bool
    tally: Floats


class Ledger(Remembers):
    KEPT = ("open", "before", "inflow")

    def __init__(self, totals: Totals, well: Well, identified: bool) -> None:
        self.totals, self.well = totals, well
        self.names = [pump.pump.id if identified else None for pump in totals.pumps]
        self.open: list[OpenRun | None] = [None for _ in totals.pumps]
        self.before = [Previous() for _ in totals.pumps]
        self.inflow = Inflow(well)

    def draft(self) -> Ledger:
        """A copy on which to work out provisional results."""
        draft = copy.copy(self)
        draft.open, draft.before = self.open.copy(), [copy.copy(each) for each in self.before]
        draft.inflow = copy.copy(self.inflow)
        draft.inflow.waiting = [replace(interval) for interval in self.inflow.waiting]
        return draft

    def add(
        self, slices: Slices, flows: Flows, duty: Duty, knowledge: Knowledge, since: float, last: bool
    ) -> tuple[list[Run], list[Interval]]:
        """Unless these are the `last`, the slices must end on a quarter hour. Nothing over by `since` is wanted."""
        before = np.stack([each(state) for each, state in zip(self.before, slices.running.T, strict=True)], axis=1)
        starts = (before == 0) & (slices.running == 1)
        seconds = slices.seconds[:, None]
        effective = 1 - starts * knowledge.lost[:, None] / seconds
        doubt = starts * (knowledge.lost_sd[:, None] / seconds)
        tallies = self.totals.tallies(slices, flows, duty, effective, doubt)
        runs = [
            run for pump in range(len(self.names)) for run in self._runs(pump, slices, before, tallies, since, last)
        ]

        pumped = (flows.total - otherwise(flows.flow * (1 - effective), 0.0).sum(axis=1)) * slices.seconds
        intervals = self._intervals(slices, pumped, flows.total_uncertainty, starts, tallies, since)
        done = self.inflow.add(slices, pumped, knowledge.lag, intervals, last)
        for interval in done:
            if interval.inflow_m3s is None:
                interval.inflow_uncertainty_m3s = None
        return runs, [interval for interval in done if interval.start + QUARTER_HOUR > since]

    def _runs(self, pump: int, slices: Slices, before: Floats, tallies: Floats, since: float, last: bool) -> list[Run]:
        state = slices.running[:, pump]
        running = state == 1
        firsts = np.flatnonzero(np.concatenate(([True], running[1:] != running[:-1])))
        carried, self.open[pump] = self.open[pump], None
        found: list[tuple[OpenRun, float | None, bool]] = []
        if carried and not running[0]:
            found.append((carried, float(slices.start[0]), state[0] == 0))
        gathered = self.totals.gather(tallies[:, pump], firsts)
        for first, stop, tally in zip(firsts.tolist(), [*firsts[1:].tolist(), len(slices)], gathered, strict=True):
            if not running[first]:
                continue
            run = OpenRun(float(slices.start[first]), bool(before[first, pump] == 0), tally.copy())
            if carried and first == 0:
                run = replace(carried, tally=self.totals.gather(np.stack((carried.tally, tally)), firsts[:1])[0])
            if stop < len(slices):
                found.append((run, float(slices.start[stop]), state[stop] == 0))
            else:
                self.open[pump] = run
                found += [(run, None, True)] if last else []
        found = [each for each in found if each[1] is None or each[1] > since]
        if not found:
            return []
        runs = []
        fields = self.totals.fields(np.array([run.tally for run, _, _ in found]), self.totals.pumps[pump])
        for (run, end, seen_end), own in zip(found, fields, strict=True):
            doubts = (
                (own["flow_m3s"] is not None, UNKNOWN_FLOW),
                (run.seen_start, _UNSEEN_START),
                (seen_end, _UNSEEN_END),
            )
            note = " ".join(text for fine, text in doubts if not fine) or None
            runs.append(Run(pump=self.names[pump], start=run.start, end=end, note=note, **own))
        return runs

    def _intervals(
        self, slices: Slices, pumped: Floats, uncertainty: Floats, starts: Mask, tallies: Floats, since: float
    ) -> list[Interval]:
        quarter = slices.start // QUARTER_HOUR * QUARTER_HOUR
        firsts = np.flatnonzero(np.concatenate(([True], quarter[1:] != quarter[:-1])))
        seconds = slices.seconds
        measured, levelled = np.isfinite(pumped), np.isfinite(slices.level)
        columns = (
            np.isfinite(slices.count) * seconds, measured * seconds, pumped, uncertainty * seconds * measured,
            levelled * seconds, slices.level * seconds, slices.level > self.well.inlet_level,
            (slices.count > 0) * seconds,
        )  # fmt: skip
        sums = np.add.reduceat(otherwise(np.stack(columns, axis=1), 0.0), firsts)
        least = np.fmin.reduceat(np.stack((slices.overflow_in, slices.overflow_in_stopped), axis=1), firsts)
        whole = np.append(slices.start[firsts[1:]], slices.end[-1]) % QUARTER_HOUR == 0
        wanted = (
            (whole | (since == -np.inf)) & (seconds[firsts] <= QUARTER_HOUR) & (quarter[firsts] + QUARTER_HOUR > since)
        )
        periods = self._periods(tallies, starts, firsts, wanted)
        columns_of = (quarter[firsts][wanted].tolist(), sums[wanted].tolist(), least[wanted].tolist(), periods)
        powered = any(pump.power_estimated or "power" in pump.pump.signals for pump in self.totals.pumps)
        return [_interval(*each, powered=powered) for each in zip(*columns_of, strict=True)]

    def _periods(self, tallies: Floats, starts: Mask, firsts: Indices, wanted: Mask) -> list[list[PumpPeriod]]:
        gathered = self.totals.gather(tallies, firsts)[wanted]
        counts = np.add.reduceat(starts.astype(int), firsts)[wanted]
        periods: list[list[PumpPeriod]] = [[] for _ in gathered]
        for pump, name in zip(self.totals.pumps, self.names, strict=True):
            rows = np.flatnonzero(gathered[:, pump.index, 0] > 0)
            if len(rows):
                fields = self.totals.fields(gathered[rows, pump.index], pump)
                for row, count, own in zip(rows.tolist(), counts[rows, pump.index].tolist(), fields, strict=True):
                    periods[row].append(PumpPeriod(pump=name, starts=count, **own))
        return [[combine(parts)] if len(parts) > 1 and parts[0].pump is None else parts for parts in periods]


def _interval(
    start: float, sums: list[float], least: list[float], pumps: list[PumpPeriod], *, powered: bool
) -> Interval:
    covered, measured, volume, doubt, levelled, level, surcharged, pumping = sums
    # Rests are always known, so they must not stand in for pumping that is not.
    unknown = max(round(covered - measured, 6), 0.0)
    enough = measured > 0 and unknown <= pumping / 4
    if enough and unknown:
        volume *= pumping / (pumping - unknown)
        measured = covered
    energies = [period.energy_kwh for period in pumps]
    notes = [_SURCHARGE] if surcharged else []
    if covered < QUARTER_HOUR - 1:
        notes.append("Readings cover only part of it, and the means are of that part.")
    if unknown > 15 or (unknown and not enough):
        notes.append("The flow is unknown for some or all of it.")
    uncertainty = doubt / measured if enough else NAN
    return Interval(
        start=start,
        coverage=min(1.0, round(covered / QUARTER_HOUR, 9)),
        pumped_m3s=max(volume, 0.0) / measured if enough else None,
        pumped_uncertainty_m3s=known(uncertainty),
        inflow_uncertainty_m3s=None if surcharged else known(uncertainty),  # the pumps' part; `Inflow` adds the well's
        volume_m3=max(volume, 0.0) if enough else None,
        energy_kwh=sum(filter(None, energies)) if powered and covered and None not in energies else None,
        level_m=level / levelled if levelled else None,
        time_to_overflow_s=known(least[0]),
        time_to_overflow_stopped_s=known(least[1]),
        pumps=pumps,
        note=" ".join(notes) or None,
    )
