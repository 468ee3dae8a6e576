"""When a result has settled, for a server on which a point should be written only once."""

from __future__ import annotations

import math

from monitor.config.influxdb import InfluxSettings
from monitor.model.results import Interval, Run
from monitor.store import Store
from monitor.store import outbox_ledger as ledger

_HOUR_S = 3600.0
SETTLED_AFTER_S = 20 * _HOUR_S  # the analysis makes a result final within 18 hours
_FIRST_SETTLED_AFTER_S = 54 * _HOUR_S  # and a station's very first ones within about two days
_USUAL_LAG_S = 900.0  # of the analysis behind the clock
_LOOK_AGAIN_S = 600.0
_LONGEST_LAG_S = 48 * _HOUR_S  # a station whose analysis is further behind has stopped, and its results are sent


class Settling:
    """For one batch. Make it before reading the results, so that each is at least as new as its station's clock."""

    def __init__(self, store: Store, settings: InfluxSettings, now: float) -> None:
        self._store, self._settings, self._now = store, settings, now
        self._clocks = {station: status.time for station, status in store.results.statuses().items()}
        self._firsts: dict[str, float] = {}

    def hold_until(self, station: str, result: Run | Interval | None, changed_now: bool) -> float | None:
        """None if it may be sent. While old readings are worked through, results are old before they have settled."""
        end = result.start + result.duration_s if isinstance(result, Interval) else result.end if result else None
        if end is None:
            return None
        due = self._due(station, end)
        if self._now < due:
            return due
        behind = self._clocks.get(station, math.inf) < due - _USUAL_LAG_S
        return self._now + _LOOK_AGAIN_S if behind and (changed_now or self._now < due + _LONGEST_LAG_S) else None

    def _due(self, station: str, end: float) -> float:
        if self._settings.hold_results is not None:
            return end + self._settings.hold_results
        if station not in self._firsts:
            with self._store.read() as connection:
                self._firsts[station] = ledger.first_result(connection, station)
        due = max(end + SETTLED_AFTER_S, self._firsts[station] + _FIRST_SETTLED_AFTER_S)
        # A whole fleet's hour goes at once, as InfluxDB 3 Core adds a file for each later write to a ten minutes.
        return math.ceil(due / _HOUR_S) * _HOUR_S
