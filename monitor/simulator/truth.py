"""The answers against which an analysis is judged. Field names are those of the results."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor import hydraulics
from monitor.model.readings import Floats
from monitor.model.results import QUARTER_HOUR
from monitor.simulator.mistakes import due_doubts, fair_doubts
from monitor.simulator.scenario import Scenario
from monitor.simulator.trace import Trace

_SPILL_PAUSE = 900.0  # seconds without overflow that part two spills


@dataclass(frozen=True, slots=True)
class TrueRun:
    pump: str
    start: float
    end: float
    flow_m3s: float  # the volume moved, the coast after the stop included, over the time from start to end
    head_m: float
    energy_kwh: float
    wire_to_water_efficiency: float
    pump_efficiency: float
    npsha_min_m: float


@dataclass(frozen=True, slots=True)
class TrueInterval:
    start: float
    inflow_m3s: float
    pumped_m3s: float
    surcharged: bool


@dataclass(frozen=True, slots=True)
class TrueSpill:
    start: float
    end: float
    volume_m3: float


@dataclass(frozen=True, slots=True)
class Truth:
    runs: list[TrueRun]  # the finished ones, in order of start
    intervals: list[TrueInterval]  # the whole quarter hours
    fault_time: float | None  # when the fault first had an effect to see; None without one, or if it never had
    trace: Trace
    spills: list[TrueSpill]
    doubts: frozenset[str]  # the kinds of doubt that should be stated
    fair_doubts: frozenset[str]  # and those that would be right, these included


def find_truth(scenario: Scenario, trace: Trace) -> Truth:
    runs, intervals, spills = true_runs(scenario, trace), _intervals(scenario, trace), _spills(trace)
    doubts = due_doubts(scenario.recipe), fair_doubts(scenario.recipe)
    return Truth(runs, intervals, _fault_time(scenario, trace), trace, spills, *doubts)


def true_runs(scenario: Scenario, trace: Trace) -> list[TrueRun]:
    """The runs that both start and end within a trace, in order of start."""
    runs = [run for pump in range(len(scenario.plant.pumps)) for run in _runs(scenario, trace, pump)]
    return sorted(runs, key=lambda run: run.start)


def _integral(trace: Trace, values: Floats, counted: Floats | float = 1.0) -> Floats:
    return np.concatenate([[0], np.cumsum(np.diff(trace.time) * (values[1:] + values[:-1]) / 2 * counted)])


def _runs(scenario: Scenario, trace: Trace, pump: int) -> list[TrueRun]:
    on, flow = trace.on[pump], trace.flow[pump]
    starts, ends = (np.searchsorted(trace.time, times) for times in trace.switches(pump))
    ends = ends[int(on[0]) :]
    starts, following = starts[: ends.size], np.append(starts[1:], trace.time.size - 1)[: ends.size]

    def while_on(values: Floats) -> Floats:
        total = _integral(trace, values, on[:-1])
        return total[ends] - total[starts]

    moved = _integral(trace, flow)
    steady = (trace.opening[pump] == 1).astype(float)
    water = while_on(hydraulics.water_power(flow, trace.head[pump], scenario.plant.density) * steady)
    with np.errstate(invalid="ignore"):  # a run may end before its pump is up to speed
        columns = (
            trace.time[starts],
            trace.time[ends],
            (moved[following] - moved[starts]) / (trace.time[ends] - trace.time[starts]),
            while_on(trace.head[pump] * steady) / while_on(steady),
            while_on(trace.electrical[pump]) / 3.6e6,
            water / while_on(trace.electrical[pump] * steady),
            water / while_on(trace.shaft[pump] * steady),
            np.array([trace.npsha[pump, start : end + 1].min() for start, end in zip(starts, ends, strict=True)]),
        )
    return [TrueRun(scenario.station.pumps[pump].id, *row) for row in np.column_stack(columns).tolist()]


def _intervals(scenario: Scenario, trace: Trace) -> list[TrueInterval]:
    edges = QUARTER_HOUR * np.arange(np.ceil(trace.time[0] / QUARTER_HOUR), trace.time[-1] // QUARTER_HOUR + 1)
    well = scenario.station.wet_well
    above = (trace.level > (well.inlet_level or well.high_level or np.inf)).astype(float)
    inflow, pumped, surcharged = (
        (np.diff(np.interp(edges, trace.time, total)) / QUARTER_HOUR).tolist()
        for total in (trace.inflowed, _integral(trace, trace.flow.sum(axis=0)), _integral(trace, above))
    )
    rows = zip(edges[:-1].tolist(), inflow, pumped, [share > 0 for share in surcharged], strict=True)
    return [TrueInterval(*row) for row in rows]


def _spills(trace: Trace) -> list[TrueSpill]:
    steps = np.flatnonzero(np.diff(trace.spilled) > 0)
    parts = np.split(steps, np.flatnonzero(np.diff(trace.time[steps]) > _SPILL_PAUSE) + 1)
    edges = [[part[0], part[-1] + 1] for part in parts if part.size]
    return [TrueSpill(*trace.time[at].tolist(), *np.diff(trace.spilled[at]).tolist()) for at in edges]


def _fault_time(scenario: Scenario, trace: Trace) -> float | None:
    failure, well = scenario.failure, scenario.station.wet_well
    if failure is None:
        return None
    shows = trace.time >= failure.time
    limit = {"high_level": well.high_level, "failed_to_start": well.start_level}.get(failure.kind)
    if limit is not None:
        shows &= trace.level > limit
    elif failure.kind == "overflow":
        shows &= np.diff(trace.spilled, append=trace.spilled[-1]) > 0
    elif failure.kind == "drain_back":
        shows &= trace.returned > 0
    elif failure.kind in ("meter_frozen", "meter_quiet"):
        shows &= any(sensor.role == "flow" for sensor in scenario.sensors)
    elif failure.pump is not None and failure.kind != "check_valve_leak":
        shows &= trace.on[failure.pump] > 0
    if not shows.any():
        return None
    first = int(np.argmax(shows))
    if limit is None or first == 0 or trace.level[first - 1] > limit:
        return float(trace.time[first])
    return max(failure.time, float(np.interp(limit, trace.level[first - 1 :][:2], trace.time[first - 1 :][:2])))
