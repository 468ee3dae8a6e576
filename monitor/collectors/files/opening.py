"""Telling a file's kind from its first bytes, whatever its name."""

from __future__ import annotations

import codecs
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from monitor.collectors.files.delimited import DelimitedFile
from monitor.collectors.files.options import FileOptions
from monitor.collectors.files.table import Table
from monitor.model.errors import InputError

_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old-style or password-protected workbook. Save it as plain xlsx or as CSV",
    b"%PDF": "a PDF document. Export the history as CSV",
    b"SQLite format": "a database. Export the history as CSV",
    b"PAR1": "a Parquet file. Export the history as CSV",
    b"<?xml": "an XML document. Open it in a spreadsheet, and save it as xlsx or CSV",
    **dict.fromkeys(
        (b"<html", b"<HTML", b"<!DOCTYPE", b"<!doctype", b"<table"),
        "a web page, whatever its name. Open it in a spreadsheet, and save it as xlsx or CSV",
    ),
    **dict.fromkeys((b'{"', b"[{", b"{\n", b"[\n", b"{\r", b"[\r"), "JSON. Export the history as CSV"),
    b"BZh9": "packed with bzip2. Unpack it first",
    b"\xfd7zXZ": "packed with xz. Unpack it first",
    b"7z\xbc\xaf": "packed with 7-Zip. Unpack it first",
}


def open_tables(path: Path, options: FileOptions) -> Iterator[Table]:
    """A text file's one table, or a workbook's sheets."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name the files in it, as in {path / '*.csv'}.")
    if path.is_file() or not path.exists():
        yield from _tables(path, str(path), options)
        return
    with tempfile.TemporaryDirectory() as folder:  # a pipe can be read only once
        copy = Path(folder, "piped")
        with path.open("rb") as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        yield from _tables(copy, str(path), options)


def _tables(path: Path, name: str, options: FileOptions) -> Iterator[Table]:
    try:
        with path.open("rb") as file:
            head = file.read(32).removeprefix(codecs.BOM_UTF8)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}. Check the file's name and who may read it.") from None
    for signature, kind in _OTHER_KINDS.items():
        if head.startswith(signature):
            raise InputError(f"{name}: this is {kind}.")
    if head.startswith(b"PK\x03\x04"):
        from monitor.collectors.files.workbook import sheets  # its library is loaded only for workbooks

        yield from sheets(path, name, options.sheet)
    else:
        yield DelimitedFile(path, name, options.encoding)
