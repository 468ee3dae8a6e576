"""What a review finds. It takes values and returns new ones, so it can be worked out beside the live pass."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import across
from monitor.analyzers.condition.doubt_list import DoubtList
from monitor.analyzers.condition.duty import Duty, find_duty, main_friction
from monitor.analyzers.flow.estimator import Estimated, Estimator, Knowledge
from monitor.analyzers.flow.flows import Flows, Scale, reported, scale_of, witness
from monitor.analyzers.flow.site_tests import SiteTests
from monitor.analyzers.measure import Measured
from monitor.analyzers.results.ledger import Entry
from monitor.analyzers.review import Lesson
from monitor.analyzers.well.points import Points
from monitor.analyzers.well.settlement import Settlement, inflow, settle
from monitor.model.readings import Mask
from monitor.model.station import Station


class Brief(NamedTuple):
    """What a review is to look at. None of it comes from the live pass, or from an earlier review."""

    measured: Measured
    points: Points
    means: bool  # the readings are means over periods
    since: float  # the results before this time are final
    first_kept: int  # the slice with which the next review's begin


class Handover(NamedTuple):
    """What one review leaves to the next."""

    known: Knowledge
    doubts: DoubtList
    lesson: Lesson
    stalled: Mask  # for each pump, at the next review's first slice


class Reviewed(NamedTuple):
    entry: Entry
    handover: Handover


class Reviewer(NamedTuple):
    station: Station
    estimator: Estimator
    site_tests: SiteTests

    def look_back(self, brief: Brief, earlier: Handover) -> Reviewed:
        estimator, points, slices = self.estimator, brief.points, brief.measured.slices
        known = earlier.known.with_averaging(points) if brief.means else earlier.known
        lesson = Lesson(float(slices.end[-1]), int((np.diff(across(slices.running * ~earlier.stalled)) < 0).sum()))
        learn = brief.since == -math.inf or earlier.lesson.gives_way_to(lesson)
        on_site = partial(self.site_tests.evidence, factor=scale_of(estimator, known).factor)
        estimated, known = estimator.review(brief.measured, points, known, earlier.stalled, brief.since, learn, on_site)
        if known.has_tests:
            known = replace(known, site_ratios=self.site_tests.ratios(estimated.measured, estimated.fused))
        entry = self.entry(estimated, known, scale_of(estimator, known))
        if math.isfinite(friction := main_friction(estimator.pumps, entry.measured, entry.flows)):
            known = replace(known, friction=friction)
            entry = entry._replace(duty=self.duty(entry.measured, entry.flows, known))
        doubts = earlier.doubts.after(entry.measured, points, entry.flows, entry.duty, known, witness(estimator, known))
        if (scale := self.scale(known, doubts)) != entry.scale:
            entry = self.entry(estimated, known, scale)
        handover = Handover(known, doubts, lesson if learn else earlier.lesson, entry.stalled[brief.first_kept])
        return Reviewed(entry._replace(duty=doubts.credible(entry.duty)), handover)

    def scale(self, known: Knowledge, doubts: DoubtList) -> Scale:
        """With the interval that the doubts call for."""
        factor, tolerance = scale_of(self.estimator, known)
        return Scale(factor, math.hypot(tolerance, doubts.flow_error))

    def duty(self, measured: Measured, flows: Flows, known: Knowledge) -> Duty:
        return find_duty(self.station, self.estimator.pumps, measured, flows, known.friction)

    def entry(self, estimated: Estimated, known: Knowledge, scale: Scale) -> Entry:
        measured, balance = estimated.measured, estimated.balance
        settlement = settle(balance) if balance else Settlement.unchanged(measured.slices.seconds)
        flows = reported(measured, estimated.fused, settlement, known, scale)
        arrived = inflow(balance, settlement) if balance else None
        duty = self.duty(measured, flows, known)
        return Entry(measured, estimated.dead, flows, duty, settlement, arrived, scale, known.well)
