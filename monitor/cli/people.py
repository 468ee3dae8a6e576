"""Who is at the command line, and what they write."""

from __future__ import annotations

from typing import Annotated

import typer

from monitor.model.errors import InputError

ByOption = Annotated[str | None, typer.Option(metavar="NAME", help="Your name for the record. Default: your login.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def who(name: str | None) -> str:
    import getpass

    try:
        return plain_text(name or "") or getpass.getuser()
    except (KeyError, OSError):
        raise InputError("your login name is not known. Give your name with --by") from None


def plain_lines(text: str) -> str:
    return "\n".join(map(plain_text, text.splitlines()))


def plain_text(text: str) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text).strip()
