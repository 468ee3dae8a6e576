"""How the plant behaved when it was first seen. A baseline then stands, so that a fault never becomes the normal."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, median
from monitor.analyzers.memory import Remembers
from monitor.model.readings import Floats
from monitor.model.station import Signal

Stored = Mapping[str, Mapping[str, Sequence[float]]]
"""By pump id ("" for the station's own), and then by name."""


class Measure(NamedTuple):
    """How an instrument's own reading becomes the baseline's quantity: `reading * scale + zero`.

    Baselines are kept as readings, so they still hold after a unit, a gauge's height or the well's size is corrected.
    """

    scale: float = 1.0
    zero: float = 0.0

    @classmethod
    def of(cls, signal: Signal | None) -> Measure:
        return cls(signal.gain, signal.offset) if signal else cls()

    @classmethod
    def of_gauge(cls, signal: Signal | None, height: float | None) -> Measure:
        per_pascal, (gain, offset) = float(hydraulics.pressure_head(1.0)), cls.of(signal)
        return cls(gain * per_pascal, offset * per_pascal + (height or 0.0))


_AS_READ = Measure()


class Baselines(Remembers):
    KEPT = ("values",)

    def __init__(self, stored: Stored | None = None) -> None:
        self.values = {owner: {name: list(each) for name, each in own.items()} for owner, own in (stored or {}).items()}

    def get(self, owner: str, name: str, measure: Measure = _AS_READ) -> Floats:
        """Empty if there is none."""
        readings: Floats = np.array(self.values.get(owner, {}).get(name, ()), dtype=float)
        return readings * measure.scale + measure.zero

    def one(self, owner: str, name: str, measure: Measure = _AS_READ) -> float:
        values = self.get(owner, name, measure)
        return float(values[0]) if len(values) else NAN

    def set(self, owner: str, name: str, values: Floats | float, measure: Measure = _AS_READ) -> None:
        self.values.setdefault(owner, {})[name] = ((np.atleast_1d(values) - measure.zero) / measure.scale).tolist()

    def forget(self, owner: str) -> None:
        self.values.pop(owner, None)


class Normal(Remembers):
    """A baseline that is the median of the first `count` known values."""

    KEPT = ("seen",)

    def __init__(self, baselines: Baselines, owner: str, name: str, count: int, measure: Measure = _AS_READ) -> None:
        self.baselines, self.key, self.count, self.measure = baselines, (owner, name), count, measure
        self.seen: list[float] = []

    def __call__(self, values: Floats) -> Floats:
        value = self.baselines.one(*self.key, self.measure)
        normal = np.full(len(values), value)
        if math.isnan(value):
            rows = np.flatnonzero(np.isfinite(values))[: self.count - len(self.seen)]
            self.seen += values[rows].tolist()
            if len(self.seen) == self.count:
                normal[rows[-1] :] = value = median(np.array(self.seen))
                self.baselines.set(*self.key, value, self.measure)
                self.seen = []
        return normal
