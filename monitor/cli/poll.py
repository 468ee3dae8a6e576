"""`wetwell poll`: reads every signal once, and stores nothing."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from monitor.model.errors import WorkError


def register(app: typer.Typer) -> None:
    app.command()(poll)


def poll(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The station file.")],
    station: Annotated[
        list[str] | None, typer.Option("--station", metavar="ID", help="Only this station. May be repeated.")
    ] = None,
    tag: Annotated[
        list[str] | None, typer.Option("--tag", metavar="TAG", help="Only this tag. May be repeated.")
    ] = None,
    decode: Annotated[
        bool,
        typer.Option("--decode", help="Show Modbus words as every type and order, and one address either way."),
    ] = False,
    wait: Annotated[
        float, typer.Option("--wait", metavar="SECONDS", min=0, max=86400, help="How long to listen for MQTT messages.")
    ] = 10.0,
) -> None:
    """Read every signal once, and print raw and scaled values."""
    import asyncio

    from monitor.cli import poll_lines
    from monitor.config import load

    loaded = load(config)
    chosen = poll_lines.choose(loaded, station or [], tag or [])
    results = asyncio.run(poll_lines.read_all(loaded, chosen, decode, wait))
    for name, lines in results.items():
        print(poll_lines.heading(name, loaded.connections[name]), *poll_lines.table(lines), "", sep="\n")
    every = [line for lines in results.values() for line in lines]
    if unread := sum(line.reading is None for line in every):
        raise WorkError(f"{unread:,} of {len(every):,} signals could not be read. The notes beside them say why.")
    print(f"Read {len(every):,} of {len(every):,} signals.")
