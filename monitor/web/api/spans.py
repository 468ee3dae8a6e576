"""The span that a request asks about, and reading it at a cost that has a bound."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

from pydantic import AwareDatetime, Field

from monitor.model.results import QUARTER_HOUR, Interval, Run
from monitor.reports.periodic.day_book import open_day_book
from monitor.web.api.endpoint import Arguments, Call
from monitor.web.errors import Refusal

DAY = 86400.0
LONGEST_SPAN_DAYS = 3660
DETAILED_DAYS = 32
"""Up to this span results are read by the quarter hour and the run; beyond it, by the day."""

_BUDGET_S = 0.3  # of processor time for one request's days; the page asks again for the rest
_LATEST_TIME = 32503680000.0  # the year 3000, where Windows' calendar ends


class SpanQuery(Arguments):
    start: AwareDatetime | None = Field(None, description="By default, `hours` before the end.")
    end: AwareDatetime | None = Field(None, description="By default, now.")
    hours: float = Field(24, gt=0)

    def bounds(self, now: float, most_days: int = LONGEST_SPAN_DAYS) -> tuple[float, float]:
        end = self.end.timestamp() if self.end else now
        start = self.start.timestamp() if self.start else end - self.hours * 3600
        if end - start < 1:
            raise Refusal(400, "The span's end must come after its start.")
        if end - start > most_days * DAY:
            raise Refusal(400, f"The span is over {most_days} days. Ask for it in parts.")
        if start < 2 * DAY or end > _LATEST_TIME:
            raise Refusal(400, "The span must lie between the years 1971 and 2999.")
        return start, end


@dataclass(frozen=True, slots=True)
class Periods:
    intervals: list[Interval]
    daily: bool
    complete: bool

    @property
    def known_s(self) -> float:
        return sum(interval.duration_s * interval.coverage for interval in self.intervals)


def periods(call: Call, station: str, start: float, end: float) -> Periods:
    """The quarter hours or days that touch a span."""
    if end - start <= DETAILED_DAYS * DAY:
        return Periods(call.store.results.intervals(station, start - start % QUARTER_HOUR, end), False, True)
    zone = call.config.timezone
    first, last = (datetime.fromtimestamp(moment, zone).date() for moment in (start, end - 0.001))
    with open_day_book(call.store, call.config.data_dir, zone) as book:
        intervals, complete = book.latest_totals(station, first, last + timedelta(days=1), _BUDGET_S)
    return Periods(intervals, True, complete)


def last_run_before(call: Call, station: str, pump: str | None, time: float, finished: bool = False) -> Run | None:
    """Looks further back only if it must, as a busy pump has thousands of runs a month."""
    for reach in (3600.0, DAY, 7 * DAY, DETAILED_DAYS * DAY):
        for run in reversed(call.store.results.runs(station, time - reach, time, pump or "")):
            if run.end is not None or not finished:
                return run
    return None


def runs_touching(call: Call, station: str, pump: str | None, start: float, end: float) -> list[Run]:
    earlier = last_run_before(call, station, pump, start)
    runs = call.store.results.runs(station, start, end, pump or "")
    return [earlier, *runs] if earlier and (earlier.end is None or earlier.end > start) else runs
