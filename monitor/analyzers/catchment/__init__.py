"""Spills, storms and capacity: pure functions of a station's results, outside the streaming engine.

They need weeks of hindsight and other stations' flows, which an engine does not have. docs/spills-and-rain.md gives
the methods.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import tzinfo

import numpy as np

from monitor.analyzers.catchment.capacity import capacity_of
from monitor.analyzers.catchment.infiltration import infiltration_of
from monitor.analyzers.catchment.overflows import Brim, find_overflows
from monitor.analyzers.catchment.quarters import Quarters
from monitor.analyzers.catchment.spills import spill_of
from monitor.analyzers.catchment.storms import rain_events
from monitor.analyzers.catchment.weather import learn_weather
from monitor.model.catchment import Findings
from monitor.model.results import Analysis, Interval
from monitor.model.station import Station

__all__ = ["Brim", "neighbours_of", "study"]


def neighbours_of(station: Station) -> list[str]:
    """The stations whose quarter hours `study` needs too."""
    return list(dict.fromkeys(filter(None, (station.catchment.rain_gauge, *station.catchment.upstream))))


def study(
    station: Station, analysis: Analysis, brim: Brim, zone: tzinfo, neighbours: Mapping[str, Sequence[Interval]]
) -> Findings:
    """All that the results show. A neighbour that is left out leaves unknown whatever rests on it."""
    if not analysis.intervals:
        return Findings()
    quarters = Quarters(station, analysis.intervals, zone, neighbours)
    whole = learn_weather(quarters, quarters.inflow)
    overflows = find_overflows(station, brim, analysis.alarms)
    spills = [spill_of(overflow, station, analysis, brim, quarters, whole) for overflow in overflows]

    assumed = np.full(len(quarters), np.nan)
    for step in (step for spill in spills for step in spill.evidence.steps if step.assumed_inflow_m3s is not None):
        assumed[quarters.row(step.start)] = step.assumed_inflow_m3s
    own = learn_weather(quarters, quarters.inflow - quarters.upstream) if station.catchment.upstream else whole
    events = rain_events(station, quarters, own, assumed - quarters.upstream)
    return Findings(
        spills=spills,
        rain_events=events,
        infiltration=infiltration_of(station, quarters, own, events),
        capacity=capacity_of(station, analysis, quarters, whole),
    )
