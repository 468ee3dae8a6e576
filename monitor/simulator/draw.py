"""Drawing a whole scenario from a kind and a seed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any
from zlib import crc32

import numpy as np

from monitor.simulator.design import Designer
from monitor.simulator.faults import FAULTS, HOUR, Failure, Fault
from monitor.simulator.inflow import DAY, Catchment, Storm
from monitor.simulator.plant import Plant
from monitor.simulator.recipes import KINDS, Recipe
from monitor.simulator.scenario import Scenario
from monitor.simulator.sensors import INSTRUMENTS, draw_sensors, fit

START = 1_777_852_800.0  # 2026-05-04 00:00 UTC


def draw_station(
    kind: str = "usual",
    seed: int = 0,
    *,
    days: float = 3,
    fault: Fault | str | None = None,
    start: float = START,
    name: str | None = None,
    **changes: Any,
) -> Scenario:
    """A random station of a kind in `KINDS`. `changes` replace fields of its `Recipe`.

    A kind and a seed always give the same plant, whatever the span or the fault.
    """
    _require("kind", [kind], list(KINDS))
    recipe = replace(KINDS[kind], **changes)
    _require("instrument", list(recipe.instruments), list(INSTRUMENTS))
    if not days > 0:
        raise ValueError(f"days must be above 0, not {days}")
    seeds = np.random.SeedSequence([crc32(kind.encode()), seed])
    for_plant, for_sensors, for_weather, for_fault, for_gaps = map(np.random.default_rng, seeds.spawn(5))
    span = start, start + days * DAY
    station, plant = Designer(recipe, for_plant).draw(name or f"{kind}-{seed}")
    sensors = draw_sensors(recipe, station, plant, span, for_sensors)
    catchment = _draw_catchment(recipe, plant, span, for_weather)
    fault = Fault(fault) if isinstance(fault, str) else fault
    failure = _draw_failure(fault, plant, span, for_fault) if fault else None
    gaps = _draw_gaps(span, for_gaps) if recipe.dirty else []
    if failure and failure.kind == "comms_lost":
        gaps.append((failure.time, failure.time + failure.size))
    noise_seed = int(seeds.generate_state(1)[0])
    return Scenario(fit(station, sensors), plant, catchment, sensors, *span, noise_seed, failure, tuple(gaps))


def _require(what: str, names: list[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"unknown {what} {name!r}: choose from {', '.join(known)}")


def _draw_catchment(recipe: Recipe, plant: Plant, span: tuple[float, float], rng: np.random.Generator) -> Catchment:
    count, capacity = len(plant.pumps), plant.capacity
    mean = rng.uniform(*recipe.load) * plant.flow_of(range(count > 1, count))
    most = capacity * (1.6 if recipe.surcharge else 0.92)
    catchment = Catchment(mean, rng.uniform(*recipe.swing), rng.uniform(0.04, 0.1), most)
    if recipe.upstream:
        flow = rng.uniform(1.3, 1.9) * mean
        volume = flow * rng.uniform(120, 300)
        catchment = replace(catchment, upstream_share=rng.uniform(0.4, 0.6), upstream_flow=flow, upstream_volume=volume)
    start, end = span
    expected = recipe.storms * (end - start) / DAY
    storms = []
    for _ in range(max(rng.poisson(expected), expected >= 0.5)):
        peak = capacity * (rng.uniform(1.25, 1.45) if recipe.surcharge else rng.uniform(0.5, 0.95)) - mean
        time = start + (end - start) * rng.uniform(0.1, 0.9)
        storms.append(Storm(time, max(peak, mean / 2), rng.uniform(0.7, 2.5) * HOUR))
    return replace(catchment, storms=tuple(storms))


def _draw_failure(fault: Fault, plant: Plant, span: tuple[float, float], rng: np.random.Generator) -> Failure:
    _require("fault", [fault.kind], list(FAULTS))
    kind, (start, end) = FAULTS[fault.kind], span
    after, size, pump = rng.uniform(0.5, 0.62) * (end - start), rng.uniform(*kind.sizes), rng.integers(len(plant.pumps))
    time = start + (after if fault.after is None else fault.after)
    size = size if fault.size is None else fault.size
    index = int(pump if fault.pump is None else fault.pump)
    if not 0 <= index < len(plant.pumps):
        raise ValueError(f"the fault's pump is an index from 0 to {len(plant.pumps) - 1}, not {index}")
    onset = kind.onset if fault.onset is None else fault.onset
    broken = kind.effect(plant, index, size) if kind.effect else plant
    return Failure(fault.kind, time, size, index if kind.of_pump else None, onset, time + onset + kind.lasts, broken)


def _draw_gaps(span: tuple[float, float], rng: np.random.Generator) -> list[tuple[float, float]]:
    """About two a day, from half a minute to half an hour long."""
    begins = np.sort(rng.uniform(*span, rng.poisson(2 * (span[1] - span[0]) / DAY)))
    return [(begin, begin + 30 * 60 ** rng.random()) for begin in begins.tolist()]
