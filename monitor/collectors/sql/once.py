"""A database for commissioning: each signal's last row, and the names that it has. Nothing is stored."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import closing

from monitor.collectors.base import Asking, Heard, Setup
from monitor.collectors.historian import CLOCK_LEAD_S
from monitor.collectors.historian.showing import age_of
from monitor.collectors.problems import excerpt
from monitor.collectors.sql.database import DatabaseError
from monitor.collectors.sql.ledger import sliced
from monitor.collectors.sql.reader import Reader, Stride
from monitor.collectors.sql.rows import UNTIMED, Row
from monitor.config.sql import SqlConnection
from monitor.model.readings import Reading

_FURTHEST_ZONE_MS = 14 * 3_600_000


async def poll(setup: Setup[SqlConnection], asking: Asking) -> list[Heard]:
    return await asyncio.to_thread(_last_rows, setup)


def _last_rows(setup: Setup[SqlConnection]) -> list[Heard]:
    heard, reader = [Heard(one, one.signal.name_at_source) for one in setup.bindings], Reader(setup)
    now, signals = sliced(time.time() + CLOCK_LEAD_S), range(len(heard))
    silence = "no recent row has this name. Check `source`; `wetwell browse` lists the names"
    with closing(reader.database):
        try:
            for rows in reader.last_before(now, signals):
                for row in rows:
                    _hear(heard[row[0]], row, reader)
            # Times in the future show a wrong time zone, and the daemon would get every row hours late.
            for row in reader.read(now, now + _FURTHEST_ZONE_MS, signals[:10], Stride(1)).rows:
                if row[1] > 1000 * (one.reading.time if (one := heard[row[0]]).reading else 0):
                    _hear(one, row, reader)
            for signal, why in reader.layout.refresh().items():
                heard[signal].note = why
        except DatabaseError as error:
            silence = str(error)
    for one in heard:
        one.note = one.note or silence
    return heard


def _hear(heard: Heard, row: Row, reader: Reader) -> None:
    _, at, raw, flag = row
    heard.reading = Reading(heard.binding.station, heard.binding.signal.tag, at / 1000, *reader.value_of(row))
    heard.raw, heard.note = excerpt(raw)[1:-1], age_of(at / 1000)
    if flag is not None and flag is not UNTIMED and not reader.layout.is_good(flag):
        heard.note += f"; its quality is {excerpt(flag)}. If that is good here, set `good_quality`"


def browse(setup: Setup[SqlConnection], under: str | None) -> Iterator[Sequence[str]]:
    reader = Reader(setup)
    with closing(reader.database):
        yield ("source",)
        yield from ((name,) for name in reader.layout.names() if name.casefold().startswith((under or "").casefold()))
