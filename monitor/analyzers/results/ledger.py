"""Runs and quarter hours, from slices with their flows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.condition.duty import Duty
from monitor.analyzers.condition.outlook import Outlook
from monitor.analyzers.flow.flows import Flows, Scale
from monitor.analyzers.flow.methods.base import Method
from monitor.analyzers.measure import Measured
from monitor.analyzers.memory import Remembers
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.results.intervals import Sheet, quarter_hours
from monitor.analyzers.results.runs import OpenRun, pump_runs
from monitor.analyzers.results.totals import Totals
from monitor.analyzers.well.model import WellModel
from monitor.analyzers.well.settlement import Inflow, Settlement
from monitor.model.readings import Mask
from monitor.model.results import Update
from monitor.model.station import Station


class Entry(NamedTuple):
    """All that has been worked out for a span of slices."""

    measured: Measured
    stalled: Mask
    flows: Flows
    duty: Duty
    settlement: Settlement
    inflow: Inflow | None
    scale: Scale
    well: WellModel

    def row_at(self, time: float) -> int:
        """The first slice that begins at or after a time."""
        return int(np.searchsorted(self.measured.slices.start, time))


class Ledger(Remembers):
    KEPT = ("open",)

    def __init__(self, station: Station, pumps: list[PumpModel], methods: list[Method], named: bool) -> None:
        self.totals = Totals(station, pumps, [method.name for method in methods])
        self.names = [pump.pump.id if named else None for pump in pumps]
        self.open: list[OpenRun | None] = [None for _ in pumps]  # across the end of what is final

    def enter(self, entry: Entry, outlook: Outlook, start: float, end: float, update: Update) -> None:
        """Add the final results from one quarter hour to another. `outlook` is the live one of the same slices."""
        self.open = self._add(entry, outlook, start, end, -np.inf, update, False, False)

    def draft(
        self, entry: Entry, outlook: Outlook, final_until: float, since: float, update: Update, to_the_end: bool = False
    ) -> None:
        """Add provisional results for what is not final, and was not over by `since`."""
        self._add(entry, outlook, final_until, np.inf, since, update, True, to_the_end)

    def _add(
        self, entry: Entry, outlook: Outlook, start: float, end: float, since: float, update: Update, draft: bool,
        to_the_end: bool,
    ) -> list[OpenRun | None]:  # fmt: skip
        whole, rows = entry.measured.slices, slice(entry.row_at(start), entry.row_at(end))
        if rows.start >= rows.stop:
            return self.open
        before = np.vstack((np.full(len(self.names), NAN), whole.running[:-1]))
        starts = (before == 0) & (whole.running == 1)
        seconds = entry.settlement.seconds[:, None]
        lost = np.minimum(starts * entry.well.response.start_loss, seconds)
        tallies = self.totals.tallies(
            entry.measured, entry.flows, entry.duty, seconds, lost, starts * entry.well.run_time_error
        )[rows]
        slices, carries = whole[rows], whole.start[0] <= start

        still_open = []
        for pump, name in zip(self.totals.pumps, self.names, strict=True):
            carried = self.open[pump.index] if carries else None
            runs, unfinished = pump_runs(self.totals, pump, name, slices, before[rows], tallies, carried, since, draft)
            update.runs += runs
            still_open.append(unfinished)

        flows, settlement = entry.flows, entry.settlement
        unlifted = np.nan_to_num(flows.flow * lost).sum(axis=1)
        pumped = flows.total * settlement.seconds - unlifted + entry.scale.factor * settlement.unseen
        sheet = Sheet(
            slices, entry.measured.levels.level[rows], outlook[rows], pumped[rows], flows.total_uncertainty[rows],
            starts[rows], tallies, entry.measured.overflowing[rows], entry.measured.rain[rows],
        )  # fmt: skip
        update.intervals += quarter_hours(
            sheet, self.totals, self.names, entry.inflow, entry.scale, since, to_the_end or not draft
        )
        return still_open
