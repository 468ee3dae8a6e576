"""Doubts about the station file, and what was learned of the well, in plain words."""

from __future__ import annotations

from collections.abc import Iterator

from monitor.model.display import UnitSystem, show, show_duration
from monitor.model.results import Doubt, Learned

DOUBTS_HEADING = "Doubts: check these before relying on the figures"

_TITLES = {
    "well_size": "Size of the wet well",
    "well_shape": "Shape of the wet well",
    "set_points": "Start and stop levels",
    "crossed_signals": "Crossed signals",
    "inverted_status": "Inverted run status",
    "frozen_signal": "Frozen signal",
    "slow_sampling": "Slow sampling",
}
_LEAST_SECONDS = 1.0  # a shorter lag is lost in the time stamps


def doubt_title(doubt: Doubt) -> str:
    title = _TITLES.get(doubt.kind, doubt.kind.replace("_", " ").capitalize())
    return title + (f", {doubt.pump}" if doubt.pump else "")


def doubt_text(doubt: Doubt, units: UnitSystem) -> str:
    """The evidence, then the key to check and the value that would fit."""
    if not doubt.key:
        return doubt.message
    if doubt.kind == "slow_sampling":  # its message has the interval, and `period` does not speed up a historian
        return f"{doubt.message} Have the SCADA log the level that often, or shorten the period if Wetwell polls it."
    fit = "" if doubt.would_fit is None else f": {_fitting(doubt.kind, doubt.would_fit, units)} would fit"
    return f"{doubt.message} Check {doubt.key} in the station file{fit}."


def _fitting(kind: str, value: float, units: UnitSystem) -> str:
    if kind == "well_size":
        return f"a plan area of {show(value, 'area', units)}"
    return f"a level of {show(value, 'length', units)}"


def drift_text(drift: float) -> str:
    """A meter's change since it was first compared with the well. It says nothing of how far apart the two were."""
    if not (percent := round(abs(drift) * 100, 1)):
        return "has not drifted against the wet well"
    return f"has drifted {percent} % {'up' if drift > 0 else 'down'} against the wet well"


def learned_sentences(learned: Learned | None, units: UnitSystem) -> Iterator[str]:
    """Only what was found: a well that is as the station file says, with a prompt sensor, gives nothing."""
    if learned is None:
        return
    if learned.level_damping_s >= _LEAST_SECONDS:
        yield f"The level sensor is damped, and lags the water by about {show_duration(learned.level_damping_s)}."
    if abs(delay := learned.level_delay_s) >= _LEAST_SECONDS:
        yield f"Level readings {'lag' if delay > 0 else 'lead'} the run status by about {show_duration(abs(delay))}."
    if learned.start_loss_s >= _LEAST_SECONDS:
        yield f"Each start loses about {show_duration(learned.start_loss_s)} of pumping before the flow is up."
    if learned.backflow_m3 > 0:
        yield f"About {show(learned.backflow_m3, 'volume', units)} runs back into the well after each stop."
    if learned.inlet_level_m is not None:
        yield f"Above {show(learned.inlet_level_m, 'length', units)} the incoming sewer backs up and stores water too."
    if learned.bench_level_m is not None:
        yield f"Below {show(learned.bench_level_m, 'length', units)} the well narrows, as with benching."
