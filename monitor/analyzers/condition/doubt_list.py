"""The doubts that stand, and what they take away from the results."""

from __future__ import annotations

import copy
import math

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.condition.doubts import Inquiry, frozen_signal
from monitor.analyzers.condition.duty import Duty
from monitor.analyzers.flow.estimator import Knowledge
from monitor.analyzers.flow.flows import Flows, Witness
from monitor.analyzers.measure import Measured
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.plant.well import Well
from monitor.analyzers.well.points import Points
from monitor.model.display import UnitSystem
from monitor.model.readings import Floats
from monitor.model.results import Doubt
from monitor.model.station import Station

record(Doubt)

_FROZEN_KEPT = 7 * 86400.0  # seconds for which a signal that froze stays on the list, so that a weekly look finds it


class DoubtList(Remembers):
    KEPT = ("found", "errors", "frozen")

    def __init__(self, station: Station, well: Well, pumps: list[PumpModel], units: UnitSystem) -> None:
        self.inquiry = Inquiry(station, well, pumps, units)
        self.owners = {signal.tag: pump.id if pump else None for pump, _, signal in station.all_signals()}
        self.found: dict[str, list[Doubt]] = {}  # by kind, the gravest first
        self.errors: dict[str, float] = {}
        self.frozen: dict[str, list[float]] = {}  # by tag: from when, and until when

    def standing(self) -> list[Doubt]:
        frozen = [
            frozen_signal(tag, self.owners[tag], end - start) for tag, (start, end) in sorted(self.frozen.items())
        ]
        return [doubt for kind in _GRAVEST_FIRST for doubt in self.found.get(kind, ())] + frozen

    @property
    def flow_error(self) -> float:
        """The share by which the flows would be wrong if the doubts were right; NaN if they mean nothing."""
        return float(np.max([0.0, *self.errors.values()]))

    def note_frozen(self, frozen: dict[str, Floats], end: Floats) -> None:
        for tag, since in frozen.items():
            row = int(np.flatnonzero(np.isfinite(since))[-1])
            self.frozen[tag] = [float(since[row]), float(end[row])]
        self.frozen = {tag: span for tag, span in self.frozen.items() if end[-1] - span[1] < _FROZEN_KEPT}

    def after(
        self, window: Measured, points: Points, flows: Flows, duty: Duty, known: Knowledge, witness: Witness
    ) -> DoubtList:
        """The list as a review of this window leaves it."""
        later, inquiry = copy.copy(self), self.inquiry
        later.found, later.errors = dict(self.found), dict(self.errors)
        answers = {
            "inverted_status": inquiry.inverted_status(window),
            "crossed_signals": inquiry.crossed_signals(window),
            "set_points": inquiry.set_points(window, points, known),
            "well_size": inquiry.well_size(
                window, flows, duty, witness._replace(sd=witness.sd + known.well.sampling.coarseness)
            )
            if known.has_tests
            else [],
            "well_shape": inquiry.well_shape(known),
            "slow_sampling": inquiry.slow_sampling(window, points, known.well),
        }
        for kind, answer in answers.items():
            if answer is not None:
                later.found[kind] = [each.doubt for each in answer]
                later.errors[kind] = float(np.max([0.0, *(each.flow_error for each in answer)]))
        # A mistake explains all that follows from it.
        explained = ("well_shape", "well_size", "set_points", "crossed_signals") if math.isnan(later.flow_error) else ()
        for kind in explained or (("well_size",) if later.errors.get("set_points") else ()):
            later.found[kind], later.errors[kind] = [], 0.0
        return later

    def take_findings(self, reviewed: DoubtList) -> None:
        """Those of a review, which does not know what has frozen since it was begun."""
        self.found, self.errors = reviewed.found, reviewed.errors

    def credible(self, duty: Duty) -> Duty:
        """Without the efficiencies, and the place on the curve, where a doubt rules them out."""
        unknown = duty.head * NAN
        if self.flow_error != 0:
            duty = duty._replace(bep_share=unknown, curve_head_share=unknown, npshr=unknown)
        if self.flow_error != 0 or self.found.get("crossed_signals"):
            duty = duty._replace(water_power=unknown, curve_efficiency_share=unknown)
        return duty


_GRAVEST_FIRST = ("inverted_status", "set_points", "well_size", "crossed_signals", "well_shape", "slow_sampling")
