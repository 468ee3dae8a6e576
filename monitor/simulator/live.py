"""A simulation that keeps pace with the clock, and remembers the truth of its last day."""

from __future__ import annotations

import threading

from monitor.model.readings import Batch
from monitor.simulator.inflow import DAY
from monitor.simulator.scenario import Scenario
from monitor.simulator.simulation import Simulation
from monitor.simulator.trace import Trace, join
from monitor.simulator.truth import TrueRun, true_runs

_MOST_PIECES = 100


class LiveStation:
    """It goes on past its scenario's end. Safe from any thread."""

    def __init__(self, scenario: Scenario) -> None:
        self.station = scenario.station
        self._scenario = scenario
        self._simulation = Simulation(scenario)
        self._pieces: list[Trace] = []
        self._lock = threading.RLock()

    def advance(self, until: float) -> Batch:
        """What a historian recorded since the last call. Time never goes back, even if the clock does."""
        with self._lock:
            if until <= self._simulation.time:
                return {}
            batch, trace = self._simulation.advance(until)
            self._pieces.append(trace)
            if len(self._pieces) > _MOST_PIECES:
                self._pieces = [self._last_day()]
            return batch

    def read(self, now: float) -> dict[str, float]:
        """What each instrument shows, by tag."""
        with self._lock:
            self.advance(now)
            return self._simulation.present()

    def true_runs(self) -> list[TrueRun]:
        with self._lock:
            trace = self._last_day()
        return true_runs(self._scenario, trace)

    def _last_day(self) -> Trace:
        return join(self._pieces).since(self._simulation.time - DAY)
