"""Names that are spread over several heading rows, and a list above the heading that names numbered tags."""

from __future__ import annotations

from collections.abc import Sequence

from monitor.collectors import vocabulary
from monitor.collectors.files.heading import Heading, Row, split_unit
from monitor.collectors.vocabulary import word
from monitor.config.units import find_unit


def stacked_names(heading: Heading, columns: Sequence[int]) -> list[tuple[str, str]] | None:
    """Each column's tag and unit, from as many rows as it takes to tell them all apart; None if no number does.

    A cell that is merged over several columns is saved in the first of them, so it holds until the next.
    """
    rows = [row for row in heading.rows if any(row[index] for index in range(columns[0], columns[-1] + 1))]
    rows = [row for row in rows if not _is_of_units(row, columns)]
    for count in range(2, len(rows) + 1):
        *groups, lowest = rows[-count:]
        spread = [_spread(row, min(heading.time + 1, columns[0])) for row in groups]
        named = [_joined([row[index] for row in (*spread, lowest)], heading.units[index]) for index in columns]
        if len({tag for tag, _ in named if tag}) == len(columns):
            return named
    return None


def _is_of_units(row: Row, columns: Sequence[int]) -> bool:
    cells = [row[index].strip("[]() -") for index in columns]
    return word(row[0]) in vocabulary.UNIT or (
        all(find_unit(cell) for cell in cells if cell) and not all(cell.isupper() for cell in cells if cell)
    )


def _spread(row: Row, first: int) -> Row:
    spread = list(row)
    for index in range(first + 1, len(row)):
        spread[index] = row[index] or spread[index - 1]
    return spread


def _joined(parts: Row, unit: str) -> tuple[str, str]:
    split = [split_unit(part) for part in dict.fromkeys(parts) if part]
    own = next((own for _, own in reversed(split) if own), "")
    return " ".join(name for name, _ in split), own or (unit if find_unit(unit) else "")


def legend(heading: Heading, column: int) -> dict[str, str]:
    """Tags by their numbers, where a table above the heading has a column of names and one headed like `column`."""
    numbers = word(heading.names[column])
    for place, row in enumerate(heading.rows if numbers else ()):
        words = [word(cell) for cell in row]
        number = next((index for index, name in enumerate(words) if name.endswith(numbers)), None)
        name = next((index for index, name in enumerate(words) if name in vocabulary.TAG and index != number), None)
        if number is not None and name is not None:
            return {below[number]: below[name] for below in heading.rows[place + 1 :] if below[number].isdecimal()}
    return {}
