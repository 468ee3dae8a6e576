"""Single times, as devices and databases write them. What a spelling leaves open is settled by the time expected."""

from __future__ import annotations

import math
import re
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from typing import cast
from zoneinfo import ZoneInfo

import numpy as np

_COMPACT = re.compile(r"20\d{10}(\d\d)?")  # 202605191430: as a count of milliseconds, it would be 1976 or 2612
_SPREADSHEET_DAYS = (42005, 73051)  # 2015 to 2100
_NEAR = 7 * 86400.0  # seconds; a small number further off than this as days is a clock that was never set
_LONGEST = 64  # characters


def read_time(given: object, zone: tzinfo, now: float) -> float | None:
    """Seconds since 1970, from a count of seconds to nanoseconds, or from any spelling that history files may have."""
    if isinstance(given, bool) or not isinstance(given, float | int | str):
        return None
    try:
        count = float(given)
    except OverflowError:
        return None
    except ValueError:
        return _nearest(str(given), zone, now)
    if _COMPACT.fullmatch(str(given)):
        return _nearest(str(given), zone, now)
    if (
        _SPREADSHEET_DAYS[0] < count < _SPREADSHEET_DAYS[1]
        and abs((day := _nearest(str(count), zone, now) or 0) - now) < _NEAR
    ):
        return day
    for per_second in (1.0, 1e3, 1e6, 1e9):
        if abs(count) < 1e11 * per_second:  # the year 5138 in one unit is 1973 in the next
            return count / per_second
    return None


def _nearest(text: str, zone: tzinfo, now: float) -> float | None:
    """The hour that autumn repeats gives two times, and 01/02/03 up to three dates."""
    try:
        moments = [one.replace(tzinfo=one.tzinfo or zone, fold=fold) for one in _moments(text, zone) for fold in (0, 1)]
        return min((moment.timestamp() for moment in moments), key=lambda at: abs(at - now), default=None)
    except (ValueError, OverflowError):
        return None


def _moments(text: str, zone: tzinfo) -> tuple[datetime, ...]:
    try:
        if not text.replace(".", "").isdecimal():
            return (datetime.fromisoformat(text.strip().upper().replace(" UTC", "Z")),)  # far quicker
    except ValueError:
        pass
    return _spelt(text.strip(), zone) if 0 < len(text.strip()) <= _LONGEST and text.isprintable() else ()


@lru_cache(maxsize=1024)  # the signals of a payload share its times
def _spelt(text: str, zone: tzinfo) -> tuple[datetime, ...]:
    from monitor.collectors.files.times import read_times  # few devices need it

    cells, found = np.array([text.encode()]), []
    for order in ("dmy", "mdy", "ymd"):
        seconds, local = read_times(cells, cast(ZoneInfo, zone), order.lower)
        if math.isfinite(seconds[0]):
            found.append(datetime.fromtimestamp(seconds[0], UTC).replace(tzinfo=None if local[0] else UTC))
    return tuple(found)
