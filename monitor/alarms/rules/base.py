"""What every rule sees, and what it must offer."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from monitor.alarms.condition import Condition, Site
from monitor.analyzers.arrays import NAN
from monitor.analyzers.baselines import Measure
from monitor.analyzers.condition.doubts import LEVEL_UNIT
from monitor.analyzers.memory import Remembers
from monitor.analyzers.pipeline import Analyzer, Present
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.signals import FAST_POLL, Track, Tracks
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

_AGREE = 0.15  # share by which two readings of one steady state may differ


class View:
    """New slices, with what was known at the end of each."""

    def __init__(self, present: Present, time: Floats) -> None:
        self.present, self.measured, self.slices = present, present.measured, present.measured.slices
        self.flows, self.duty, self.capacity, self.header = (
            present.flows,
            present.duty,
            present.capacity,
            present.header,
        )
        self.doubts = {doubt.kind for doubt in present.doubts}
        if any(doubt.key == LEVEL_UNIT for doubt in present.doubts):
            self.doubts.add(LEVEL_UNIT)
        self.time = time  # when the daemon could know of each
        self.seconds, self.count = self.slices.seconds, self.slices.count
        self.settled = self.slices.settled
        self.run_seconds: Floats = np.where(
            (self.slices.running == 1) & self.settled[:, None], self.seconds[:, None], 0
        )
        self._standing: dict[tuple[str, int | None], Mask] = {}

    def stands(self, *kinds: str, pump: int | None = None) -> Mask:
        """The slices in which any of these stands, for the station or for this pump."""
        found = np.zeros(len(self.time), dtype=bool)
        for (kind, index), stands in self._standing.items():
            if kind in kinds and (index is None or pump is None or index == pump):
                found |= stands
        return found

    def note(self, kind: str, pump: int | None, stands: Mask) -> None:
        if stands.any():
            self._standing[kind, pump] = stands | self._standing.get((kind, pump), False)


def read_twice(track: Track | None, view: View) -> Mask:
    """The slices in which a slowly polled signal's two latest readings agree. One alone would outlast a delay."""
    if track is None or (track.period < FAST_POLL).all():
        return np.ones(len(view.time), dtype=bool)
    rows = np.searchsorted(track.time, view.slices.end)
    values, period = np.append((NAN, NAN), track.value), np.append(math.inf, track.period)[rows]
    agree = np.abs(values[rows + 1] - values[rows]) <= _AGREE * np.abs(values[rows])
    return np.asarray(agree | (period < FAST_POLL) | np.isinf(period))


class Rule(Remembers):
    """One condition of one kind. A rule `of_pump` is made once for each pump."""

    kind: ClassVar[str]
    of_pump: ClassVar[bool] = False
    held_back_by: ClassVar[tuple[str, ...]] = ()  # the kinds of doubt that would explain what it sees
    KEPT: ClassVar[tuple[str, ...]] = ("condition",)

    def __init__(self, site: Site, tracks: Tracks, analyzer: Analyzer, pump: PumpModel) -> None:
        self.site, self.tracks, self.analyzer, self.model, self.index = site, tracks, analyzer, pump, pump.index
        self.show = site.show
        self.condition = self.make_condition()
        self.limit, self.deadband = self.condition.limit, self.condition.deadband
        self.forget()

    @classmethod
    def applies(cls, station: Station, pump: PumpModel) -> bool:
        return True

    def make_condition(self) -> Condition:
        named = self.model.pump if self.of_pump and self.analyzer.identified else None
        return Condition(self.site, self.kind, named, self.subject())

    def header_measure(self) -> Measure:
        station = self.site.station
        return Measure.of_gauge(station.signals.get("discharge_pressure"), station.force_main.gauge_height)

    def whole_periods(self, view: View, pump: int) -> Mask:
        """The slices whose motor readings are of one state. A historian's mean over a start or a stop is of neither."""
        own, whole = self.tracks.pumps[pump], np.ones(len(view.time), dtype=bool)
        if "running" in own and self.analyzer.running.means_from < math.inf:
            status, rows = own["running"], np.searchsorted(own["running"].time, view.slices.end)
            values = np.append((NAN, NAN), np.abs(status.value))
            whole = (values[rows] == view.slices.running[:, pump]) & (values[rows + 1] == values[rows])
        return whole | (view.slices.end <= self.analyzer.running.means_from)

    def subject(self) -> str:
        """Tells apart the conditions of pumps that cannot be named."""
        return f"pump {self.index + 1}" if self.of_pump and not self.analyzer.identified else ""

    def forget(self) -> None:
        """Set up what the rule learns, afresh."""

    def check(self, view: View) -> None:
        raise NotImplementedError

    def scan(
        self,
        view: View,
        weight: Floats,
        bad: Mask,
        good: Mask,
        message: Callable[[int], str],
        clear_after: float,
        forget_after: float = 0.0,
        values: Mapping[str, Floats] | None = None,
    ) -> None:
        """See `Condition.scan`."""
        if view.doubts.intersection(self.held_back_by):
            weight, bad, good = view.seconds, np.zeros_like(bad), np.ones_like(bad)
        stands = self.condition.scan(
            view.time, weight, bad, good, message, clear_after=clear_after, forget_after=forget_after, values=values
        )
        view.note(self.kind, self.index if self.of_pump else None, stands)
