"""What the well and a meter both give: one weighted sum of pumped volumes, measured."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from monitor.analyzers.arrays import cumulative
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats, Indices

TERMS = 12
WELL, METER = 0, 1
ALL_PUMPS = -1


@dataclass(slots=True)
class Evidence:
    """One row each: `value` = Σ `weight` · (volume pumped up to `time`), give or take `sd`. It is a flow."""

    row: Indices  # the slice at whose end it became known
    began: Floats  # if it shows a change, the change is dated here
    time: Floats
    weight: Floats
    value: Floats
    sd: Floats
    reference: Indices  # WELL or METER
    pump: Indices  # whose volume it is, or ALL_PUMPS

    def __len__(self) -> int:
        return len(self.row)

    @classmethod
    def of_spans(
        cls, row: Indices, start: Floats, end: Floats, value: Floats, sd: Floats, reference: int, pump: int = ALL_PUMPS
    ) -> Evidence:
        """The mean flow between two times."""
        time, weight = np.repeat(start[:, None], TERMS, axis=1), np.zeros((len(row), TERMS))
        time[:, -1], weight[:, 0], weight[:, -1] = end, -1 / (end - start), 1 / (end - start)
        return cls(row, start, time, weight, value, sd, np.full(len(row), reference), np.full(len(row), pump))

    @classmethod
    def in_order(cls, parts: list[Evidence]) -> Evidence:
        columns = [np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)]
        order = np.argsort(columns[0], kind="stable")
        return cls(*(column[order] for column in columns))

    def weigh(self, slices: Slices, flows: Floats) -> Floats:
        """The same weighted sums of any flows given per slice (rows, columns). NaN where a needed one is unknown."""
        row = np.clip(np.searchsorted(slices.end, self.time), 0, len(slices) - 1)
        missing = np.isnan(flows)
        flows = np.where(missing, 0.0, flows)
        volume = cumulative(flows * slices.seconds[:, None])[row]
        volume += flows[row] * (self.time - slices.start[row])[:, :, None]
        sums = np.einsum("et,etc->ec", self.weight, volume - volume[:, :1])
        first = np.searchsorted(slices.end, self.time.min(axis=1), "right")
        gaps = cumulative(missing)
        return np.where(gaps[row.max(axis=1) + 1] > gaps[first], np.nan, sums)
