"""A run that only a flood could explain: it was going when the readings began, and has never lowered the well."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.memory import Remembers
from monitor.analyzers.runs.slices import Slices
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

_LONG_GAP = 3600.0  # seconds without its state, after which a pump may be in any condition
_PATIENCE = 1200.0  # seconds alone; a sound pump at a fixed speed lowers its well well within this, but in a flood
_FALL = 0.05  # m
_WITNESSES = {"power", "current", "flow", "discharge_pressure", "suction_pressure"}


class Unexplained(Remembers):
    """With no start to judge it by and no other instrument, it may be moving its rating or nothing."""

    KEPT = ("known_at", "alone_for", "peak")

    def __init__(self, station: Station) -> None:
        self.watched = [
            index
            for index, pump in enumerate(station.pumps)
            if pump.drive == "direct"
            and "running" in pump.signals
            and not _WITNESSES & {*pump.signals, *station.signals}
        ]
        self.known_at = [-np.inf for _ in station.pumps]
        self.alone_for = [NAN for _ in station.pumps]  # unknown unless the present run is in question
        self.peak = [NAN for _ in station.pumps]

    def __call__(self, slices: Slices, level: Floats) -> Mask:
        """For each slice and pump."""
        found = np.zeros(slices.running.shape, dtype=bool)
        for pump in self.watched:
            rows = np.flatnonzero(np.isfinite(slices.running[:, pump]))
            resumes = slices.start[rows] - np.append(self.known_at[pump], slices.end[rows][:-1]) > _LONG_GAP
            if resumes.any() or not np.isnan(self.alone_for[pump]):
                for row, resumed in zip(rows.tolist(), resumes.tolist(), strict=True):
                    found[row, pump] = self._follow(slices, row, pump, resumed, float(level[row]))
            self.known_at[pump] = float(slices.end[rows].max(initial=self.known_at[pump]))
        return found

    def _follow(self, slices: Slices, row: int, pump: int, resumed: bool, level: float) -> bool:
        if resumed:
            self.alone_for[pump], self.peak[pump] = 0.0, NAN
        alone = slices.running[row].sum() == 1
        self.peak[pump] = (
            float(np.fmax(self.peak[pump], level)) if alone and slices.start[row] != slices.since[row] else NAN
        )
        if slices.running[row, pump] == 0 or self.peak[pump] - level > _FALL:
            self.alone_for[pump] = NAN
        elif alone and not np.isnan(level):
            self.alone_for[pump] += float(slices.end[row] - slices.start[row])
        return self.alone_for[pump] > _PATIENCE
