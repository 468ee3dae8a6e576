"""Which stations are heard from, and which need attention."""

from __future__ import annotations

import math
import re
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from monitor.config import Config
from monitor.model.alarms import AGAINST
from monitor.model.readings import Quality, Reading
from monitor.model.staleness import holds_for
from monitor.model.station import Station
from monitor.store import Store, alarms
from monitor.store.alarms import StoredAlarm
from monitor.web.errors import Refusal

_STATIONS_PER_SECOND = 250  # a survey is reused for longer the more it costs

_PRIORITIES = ("high", "medium", "low")
_ANNUNCIATED = ("unacknowledged", "acknowledged")
_STATES = (*_ANNUNCIATED, "returned_unacknowledged", "suppressed", "shelved", "out_of_service", "normal")


def is_annunciated(alarm: StoredAlarm) -> bool:
    """It stands, and is neither set aside nor explained by another."""
    return alarm.state in _ANNUNCIATED


def is_unacknowledged(alarm: StoredAlarm) -> bool:
    return alarm.state in ("unacknowledged", "returned_unacknowledged")


def urgency(alarm: StoredAlarm) -> tuple[bool, int, int, float]:
    """Sorts the worst first. Of standing alarms, acknowledged or not, an overflow leads and the rest go by priority."""
    state = _STATES.index(alarm.state)
    priority = -1 if alarm.kind == "overflow" else _PRIORITIES.index(alarm.priority)
    return (False, priority, state, -alarm.raised) if is_annunciated(alarm) else (True, state, priority, -alarm.raised)


@dataclass(frozen=True, slots=True)
class Contact:
    """What is known of one station at this moment, before any analysis."""

    station: Station
    alarms: Sequence[StoredAlarm]  # in any state but normal, the worst first
    last_reading: float | None
    stale: bool

    @property
    def needs_attention(self) -> bool:
        return self.stale or any(is_annunciated(alarm) or is_unacknowledged(alarm) for alarm in self.alarms)

    @property
    def overflowing(self) -> bool:
        return any(alarm.kind == "overflow" and alarm.cleared is None for alarm in self.alarms)

    @property
    def faulty_tags(self) -> set[str]:
        standing = (alarm for alarm in self.alarms if alarm.kind == "sensor_fault" and alarm.cleared is None)
        return {tag for alarm in standing for tag in (alarm.subject, *alarm.subject.split(AGAINST))}

    def rank(self) -> tuple[float, int]:
        if self.alarms and is_annunciated(self.alarms[0]):
            _, priority, state, _ = urgency(self.alarms[0])
            return priority, state
        # A silent station can raise no alarm, so it comes before those with only low ones.
        return (1.5, 0) if self.stale else (3 if self.needs_attention else 4, 0)


@dataclass(frozen=True, slots=True)
class Survey:
    contacts: list[Contact]  # the worst first
    alarms: list[StoredAlarm]  # the monitor's own too; the worst first


class Fleet:
    def __init__(self, config: Config, store: Store) -> None:
        self._store = store
        self._stations = {station.id: station for station in sorted(config.stations, key=_name_order)}
        self._holds = _holds(config)
        self._survey: tuple[float, Survey] | None = None

    def station(self, station_id: str) -> Station:
        if station_id not in self._stations:
            raise Refusal(404, f"There is no station {station_id!r} in this daemon's station file.")
        return self._stations[station_id]

    def name_of(self, station_id: str) -> str:
        station = self._stations.get(station_id)
        return (station and station.name) or station_id or "Monitor"

    def has_lapsed(self, reading: Reading, now: float) -> bool:
        return reading.quality == Quality.OFFLINE or now - reading.time > self._holds[reading.station][reading.tag]

    def contact(self, station: Station, latest: Mapping[str, Reading], own: list[StoredAlarm], now: float) -> Contact:
        # The store also remembers tags that have left the station file.
        heard = [latest[tag] for tag in self._holds[station.id] if tag in latest]
        lost = any(alarm.kind == "comms_lost" and alarm.cleared is None for alarm in own)
        stale = lost or all(self.has_lapsed(reading, now) for reading in heard)
        times = [reading.time for reading in heard if reading.quality != Quality.OFFLINE]
        return Contact(station, sorted(own, key=urgency), max(times, default=None), stale)

    def survey(self, now: float) -> Survey:
        """Shared by every open page, so that ten screens cost little more than one."""
        if self._survey is None or time.monotonic() >= self._survey[0]:
            self._survey = time.monotonic() + len(self._stations) / _STATIONS_PER_SECOND, self._take_survey(now)
        return self._survey[1]

    def alarms_changed(self) -> None:
        self._survey = None

    def _take_survey(self, now: float) -> Survey:
        with self._store.read() as connection:
            open_alarms = sorted(alarms.list_alarms(connection, now, attention=True), key=urgency)
        by_station = defaultdict(list)
        for alarm in open_alarms:
            by_station[alarm.station].append(alarm)
        latest = self._store.readings.latest_of(self._stations)
        contacts = [self.contact(each, latest[each.id], by_station[each.id], now) for each in self._stations.values()]
        return Survey(sorted(contacts, key=Contact.rank), open_alarms)


def _name_order(station: Station) -> str:
    """Puts "LS 9" before "LS 10"."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), (station.name or station.id).casefold())


def _holds(config: Config) -> dict[str, dict[str, float]]:
    """For how long each tag's reading counts as live, by station."""
    usual = {}
    for name, bindings in config.bindings.items():
        hold = float(holds_for(config.connections[name].reads_every or math.inf))
        usual.update({(binding.station, binding.signal.tag): hold for binding in bindings})
    holds = {}
    for station in config.stations:
        unwired = station.alarm_setting("comms_lost").delay or 0.0
        holds[station.id] = {
            signal.tag: signal.max_age or usual.get((station.id, signal.tag), unwired)
            for _, _, signal in station.all_signals()
        }
    return holds
