"""The analyzers in their order: slices, instruments, evidence, calibration, flows, and then the ledger."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import Trailing
from monitor.analyzers.duty import Duty, find_duty, gauged_friction, main_friction
from monitor.analyzers.evidence import Witnesses
from monitor.analyzers.evidence.base import Evidence
from monitor.analyzers.fusion import Flows, fuse
from monitor.analyzers.learning import Knowledge, Learning
from monitor.analyzers.ledger import Ledger
from monitor.analyzers.measure import Instruments
from monitor.analyzers.memory import Remembers
from monitor.analyzers.methods import methods_for
from monitor.analyzers.methods.base import Features
from monitor.analyzers.outlook import Outlook, Trend
from monitor.analyzers.pump import pump_models
from monitor.analyzers.running import Running, pumps_identified
from monitor.analyzers.signals import Tracks
from monitor.analyzers.slices import Cutter, Slices
from monitor.analyzers.totals import Totals
from monitor.analyzers.well import Well
from monitor.model.results import QUARTER_HOUR, Update
from monitor.model.station import Station

HOUR = 3600.0
HINDSIGHT = 3 * HOUR
"""Each hour's results are made final this long after it, with the evidence that has come since."""


class Present(NamedTuple):
    """New slices, with only what was known by the end of each. Alarms rest on this."""

    slices: Slices
    features: list[Features]
    knowledge: Knowledge
    flows: Flows
    duty: Duty
    trend: Trend
    evidence: Evidence | None
    window: Slices  # all that the evidence refers to...
    first: int  # ...and where in that the new ones begin


class Analyzer(Remembers):
    KEPT = (
        "running", "cutter", "instruments", "methods", "witnesses", "learning", "outlook", "ledger", "slices",
        "features", "drafted", "changed", "friction",
    )  # fmt: skip

    def __init__(self, station: Station, tracks: Tracks) -> None:
        self.station = station
        self.well = Well(station.wet_well)
        self.pumps = pump_models(station)
        self.identified = pumps_identified(station)
        self.running = Running(station, tracks)
        self.cutter = Cutter(len(self.pumps))
        self.instruments = Instruments(station, tracks, self.well)
        self.methods = methods_for(station, self.pumps, self.well.mid_level)
        self.witnesses = Witnesses(station, self.well)
        self.learning = Learning(self.methods, self.well.tolerance)
        self.outlook = Outlook(self.well)
        totals = Totals(station, self.pumps, [method.name for method in self.methods])
        self.ledger = Ledger(totals, self.well, self.identified)
        self.slices = Slices.blank(0, len(self.pumps))  # those not yet final, and each method's features in them
        self.features: list[Features] = []
        self.friction = Trailing(60)  # of the force main, by the pumps' own gauges
        self.drafted = -math.inf
        self.changed = False

    def advance(self, wanted: float, update: Update, *, leap: bool = False, ended: bool = False) -> Present | None:
        """Analyze up to `wanted`, adding what becomes final. A `leap` over a long silence is one slice."""
        decided = self.running.decided(wanted)
        upto = wanted if ended else decided
        if not self.cutter.horizon < upto:
            return None
        new = self.cutter.cut(self.running.steps(self.cutter.horizon, upto), upto, leap)
        if not len(new):
            return None
        samples = self.instruments.read(new)
        features = [method.features(new) for method in self.methods]
        first = len(self.slices)
        self.slices = self.slices.followed_by(new)
        self.features = [a.followed_by(b) for a, b in zip(self.features, features, strict=True)] if first else features
        window, new = self.slices, self.slices[first:]

        evidence, timing = self.witnesses.advance(self.slices, first, samples)
        knowledge = self.learning.advance(evidence, self.slices, self.features, first, timing)
        flows, duty = self._work_out(new, features, knowledge)
        trend = self.outlook.advance(new, flows.total)
        self.friction(gauged_friction(self.pumps, new, flows))
        self.changed = self.changed or bool((new.opens | (new.end % QUARTER_HOUR == 0)).any())

        hours = np.flatnonzero(new.end % HOUR == 0)
        stops = np.searchsorted(self.slices.end, new.end[hours] - HINDSIGHT, "right").tolist()
        if stops and stops[-1]:
            self._enter(self.ledger, knowledge, hours.tolist(), stops, update, -math.inf, last=False)
            self.slices = self.slices.copy_from(stops[-1])
            self.features = [each.copy_from(stops[-1]) for each in self.features]
        return Present(new, features, knowledge, flows, duty, trend, evidence, window, first)

    def draft(self, update: Update, *, everything: bool = False) -> None:
        """Add provisional results if a run or a quarter hour has begun: those of the last hour, or all not final."""
        if len(self.slices) and (self.changed or everything):
            timing = np.array([self.witnesses.timing.known])
            knowledge = self.learning.advance(None, self.slices, self.features, len(self.slices) - 1, timing)
            since = -math.inf if everything else self.drafted - HOUR
            self._enter(self.ledger.draft(), knowledge, [0], [len(self.slices)], update, since, last=True)
            self.drafted, self.changed = self.cutter.horizon, False

    def reset_pump(self, index: int) -> None:
        self.learning.reset(index, self.cutter.horizon if len(self.slices) else -math.inf)
        self.instruments.reset_pump(index)

    def _enter(
        self,
        ledger: Ledger,
        known: Knowledge,
        rows: list[int],
        stops: list[int],
        update: Update,
        since: float,
        last: bool,
    ) -> None:
        slices = self.slices[: stops[-1]]
        knowledge = known.looking_back(rows, stops, slices)
        flows, duty = self._work_out(slices, [each[: len(slices)] for each in self.features], knowledge)
        runs, intervals = ledger.add(slices, flows, duty, knowledge, since, last)
        update.runs += runs
        update.intervals += intervals

    def _work_out(self, slices: Slices, features: list[Features], knowledge: Knowledge) -> tuple[Flows, Duty]:
        flows = fuse(slices, self.methods, features, knowledge)
        return flows, find_duty(
            self.station, self.pumps, slices, flows, main_friction(self.pumps, self.well.mid_level, knowledge)
        )
