"""`wetwell demo`: simulated stations through the real collector, store, analysis and console."""

from __future__ import annotations

import math
import signal
from typing import Annotated, Literal

import typer


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0, help="Stop this long after the first results.")
    ] = None,
    port: Annotated[
        int, typer.Option("--port", metavar="PORT", min=0, max=65535, help="The console's port; a free one if taken.")
    ] = 8640,
    units: Annotated[Literal["us", "si"], typer.Option(case_sensitive=False, help="The units shown.")] = "us",
) -> None:
    """Watch four simulated stations, with no set-up. Ctrl-C stops it."""
    caught: list[int] = []  # the handler only notes the signal, as it may interrupt code that holds a lock
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: caught.append(number))

    from monitor.cli.demo_session import Session

    session = Session(units, port, stopped=lambda: bool(caught))
    session.run(math.inf if duration is None else duration)
