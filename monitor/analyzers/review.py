"""Looking back over the latest hours with all that is now known: when that is done, and over what."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from monitor.analyzers.arrays import NAN, forward_fill
from monitor.analyzers.condition.outlook import Outlook
from monitor.analyzers.measure import Measured, without_states
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.table import Table
from monitor.analyzers.well.points import Points
from monitor.model.readings import Floats, Mask
from monitor.model.results import QUARTER_HOUR

HOUR = 3600.0
FIRST_DAYS = 48 * HOUR
"""No result is final until a station has been watched this long, so that what is learned applies from its first run."""

HINDSIGHT = 6 * HOUR
"""A review makes final what is older than this."""

BETWEEN_REVIEWS = 12 * HOUR
LONGEST_FILL = 48 * HOUR
"""For this long, results wait for the level that ends a fill."""

_FIRST_REVIEW = HOUR / 2  # the wait doubles from this, so that a new station soon has a flow
_CONTEXT = 2 * HOUR  # kept before what is not yet final, so that the balance has something on both sides
_CONTEXT_POINTS = 4
_BETWEEN_LESSONS = 5 * 24 * HOUR  # a well's shape and its sensor's lag change only when someone works on them
_LESSON_CYCLES = 24  # enough to learn a well from; it is not learned again from under a third of that


@record
@dataclass(frozen=True, slots=True)
class Window(Table):
    """What is kept of each slice until its results are final."""

    measured: Measured
    outlook: Outlook
    stalled: Mask  # for each pump: as far as is known, it moves nothing


@record
@dataclass(frozen=True, slots=True)
class Lesson:
    """When a review last learned the well, and from how many cycles."""

    time: float = -math.inf
    cycles: int = 0

    def gives_way_to(self, new: Lesson) -> bool:
        """Whether the well should be learned again."""
        if self.cycles < min(new.cycles, _LESSON_CYCLES):
            return True
        return new.time - self.time >= _BETWEEN_LESSONS and new.cycles >= min(self.cycles, _LESSON_CYCLES // 3)


class Schedule(Remembers):
    KEPT = ("began", "changed", "due", "final_until")

    def __init__(self) -> None:
        self.began = self.changed = self.due = NAN
        self.final_until = -math.inf

    def plan(self, now: float) -> None:
        if math.isnan(self.began):
            self.began = self.changed = now
        wait = min(max(now - self.changed, _FIRST_REVIEW), BETWEEN_REVIEWS)
        self.due = math.ceil((now + wait) / QUARTER_HOUR) * QUARTER_HOUR

    def hurry(self, now: float) -> None:
        """A pump is new, so reviews come often again."""
        due, self.changed = self.due, now
        self.plan(now)
        self.due = min(self.due, due)

    def final_before(self, slices: Slices, points: Points) -> float:
        """The quarter hour up to which results can be made final."""
        now = float(slices.end[-1])
        if now - self.began < FIRST_DAYS:
            return self.final_until
        before = now - HINDSIGHT
        if len(points) > 1 and np.isfinite(slices.count[slices.end > points.time[-1]]).all():
            before = min(before, max(float(points.time[-2]), now - LONGEST_FILL))
        return max(before // QUARTER_HOUR * QUARTER_HOUR, self.final_until)

    def make_final(self, slices: Slices, points: Points) -> float:
        """Move on as far as a review of these slices can, and return `final_before`."""
        if (before := self.final_before(slices, points)) > self.final_until:
            self.final_until = max(before, float(slices.end[np.searchsorted(slices.start, before) - 1]))
        return before

    def first_kept(self, slices: Slices, points: Points) -> int:
        """The first of these slices that the next review needs."""
        earlier = points.time[: np.searchsorted(points.time, self.final_until)][-_CONTEXT_POINTS:]
        start = max(float(earlier.min(initial=self.final_until - _CONTEXT)), self.final_until - LONGEST_FILL)
        return min(int(np.searchsorted(slices.start, start)), len(slices) - 1)


def with_hindsight(measured: Measured, points: Points) -> tuple[Measured, Points]:
    """A stuck sensor or a frozen link is found some time after it began. What it gave meanwhile is taken back."""
    frozen, stuck = (
        _since_it_began(measured.slices, measured.link_frozen),
        _since_it_began(measured.slices, measured.levels.stuck_since),
    )
    if np.isnan(frozen).all() and np.isnan(stuck).all():
        return measured, points
    slices = without_states(measured.slices, frozen)
    levels = replace(measured.levels, level=np.where(np.isnan(stuck), measured.levels.level, NAN))
    row = np.clip(np.searchsorted(slices.end, points.time, "right"), 0, len(slices) - 1)
    trusted = np.isnan(stuck[row]) | np.isfinite(measured.levels.stuck_since[row])
    return replace(measured, slices=slices, levels=levels, delivering=measured.delivering + 0 * slices.running), points[
        trusted
    ]


def _since_it_began(slices: Slices, since: Floats) -> Floats:
    next_known = forward_fill(np.array(since[::-1]))[::-1]
    return np.where(slices.end > next_known, next_known, NAN)
