"""Faults, most named for the alarm that they should raise, and what each does to the plant."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from math import inf, sqrt
from typing import Any, TypeVar

import numpy as np

from monitor.simulator.plant import Plant

HOUR = 3600.0
_Part = TypeVar("_Part")


@dataclass(frozen=True, slots=True)
class Fault:
    """What `draw_station` is asked for. It draws whatever is None."""

    kind: str
    after: float | None = None  # seconds into the simulation
    size: float | None = None  # see FAULTS
    pump: int | None = None  # an index
    onset: float | None = None  # seconds that it takes to grow to its size


@dataclass(frozen=True, slots=True)
class Failure:
    """A fault with nothing left open, and the plant once it is fully grown."""

    kind: str
    time: float
    size: float
    pump: int | None
    onset: float
    end: float
    plant: Plant

    def stages(self, healthy: Plant) -> list[tuple[float, Plant]]:
        """The plant from each moment on. It changes in steps too small for an instrument to see."""
        steps = int(np.clip(self.onset // 60, 1, 100))
        growing = [
            (self.time + self.onset * step / steps, _blend(healthy, self.plant, (step + 1) / steps))
            for step in range(steps)
        ]
        return [*growing, (self.end, healthy)]


@dataclass(frozen=True, slots=True)
class FaultKind:
    meaning: str  # of its size
    sizes: tuple[float, float]
    effect: Callable[[Plant, int, float], Plant] | None  # None if only the instruments suffer
    of_pump: bool = False
    onset: float = 0.0
    lasts: float = inf
    alarm: str | None = None  # the one that it should raise, if not the fault's own name


def solve(measure: Callable[[float], float], target: float, low: float, high: float) -> float:
    """Where a monotonic `measure` reaches the target, by bisection."""
    rising = measure(high) > measure(low)
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if (measure(middle) < target) == rising else (low, middle)
    return high


def _blend(healthy: _Part, broken: _Part, share: float) -> _Part:
    old: Any = healthy
    new: Any = broken
    if share == 1 or old == new:
        return broken
    if is_dataclass(healthy):
        new = replace(old, **{f.name: _blend(getattr(old, f.name), getattr(new, f.name), share) for f in fields(old)})
    elif isinstance(healthy, tuple):
        new = tuple(_blend(a, b, share) for a, b in zip(old, new, strict=True))
    elif isinstance(healthy, float):
        new = old + share * (new - old)
    blended: _Part = new
    return blended


def _with_pump(plant: Plant, index: int, **changes: Any) -> Plant:
    pumps = tuple(replace(pump, **changes) if i == index else pump for i, pump in enumerate(plant.pumps))
    return replace(plant, pumps=pumps)


def _with_controls(plant: Plant, **changes: Any) -> Plant:
    return replace(plant, controls=replace(plant.controls, **changes))


def _clog(plant: Plant, index: int, size: float) -> Plant:
    def ragged(choke: float) -> Plant:
        bend = plant.pumps[index].bend * choke
        return _with_pump(plant, index, bend=bend, power_share=1 + 0.4 * size, roughness=0.015 + 0.05 * size)

    return ragged(solve(lambda choke: ragged(choke).flow_of([index]), (1 - size) * plant.flow_of([index]), 1, 1000))


def _wear(plant: Plant, index: int, size: float) -> Plant:
    """Wider clearances let water circle back: the curve shrinks, and the power that it takes does not."""
    new, passing = plant.pumps[index], 1 - 0.4 * size
    worn = _with_pump(
        plant, index, shutoff=new.shutoff * (1 - 0.15 * size), slope=new.slope / passing, bend=new.bend / passing**2
    )
    flow = worn.flow_of([index])
    return _with_pump(worn, index, power_share=float(worn.pumps[index].head(flow) / new.head(flow)) / (1 - size))


def _air_lock(plant: Plant, index: int, size: float) -> Plant:
    pump = plant.pumps[index]
    share = size * pump.shaft_power(plant.flow_of([index])) / pump.shaft_power(0.0)
    return _with_pump(plant, index, primed=0.0, power_share=float(share))


def _choke_suction(plant: Plant, index: int, size: float) -> Plant:
    def choked(factor: float) -> Plant:
        return _with_pump(plant, index, suction_loss=plant.pumps[index].suction_loss * factor)

    def margin(factor: float) -> float:
        clogged = choked(factor)
        pump, flow = clogged.pumps[index], clogged.flow_of([index])
        return float(pump.available_npsh(flow, plant.middle_level + plant.atmosphere) / pump.required_npsh(flow))

    return choked(solve(margin, size, 1, 1000))


def _leak(plant: Plant, index: int, size: float) -> Plant:
    return _with_pump(plant, index, leak=size * plant.flow_of([index]) / sqrt(plant.outlet_level - plant.middle_level))


def _drain_back(plant: Plant, _: int, size: float) -> Plant:
    """A check valve that hangs open: the main drains as far as its first high point, at first at half a pump's flow."""
    volume = size * plant.band_volume
    return replace(plant, drain_volume=volume, drain_time=2 * volume / plant.flow_of([0]))


def _break_main(plant: Plant, _: int, size: float) -> Plant:
    """The water now leaves part of the way up, so that both the lift and the friction are less."""
    outlet = plant.outlet_level - size * (plant.outlet_level - plant.middle_level)
    return replace(plant, outlet_level=outlet, friction=plant.friction * (1 - size))


def _restrict_main(plant: Plant, _: int, size: float) -> Plant:
    def narrowed(factor: float) -> Plant:
        return replace(plant, friction=plant.friction * factor)

    return narrowed(solve(lambda factor: narrowed(factor).flow_of([0]), (1 - size) * plant.flow_of([0]), 1, 1000))


def _throttle(plant: Plant, index: int, size: float) -> Plant:
    def throttled(factor: float) -> Plant:
        return _with_pump(plant, index, discharge_loss=plant.pumps[index].discharge_loss * factor)

    return throttled(solve(lambda f: throttled(f).flow_of([index]), size * plant.pumps[index].bep_flow, 1, 1000))


def _narrow_band(plant: Plant, _: int, size: float) -> Plant:
    """A start float that has slipped down, and an alternator that has stuck."""
    volume = plant.flow_of([0]) * HOUR / size / 4  # the cycle is shortest, 4V/Q, at an inflow of Q/2
    stop, table = plant.controls.stop_level, plant.storage
    start = float(np.interp(np.interp(stop, table.level, table.volume) + volume, table.volume, table.level))
    return _with_controls(plant, start_level=start, lag_gap=plant.controls.lag_gap + 0.5, alternate=False)


def _lower_levels(plant: Plant, _: int, size: float) -> Plant:
    stop = plant.controls.stop_level * (1 - size)
    return _with_controls(plant, stop_level=stop, start_level=(stop + plant.controls.stop_level) / 2)


def _flood(plant: Plant, _: int, size: float) -> Plant:
    return replace(plant, extra_inflow=size * plant.capacity)


def _disable(plant: Plant, _: int, __: float) -> Plant:
    return _with_controls(plant, enabled=False)


FAULTS: dict[str, FaultKind] = {
    "pump_clogged": FaultKind("share of flow lost", (0.17, 0.5), _clog, True),
    "efficiency_low": FaultKind("share of efficiency lost", (0.2, 0.35), _wear, True, onset=36 * HOUR),
    "no_flow": FaultKind("share of power still drawn", (0.25, 0.5), _air_lock, True),
    "npsh_low": FaultKind("NPSHa over NPSHr", (1.1, 1.22), _choke_suction, True, onset=6 * HOUR),
    "cavitation": FaultKind("NPSHa over NPSHr", (0.8, 0.95), _choke_suction, True, onset=12 * HOUR),
    "off_bep": FaultKind("share of best-efficiency flow", (0.35, 0.52), _throttle, True),
    "check_valve_leak": FaultKind("backflow over a pump's flow", (0.03, 0.15), _leak, True),
    "force_main_break": FaultKind("share of the lift lost", (0.3, 0.7), _break_main),
    "force_main_restricted": FaultKind("share of flow lost", (0.14, 0.35), _restrict_main, onset=HOUR),
    "short_cycling": FaultKind("most starts an hour", (30, 50), _narrow_band),
    "low_submergence": FaultKind("share by which the stop level falls", (0.45, 0.65), _lower_levels),
    "high_level": FaultKind("added inflow over capacity", (1.1, 1.4), _flood, lasts=HOUR),
    "overflow_risk": FaultKind("added inflow over capacity", (1.6, 2.2), _flood, lasts=3 * HOUR),
    "failed_to_start": FaultKind("none", (1, 1), _disable, lasts=3 * HOUR),
    "sensor_fault": FaultKind("share of its noise that the stuck level keeps", (0, 0.3), None),
    "level_out_of_range": FaultKind("none", (1, 1), None, alarm="sensor_fault"),
    "level_shifted": FaultKind("metres by which the level reads high", (0.5, 1.0), None, alarm="sensor_fault"),
    "comms_lost": FaultKind("seconds of silence", (HOUR / 2, 4 * HOUR), None),
    "drain_back": FaultKind("share of a well-full that runs back", (0.1, 0.3), _drain_back, alarm="check_valve_leak"),
    "link_frozen": FaultKind("seconds for which every tag repeats", (HOUR, 4 * HOUR), None, alarm="comms_lost"),
    "meter_frozen": FaultKind("none", (1, 1), None, alarm="sensor_fault"),
    "meter_quiet": FaultKind("none", (1, 1), None, alarm="comms_lost"),
    "overflow": FaultKind("seconds of spill, at least", (HOUR / 2, 3 * HOUR), _disable),
}
