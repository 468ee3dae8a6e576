"""Which signals are frozen in each slice, and whether the whole link is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, Held
from monitor.analyzers.memory import Remembers
from monitor.analyzers.runs.slices import Slices, slice_means, within
from monitor.analyzers.runs.switch import threshold
from monitor.analyzers.signals import Track, Tracks
from monitor.analyzers.signals.frozen import Frozen
from monitor.analyzers.table import absent
from monitor.model.readings import Floats
from monitor.model.station import Station

_WATCHED = ("level", "suction_pressure", "discharge_pressure", "flow", "power", "current")
_ZERO_AT_REST = ("discharge_pressure", "flow", "power", "current")
_NO_PRESSURE = 500.0  # Pa
_TOGETHER = 120.0  # seconds within which one link's signals all take their last new value


class FrozenSince(NamedTuple):
    """For each slice, since when; NaN unless it is known by then to be frozen."""

    by_tag: dict[str, Floats]  # only the tags that are frozen in some slice
    link: Floats
    level_still: Floats  # for each good level reading in the slices, the seconds for which its value has stood

    def means(self, track: Track | None, slices: Slices) -> Floats:
        """`slice_means`, unknown while the signal is frozen."""
        means = slice_means(track, slices)
        since = self.by_tag.get(track.signal.tag) if track else None
        return means if since is None else np.where(np.isnan(since), means, NAN)


class Freezes(Remembers):
    KEPT = ("detectors", "frozen", "still", "highest", "at_top")

    def __init__(self, station: Station, tracks: Tracks) -> None:
        self.at_rest = {  # under which a reading counts as zero, as an idle pump's may be a little off it
            signal.tag: _NO_PRESSURE if role.endswith("pressure") else threshold(pump or station.pumps[0], role)
            for pump, role, signal in station.all_signals()
            if role in _ZERO_AT_REST
        }
        self.level = tracks.station.get("level")
        self.tracks = [track for track in tracks.all if track.role in _WATCHED]
        self.detectors = [Frozen(track.role in _ZERO_AT_REST) for track in self.tracks]
        self.frozen, self.still = [Held() for _ in self.tracks], [Held() for _ in self.tracks]
        self.at_top = Held()
        self.highest = -np.inf  # level, before it last stood still

    def read(self, slices: Slices) -> FrozenSince:
        by_tag, level_still = {}, np.empty(0)
        last_change, flooded = slices.since, np.zeros(len(slices), dtype=bool)
        for track, detector, frozen, still in zip(self.tracks, self.detectors, self.frozen, self.still, strict=True):
            time, value = track.clean()
            inside = within(time, slices)
            time, value = time[inside], value[inside]
            value = np.where(np.abs(value) < self.at_rest.get(track.signal.tag, 0.0), 0.0, value)
            since, frozen_since = detector(time, value)
            latest = np.searchsorted(time, slices.end) - 1
            has_reading = latest >= 0
            flags = frozen(np.append(frozen_since, NAN)[latest], has_reading)
            if not np.isnan(flags).all():
                by_tag[track.signal.tag] = flags
            moved = np.where((value == 0) & detector.zero_is_rest, -np.inf, since)
            last_change = np.fmax(last_change, still(np.append(moved, NAN)[latest], has_reading))
            if track is self.level:
                level_still = time - since
                highest = np.maximum.accumulate(np.append(self.highest, value))
                self.highest = float(highest[-1])
                flooded = self.at_top(np.append(value >= highest[1:], False)[latest] * 1.0, has_reading) == 1
        if not by_tag:
            return FrozenSince(by_tag, absent(len(slices)), level_still)
        # A level at the top of its range stands still too, and the pumps that it has called are then truly running.
        first = np.fmin.reduce(list(by_tag.values()))
        link = np.where((last_change <= first + _TOGETHER) & ~flooded, first, NAN)
        return FrozenSince(by_tag, link, level_still)
