"""Running, from each pump's run-time and start counters."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.runs.level import LevelTurns
from monitor.analyzers.runs.steps import Inferred
from monitor.analyzers.signals import Track, Tracks
from monitor.model.readings import Floats
from monitor.model.station import Pump, WetWell

_WRAPS = (1e4, 2.0**15, 2.0**16, 1e5, 1e6, 2.0**31, 2.0**32)  # what registers and BCD words count up to
_SHORTEST_CYCLE = 30.0  # seconds; more starts than this allows are a counter's fault
_LONGEST_PERIOD = 3 * 3600.0  # counters read further apart say too little of when the pumps ran
_SLACK = 0.05  # of a period, for the counter's rounding and the poll's jitter
_TIMINGS = (10.0, 30.0)  # seconds, either way: for the guess at a run's place, and for a counter of whole minutes
_SHORT_RUN = 0.85  # of the pump's last run; one shorter than this was cut by the reading, and goes on after it


def has_counters(pump: Pump) -> bool:
    return "run_time" in pump.signals and "starts" in pump.signals


def counted(before: float, after: float, most: float, unit: float = 1.0) -> float:
    """What a counter gained between two readings, across a wrap or a reset. Unknown if that is over `most`.

    >>> counted(65534, 1, most=30), counted(4211, 2, most=30), counted(10, 500, most=30)
    (3.0, 2, nan)
    """
    gains = [after - before, *(after - before + wrap * unit for wrap in _WRAPS), after if after < before else NAN]
    return next((gain for gain in gains if 0 <= gain <= most), NAN)


class Counters(Inferred):
    """The counters say how long each run was, but only in which period it began.

    A level sensor that saw as many starts in that period says when. Otherwise the runs are spread evenly over it.
    """

    KEPT = ("found", "seen", "owed", "usual", "free_from", "turns", "step")

    def __init__(self, tracks: Tracks, pumps: list[int], well: WetWell) -> None:
        super().__init__(len(tracks.pumps))
        self.pumps = pumps
        self.timers = [tracks.pumps[at]["run_time"] for at in pumps]
        self.tallies = [tracks.pumps[at]["starts"] for at in pumps]
        level = tracks.station.get("level")
        self.turns = LevelTurns(level, well, 1) if level else None
        self.seen = -math.inf  # the end of the last period placed
        self.owed = [0.0 for _ in pumps]  # run time after `seen` that belongs to a run already placed
        self.usual = [0.0 for _ in pumps]
        self.step = 0  # seconds, in which the run time has been seen to count
        self.free_from = [-math.inf for _ in pumps]  # the end of each pump's last run

    def decided(self, wanted: float) -> float:
        if self.turns:
            wanted = self.turns.decided(wanted)
        time = self.timers[0].clean()[0]
        time = time[(time >= self.seen) & (time <= wanted)]
        for start, end, after in zip(time.tolist(), time[1:].tolist(), time[2:].tolist(), strict=False):
            self._place(start, end, self._gains(start, end), self._gains(end, after))
            self.seen = end
        if len(time) > 1 and wanted > time[-1] + _LONGEST_PERIOD:
            self._place(
                float(time[-2]), float(time[-1]), self._gains(time[-2], time[-1]), np.zeros((2, len(self.pumps)))
            )
            self.seen = float(time[-1])
        if self.turns:
            self.turns.forget(self.seen)
        if not len(time) or wanted > time[-1] + _LONGEST_PERIOD:
            self._unknown(self.seen)
            return wanted
        return max(self.seen, float(time[0]) - _LONGEST_PERIOD)

    def _gains(self, start: float, end: float) -> Floats:
        """Seconds run, and starts, for each pump."""
        period = end - start if end - start <= _LONGEST_PERIOD else NAN

        def gain(track: Track, most: float) -> float:
            time, value = track.clean()
            rows = np.searchsorted(time, np.array([start, end]) + _SLACK * (end - start), "right") - 1
            return (
                counted(float(value[rows[0]]), float(value[rows[1]]), most, track.signal.gain) if rows[0] >= 0 else NAN
            )

        seconds = [gain(track, period + max(_SLACK * period, 6 * track.signal.gain / 60)) for track in self.timers]
        return np.array([seconds, [gain(track, 1 + period / _SHORTEST_CYCLE) for track in self.tallies]])

    def _unknown(self, since: float) -> None:
        for own, pump in enumerate(self.pumps):
            if self.found[pump] and not math.isnan(self.found[pump][-1][1]):
                self.note(pump, since, NAN)
            self.owed[own] = 0.0

    def _place(self, start: float, end: float, gains: Floats, next_gains: Floats) -> None:
        if np.isnan(gains).any():
            self._unknown(start)
            return
        self.step = math.gcd(self.step, *map(round, gains[0].tolist()))
        runs: list[tuple[float, int, float, float]] = []  # its turn, the pump, its length, and its part after `end`
        for own, (seconds, starts) in enumerate(gains.T.tolist()):
            pump, count = self.pumps[own], round(starts)
            if not self.found[pump] or math.isnan(self.found[pump][-1][1]):
                self.note(pump, start, 0.0)
            seconds, self.owed[own] = max(seconds - self.owed[own], 0.0), 0.0
            if not count and seconds > 0:
                self._run(own, start, start + seconds)
            elif count:
                self.owed[own] = spill = self._spill(own, seconds, count, *np.nan_to_num(next_gains[:, own]).tolist())
                self.usual[own] = (seconds + spill) / count
                runs += [(turn, own, self.usual[own], spill * (turn == count - 1)) for turn in range(count)]
        runs.sort(key=lambda run: (run[3] > 0, run[0], self.free_from[run[1]]))
        seen = self._starts_seen(start, end)
        for place, (_, own, length, spill) in enumerate(runs):
            if len(seen) == len(runs):
                begins = seen[place]
            elif spill:
                begins = end + spill - length
            else:
                share = (end - start) / len(runs)
                begins = start + share * place + (share - length) / 2
            self._run(own, max(begins, start), max(begins, start) + length)

    def _spill(self, own: int, seconds: float, count: int, next_seconds: float, next_count: float) -> float:
        """How much of the next period's run time ends the last run of this one."""
        if not next_count:
            return next_seconds
        shortfall = (seconds + next_seconds) / (count + next_count) * count - seconds
        return shortfall if shortfall > (1 - _SHORT_RUN) * self.usual[own] > 0 else 0.0

    def _starts_seen(self, start: float, end: float) -> list[float]:
        steps = self.turns.found[0] if self.turns else []
        return [time for time, state, _ in steps if state == 1 and start <= time < end]

    def _run(self, own: int, start: float, end: float) -> None:
        pump, timing = self.pumps[own], min(max(self.step / 2, _TIMINGS[0]), _TIMINGS[1])
        if self.found[pump][-1][1] == 0 and len(self.found[pump]) > 1 and start <= self.free_from[own] + 1:
            self.found[pump].pop()  # it never stopped
        else:
            self.note(pump, start, 1.0, timing)
        self.note(pump, end, 0.0, timing)
        self.free_from[own] = end
