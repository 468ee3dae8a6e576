"""An xlsx workbook's sheets as tables."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from monitor.collectors.files.table import Rows
from monitor.config.text import cell_text
from monitor.config.workbook_size import check_size
from monitor.model.errors import InputError

_CHUNK_CELLS = 100_000


class Sheet:
    separator: str | None = None
    code_page_assumed = False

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
            yield Rows.of([[cell_text(cell) for cell in row] for row in chunk], range(line, line + len(chunk)))
            line += len(chunk)
            self.share_read = min(1.0, line / (self._sheet.end[0] + 1))


def sheets(path: Path, name: str, only: str | None) -> Iterator[Sheet]:
    """Every sheet, or the one named."""
    try:
        check_size(path, name)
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
