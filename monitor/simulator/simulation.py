"""Running a scenario."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from monitor.model.readings import Batch, Series
from monitor.model.station import Station
from monitor.simulator.dynamics import Dynamics
from monitor.simulator.historian import Historian
from monitor.simulator.inflow import DAY
from monitor.simulator.instruments import Instruments
from monitor.simulator.outfall import daily_outfalls
from monitor.simulator.scenario import Scenario
from monitor.simulator.trace import Trace, join
from monitor.simulator.truth import Truth, find_truth


class Simulated(NamedTuple):
    station: Station
    batch: Batch
    truth: Truth


class Simulation:
    """A scenario under way. It keeps only the last minutes, so it can go on for ever."""

    def __init__(self, scenario: Scenario) -> None:
        self.time = scenario.start
        self._instruments = Instruments(scenario)
        self._historian = Historian(scenario, self._instruments)
        for_controls = np.random.default_rng(scenario.seed).spawn(2)[1]
        outfall = scenario.outfall
        outfalls = daily_outfalls(outfall, scenario.start, scenario.stream("neighbours")) if outfall else None
        self._dynamics = Dynamics(scenario.stages(), scenario.inflows(), for_controls, outfalls)
        self._recent: list[Trace] = []

    def advance(self, until: float) -> tuple[Batch, Trace]:
        """The readings and the true states from `time` to a later moment."""
        trace = self._dynamics.advance(until)
        known = join([*self._recent, trace])
        self._instruments.follow(known)
        batch = self._historian.read(known, self.time, until)
        self.time, self._recent = until, [known.since(until - self._instruments.memory)]
        return batch, trace

    def present(self) -> dict[str, float]:
        """What each instrument shows at `time`, by tag. The simulation must have advanced."""
        return self._instruments.read_at(join(self._recent), self.time)


def simulate_days(scenario: Scenario) -> Iterator[tuple[Batch, Trace]]:
    """A day at a time, in bounded memory."""
    simulation = Simulation(scenario)
    while simulation.time < scenario.end:
        yield simulation.advance(min(simulation.time + DAY, scenario.end))


def simulate(scenario: Scenario) -> Simulated:
    """The whole span at once."""
    batches, traces = zip(*simulate_days(scenario), strict=True)
    batch = {}
    for sensor in scenario.sensors:
        parts = [day[sensor.signal.tag] for day in batches if sensor.signal.tag in day]
        if parts:
            batch[sensor.signal.tag] = Series(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return Simulated(scenario.station, batch, find_truth(scenario, join(traces)))
