"""The order of the stages.

Each new slice is measured and judged at once, from nothing later: the alarms and the status rest on that. Twice a day
a review looks back, calibrates the methods against the well's balance, and makes the older results final.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from monitor.analyzers.baselines import Baselines
from monitor.analyzers.condition.capacity import Capacities, Capacity
from monitor.analyzers.condition.doubt_list import DoubtList
from monitor.analyzers.condition.duty import Duty, find_duty, main_friction
from monitor.analyzers.condition.header import Header, HeaderSigns
from monitor.analyzers.condition.outlook import Forecaster, Outlook
from monitor.analyzers.condition.stalls import Backflow, Backflows, Stalled, Stalls
from monitor.analyzers.flow.corrections import Corrections
from monitor.analyzers.flow.estimator import Estimated, Estimator, Knowledge
from monitor.analyzers.flow.flows import Flows, Scale, reported, scale_of, witness
from monitor.analyzers.flow.no_flow import moves_water
from monitor.analyzers.flow.site_tests import SiteTests
from monitor.analyzers.flow.trials import find_trials
from monitor.analyzers.measure import Instruments, Measured
from monitor.analyzers.memory import Remembers
from monitor.analyzers.plant.pump import pump_models
from monitor.analyzers.plant.well import Well
from monitor.analyzers.results.ledger import Entry, Ledger
from monitor.analyzers.review import HOUR, Schedule, Window, with_hindsight
from monitor.analyzers.runs import Running, pumps_identified
from monitor.analyzers.runs.slices import Cutter, Slices
from monitor.analyzers.signals import Tracks
from monitor.analyzers.well.points import Points, stored_points
from monitor.analyzers.well.settlement import Settlement, settle
from monitor.model.display import UnitSystem
from monitor.model.readings import Floats
from monitor.model.results import QUARTER_HOUR, Doubt, Update
from monitor.model.station import Station

_DRAFT_SPAN = 2 * HOUR


class Present(NamedTuple):
    """New slices, with only what was known by the end of each."""

    measured: Measured
    frozen: dict[str, Floats]  # by tag: since when
    flows: Flows
    duty: Duty
    outlook: Outlook
    capacity: Capacities
    header: HeaderSigns
    stalled: Stalled
    backflow: Backflows
    known: Knowledge
    doubts: list[Doubt]


class Analyzer(Remembers):
    KEPT = (
        "running", "cutter", "instruments", "known", "corrections", "schedule", "window", "points", "forecaster",
        "capacity", "header", "stalls", "backflow", "doubts", "ledger", "drafted", "changed",
    )  # fmt: skip

    def __init__(self, station: Station, tracks: Tracks, baselines: Baselines, units: UnitSystem) -> None:
        self.station, self.baselines = station, baselines
        self.well, self.pumps = Well(station.wet_well), pump_models(station)
        self.identified = pumps_identified(station)
        self.running, self.cutter = Running(station, tracks), Cutter(len(self.pumps))
        self.instruments = Instruments(station, tracks, self.well, baselines)
        self.estimator = Estimator(station, self.well, self.pumps)
        self.known = self.estimator.ignorance()
        self.site_tests = SiteTests(station, self.well, baselines)
        self.corrections = Corrections(len(self.pumps), len(self.estimator.methods))
        self.schedule = Schedule()
        self.window: Window | None = None
        self.points = Points.none()
        self.forecaster = Forecaster(self.well)
        self.capacity = Capacity(station, self.well, self.pumps, baselines, self.identified)
        self.header = Header(station, self.pumps, baselines)
        self.stalls, self.backflow = Stalls(len(self.pumps)), Backflow(baselines, self.capacity.flow)
        self.doubts = DoubtList(station, self.well, self.pumps, units)
        self.ledger = Ledger(station, self.pumps, self.estimator.methods, self.identified)
        self.drafted, self.changed = -math.inf, False
        self._reviewed: Entry | None = None  # what the latest review found and did not make final, until it is drafted

    def advance(self, wanted: float, update: Update, *, leap: bool = False, ended: bool = False) -> Iterator[Present]:
        """Analyze up to `wanted`, adding what becomes final. A `leap` over a long silence is one slice."""
        decided = self.running.decided(wanted)
        upto = wanted if ended else decided
        if not self.cutter.horizon < upto:
            return
        if self.window is None:
            self.schedule.plan(self.cutter.horizon)
        steps = self.running.steps(self.cutter.horizon, upto)
        while True:
            due = min(self.schedule.due, self.site_tests.due_after(self.cutter.horizon))
            if not len(new := self.cutter.cut(steps, upto if leap else min(upto, due), leap)):
                return
            yield self._take(new)
            if self.cutter.horizon >= due:
                self._review(update)

    def _take(self, slices: Slices) -> Present:
        measured, samples, frozen = self.instruments.read(slices)
        points = stored_points(samples, slices)
        self.points = self.points.followed_by(points)
        seen = self.window.measured.followed_by(measured) if self.window else measured
        plain, known = moves_water(seen, len(seen) - len(measured)), self.known

        trials = find_trials(self.estimator, known, seen, self.points, plain)
        stalled = self.stalls.advance(seen.slices, plain, trials)
        capacity = self.capacity.advance(slices.end, trials, stalled.starts > 0, known)
        backflow = self.backflow.advance(len(slices), trials, known.well.backflow)
        # Until a review has allowed for it, a new backflow upsets the tests of flow by about its own size.
        capacity = capacity._replace(sd=np.hypot(capacity.sd, np.nan_to_num(backflow.unforeseen)[:, None]))
        factors = self.corrections.advance(trials, stalled.starts > 0, known.calibrations[0].scatter)
        moving = replace(measured, delivering=measured.delivering * (stalled.starts == 0))
        fused = self.estimator.fuse(moving, self.estimator.features(moving, known), known, factors)
        flows = reported(moving, fused, Settlement.unchanged(slices.seconds), known, self.scale)
        outlook = self.forecaster.advance(moving, points, flows.total, known.well, self.scale.factor)
        self.doubts.note_frozen(frozen, slices.end)

        outlooks, stalls = outlook, stalled.starts > 0
        if self.window:
            outlooks, stalls = self.window.outlook.followed_by(outlook), np.vstack((self.window.stalled, stalls))
        self.window = Window(seen, outlooks, stalls)
        self.changed = self.changed or bool((slices.opens | (slices.end % QUARTER_HOUR == 0)).any())
        return Present(
            measured, frozen, flows, self.doubts.credible(self._duty(moving, flows, known)), outlook, capacity,
            self.header.advance(measured), stalled, backflow, known,
            self.doubts.standing(),
        )  # fmt: skip

    def _review(self, update: Update) -> None:
        assert self.window
        schedule, now = self.schedule, self.cutter.horizon
        entry, self.known, self.doubts, lesson = self._look_back(self.window)
        if lesson is not None:
            schedule.learned(now, lesson)
        self.site_tests.keep(self.known.site_ratios)
        self.corrections.forget()
        self.capacity.calibrated(self.known)
        self.header.learn(entry.measured, self.known.resets)

        before = schedule.final_before(entry.measured.slices, self.points)
        if before > schedule.final_until:
            self.ledger.enter(entry, schedule.final_until, before, update)
            schedule.final_until = max(before, float(entry.measured.slices.end[entry.row_at(before) - 1]))
        keep_from = schedule.keep_from(self.points)
        self.window = replace(self.window, stalled=entry.stalled)[
            min(entry.row_at(keep_from), len(self.window) - 1) :
        ].copy()
        self.points = self.points[self.points.time >= self.window.measured.slices.start[0]]
        self._reviewed = entry
        schedule.plan(now)

    def _look_back(self, window: Window) -> tuple[Entry, Knowledge, DoubtList, int | None]:
        """It changes nothing. The last part is the number of cycles from which the well was learned, if it was."""
        measured, points = with_hindsight(window.measured, self.points)
        count = (measured.slices.running * ~window.stalled).sum(axis=1)
        cycles = int((np.diff(count) < 0).sum())
        learn = self.schedule.learns(self.cutter.horizon, cycles)
        means = self.running.means_from < self.cutter.horizon or np.isfinite(measured.motors.share).sum() > 2
        known = self.known.with_averaging(points) if means else self.known
        on_site = partial(self.site_tests.evidence, factor=scale_of(self.estimator, known).factor)
        estimated, known = self.estimator.review(
            measured, points, known, window.stalled[0], self.schedule.final_until, learn, on_site
        )
        if known.has_tests:
            known = replace(known, site_ratios=self.site_tests.ratios(estimated.measured, estimated.fused))
        entry = self._entry(estimated, window.outlook, known, scale_of(self.estimator, known))
        if math.isfinite(friction := main_friction(self.pumps, entry.measured, entry.flows)):
            known = replace(known, friction=friction)
            entry = entry._replace(duty=self._duty(entry.measured, entry.flows, known))
        doubts = self.doubts.after(
            entry.measured, points, entry.flows, entry.duty, known, witness(self.estimator, known)
        )
        return self._qualified(entry, estimated, known, doubts), known, doubts, cycles if learn else None

    @property
    def scale(self) -> Scale:
        return self._scale(self.known, self.doubts)

    def _scale(self, known: Knowledge, doubts: DoubtList) -> Scale:
        factor, tolerance = scale_of(self.estimator, known)
        return Scale(factor, math.hypot(tolerance, doubts.flow_error))

    def _duty(self, measured: Measured, flows: Flows, known: Knowledge) -> Duty:
        return find_duty(self.station, self.pumps, measured, flows, known.friction)

    def _entry(self, estimated: Estimated, outlook: Outlook, known: Knowledge, scale: Scale) -> Entry:
        measured, balance = estimated.measured, estimated.balance
        settlement = settle(balance) if balance else Settlement.unchanged(measured.slices.seconds)
        flows = reported(measured, estimated.fused, settlement, known, scale)
        duty = self._duty(measured, flows, known)
        return Entry(measured, outlook, estimated.dead, flows, duty, settlement, balance, scale, known.well)

    def _qualified(self, entry: Entry, estimated: Estimated, known: Knowledge, doubts: DoubtList) -> Entry:
        """With the intervals that the doubts call for, and without the efficiencies that they rule out."""
        if (scale := self._scale(known, doubts)) != entry.scale:
            entry = self._entry(estimated, entry.outlook, known, scale)
        return entry._replace(duty=doubts.credible(entry.duty))

    def draft(self, update: Update) -> None:
        """Add provisional results: all that a review has just refined, and the last hour's if anything has begun."""
        if self._reviewed:
            self.ledger.draft(self._reviewed, self.schedule.final_until, -math.inf, update)
            self.drafted, self._reviewed = float(self._reviewed.measured.slices.end[-1]), None
        if not (self.window and self.changed):
            return
        slices, since = self.window.measured.slices, max(self.drafted - HOUR / 2, self.schedule.final_until)
        resting = np.flatnonzero((slices.start <= since - _DRAFT_SPAN) & ~(slices.count > 0))
        tail = self.window[int(resting.max(initial=0)) :]
        factors = np.where((tail.measured.slices.end > since)[:, None, None], self.corrections.factors, 1.0)
        estimated = self.estimator.estimate(
            *with_hindsight(tail.measured, self.points), self.known, tail.stalled, factors
        )
        entry = self._entry(estimated, tail.outlook, self.known, self.scale)
        self.ledger.draft(
            entry._replace(duty=self.doubts.credible(entry.duty)), self.schedule.final_until, since, update
        )
        self.drafted, self.changed = self.cutter.horizon, False

    def conclude(self, update: Update) -> tuple[Knowledge, DoubtList]:
        """Add results for all that is not final, as a review now would find them. It changes nothing."""
        if not self.window:
            return self.known, self.doubts
        entry, known, doubts, _ = self._look_back(self.window)
        self.ledger.draft(entry, self.schedule.final_until, -math.inf, update, to_the_end=True)
        return known, doubts

    def reset_pump(self, index: int) -> None:
        resets = self.known.resets.copy()
        resets[index] = self.cutter.horizon if self.window else -math.inf
        self.known = replace(self.known, resets=resets)
        if self.window:
            self.schedule.hurry(self.cutter.horizon)
        self.baselines.forget(self.pumps[index].pump.id)
        self.capacity.reset_pump(index)
        self.header.reset_pump(index)
