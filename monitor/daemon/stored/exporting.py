"""Stored readings as CSV, one to a row."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from monitor.config.text import guard_formula
from monitor.model.readings import Quality
from monitor.model.scaling import UNITLESS
from monitor.model.station import Signal, Station
from monitor.store import Store, Stored

HEADER = "time,station,tag,value,unit,quality\n"
_QUALITIES = {quality.value: quality.name.lower() for quality in Quality}


def export_rows(
    store: Store, stations: Iterable[Station], name: str, start: float, end: float, tags: Collection[str] | None
) -> Iterator[str]:
    """One station's rows in order of time, many at once. A tag that has left the station file keeps its old unit."""
    signals = {s.tag: s for station in stations if station.id == name for _, _, s in station.all_signals()}
    for window in store.readings.windows(name, start, end):
        if found := store.readings.as_taken(name, *window, tags):
            times = np.rint(np.concatenate([one.series.time for one in found]) * 1000).astype("datetime64[ms]")
            rests = [rest for one in found for rest in _after_time(one, signals)]
            order = np.argsort(times, kind="stable")
            stamps = np.datetime_as_string(times[order], "ms", "UTC").tolist()
            yield "".join([stamp + rests[row] for stamp, row in zip(stamps, order.tolist(), strict=True)])


def _after_time(stored: Stored, signals: Mapping[str, Signal]) -> list[str]:
    values, unit = stored.series.value, stored.unit
    if (signal := signals.get(stored.tag)) and signal.unit != unit:
        values, unit = (values * stored.gain + stored.offset - signal.offset) / signal.gain, signal.unit
    if signal and signal.scaling.applies_to_files and (signal.scaling.two_state or not unit):
        unit = UNITLESS
    before, after = f",{_cell(stored.station)},{_cell(stored.tag)},", f",{_cell(unit)},"
    return [
        f"{before}{repr(value).removesuffix('.0') if math.isfinite(value) else ''}{after}{_QUALITIES[quality]}\n"
        for value, quality in zip(values.tolist(), stored.series.quality.tolist(), strict=True)
    ]


def _cell(text: str) -> str:
    out = io.StringIO()
    csv.writer(out).writerow([guard_formula(text), ""])
    return out.getvalue().removesuffix(",\r\n")
