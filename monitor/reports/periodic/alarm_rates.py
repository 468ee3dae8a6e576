"""The load that alarms put on an operator, by the measures of EEMUA 191."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from monitor.store.alarms import StoredAlarm

_WINDOW = 600.0
_FLOOD = 10
_STALE = 86400.0
_SHARES = {"high": 5, "medium": 15, "low": 80}
_FEWEST_FOR_SHARES = 20  # of fewer, a single high alarm is already over its share


class Rate(NamedTuple):
    measure: str
    value: float | None
    guide: str
    met: bool | None  # None where there is nothing to judge by


def alarm_rates(alarms: Sequence[StoredAlarm], start: float, end: float) -> list[Rate]:
    """`alarms` are those that stood at some time in the span."""
    raised = [alarm for alarm in alarms if start <= alarm.raised < end]
    times = sorted(alarm.raised for alarm in raised)
    bursts = [bisect_left(times, time + _WINDOW) - at for at, time in enumerate(times)]
    mean, peak = len(times) * _WINDOW / (end - start), max(bursts, default=0)
    floods = _floods(times, bursts)
    stale = sum(alarm.raised < end - _STALE and (alarm.cleared is None or alarm.cleared >= end) for alarm in alarms)
    counts = Counter[str](alarm.priority for alarm in raised)
    rates = [
        Rate("Alarms raised", len(times), "", None),
        Rate("Mean in ten minutes", mean, "1 at most", mean <= 1),
        Rate("Most in any ten minutes", peak, f"under {_FLOOD}", peak < _FLOOD),
        Rate("Floods", floods, "none", not floods),
        Rate("Standing for over a day at the end", stale, "", None),
    ]
    for priority, guide in _SHARES.items():
        share = 100 * counts[priority] / len(raised) if raised else None
        met = None if share is None or len(raised) < _FEWEST_FOR_SHARES or priority == "low" else share <= 2 * guide
        rates.append(Rate(f"Percent of {priority} priority", share, f"about {guide}", met))
    return rates


def _floods(times: Sequence[float], bursts: Sequence[int]) -> int:
    """Ten-minute spans of ten or more that overlap are one flood."""
    starts = [time for time, burst in zip(times, bursts, strict=True) if burst >= _FLOOD]
    return sum(at == 0 or time - starts[at - 1] > _WINDOW for at, time in enumerate(starts))
