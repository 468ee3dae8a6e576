"""`wetwell run` and `wetwell reload`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.selection import ConfigArgument

if TYPE_CHECKING:
    from monitor.config import Config


def register(app: typer.Typer) -> None:
    app.command()(run)
    app.command()(reload)


def run(
    config_path: ConfigArgument,
    shard: Annotated[
        str | None, typer.Option(metavar="N/COUNT", help="Take only this share of the stations, such as 1/3.")
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Log more detail.")] = False,
    watchdog: Annotated[
        int | None,
        typer.Option(
            metavar="SECONDS",
            min=1,
            max=86400,
            envvar="WETWELL_WATCHDOG",
            help="Exit after being hung for this long, so that a service manager can restart Wetwell.",
        ),
    ] = None,
) -> None:
    """Collect, analyze and raise alarms until stopped. SIGHUP reloads the station file."""
    from monitor.config import load
    from monitor.daemon.process.serving import serve

    def load_share() -> Config:
        config = load(config_path)
        return config if shard is None else config.shard(shard)

    serve(load_share, verbose, watchdog)


def reload(config_path: ConfigArgument) -> None:
    """Apply a changed station file to the running daemon. If it has mistakes, the previous one stays in use."""
    from monitor.config import load
    from monitor.daemon.process import reloading
    from monitor.store import Store

    with Store.open(load(config_path, offline=True).data_dir, create=False) as store:
        reloading.ask(store)
    print("The daemon has reloaded its station file.", file=sys.stderr)
