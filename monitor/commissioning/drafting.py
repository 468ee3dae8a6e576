"""Gathers lists and exports into one fleet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from zoneinfo import ZoneInfo

from monitor.collectors.files import FileOptions, TagSummary, inspect_file, read_history
from monitor.collectors.files.layout import tag_key
from monitor.collectors.files.pieces import joined, select
from monitor.commissioning import history
from monitor.commissioning.draft import Draft, Fact, Fleet, Seen, Value
from monitor.commissioning.guess import guess_roles, last_resort
from monitor.commissioning.lists import FactReader, Listing, Row, pump_id, read_lists, stated_role
from monitor.commissioning.places import known_as, slug, split_by_place
from monitor.commissioning.placing import connection_for, signal_keys
from monitor.config.fields import is_name
from monitor.model.display import UnitSystem
from monitor.model.errors import InputError
from monitor.model.readings import Batch, Quality, Series
from monitor.model.station import Signal, Station

Progress = Callable[[str, float], None]
Warn = Callable[[str], None]

_UNNAMED = "my-station"
_SI_UNITS = {"m", "cm", "mm", "m2", "m²", "ha", "l/s", "m3/h", "m³/h", "m3/s", "kpa", "bar"}
_US_UNITS = {"ft", "in", "ft2", "acre", "gpm", "mgd", "psi"}
_MOST_READINGS = 200_000  # of one tag, the first; hundreds of cycles at any usual pace


def draft_fleet(
    paths: Sequence[Path], options: FileOptions, units: UnitSystem | None, folder: Path, progress: Progress, warn: Warn
) -> Fleet:
    """`folder` is where the station file will be. Without `units`, those that the files mostly use are taken."""
    contents = {path: read_lists(path, options, warn) for path in paths}
    exports: dict[Path, list[TagSummary]] = {}
    for path in (path for path in paths if contents[path][1]):
        inspection = inspect_file(path, options, progress)
        exports[path] = [tag for tag in inspection.tags if is_name(tag.tag)]
        for message in inspection.warnings:
            warn(message)
    listings = [listing for found, _ in contents.values() for listing in found]
    gathering = _Gathering(Fleet(units or _system_of(listings, exports)), warn)
    for listing in sorted(listings, key=lambda listing: any("tag" in row.named for row in listing.rows)):
        gathering.add_list(listing, folder)
    gathering.add_exports(exports)
    fleet = gathering.finish()
    if exports and all(path.is_file() for path in exports):
        _learn(fleet, list(exports), options, progress, warn)
    _drop_stations_without_signals(fleet, warn)
    if paths and not fleet.stations:
        raise InputError(
            f"{', '.join(map(str, paths))}: there is no station, and no usable tag. "
            "`wetwell inspect` shows how an export is read; a list needs a column headed station or tag."
        )
    return fleet


def _system_of(listings: Sequence[Listing], exports: dict[Path, list[TagSummary]]) -> UnitSystem:
    written = [unit for listing in listings for unit in listing.written_units()]
    counts = Counter(
        unit.lower() for unit in (*written, *(tag.unit or "" for tags in exports.values() for tag in tags))
    )
    si, us = (sum(counts[unit] for unit in system) for system in (_SI_UNITS, _US_UNITS))
    return "si" if si and si >= us else "us"


class _Gathering:
    def __init__(self, fleet: Fleet, warn: Warn) -> None:
        self._fleet, self._warn = fleet, warn
        self._drafts: dict[str, Draft] = {}
        self._ids: dict[str, str] = {}  # by every name that a station goes by
        self._unplaced: dict[str, Seen] = {}
        self._devices: dict[str, dict[str, str]] = {}  # by station: the host and port that its own row gives
        self._rows: dict[tuple[str, str], Row] = {}  # by station, if its row names one, and tag

    def _draft(self, name: str, listed: bool = False) -> Draft:
        """Two rows of a list are two stations however alike their names; any other name may be a spelling of one."""
        station = self._ids.get(name) or (None if listed else known_as(name, self._ids)) or name
        self._ids[name] = station
        return self._drafts.setdefault(station, Draft(station, listed))

    def add_list(self, listing: Listing, folder: Path) -> None:
        reader = FactReader(listing, self._fleet.units, folder, self._warn)
        draft = None
        for row in listing.rows:
            named = row.named
            if station := named.get("station") or slug(named.get("name", "")):
                if not is_name(station):
                    self._warn(f"{row.where}: {station[:40]!r} cannot be a station's id, so the row was skipped.")
                    continue
                draft = self._draft(station, listed="tag" not in named)
                if "name" in named and is_name(named["name"]):
                    draft.facts.setdefault("name", Fact(named["name"]))
                    self._ids.setdefault(named["name"], draft.id)
            elif not named.keys() & {"tag", "pump"}:  # else the station's cell is merged over its rows
                self._warn(f"{row.where}: this row names no station, and was skipped.")
                continue
            if draft:
                if "tag" not in named and is_name(named.get("address", "")):  # in a list of tags, it is a register's
                    draft.facts.setdefault("address", Fact(named["address"]))
                reader.read(row, draft)
                self._devices.setdefault(draft.id, {}).update(
                    {key: named[key] for key in ("host", "port") if key in named}
                )
            if is_name(named.get("tag", "")):
                self._add_listed_tag(row, draft, reader)
        reader.conclude()

    def _add_listed_tag(self, row: Row, draft: Draft | None, reader: FactReader) -> None:
        named, keys = row.named, dict[str, Value]()
        try:
            keys = signal_keys(named, reader.number)
        except ValueError as error:
            self._warn(f"{row.where}: {error}, so {named['tag']!r} is written without an address or scaling.")
        role = stated_role(named.get("role", ""))
        seen = Seen(
            named["tag"],
            named.get("unit"),
            has_history=False,
            description=named.get("role") or named.get("description", ""),
            role=role,
            pump=pump_id(named["pump"]) if "pump" in named else None,
            keys=keys,
        )
        if (draft.tags if draft else self._unplaced).setdefault(seen.tag, seen) is not seen:
            self._warn(f"{row.where}: {seen.tag!r} is listed twice, so the first row is used.")
        self._rows.setdefault((draft.id if draft else "", seen.tag), row)

    def add_exports(self, exports: dict[Path, list[TagSummary]]) -> None:
        listed: dict[str, list[dict[str, Seen]]] = {}
        for tags in (self._unplaced, *(draft.tags for draft in self._drafts.values())):
            for tag in tags:
                listed.setdefault(tag_key(tag), []).append(tags)
        by_file = _side_by_side(exports)
        for path, summaries in exports.items():
            stem = path.name.partition(".")[0]
            of_file = stem if by_file or known_as(stem, self._ids) else None
            for summary in summaries:
                if (station := summary.station or of_file) and is_name(station):
                    _merge(self._exported(station).tags, summary)
                else:
                    for tags in listed.get(tag_key(summary.tag), [self._unplaced]):
                        _merge(tags, summary)

    def _exported(self, name: str) -> Draft:
        """A station must go by the name that its history has for it."""
        draft = self._draft(name)
        if tag_key(name) not in (tag_key(draft.id), tag_key(draft.name or "")):
            draft.facts.setdefault("name", Fact(draft.id))
            draft.id = name
        return draft

    def finish(self) -> Fleet:
        found, rest = split_by_place(list(self._unplaced.values()), self._ids)
        if rest and not found and len(self._drafts) <= 1:
            found, rest = {next(iter(self._drafts), _UNNAMED): rest}, []
        for station, tags in found.items():
            if is_name(station):
                self._drafts.setdefault(station, Draft(station)).tags.update({seen.tag: seen for seen in tags})
        fleet = self._fleet
        fleet.stations, fleet.strays = list(self._drafts.values()), rest
        for station, draft in self._drafts.items():
            self._without_own_name(draft)
            draft.guesses = guess_roles([self._connected(station, seen) for seen in draft.tags.values()], fleet.units)
            draft.tags |= {guess.seen.tag: guess.seen for guess in draft.guesses}
        return fleet

    def _without_own_name(self, draft: Draft) -> None:
        """So that the level of High Street is not taken for a high level."""
        unlabelled = [seen for seen in draft.tags.values() if seen.label is None]
        found, _ = split_by_place(unlabelled, {name: "" for name in (draft.id, draft.name) if name})
        draft.tags |= {seen.tag: seen for seen in found.get("", ())}

    def _connected(self, station: str, seen: Seen) -> Seen:
        row = self._rows.get((station, seen.tag)) or self._rows.get(("", seen.tag))
        placed = row and connection_for(dict(seen.keys), self._devices.get(station, {}) | row.named, station)
        if not placed:
            return seen
        (name, keys), connections = placed, self._fleet.connections
        if connections.setdefault(name, keys) != keys:  # a second device, or a name that each station uses for its own
            name = f"{station}-{slug(str(keys.get('host') or keys['url']))}-{keys.get('port', 0):.0f}".removesuffix(
                "-0"
            )
            connections[name] = keys
        return seen._replace(keys={"connection": name, **seen.keys})


def _side_by_side(exports: dict[Path, list[TagSummary]]) -> bool:
    """Whether the files are of like stations: they have the same tags over the same time, but other readings."""
    firsts: dict[str, TagSummary] = {}
    for summary in (
        one for tags in exports.values() for one in tags if one.good and not (one.station or one.two_state)
    ):
        first = firsts.setdefault(summary.tag, summary)
        starts, ends = zip(*((one.first or 0.0, one.last or 0.0) for one in (first, summary)), strict=True)
        if min(ends) - max(starts) > 0.8 * (max(ends) - min(starts)) and (first.min, first.max) != (
            summary.min,
            summary.max,
        ):
            return True
    return False


def _merge(tags: dict[str, Seen], summary: TagSummary) -> None:
    name = (
        summary.tag
        if summary.tag in tags
        else next(
            (tag for tag, seen in tags.items() if not seen.has_history and tag_key(tag) == tag_key(summary.tag)),
            summary.tag,
        )
    )
    seen = tags.get(name) or Seen(name, has_history=False)
    known = [value for value in (seen.least, seen.greatest, summary.min, summary.max) if value is not None]
    states = [
        state
        for state, greatest in ((seen.two_state, seen.greatest), (summary.two_state, summary.max))
        if greatest is not None
    ]
    tags[name] = seen._replace(
        unit=seen.unit or summary.unit,
        least=min(known, default=None),
        greatest=max(known, default=None),
        two_state=bool(states) and all(states),
        has_history=True,
    )


def _learn(fleet: Fleet, paths: list[Path], options: FileOptions, progress: Progress, warn: Warn) -> None:
    drafts = {draft.id: draft for draft in fleet.stations}
    stations = [
        Station(id=draft.id, name=draft.name, signals=signals)
        for draft in fleet.stations
        if (signals := {tag: _as_read(draft.tags[tag]) for tag in history.tags_to_read(draft)})
    ]
    batches = read_history(paths, stations, ZoneInfo("UTC"), options, progress) if stations else iter(())
    try:
        for station, own in groupby(batches, lambda item: item[0]):
            history.learn(drafts[station], _first_readings(batch for _, batch in own), fleet.units)
    except InputError as error:
        warn(f"no levels or statuses are proposed from the readings. {error}")


def _as_read(seen: Seen) -> Signal:
    """A list's unit may not be the export's."""
    return Signal(seen.tag, "" if seen.two_state else seen.unit or "")


def _first_readings(batches: Iterator[Batch]) -> dict[str, Series]:
    parts: dict[str, list[Series]] = {}
    counts: Counter[str] = Counter()
    for batch in batches:
        for tag, series in batch.items():
            if counts[tag] < _MOST_READINGS:
                parts.setdefault(tag, []).append(select(series, series.quality == Quality.GOOD))
                counts[tag] += len(parts[tag][-1].time)
    return {tag: joined(own) for tag, own in parts.items() if counts[tag]}


def _drop_stations_without_signals(fleet: Fleet, warn: Warn) -> None:
    for draft in fleet.stations:
        draft.guesses = draft.guesses or last_resort(list(draft.tags.values()), fleet.units)
    if bare := [draft.id for draft in fleet.stations if draft.listed and not draft.guesses]:
        warn(f"no tag was found for {len(bare):,} of the stations, such as {bare[0]}. Their tags are examples.")
    fleet.strays += [seen for one in fleet.stations if not (one.guesses or one.listed) for seen in one.tags.values()]
    fleet.stations = [draft for draft in fleet.stations if draft.guesses or draft.listed]
    used = {guess.seen.keys.get("connection") for draft in fleet.stations for guess in draft.guesses}
    fleet.connections = {name: keys for name, keys in fleet.connections.items() if name in used}
    if fleet.strays and fleet.stations:
        warn(f"{len(fleet.strays):,} of the tags, such as {fleet.strays[0].tag!r}, could not be matched to a station.")
