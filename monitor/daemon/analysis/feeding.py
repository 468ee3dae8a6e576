"""An engine fed from the store: what live analysis and replays have in common."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from sqlite3 import Connection
from typing import cast

from monitor.daemon.analysis.past import Past
from monitor.daemon.analysis.stragglers import WaitingEngine
from monitor.engine import Engine
from monitor.model.display import UnitSystem
from monitor.model.readings import Batch, Series
from monitor.model.results import QUARTER_HOUR, Update
from monitor.model.station import Station
from monitor.store import Store, learning
from monitor.store.readings import Readings

TICK = 0.001  # the store's resolution in time
_LONGEST_STEP_S = 86400.0


def snapshot(engine: Engine) -> bytes:
    return _fingerprint(engine.station) + engine.snapshot()


def restore(connection: Connection, station: Station, units: UnitSystem, before: float) -> WaitingEngine | None:
    """From the newest snapshot before a time that still fits the station."""
    fingerprint = _fingerprint(station)
    for clock in learning.snapshot_clocks(connection, station.id, before):
        data = learning.snapshot(connection, station.id, clock)
        if data.startswith(fingerprint):
            with suppress(ValueError):
                return cast(WaitingEngine, WaitingEngine.restore(station, units, data.removeprefix(fingerprint)))
    return None


def _fingerprint(station: Station) -> bytes:
    """Of all that learning rests on. Against a normal learned with a wrong diameter, a sound pump looks clogged."""
    well = replace(station.wet_well, high_level=None, overflow_level=None)
    pumps = tuple(replace(pump, alarms={}) for pump in station.pumps)
    plant = replace(station, name=None, energy_price=None, alarms={}, wet_well=well, pumps=pumps)
    return hashlib.sha256(repr(plant).encode()).digest()[:8]


def resume_at(engine: Engine) -> float:
    """The time from which a restored engine is to be given the stored readings."""
    return engine.sealed + TICK if engine.sealed > -math.inf else engine.clock - QUARTER_HOUR


def feed(engine: Engine, batch: Batch, until: float, past: Past) -> Update:
    """`engine.feed`, with the stored baselines, and with a pump's learning reset at each time that it was replaced."""
    engine.take_measurements(past.measurements)
    whole = Update()
    first = first_time(batch, until)
    begun = engine.clock if engine.clock > -math.inf else first

    def read(part: Batch, end: float) -> None:
        start = max(begun, engine.clock)
        past.hand_over(engine, start, min(first, end))
        merge(whole, engine.feed(part, end))
        past.note(engine, start)

    start = -math.inf
    for at in sorted({reset.time for reset in past.resets if begun < reset.time <= until}):
        read(_between(batch, start, at), at)
        for pump in engine.station.pumps:
            if (at, pump.id) in past.resets:
                engine.reset_pump(pump.id)
        start = at
    read(batch if start == -math.inf else _between(batch, start, math.inf), until)
    return whole


def first_time(batch: Batch, default: float) -> float:
    return min((float(series.time[0]) for series in batch.values() if len(series.time)), default=default)


def merge(whole: Update, later: Update) -> Update:
    whole.runs += later.runs
    whole.intervals += later.intervals
    whole.events += later.events
    whole.status = later.status or whole.status
    whole.standing = later.standing
    return whole


def stored_steps(store: Store, station: str, start: float, until: float) -> Iterator[tuple[Batch, float]]:
    """The readings from `start` to `until` inclusive, in batches that are quick to analyze, each with its last time."""
    return steps_in(store.readings, station, store.readings.windows(station, start, until + TICK))


def steps_in(readings: Readings, station: str, windows: list[tuple[float, float]]) -> Iterator[tuple[Batch, float]]:
    """The same, for spans that are already known."""
    for begin, end in windows:
        rest = readings.query(station, begin, end)
        while rest:
            edge = min(float(series.time[0]) for series in rest.values()) + _LONGEST_STEP_S
            batch, rest = _between(rest, -math.inf, edge), _between(rest, edge, math.inf)
            yield batch, max(float(series.time[-1]) for series in batch.values())


def _between(batch: Batch, after: float, until: float) -> Batch:
    cuts = {tag: slice(*series.time.searchsorted([after, until], "right")) for tag, series in batch.items()}
    return {
        tag: Series(batch[tag].time[cut], batch[tag].value[cut], batch[tag].quality[cut])
        for tag, cut in cuts.items()
        if cut.stop > cut.start
    }
