"""Putting right readings that were stored under a wrong unit or scaling. Only the holder of the folder's lock may.

Corrected readings are committed anew, so every output sends them again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.model.scaling import scaled
from monitor.model.station import Signal
from monitor.store import codec, compaction, learning, tiers
from monitor.store.database import get_meta, set_meta
from monitor.store.records import FOREVER, Records, from_blobs, join
from monitor.store.store import Store

_CHUNKS = "SELECT {} FROM chunks WHERE series = ? AND last >= ? AND first <= ? AND imported <= ?"


class Correction(NamedTuple):
    """What takes one series' values to its tag's present unit: `value * gain + offset`."""

    station: str
    signal: Signal  # as the station file now has it
    series: int
    unit: str  # as it was
    gain: float
    offset: float
    from_scaling: bool  # as against the user's own numbers


def of_station_file(store: Store, station: str, signal: Signal) -> list[Correction]:
    """As if the present unit and scaling had been in force when each of the tag's readings was taken."""
    (gain, offset), found = signal.scaling.line, []
    with store.read() as connection:
        for series in store.catalog.find(station, [signal.tag]):
            if series != store.catalog.current[station, signal.tag]:
                unit, *then = connection.execute(
                    "SELECT unit, coalesce(raw_gain, ?), coalesce(raw_offset, ?) FROM series WHERE id = ?",
                    (gain, offset, series),
                ).fetchone()
                ratio = gain / then[0]
                found.append(Correction(station, signal, series, unit, ratio, offset - ratio * then[1], True))
    return found


def by_numbers(store: Store, station: str, signal: Signal, gain: float, offset: float) -> list[Correction]:
    """Of each reading as it is now shown. The present series comes first, or it would get the others' twice."""
    found = []
    for series in store.catalog.find(station, [signal.tag]):
        to_present, shift = store.catalog.conversion(series)
        unit = store.catalog.series[series].signal.unit
        found.append(Correction(station, signal, series, unit, to_present * gain, shift * gain + offset, False))
    return sorted(found, key=lambda one: one.series != store.catalog.current[station, signal.tag])


def pack_everything(store: Store) -> None:
    """Corrections work on chunks."""
    while compaction.fold(store, FOREVER):
        pass
    while stations := compaction.packable(store, everything=True):
        for number in stations:
            compaction.pack(store, number)


def count(store: Store, correction: Correction, first: int, last: int) -> int:
    """How many readings from `first` to `last`, in milliseconds, it would take."""
    with store.read() as connection:
        rows = connection.execute(_CHUNKS.format("data"), _arguments(correction, first, last))
        return sum(len(tiers.within(codec.decode(correction.series, data), first, last)) for (data,) in rows)


def apply(store: Store, correction: Correction, first: int, last: int) -> int:
    """All or nothing. Asks for the readings to be analyzed again, and returns their number."""
    target, changed, earliest = store.catalog.current[correction.station, correction.signal.tag], 0, FOREVER
    with store.transaction() as connection:
        for (chunk,) in connection.execute(_CHUNKS.format("id"), _arguments(correction, first, last)).fetchall():
            taken = connection.execute("DELETE FROM chunks WHERE id = ? RETURNING seq, part, imported, data", (chunk,))
            [(seq, part, imported, data)] = taken.fetchall()
            records = codec.decode(correction.series, data)
            inside = (records["time"] >= first) & (records["time"] <= last)
            tiers.insert_chunks(connection, tiers.to_chunks(records[~inside]), seq, part, imported)
            if len(moved := records[inside]):
                moved["series"], moved["value"] = target, _corrected(moved, correction, imported)
                commit = tiers.next_commit(connection)
                tiers.insert_chunks(connection, tiers.to_chunks(moved), commit, tiers.WHOLE_COMMIT, imported)
                changed, earliest = changed + len(moved), min(earliest, int(moved["time"][0]))
        if changed:
            learning.request_replay(connection, correction.station, earliest / 1000, page=False)
            latest = from_blobs([get_meta(connection, "latest")])
            parts = [latest[~np.isin(latest["series"], [correction.series, target])]]
            for series in {correction.series, target}:
                newest = connection.execute(
                    "SELECT data FROM chunks WHERE series = ? ORDER BY last DESC LIMIT 1", (series,)
                )
                parts += [codec.decode(series, data) for (data,) in newest]
            set_meta(connection, "latest", tiers.newest(join(parts)).tobytes())
    return changed


def _arguments(correction: Correction, first: int, last: int) -> tuple[int, int, int, bool]:
    takes_imports = _scales_imports(correction) or correction.unit != correction.signal.unit
    return correction.series, first, last, takes_imports


def _scales_imports(correction: Correction) -> bool:
    """Files that hold finished readings never went through the scaling that was wrong."""
    return not correction.from_scaling or correction.signal.scaling.in_files


def _corrected(records: Records, correction: Correction, imported: bool) -> list[float]:
    values = records["value"]
    if imported and not _scales_imports(correction):
        return list(values)
    if correction.from_scaling and correction.signal.scaling.two_state:
        values = np.sign(np.abs(values))  # any number but 0 was on
    if (correction.gain, correction.offset) == (1, 0):
        return list(values)
    return [scaled(value, correction.gain, correction.offset) for value in values.tolist()]
