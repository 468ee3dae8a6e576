"""Baselines for a station that has a history and none stored, as in a store of format 1."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator

from monitor.daemon.analysis import feeding
from monitor.daemon.analysis.past import Past
from monitor.engine import Engine
from monitor.model.display import UnitSystem
from monitor.model.station import Pump, Station
from monitor.store import Store
from monitor.store.learning import BaselineKey

LEARN_S = 14 * 86400.0  # of readings, from which a new engine learns all that it needs
_COMPARED_RUNS = 30  # whose median is a pump's flow at one time
_FLOW_LOST = 0.05  # as a share; less may be the season or the scatter


def learn_first_baselines(
    store: Store, station: Station, units: UnitSystem, past: Past, before: float
) -> Iterator[None]:
    """Learn them from the oldest stored readings of each pump's present life, pausing after each step.

    A life that begins after `before` is left to the engine that reads on from there.
    """
    lives = {past.life_of(pump.id, math.inf) for pump in station.pumps}
    for since in sorted({-math.inf, *lives}):
        windows = store.readings.windows(station.id, since)
        if not windows:
            continue
        start = windows[0][0]
        outlived = past.has_expired(since, start)
        if start < before or outlived:
            engine = Engine(station, units)
            past.begin_at(since)
            for batch, last in feeding.stored_steps(store, station.id, start, start + LEARN_S):
                feeding.feed(engine, batch, last, past)
                yield
            for pump in station.pumps:
                if outlived and past.life_of(pump.id, math.inf) == since and "speed" not in pump.signals:
                    _restore_lost_flow(store, station, pump, past, since, start)


def _restore_lost_flow(store: Store, station: Station, pump: Pump, past: Past, since: float, start: float) -> None:
    """Results outlive readings. Raise the flow's baseline by what they show was lost before the oldest reading."""
    key = BaselineKey(pump.id, since, "flow")
    first, then = (
        [run.flow_m3s for run in store.results.runs(station.id, *span, pump.id) if run.flow_m3s][:_COMPARED_RUNS]
        for span in ((since, start), (start, start + LEARN_S))
    )
    if key in past.baselines and min(len(first), len(then)) == _COMPARED_RUNS:
        share = statistics.median(then) / statistics.median(first)
        if 0 < share < 1 - _FLOW_LOST:
            found = past.baselines[key]
            past.set(key, found._replace(readings=[term / share for term in found.readings]))
