"""The named kinds of station. A recipe fixes what makes the kind; the seed decides the rest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

_STATUS = ("level", "running")
_USUAL = ("level", "running", "header", "power")
_DRYWELL = ("level", "running", "suction_pressure", "discharge_pressure", "power")
_DRIVEN = (*_USUAL, "speed")


@dataclass(frozen=True, slots=True)
class Recipe:
    """A range is drawn from evenly, ends included; from `periods` and `wells`, one is chosen."""

    # Station instruments: level, header, meter. On each pump: running, suction_pressure, discharge_pressure, speed,
    # power, current, flow.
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
    meter_fate: Literal["sound", "drifts", "dies", "removed"] = "sound"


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
}
