"""Which station's signal a file's readings belong to, and their values in that signal's unit."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import numpy as np

from monitor.collectors.files.layout import tag_key
from monitor.collectors.files.pieces import Piece, Source, counted
from monitor.collectors.files.reader import TableReader
from monitor.collectors.files.table import distinct, text_of
from monitor.collectors.files.values import read_value
from monitor.collectors.raw import Converter, converter
from monitor.config.units import conversion, find_unit
from monitor.model.errors import InputError
from monitor.model.readings import Quality, Series
from monitor.model.scaling import UNITLESS
from monitor.model.station import Signal, Station

_LISTED = 8
_EXPORT_HEADING = ["time", "station", "tag", "value", "unit", "quality"]


class _Target(NamedTuple):
    station: str
    tag: str
    gain: float
    offset: float
    raw: Converter | None  # where the file holds raw values


@dataclass(slots=True)
class _Tally:
    readings: int = 0
    unusable: int = 0
    example: str = ""


class Matcher:
    def __init__(self, stations: Sequence[Station]):
        self._stations = stations
        self._ids = {tag_key(name): s.id for s in stations for name in (s.name, s.id) if name}
        self.wanted: dict[str, dict[tuple[str, str], Signal]] = defaultdict(dict)  # by key, then station and tag
        for station in stations:
            for _, _, signal in station.all_signals():
                grouped = (f"{group} {signal.tag}" for group in (station.id, station.name) if group)
                for name in (signal.tag, signal.name_at_source, *grouped):
                    self.wanted[tag_key(name)][station.id, signal.tag] = signal
        self._tallies: dict[tuple[str, str], _Tally] = defaultdict(_Tally)
        self._file_tags: dict[str, None] = {}
        self._strangers: Counter[str] = Counter()  # readings of stations that the station file lacks
        self._files: list[Path] = []

    def begin(self, path: Path, reader: TableReader) -> None:
        """Turn to the next table."""
        self._files.append(path)
        self._reader = reader
        self._targets: dict[Source, list[_Target]] = {}
        if reader.tags_are_headings:
            self._file_tags |= dict.fromkeys(column.tag for column in reader.layout.values)

    def route(self, piece: Piece) -> Iterator[tuple[str, str, Series]]:
        source = piece.source
        if source not in self._targets:
            self._targets[source] = self._find_targets(source)
        if source.station and tag_key(source.station) not in self._ids:
            self._strangers[source.station] += len(piece.lines)
        for station, tag, gain, offset, raw in self._targets[source]:
            series = _through(raw, piece) if raw else piece.series
            tally = self._tallies[station, tag]
            tally.readings += len(series.time)
            tally.unusable += int((series.quality != Quality.GOOD).sum())
            if piece.texts is not None and len(unread := piece.texts[series.quality == Quality.UNREADABLE]):
                tally.example = tally.example or text_of(unread[0])
            converted = series if (gain, offset) == (1, 0) else series._replace(value=series.value * gain + offset)
            yield station, tag, converted

    def _find_targets(self, source: Source) -> list[_Target]:
        self._file_tags[source.tag] = None
        signals = self.wanted.get(tag_key(source.tag), {})
        if source.station:
            signals = {key: s for key, s in signals.items() if key[0] == self._ids.get(tag_key(source.station))}
        signals = {key: s for key, s in signals.items() if source.tag in (s.tag, s.source)} or signals
        if len({station for station, _ in signals}) > 1:
            owner = self._named_by_file(source, [station for station, _ in signals])
            signals = {key: signal for key, signal in signals.items() if key[0] == owner}
        if source.unit and self._is_export():  # where one signal's tag may be another's source
            signals = {key: signal for key, signal in signals.items() if signal.tag == source.tag} or signals
        return [self._target(station, source, signal) for (station, _), signal in signals.items()]

    def _is_export(self) -> bool:
        return list(self._reader.layout.heading.names) == _EXPORT_HEADING

    def _target(self, station: str, source: Source, signal: Signal) -> _Target:
        """Wetwell's own export holds finished readings, and shows it by their unit."""
        scaling = signal.scaling
        if source.unit == UNITLESS:
            return _Target(station, signal.tag, 1.0, 0.0, None)
        if not scaling.applies_to_files or (source.unit and scaling.changes_numbers and self._is_export()):
            return _Target(station, signal.tag, *self._conversion(source, signal), None)
        if words := {read_value(code).number for code in scaling.on_values or () if isinstance(code, str)}:
            scaling = replace(scaling, on_values=(scaling.on_values or frozenset()) | (words & {0.0, 1.0}))
        gain, offset = (1.0, 0.0) if scaling.is_scaled or scaling.two_state else self._conversion(source, signal)
        return _Target(station, signal.tag, gain, offset, converter(scaling))

    def _named_by_file(self, source: Source, stations: list[str]) -> str:
        """Like stations often share their tags, and one's history must not become that of all."""
        name = self._files[-1].name.casefold()
        named = [s for s in stations if re.search(rf"(?<![a-z0-9]){re.escape(s.casefold())}(?![a-z0-9])", name)]
        longest = max(named, key=len, default="")
        if named and all(station in longest for station in named):
            return longest
        raise InputError(
            f"{self._reader.table.name}: {source.tag!r} is a tag of several stations ({_listed(stations)}), and the "
            f"file does not say which one. Put the station's id in the file's name, as in {stations[0]}.csv, or add "
            "a column called station."
        )

    def _conversion(self, source: Source, signal: Signal) -> tuple[float, float]:
        if not source.unit or not signal.unit or source.unit == signal.unit:
            return 1.0, 0.0
        said = f"{source.tag!r} is in {source.unit!r} here but in {signal.unit!r} in the station file"
        line = conversion(source.unit, signal.unit)
        if line is None:
            cause = "one cannot be converted to the other" if find_unit(source.unit) else "the first is not known"
            raise InputError(f"{self._reader.table.name}: {said}, and {cause}. Correct the unit in one of the two.")
        if line != (1, 0):
            self._reader.remarks.say(f"{said}, so its values were converted.")
        return line

    def conclude(self) -> Iterator[str]:
        """Warnings on what the files lacked. Raises InputError if they had nothing for any station."""
        others = f"other stations ({_listed(self._strangers)}) than {_listed(s.id for s in self._stations)}"
        if not any(tally.readings for tally in self._tallies.values()):
            raise InputError(f"{_listed(map(str, dict.fromkeys(self._files)))}: {self._why_nothing(others)}")
        if self._strangers:
            yield f"skipped {counted(self._strangers.total(), 'reading')} of {others}."
        present = {station for station, _ in self._tallies}
        if absent := [station.id for station in self._stations if station.id not in present]:
            yield f"the files hold no readings for {_listed(absent)}."
        for station in self._stations:
            if station.id in present:
                tags = dict.fromkeys(signal.tag for _, _, signal in station.all_signals())
                yield from filter(None, (self._shortcoming(station.id, tag) for tag in tags))

    def _why_nothing(self, others: str) -> str:
        if self._strangers:
            return f"there are only readings of {others}. Make the station column and the ids agree."
        if not self._file_tags or any(tag_key(tag) in self.wanted for tag in self._file_tags):
            return "no row holds a reading of the station file's tags. `wetwell inspect` shows how a file is read."
        wanted = [tag for signals in self.wanted.values() for _, tag in signals]
        return (
            f"none of the station file's tags ({_listed(dict.fromkeys(wanted))}) is among those found "
            f"({_listed(self._file_tags)}). Set each signal's `tag` to its name in the file."
        )

    def _shortcoming(self, station: str, tag: str) -> str | None:
        tally = self._tallies.get((station, tag))
        if tally is None:
            spare = {tag_key(name): name for name in self._file_tags if tag_key(name) not in self.wanted}
            near = get_close_matches(tag_key(tag), spare, 3) or [key for key in spare if tag_key(tag) in key][:3]
            hint = f" Did you mean {' or '.join(repr(spare[key]) for key in near)}?" if near else ""
            return f"{station}: the files hold no readings of {tag!r}.{hint}"
        if tally.unusable:
            example = f", such as {tally.example!r}" if tally.example else ""
            return (
                f"{station}: {tally.unusable:,} of {counted(tally.readings, 'reading')} of {tag!r} "
                f"flagged or not a number{example}."
            )
        return None


def _through(raw: Converter, piece: Piece) -> Series:
    """Text that means nothing to the file reader may be among the signal's own codes, as "Tripped" or "0x0215" is."""
    series = raw.series(piece.series)
    if piece.texts is not None and (unread := piece.series.quality == Quality.UNREADABLE).any():
        different, places = distinct(piece.texts[unread])
        series.value[unread], series.quality[unread] = np.array([raw.read(text_of(one)) for one in different])[places].T
    return series


def _listed(names: Iterable[str]) -> str:
    every = list(names)
    return ", ".join(every[:_LISTED]) + (f" and {len(every) - _LISTED:,} more" if len(every) > _LISTED else "")
