"""The user's own query: a row for each reading, or a row for each moment with a column for each tag."""

from __future__ import annotations

import re
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from monitor.collectors import vocabulary
from monitor.collectors.base import Setup
from monitor.collectors.problems import excerpt
from monitor.collectors.raw import is_good
from monitor.collectors.sql.clock import Clock
from monitor.collectors.sql.database import Database, DatabaseError
from monitor.collectors.sql.rows import UNTIMED, Found, Row, unpacked
from monitor.config.fields import some_of
from monitor.config.sql import SqlConnection, for_binding, parameters_of

_TAGS_IN_A_LIST = 1000  # Oracle takes no more, and SQL Server about twice that
_BROWSED_MS = 3_600_000
_TAG_FILTER = re.compile(r"\bIN\s*(:tags\b|\(\s*:tags\s*\))", re.IGNORECASE)

_Cell = tuple[Any, Any, Any, Any, Any]  # station, tag, time, value and quality


class _Columns(NamedTuple):
    time: int
    station: int | None
    tag: int | None  # None if each tag has a column
    value: int | None
    quality: int | None


class OwnQuery:
    def __init__(self, database: Database, setup: Setup[SqlConnection], query: str, zone: ZoneInfo) -> None:
        bindings = setup.bindings
        self._database, self._bindings, self._good_quality = database, bindings, setup.connection.good_quality
        self._query = query
        ids = {binding.station: binding.station for binding in bindings}
        self._stations = {_key(name): station for station, name in (*setup.station_names.items(), *ids.items())}
        self._clock = Clock(zone)
        self._by_name: dict[str, list[int]] = defaultdict(list)
        for signal, binding in enumerate(bindings):
            self._by_name[_key(binding.signal.name_at_source)].append(signal)
        self._users: dict[tuple[Any, Any], list[int]] = {}  # by station and tag, as the database writes them
        self._unclear: dict[int, str] = {}
        self._verdicts: dict[Any, bool] = {}

    def refresh(self) -> dict[int, str]:
        return self._unclear

    def count(self, start: int, end: int) -> int | None:
        return None

    def read(self, start: int, end: int, signals: Collection[int]) -> Found:
        now, wanted, scanned = time.time(), set(signals), 0
        rows: list[Row] = []
        times: dict[Any, tuple[float, ...]] = {}
        self._clock.begin(now)
        for station, tag, written, raw, flag in self._cells(self._query, start, end, signals):
            scanned += 1
            if (users := self._users.get((station, tag))) is None:
                users = self._users[station, tag] = self._find(station, tag)
            if not users:
                continue
            if (moments := times.get(written)) is None:
                moments = times[written] = self._clock.moments(written, (start + end) / 2000)
            if not moments:
                continue
            moment = moments[0] if len(moments) == 1 else self._clock.place((station, tag, raw), *moments)
            if start <= (at := round(1000 * (moment or moments[0]))) < end:
                rows += [(signal, at, raw, flag if moment else UNTIMED) for signal in users if signal in wanted]
        if times and not any(times.values()):
            raise DatabaseError(f"the query gives {excerpt(next(iter(times)))} as a time. Name its time column `time`")
        if end > 1000 * now:
            self._clock.saw_the_present()
        return Found(rows, scanned)

    def _find(self, station: Any, tag: Any) -> list[int]:
        users = self._by_name.get(_key(tag), [])
        if station is not None:
            return [signal for signal in users if self._bindings[signal].station == self._stations.get(_key(station))]
        unnamed = [signal for signal in users if self._bindings[signal].signal.source is None]
        if len(owners := sorted({self._bindings[signal].station for signal in unnamed})) > 1:
            # Like stations often share their tags, and one's readings must not become those of all.
            fix = "Give each signal its `source`, or the query a column called station"
            self._unclear |= dict.fromkeys(unnamed, f"{excerpt(tag)} is a tag of {some_of(owners)}. {fix}")
            return [signal for signal in users if signal not in unnamed]
        return users

    def _cells(self, query: str, start: int, end: int, signals: Collection[int]) -> Iterator[_Cell]:
        for statement in self._statements(query, start, end, signals):
            names, rows = self._database.rows(statement)
            at, station, tag, value, quality = self._columns(names, rows[0] if rows else ())
            own = [(index, name) for index, name in enumerate(names) if index not in (at, station, quality)]
            for row in rows:
                owner, flag = None if station is None else str(row[station]), None if quality is None else row[quality]
                if tag is not None and value is not None:
                    yield owner, row[tag], row[at], row[value], flag
                else:
                    yield from (
                        (owner, name, row[at], row[index], flag) for index, name in own if row[index] is not None
                    )

    def _statements(self, query: str, start: int, end: int, signals: Collection[int]) -> Iterator[sa.TextClause]:
        text, parameters = sa.text(for_binding(query)), parameters_of(query)
        first, last = self._clock.bounds(start / 1000, end / 1000)
        given = {"start": first, "end": last, "start_ms": start - 1, "end_ms": end + 1}
        given |= {"start_s": start // 1000 - 1, "end_s": end // 1000 + 1}
        span = [
            sa.bindparam(name, value, sa.BigInteger if isinstance(value, int) else sa.DateTime)
            for name, value in given.items()
            if name in parameters
        ]
        if "tags" not in parameters:
            yield text.bindparams(*span)
            return
        tags = sorted({self._bindings[signal].signal.name_at_source for signal in signals})
        for at in range(0, len(tags), _TAGS_IN_A_LIST):
            yield text.bindparams(
                *span, sa.bindparam("tags", tags[at : at + _TAGS_IN_A_LIST], sa.types.NullType(), expanding=True)
            )

    def _columns(self, names: list[str], first_row: Sequence[Any]) -> _Columns:
        """By their names, as in a file's heading; or else the time by its type, and the rest in order."""
        words = ["" if _key(name) in self._by_name else vocabulary.word(name) for name in names]

        def named(*known: Collection[str]) -> int | None:
            return next((index for some in known for index, word in enumerate(words) if word in some), None)

        at, station = named(["time"], vocabulary.TIME), named(vocabulary.STATION)
        if at is None:
            at = next((index for index, cell in enumerate(first_row) if isinstance(cell, datetime)), 0)
        tag, value = named(["tag"], vocabulary.TAG), named(["value"], vocabulary.VALUE)
        quality = named(["quality"], vocabulary.QUALITY, ["qualitydetail", "status"])
        rest = [index for index in range(len(names)) if index not in (at, station, tag, value, quality)]
        if "" in words and None in (tag, value):
            return _Columns(at, station, None, None, quality)
        tag = rest.pop(0) if tag is None and rest else tag
        value = rest.pop(0) if value is None and rest else value
        if tag is None or value is None:
            raise DatabaseError(
                f"the query's columns are {some_of(names)}. Name them time, tag, value and perhaps quality, as in "
                "SELECT t AS time; or name a column after each signal"
            )
        return _Columns(at, station, tag, value, quality)

    def is_good(self, flag: Any) -> bool:
        if flag not in self._verdicts:
            self._verdicts[flag] = is_good(unpacked(flag) if isinstance(flag, bytes) else flag, self._good_quality)
        return self._verdicts[flag]

    def names(self) -> Iterator[str]:
        """Without the query's filter on `:tags`, which would hide all but those that are named already."""
        now, query = round(1000 * time.time()), _TAG_FILTER.sub("IS NOT NULL", self._query)
        cells = self._cells(query, now - _BROWSED_MS, now, range(len(self._bindings)))
        yield from sorted({str(cell[1]) for cell in cells})


def _key(name: Any) -> str:
    return str(name).strip().casefold()
