"""What a review finds. It takes values and returns new ones, so it can be worked out beside the live pass."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from monitor.analyzers.condition.doubt_list import DoubtList
from monitor.analyzers.condition.duty import Duty, find_duty, main_friction
from monitor.analyzers.flow.estimator import Estimated, Estimator, Knowledge
from monitor.analyzers.flow.flows import Flows, Scale, reported, scale_of, witness
from monitor.analyzers.flow.site_tests import SiteTests
from monitor.analyzers.measure import Measured
from monitor.analyzers.results.ledger import Entry
from monitor.analyzers.well.points import Points
from monitor.analyzers.well.settlement import Settlement, inflow, settle
from monitor.model.readings import Mask
from monitor.model.station import Station


class Brief(NamedTuple):
    """All that a review rests on."""

    measured: Measured
    points: Points
    known: Knowledge
    doubts: DoubtList
    stalled: Mask  # for each pump, at the first slice
    since: float  # the results before this time are final
    cycles: int | None  # from which the well is to be learned again, if it is


class Reviewed(NamedTuple):
    entry: Entry
    known: Knowledge
    doubts: DoubtList


class Reviewer(NamedTuple):
    station: Station
    estimator: Estimator
    site_tests: SiteTests

    def look_back(self, brief: Brief) -> Reviewed:
        estimator, points = self.estimator, brief.points
        on_site = partial(self.site_tests.evidence, factor=scale_of(estimator, brief.known).factor)
        estimated, known = estimator.review(
            brief.measured, points, brief.known, brief.stalled, brief.since, brief.cycles is not None, on_site
        )
        if known.has_tests:
            known = replace(known, site_ratios=self.site_tests.ratios(estimated.measured, estimated.fused))
        entry = self.entry(estimated, known, scale_of(estimator, known))
        if math.isfinite(friction := main_friction(estimator.pumps, entry.measured, entry.flows)):
            known = replace(known, friction=friction)
            entry = entry._replace(duty=self.duty(entry.measured, entry.flows, known))
        doubts = brief.doubts.after(entry.measured, points, entry.flows, entry.duty, known, witness(estimator, known))
        if (scale := self.scale(known, doubts)) != entry.scale:
            entry = self.entry(estimated, known, scale)
        return Reviewed(entry._replace(duty=doubts.credible(entry.duty)), known, doubts)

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
