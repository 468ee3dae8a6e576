"""Absolute measurements of flow, against which every method is calibrated."""

from __future__ import annotations

from monitor.analyzers.evidence.base import ALL_PUMPS, Evidence
from monitor.analyzers.evidence.cycles import Cycles
from monitor.analyzers.evidence.edges import EdgeFits
from monitor.analyzers.evidence.meters import meter_evidence
from monitor.analyzers.evidence.timing import Timing
from monitor.analyzers.levels import Samples
from monitor.analyzers.memory import Remembers
from monitor.analyzers.slices import Slices
from monitor.analyzers.well import Well
from monitor.model.readings import Floats
from monitor.model.station import Station


class Witnesses(Remembers):
    """All of a station's sources of evidence."""

    KEPT = ("edges", "cycles", "timing")

    def __init__(self, station: Station, well: Well) -> None:
        self.edges = EdgeFits(well)
        self.cycles = Cycles(well)
        self.timing = Timing(any(pump.drive == "vfd" for pump in station.pumps))
        self.station_meter = "flow" in station.signals
        self.pump_meters = [index for index, pump in enumerate(station.pumps) if "flow" in pump.signals]

    def advance(self, slices: Slices, first: int, samples: Samples) -> tuple[Evidence | None, Floats]:
        """The evidence that became known in the slices from `first` on, and the timing as known in each of them."""
        edges = self.edges.advance(slices, samples)
        timing = self.timing.learn(edges, slices, first)
        parts = [edges and edges.evidence, self.cycles.advance(slices, first, timing[:, 0])]
        if self.station_meter:
            parts.append(meter_evidence(slices, first, slices.meter, slices.count > 0, ALL_PUMPS))
        for pump in self.pump_meters:
            parts.append(meter_evidence(slices, first, slices.pump_meter[:, pump], slices.running[:, pump] == 1, pump))
        found = [part for part in parts if part is not None]
        return Evidence.in_order(found) if found else None, timing
