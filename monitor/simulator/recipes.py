"""The named kinds of station. A recipe fixes what makes the kind; the seed decides the rest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

_STATUS = ("level", "running")
_USUAL = ("level", "running", "header", "power")
_DRYWELL = ("level", "running", "suction_pressure", "discharge_pressure", "power")
_DRIVEN = (*_USUAL, "speed")


@dataclass(frozen=True, slots=True)
class Recipe:
    """A range is drawn from evenly, ends included; from `periods`, `level_periods` and `wells`, one is chosen."""

    # Station instruments: level, header, meter, rain. On each pump: running, suction_pressure, discharge_pressure,
    # speed, power, current, flow, run_time, starts.
    instruments: tuple[str, ...] = _USUAL
    pumps: tuple[int, int] = (2, 2)
    unequal: bool = False
    curves: bool = True  # the station file has catalogue curves
    drives: bool = False
    suction_lift: bool = False  # the pumps stand above the water, high above sea level
    wells: tuple[Literal["round", "rectangular", "benched", "tunnel"], ...] = ("round", "rectangular")
    well_error: float = 0.0  # standard deviation of the error in the well's stated size, as a share
    load: tuple[float, float] = (0.15, 0.4)  # mean inflow over what all pumps but one deliver
    swing: tuple[float, float] = (0.45, 0.75)  # how far the night's inflow is under the mean
    storms: float = 0.1  # a day; at least one is drawn if the span should have half of one
    surcharge: bool = False  # storms exceed the pumps
    upstream: bool = False
    reverse_spin: bool = False
    periods: tuple[float, ...] = (5, 10, 15)
    own_clocks: bool = False  # each tag has its own period and phase
    by_exception: bool = False
    dirty: bool = False  # spikes, bad readings and gaps
    meter_fate: Literal["sound", "drifts", "dies", "removed", "freezes"] = "sound"
    # The cycle.
    band: tuple[float, float] = (0.8, 1.4)  # metres from the stop level to the start level
    emptying: tuple[float, float] = (130, 260)  # seconds that a pump takes to empty the band, with no inflow
    # Sampling.
    skewed_level: bool = False  # the level in a row is older than its time stamp, by a varying amount
    skewed_meter: bool = False  # and so is the flow
    level_periods: tuple[float, ...] = ()  # the level's own, if it is read less often than the rest
    status_events: bool = False  # starts and stops are logged to the second, and nothing between them
    level_at_switches: bool = False  # the level is logged at starts and stops only
    period_means: bool = False  # a reading is the mean of the period that it begins
    compressed: bool = False  # a swinging door keeps only the level's corners
    # The level sensor.
    damped: bool = False
    level_step: float = 0.0  # its resolution in metres
    lost_echo: bool = False  # now and then it holds its value
    # What the station file does not say of the well.
    low_inlet: bool = False  # the top of the band lies in the sewer
    hidden_bench: bool = False  # its bottom lies in the benching
    # Hydraulics and operation.
    slugs_in_step: bool = False  # nearly all inflow comes from another station, about a well-full at a time
    shared_main: bool = False
    tidal: bool = False
    self_cleaning: bool = False  # the start level varies, and the pumps draw down to air a few times a day
    lock_out: bool = False  # one pump of several is out of service for up to a day
    power_cut: bool = False  # for too short a time to spill in dry weather
    new_set_points: bool = False
    # Mistakes in the station file.
    wrong_diameter: bool = False
    wrong_level_unit: bool = False
    crossed_tags: bool = False
    inverted_status: bool = False
    mixed: bool = False  # the seed chooses instruments and complications; see `mix`


# Complications that take several fields.
_MINUTE_POLL: dict[str, Any] = {"periods": (60,), "emptying": (65, 115)}
_SKEWED_POLL: dict[str, Any] = {**_MINUTE_POLL, "skewed_level": True, "skewed_meter": True}
_RADIO_POLL: dict[str, Any] = {"level_periods": (300, 900), "status_events": True}
_EVENT_LOG: dict[str, Any] = {"level_at_switches": True, "status_events": True}
_PERIOD_MEANS: dict[str, Any] = {"periods": (60, 120, 300), "period_means": True}
_COMPRESSED: dict[str, Any] = {"compressed": True, "status_events": True}
_ULTRASONIC: dict[str, Any] = {"damped": True, "level_step": 0.01, "lost_echo": True}
_OPERATORS: dict[str, Any] = {"lock_out": True, "power_cut": True, "new_set_points": True}
_HOLDING_BY_METER = Recipe((*_DRIVEN, "meter"), (3, 3), curves=False, drives=True, load=(0.55, 0.65), swing=(0.3, 0.4))
_PLAIN = Recipe(_STATUS, curves=False)

KINDS: dict[str, Recipe] = {
    "usual": Recipe(),
    "drywell": Recipe(_DRYWELL, periods=(2, 5, 10)),
    "suction-lift": Recipe(_DRYWELL, suction_lift=True),
    "suction-power": Recipe(("suction_pressure", "power"), curves=False, periods=(2, 5)),
    "suction-only": Recipe(("suction_pressure",), curves=False, periods=(2, 5)),
    "level-status": Recipe(_STATUS, curves=False, storms=0.3),
    "level-current": Recipe(("level", "current")),
    "level-only": Recipe(("level",), curves=False, periods=(10, 15, 30)),
    "floats": Recipe(("running",), curves=False, periods=(1,), by_exception=True),
    "by-exception": Recipe((*_STATUS, "current"), wells=("benched",), periods=(5,), by_exception=True),
    "benched": Recipe(wells=("benched",)),
    "rough-well": Recipe(well_error=0.02),
    "single-pump": Recipe(pumps=(1, 1), load=(0.12, 0.3)),
    "unequal": Recipe(pumps=(2, 3), unequal=True),
    "many-pumps": Recipe(pumps=(4, 8), load=(0.35, 0.55)),
    "upstream": Recipe((*_STATUS, "header"), upstream=True),
    "surcharge": Recipe(surcharge=True, storms=0.3),
    "vfd": Recipe(_DRIVEN, (2, 3), drives=True, load=(0.4, 0.55)),
    "vfd-hold": Recipe(_DRIVEN, (3, 3), drives=True, load=(0.55, 0.65), swing=(0.3, 0.4)),
    "vfd-no-curve": Recipe(_DRIVEN, (2, 3), curves=False, drives=True, load=(0.4, 0.55)),
    "tunnel": Recipe(
        ("level", "speed", "power", "meter"),
        (6, 8),
        drives=True,
        wells=("tunnel",),
        load=(0.35, 0.5),
        periods=(900,),
        meter_fate="removed",
    ),
    "meter": Recipe((*_USUAL, "meter")),
    "pump-meters": Recipe((*_USUAL, "flow")),
    "meter-drifts": Recipe((*_USUAL, "meter"), meter_fate="drifts"),
    "meter-dies": Recipe((*_USUAL, "meter"), meter_fate="dies"),
    "meter-removed": Recipe((*_DRIVEN, "meter"), (2, 3), drives=True, load=(0.5, 0.6), meter_fate="removed"),
    "reverse-spin": Recipe(reverse_spin=True, periods=(1, 2, 5)),
    "fast": Recipe(periods=(0.5, 1)),
    "slow": Recipe(periods=(30, 60)),
    "own-clocks": Recipe(own_clocks=True),
    "dirty": Recipe(dirty=True),
    "minute-poll": replace(_PLAIN, **_MINUTE_POLL),
    "skewed-poll": replace(_PLAIN, **_SKEWED_POLL),
    "skewed-meter": Recipe((*_STATUS, "meter"), curves=False, skewed_meter=True, **_MINUTE_POLL),
    "radio-poll": replace(_PLAIN, **_RADIO_POLL),
    "event-log": replace(_PLAIN, load=(0.006, 0.02), **_EVENT_LOG),
    "period-means": replace(_PLAIN, **_PERIOD_MEANS),
    "compressed-historian": replace(_PLAIN, **_COMPRESSED),
    "counters-only": Recipe(("run_time", "starts"), curves=False, periods=(900,)),
    "shallow-cycles": Recipe(
        ("level",), (1, 1), curves=False, band=(0.06, 0.12), emptying=(25, 60), load=(0.01, 0.04), periods=(30, 60)
    ),
    "damped-ultrasonic": replace(_PLAIN, **_ULTRASONIC),
    "low-inlet": replace(_PLAIN, low_inlet=True),
    "hidden-bench": replace(_PLAIN, hidden_bench=True),
    "fed-by-a-station": replace(_PLAIN, slugs_in_step=True),
    "shared-main": Recipe(shared_main=True),
    "shared-main-no-gauge": replace(_PLAIN, shared_main=True),
    "tidal-outfall": Recipe(tidal=True),
    "self-cleaning": Recipe(self_cleaning=True),
    "operators-at-work": Recipe(**_OPERATORS),
    "meter-freezes": replace(_HOLDING_BY_METER, meter_fate="freezes"),
    "meter-goes-quiet": replace(_HOLDING_BY_METER, meter_fate="removed"),
    "wrong-diameter": Recipe(wrong_diameter=True),
    "wrong-level-unit": replace(_PLAIN, wrong_level_unit=True),
    "crossed-tags": Recipe(crossed_tags=True),
    "inverted-status": replace(_PLAIN, inverted_status=True),
    "mixed": Recipe(mixed=True),
}

_FITTINGS = (_STATUS, _STATUS, _USUAL, (*_STATUS, "current"), (*_STATUS, "meter"))
_SAMPLINGS: tuple[dict[str, Any], ...] = (
    {},
    _MINUTE_POLL,
    _SKEWED_POLL,
    _RADIO_POLL,
    _EVENT_LOG,
    _PERIOD_MEANS,
    _COMPRESSED,
)
_SIMPLE = ("low_inlet", "hidden_bench", "slugs_in_step", "shared_main", "tidal", "self_cleaning", "dirty")
_COMPLICATIONS = (_ULTRASONIC, _OPERATORS, *({field: True} for field in _SIMPLE))


def mix(recipe: Recipe, rng: np.random.Generator) -> Recipe:
    """With any usual instruments, any way of sampling, and one to three further complications, none of them a fault."""
    instruments = _FITTINGS[rng.integers(len(_FITTINGS))]
    recipe = replace(recipe, instruments=instruments, curves=instruments == _USUAL)
    recipe = replace(recipe, **_SAMPLINGS[rng.integers(len(_SAMPLINGS))])
    for index in rng.choice(len(_COMPLICATIONS), rng.integers(1, 4), replace=False):
        recipe = replace(recipe, **_COMPLICATIONS[index])
    return recipe
