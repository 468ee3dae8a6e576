"""Measuring a workbook before the library loads it.

The library allocates a sheet's whole rectangle, and a copy of a shared text for every cell that uses it. So a file of
a few kilobytes, with one far-off cell, could take all the memory there is.
"""

from __future__ import annotations

import re
import zipfile
from array import array
from collections.abc import Iterator
from pathlib import Path

from monitor.config import file_limits as limits
from monitor.model.errors import InputError

_BLOCK_BYTES = 1 << 20
_LONGEST_ELEMENT = 16_000_000  # bytes of one row or shared text
_ROW, _TEXT, _CELL = (re.compile(rb"<(?:\w+:)?%b(?=[\s/>])" % name) for name in (b"row", b"si", b"c"))
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})0*(\d{1,12})""")
_TEXT_USE = re.compile(rb"""\st\s*=\s*["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,12})""")


def check_size(path: Path, name: str) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if not any(part.filename.lower() == "xl/workbook.xml" for part in parts):
            raise InputError(f"{name}: this archive is not an xlsx workbook. Unpack it, or save it as xlsx or CSV.")
        size = sum(part.file_size for part in parts)
        _check_bytes(size, min(limits.WORKBOOK_BYTES, limits.unpacked_bytes(path.stat().st_size)), name)
        texts = array("q")
        for part in parts:
            if part.filename.lower().endswith("sharedstrings.xml"):
                texts.extend(map(len, _elements(archive, part, _TEXT, name)))
        for part in parts:
            if "sheets/" in part.filename.lower():
                size += _measure_sheet(_elements(archive, part, _ROW, name), texts, name)
                _check_bytes(size, limits.WORKBOOK_BYTES, name)


def _check_bytes(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise InputError(
            f"{name}: it unpacks to more than {limit // 10**6} MB, which is the limit for this workbook. "
            "Save it as CSV, which may be of any length."
        )


def _measure_sheet(rows: Iterator[bytes], texts: array[int], name: str) -> int:
    """Check the sheet's rectangle, and return the bytes of shared text in it."""
    height = width = size = 0
    for row in rows:
        places = _PLACE.findall(row)
        named = [(letters, number) for letters, number in places if letters]
        unnamed = len(_CELL.findall(row)) - len(named)  # each of these follows the cell before it
        height += 1
        if named or unnamed:  # rows that are only formatted take no room
            height = max([height, *map(int, {number for _, number in places})])
            last = max((letters.upper().rjust(9, b"@") for letters, _ in named), default=b"")
            width = max(width, max(unnamed, 0) + _column_number(last))
            _check_rectangle(height, width, name)
        size += sum(texts[index] for index in map(int, _TEXT_USE.findall(row)) if index < len(texts))
    return size


def _check_rectangle(height: int, width: int, name: str) -> None:
    if width > limits.COLUMNS or height * width > limits.SHEET_CELLS:
        raise InputError(
            f"{name}: a sheet reaches row {height:,} and column {width:,}; the limits are {limits.COLUMNS:,} columns "
            f"and {limits.SHEET_CELLS:,} cells. Delete far-off cells, or save it as CSV."
        )


def _elements(archive: zipfile.ZipFile, part: zipfile.ZipInfo, start: re.Pattern[bytes], name: str) -> Iterator[bytes]:
    """The XML from each start tag up to the next."""
    with archive.open(part) as stream:
        rest, begun = b"", False
        while block := stream.read(_BLOCK_BYTES):
            *whole, rest = start.split(rest + block)
            yield from whole[not begun :]
            begun = begun or bool(whole)
            _check_bytes(len(rest), _LONGEST_ELEMENT, f"{name}, one row or cell")
        if begun:
            yield rest.partition(b"sheetData>")[0]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))
