"""An engine fed from the store: what live analysis and replays have in common."""

from __future__ import annotations

import math
from collections.abc import Iterator
from sqlite3 import Connection

from monitor.engine import Engine
from monitor.model.display import UnitSystem
from monitor.model.readings import Batch, Series
from monitor.model.results import Update
from monitor.model.station import Station
from monitor.store import Store, learning

TICK = 0.001  # the store's resolution in time
_LONGEST_STEP_S = 86400.0


def restore(connection: Connection, station: Station, units: UnitSystem, before: float) -> Engine | None:
    """From the newest snapshot before a time that still fits the station."""
    for clock in learning.snapshot_clocks(connection, station.id, before):
        try:
            return Engine.restore(station, units, learning.snapshot(connection, station.id, clock))
        except ValueError:
            continue
    return None


def feed(engine: Engine, batch: Batch, until: float, resets: list[learning.Reset]) -> Update:
    """`engine.feed`, with a pump's learning reset at each time that it was replaced."""
    whole, start = Update(), -math.inf
    for at, pump in resets:
        if engine.clock < at <= until and any(pump == one.id for one in engine.station.pumps):
            merge(whole, engine.feed(_between(batch, start, at), at))
            start = at
            for other in resets:
                if other.time == at and any(other.pump == one.id for one in engine.station.pumps):
                    engine.reset_pump(other.pump)
    return merge(whole, engine.feed(batch if start == -math.inf else _between(batch, start, math.inf), until))


def merge(whole: Update, later: Update) -> Update:
    whole.runs += later.runs
    whole.intervals += later.intervals
    whole.events += later.events
    whole.status = later.status or whole.status
    return whole


def stored_steps(store: Store, station: str, start: float, until: float) -> Iterator[tuple[Batch, float]]:
    """The readings from `start` to `until` inclusive, in batches that are quick to analyze, each with its last time."""
    for begin, end in store.readings.windows(station, start, until + TICK):
        rest = store.readings.query(station, begin, end)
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
