"""Plain-text tables that survive being pasted into an e-mail."""

from __future__ import annotations

from collections.abc import Sequence


def columns(rows: Sequence[Sequence[str]], alignment: str) -> list[str]:
    """Lines with each column aligned by its "<" or ">". A column with nothing under its heading is left out."""
    shown = [
        (index, side, max(len(row[index]) for row in rows))
        for index, side in enumerate(alignment)
        if any(row[index] for row in rows[1:])
    ]
    return ["  ".join(f"{row[index]:{side}{width}}" for index, side, width in shown).rstrip() for row in rows]
