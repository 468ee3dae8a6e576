"""What the store knows of a station's past, told to an engine: resets, baselines, alarms and flows measured on site."""

from __future__ import annotations

import math
from sqlite3 import Connection

from monitor.alarms.lifecycle import Scope, scope_of
from monitor.engine import Engine
from monitor.model.alarms import AlarmEvent
from monitor.store import alarms, expired, learning, notes
from monitor.store.learning import Baseline, BaselineKey

_RELEARN_S = 3 * 86400.0  # how much longer than the first time an engine may take to learn a baseline again
_NOT_TAKEN_OVER = (
    "comms_lost",
    "monitor_fault",
)  # an engine that has seen nothing can judge these, or they are not its


class Past:
    """A baseline comes from the first readings of a pump's life, which begins with the station's record or at a reset.

    An engine that reads those readings learns it again, so that a corrected station file or reading corrects it too.
    Any other is given the stored one. Either way a fault that came later cannot become the normal.
    """

    def __init__(self, connection: Connection, station: str) -> None:
        self.resets = learning.resets(connection, station)
        self.measurements = notes.measurements(connection, station)
        self.baselines = learning.baselines(connection, station)
        self.unsaved: set[BaselineKey] = set()
        self.expired = expired.spans(connection, station)
        self._station = station
        self._missed_until = -math.inf

    def begin_at(self, time: float) -> None:
        """The engine is new, and will not see the stored readings before this time."""
        self._missed_until = time

    def life_of(self, owner: str, time: float) -> float:
        """When the life began that a pump was in at some time."""
        return max((at for at, pump in self.resets if pump == owner and at <= time), default=-math.inf)

    def has_expired(self, start: float, end: float) -> bool:
        return any(first <= end and last >= start for first, last in self.expired)

    def hand_over(self, engine: Engine, start: float, next_reading: float) -> None:
        """Give an engine that goes on from `start` the baselines that it lacks and will not learn."""
        values = engine.baselines.values
        for (owner, since, name), (learned, readings) in self.baselines.items():
            if name not in values.get(owner, ()) and since == self.life_of(owner, start):
                missed = since < self._missed_until or self.has_expired(since, learned)
                if missed or next_reading > learned + _RELEARN_S:
                    values.setdefault(owner, {})[name] = list(readings)

    def note(self, engine: Engine, start: float) -> None:
        """Take the baselines that an engine has learned since `start`, with no reset between."""
        for owner, own in engine.baselines.values.items():
            since = self.life_of(owner, start)
            for name, readings in own.items():
                known = self.baselines.get(key := BaselineKey(owner, since, name))
                if not known or (known.readings != readings and repr(known.readings) != repr(readings)):  # for NaN
                    self.set(key, Baseline(engine.clock, list(readings)))

    def set(self, key: BaselineKey, baseline: Baseline) -> None:
        self.baselines[key] = baseline
        self.unsaved.add(key)

    def save(self, connection: Connection) -> None:
        learning.save_baselines(connection, self._station, {key: self.baselines[key] for key in self.unsaved})
        self.unsaved.clear()


def standing_alarms(connection: Connection, station: str, now: float) -> dict[Scope, AlarmEvent]:
    """The beginning of each stored alarm that a new engine must take over."""
    return {
        one.scope: AlarmEvent(
            station, one.kind, one.pump, True, one.raised, one.priority, one.message, one.subject, one.raised_values
        )
        for one in alarms.list_alarms(connection, now, station=station, standing=True)
        if one.kind not in _NOT_TAKEN_OVER
    }


def take_over(engine: Engine, standing: dict[Scope, AlarmEvent]) -> None:
    """Make these alarms stand in an engine. Each then ends only when its rule sees the condition back to normal."""
    taken = {scope_of(event) for event in engine.active()}
    for condition in engine.site.conditions:
        scope = Scope(engine.station.id, condition.pump.id if condition.pump else "", condition.kind, condition.subject)
        if scope in standing and scope not in taken and condition.setting.enabled:
            condition.standing, condition.right = standing[scope], 0.0
            taken.add(scope)
