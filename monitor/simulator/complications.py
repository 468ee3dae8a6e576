"""Drawing what a sound station has that its station file does not tell: in the well, the sewer and the main."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from monitor.model.readings import Floats
from monitor.model.station import VolumeTable
from monitor.simulator.faults import HOUR, solve
from monitor.simulator.inflow import DAY
from monitor.simulator.outfall import Neighbour, Outfall
from monitor.simulator.plant import SNORE_DEPTH, Plant
from monitor.simulator.scenario import Intervention, Scenario

Change = Callable[[Scenario, np.random.Generator], Scenario]
_SLICES = 40  # of the band, where the well's shape changes within it


def apply(scenario: Scenario, changes: dict[str, Change]) -> Scenario:
    """Makes each change that is named for a field which the recipe sets."""
    for field, change in changes.items():
        if getattr(scenario.recipe, field):
            scenario = change(scenario, scenario.stream(field))
    return scenario


def complicate(scenario: Scenario) -> Scenario:
    return apply(scenario, _COMPLICATIONS)


def _reshaped(plant: Plant, widening: Callable[[Floats], Floats]) -> Plant:
    """`widening` gives the factor on the plan area, from the level as a share of the band."""
    stop, start, table = plant.controls.stop_level, plant.controls.start_level, plant.storage
    level = np.union1d(table.level, np.linspace(stop, start, _SLICES + 1).round(6))
    factor = widening(((level[1:] + level[:-1]) / 2 - stop) / (start - stop))
    volume = np.append(0, np.cumsum(np.diff(np.interp(level, table.level, table.volume)) * factor))
    return replace(plant, storage=VolumeTable(tuple(level.tolist()), tuple(volume.tolist())))


def _hide_bench(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """Sloping concrete narrows the well from part of the way down the band."""
    top, at_stop = rng.uniform(0.25, 0.5), rng.uniform(0.45, 0.75)
    plant = _reshaped(scenario.plant, lambda share: np.clip(1 + (1 - at_stop) * (share / top - 1), 0.35, 1))
    return replace(scenario, plant=plant)


def _lower_inlet(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """From the invert up, water backs ever further up a sloping sewer, until it meets the crown and spreads no more."""
    well, controls = scenario.station.wet_well, scenario.plant.controls
    invert, bore, most = rng.uniform(0.55, 0.8), rng.uniform(0.15, 0.35), rng.uniform(1.8, 4)
    # Above the inlet as designed, the plant's storage has the sewers already.
    flooded = ((well.inlet_level or inf) - controls.stop_level) / (controls.start_level - controls.stop_level)

    def widening(share: Floats) -> Floats:
        return np.where(share < flooded, np.interp(share, [invert, invert + bore], [1, most]), 1.0)

    station = replace(scenario.station, wet_well=replace(well, inlet_level=None))
    return replace(scenario, station=station, plant=_reshaped(scenario.plant, widening))


def _feed_in_step(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """A station of much the same size, whose every run about fills this well and so sets off a run here."""
    plant, catchment = scenario.plant, scenario.catchment
    share, flow = rng.uniform(0.85, 0.97), max(rng.uniform(0.7, 1.1) * plant.flow_of([0]), 2 * catchment.mean)
    volume = rng.uniform(0.9, 1.15) * plant.band_volume
    catchment = replace(catchment, upstream_share=share, upstream_flow=flow, upstream_volume=volume)
    return replace(scenario, catchment=catchment)


def _share_main(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """One to three other stations, which take 10 to 30 % of a pump's flow when all of them run."""
    plant = replace(scenario.plant, shared_length=rng.uniform(0.5, 0.9))
    kept = rng.uniform(0.7, 0.9) * plant.flow_of([0])
    joining = solve(lambda flow: plant.flow_of([0], joining=flow), kept, 0, 10 * plant.capacity)
    sizes = rng.uniform(0.5, 1, rng.integers(1, 4))
    flows = (joining * sizes / sizes.sum()).tolist()
    neighbours = tuple(Neighbour(flow, rng.uniform(0.2, 0.45), rng.uniform(120, 500)) for flow in flows)
    return replace(scenario, plant=plant, outfall=replace(scenario.outfall or Outfall(), neighbours=neighbours))


def _drown_outfall(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    tide, high_water = rng.uniform(0.6, 1.8), scenario.start + rng.uniform(0, 15 * DAY)
    return replace(scenario, outfall=replace(scenario.outfall or Outfall(), tide=tide, high_water=high_water))


def _clean_itself(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    controls, mouth = scenario.plant.controls, scenario.station.pumps[0].suction.inlet_height or 0.0
    controls = replace(
        controls,
        start_spread=rng.uniform(0.1, 0.3) * (controls.start_level - controls.stop_level),
        clean_after=rng.uniform(5, 11) * HOUR,
        snore_level=mouth + SNORE_DEPTH,
        snore_time=rng.uniform(8, 30),
    )
    return replace(scenario, plant=replace(scenario.plant, controls=controls))


def _intervene(scenario: Scenario, share: float, lasts: float, **changes: Any) -> Scenario:
    """`share` says how far into the scenario it begins."""
    start = scenario.start + share * (scenario.end - scenario.start)
    return replace(scenario, interventions=(*scenario.interventions, Intervention(start, start + lasts, changes)))


def _lock_out(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    count, lasts = len(scenario.plant.pumps), rng.uniform(0.4, 1) * min(DAY, (scenario.end - scenario.start) / 3)
    pump = int(rng.integers(count)) if count > 1 else None
    return _intervene(scenario, rng.uniform(0.1, 0.2), lasts, locked_out=pump)


def _cut_power(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    plant = scenario.plant
    room = plant.storage.volume[-1] - plant.volume_at(plant.controls.start_level)
    lasts = min(
        rng.uniform(0.3, 1.5) * HOUR, room / (3 * scenario.catchment.mean)
    )  # no dry hour brings thrice the mean
    return _intervene(scenario, rng.uniform(0.55, 0.65), lasts, enabled=False)


def _move_set_points(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    controls = scenario.plant.controls
    band = controls.start_level - controls.stop_level
    stop = controls.stop_level + rng.uniform(0.05, 0.25) * band
    start = controls.start_level + float(rng.choice([-1, 1])) * rng.uniform(0.08, 0.2) * band
    hold = controls.hold_level and stop + (controls.hold_level - controls.stop_level) * (start - stop) / band
    return _intervene(scenario, rng.uniform(0.7, 0.8), inf, stop_level=stop, start_level=start, hold_level=hold)


_COMPLICATIONS: dict[str, Change] = {
    "hidden_bench": _hide_bench,
    "low_inlet": _lower_inlet,
    "slugs_in_step": _feed_in_step,
    "shared_main": _share_main,
    "tidal": _drown_outfall,
    "self_cleaning": _clean_itself,
    "lock_out": _lock_out,
    "power_cut": _cut_power,
    "new_set_points": _move_set_points,
}
