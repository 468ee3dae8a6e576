"""A station's quarter hours as arrays on an unbroken grid, with NaN for what is unknown."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta, tzinfo

import numpy as np

from monitor.analyzers.arrays import NAN, cumulative, divide
from monitor.model.readings import Floats, Indices, Mask
from monitor.model.results import QUARTER_HOUR, Interval
from monitor.model.station import Station

HOUR, DAY = 3600.0, 86400.0
AN_HOUR, A_DAY = 4, 96  # quarter hours
_LONGEST = 30 * 366 * DAY  # so that one reading from a clock that was never set does not stretch the grid
_WELL_COVERED = 0.75
_ALL = slice(None)
_THURSDAY = 3  # 1 January 1970, counted from Monday


class Quarters:
    def __init__(
        self, station: Station, intervals: Sequence[Interval], zone: tzinfo, others: Mapping[str, Sequence[Interval]]
    ) -> None:
        last = intervals[-1].start
        first = next(each.start for each in intervals if each.start > last - _LONGEST)
        self.start: Floats = np.arange(first, last + 1, QUARTER_HOUR)
        self.end = last + QUARTER_HOUR
        self.pumped, self.level = self.column(intervals, "pumped_m3s"), self.column(intervals, "level_m")
        self.pumped_error = self.column(intervals, "pumped_uncertainty_m3s")
        self.inflow, error = self.column(intervals, "inflow_m3s"), self.column(intervals, "inflow_uncertainty_m3s")
        self.overflowed = self.column(intervals, "overflowed") > 0
        if np.isnan(self.inflow).all():  # with no well to balance, what is pumped is what came, but for its timing
            self.inflow, error = np.where(self.overflowed, NAN, self.pumped), self.pumped_error
        self.coverage = self.column(intervals, "coverage")
        self.covered: Mask = self.coverage > 0.999
        # Inflow has no stated error while the sewer stores water too: it is then only what reached the well.
        self.sound: Mask = np.isfinite(self.inflow + error) & (self.coverage >= _WELL_COVERED)
        self.error = error
        self.backed_up: Mask = np.isfinite(self.inflow) & np.isnan(error)
        self.returning = self._returning()

        catchment = station.catchment
        self.rain = self.column(others.get(catchment.rain_gauge, ()) if catchment.rain_gauge else intervals, "rain_m")
        self.gauged = bool(np.isfinite(self.rain).any())
        sent = {name: self.column(others.get(name, ()), "pumped_m3s") for name in catchment.upstream}
        self.upstream: Floats = sum(sent.values(), np.zeros(len(self)))
        self.unheard = [name for name, flow in sent.items() if np.isnan(flow).all()]

        hours = self.start[::AN_HOUR].tolist()
        offsets = [offset.total_seconds() if (offset := _offset(hour, zone)) else 0.0 for hour in hours]
        local = self.start + np.repeat(offsets, AN_HOUR)[: len(self)]
        self.day = (local // DAY).astype(np.intp)
        self.slot = (local % DAY // QUARTER_HOUR).astype(np.intp)
        self.weekend: Mask = (self.day + _THURSDAY) % 7 >= 5
        self.day -= self.day.min()

    def __len__(self) -> int:
        return len(self.start)

    def hourly_inflow(self, rows: slice = _ALL) -> Floats:
        """The running mean that every peak is taken from."""
        return running_mean((self.inflow - self.returning)[rows], AN_HOUR)

    def _returning(self) -> Floats:
        """The part of the inflow that is only a backed-up sewer emptying, as when the pumps start after a power cut.

        It ends as empty as it began, so the mean over that time is true. While the well falls, more is not believed.
        """
        returning = np.zeros(len(self))
        for rows in (slice(*edges) for edges in stretches(self.backed_up | self.overflowed)):
            if (measured := self.backed_up[rows]).any():
                inflow = self.inflow[rows]
                falling = measured & (inflow < self.pumped[rows])
                returning[rows] = np.where(falling, np.maximum(inflow - inflow[measured].mean(), 0.0), 0.0)
        return returning

    def row(self, time: float) -> int:
        """Of the quarter hour that holds a time. It may lie outside the grid."""
        return math.floor((time - float(self.start[0])) / QUARTER_HOUR)

    def rows(self, start: float, end: float) -> slice:
        """Those of the grid that a span touches."""
        first, last = self.row(start), math.ceil((end - self.start[0]) / QUARTER_HOUR)
        return slice(min(max(first, 0), len(self)), min(max(last, 0), len(self)))

    def column(self, intervals: Sequence[Interval], name: str) -> Floats:
        found = np.full(len(self), NAN)
        rows = np.rint((np.array([each.start for each in intervals]) - self.start[0]) / QUARTER_HOUR).astype(np.intp)
        inside = (rows >= 0) & (rows < len(self))
        found[rows[inside]] = np.array([getattr(each, name) for each in intervals], dtype=float)[inside]
        return found


def _offset(time: float, zone: tzinfo) -> timedelta | None:
    return datetime.fromtimestamp(time, zone).utcoffset()


def running_mean(values: Floats, width: int, least: float = 0.75) -> Floats:
    """Centred on each row, over the rows that are known, if those are at least a share `least` of the width."""
    begin = np.arange(len(values)) - width // 2
    first, last = np.clip(begin, 0, len(values)), np.clip(begin + width, 0, len(values))
    sums, counts = cumulative(np.nan_to_num(values)), cumulative(np.isfinite(values))
    count = counts[last] - counts[first]
    return np.where(count >= max(least * width, 1), divide(sums[last] - sums[first], count), NAN)


def stretches(marked: Mask) -> list[Indices]:
    """The first row of each stretch, and the row after its last."""
    return list(np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2))


def highest(values: Floats) -> float:
    """NaN if none is known."""
    return float(np.fmax.reduce(values, initial=NAN))
