"""What the flow meters read, where that can be believed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor.analyzers.arrays import NAN, Previous, Trailing
from monitor.analyzers.measure.freezes import FrozenSince
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.signals import Tracks
from monitor.analyzers.table import Table, absent, columns
from monitor.model.readings import Floats

_DEAD = 1e-4  # m³/s. A failed meter most often reads nothing, so no less than this is a running pump's flow
_FALL = 0.02  # m from one slice to the next, which shows that a pump moves water
_SOLO_SLICES = 10  # over which a pump that runs alone shows whether its flow passes the station's meter


@record
@dataclass(frozen=True, slots=True)
class Meters(Table):
    station: Floats
    pump: Floats


class MeterReader(Remembers):
    KEPT = ("seen", "level_before")

    def __init__(self, tracks: Tracks) -> None:
        self.tracks = tracks
        self.seen = [Trailing(_SOLO_SLICES) for _ in tracks.pumps]
        self.level_before = Previous()

    def read(self, slices: Slices, frozen: FrozenSince, level: Floats) -> Meters:
        own = [frozen.means(tracks.get("flow"), slices) for tracks in self.tracks.pumps]
        fitted = any("flow" in tracks for tracks in self.tracks.pumps)
        pumps = columns([np.where(flow > _DEAD, flow, NAN) for flow in own] if fitted else own)
        if "flow" not in self.tracks.station:
            return Meters(absent(len(slices)), pumps)
        flow = frozen.means(self.tracks.station["flow"], slices)
        alone = (slices.count == 1) & slices.settled & np.isfinite(flow)
        alone &= (flow > _DEAD) | (level < self.level_before(level) - _FALL)
        # A meter on one pump's branch reads too little while any other runs with it.
        bypassed = np.zeros(len(slices), dtype=bool)
        for running, seen in zip(slices.running.T == 1, self.seen, strict=True):
            bypassed |= running & (seen(np.where(alone & running, flow > _DEAD, NAN)) < 0.3)
        return Meters(np.where((flow > _DEAD) & ~bypassed, flow, NAN), pumps)
