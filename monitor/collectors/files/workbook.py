"""An xlsx workbook's sheets as tables."""

from __future__ import annotations

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from monitor.collectors.files import limits
from monitor.collectors.files.table import Rows
from monitor.model.errors import InputError

_CHUNK_CELLS = 100_000
_CELL_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_BLOCK_BYTES = 1 << 20


class Sheet:
    separator: str | None = None

    def __init__(self, book: CalamineWorkbook, file_name: str, title: str):
        self.name = file_name if len(book.sheet_names) == 1 else f"{file_name}, sheet {title!r}"
        self.share_read = 0.0
        self._title = title
        try:
            self._sheet = book.get_sheet_by_name(title)
        except CalamineError as error:
            raise _damaged(self.name, error) from None

    def describe(self) -> str:
        return f"sheet {self._title!r} of a workbook"

    def chunks(self) -> Iterator[Rows]:
        if self._sheet.end is None:
            return
        rows, line = self._sheet.iter_rows(), 1
        while chunk := list(islice(rows, max(500, _CHUNK_CELLS // self._sheet.width))):
            yield Rows.of([[_text(cell) for cell in row] for row in chunk], range(line, line + len(chunk)))
            line += len(chunk)
            self.share_read = min(1.0, line / (self._sheet.end[0] + 1))


def sheets(path: Path, name: str, only: str | None) -> Iterator[Sheet]:
    """Every sheet, or the one named."""
    try:
        _check_size(path, name)
        with path.open("rb") as file:  # by path, the library would go by the name's ending
            book = CalamineWorkbook.from_filelike(file)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise _damaged(name, error) from None
    titles = [title for title in book.sheet_names if only is None or title.casefold() == only.casefold()]
    if not titles:
        raise InputError(f"{name}: there is no sheet {only!r}. Give --sheet one of: {', '.join(book.sheet_names)}.")
    for title in titles:
        yield Sheet(book, name, title)


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name}: the workbook cannot be read ({error}). Save it again, as xlsx or CSV.")


def _check_size(path: Path, name: str) -> None:
    """The library allocates a sheet's whole rectangle, so one far-off cell could take all the memory there is."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if not any(part.filename.lower() == "xl/workbook.xml" for part in parts):
            raise InputError(f"{name}: this archive is not an xlsx workbook. Unpack it, or save it as xlsx or CSV.")
        if sum(part.file_size for part in parts) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"{name}: it unpacks to more than {limits.WORKBOOK_BYTES // 10**6} MB, which is the limit for a "
                "workbook. Save it as CSV, which may be of any length."
            )
        for part in parts:
            rows, columns = _extent(archive, part)
            if columns > limits.COLUMNS or rows * columns > limits.SHEET_CELLS:
                raise InputError(
                    f"{name}: a sheet spans {rows:,} rows and {columns:,} columns; the limits are {limits.COLUMNS:,} "
                    f"columns and {limits.SHEET_CELLS:,} cells. Delete far-off cells, or save it as CSV."
                )


def _extent(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> tuple[int, int]:
    """The last row and column that any cell of a part names."""
    rows = columns = 0
    with archive.open(part) as stream:
        tail = b""
        while block := stream.read(_BLOCK_BYTES):
            if places := [place for place in _CELL_PLACE.findall(tail + block) if place[0]]:
                letters, numbers = map(set, zip(*places, strict=True))
                rows = max(rows, *(int(number[:12]) for number in numbers))
                columns = max(columns, *map(_column_number, letters))
            tail = block[-40:]
    return rows, columns


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters[:8].upper())))


def _text(cell: object) -> str:
    """A cell as text that can be read only one way."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 could be a thousand and more
    if isinstance(cell, timedelta):
        cell = (datetime.min + cell % timedelta(days=1)).time()
    if isinstance(cell, date | time):
        return cell.isoformat()
    return str(cell)[: limits.CELL_BYTES]
