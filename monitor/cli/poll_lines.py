"""Reading each signal once for `wetwell poll`, and laying out what came."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from monitor.collectors.base import Asking, Heard, Setup, source_of
from monitor.config import Binding, Config
from monitor.config.connection import Connection
from monitor.config.fields import suggest
from monitor.model.errors import InputError
from monitor.model.readings import Quality

_AT_ONCE = 200  # connections, to stay well within the usual limit on open files


def choose(config: Config, stations: list[str], tags: list[str]) -> dict[str, list[Binding]]:
    """The bindings asked for, by connection."""
    every = [binding for bindings in config.bindings.values() for binding in bindings]
    if not every:
        raise InputError(
            f"{config.path}: no signal names a connection, so there is nothing to poll. Describe one under "
            "'connections', and give each signal its address, as in {tag: P1_RUN, connection: plc, register: 10001}"
        )
    _refuse_unknown("station", stations, sorted({binding.station for binding in every}))
    among = [binding for binding in every if not stations or binding.station in stations]
    _refuse_unknown("tag", tags, sorted({binding.signal.tag for binding in among}))
    wanted = {id(binding) for binding in among if not tags or binding.signal.tag in tags}
    chosen = {name: [one for one in bindings if id(one) in wanted] for name, bindings in config.bindings.items()}
    return {name: bindings for name, bindings in chosen.items() if bindings}


def _refuse_unknown(option: str, names: list[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"--{option}: no {option} {name!r} is read from a connection. {suggest(name, known)}")


async def read_all(config: Config, chosen: Mapping[str, list[Binding]], asking: Asking) -> dict[str, list[Heard]]:
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_AT_ONCE))  # most kinds wait on a thread
    turns = asyncio.Semaphore(_AT_ONCE)

    async def read(name: str) -> list[Heard]:
        setup = replace(Setup.of(config, name), bindings=chosen[name])
        async with turns:
            return await source_of(setup.connection).poll(setup, asking)

    return dict(zip(chosen, await asyncio.gather(*map(read, chosen)), strict=True))


def heading(name: str, connection: Connection) -> str:
    return f"{name} ({connection.type}, {connection.endpoint})"


def table(lines: list[Heard]) -> Iterator[str]:
    """A note that every signal shares, such as a dead connection's, is said once."""
    shared = lines[0].note if all(line.note == lines[0].note and not line.reading for line in lines) else None
    rows = [["station", "tag", "from", "raw", "value", "note" if any(one.note for one in lines) and not shared else ""]]
    for line in lines:
        note = "" if shared else line.note or ""
        rows.append([line.binding.station, line.binding.signal.tag, line.source, line.raw, _value(line), note])
    titles, *body = aligned(rows)
    yield f"  {titles}"
    for line, text in zip(lines, body, strict=True):
        yield f"  {text}"
        if line.details:
            yield from (f"    {row}" for row in aligned(line.details))
            yield ""
    if shared:
        yield f"  Not read: {shared}"


def _value(line: Heard) -> str:
    if line.reading is None:
        return "not read"
    number = "" if math.isnan(line.reading.value) else f"{line.reading.value:.10g} {line.binding.signal.unit}"
    quality = "" if line.reading.quality == Quality.GOOD else f" ({Quality(line.reading.quality).name.lower()})"
    return (number.strip() + quality).strip()


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Columns of text, in which nothing that a device sent can act on the terminal."""
    rows = [["".join(each if each.isprintable() else "?" for each in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
