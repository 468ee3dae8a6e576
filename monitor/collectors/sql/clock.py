"""A query's times. A column with no offset holds the wall clock, on which one hour of each autumn comes twice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from monitor.collectors.historian import CLOCK_LEAD_S
from monitor.collectors.moments import read_time

_HOUR = 3600.0
_EARLIEST = 315_532_800.0  # 1980; a smaller count is a row's number, or a value
_PROMPT_S = 600.0  # a row that was not there this long after its time is not of that pass
_REMEMBERED_S = 3 * 86400.0


class Clock:
    """A table has no order to tell the two passes apart, so a row is placed by when it first appeared."""

    def __init__(self, zone: ZoneInfo) -> None:
        self._zone = zone
        self._placed: dict[Hashable, float | None] = {}
        self._placed_at = 0.0
        self._repeats: Counter[Hashable] = Counter()
        self._now = self._looked = 0.0

    def bounds(self, start: float, end: float) -> tuple[datetime, datetime]:
        """Wall-clock times that surely enclose a span, whether the query has < or <=."""
        offsets = [self._offset(at) for at in (start - _HOUR, start, end, end + _HOUR)]
        epoch = datetime(1970, 1, 1)
        return epoch + timedelta(seconds=start - 1) + min(offsets), epoch + timedelta(seconds=end + 1) + max(offsets)

    def begin(self, now: float) -> None:
        """Before the rows of each span."""
        self._now = now
        self._repeats.clear()
        if now - self._placed_at > _REMEMBERED_S:
            self._placed.clear()

    def saw_the_present(self) -> None:
        self._looked = self._now

    def moments(self, given: Any, near: float) -> tuple[float, ...]:
        """The seconds since 1970 that a cell may stand for: none, one or two."""
        if isinstance(given, str) and given[4:5] == "-":
            with suppress(ValueError):
                given = datetime.fromisoformat(given)
        if not isinstance(given, datetime):
            moment = read_time(float(given) if isinstance(given, Decimal) else given, self._zone, near)
            return () if moment is None or moment < _EARLIEST else (moment,)
        if given.tzinfo:
            return (given.timestamp(),)
        first, second = (given.replace(tzinfo=self._zone, fold=fold).timestamp() for fold in (0, 1))
        return (first, second) if first < second else (first,)

    def place(self, row: Hashable, first: float, second: float) -> float | None:
        """Which of its two times a row has; None if nothing shows it."""
        self._repeats[row, first] += 1
        key = row, first, self._repeats[row, first]
        if key not in self._placed:
            was_absent = first + _PROMPT_S <= self._looked <= second + _PROMPT_S
            self._placed[key] = first if second > self._now + CLOCK_LEAD_S else second if was_absent else None
            self._placed_at = self._now
        return self._placed[key]

    def _offset(self, at: float) -> timedelta:
        return datetime.fromtimestamp(at, self._zone).utcoffset() or timedelta()
