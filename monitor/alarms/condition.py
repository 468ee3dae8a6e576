"""One alarm condition: its settings, its delays, and the events that it gives."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.analyzers.arrays import given
from monitor.analyzers.memory import Remembers, record
from monitor.model.alarms import KINDS, AlarmEvent, AlarmSetting, Values
from monitor.model.display import UnitSystem, show
from monitor.model.readings import Floats, Mask
from monitor.model.station import Pump, Station

record(AlarmEvent)


@dataclass(slots=True)
class Site:
    """What all of a station's conditions share."""

    station: Station
    units: UnitSystem
    events: list[AlarmEvent] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)

    def show(self, value: float | None, quantity: str) -> str:
        return show(value, quantity, self.units)

    def standing(self, now: float) -> list[AlarmEvent]:
        """Each alarm that stands, with its present values and their time."""
        return [
            replace(one.standing, time=now if one.values_time is None else one.values_time, values=_known(one.values))
            for one in self.conditions
            if one.standing
        ]

    def drop_disabled(self) -> None:
        """A snapshot may hold an alarm whose kind has been switched off since."""
        for condition in self.conditions:
            if not condition.setting.enabled:
                condition.standing = None


def _known(values: Values) -> Values:
    return {name: None if value is None or not math.isfinite(value) else float(value) for name, value in values.items()}


class Condition(Remembers):
    """A rule keeps `values` up to date, and sets them before `begin`. NaN is unknown."""

    KEPT = ("standing", "wrong", "calm", "right", "values", "values_time")

    def __init__(
        self, site: Site, kind: str, pump: Pump | None = None, subject: str = "", own: AlarmSetting | None = None
    ) -> None:
        """`own` lies over the kind's settings, for this condition alone."""
        self.site, self.kind, self.pump, self.subject = site, kind, pump, subject
        self.setting = setting = (own or AlarmSetting()).over(site.station.alarm_setting(kind, pump))
        self.limit, self.deadband, self.delay = given(setting.limit), given(setting.deadband), given(setting.delay)
        self.standing: AlarmEvent | None = None
        self.wrong = self.calm = self.right = 0.0
        self.values: Values = {}
        self.values_time: float | None = None  # if they are older than the engine's clock, as those of a last run are
        site.conditions.append(self)

    def begin(self, time: float, message: str) -> None:
        if self.setting.enabled:
            self.standing = self._event(True, time, message)

    def end(self, time: float) -> None:
        self._event(False, time, f"{KINDS[self.kind].title}: back to normal.")
        self.standing = None
        self.wrong = 0.0

    def _event(self, active: bool, time: float, message: str) -> AlarmEvent:
        station = self.site.station
        where = f"{station.name or station.id}, pump {self.pump.id}" if self.pump else station.name or station.id
        event = AlarmEvent(
            station.id, self.kind, self.pump.id if self.pump else None, active, float(time),
            self.setting.priority or "medium", f"{where}: {message}", self.subject,
            _known(self.values) if active else {},
        )  # fmt: skip
        self.site.events.append(event)
        return event

    def scan(
        self,
        time: Floats,
        weight: Floats,
        bad: Mask,
        good: Mask,
        message: Callable[[int], str],
        *,
        clear_after: float,
        forget_after: float = 0.0,
        values: Mapping[str, Floats] | None = None,
    ) -> Mask:
        """Follow rows of evidence, and return those at which the alarm stands.

        Each row counts for `weight` seconds, and one of no weight says nothing: that is how a pump's alarm stays one
        alarm across its stops. It begins once `bad` has added up to the delay; that sum is dropped after
        `forget_after` seconds that were not bad. It ends once `good` has added up to `clear_after` with nothing bad.
        `values` are the evidence by name, of which the latest row with any weight is kept as the present one.
        """
        stands = np.full(len(time), self.standing is not None)
        if self.standing is None and not self.wrong and not bad.any():
            return stands
        for row in np.flatnonzero(weight > 0).tolist():
            seconds = float(weight[row])
            if values and (bad[row] or self.standing):
                self.values, self.values_time = (
                    {name: float(each[row]) for name, each in values.items()},
                    float(time[row]),
                )
            if bad[row]:
                self.wrong += seconds
                self.calm = self.right = 0.0
                if self.standing is None and self.wrong >= self.delay and self.setting.enabled:
                    self.begin(time[row], message(row))
                    stands[row:] = True
            elif self.standing is None:
                self.calm += seconds
                if self.calm > forget_after:
                    self.wrong = 0.0
            elif good[row]:
                self.right += seconds
                if self.right >= clear_after:
                    self.end(time[row])
                    stands[row:] = False
        return stands
