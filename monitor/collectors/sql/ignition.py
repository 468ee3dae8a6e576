"""The tables of Ignition's SQL historian."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from monitor.collectors.raw import is_good
from monitor.collectors.sql.database import Database
from monitor.collectors.sql.rows import Found, Row
from monitor.config import Binding
from monitor.config.fields import some_of, suggest

_GOOD = frozenset((192, 200, 201, 202, 203))
_TAGS = sa.text(
    "SELECT te.id, te.tagpath, te.retired, drv.name, drv.provider FROM sqlth_te te"
    " LEFT JOIN sqlth_scinfo sc ON sc.id = te.scid LEFT JOIN sqlth_drv drv ON drv.id = sc.drvid"
)
_TAGS_CHANGED = sa.text("SELECT count(*), max(id), count(retired) FROM sqlth_te")
_PARTITIONS = sa.text(
    "SELECT pname, start_time, end_time FROM sqlth_partitions WHERE blocksize IS NULL OR blocksize <= 0"
)
_COLUMNS = "tagid, t_stamp, floatvalue, intvalue, stringvalue, dataintegrity"
_IDS_IN_A_LIST = 1000  # Oracle takes no more
_MOST_SUGGESTED = 20  # each suggestion looks through every path


class _Tag(NamedTuple):
    id: int
    is_retired: bool
    gateway: str
    provider: str


class Ignition:
    def __init__(self, database: Database, bindings: Sequence[Binding], good_quality: str | None) -> None:
        self._database, self._good_quality = database, good_quality
        self._sources = [binding.signal.name_at_source for binding in bindings]
        self._paths: dict[str, list[_Tag]] = {}
        self._tags_seen: object = None
        self._ids: list[list[int]] = []  # by signal
        self._unknown: dict[int, str] = {}
        self._partitions: Sequence[Sequence[Any]] = ()

    def refresh(self) -> dict[int, str]:
        if (seen := tuple(self._database.rows(_TAGS_CHANGED)[1][0])) != self._tags_seen:
            self._paths = defaultdict(list)
            for number, path, retired, gateway, provider in self._database.rows(_TAGS)[1]:
                self._paths[str(path).lower()].append(
                    _Tag(int(number), retired is not None, str(gateway or "").lower(), str(provider or "").lower())
                )
            self._unknown = {}
            self._ids = [self._find(signal, source) for signal, source in enumerate(self._sources)]
            self._tags_seen = seen
        self._partitions = self._database.rows(_PARTITIONS)[1]
        return self._unknown

    def _find(self, signal: int, source: str) -> list[int]:
        """A path gets a new id whenever its settings change, and the old ones keep its earlier rows."""
        prefix, _, path = source.lower()[1:].partition("]") if source.startswith("[") else ("", "", source.lower())
        tags = [
            tag for tag in self._paths.get(path, ()) if prefix in ("", tag.provider, f"{tag.gateway}:{tag.provider}")
        ]
        owners = {f"[{tag.gateway}:{tag.provider}]" for tag in [tag for tag in tags if not tag.is_retired] or tags}
        if len(owners) > 1:
            self._unknown[signal] = (
                f"several providers have {path!r}. Begin `source` with one of {some_of(sorted(owners))}"
            )
            return []
        if not tags:
            near = suggest(path, self._paths) if len(self._unknown) < _MOST_SUGGESTED else ""
            fix = near if near.startswith("Did") and path not in self._paths else "`wetwell browse` lists them"
            self._unknown[signal] = f"the historian has no tag {source!r}. {fix}"
        provider = next((tag.provider for tag in tags if not tag.is_retired), None)
        return [tag.id for tag in tags if provider in (None, tag.provider)]

    def read(self, start: int, end: int, signals: Collection[int]) -> Found:
        users: dict[int, list[int]] = defaultdict(list)
        for signal in signals:
            for number in self._ids[signal]:
                users[number].append(signal)
        rows: list[Row] = [
            (signal, int(at), real if real is not None else whole if whole is not None else text, flag)
            for number, at, real, whole, text, flag in self._select(_COLUMNS, start, end, sorted(users))
            for signal in users[number]
        ]
        return Found(rows, len(rows))

    def count(self, start: int, end: int) -> int:
        by_uses: dict[int, list[int]] = defaultdict(list)  # two signals may share a tag
        for number, uses in Counter(number for ids in self._ids for number in ids).items():
            by_uses[uses].append(number)
        return sum(
            uses * int(row[0]) for uses, ids in by_uses.items() for row in self._select("count(*)", start, end, ids)
        )

    def _select(self, columns: str, start: int, end: int, ids: list[int]) -> Iterator[Sequence[Any]]:
        tables = {name for name, first, last in self._partitions if first < end and (last is None or last >= start)}
        lists = (ids[first : first + _IDS_IN_A_LIST] for first in range(0, len(ids), _IDS_IN_A_LIST))
        # Whole numbers, so they are safe in the text, where drivers' limits on parameters do not count them.
        wanted = " OR ".join(f"tagid IN ({','.join(map(str, some))})" for some in lists)
        for table in sorted(tables) if ids else ():
            yield from self._rows(columns, table, f"t_stamp >= {start:d} AND t_stamp < {end:d} AND ({wanted})")

    def _rows(self, columns: str, table: str, where: str) -> Sequence[Sequence[Any]]:
        def fetch(connection: sa.Connection) -> Sequence[Sequence[Any]]:
            name = connection.dialect.identifier_preparer.quote(table)
            try:
                return connection.exec_driver_sql(f"SELECT {columns} FROM {name} WHERE {where}").fetchall()
            except sa.exc.DBAPIError as error:
                connection.rollback()
                if error.connection_invalidated or sa.inspect(connection).has_table(table):
                    raise
                return ()  # dropped to save room, and still listed

        return self._database.ask(fetch)

    def is_good(self, flag: Any) -> bool:
        return flag in _GOOD if self._good_quality is None else is_good(flag, self._good_quality)

    def names(self) -> Iterator[str]:
        self.refresh()
        for path, tags in sorted(self._paths.items()):
            owners = {f"[{tag.gateway}:{tag.provider}]" for tag in tags if not tag.is_retired}
            yield from (owner + path for owner in sorted(owners)) if len(owners) > 1 else [path]
