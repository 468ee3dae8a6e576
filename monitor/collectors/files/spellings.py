"""The ways in which dates and times are written.

A cell's *shape* is its text in lower case with every digit as 0. A column of a million times has a handful of shapes,
so each is matched once, and the digits of all its cells are then taken from the places found.
"""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_MONTH_NAMES = (
    "january januar janvier janv enero ene januari gennaio gen janeiro",
    "february februar fevrier fevr fev febrero februari febbraio fevereiro",
    "march marz mrz mars marzo maart mrt marts marco",
    "april avril avr abril abr aprile",
    "may mai mayo mei maj maggio mag maio",
    "june juni juin junio giugno giu junho",
    "july juli juillet juil julio luglio lug julho",
    "august aout agosto ago augustus augusti",
    "september sept septembre septiembre settembre set setembro",
    "october oktober okt octobre octubre ottobre ott outubro out",
    "november novembre noviembre novembro",
    "december dezember dez decembre diciembre dic desember des dicembre dezembro",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in (names[:3], *names.split())}

_MONTH = r"(?P<name>[a-z]{3,10})\.?"
_WEEKDAY = r"(?:[a-z]{2,10}\.?,? )??"
_DATES = (
    r"(?P<year>0000)[-/. ] ?(?P<month>00?)[-/. ] ?(?P<day>00?)\.?",
    r"(?P<a>00?)(?P<mark>[-/.]) ?(?P<b>00?)[-/.] ?(?P<year>0000|00)\.?",  # day and month, in either order
    rf"(?P<day>00?)(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?{_MONTH},?[-/ ]?(?:de )?(?P<year>0000|00)",
    rf"{_MONTH}[-/ ](?P<day>00?)(?:st|nd|rd|th)?(?:, ?|[-/ ])(?P<year>0000|00)",
    rf"(?P<year>0000)[-/ ]{_MONTH}[-/ ](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
)
_HALF = r"(?: ?(?P<half>[ap])\.? ?m\.?)"
_FRACTION = r"(?:[.,:](?P<fraction>0{1,12}))?"
_CLOCKS = (
    rf"(?P<hour>00?)[:.h-](?P<minute>00?)(?:[:.-](?P<second>00?){_FRACTION})?{_HALF}?(?: uhr)?",
    rf"(?P<hour>00)(?P<minute>00)(?:(?P<second>00){_FRACTION})?",
    rf"(?P<hour>00?){_HALF}",
)
_ZONE = (
    r"(?: ?(?P<zone>[a-z]{1,5}))??"
    r"(?: ?(?P<sign>[+-])(?P<offset_hours>00?)(?::?(?P<offset_minutes>00))?(?: [a-z]{3,5}|\[[a-z_/]+\])?)?"
)
_JOINT = r"(?:t|,? +|,|_|-|:| - | at | kl\.? | klo )"
_SPELLINGS = (
    *(rf"{_WEEKDAY}{date}{_JOINT}{clock}{_ZONE}" for clock in _CLOCKS for date in _DATES),
    *(rf"{_WEEKDAY}{date}" for date in _DATES),
    rf"{_DATES[-1]}{_CLOCKS[1]}{_ZONE}",
    *(rf"{_CLOCKS[0]},? {date}" for date in _DATES[:2]),
    rf"{_WEEKDAY}{_MONTH} (?P<day>00?) {_CLOCKS[0]}{_ZONE} (?P<year>0000)",  # as C and the date command print it
)
_SHAPE = str.maketrans("123456789", "0" * 9)
_CJK = str.maketrans({"年": "-", "月": "-", "日": " ", "時": ":", "时": ":", "分": ":", "秒": "", "−": "-", "–": "-"})

Spelling = re.Match[str]


def plain(text: str) -> str:
    """A time's text in ASCII, without accents, a leading apostrophe or doubled spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text.translate(_CJK))
        text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return " ".join(text.encode("ascii", "replace").decode().removeprefix("'").split()).removesuffix(":")


@lru_cache(maxsize=4096)
def match_shape(shape: str) -> Spelling | None:
    """Where the parts of a date, and of its time of day if it has one, lie in cells of this shape."""
    if len(shape) > 64 or not re.search("0{8}|0[^0]+00|0000[^0]+0", shape):  # spares compiling them all for a heading
        return None
    matches = filter(None, (re.fullmatch(spelling, shape) for spelling in _SPELLINGS))
    return next((match for match in matches if match.groupdict().get("name", "jan") in MONTHS), None)


def _shape(text: str) -> str:
    return plain(text).lower().translate(_SHAPE)


@lru_cache(maxsize=4096)
def kind_of_time(text: str) -> str | None:
    """Whether a cell is spelt as a "moment", a "date" or a "clock" time. Bare numbers are none of these."""
    shape = _shape(text)
    if not shape.strip("0.,+-e ") and shape.count(".") < 2 and shape.count("-") < 2 and "00 00" not in shape:
        return None
    if ":" in shape and re.fullmatch(_CLOCKS[0] + _ZONE, shape):
        return "clock"
    spelling = match_shape(shape)
    return spelling and ("moment" if spelling.groupdict().get("hour") else "date")
