"""The demo's stations: each has other instruments, one has a fault, one has spilled, and a storm has passed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from monitor.model.station import Catchment
from monitor.simulator import KINDS, Fault, draw_station
from monitor.simulator.faults import HOUR
from monitor.simulator.inflow import DAY, R_VALUE, Storm
from monitor.simulator.scenario import Scenario

DAYS = 3
_ENERGY_PRICE = 0.14
_BUSY = {"load": (0.35, 0.45), "swing": (0.3, 0.4)}  # so that pumps start and stop at any hour
# P1's suction starts to choke ten hours before the present, and so has cavitated in its last few runs.
_CHOKING = Fault("cavitation", after=DAYS * DAY - 10 * HOUR, size=0.85, pump=0, onset=8 * HOUR)
_POWER_CUT = Fault("overflow", after=0.4 * DAY, size=0.75 * HOUR)  # which is over before the storm
_STORM_AFTER, _STORM_RISE = 1.3 * DAY, 1.5 * HOUR
_STORM_RAIN = 0.016  # m
_GAUGE = "mill-lane"


def scenarios(now: float) -> list[Scenario]:
    """Their history ends at `now`."""

    def draw(name: str, kind: str, seed: int, r_value: float, **changes: Any) -> Scenario:
        start = now // 60 * 60 - DAYS * DAY
        drawn = draw_station(kind, seed, days=DAYS, start=start, name=name, pumps=(2, 2), periods=(5,), **changes)
        sewers = drawn.catchment
        storm = Storm(start + _STORM_AFTER, 1.0, _STORM_RISE)
        storm = replace(storm, peak=r_value * _STORM_RAIN * sewers.area / storm.volume)
        catchment = Catchment(sewers.area, sewers.population, None if name == _GAUGE else _GAUGE)
        station = replace(
            drawn.station, name=name.replace("-", " ").title(), energy_price=_ENERGY_PRICE, catchment=catchment
        )
        return replace(drawn, station=station, catchment=replace(sewers, storms=(storm,)))

    return [
        draw("hill-top", "suction-lift", 2, 0.01, fault=_CHOKING, **_BUSY),
        draw("mill-lane", "usual", 2, R_VALUE, instruments=(*KINDS["usual"].instruments, "rain"), **_BUSY),
        draw("old-bridge", "level-status", 1, 0.014, fault=_POWER_CUT, storms=0, **_BUSY),
        draw("river-park", "vfd", 1, 0.007),
    ]
