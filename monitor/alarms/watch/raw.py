"""All of a station's raw-reading alarms, taken through the readings in order of time."""

from __future__ import annotations

import math
from itertools import groupby
from operator import attrgetter, itemgetter

import numpy as np

from monitor.alarms.condition import Site
from monitor.alarms.watch.contacts import NamedContact, NoStandby, PowerFailure, PumpFault
from monitor.alarms.watch.flooding import FloatAgainstLevel, HighFloat, HighLevel, Overflow
from monitor.alarms.watch.level import Level, LevelReading
from monitor.alarms.watch.point import Inputs, Point
from monitor.alarms.watch.silence import Silence
from monitor.analyzers.memory import Remembers
from monitor.analyzers.signals import Tracks
from monitor.model.readings import Batch, Quality, Series
from monitor.model.results import Status
from monitor.model.roles import role_of

_MOVED = 0.1  # m by which the level may move before an open alarm's present values are out of date

_Change = tuple[float, str, LevelReading | bool | None]  # when, the tag, and what it then said


def _points(site: Site) -> list[Point]:
    """Of two that turn at one moment, the earlier in this list goes first."""
    station = site.station
    has = station.signals.keys()
    by_level = HighLevel(site) if "level" in has else None
    points: list[Point] = [by_level] if by_level else []
    if "high_float" in has:
        points.append(HighFloat(site, by_level))
        points += [FloatAgainstLevel(site, by_level.limit)] if by_level else []
    points += [Overflow(site, by_level)] if has & {"level", "overflow"} else []
    points += [PowerFailure(site)] if "power_failure" in has else []
    points += [PumpFault(site, pump) for pump in station.pumps if "fault" in pump.signals]
    points += [NoStandby(site)] if any(pump.signals.keys() & {"fault", "auto"} for pump in station.pumps) else []
    points += [NamedContact(site, None, role) for role in station.contacts]
    return points + [NamedContact(site, pump, role) for pump in station.pumps for role in pump.contacts]


class RawAlarms(Remembers):
    """Call `take` with each batch once the tracks have it, and then `advance`."""

    KEPT = ("silence", "level", "points", "contacts", "seen", "clock")

    def __init__(self, site: Site, tracks: Tracks) -> None:
        station = site.station
        self.silence = Silence(site, tracks)
        self.points = _points(site)
        marks = [mark for point in self.points for mark in point.marks()]
        self.level = Level(station, tracks.station.get("level"), marks)
        self._level_tag = station.signals["level"].tag if "level" in station.signals else None
        self._contact_tags = [
            signal.tag
            for _, role, signal in station.all_signals()
            if role != "running" and role_of(role).holds == "state"
        ]
        self.contacts: dict[str, bool | None] = {}  # those that have been heard from
        self.seen: dict[str, float] = {}  # each tag's newest reading
        self.clock = -math.inf
        self._changes: list[_Change] = []
        self._level_before: LevelReading | None = None

    @property
    def dues(self) -> list[float]:
        """When each running delay ends, if nothing more arrives."""
        return [due for due in (self.silence.due, *(point.due for point in self.points)) if due < math.inf]

    def note_status(self, status: Status) -> None:
        """Its inflow gives the time to overflow in a power failure."""
        self.level.status = status

    def urgent(self, tag: str, value: float, quality: int) -> bool:
        """Whether a new reading, in its signal's own unit, should be fed at once."""
        if tag == self._level_tag:
            inputs = Inputs(self.level.glance(value, quality), self.contacts)
            moved = abs(inputs.level.good - self.level.newest.level) > _MOVED
            return any(
                point.is_moved_by(inputs)
                or (moved and point.condition.standing and "level_m" in point.condition.values)
                for point in self.points
            )
        if tag not in self._contact_tags:
            return False
        return self.contacts.get(tag) != (value != 0 if quality == Quality.GOOD and math.isfinite(value) else None)

    def take(self, batch: Batch) -> None:
        """A reading no later than its tag's newest is passed over."""
        if self._level_tag and (series := self._new(batch, self._level_tag)):
            self._level_before = self._level_before or self.level.newest
            self._changes += [(reading.time, self._level_tag, reading) for reading in self.level.take(series)]
        for tag in self._contact_tags:
            if series := self._new(batch, tag):
                good = (series.quality == Quality.GOOD) & np.isfinite(series.value)
                state = np.where(good, series.value != 0, -1)
                for row in np.flatnonzero(np.diff(state, prepend=-2)).tolist():
                    self._changes.append((float(series.time[row]), tag, bool(state[row]) if good[row] else None))

    def _new(self, batch: Batch, tag: str) -> Series | None:
        if tag not in batch:
            return None
        time, value, quality = batch[tag]
        new = time > np.maximum.accumulate(np.append(self.seen.get(tag, -math.inf), time))[:-1]
        if not new.any():
            return None
        self.seen[tag] = float(time[new][-1])
        return Series(time[new], value[new], quality[new])

    def advance(self, until: float) -> None:
        """Everything up to `until` has now been taken."""
        self.silence.advance(until)
        inputs = Inputs(self._level_before or self.level.newest, self.contacts)
        if self.clock > -math.inf:
            self._follow(inputs, self.clock)  # a setting may have changed since the last time
        for at, changes in groupby(sorted(self._changes, key=itemgetter(0)), itemgetter(0)):
            self._turn(inputs, math.nextafter(at, -math.inf))
            for _, tag, said in changes:
                if isinstance(said, LevelReading):
                    inputs = Inputs(said, self.contacts)
                else:
                    self.contacts[tag] = said
            self._follow(inputs, at)
        self._turn(inputs, until)
        self.clock, self._changes, self._level_before = until, [], None
        self.level.forget()
        for point in self.points:
            if point.condition.standing:
                point.condition.values = point.values(inputs, self.level, until)

    def _follow(self, inputs: Inputs, at: float) -> None:
        for point in self.points:
            point.follow(inputs, self.level, at)

    def _turn(self, inputs: Inputs, until: float) -> None:
        while (first := min(self.points, key=attrgetter("due"), default=None)) and first.due <= until:
            first.turn(inputs, self.level)
            self._follow(inputs, first.turned)
