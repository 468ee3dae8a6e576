"""Inflow over each quarter hour, from the balance: what came in is what the well gained plus what was pumped."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN, cumulative, known, otherwise
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.slices import Slices
from monitor.analyzers.well import Well
from monitor.model.readings import Floats
from monitor.model.results import QUARTER_HOUR, Interval, PumpPeriod

record(Interval)
record(PumpPeriod)

_LONGEST_SPAN = 3 * 3600.0  # between two known levels; inflow is not spread over more
_LEAST_KNOWN = 0.2  # of a quarter hour
_LEVEL_ERROR = 0.01  # m
_WANDER = 0.1  # of inflow, over half an hour without a level


class Inflow(Remembers):
    """A quarter hour waits here until the level is known on both sides of its end."""

    KEPT = ("marks", "pumped", "unknown", "waiting")

    def __init__(self, well: Well) -> None:
        self.well = well
        self.marks: Floats = np.empty((0, 4))  # time, level, volume pumped so far, slices of unknown flow so far
        self.pumped = self.unknown = 0.0
        self.waiting: list[Interval] = []

    def add(self, slices: Slices, pumped: Floats, lag: Floats, intervals: list[Interval], last: bool) -> list[Interval]:
        """`pumped` is each slice's volume. Returns the quarter hours whose inflow is now settled; if `last`, all."""
        moved = otherwise(pumped, 0.0) - otherwise(slices.slip, 0.0)
        totals, unknown = self.pumped + cumulative(moved), self.unknown + cumulative(np.isnan(pumped))
        self.pumped, self.unknown = float(totals[-1]), float(unknown[-1])
        rows = np.flatnonzero(np.isfinite(slices.mark_level) & np.isfinite(pumped))
        at_edge = slices.mark_time[rows] == slices.start[rows]
        remaining = (slices.end - slices.mark_time + lag)[rows] / slices.seconds[rows]
        so_far = np.where(at_edge, totals[rows], totals[rows + 1] - remaining * pumped[rows])
        fresh = np.stack((slices.mark_time[rows], slices.mark_level[rows], so_far, unknown[rows]), axis=1)
        marks = np.concatenate((self.marks, fresh))

        waiting = self.waiting + intervals
        settled = max(marks[-2, 0] if len(marks) > 1 else -np.inf, slices.end[-1] - 2 * _LONGEST_SPAN)
        ready = len(waiting) if last else sum(each.start + QUARTER_HOUR < settled for each in waiting)
        done, self.waiting = waiting[:ready], waiting[ready:]
        if done and len(marks) > 1 and self.well.sized:
            self._fill(done, marks)
        needed = self.waiting[0].start if self.waiting else slices.end[-1]
        self.marks = marks[max(0, int(np.searchsorted(marks[:, 0], needed)) - 2) :].copy()
        return done

    def _fill(self, intervals: list[Interval], marks: Floats) -> None:
        time, level, pumped, unknown = marks.T
        span = np.diff(time)
        valid = (np.diff(unknown) == 0) & (span <= _LONGEST_SPAN)
        rate = np.where(valid, np.diff(self.well.volume(level) + pumped) / span, NAN)
        # Between marks inflow follows a parabola that keeps the volume, and meets its neighbours' trend.
        slope = (rate[:-1] * span[1:] + rate[1:] * span[:-1]) / (span[1:] + span[:-1])
        bend_in, bend_out = (otherwise(np.insert(slope, at, NAN) - rate, 0.0) for at in (0, len(slope)))
        rate = otherwise(rate, 0.0)

        starts = np.array([interval.start for interval in intervals])
        bounds = np.clip(np.stack((starts, starts + QUARTER_HOUR)), time[0], time[-1])
        row = np.clip(np.searchsorted(time, bounds, "right") - 1, 0, len(span) - 1)
        into = bounds - time[row]
        part = into / span[row]
        volume = cumulative(rate * span)[row] + into * rate[row]
        volume += into * (1 - part) * (bend_in[row] * (1 - part) - bend_out[row] * part)
        covered = np.diff(cumulative(valid * span)[row] + into * valid[row], axis=0)[0]
        inflow = np.where(covered >= _LEAST_KNOWN * QUARTER_HOUR, np.diff(volume, axis=0)[0] / covered, NAN)
        inflow = np.maximum(inflow, 0.0)

        at = np.interp(bounds, time, level)
        stored = np.diff(self.well.volume(at), axis=0)[0] * self.well.tolerance
        noise = self.well.volume(at[0] + _LEVEL_ERROR) - self.well.volume(at[0])
        sparse = np.where(valid[row], span[row], 0.0).max(axis=0) / 1800 + 1 - covered / QUARTER_HOUR
        doubt = np.hypot(np.hypot(stored, noise) / covered, _WANDER * inflow * sparse)
        for interval, flow, own in zip(intervals, inflow.tolist(), doubt.tolist(), strict=True):
            interval.inflow_m3s = known(flow)
            if interval.inflow_uncertainty_m3s is not None and flow == flow:
                interval.inflow_uncertainty_m3s = (own**2 + interval.inflow_uncertainty_m3s**2) ** 0.5
