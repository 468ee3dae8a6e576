"""What reading a table yields: pieces of series, and remarks on what was amiss."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.collectors.files.table import Cells
from monitor.model.readings import Indices, Mask, Series


class Source(NamedTuple):
    """What a file says of some readings. Station and unit are empty where it does not say."""

    station: str
    tag: str
    unit: str


class Piece(NamedTuple):
    """Some readings of one source, in the file's order."""

    source: Source
    lines: Indices
    series: Series
    texts: Cells | None = None  # the cells as written, if any of them is unreadable

    def only(self, which: Indices | Mask) -> Piece:
        texts = None if self.texts is None else self.texts[which]
        return Piece(self.source, self.lines[which], select(self.series, which), texts)


def select(series: Series, which: Indices | Mask | slice) -> Series:
    return Series(series.time[which], series.value[which], series.quality[which])


def joined(parts: Sequence[Series]) -> Series:
    time, value, quality = zip(*parts, strict=True)
    return Series(np.concatenate(time), np.concatenate(value), np.concatenate(quality))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Remarks:
    """One table's warnings. Rows with the same trouble make one, which shows the first of them."""

    def __init__(self, name: str):
        self._name = name
        self._said: list[str] = []
        self._counts: Counter[str] = Counter()
        self._firsts: dict[str, str] = {}

    def say(self, sentence: str) -> None:
        if sentence not in self._said:
            self._said.append(sentence)

    def count(self, trouble: str, lines: Indices, example: str, advice: str = "") -> None:
        self._counts[trouble] += len(lines)
        self._firsts.setdefault(trouble, f"line {lines[0]}: {example[:60]!r}). {advice}".rstrip())

    def messages(self) -> list[str]:
        rows = (
            f"{counted(n, 'row')} {trouble} (first at {self._firsts[trouble]}" for trouble, n in self._counts.items()
        )
        return [f"{self._name}: {sentence}" for sentence in (*self._said, *rows)]
