"""Mistakes in the station file, and the doubts that should name what it has wrong or leaves out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from monitor.model.display import display_unit
from monitor.simulator.complications import Change, apply
from monitor.simulator.recipes import Recipe
from monitor.simulator.scenario import Scenario

# By field of the recipe: the doubt that should be stated, and others that the data would bear out.
_DUE = {
    "wrong_diameter": "well_size",
    "wrong_level_unit": "set_points",
    "crossed_tags": "crossed_signals",
    "inverted_status": "inverted_status",
    "low_inlet": "well_shape",
    "hidden_bench": "well_shape",
}
_FAIR = {"wrong_level_unit": "well_size", "new_set_points": "set_points", "self_cleaning": "set_points"}


def misdescribe(scenario: Scenario) -> Scenario:
    return apply(scenario, MISTAKES)


def due_doubts(recipe: Recipe) -> frozenset[str]:
    return frozenset(kind for field, kind in _DUE.items() if getattr(recipe, field))


def fair_doubts(recipe: Recipe) -> frozenset[str]:
    return due_doubts(recipe) | {kind for field, kind in _FAIR.items() if getattr(recipe, field)}


def _misstate_diameter(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """Too great or too small by a standard size or two, as when it is taken from another station's drawing."""
    factor = rng.uniform(1.2, 1.5) ** float(rng.choice([-2, 2]))
    well = scenario.station.wet_well
    if table := well.volume_table:
        well = replace(well, volume_table=replace(table, volume=tuple(round(factor * v, 4) for v in table.volume)))
    else:
        well = replace(well, area=well.area and round(factor * well.area, 2))
    return replace(scenario, station=replace(scenario.station, wet_well=well))


def _misstate_level_unit(scenario: Scenario, _: np.random.Generator) -> Scenario:
    """Feet for metres, or metres for feet."""
    signals = dict(scenario.station.signals)
    if "level" not in signals:
        raise ValueError("wrong_level_unit needs level among the instruments")
    unit, gain = display_unit("length", "us" if signals["level"].unit == "m" else "si")
    signals["level"] = replace(signals["level"], unit=unit, gain=gain)
    return replace(scenario, station=replace(scenario.station, signals=signals))


def _cross_tags(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """The first two pumps have each other's tag for one signal."""
    pumps = list(scenario.station.pumps)
    roles = [role for role in pumps[0].signals if role != "running"]
    if len(pumps) < 2 or len(pumps[0].signals) < 2:
        raise ValueError("crossed_tags needs two pumps with two instruments each, such as running and power")
    role = roles[rng.integers(len(roles))]
    pumps[:2] = (replace(pumps[i], signals={**pumps[i].signals, role: pumps[1 - i].signals[role]}) for i in (0, 1))
    return replace(scenario, station=replace(scenario.station, pumps=tuple(pumps)))


def _invert_status(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """Normally closed contacts that the file takes for normally open ones: on every pump, or on the first alone."""
    statuses = [sensor for sensor in scenario.sensors if sensor.role == "running"]
    if not statuses:
        raise ValueError("inverted_status needs running among the instruments")
    wrong = statuses if rng.random() < 0.5 else statuses[:1]
    return replace(scenario, sensors=tuple(replace(each, inverted=each in wrong) for each in scenario.sensors))


MISTAKES: dict[str, Change] = {
    "wrong_diameter": _misstate_diameter,
    "wrong_level_unit": _misstate_level_unit,
    "crossed_tags": _cross_tags,
    "inverted_status": _invert_status,
}
