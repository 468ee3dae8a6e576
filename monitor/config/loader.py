"""Reads a station file into a Config, telling all the mistakes that can be found in one pass."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, ClassVar
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, PlainValidator

from monitor.config.alarms import Alarms, laid_over
from monitor.config.document import MAX_BYTES, DocumentError, Keys, parse
from monitor.config.fields import FilePath, Name, Section, keys_of, suggest
from monitor.config.fleet import Config
from monitor.config.influxdb import InfluxSettings
from monitor.config.mqtt import Publish
from monitor.config.network import link_stations
from monitor.config.notify import Heartbeat, Target
from monitor.config.problems import Problems
from monitor.config.reports import ReportSettings
from monitor.config.signals import SignalEntry
from monitor.config.stations import Price, StationEntry
from monitor.config.store import StoreSettings
from monitor.config.table_file import read_small_file
from monitor.config.templates import Expander
from monitor.config.web import WebSettings
from monitor.config.wiring import Wiring
from monitor.config.zones import find_zone
from monitor.model.display import UnitSystem
from monitor.model.errors import InputError
from monitor.model.station import Station

HISTORY_SUFFIXES = (".csv", ".tsv", ".gz", ".xlsx")


class _Live(Section):
    """The sections that reach outside this machine."""

    connections: dict[str, Any] = Field(default_factory=dict)
    web: WebSettings = Field(default_factory=WebSettings)
    influxdb: InfluxSettings | None = None
    notify: tuple[Target, ...] = ()
    heartbeat: Heartbeat | None = None
    publish: Publish | None = None


class _General(Section):
    keys_read_elsewhere: ClassVar = frozenset((*keys_of(_Live), "stations"))

    units: Annotated[UnitSystem, BeforeValidator(lambda given: str(given).lower())] = "si"
    timezone: Annotated[ZoneInfo, PlainValidator(find_zone)] = Field("UTC", validate_default=True)
    data_dir: FilePath = Field(Path("data"), validate_default=True)
    energy_price: Price | None = None
    currency: Name = ""
    alarms: Alarms = Field(default_factory=dict)
    templates: dict[str, Any] = Field(default_factory=dict)
    store: StoreSettings = Field(default_factory=StoreSettings)
    reports: ReportSettings = Field(default_factory=ReportSettings)


def load(
    path: str | os.PathLike[str], *, offline: bool = False, keep: Collection[str] = (), need_stations: bool = True
) -> Config:
    """The station file at `path`. Raises InputError, which lists its mistakes.

    With `offline`, connections, points and outputs are passed over, and so their environment variables need not be set.
    `keep` names the sections among them that are read all the same.
    """
    path = Path(path)
    root = Keys()
    problems = Problems(path, root)
    passed_over = set(keys_of(_Live)).difference(keep) if offline else set()
    try:
        _write_out(_document(path), root, problems, passed_over)
    except DocumentError as error:
        raise InputError(f"{path}, line {error.line}: {error}") from None
    problems.raise_any()  # what could not be written out would only give further, misleading mistakes

    general = problems.read(_General, root, ())
    live = problems.read(_Live, {key: root.get(key) for key in keys_of(_Live)}, ())
    wiring = Wiring(problems, offline="connections" in passed_over)
    if isinstance(connections := root.get("connections"), Keys):
        for name, given in connections.items():
            wiring.connect(name, given, ("connections", name))
    if general:
        problems.attempt(("alarms",), laid_over, general.alarms, {})
    entries = root.get("stations")
    stations = _stations(entries, general, wiring, problems) if entries or need_stations else ()
    problems.raise_any()
    assert general and live
    stations = link_stations(stations, problems)

    if not offline:
        _check_names(general.reports, live, stations, wiring, problems)
    _check_history(live.influxdb, stations, problems)
    problems.raise_any()
    return Config(
        path=path,
        stations=stations,
        connections=wiring.connections,
        bindings={name: tuple(bound) for name, bound in wiring.bindings.items()},
        **{key: value for key, value in (*general, *live) if key not in ("energy_price", "templates", "connections")},
    )


def _document(path: Path) -> Keys:
    if path.suffix.lower() in HISTORY_SUFFIXES:
        raise InputError(
            f"{path} looks like a history file, not a station file. Name the station file first; "
            f"`wetwell init {path}` writes one."
        )
    try:
        text = read_small_file(path, MAX_BYTES, names_matter=True)
    except ValueError as error:
        raise InputError(str(error)) from None
    document = parse(text)
    if not isinstance(document, Keys):
        cause = "the file is empty" if document is None else "this is not a station file"
        raise DocumentError(1, f"{cause}. Give it a 'stations' key; `wetwell init` writes one to start from")
    return document


def _write_out(document: Keys, root: Keys, problems: Problems, passed_over: set[str]) -> None:
    skipped = SignalEntry.keys_read_elsewhere | {"edge"} if "connections" in passed_over else frozenset()
    expander = Expander(document.get("templates"), problems, skipped)
    for key, value in document.items():
        line = document.lines[key]
        if key == "stations":
            root.put(key, expander.stations(value, line), line)
        elif key not in passed_over:
            root.put(key, value if key == "templates" else expander.value(value, line), line)


def _stations(entries: Any, general: _General | None, wiring: Wiring, problems: Problems) -> tuple[Station, ...]:
    if not isinstance(entries, list) or not entries:
        problems.add(("stations",), "a list of at least one station is needed. Start each with '- id: its-name'")
        return ()
    alarms, price = (general.alarms, general.energy_price) if general else ({}, None)
    stations: dict[str, Station] = {}
    for position, given in enumerate(entries):
        place = ("stations", position)
        entry = problems.read(StationEntry, given, place)
        if entry and entry.id in stations:
            problems.add((*place, "id"), f"two stations have the id {entry.id!r}. Give each its own")
        elif entry and (station := problems.attempt(place, entry.build, alarms, price)):
            stations[station.id] = station
            wiring.bind(station, given, place)
    return tuple(stations.values())


def _check_names(
    reports: ReportSettings, live: _Live, stations: Sequence[Station], wiring: Wiring, problems: Problems
) -> None:
    """Checks that what one section names, another defines."""
    _check_targets(live.notify, [station.id for station in stations], problems)
    targets = [target.name for target in live.notify]
    for name in reports.send_to:
        if name not in targets:
            problems.add(
                ("reports", "send_to"), f"no target under 'notify' is named {name!r}. {suggest(name, targets)}"
            )
    if live.publish:
        wiring.find_broker(live.publish.connection, ("publish", "connection"))


def _check_history(influxdb: InfluxSettings | None, stations: Sequence[Station], problems: Problems) -> None:
    if influxdb and influxdb.history:
        tags = {
            name
            for station in stations
            for _, _, signal in station.all_signals()
            for name in (signal.tag, f"{station.id}/{signal.tag}")
        }
        for tag in influxdb.history.signals.keys() - tags:
            problems.add(
                ("influxdb", "history", "signals", tag), f"no signal has this tag. {suggest(tag, sorted(tags))}"
            )


def _check_targets(targets: Sequence[Target], ids: list[str], problems: Problems) -> None:
    for position, target in enumerate(targets):
        if any(other.name == target.name for other in targets[:position]):
            problems.add(("notify", position, "name"), f"two targets are named {target.name!r}. Give each its own name")
        for pattern in target.stations:
            if pattern not in ids and not any(fnmatchcase(station, pattern) for station in ids):
                problems.add(
                    ("notify", position, "stations"), f"no station matches {pattern!r}. {suggest(pattern, ids)}"
                )
