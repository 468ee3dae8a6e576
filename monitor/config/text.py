"""Text as people and spreadsheets save it: encodings, separators, numbers, and formulas that must stay text."""

from __future__ import annotations

import codecs
import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta

from monitor.config.file_limits import CELL_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = "\t;|,"  # of two that split the lines equally well, the comma is the likelier to be a decimal mark
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b-\u200f\u202a-\u202e\ufeff]")
_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(ord("!"), ord("~") + 1)}
_TYPOGRAPHY = _FULL_WIDTH | dict(zip(map(ord, "−–\u00a0\u2009\u202f"), "--   ", strict=True))
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{groups} '’]\d{{3}})+([{mark}]\d*)?", re.ASCII)
    for mark, groups in ((".", ","), (",", "."))
}
_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠\t\r\n]")

WESTERN_FALLBACK = "wetwell-cp1252"
"""A codec error handler that reads what is not UTF-8 as Windows-1252, so that a file may even mix the two."""


def _as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(WESTERN_FALLBACK, _as_western)


def find_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes show; UTF-8 if they show none."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    head = head[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def known_encoding(name: str) -> str:
    """The usual spelling of an encoding's name. Raises ValueError."""
    try:
        "a".encode(name)  # also refuses codecs that are not for text, such as hex
    except (LookupError, ValueError):
        raise ValueError(f"there is no encoding {name!r}. Give a name such as cp1251 or gbk") from None
    return codecs.lookup(name).name


def decode(data: bytes, encoding: str | None = None) -> str:
    """A file's text, with every kind of line end as a newline."""
    text = data.decode(encoding or find_encoding(data), WESTERN_FALLBACK)
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def clean(cell: str) -> str:
    """A cell as it looks on a screen: accents composed, spaces plain and single, nothing invisible."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())


def split_line(line: str, separator: str) -> list[str]:
    """One line's cells, without their quotes."""
    if '"' not in line or len(line) > csv.field_size_limit():
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def find_separator(lines: Sequence[str]) -> str:
    """The separator that a first line `sep=;` declares, or else the one that splits most lines alike."""
    if lines and (declared := re.match(r'"?sep=([\t -~])', lines[0], re.IGNORECASE)) and declared[1] != '"':
        return declared[1]
    filled = [line for line in lines if line.strip()]

    def lines_alike(separator: str) -> float:
        widths = [len(split_line(line.strip(" "), separator)) for line in filled]
        counts = Counter(width for width in widths if width > 1)
        # Rows may leave off their empty last cells, so a line that splits at all counts for something.
        return max(counts.values(), default=0) + 4 * counts.total()

    scores = {separator: lines_alike(separator) for separator in _SEPARATORS}
    best = max(scores.values())
    return next(separator for separator, score in scores.items() if score >= 0.8 * best) if best else ","


def parse_number(cell: str, decimal_mark: str = ".") -> float | None:
    """The number in a cell, or None. `decimal_mark` decides only what could be read both ways, such as 1,234."""
    text = cell.translate(_TYPOGRAPHY).strip().removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    for mark in (decimal_mark, "," if decimal_mark == "." else "."):
        if _GROUPED[mark].fullmatch(text):
            return float(re.sub(rf"[^\d{mark}-]", "", text).replace(mark, "."))
        if _PLAIN_NUMBER.fullmatch(plain := text.replace(mark, ".")) and (mark == "." or "." not in text):
            return float(plain)
    return None


def is_ambiguous_number(cell: str) -> bool:
    """Whether a cell's value depends on the decimal mark, as that of 1,234 and 1.234 does."""
    return parse_number(cell, ".") != parse_number(cell, ",")


def find_decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove, or None if none of them does."""
    votes: Counter[str] = Counter()
    for cell in cells:
        marks = [letter for letter in cell if letter in ".,"]
        if marks and parse_number(cell) is not None and not is_ambiguous_number(cell):
            only_groups = len(marks) > 1 and len(set(marks)) == 1
            votes[{".": ",", ",": "."}[marks[-1]] if only_groups else marks[-1]] += 1
    return votes.most_common(1)[0][0] if votes else None


def cell_text(cell: object) -> str:
    """A workbook's cell as text that can be read only one way."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 could be a thousand and more
    if isinstance(cell, timedelta):
        cell = (datetime.min + cell % timedelta(days=1)).time()
    if isinstance(cell, date | time):
        return cell.isoformat()
    return str(cell)[:CELL_BYTES]


def guard_formula(text: str) -> str:
    """Text for a CSV cell, behind an apostrophe if a spreadsheet would take it for a formula. Not for numbers."""
    return "'" + text if _FORMULA.match(text) else text


def unguard_formula(cell: str) -> str:
    """The text that `guard_formula` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
