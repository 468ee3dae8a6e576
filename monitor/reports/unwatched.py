"""Telling a pump that stood still from one of which nothing is known."""

from __future__ import annotations

from monitor.model.results import Analysis
from monitor.model.station import Station


def unwatched_pumps(station: Station, analysis: Analysis) -> set[str]:
    """The pumps that have no runs, but may have run unseen."""
    ran = {run.pump for run in analysis.runs}
    blind = None in ran or not any(interval.coverage for interval in analysis.intervals)
    return {pump.id for pump in station.pumps if pump.id not in ran and (blind or not pump.signals)}
