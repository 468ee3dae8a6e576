"""When each pump runs, from the best source that has something to say at each moment."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.memory import Remembers
from monitor.analyzers.runs.counters import Counters, has_counters
from monitor.analyzers.runs.level import LevelTurns
from monitor.analyzers.runs.steps import Source, Steps
from monitor.analyzers.runs.suction import SuctionSteps
from monitor.analyzers.runs.switch import SWITCH_ROLES, Switch
from monitor.analyzers.signals import LOOKAHEAD, Tracks
from monitor.model.readings import Floats
from monitor.model.station import Pump, Station


def pumps_identified(station: Station) -> bool:
    """Whether anything says which pump runs."""
    return any(_is_watched(pump) or has_counters(pump) for pump in station.pumps)


def _is_watched(pump: Pump) -> bool:
    return any(role in pump.signals for role in (*SWITCH_ROLES, "suction_pressure"))


class Running(Remembers):
    KEPT = ("inferred", "switches")

    def __init__(self, station: Station, tracks: Tracks) -> None:
        self.tracks = tracks
        self.sources: list[list[Source]] = []
        self.inferred: list[Source] = []
        self.lateness = LOOKAHEAD  # how long after a moment an inferred state is usually settled
        for pump, own in zip(station.pumps, tracks.pumps, strict=True):
            sources: list[Source] = [Switch(own[role], pump) for role in SWITCH_ROLES if role in own]
            if not sources and "suction_pressure" in own:
                sources = [SuctionSteps(own["suction_pressure"])]
                self.inferred += sources
            self.sources.append(sources)
        counted = [at for at, pump in enumerate(station.pumps) if has_counters(pump) and not _is_watched(pump)]
        if counted:
            counters = Counters(tracks, counted, station.wet_well)
            self.inferred.append(counters)
            for at in counted:
                self.sources[at] = [counters]
        elif not pumps_identified(station) and "level" in tracks.station:
            self.inferred = [LevelTurns(tracks.station["level"], station.wet_well, len(station.pumps))]
            self.lateness = 3 * LOOKAHEAD
            self.sources = [self.inferred for _ in station.pumps]
        elif not pumps_identified(station) and "flow" in tracks.station:
            self.sources[0] = [Switch(tracks.station["flow"], station.pumps[0])]
        self.switches = [source for sources in self.sources for source in sources if isinstance(source, Switch)]

    @property
    def means_from(self) -> float:
        """Since when the readings are known to be means over periods, and not instants."""
        return min((switch.means_from for switch in self.switches), default=math.inf)

    def workable_by(self, time: float) -> float:
        """The latest moment that can be analyzed with the readings up to a time."""
        return time - LOOKAHEAD if self.inferred else self.tracks.confirmed_by(time)

    def known_at(self, moments: Floats) -> Floats:
        """When the daemon has analyzed each."""
        return moments + self.lateness if self.inferred else self.tracks.confirmed_at(moments)

    def decided(self, wanted: float) -> float:
        """The time, at most `wanted`, up to which every pump's state is settled."""
        return min((source.decided(wanted) for source in self.inferred), default=wanted)

    def steps(self, start: float, end: float) -> list[Steps]:
        """Each pump's steps, good from `start` to `end`."""
        for source in self.inferred:
            source.forget(start)
        return [self._best(pump, start, end) for pump in range(len(self.sources))]

    def _best(self, pump: int, start: float, end: float) -> Steps:
        if not self.sources[pump]:  # a pump with no signal among others that have them: its flow shows as less inflow
            return Steps(np.array([-math.inf]), np.array([0.0 if any(self.sources) else math.nan]), np.zeros(1))
        best = self.sources[pump][0].steps(pump)
        for source in self.sources[pump][1:]:
            first, last = best.rows(np.array([start, end]))
            if first >= 0 and not np.isnan(best.state[first : last + 1]).any():
                break
            spare = source.steps(pump)
            time, order = np.unique(np.concatenate((best.time, spare.time)), return_index=True)
            state = best.at(time)
            timing = np.concatenate((best.timing, spare.timing))[order]
            best = Steps(time, np.where(np.isnan(state), spare.at(time), state), timing).changes()
        return best
