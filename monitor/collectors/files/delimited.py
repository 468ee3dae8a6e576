"""CSV, TSV and the like, plain or gzipped, as a table."""

from __future__ import annotations

import csv
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

import numpy as np

from monitor.collectors.files.table import Rows
from monitor.config import file_limits as limits
from monitor.config.text import WESTERN_FALLBACK, find_encoding, find_separator, split_line
from monitor.model.errors import InputError

_CHUNK_CHARACTERS = 1 << 20
_CHUNK_ROWS = 50_000  # a column costs its rows times its longest cell
_SAMPLE_LINES = 300
_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


class DelimitedFile:
    def __init__(self, path: Path, name: str, encoding: str | None):
        self.name = name
        self.share_read = 0.0
        self._path = path
        self._size = path.stat().st_size
        with path.open("rb") as file:
            self._gzipped = file.read(2) == b"\x1f\x8b"
        with self._open() as (_, unpacked):
            head = unpacked.read(_CHUNK_CHARACTERS)
        shown = find_encoding(head)
        self._encoding = shown if encoding is None or shown != "utf-8" else encoding
        self.code_page_assumed = self._encoding == "utf-8" and "\ufffd" in head.decode(errors="replace")[:-1]
        text = next(self._blocks(), (0, ""))[1]
        if sum(map(text[:2000].count, "\x00\x01\x02\x03\x04\x05\x06\x07\x08")) > 10 + text[:2000].count("\n"):
            raise InputError(f"{name}: this is neither text nor an xlsx workbook. Export the history as CSV.")
        self._separator = find_separator(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])
        self.separator: str | None = self._separator

    def describe(self) -> str:
        encoding = "Windows-1252" if self.code_page_assumed else self._encoding.upper()
        separator = _SEPARATOR_NAMES.get(self._separator, repr(self._separator))
        packing = "gzipped text" if self._gzipped else "text"
        return f"{packing} in {encoding.removesuffix('-SIG')}, separated by {separator}"

    def chunks(self) -> Iterator[Rows]:
        for line, text in self._blocks():
            if '"' in text and _quotes_matter(text, self._separator):
                rows = _split_quoted(text, self._separator, line)
            else:
                rows = Rows.split(text.replace('"', ""), self._separator, line)
            if rows.widths.max(initial=0) > limits.COLUMNS:
                raise InputError(
                    f"{self.name}, line {rows.lines[rows.widths.argmax()]}: more than {limits.COLUMNS:,} columns, "
                    "which is the limit. Export fewer tags to each file."
                )
            yield from (rows[start : start + _CHUNK_ROWS] for start in range(0, len(rows), _CHUNK_ROWS))

    @contextmanager
    def _open(self) -> Iterator[tuple[BinaryIO, io.BufferedReader | gzip.GzipFile]]:
        """The file as it is on disk, and unpacked."""
        try:
            with self._path.open("rb") as file:
                yield file, gzip.GzipFile(fileobj=file) if self._gzipped else file
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{self.name}: the gzip file is cut short or damaged ({error}). Copy it again.") from None
        except UnicodeError:
            raise InputError(f"{self.name}: this is not {self._encoding} text. Give the right --encoding.") from None

    def _blocks(self) -> Iterator[tuple[int, str]]:
        """Whole lines of text, with the number of the first."""
        with self._open() as (file, unpacked), io.TextIOWrapper(unpacked, self._encoding, WESTERN_FALLBACK) as stream:
            line = 1
            while text := stream.read(_CHUNK_CHARACTERS):
                text = self._completed(text, stream, line)
                self.share_read = file.tell() / self._size
                if unpacked.tell() > limits.unpacked_bytes(file.tell()):
                    raise InputError(
                        f"{self.name}: it unpacks to more than {limits.PACKING_RATIO} times its size, which is the "
                        "limit. If it really is history, unpack it first."
                    )
                yield line, text.replace("\ufeff", "")
                line += text.count("\n")

    def _completed(self, text: str, stream: TextIO, line: int) -> str:
        """`text` up to the end of its last line, and of a quoted cell that is open there."""
        for _ in range(limits.LINES_IN_CELL):
            text += stream.readline(limits.LINE_CHARACTERS + 1)
            self._check_line_length(text, line)
            if text.count('"') % 2 == 0:
                break
        return text if text.endswith("\n") else text + "\n"

    def _check_line_length(self, text: str, line: int) -> None:
        start = 0
        while len(text) - start > limits.LINE_CHARACTERS:
            end = text.rfind("\n", start, start + limits.LINE_CHARACTERS + 1)
            if end < 0:
                line += text.count("\n", 0, start)
                raise InputError(
                    f"{self.name}, line {line}: longer than {limits.LINE_CHARACTERS:,} characters, which is the limit. "
                    "Export the history as CSV with one row to a line."
                )
            start = end + 1


def _quotes_matter(text: str, separator: str) -> bool:
    """Many programs quote every cell. If each pair just encloses a plain one, dropping them is far quicker."""
    data = np.frombuffer(f"\n{text}".encode(errors="replace"), np.uint8)
    is_end = (data == ord(separator)) | (data == ord("\n"))
    quotes = np.flatnonzero(data == ord('"'))
    opening, closing = quotes[::2], quotes[1::2]
    if len(opening) > len(closing) or not (is_end[opening - 1].all() and is_end[closing + 1].all()):
        return True
    ends_before = np.cumsum(is_end, dtype=np.int32)
    return bool((ends_before[opening] != ends_before[closing]).any())


def _split_quoted(text: str, separator: str, first_line: int) -> Rows:
    """A stray quote spoils its own line only, where `csv` alone would let it swallow all that follow."""
    lines = [line.rstrip(" ") + "\n" for line in text.split("\n")[:-1]]
    records: list[list[str]] = []
    numbers: list[int] = []
    done = 0
    while done < len(lines):
        start = done
        rest = map(lines.__getitem__, range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for record in reader:
                if start + reader.line_num - done > limits.LINES_IN_CELL:
                    break
                records.append(record)
                numbers.append(first_line + done)
                done = start + reader.line_num
        except csv.Error:
            pass  # the line at fault is taken by itself below
        if done < len(lines):
            records.append(_split_alone(lines[done], separator))
            numbers.append(first_line + done)
            done += 1
    return Rows.of(records, numbers)


def _split_alone(line: str, separator: str) -> list[str]:
    if line.count('"') % 2:
        return [cell.strip('" \n') for cell in line.split(separator)]
    return split_line(line.rstrip("\n"), separator)
