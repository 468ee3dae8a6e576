"""A simulated station as the files that a user would have: a station file and a historian's export."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from monitor.model.readings import Batch, Floats, Series
from monitor.model.station import Curve, Signal, Station, VolumeTable

# The unit of each key's value in the model; the keys not here are lengths.
_UNITS = {
    "area": "m2", "water_temperature": "degC", "rated_speed": "rpm", "rated_power": "W", "frequency": "Hz",
    "voltage": "V", "volume_tolerance": "%", "efficiency": "%", "flow": "m3/s", "volume": "m3",
    "loss_coefficient": None, "power_factor": None, "energy_price": None, "population": None,
}  # fmt: skip
_ROWS_AT_ONCE = 50_000
_MOST_ROWS_LATE = 500

Wiring = Callable[[Station, Signal], Mapping[str, Any]]


def write_station_file(path: Path, stations: Sequence[Station], wiring: Wiring | None = None, **settings: Any) -> None:
    """`wiring` gives further keys for each signal, such as its connection; `settings` are the file's other keys."""
    document = {**settings, "stations": [_entry(station, station, wiring) for station in stations]}
    path.write_text(yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=200), encoding="utf-8")


def write_csv(path: Path, batches: Batch | Iterable[Batch], disorder: float = 0.0) -> None:
    """A column for each tag of the first batch, times in UTC. A cell is empty where its tag had no reading.

    `disorder` is the share of rows that come late, and also the share that come twice.
    """
    rng = np.random.default_rng(0)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        tags: list[str] = []
        for batch in [batches] if isinstance(batches, Mapping) else batches:
            if not batch:
                continue
            if not tags:
                tags = list(batch)
                writer.writerow(["time", *tags])
            times = np.unique(np.concatenate([series.time for series in batch.values()]))
            for first in range(0, times.size, _ROWS_AT_ONCE):
                part = times[first : first + _ROWS_AT_ONCE]
                rows = list(zip(_stamps(part), *(_cells(batch.get(tag), part) for tag in tags), strict=True))
                writer.writerows(rows[i] for i in _arrival_order(len(rows), disorder, rng))


def _arrival_order(count: int, disorder: float, rng: np.random.Generator) -> list[int]:
    rows = np.concatenate([np.arange(count), np.flatnonzero(rng.random(count) < disorder)])
    delays = (rng.random(rows.size) < disorder) * rng.uniform(1, _MOST_ROWS_LATE, rows.size)
    order: list[int] = rows[np.argsort(rows + delays)].tolist()
    return order


def _entry(part: Any, station: Station, wiring: Wiring | None) -> Any:
    if isinstance(part, Signal):
        unit = {"unit": part.unit} if part.unit else {}
        counts = {"counts": part.counts} if part.counts else {}
        return {"tag": part.tag, **unit, **counts, **(wiring(station, part) if wiring else {})}
    if isinstance(part, Mapping):
        return {key: _entry(value, station, wiring) for key, value in part.items()}
    if isinstance(part, tuple):
        return [_entry(value, station, wiring) for value in part]
    if not is_dataclass(part):
        return part
    values = {field.name: getattr(part, field.name) for field in fields(part)}
    given = {key: value for key, value in values.items() if value not in (None, {}, ())}
    given.pop("upstream", None)  # which follows from the other stations' `discharges_to`
    if isinstance(part, Curve | VolumeTable):
        units = {key: _UNITS.get(key, "m") for key in given}
        return {"units": units, **{key: [_number(value, units[key]) for value in given[key]] for key in given}}
    return {
        key: _quantity(key, value) if isinstance(value, int | float) else _entry(value, station, wiring)
        for key, value in given.items()
    }


def _number(value: float, unit: str | None) -> float:
    return round(float(value) * (100 if unit == "%" else 1), 6)


def _quantity(key: str, value: float) -> str | float:
    unit = _UNITS.get(key, "m")
    return f"{_number(value, unit):.10g} {unit}" if unit else _number(value, unit)


def _stamps(times: Floats) -> list[str]:
    moments = np.round(times * 1000).astype("datetime64[ms]")
    stamps: list[str] = np.datetime_as_string(moments, "ms" if (times % 1).any() else "s", "UTC").tolist()
    return stamps


def _cells(series: Series | None, times: Floats) -> list[object]:
    cells = np.full(times.size, "", object)
    if series is not None:
        within = slice(series.time.searchsorted(times[0]), series.time.searchsorted(times[-1], "right"))
        rows, values = times.searchsorted(series.time[within]), series.value[within]
        cells[rows] = values
        cells[rows[np.isnan(values)]] = "Bad"
    return list(cells)
