"""A column of times as seconds since 1970."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from monitor.collectors.files.spellings import MONTHS, Spelling, match_shape, plain
from monitor.collectors.files.table import Cells, bytes_of, distinct, groups, text_of
from monitor.config.text import parse_number
from monitor.model.errors import InputError
from monitor.model.readings import Floats, Indices, Mask

EARLIEST, LATEST = 315532800.0, 4102444800.0  # 1980 and 2100: outside them, a clock was never set

_DAY = 86400.0
_SPREADSHEET_1970 = 25569  # days
_SHAPES = np.frombuffer(bytes(range(256)).lower().translate(bytes.maketrans(b"123456789", b"0" * 9)), np.uint8)
_ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "ut": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
    "akst": -9, "akdt": -8, "hst": -10, "aest": 10, "aedt": 11, "acst": 9.5, "acdt": 10.5, "awst": 8, "nzst": 12,
    "nzdt": 13, "jst": 9,
}  # fmt: skip

Integers = NDArray[np.int64]


class Times(NamedTuple):
    seconds: Floats  # NaN where a cell holds no time
    local: Mask  # no offset was given, so `seconds` is the wall clock's reading


class _Fields:
    """The parts of cells that are all spelt alike."""

    def __init__(self, spelling: Spelling, matrix: NDArray[np.uint8]):
        self.words = {name: word for name, word in spelling.groupdict().items() if word}
        self._spelling = spelling
        self._matrix = matrix

    def __getitem__(self, name: str) -> Integers:
        """A part's number in each cell; 0 if the spelling has no such part."""
        number = np.zeros(len(self._matrix), np.int64)
        for place in range(*self._spelling.span(name)) if name in self.words else ():
            number = number * 10 + (self._matrix[:, place] - ord("0"))
        return number


def read_times(cells: Cells, zone: ZoneInfo, date_order: Callable[[], str]) -> Times:
    """`date_order` is asked only if a cell needs it, as finding it may take a pass over the file."""
    times = Times(np.full(len(cells), np.nan), np.zeros(len(cells), bool))
    for rows, fields in _by_spelling(cells):
        offset = _offset(fields, zone)
        times.seconds[rows] = _days(fields, date_order) * _DAY + _clock(fields) - (0 if offset is None else offset)
        times.local[rows] = offset is None
    unread = np.flatnonzero(~((times.seconds >= EARLIEST) & (times.seconds < LATEST)))
    if len(unread):
        times.seconds[unread], times.local[unread] = _counted(_numbers(cells[unread]))
    return times


def is_counted_time(text: str, named: bool) -> bool:
    """Whether a number could be a time. Only a column `named` as one is taken to count a spreadsheet's days."""
    number = parse_number(text)
    if number is None or (number < 1e9 and not named):
        return False
    compact = len(text) in (8, 12, 14) and text.isdigit() and text.startswith("20")
    return compact or bool(np.isfinite(_counted(np.array([number])).seconds[0]))


def _numbers(cells: Cells) -> Floats:
    try:
        return cells.astype(float)
    except ValueError:
        texts, places = distinct(cells)
        return np.array([parse_number(text_of(text)) for text in texts], float)[places]


def _counted(numbers: Floats) -> Times:
    """Epochs from seconds to nanoseconds, and a spreadsheet's days. Their ranges do not overlap."""
    seconds = np.full(len(numbers), np.nan)
    for per_second in (1, 1e3, 1e6, 1e9):
        fits = (numbers >= EARLIEST * per_second) & (numbers < LATEST * per_second)
        seconds[fits] = np.round(numbers[fits] / per_second, 6)
    local = (numbers >= _SPREADSHEET_1970 + EARLIEST / _DAY) & (numbers < _SPREADSHEET_1970 + LATEST / _DAY)
    exact = (numbers[local] - _SPREADSHEET_1970) * _DAY
    # Six decimals of a day miss a whole second by up to 0.043 s.
    seconds[local] = np.round(exact, 0 if (np.abs(exact - np.round(exact)) < 0.045).all() else 3)
    return Times(seconds, local)


def _by_spelling(cells: Cells) -> Iterator[tuple[Indices, _Fields]]:
    matrix = bytes_of(cells)
    shapes, places = distinct(_SHAPES[matrix].view(cells.dtype).ravel())
    for shape, rows in zip(shapes, groups(places), strict=True):
        text = shape.decode(errors="replace")
        if text != plain(text_of(shape)):
            tidied = np.array([plain(text_of(cell)).encode() for cell in cells[rows].tolist()])
            yield from ((rows[within], fields) for within, fields in _by_spelling(tidied))
        elif spelling := match_shape(text):
            yield rows, _Fields(spelling, matrix if len(shapes) == 1 else matrix[rows])


def _days(fields: _Fields, date_order: Callable[[], str]) -> Floats:
    """Days since 1970; NaN for a date that the calendar lacks."""
    year, month, day = fields["year"], fields["month"], fields["day"]
    if "name" in fields.words:
        month += MONTHS[fields.words["name"]]
    elif "a" in fields.words:
        a, b = fields["a"], fields["b"]
        year, month, day = {"dmy": (year, b, a), "mdy": (year, a, b), "ymd": (a, b, year)}[date_order()]
    year = np.where(year < 100, year + np.where(year < 80, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (start.astype("datetime64[D]").astype(np.int64) for start in (months, months + 1))
    return np.where((month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first), first + day - 1, np.nan)


def _clock(fields: _Fields) -> Floats:
    """Seconds since midnight; 24:00 is the day's end."""
    hour, minute, second = fields["hour"], fields["minute"], fields["second"]
    if half := fields.words.get("half"):
        hour = np.where(hour <= 12, hour % 12 + 12 * (half == "p"), hour)
    seconds = hour * 3600 + minute * 60 + second + fields["fraction"] / 10 ** len(fields.words.get("fraction", ""))
    return np.where((minute < 60) & (second <= 60) & (seconds <= _DAY), seconds, np.nan)


def _offset(fields: _Fields, zone: ZoneInfo) -> Integers | float | None:
    """Seconds ahead of UTC; None if the cells do not say, and NaN if they name a zone that is not known."""
    if sign := fields.words.get("sign"):
        return (fields["offset_hours"] * 3600 + fields["offset_minutes"] * 60) * (-1 if sign == "-" else 1)
    name = fields.words.get("zone")
    if name is None:
        return None
    for month in (1, 7):  # CST and IST each name several zones, so the user's own comes first
        moment = datetime(2025, month, 1, tzinfo=zone)
        if name == str(moment.tzname()).lower() and (offset := moment.utcoffset()) is not None:
            return offset.total_seconds()
    return _ZONE_HOURS.get(name, np.nan) * 3600.0


def find_date_order(columns: Iterable[tuple[Indices, Cells]], name: str) -> str:
    """Whether day or month comes first, from as many chunks of line numbers and times as it takes to show it."""
    doubtful = None
    for lines, cells in columns:
        proofs: dict[str, str] = {}
        for rows, fields in _by_spelling(cells):
            if "a" not in fields.words:
                continue
            a, b = fields["a"], fields["b"]
            shown = {"dmy": (a > 12) & (b <= 12), "mdy": (b > 12) & (a <= 12), "either": a != b}
            for order, which in shown.items():
                if which.any():
                    row = rows[which.argmax()]
                    proofs.setdefault(order, f"line {lines[row]}: {text_of(cells[row])!r}")
            _refuse_year_first(fields, f"{name}, line {lines[rows[0]]}: {text_of(cells[rows[0]])!r}")
            if fields.words["mark"] == "." and "mdy" not in proofs:  # nobody who writes dots puts the month first
                return "dmy"
        if "dmy" in proofs and "mdy" in proofs:
            raise InputError(
                f"{name}, {proofs['dmy']} has the day first, but {proofs['mdy']} has the month first. Export it "
                "again, or give --date-order dmy or --date-order mdy to skip the dates that do not fit."
            )
        if proven := proofs.keys() - {"either"}:
            return proven.pop()
        doubtful = doubtful or proofs.get("either")
    if doubtful:
        raise InputError(
            f"{name}, {doubtful} is ambiguous: no date in the file shows whether the day or the month comes first. "
            "Give --date-order dmy for day first, or --date-order mdy for month first."
        )
    return "dmy"


def _refuse_year_first(fields: _Fields, where: str) -> None:
    """26/05/19, 26/05/20 and 26/05/21 are hardly one day in each of three years."""
    if len(fields.words["year"]) == 2 and np.ptp(fields["a"]) == 0 and np.ptp(fields["year"]) > 0:
        raise InputError(f"{where} may have the year first. Give --date-order ymd if so, or else dmy or mdy.")
