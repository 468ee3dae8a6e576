"""From a raw value to a reading: the one way, for every connection and for history files."""

from __future__ import annotations

import math
import sys
from decimal import Decimal
from functools import lru_cache

import numpy as np

from monitor.collectors import vocabulary
from monitor.config.scaling import FORMATS
from monitor.config.text import is_ambiguous_number, parse_number
from monitor.model.readings import Quality, Series
from monitor.model.scaling import Scaling, scaled

Value = tuple[float, int]
"""A value in the signal's own unit, and its quality."""

_GOOD = int(Quality.GOOD)
_ABSENT = (math.nan, int(Quality.NO_VALUE))
_UNREADABLE = (math.nan, int(Quality.UNREADABLE))
_LONGEST_NUMBER = 64  # characters
_LARGEST = sys.float_info.max
_WORDS = vocabulary.STATES | dict.fromkeys(vocabulary.NO_VALUE, math.nan)
_WORD_BITS = {name: 8 * layout.size for name, layout in FORMATS.items() if not name.startswith("float")}


class Converter:
    """One scaling, worked out once, as it runs for every reading."""

    __slots__ = ("_bits", "_is_bcd", "_is_scaled", "_is_signed", "_scaling", "_states_are_words")

    def __init__(self, scaling: Scaling) -> None:
        self._scaling, self._is_scaled = scaling, scaling.is_scaled
        self._bits = next((bits for name, bits in _WORD_BITS.items() if name == scaling.type), 0)
        self._is_bcd, self._is_signed = (str(scaling.type).startswith(start) for start in ("bcd", "int"))
        self._states_are_words = any(isinstance(code, str) for code in scaling.on_values or ())

    def read(self, given: object) -> Value:
        """From whatever a source gives: a number, a boolean, a null or text."""
        if isinstance(given, float | int):
            return self.number(given)
        if isinstance(given, Decimal):
            return self.number(float(given)) if given.is_finite() else _ABSENT
        if isinstance(given, str):
            return self._text(given.strip(" \t\r\n\0\ufeff\"'").lower())
        return _ABSENT if given is None else _UNREADABLE

    def number(self, raw: float) -> Value:
        scaling = self._scaling
        if raw in scaling.no_value or not -_LARGEST <= raw <= _LARGEST:
            return _ABSENT
        if self._bits:
            if (word := self._as_word(raw)) is None:
                return _UNREADABLE
            if (raw := word) in scaling.no_value:
                return _ABSENT
        if scaling.two_state:
            return self._state(raw)
        if not self._is_scaled and not scaling.live:
            return float(raw), _GOOD  # the store packs a float32 best as it is, and shortens it on export
        if scaling.type == "float32":
            raw = shortest_decimal(raw)
        value = scaled(raw - scaling.zero, scaling.gain, scaling.offset)
        if not math.isfinite(value):
            return _ABSENT
        if scaling.live and not scaling.live[0] <= raw <= scaling.live[1]:
            return value, int(Quality.OUT_OF_RANGE)
        return value, _GOOD

    def series(self, raw: Series) -> Series:
        """Many numbers at once. What the source flagged stays flagged."""
        different, places = np.unique(raw.value, return_inverse=True)
        table = np.array([self.number(number) for number in different.tolist()], float).reshape(-1, 2)[places]
        quality = np.where(raw.quality == Quality.GOOD, table[:, 1], raw.quality).astype(np.uint8)
        return Series(raw.time, table[:, 0], quality)

    def _as_word(self, raw: float) -> int | None:
        """A gateway may pass a register on as signed or as unsigned, whatever it holds."""
        half = 1 << self._bits - 1
        if raw != int(raw) or not -half <= raw < 2 * half:
            return None
        word = int(raw) % (2 * half)
        if self._is_bcd:
            return int(digits) if (digits := f"{word:x}").isdecimal() else None
        return word - 2 * half if self._is_signed and word >= half else word

    def _state(self, raw: float) -> Value:
        scaling = self._scaling
        if scaling.on_values is not None:
            is_on = raw in scaling.on_values
        elif scaling.bit is None:
            is_on = raw != 0
        elif raw == int(raw):
            is_on = bool(int(raw) >> scaling.bit & 1)
        else:
            return _UNREADABLE
        return float(is_on != scaling.invert), _GOOD

    def _text(self, text: str) -> Value:
        scaling = self._scaling
        if text in scaling.no_value:
            return _ABSENT
        number = number_in(text)
        if self._states_are_words and (number is None or _word_in(text) in (0, 1)):
            return float((text in (scaling.on_values or ())) != scaling.invert), _GOOD
        return _UNREADABLE if number is None else self.number(number)


@lru_cache(maxsize=4096)
def converter(scaling: Scaling) -> Converter:
    """Like signals share one."""
    return Converter(scaling)


def number_in(text: str) -> float | None:
    """The number that lower-case text stands for; NaN for a word such as null."""
    if text in _WORDS:
        return _WORDS[text]
    if len(text) > _LONGEST_NUMBER:
        return None
    try:
        return int(text, 16) if text.startswith("0x") else int(text) if text.isdecimal() else float(text)
    except ValueError:
        if (meaning := _word_in(text)) is not None:
            return meaning
        return None if "," in text and is_ambiguous_number(text) else parse_number(text)


def _word_in(text: str) -> float | None:
    """As history files have them, such as "Not running", "N/A" or dashes."""
    return _WORDS.get(vocabulary.word(text) or text.strip("-"))


def is_good(quality: object, good: str | None = None) -> bool:
    """Whether a source's own quality flag vouches for its value."""
    text = str(quality).strip().lower()
    if good is not None:
        code = number_in(good.lower())  # a column of decimals gives 0 as 0.00
        return text == good.lower() or (code is not None and code == number_in(text))
    return text in ("true", "ok") or text.startswith("good") or 192 <= (number_in(text) or 0) <= 255


def shortest_decimal(value: float) -> float:
    """The short decimal that a float32 stands for: 4.2, not 4.199999809265137."""
    with np.errstate(over="ignore"):
        return float(str(np.float32(value)))
