"""A pump as it was at one time, where a mean over the span would blend before and after a fault."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, takewhile

from monitor.analyzers.results.summary import combine
from monitor.model.results import QUARTER_HOUR, Interval, PumpPeriod
from monitor.store.results import Results

STATE_RUN_S = 1800.0
"""A state is the mean of this much running: some ten runs, so that one odd run does not speak for the pump."""

_ALONE_WITHIN_S = 6 * 3600.0  # longer than most storms need the standby, and short enough still to be the present
_LEAST_ALONE_S = 300.0
_OVERLAP_S = 30.0  # more than a changeover takes
_REACHES_S = (12 * 3600.0, 2 * 86400.0, 32 * 86400.0)  # read further only for a pump that seldom runs


def parts_of(intervals: Iterable[Interval], pump: str | None) -> list[PumpPeriod]:
    return [part for interval in intervals for part in interval.pumps if part.pump == pump]


def first_state(quarters: Sequence[Interval], pump: str | None) -> PumpPeriod | None:
    """From the quarter hours in the order given. Where it can be, it is of the pump running alone.

    Beside another it gives far less, which would read as a clog.
    """

    def own() -> Iterator[tuple[int, PumpPeriod]]:
        return ((row, part) for row, quarter in enumerate(quarters) for part in quarter.pumps if part.pump == pump)

    if not (first := next(own(), None)):
        return None
    began = quarters[first[0]].start
    near = list(takewhile(lambda each: abs(quarters[each[0]].start - began) < _ALONE_WITHIN_S, own()))
    alone = [part for row, part in near if not _is_shared(quarters, row)]
    enough = len(alone) < len(near) and sum(part.run_time_s for part in alone) >= _LEAST_ALONE_S
    return _half_hour(alone if enough else [part for _, part in own()])


def last_state(quarters: Sequence[Interval], pump: str | None) -> PumpPeriod | None:
    return first_state(quarters[::-1], pump)


def _is_shared(quarters: Sequence[Interval], row: int) -> bool:
    """Run times that add up to more than a quarter hour must overlap, and the overlap may reach into the next."""
    around = quarters[max(row - 1, 0) : row + 2]
    return len(quarters[row].pumps) > 1 and any(
        sum(part.run_time_s for part in one.pumps) > one.duration_s * one.coverage + _OVERLAP_S for one in around
    )


def _half_hour(parts: Sequence[PumpPeriod]) -> PumpPeriod:
    run = list(accumulate(part.run_time_s for part in parts))
    return combine(parts[: bisect_left(run, STATE_RUN_S) + 1])


def stored_state(results: Results, station: str, pump: str | None, at: float, limit: float) -> PumpPeriod | None:
    """From the whole quarter hours nearest to `at` on the side of `limit`, and none beyond that."""
    state = None
    for reach in _REACHES_S:
        if limit > at:
            state = first_state(results.intervals(station, at, min(limit, at + reach)), pump)
        else:
            quarters = results.intervals(station, max(limit, at - reach), at - at % QUARTER_HOUR)
            state = last_state(quarters, pump)
        if reach >= abs(limit - at) or (state and state.run_time_s >= STATE_RUN_S):
            break
    return state
