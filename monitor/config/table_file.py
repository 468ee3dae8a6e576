"""Reads named columns of numbers from a small CSV file: a pump's curve, or a well's volumes."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from monitor.config.fields import suggest
from monitor.config.text import (
    clean,
    decode,
    find_decimal_mark,
    find_encoding,
    find_separator,
    is_ambiguous_number,
    parse_number,
    split_line,
)
from monitor.config.units import find_unit

MAX_TABLE_BYTES = 1_000_000
_LONGEST_HEADER = 200
_ERROR_CELL = r"#(?:N/A|[A-Z][A-Z/0]+[!?])"  # a spreadsheet's, such as #DIV/0!
_COMMENT = re.compile(f"(?!{_ERROR_CELL})#")
_NOT_WESTERN = re.compile("[^\x00-\x7f]{3,}")

_Row = tuple[int, list[str]]  # its line, and its cells


@dataclass(frozen=True)
class Wanted:
    """A column to look for: what it measures, and the words that do and do not name it."""

    dimension: str
    words: str
    not_words: str = ""
    required: bool = True

    def named_by(self, header: str) -> bool:
        words = set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", header).lower()))
        return bool(words & set(self.words.split())) and not words & set(self.not_words.split())


@dataclass(frozen=True)
class Column:
    values: list[float]
    unit: str | None = None
    lines: tuple[int, ...] = ()  # of each value, if it came from a file


def read_small_file(path: Path, limit: int, names_matter: bool = False) -> str:
    """A text file's content. Raises ValueError with the cause and the fix."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else (error.strerror or "unknown cause").lower()
        raise ValueError(f"cannot read {path}: {cause}. Check the file's name and who may read it") from None
    if len(data) > limit:
        raise ValueError(f"{path} passes the limit of {limit // 1_000_000} MB. Check that it is the right file")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise ValueError(f"{path} is a workbook, document or archive, not text. Give a plain text file, such as CSV")
    try:
        text = decode(data)
    except UnicodeError:
        raise ValueError(f"{path} is not readable text. Save it again as UTF-8") from None
    if names_matter and find_encoding(data) == "utf-8":
        _refuse_other_scripts(path, data)
    return text


def _refuse_other_scripts(path: Path, data: bytes) -> None:
    """What is not UTF-8 is read as Windows-1252. Several accents in a row show that it is some other code page."""
    text = data.decode("utf-8", "surrogateescape")
    for run in _NOT_WESTERN.finditer(text):
        if re.search("[\udc80-\udcff]", run[0]):
            line = text.count("\n", 0, run.start()) + 1
            raise ValueError(f"{path}, line {line}: this text is in an unknown code page. Save the file as UTF-8")


def read_table(path: Path, wanted: Mapping[str, Wanted], headers: Mapping[str, str]) -> dict[str, Column]:
    """The wanted columns that the file has. `headers` name those that are not to be recognized by their words."""
    rows = _rows(read_small_file(path, MAX_TABLE_BYTES))
    at = _header_row(rows, wanted, headers)
    if at is None:
        raise ValueError(f"{path} holds no table. Give it a header, then two or more columns of numbers with no units")
    (line, names), body = rows[at], rows[at + 1 :]
    units = body.pop(0)[1] if body and _is_note(body[0]) else []
    while body and _is_note(body[-1]):
        body.pop()
    try:
        positions = {role: _position(role, names, column, headers.get(role)) for role, column in wanted.items()}
    except ValueError as error:
        raise ValueError(f"{path}, line {line}: {error}") from None
    cells = {role: [_cell(row, at) for _, row in body] for role, at in positions.items() if at is not None}
    _refuse_cut_rows(path, body, len(names))
    mark = find_decimal_mark(cell for _, row in body for cell in row)
    lines = tuple(line for line, _ in body)
    return {
        role: Column(
            [_number(cell, mark, path, line, role) for cell, line in zip(cells[role], lines, strict=True)],
            _cell(units, at).strip("[]()-") or _unit_in(names[at], wanted[role].dimension),
            lines,
        )
        for role, at in positions.items()
        if at is not None and (wanted[role].required or any(cells[role]))
    }


def _rows(text: str) -> list[_Row]:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not _COMMENT.match(line)]
    separator = find_separator([line for _, line in lines[:200]])
    rows = [(number, [clean(cell) for cell in split_line(line, separator)]) for number, line in lines if line]
    return [row for row in rows if any(row[1])]


def _cell(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def _numbers_in(row: _Row) -> int:
    return sum(parse_number(cell) is not None for cell in row[1])


def _is_note(row: _Row) -> bool:
    """Units above the numbers, or a remark under them."""
    return not _numbers_in(row) and not any(re.match(_ERROR_CELL, cell) for cell in row[1])


def _header_row(rows: list[_Row], wanted: Mapping[str, Wanted], headers: Mapping[str, str]) -> int | None:
    """Of the rows above the numbers, the one that names most columns: titles and a row of units may be there too."""
    first = next((at for at, row in enumerate(rows) if _numbers_in(row) >= 2), 0)

    def columns_named(at: int) -> int:
        return sum(
            name in headers.values() or any(column.named_by(name) for column in wanted.values()) for name in rows[at][1]
        )

    return max(reversed(range(first)), key=columns_named, default=None)


def _position(role: str, names: list[str], wanted: Wanted, header: str | None) -> int | None:
    shown = [name[:_LONGEST_HEADER] for name in names if name]
    if header == "":
        return None
    if header is not None:
        if clean(header) not in names:
            raise ValueError(f"no column is headed {header!r}. {suggest(header, shown)}")
        return names.index(clean(header))
    found = [at for at, name in enumerate(names) if wanted.named_by(name)]
    if len(found) > 1 or (wanted.required and not found):
        cause = f"{len(found)} columns could be" if found else "no column seems to be"
        listed = ", ".join(map(repr, shown[:12]))
        raise ValueError(f"{cause} the {role}, among {listed}. Name it with columns: {{{role}: HEADER}}")
    return found[0] if found else None


def _unit_in(header: str, dimension: str) -> str | None:
    """The unit in brackets, or else the longest ending that is one: "Flow (L/s)", "flow_lps", "Volume V m³"."""
    header = header[-_LONGEST_HEADER:]
    endings = [header[gap.end() :] for gap in re.finditer(r"[\s_,/]+", header)]
    for text in (*re.findall(r"[(\[]([^)\]]+)", header), *endings):
        for spelling in (text, text.replace("_per_", "/").replace("_", "/")):
            if (unit := find_unit(spelling)) and unit.dimension == dimension:
                return spelling
    return None


def _refuse_cut_rows(path: Path, body: list[_Row], width: int) -> None:
    for line, cells in body:
        if any(cells[width:]):
            raise ValueError(
                f"{path}, line {line}: this row has more cells than the header. "
                "If commas also mark decimals or thousands, separate the cells with semicolons"
            )


def _number(cell: str, mark: str | None, path: Path, line: int, role: str) -> float:
    value = parse_number(cell, mark or ".")
    if value is None or not math.isfinite(value):
        cause = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
        raise ValueError(f"{path}, line {line}: under {role}, {cause}. Fill it in, or remove the row")
    if mark is None and "," in cell and is_ambiguous_number(cell):
        raise ValueError(f"{path}, line {line}: {cell!r} can be read two ways. Use a point for decimals, no separator")
    return value
