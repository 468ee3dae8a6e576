"""How the well is moving now, and how long it has before it overflows. It knows nothing later."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor.analyzers.arrays import NAN, Held, Previous, Trailing, cumulative, divide, otherwise, span_means
from monitor.analyzers.measure import Measured
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.plant.well import Well
from monitor.analyzers.table import Table
from monitor.analyzers.well.model import WellModel
from monitor.analyzers.well.points import Points
from monitor.model.readings import Floats

_NEVER = 30 * 86400.0  # an overflow further off than this is not foreseen
_STALE = 3 * 3600.0  # seconds after the last known level for which its inflow still stands
_ABOVE_START = 0.3  # m; higher than this, the pumps that the controller has called are not keeping up
_RECENT = 5  # levels over which the present inflow is taken


@record
@dataclass(frozen=True, slots=True)
class Outlook(Table):
    inflow: Floats
    rising: Floats  # of the well's volume, with the present pumps
    overflow_in: Floats
    overflow_in_stopped: Floats


def time_to_overflow(room: Floats, rate: Floats) -> Floats:
    """Seconds until so many m³ are filled at a rate in m³/s. Unknown if the level is not heading there."""
    return np.where(room < _NEVER * rate, divide(room, rate), NAN)


class Forecaster(Remembers):
    KEPT = ("pumped", "unknown", "held", "before", "gain", "elapsed", "marked_at")

    def __init__(self, well: Well) -> None:
        self.well = well
        self.pumped = self.unknown = 0.0
        self.held = [Held() for _ in range(5)]
        self.before = [Previous() for _ in range(5)]
        self.gain, self.elapsed = Trailing(_RECENT), Trailing(_RECENT)
        self.marked_at = Held()

    def advance(self, measured: Measured, points: Points, flow: Floats, model: WellModel, factor: float) -> Outlook:
        """`factor` takes the stated well's volumes to the measure that `flow` is in."""
        slices, level, well = measured.slices, measured.levels.level, self.well
        pumped = self.pumped + cumulative(otherwise(flow, 0.0) * slices.seconds)
        unknown = self.unknown + cumulative(np.isnan(flow))
        self.pumped, self.unknown = float(pumped[-1]), float(unknown[-1])
        rows = np.searchsorted(points.time, slices.start), np.searchsorted(points.time, slices.end)
        mark, into = span_means(points.level, *rows), span_means(points.time, *rows) - slices.start
        marked = np.isfinite(mark)

        now = (mark, slices.start + into, pumped[:-1] + otherwise(flow, 0.0) * into, unknown[1:], slices.since)
        then = [before(held(value, marked)) for value, held, before in zip(now, self.held, self.before, strict=True)]
        stored = factor * (model.volume(well, mark) - model.volume(well, then[0]))
        elapsed, moved, missed, edge = (value - earlier for value, earlier in zip(now[1:], then[1:], strict=True))
        balanced = marked & (missed == 0) & (elapsed < _STALE) & well.sized
        gain, span = (np.where(balanced, each, NAN) for each in (stored + moved, elapsed))
        inflow = np.maximum(divide(self.gain(gain), self.elapsed(span)), 0.0)
        current = (slices.end - self.marked_at(slices.end, balanced) < _STALE) & np.isfinite(slices.count)
        inflow[~current] = NAN
        rising = np.where(marked & (edge == 0), divide(stored, elapsed), NAN)

        room = factor * np.maximum(well.volume(well.overflow_level) - well.volume(level), 0.0)
        losing = (slices.count == slices.running.shape[1]) | (level > well.start_level + _ABOVE_START)
        return Outlook(
            inflow, rising, np.where(losing, time_to_overflow(room, rising), NAN), time_to_overflow(room, inflow)
        )
