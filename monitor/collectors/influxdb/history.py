"""Reading each signal's points page by page, and merging the pages into batches in order of time."""

from __future__ import annotations

import logging
import re
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.collectors.influxdb.server import Server, ServerError, identifier, literal
from monitor.config.influxdb import History, InfluxSettings, Source
from monitor.model.errors import InputError, WorkError
from monitor.model.readings import Batch, Quality, Series
from monitor.model.station import Station

log = logging.getLogger(__name__)

PAGE_POINTS = 10_000  # InfluxDB 1 is often set to answer with no more
_WINDOW_3_NS = 2 * 86400 * 10**9  # InfluxDB 3 Core refuses a query that spans more than about three days
_LIMIT_NS = 9 * 10**18  # about the years 1685 to 2255, within what InfluxDB can hold
_WORDS = {"true": 1.0, "on": 1.0, "running": 1.0, "false": 0.0, "off": 0.0, "stopped": 0.0}
_EMPTY = Series(np.zeros(0), np.zeros(0), np.zeros(0, np.uint8))


def read_history(
    settings: InfluxSettings | None, stations: Iterable[Station], start: float | None = None, end: float | None = None
) -> Iterator[tuple[str, Batch]]:
    """Each station's batches in order of time, from `start` up to `end`, with values in each signal's own unit."""
    if settings is None or settings.history is None:
        raise InputError(
            "the station file does not say where the history is in InfluxDB. Add a section such as: influxdb: "
            '{url: ..., database: scada, forward: false, history: {measurement: "{tag}", field: value}}'
        )
    if settings.version == 3 and start is None:
        raise InputError("InfluxDB 3 must be read a few days at a time, so it needs a start time. Give --since")
    found = False
    with Server(settings) as server:
        for station in stations:
            pagers = _pagers(server, settings.history, station, start, end)
            for batch in _merged(pagers):
                found = True
                yield station.id, batch
            for tag, pager in pagers.items():
                if not pager.points:
                    log.warning("InfluxDB has nothing for %s of %s: %s gave no rows", tag, station.id, pager.statement)
    if not found:
        raise InputError(
            "InfluxDB holds no readings of these stations in that span. Check the span, and the measurement, field and "
            "where of influxdb.history"
        )


def _pagers(
    server: Server, history: History, station: Station, start: float | None, end: float | None
) -> dict[str, _Pager]:
    if end is None and server.settings.version == 3:
        end = time.time()
    first = -_LIMIT_NS if start is None else max(-_LIMIT_NS, round(start * 1000) * 10**6)
    last = _LIMIT_NS if end is None else min(_LIMIT_NS, round(end * 1000) * 10**6)
    pagers = {}
    for pump, _, signal in station.all_signals():
        own = history.signals.get(f"{station.id}/{signal.tag}") or history.signals.get(signal.tag) or Source()
        names = {"station": station.id, "pump": pump.id if pump else "", "tag": signal.tag}
        pagers[signal.tag] = _Pager(server, history, _selection(own, history, names), first, last)
    statements: dict[str, str] = {}
    for tag, pager in pagers.items():
        if (other := statements.setdefault(pager.statement, tag)) != tag:
            raise InputError(
                f"influxdb.history gives {other} and {tag} of {station.id} the same points. Put {{tag}} in its "
                "measurement, field or where, or list each under signals"
            )
    return pagers


def _selection(own: Source, usual: Source, names: dict[str, str]) -> str:
    """The statement that selects one signal, ready for a condition on time."""

    def filled(template: str) -> str:
        return re.sub(r"\{(station|pump|tag)\}", lambda match: names[match[1]], template)

    field = filled(own.field or usual.field or "value")
    measurement = filled(own.measurement or usual.measurement or "{tag}")
    where = (usual.where if own.where is None else own.where) or {}
    conditions = "".join(f" {identifier(filled(tag))} = {literal(filled(value))} AND" for tag, value in where.items())
    return f"SELECT {identifier(field)} FROM {identifier(measurement)} WHERE{conditions}"


@dataclass(slots=True)
class _Pager:
    """One signal. Pages go by time and not by offset, so that each costs the same however far in it lies."""

    server: Server
    history: History
    selection: str
    first: int  # nanoseconds; all before it has been read
    last: int
    points: int = 0

    @property
    def statement(self) -> str:
        return self.selection.removesuffix(" AND").removesuffix(" WHERE")

    def next_page(self) -> Series:
        """Empty only at the end."""
        while self.first < self.last:
            until = min(self.last, self.first + _WINDOW_3_NS) if self.server.settings.version == 3 else self.last
            rows = self._rows(until)
            # A short page does not prove the end, as the server may have a limit of its own.
            self.first = rows[-1][0] + 1 if rows else until
            if rows:
                self.points += len(rows)
                return _series(rows)
        return _EMPTY

    def _rows(self, until: int) -> list[list[Any]]:
        statement = f"{self.selection} time >= {self.first} AND time < {until} ORDER BY time ASC LIMIT {PAGE_POINTS}"
        database = self.history.database or self.server.settings.destination
        try:
            series = self.server.query(statement, database, self.history.retention_policy)
        except ServerError as error:
            raise (InputError if "not found" in error.body else WorkError)(str(error)) from None
        rows: list[list[Any]] = series[0].get("values", []) if series else []
        if rows and not (isinstance(rows[-1][0], int) and rows[-1][0] >= self.first):
            raise WorkError(f"{self.server.settings.url} does not run InfluxQL as InfluxDB does. Check the url")
        if len({row[0] for row in rows}) < len(rows):
            raise InputError(
                f"{self.statement} finds several points at one time, so it mixes instruments. Add the tag that tells "
                "them apart to the where of influxdb.history"
            )
        return rows


def _series(rows: list[list[Any]]) -> Series:
    times = np.array([row[0] // 1000 for row in rows], np.float64) / 1e6
    value = np.array([_number(row[1]) for row in rows], np.float64)
    missing = np.array([row[1] is None for row in rows])
    good = np.isfinite(value)
    quality = np.where(good, Quality.GOOD, np.where(missing, Quality.NO_VALUE, Quality.UNREADABLE))
    return Series(times, np.where(good, value, np.nan), quality.astype(np.uint8))


def _number(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return _WORDS.get(str(cell).strip().lower(), np.nan)


def _merged(pagers: dict[str, _Pager]) -> Iterator[Batch]:
    """Each batch ends where the first of the signals' pages does, so that no later batch goes back in time."""
    pages = {tag: page for tag, pager in pagers.items() if len((page := pager.next_page()).time)}
    while pages:
        horizon = min(page.time[-1] for page in pages.values())
        batch = {}
        for tag, page in list(pages.items()):
            cut = int(page.time.searchsorted(horizon, "right"))
            if cut:
                batch[tag] = Series(page.time[:cut], page.value[:cut], page.quality[:cut])
            rest = Series(page.time[cut:], page.value[cut:], page.quality[cut:])
            pages[tag] = rest if len(rest.time) else pagers[tag].next_page()
            if not len(pages[tag].time):
                del pages[tag]
        yield batch
