"""Whole cycles between the set points, where the level itself is not known: float switches, or a failed sensor."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.evidence.base import WELL, Evidence
from monitor.analyzers.memory import Remembers
from monitor.analyzers.slices import Slices
from monitor.analyzers.well import Well
from monitor.model.readings import Floats

_LONGEST_WAIT = 5400.0  # for the fill after a run; then the fill before it serves alone
_LONGEST_RUN = 3600.0
_SWITCH_SCATTER = 0.007  # of the volume between the set points
_SWITCH_DELAY = 1.0  # seconds; about what a scan, a debounce and a contactor take
_WANDER = 0.02  # of inflow, over ten minutes


class Cycles(Remembers):
    """A run moves the volume between the set points, plus the inflow that the fills before and after it show."""

    KEPT = ("count", "filling_since", "fill", "start", "stop", "blind")

    def __init__(self, well: Well) -> None:
        start, stop = well.stored(np.array([well.start_level, well.stop_level]))
        self.volume = float(start - stop)
        self.count = self.filling_since = self.fill = self.start = self.stop = NAN
        self.blind = False

    def advance(self, slices: Slices, first: int, lost_time: Floats) -> Evidence | None:
        """Follow the slices from `first` on."""
        if math.isnan(self.volume):
            return None
        found: list[tuple[float, ...]] = []
        columns = (slices.start, slices.end, slices.count, np.isnan(slices.level))
        for row, (start, end, count, blind) in enumerate(
            zip(*(c[first:].tolist() for c in columns), strict=True), first
        ):
            if count != count:
                self.filling_since = self.start = self.stop = NAN
            elif count > 0 and self.count == 0:
                if self.stop == self.stop:
                    found.append((row, *self._cycle(start - self.stop, lost_time[row - first])))
                self.fill, self.start, self.stop, self.blind = start - self.filling_since, start, NAN, blind
            elif count == 0 and self.count > 0:
                self.filling_since = start
                self.stop = start if self.blind and start - self.start < _LONGEST_RUN else NAN
            elif count > 0:
                self.blind = self.blind and blind
            elif end - self.stop > _LONGEST_WAIT:
                found.append((row, *self._cycle(NAN, lost_time[row - first])))
                self.stop = NAN
            self.count = count
        found = [cycle for cycle in found if math.isfinite(cycle[3])]
        if not found:
            return None
        rows, starts, ends, flows, sds = np.array(found).T
        return Evidence.of_spans(rows.astype(np.intp), starts, ends, flows, sds, WELL)

    def _cycle(self, next_fill: float, lost_time: float) -> tuple[float, float, float, float]:
        run = self.stop - self.start
        before, after = self.volume / self.fill, self.volume / next_fill
        if math.isnan(before + after):
            inflow = after if math.isnan(before) else before
            doubt = 0.15 * inflow
        else:
            share = (self.fill + run) / (self.fill + 2 * run + next_fill)
            inflow = before + share * (after - before)
            doubt = math.hypot(0.3 * (after - before), _WANDER * inflow * math.sqrt(max(1.0, run / 600)))
        flow = (self.volume + inflow * run) / max(run - lost_time, run / 2)
        flow *= 1 + _SWITCH_DELAY * flow / self.volume  # the level overshoots both set points
        return self.start, self.stop, flow, math.hypot(doubt, _SWITCH_SCATTER * flow)
