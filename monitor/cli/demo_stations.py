"""The demo's stations: each has other instruments, and one has a fault."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from monitor.simulator import Fault, draw_station
from monitor.simulator.faults import HOUR
from monitor.simulator.inflow import DAY
from monitor.simulator.scenario import Scenario

DAYS = 3
_ENERGY_PRICE = 0.14
_BUSY = {"load": (0.35, 0.45), "swing": (0.3, 0.4)}  # so that pumps start and stop at any hour
# P1's suction starts to choke ten hours before the present, and so has cavitated in its last few runs.
_CHOKING = Fault("cavitation", after=DAYS * DAY - 10 * HOUR, size=0.85, pump=0, onset=8 * HOUR)


def scenarios(now: float) -> list[Scenario]:
    """Their history ends at `now`."""

    def draw(name: str, kind: str, seed: int, **changes: Any) -> Scenario:
        start = now // 60 * 60 - DAYS * DAY
        drawn = draw_station(kind, seed, days=DAYS, start=start, name=name, pumps=(2, 2), periods=(5,), **changes)
        return replace(drawn, station=replace(drawn.station, energy_price=_ENERGY_PRICE))

    return [
        draw("hill-top", "suction-lift", 2, fault=_CHOKING, **_BUSY),
        draw("mill-lane", "usual", 2, **_BUSY),
        draw("old-bridge", "level-status", 1, **_BUSY),
        draw("river-park", "vfd", 1),
    ]
