"""Wall-clock times as UTC, through the hour that spring skips and the hour that autumn repeats."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np

from monitor.collectors.files.pieces import Piece, Remarks, Source, joined
from monitor.collectors.files.table import Cells, text_of
from monitor.model.readings import Floats, Indices, Mask

_STEP = 900  # every zone changes its clocks on a quarter hour
_HALF_HOUR = 1800.0
_WEEK = 7 * 86400.0


class LocalClock:
    """One time column. Only the order of the rows tells the repeated hour's two passes apart."""

    def __init__(self, zone: tzinfo, remarks: Remarks):
        self.zone = zone
        self.used = False
        self._remarks = remarks
        self._direction = 0.0  # steps forward less steps back
        self._earliest = np.inf
        self._held: dict[float, dict[Source, list[Piece]]] = defaultdict(lambda: defaultdict(list))

    def to_utc(self, seconds: Floats, local: Mask, lines: Indices, cells: Cells) -> tuple[Floats, Mask]:
        """The times in UTC, and which of them are still the wall clock's because they came twice."""
        undecided = np.zeros(len(seconds), bool)
        if not local.any():
            return seconds, undecided
        self.used = True
        wall = seconds[local]
        self._direction += np.sign(np.diff(wall)).sum()
        self._earliest = min(self._earliest, wall.min())
        before, after = _offsets_around(wall, self.zone)
        seconds[local] = np.select([before == after, before > after], [wall - before, wall], np.nan)
        undecided[local] = before > after
        if (skipped := local & np.isnan(seconds)).any():
            self._remarks.count(
                f"skipped for a time that daylight saving leaves out in {self.zone}",
                lines[skipped],
                text_of(cells[skipped.argmax()]),
                "If the logger ignores daylight saving, give a fixed --timezone, such as UTC or Etc/GMT+6 for UTC-6.",
            )
        return seconds, undecided

    def hold(self, piece: Piece) -> None:
        """Keep undecided readings until `release`."""
        autumn = piece.series.time // _WEEK  # weeks since 1970 begin on Thursdays, when no clocks change
        for which in np.unique(autumn).tolist():
            self._held[which][piece.source].append(piece.only(autumn == which))

    def release(self) -> Iterator[Piece]:
        for by_source in self._held.values():
            pieces = [
                Piece(source, np.concatenate([part.lines for part in parts]), joined([part.series for part in parts]))
                for source, parts in by_source.items()
            ]
            shared = self._shared_turn(pieces)
            for piece in pieces:
                wall = piece.series.time
                before, after = _offsets_around(wall, self.zone)
                time = wall - np.where(self._second_pass(piece, shared), after, before)
                yield piece._replace(series=piece.series._replace(time=time))

    def _shared_turn(self, pieces: list[Piece]) -> int | None:
        """In a table ordered by time, a tag that changed once in those two hours is placed by the rows around it."""
        lines, rows = np.unique(np.concatenate([piece.lines for piece in pieces]), return_index=True)
        if np.ptp(lines) > 2 * len(lines):
            return None
        return _turning_line(lines, np.concatenate([piece.series.time for piece in pieces])[rows], self._direction < 0)

    def _second_pass(self, piece: Piece, shared_turn: int | None) -> Mask:
        wall, newest_first = piece.series.time, self._direction < 0
        turn = shared_turn or _turning_line(piece.lines, wall, newest_first)
        if turn is not None:
            return piece.lines < turn if newest_first else piece.lines >= turn
        again = _repeats(wall[::-1])[::-1] if newest_first else _repeats(wall)
        in_order = (np.diff(wall) * (-1 if newest_first else 1) >= 0).all()
        if not (in_order and 2 * again.sum() == len(wall)):
            self._remarks.say(
                f"the clocks went back on {np.datetime64(int(wall[0]), 's').astype('datetime64[D]')}, and the order "
                "of the rows does not show when. Readings in the repeated hour may be off by an hour."
            )
        begins_here = wall.min() <= self._earliest and not again.any()  # so it ran on into winter time
        return again | begins_here


def _offsets_around(wall: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """Seconds ahead of UTC before and after any change of clocks.

    The first is the greater in a repeated hour, and the lesser in a skipped one.
    """
    steps, places = np.unique(wall // _STEP, return_inverse=True)
    table = np.array([_offsets(step, zone) for step in steps.tolist()]).reshape(-1, 2)
    return table[places, 0], table[places, 1]


@lru_cache(maxsize=1 << 16)
def _offsets(step: float, zone: tzinfo) -> tuple[float, ...]:
    wall = datetime(1970, 1, 1) + timedelta(seconds=step * _STEP)
    return tuple((zone.utcoffset(moment) or timedelta()).total_seconds() for moment in (wall, wall.replace(fold=1)))


def _turning_line(lines: Indices, wall: Floats, newest_first: bool) -> int | None:
    """The line at which the clock goes back, among rows of a repeated hour; None unless their order shows one."""
    back = np.diff(wall) * (1 if newest_first else -1)
    # In a dense log the clock goes back by nearly the hour; a row that is merely late goes back by less.
    jumps = np.flatnonzero((back > 0) & (back >= min(_HALF_HOUR, back.max(initial=0))))
    if len(jumps) > 1:
        jumps = jumps[back[jumps] > 0.9 * back.max()]
    return int(lines[jumps[0] + 1]) if len(jumps) == 1 else None


def _repeats(wall: Floats) -> Mask:
    """Which times have come before."""
    again = np.ones(len(wall), bool)
    again[np.unique(wall, return_index=True)[1]] = False
    return again
