"""`wetwell poll`: reads every signal once, and stores nothing."""

from __future__ import annotations

from typing import Annotated, cast

import typer

from monitor.cli.file_options import warn
from monitor.cli.selection import ConfigArgument
from monitor.model.errors import InputError, WorkError


def register(app: typer.Typer) -> None:
    app.command()(poll)
    app.command()(browse)


def poll(
    config: ConfigArgument,
    station: Annotated[
        list[str] | None, typer.Option("--station", metavar="ID", help="Only this station. May be repeated.")
    ] = None,
    tag: Annotated[
        list[str] | None, typer.Option("--tag", metavar="TAG", help="Only this tag. May be repeated.")
    ] = None,
    decode: Annotated[
        bool,
        typer.Option("--decode", help="Show Modbus registers, and their neighbours, in every type and byte order."),
    ] = False,
    wait: Annotated[
        float, typer.Option("--wait", metavar="SECONDS", min=0, max=86400, help="How long to listen for MQTT messages.")
    ] = 10.0,
) -> None:
    """Read every signal once. It prints raw and scaled values, and stores nothing."""
    import asyncio

    from monitor.cli import poll_lines
    from monitor.collectors.base import Asking
    from monitor.config import load
    from monitor.config.doubts import unconnected
    from monitor.config.fields import some_of

    loaded = load(config, offline=True, keep=["connections"])
    chosen = poll_lines.choose(loaded, station or [], tag or [])
    for name, tags in unconnected(loaded).items() if not tag else ():
        if not station or name in station:
            warn(f"{name}: no connection is given for {some_of(tags)}.")
    results = asyncio.run(poll_lines.read_all(loaded, chosen, Asking(wait, decode)))
    for name, lines in results.items():
        print(poll_lines.heading(name, loaded.connections[name]), *poll_lines.table(lines), "", sep="\n")
    every = [line for lines in results.values() for line in lines]
    if unread := sum(line.reading is None for line in every):
        raise WorkError(f"{unread:,} of {len(every):,} signals could not be read. The notes beside them say why.")
    print(f"Read {len(every):,} of {len(every):,} signals.")


def browse(
    config: ConfigArgument,
    connection: Annotated[str, typer.Argument(metavar="CONNECTION", help="The name of an opcua or sql connection.")],
    under: Annotated[
        str | None,
        typer.Argument(metavar="[UNDER]", help="An OPC UA node to start from, or the start of the SQL tag names."),
    ] = None,
    find: Annotated[str, typer.Option("--find", metavar="TEXT", help="Only the lines that have this text.")] = "",
) -> None:
    """List an OPC UA server's nodes or a database's tags."""
    from monitor.cli.poll_lines import aligned
    from monitor.collectors.base import Browsable, Setup, source_of
    from monitor.config import load
    from monitor.config.fields import suggest

    loaded = load(config, offline=True, keep=["connections"], need_stations=False)  # their tags are yet to be found
    if connection not in loaded.connections:
        raise InputError(f"CONNECTION: there is no {connection!r}. {suggest(connection, loaded.connections)}")
    setup = Setup.of(loaded, connection)
    if not hasattr(source := source_of(setup.connection), "browse"):
        raise InputError(f"a connection of type {setup.connection.type} cannot be browsed. Use `wetwell poll`.")
    try:
        heading, *rows = cast(Browsable, source).browse(setup, under)
    except WorkError as error:
        raise WorkError(f"{connection} ({setup.connection.endpoint}): {error}.") from None
    if not (rows := [row for row in rows if find.casefold() in " ".join(row).casefold()]):
        raise WorkError(f"{connection} has no matching tags or nodes.")
    print(*aligned([heading, *rows]), sep="\n")
