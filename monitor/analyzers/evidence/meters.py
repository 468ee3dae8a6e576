"""A flow meter's mean over the slices that it measured in each quarter hour."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import spans
from monitor.analyzers.evidence.base import METER, Evidence
from monitor.analyzers.slices import Slices
from monitor.model.readings import Floats, Mask
from monitor.model.results import QUARTER_HOUR

METER_NOISE = 0.005
_SHORTEST = 60.0


def meter_evidence(slices: Slices, first: int, flow: Floats, pumping: Mask, pump: int) -> Evidence | None:
    """One piece for each unbroken stretch of pumping within a quarter hour, of those known from slice `first` on."""
    metered = pumping & np.isfinite(flow)
    bounds = np.flatnonzero(
        np.concatenate(([True], (metered[1:] != metered[:-1]) | (slices.start[1:] % QUARTER_HOUR == 0)))
    )
    begin, stop = bounds[:-1], bounds[1:]
    keep = metered[begin] & (stop >= first) & (slices.start[stop] - slices.start[begin] >= _SHORTEST)
    if not keep.any():
        return None
    begin, stop = begin[keep], stop[keep]
    start, end = slices.start[begin], slices.start[stop]
    mean = spans(np.add, np.where(metered, flow * slices.seconds, 0.0), begin, stop) / (end - start)
    return Evidence.of_spans(stop, start, end, mean, METER_NOISE * mean, METER, pump)
