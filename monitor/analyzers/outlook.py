"""How the well is moving now, and how long it has before it overflows. It knows nothing later."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, Held, Previous, Trailing, cumulative, otherwise
from monitor.analyzers.memory import Remembers
from monitor.analyzers.slices import Slices
from monitor.analyzers.well import Well
from monitor.model.readings import Floats

_NEVER = 30 * 86400.0  # an overflow further off than this is not foreseen
_STALE = 3 * 3600.0
_ABOVE_START = 0.3  # m; higher than this, the pumps that the controller has called are not keeping up


class Trend(NamedTuple):
    inflow: Floats
    rising: Floats  # of the well's volume, with the present pumps


class Outlook(Remembers):
    KEPT = ("pumped", "unknown", "held", "before", "gain", "elapsed", "marked_at")

    def __init__(self, well: Well) -> None:
        self.well = well
        self.pumped = self.unknown = 0.0
        self.held = [Held() for _ in range(5)]
        self.before = [Previous() for _ in range(5)]
        self.gain, self.elapsed = Trailing(5), Trailing(5)
        self.marked_at = Held()

    def advance(self, slices: Slices, flow: Floats) -> Trend:
        """Also fills the two times to overflow."""
        pumped = self.pumped + cumulative(otherwise(flow, 0.0) * slices.seconds)
        unknown = self.unknown + cumulative(np.isnan(flow))
        self.pumped, self.unknown = float(pumped[-1]), float(unknown[-1])
        marked = np.isfinite(slices.mark_level)
        so_far = pumped[:-1] + otherwise(flow, 0.0) * (slices.mark_time - slices.start)
        now = (slices.mark_time, self.well.volume(slices.mark_level), so_far, unknown[1:], slices.since)
        elapsed, stored, moved, missed, edge = (
            value - before(held(value, marked)) for value, held, before in zip(now, self.held, self.before, strict=True)
        )
        balanced = marked & (missed == 0) & (elapsed < _STALE) & self.well.sized
        gain, span = (np.where(balanced, each, NAN) for each in (stored + moved, elapsed))
        inflow = np.maximum(self.gain(gain) / self.elapsed(span), 0.0)
        current = (slices.end - self.marked_at(slices.end, balanced) < _STALE) & np.isfinite(slices.count)
        inflow[~current] = NAN
        rising = np.where(marked & (edge == 0), stored / elapsed, NAN)

        room = np.maximum(self.well.volume(self.well.overflow_level) - self.well.volume(slices.level), 0.0)
        losing = (slices.count == slices.running.shape[1]) | (slices.level > self.well.start_level + _ABOVE_START)
        slices.overflow_in[:] = np.where(losing & (room < _NEVER * rising), room / rising, NAN)
        slices.overflow_in_stopped[:] = np.where(room < _NEVER * inflow, room / inflow, NAN)
        return Trend(inflow, rising)
