"""A quality column's words and codes as `Quality`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from monitor.collectors import vocabulary
from monitor.collectors.files.table import Cells, distinct, text_of
from monitor.config.text import parse_number
from monitor.model.readings import Quality

_OURS = {vocabulary.word(quality.name): quality for quality in Quality}
_GOOD_IN_SOME_SYSTEMS = ("0", "1", "100", "128", "g", "a", "v")
_OPC_UA_UNCERTAIN = 0x40000000


def is_quality(text: str) -> bool:
    """Whether a cell can hardly be anything but a quality."""
    word = vocabulary.word(text)
    return word in ("ok", "192") or word.startswith(("good", "bad", "uncertain"))


class QualityCodes:
    """One column's codes.

    Systems disagree: 0 is good in OPC UA and bad in classic OPC, and 1 is either. Where classic OPC's 192 does not
    settle it, the column's commonest code is taken for good, provided that it is good in some system.
    """

    def __init__(self, sample: Iterable[str]):
        counts = Counter(_code(text) for text in sample)
        commonest = counts.most_common(1)[0][0] if counts else ""
        self.good = "192" if "192" in counts else commonest if commonest in _GOOD_IN_SOME_SYSTEMS else None

    def read(self, cells: Cells) -> NDArray[np.uint8]:
        different, places = distinct(cells)
        codes = [_code(text_of(cell)) for cell in different]
        if "192" in codes:
            self.good = "192"
        return np.array([self._quality(code) for code in codes], np.uint8)[places]

    def _quality(self, code: str) -> Quality:
        if code == self.good or code in vocabulary.GOOD or code.startswith("good"):
            return Quality.GOOD
        if code.isdecimal() and int(code) < _OPC_UA_UNCERTAIN and int(code) & 0xC0 == 0xC0:
            return Quality.GOOD  # classic OPC: the two top bits of the low byte
        return _OURS.get(code, Quality.BAD)


def _code(text: str) -> str:
    try:
        return str(int(text, 0))
    except ValueError:
        number = parse_number(text)
    if number is not None and number.is_integer():
        return str(int(number))
    return vocabulary.word(text) or text  # a flag such as * or ? is not a blank
