"""Everything that decides a simulation."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

from monitor.model.station import Signal, Station
from monitor.simulator.faults import Failure
from monitor.simulator.inflow import Catchment
from monitor.simulator.plant import Plant


@dataclass(frozen=True, slots=True)
class Sensor:
    """One instrument and its errors, in SI but for `decimals`."""

    signal: Signal
    role: str
    pump: int | None
    period: float
    phase: float = 0.0
    decimals: int = 0  # kept in the signal's own unit
    noise: float = 0.0  # standard deviation
    offset: float = 0.0
    span_error: float = 0.0  # as a share
    drift: float = 0.0  # growth of the span error per day
    lag: float = 0.0  # time constant
    jump: float = 0.0  # a level's shift while a pump draws on the well
    deadband: float | None = None  # report only changes greater than this
    heartbeat: float = inf  # but at least this often
    spikes: float = 0.0  # share of readings that are wild, and as many again that are flagged bad
    dies: float = inf  # from then on it reads zero
    removed: float = inf  # from then on it is silent


@dataclass(frozen=True, slots=True)
class Scenario:
    station: Station  # what its owner knows, as in a station file
    plant: Plant  # what is so
    catchment: Catchment
    sensors: tuple[Sensor, ...]
    start: float
    end: float
    seed: int
    failure: Failure | None = None
    gaps: tuple[tuple[float, float], ...] = ()  # spans without any reading
