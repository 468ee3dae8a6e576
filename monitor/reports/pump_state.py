"""A pump as it was at one time, where a mean over the span would blend before and after a fault."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from monitor.analyzers.results.summary import combine
from monitor.model.results import QUARTER_HOUR, Interval, Performance, PumpPeriod
from monitor.store.results import Results

STATE_RUN_S = 1800.0
"""A state is the mean of this much running: some ten runs, so that one odd run does not speak for the pump."""

_REACHES_S = (6 * 3600.0, 2 * 86400.0, 32 * 86400.0)  # read further only for a pump that seldom runs


def parts_of(intervals: Iterable[Interval], pump: str | None) -> list[PumpPeriod]:
    return [part for interval in intervals for part in interval.pumps if part.pump == pump]


def first_state(parts: Iterable[Performance]) -> PumpPeriod | None:
    taken: list[Performance] = []
    seconds = 0.0
    for part in parts:
        taken.append(part)
        if (seconds := seconds + part.run_time_s) >= STATE_RUN_S:
            break
    return combine(taken) if taken else None


def last_state(parts: Sequence[Performance]) -> PumpPeriod | None:
    return first_state(reversed(parts))


def stored_state(results: Results, station: str, pump: str | None, at: float, limit: float) -> PumpPeriod | None:
    """From the whole quarter hours nearest to `at` on the side of `limit`, and none beyond that."""
    state = None
    for reach in _REACHES_S:
        if limit > at:
            state = first_state(parts_of(results.intervals(station, at, min(limit, at + reach)), pump))
        else:
            quarters = results.intervals(station, max(limit, at - reach), at - at % QUARTER_HOUR)
            state = last_state(parts_of(quarters, pump))
        if reach >= abs(limit - at) or (state and state.run_time_s >= STATE_RUN_S):
            break
    return state
