"""Daily results for spans too long to read by the quarter hour in one request."""

from __future__ import annotations

import time
from collections import OrderedDict
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo

from monitor.analyzers.results.summary import days
from monitor.model.results import Interval
from monitor.store import Store

LONGEST_SPAN_DAYS = 3660
_BUDGET_S = 0.3
_KEPT_S = 600.0  # results change when they are refined, and when history is imported or analyzed again


class Days:
    """For the history lane only."""

    def __init__(self, store: Store, zone: tzinfo) -> None:
        self._store, self._zone = store, zone
        self._kept: OrderedDict[tuple[str, float], tuple[float, list[Interval]]] = OrderedDict()

    def between(self, station: str, start: float, end: float) -> tuple[list[Interval], bool]:
        """The local days that touch a span, and whether that is all of them. If not, the next call carries on."""
        deadline = time.thread_time() + _BUDGET_S
        found: list[Interval] = []
        complete = True
        for midnight, next_midnight in self._latest_first(start, end):
            expires, day = self._kept.pop((station, midnight), (0.0, []))
            if expires <= time.monotonic() and time.thread_time() <= deadline:
                day = days(self._store.results.intervals(station, midnight, next_midnight), self._zone)
                expires = time.monotonic() + _KEPT_S
            complete = complete and expires > 0
            self._kept[station, midnight] = expires, day
            found += day
        while len(self._kept) > LONGEST_SPAN_DAYS + 2:
            self._kept.popitem(last=False)
        return found[::-1], complete

    def _latest_first(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        midnight = datetime.fromtimestamp(end - 0.001, self._zone).replace(hour=0, minute=0, second=0, microsecond=0)
        while (following := (midnight + timedelta(days=1)).timestamp()) > start:
            yield midnight.timestamp(), following
            midnight -= timedelta(days=1)
