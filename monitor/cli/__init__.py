"""The `wetwell` command. Each command's module imports what is heavy only when it runs."""

from __future__ import annotations

import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from monitor.model.errors import InputError, WorkError

# Each module has `register(app)`. The order is that of --help.
_MODULES = (
    "demo", "analyze", "inspect", "init", "check", "poll", "run", "alarms", "notify", "history", "correct", "report",
    "spills", "notes", "grafana", "console",
)  # fmt: skip


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"wetwell {version('wetwell')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """The options that come before a command."""


def build() -> typer.Typer:
    app = typer.Typer(
        help="Flow, efficiency and alarms for sewage lift stations.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for name in _MODULES:
        import_module(f"{__name__}.{name}").register(app)
    return app


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and more threads only spin
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an old Windows console has no m³
    try:
        build()()
    except (InputError, WorkError) as error:
        print(f"wetwell: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
