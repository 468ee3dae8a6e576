"""Reads named columns of numbers from a small CSV, gzip or xlsx file: a pump's curve, or a well's volumes."""

from __future__ import annotations

import gzip
import io
import math
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from monitor.config.fields import suggest
from monitor.config.text import (
    cell_text,
    clean,
    decode,
    find_decimal_mark,
    find_encoding,
    find_separator,
    is_ambiguous_number,
    parse_number,
    split_line,
)
from monitor.config.units import conversion, find_unit, split_typed_unit
from monitor.config.workbook_size import check_size
from monitor.model.errors import InputError

MAX_TABLE_BYTES = 1_000_000
_LONGEST_HEADER = 200
_ERROR_CELL = r"#(?:N/A|[A-Z][A-Z/0]+[!?])"  # a spreadsheet's, such as #DIV/0!
_COMMENT = re.compile(f"(?!{_ERROR_CELL})#")
_BLANK = re.compile(r"[-–—]*|#?n/?a|nan|null|none", re.IGNORECASE)
_NOT_WESTERN = re.compile("[^\x00-\x7f]{3,}")

_Row = tuple[int, list[str]]  # its line, and its cells


@dataclass(frozen=True)
class Wanted:
    """A column to look for: what it measures, and the words that do and do not name it."""

    dimension: str
    words: str
    not_words: str = ""
    required: bool = True  # a column that is not may also have blank cells

    def named_by(self, header: str) -> bool:
        words = set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", header).lower()))
        return bool(words & set(self.words.split())) and not words & set(self.not_words.split())


@dataclass(frozen=True)
class Column:
    values: list[float]  # NaN where a cell is blank
    unit: str | None = None
    lines: tuple[int, ...] = ()  # of each value, if it came from a file


def read_small_file(path: Path, limit: int, names_matter: bool = False) -> str:
    """A text file's content. Raises ValueError with the cause and the fix."""
    return _text(path, _read_bytes(path, limit), names_matter)


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else (error.strerror or "unknown cause").lower()
        raise ValueError(f"cannot read {path}: {cause}. Check the file's name and who may read it") from None
    if len(data) > limit:
        raise ValueError(f"{path} exceeds the limit of {limit // 1_000_000} MB. Check that it is the right file")
    return data


def _text(path: Path, data: bytes, names_matter: bool = False) -> str:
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
    tables = [(rows, at) for rows in _tables(path) if (at := _header_row(rows, wanted, headers)) is not None]
    if not tables:
        raise ValueError(f"{path} holds no table. Give it a header, then two or more columns of numbers")
    if len(tables) > 1:
        raise ValueError(f"{path} has {len(tables)} sheets of numbers. Save the one that is meant as a file of its own")
    [(rows, at)] = tables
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
    mark = find_decimal_mark(split_typed_unit(cell)[0] for _, row in body for cell in row)
    lines = tuple(line for line, _ in body)
    columns = {}
    for role, place in positions.items():
        if place is not None and (wanted[role].required or not all(map(_BLANK.fullmatch, cells[role]))):
            headed = _cell(units, place).strip("[]()-") or _unit_in(names[place], wanted[role].dimension)
            unit = headed or next((typed for cell in cells[role] if (typed := split_typed_unit(cell)[1])), None)
            values = [
                math.nan
                if not wanted[role].required and _BLANK.fullmatch(cell)
                else _number(cell, mark, unit, f"{path}, line {line}", role)
                for cell, line in zip(cells[role], lines, strict=True)
            ]
            columns[role] = Column(values, unit, lines)
    return columns


def _tables(path: Path) -> list[list[_Row]]:
    """A text file's rows, or those of each sheet of a workbook."""
    data = _read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _sheets(path, data)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_TABLE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise ValueError(f"{path} is a gzip file that is cut short or damaged. Copy it again") from None
        if len(data) > MAX_TABLE_BYTES:
            raise ValueError(f"{path} unpacks to more than the limit of 1 MB. Check that it is the right file")
    return [_rows(_text(path, data))]


def _sheets(path: Path, data: bytes) -> list[list[_Row]]:
    from python_calamine import CalamineError, CalamineWorkbook  # loaded only for workbooks

    try:
        check_size(path, str(path))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in book.sheet_names]
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise ValueError(f"{path} is a workbook that cannot be read. Save it again, as xlsx or CSV") from None
    filled = ([(line, row) for line, row in enumerate(sheet, 1) if set(row) - {""}] for sheet in sheets)
    return [[(line, [clean(cell_text(cell)) for cell in row]) for line, row in rows] for rows in filled]


def _rows(text: str) -> list[_Row]:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not _COMMENT.match(line)]
    separator = find_separator([line for _, line in lines[:200]])
    rows = [(number, [clean(cell) for cell in split_line(line, separator)]) for number, line in lines if line]
    return [row for row in rows if any(row[1])]


def _cell(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def _numbers_in(row: _Row) -> int:
    return sum(parse_number(split_typed_unit(cell)[0]) is not None for cell in row[1])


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


def _number(cell: str, mark: str | None, unit: str | None, where: str, role: str) -> float:
    """In the column's `unit`, whichever is typed beside it."""
    digits, typed = split_typed_unit(cell)
    value = parse_number(digits, mark or ".")
    if value is None or not math.isfinite(value):
        cause = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
        raise ValueError(f"{where}: under {role}, {cause}. Fill it in, or remove the row")
    if mark is None and "," in digits and is_ambiguous_number(digits):
        raise ValueError(f"{where}: {cell!r} can be read two ways. Use a point for decimals, no separator")
    line = conversion(typed, unit) if typed and unit else (1.0, 0.0)
    if line is None:
        raise ValueError(f"{where}: under {role}, {cell[:40]!r} cannot be converted to {unit}. Correct its unit")
    return value * line[0] + line[1]
