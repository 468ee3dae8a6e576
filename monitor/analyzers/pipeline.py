"""The order of the stages.

Each new slice is measured and judged at once, from nothing later: the alarms and the status rest on that. Twice a day
a review looks back, calibrates the methods against the well's balance, and makes the older results final.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from monitor.analyzers.aside import Aside, Done, Errand, reviews_ahead
from monitor.analyzers.baselines import Baselines
from monitor.analyzers.condition.capacity import Capacities, Capacity
from monitor.analyzers.condition.doubt_list import DoubtList
from monitor.analyzers.condition.duty import Duty
from monitor.analyzers.condition.header import Header, HeaderSigns
from monitor.analyzers.condition.outlook import Forecaster, Outlook
from monitor.analyzers.condition.stalls import Backflow, Backflows, Stalled, Stalls
from monitor.analyzers.flow.corrections import Corrections
from monitor.analyzers.flow.estimator import Estimator, Knowledge
from monitor.analyzers.flow.flows import Flows, Scale, reported
from monitor.analyzers.flow.no_flow import moves_water
from monitor.analyzers.flow.site_tests import SiteTests
from monitor.analyzers.flow.trials import Trials, find_trials
from monitor.analyzers.measure import Instruments, Measured
from monitor.analyzers.memory import Remembers
from monitor.analyzers.plant.pump import pump_models
from monitor.analyzers.plant.well import Well
from monitor.analyzers.results.ledger import Entry, Ledger
from monitor.analyzers.review import HOUR, Lesson, Schedule, Window, with_hindsight
from monitor.analyzers.reviewer import Brief, Handover, Reviewed, Reviewer
from monitor.analyzers.runs import Running, pumps_identified
from monitor.analyzers.runs.slices import Cutter, Slices
from monitor.analyzers.signals import Tracks
from monitor.analyzers.well.points import Points, stored_points
from monitor.analyzers.well.settlement import Settlement
from monitor.model.display import UnitSystem
from monitor.model.readings import Floats, Mask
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


class _Span(NamedTuple):
    """New slices that have been measured, and wait for the live pass. A review may be due at their end."""

    measured: Measured
    frozen: dict[str, Floats]
    points: Points
    seen: Measured  # the window, with them
    plainly_moving: Mask
    trials: Callable[[Knowledge], Trials | None]
    brief: Brief | None = None
    final_before: float = -math.inf
    outcome: Callable[[], Done | None] | None = None  # if the review has been put aside...
    trials_aside: bool = False  # ...and whether the trials went with it

    @property
    def kept(self) -> Measured:
        return self.seen[self.brief.first_kept :] if self.brief else self.seen


class Analyzer(Remembers):
    KEPT = (
        "running", "cutter", "instruments", "known", "corrections", "schedule", "lesson", "window", "points",
        "forecaster", "capacity", "header", "stalls", "backflow", "doubts", "ledger", "drafted", "changed",
    )  # fmt: skip

    def __init__(self, station: Station, tracks: Tracks, baselines: Baselines, units: UnitSystem, aside: Aside) -> None:
        self.station, self.tracks, self.baselines = station, tracks, baselines
        self.well, self.pumps = Well(station.wet_well), pump_models(station)
        self.identified = pumps_identified(station)
        self.running, self.cutter = Running(station, tracks), Cutter(len(self.pumps))
        self.instruments = Instruments(station, tracks, self.well, baselines)
        self.estimator = Estimator(station, self.well, self.pumps)
        self.known = self.estimator.ignorance()
        self.site_tests = SiteTests(station, self.well, baselines)
        self.corrections = Corrections(len(self.pumps), len(self.estimator.methods))
        self.schedule, self.lesson = Schedule(), Lesson()
        self.window: Window | None = None
        self.points = Points.none()
        self.forecaster = Forecaster(self.well)
        self.capacity = Capacity(station, self.well, self.pumps, baselines, self.identified)
        self.header = Header(station, self.pumps, baselines)
        self.stalls, self.backflow = Stalls(len(self.pumps)), Backflow(baselines, self.capacity.flow)
        self.doubts = DoubtList(station, self.well, self.pumps, units)
        self.ledger = Ledger(station, self.pumps, self.estimator.methods, self.identified)
        self.drafted, self.changed = -math.inf, False
        self.reviewer, self.aside = Reviewer(station, self.estimator, self.site_tests), aside
        self._waiting: deque[_Span] = deque()  # empty between two calls, unless they are unhurried
        self._reviewed: tuple[Entry, Outlook] | None = None  # what the latest review found, until it is drafted

    def advance(
        self, wanted: float, update: Update, *, leap: bool = False, ended: bool = False, unhurried: bool = False
    ) -> Iterator[Present]:
        """Analyze up to `wanted`, adding what becomes final. A `leap` over a long silence is one slice.

        If `unhurried`, it stops at the last review that falls due, and may leave the last few to a later call.
        """
        decided = self.running.decided(wanted)
        upto = wanted if ended else decided
        if self.cutter.horizon < upto:
            if not self.has_begun:
                self.schedule.plan(self.cutter.horizon)
            steps = self.running.steps(self.cutter.horizon, upto)
            while True:
                due = min(self.schedule.due, self.site_tests.due_after(self.cutter.horizon))
                if unhurried and upto < due:
                    return
                if not len(new := self.cutter.cut(steps, upto if leap else min(upto, due), leap)):
                    break
                self._waiting.append(self._measure(new, self.cutter.horizon >= due))
                while self._waiting and not self._may_wait():
                    yield from self._judge(self._waiting.popleft(), update)
        while self._waiting and not unhurried:
            yield from self._judge(self._waiting.popleft(), update)

    @property
    def has_begun(self) -> bool:
        return self.window is not None or bool(self._waiting)

    @property
    def judged_until(self) -> float:
        return float(self._waiting[0].measured.slices.start[0]) if self._waiting else self.cutter.horizon

    def _may_wait(self) -> bool:
        return self._waiting[0].outcome is not None and len(self._waiting) <= reviews_ahead(self.tracks)

    def _measure(self, slices: Slices, review_due: bool) -> _Span:
        measured, samples, frozen = self.instruments.read(slices)
        points = stored_points(samples, slices)
        self.points = self.points.followed_by(points)
        before = self._waiting[-1].kept if self._waiting else self.window and self.window.measured
        seen = before.followed_by(measured) if before else measured
        plain = moves_water(seen, len(seen) - len(measured))
        trials = partial(find_trials, self.estimator, window=seen, points=self.points, moving=plain)
        span = _Span(measured, frozen, points, seen, plain, trials)
        if not review_due:
            return span

        brief = self._brief(seen)
        final_before = self.schedule.make_final(brief.measured.slices, self.points)
        brief = brief._replace(first_kept=self.schedule.first_kept(seen.slices, self.points))
        self.points = self.points[self.points.time >= seen.slices.start[brief.first_kept]]
        self.schedule.plan(self.cutter.horizon)
        errand = Errand(partial(self.reviewer.look_back, brief), trials if self.aside.has_time else None)
        outcome = self.aside.begin(errand.run, None if self._waiting else self._handover())
        return span._replace(brief=brief, final_before=final_before, outcome=outcome, trials_aside=bool(errand.trials))

    def _judge(self, span: _Span, update: Update) -> Iterator[Present]:
        done = span.outcome() if span.outcome else None
        yield self._live_pass(span, done.trials if done and span.trials_aside else span.trials(self.known))
        if span.brief:
            reviewed = done.reviewed if done else self.reviewer.look_back(span.brief, self._handover())
            self._take_in(reviewed, span.brief, span.final_before, update)

    def _live_pass(self, span: _Span, trials: Trials | None) -> Present:
        measured, seen, slices, known, scale = span.measured, span.seen, span.measured.slices, self.known, self.scale
        self.doubts.note_frozen(span.frozen, slices.end)
        stalled = self.stalls.advance(seen.slices, span.plainly_moving, trials)
        capacity = self.capacity.advance(slices.end, trials, stalled.starts > 0, known)
        backflow = self.backflow.advance(len(slices), trials, known.well.backflow)
        # Until a review has allowed for it, a new backflow upsets the tests of flow by about its own size.
        capacity = capacity._replace(sd=np.hypot(capacity.sd, np.nan_to_num(backflow.unforeseen)[:, None]))
        factors = self.corrections.advance(trials, stalled.starts > 0, known.calibrations[0].scatter)
        moving = replace(measured, delivering=measured.delivering * (stalled.starts == 0))
        fused = self.estimator.fuse(moving, self.estimator.features(moving, known), known, factors)
        flows = reported(moving, fused, Settlement.unchanged(slices.seconds), known, scale)
        outlook = self.forecaster.advance(moving, span.points, flows.total, known.well, scale.factor)

        outlooks, stalls = outlook, stalled.starts > 0
        if self.window:
            outlooks, stalls = self.window.outlook.followed_by(outlook), np.vstack((self.window.stalled, stalls))
        self.window = Window(seen, outlooks, stalls)
        self.changed = self.changed or bool((slices.opens | (slices.end % QUARTER_HOUR == 0)).any())
        duty = self.doubts.credible(self.reviewer.duty(moving, flows, known))
        return Present(
            measured, span.frozen, flows, duty, outlook, capacity, self.header.advance(measured), stalled, backflow,
            known, self.doubts.standing(),
        )  # fmt: skip

    def _brief(self, seen: Measured) -> Brief:
        measured, points = with_hindsight(seen, self.points)
        means = self.running.means_from < self.cutter.horizon or np.isfinite(measured.motors.share).sum() > 2
        return Brief(measured, points, bool(means), self.schedule.final_until, 0)

    def _handover(self) -> Handover:
        stalled = self.window.stalled[0] if self.window else np.zeros(len(self.pumps), dtype=bool)
        return Handover(self.known, self.doubts, self.lesson, stalled)

    def _take_in(self, reviewed: Reviewed, brief: Brief, final_before: float, update: Update) -> None:
        assert self.window
        entry, (self.known, doubts, self.lesson, _) = reviewed
        self.doubts.take_findings(doubts)
        self.site_tests.keep(self.known.site_ratios)
        self.corrections.forget()
        self.capacity.calibrated(self.known)
        self.header.learn(entry.measured, self.known.resets)
        if final_before > brief.since:
            self.ledger.enter(entry, self.window.outlook, brief.since, final_before, update)
        self._reviewed = entry, self.window.outlook
        self.window = replace(self.window, stalled=entry.stalled)[brief.first_kept :].copy()

    @property
    def scale(self) -> Scale:
        return self.reviewer.scale(self.known, self.doubts)

    def draft(self, update: Update) -> None:
        """Add provisional results: all that a review has just refined, and the last hour's if anything has begun."""
        if self._reviewed:
            entry, outlook = self._reviewed
            self.ledger.draft(entry, outlook, self.schedule.final_until, -math.inf, update)
            self.drafted, self._reviewed = float(entry.measured.slices.end[-1]), None
        if not (self.window and self.changed):
            return
        slices, since = self.window.measured.slices, max(self.drafted - HOUR / 2, self.schedule.final_until)
        resting = np.flatnonzero((slices.start <= since - _DRAFT_SPAN) & ~(slices.count > 0))
        tail = self.window[int(resting.max(initial=0)) :]
        factors = np.where((tail.measured.slices.end > since)[:, None, None], self.corrections.factors, 1.0)
        estimated = self.estimator.estimate(
            *with_hindsight(tail.measured, self.points), self.known, tail.stalled, factors
        )
        entry = self.reviewer.entry(estimated, self.known, self.scale)
        entry = entry._replace(duty=self.doubts.credible(entry.duty))
        self.ledger.draft(entry, tail.outlook, self.schedule.final_until, since, update)
        self.drafted, self.changed = self.cutter.horizon, False

    def conclude(self, update: Update) -> tuple[Knowledge, DoubtList]:
        """Add results for all that is not final, as a review now would find them. It changes nothing."""
        if not self.window:
            return self.known, self.doubts
        entry, found = self.reviewer.look_back(self._brief(self.window.measured), self._handover())
        self.ledger.draft(entry, self.window.outlook, self.schedule.final_until, -math.inf, update, to_the_end=True)
        return found.known, found.doubts

    def reset_pump(self, index: int) -> None:
        resets = self.known.resets.copy()
        resets[index] = self.cutter.horizon if self.window else -math.inf
        self.known = replace(self.known, resets=resets)
        if self.window:
            self.schedule.hurry(self.cutter.horizon)
        self.baselines.forget(self.pumps[index].pump.id)
        self.capacity.reset_pump(index)
        self.header.reset_pump(index)
