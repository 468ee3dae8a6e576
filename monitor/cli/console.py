"""`wetwell console`: setting up the web console."""

from __future__ import annotations

import sys

import typer

from monitor.model.errors import InputError


def register(app: typer.Typer) -> None:
    console = typer.Typer(help="Set up the web console.", no_args_is_help=True, rich_markup_mode=None)
    console.command()(password)
    app.add_typer(console, name="console")


def password() -> None:
    """Print a password's hash, for a user's password_hash in the station file.

    It asks for the password, or reads one line from a pipe.
    """
    from monitor.config.web import SHORTEST_PASSWORD
    from monitor.web.passwords import hash_password

    if sys.stdin.isatty():
        text = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        text = sys.stdin.readline(1000).rstrip("\r\n")
    if len(text) < SHORTEST_PASSWORD:
        raise InputError(f"the password is too short. Use at least {SHORTEST_PASSWORD} characters")
    print(hash_password(text))
