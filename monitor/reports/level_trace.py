"""Each station's level over a history of any length, in few enough points to plot."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from monitor.model.readings import Batch, Floats, Quality, Series
from monitor.model.station import Station

_BUCKETS = 2000


class LevelTraces:
    def __init__(self, stations: Sequence[Station]):
        self._signals = {station.id: station.signals["level"] for station in stations if "level" in station.signals}
        self._parts: dict[str, list[Floats]] = {}

    def watch(self, history: Iterable[tuple[str, Batch]]) -> Iterator[tuple[str, Batch]]:
        """The same history, noting its levels as they pass."""
        for station, batch in history:
            signal = self._signals.get(station)
            if signal and signal.tag in batch:
                time, value, quality = batch[signal.tag]
                points = np.array([time, value * signal.gain + signal.offset])[:, quality == Quality.GOOD]
                self._parts.setdefault(station, []).append(_extremes(points))
            yield station, batch

    def thinned(self) -> dict[str, Series]:
        """Levels in metres, by station."""
        points = {station: _extremes(np.hstack(parts)) for station, parts in self._parts.items()}
        return {
            station: Series(time, level, np.zeros(len(time), np.uint8)) for station, (time, level) in points.items()
        }


def _extremes(points: Floats) -> Floats:
    """Each stretch's lowest and highest point, as taking every nth would miss the peaks."""
    count = points.shape[1]
    if count <= 2 * _BUCKETS:
        return points
    size = -(-count // _BUCKETS)
    stretches = np.pad(points[1], (0, -count % size), "edge").reshape(-1, size)
    starts = np.arange(len(stretches)) * size
    return points[:, np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))]
