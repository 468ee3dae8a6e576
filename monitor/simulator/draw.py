"""Drawing a whole scenario from a kind and a seed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any
from zlib import crc32

import numpy as np

from monitor.model.station import Catchment as Drained
from monitor.simulator.complications import complicate
from monitor.simulator.design import Designer
from monitor.simulator.faults import FAULTS, HOUR, Failure, Fault
from monitor.simulator.inflow import DAY, STEP, Catchment, Storm
from monitor.simulator.mistakes import misdescribe
from monitor.simulator.plant import Plant
from monitor.simulator.recipes import KINDS, Recipe, mix
from monitor.simulator.sampling import resample
from monitor.simulator.scenario import Scenario
from monitor.simulator.sensors import INSTRUMENTS, befall, draw_sensors, fit

START = 1_777_852_800.0  # 2026-05-04 00:00 UTC
_METER_FATES = {"meter_frozen": "freezes", "meter_quiet": "removed"}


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
    seeds = np.random.SeedSequence([crc32(kind.encode()), seed])
    for_plant, for_sensors, for_weather, for_fault, for_gaps, for_mix = map(np.random.default_rng, seeds.spawn(6))
    recipe = replace(KINDS[kind], **changes)
    if recipe.mixed:
        recipe = replace(mix(recipe, for_mix), **changes)
    _require("instrument", list(recipe.instruments), list(INSTRUMENTS))
    if not days > 0:
        raise ValueError(f"days must be above 0, not {days}")
    span = start, start + days * DAY
    station, plant = Designer(recipe, for_plant).draw(name or f"{kind}-{seed}")
    sensors = draw_sensors(recipe, station, plant, span, for_sensors)
    catchment = _draw_catchment(recipe, plant, span, for_weather)
    if "rain" in recipe.instruments:
        station = replace(station, catchment=Drained(catchment.area, catchment.population))
    gaps = tuple(_draw_gaps(span, for_gaps)) if recipe.dirty else ()
    noise_seed = int(seeds.generate_state(1)[0])
    scenario = Scenario(fit(station, sensors), plant, catchment, sensors, *span, noise_seed, gaps=gaps, recipe=recipe)
    scenario = misdescribe(resample(complicate(scenario)))
    fault = Fault(fault) if isinstance(fault, str) else fault
    return _afflict(scenario, _draw_failure(fault, scenario.plant, span, for_fault)) if fault else scenario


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


def _afflict(scenario: Scenario, failure: Failure) -> Scenario:
    """The scenario with a failure, and with what that does beyond the plant."""
    span = failure.time, failure.time + failure.size
    if failure.kind == "comms_lost":
        scenario = replace(scenario, gaps=(*scenario.gaps, span))
    elif failure.kind == "link_frozen":
        scenario = replace(scenario, freezes=(span,))
    elif failure.kind == "overflow":
        failure = replace(failure, end=_brim_time(scenario, failure.time + failure.onset) + failure.size)
    elif fate := _METER_FATES.get(failure.kind):
        sensors = (befall(each, fate, failure.time) if each.role == "flow" else each for each in scenario.sensors)
        scenario = replace(scenario, sensors=tuple(sensors))
    return replace(scenario, failure=failure)


def _brim_time(scenario: Scenario, since: float) -> float:
    """When a well that is at its stop level, and is not pumped, begins to spill."""
    plant, inflows, day = scenario.plant, scenario.inflows(), scenario.start
    room = plant.storage.volume[-1] - plant.volume_at(plant.controls.stop_level)
    while True:
        time = day + np.arange(STEP, DAY + STEP, STEP)
        come = np.cumsum(next(inflows) * STEP * (time > since))
        if come[-1] >= room:
            return float(time[np.searchsorted(come, room)])
        room, day = room - come[-1], day + DAY


def _draw_gaps(span: tuple[float, float], rng: np.random.Generator) -> list[tuple[float, float]]:
    """About two a day, from half a minute to half an hour long."""
    begins = np.sort(rng.uniform(*span, rng.poisson(2 * (span[1] - span[0]) / DAY)))
    return [(begin, begin + 30 * 60 ** rng.random()) for begin in begins.tolist()]
