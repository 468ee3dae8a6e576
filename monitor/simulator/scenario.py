"""Everything that decides a simulation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any
from zlib import crc32

import numpy as np

from monitor.model.readings import Floats
from monitor.model.station import Signal, Station
from monitor.simulator.faults import Failure
from monitor.simulator.inflow import Catchment, daily_inflows
from monitor.simulator.outfall import Outfall
from monitor.simulator.plant import Plant
from monitor.simulator.recipes import Recipe

Spans = tuple[tuple[float, float], ...]
COUNTERS = ("run_time", "starts")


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
    step: float = 0.0  # its resolution
    holds: Spans = ()  # in which it repeats the value that it had
    inverted: bool = False  # a status from a normally closed contact
    wraps: float = inf  # a counter starts again from zero here; `offset` is its first count
    scan: float = 0.0  # seconds between fetches by a master, whose latest copy is what gets logged
    transit: float = 0.0  # and the least age of that copy
    at_switches: bool = False  # read at starts and stops too: a pump's own, or any pump's for the station's sensor
    averaged: bool = False  # over the period that each reading begins
    door: float | None = None  # keep only the readings needed to draw the rest within this, and one each `heartbeat`

    def in_own_unit(self, value: Floats) -> Floats:
        return (value - self.signal.offset) / self.signal.gain


@dataclass(frozen=True, slots=True)
class Intervention:
    """A span in which the controls are not as designed."""

    start: float
    end: float
    changes: Mapping[str, Any]  # fields of `Controls`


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
    gaps: Spans = ()  # without any reading
    freezes: Spans = ()  # in which every tag repeats its last value
    outfall: Outfall | None = None
    interventions: tuple[Intervention, ...] = ()
    recipe: Recipe = field(default_factory=Recipe)

    def stream(self, purpose: str) -> np.random.Generator:
        """Random numbers for one purpose alone, so that adding a complication changes no other."""
        return np.random.default_rng([self.seed, crc32(purpose.encode())])

    def inflows(self) -> Iterator[Floats]:
        return daily_inflows(self.catchment, self.start, np.random.default_rng(self.seed).spawn(1)[0])

    def stages(self) -> list[tuple[float, Plant]]:
        """The plant from each moment on. A fault overrides an intervention that would set the same control."""
        plants = [(self.start, self.plant), *(self.failure.stages(self.plant) if self.failure else [])]
        edges = {edge for each in self.interventions for edge in (each.start, each.end)}
        stages = []
        for time in sorted(edges | {time for time, _ in plants}):
            plant = [plant for since, plant in plants if since <= time][-1]
            for each in self.interventions:
                free = all(getattr(plant.controls, key) == getattr(self.plant.controls, key) for key in each.changes)
                if free and each.start <= time < each.end:
                    plant = replace(plant, controls=replace(plant.controls, **each.changes))
            stages.append((time, plant))
        return stages
