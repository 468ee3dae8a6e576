"""When a well overflowed. The readings say from when to when, and the alarm vouches for a short one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.catchment.quarters import stretches
from monitor.analyzers.measure.brim import RIPPLE, brim_level
from monitor.model.alarms import Alarm
from monitor.model.readings import Batch, Floats, Mask, Quality
from monitor.model.station import Station, plausible_range

PAUSE = 900.0
"""Seconds without overflow that part two spills."""

_NEAR = 0.2  # m under the brim, from where every level reading is kept
_TRACE = 120.0  # s between the readings that are kept otherwise
_SURE_READINGS = 3  # at the brim, that make a spill with no alarm on record; fewer may be a false echo


class Brim:
    """What a spill's record needs of a station's readings, in little memory. Give batches in order of time."""

    def __init__(self, station: Station) -> None:
        self.station, self.limit = station, brim_level(station)
        self.signals = {role: station.signals[role] for role in ("level", "overflow") if role in station.signals}
        if math.isnan(self.limit) and "overflow" not in self.signals:
            self.signals = {}
        self._parts: dict[str, list[Floats]] = {"level": [np.empty((2, 0))], "overflow": [np.empty((2, 0))]}

    def add(self, batch: Batch) -> Batch:
        """Returns the batch, so that it can watch them pass on their way to an engine."""
        for role, signal in self.signals.items():
            if series := batch.get(signal.tag):
                value, (low, high) = series.value * signal.gain + signal.offset, plausible_range(self.station, role)
                good = (series.quality == Quality.GOOD) & (value >= low) & (value <= high)
                time, value = series.time[good], value[good]
                kept = value >= self.limit - _NEAR if role == "level" else value != 0
                kept[1:] |= kept[:-1].copy()  # and the reading on each side, which bounds the time
                kept[:-1] |= kept[1:].copy()
                kept |= np.diff(time // _TRACE, prepend=NAN) != 0
                kept[-1:] = True
                self._parts[role].append(np.stack((time[kept], value[kept])))
        return batch

    def readings(self, role: str) -> Floats:
        """Two rows: times, and values in SI."""
        if len(parts := self._parts[role]) > 1:
            parts[:] = [np.concatenate(parts, axis=1)]
        return parts[0]


class Overflow(NamedTuple):
    spans: list[tuple[float, float]]  # in order, with the short pauses left out
    ended: bool
    doubt: float  # seconds by which its length may be out, as readings are only so frequent
    detected_by: str


class _Span(NamedTuple):
    start: float
    end: float
    ended: bool
    start_doubt: float
    end_doubt: float
    source: str
    readings: int


def find_overflows(station: Station, brim: Brim, alarms: Sequence[Alarm]) -> list[Overflow]:
    spans = sorted([*_by_contact(*brim.readings("overflow")), *_by_level(brim.limit, *brim.readings("level"))])
    groups: list[list[_Span]] = []
    reach = -math.inf
    for span in spans:
        if span.start > reach + PAUSE:
            groups.append([])
        groups[-1].append(span)
        reach = max(reach, span.end)
    raised = [alarm for alarm in alarms if alarm.kind == "overflow"]
    setting = station.alarm_setting("overflow")
    delay = (setting.delay or 0.0) if setting.enabled else 0.0
    return [_join(group) for group in groups if _alarmed(group, raised) or _lasting(group, delay)]


def _alarmed(group: list[_Span], alarms: list[Alarm]) -> bool:
    start, end = group[0].start, max(span.end + span.end_doubt for span in group)
    return any(alarm.raised <= end + 60 and (alarm.cleared or math.inf) >= start for alarm in alarms)


def _lasting(group: list[_Span], delay: float) -> bool:
    """A stored alarm keeps the times at which operators were told, so it may miss a spill that late readings show."""
    sure = [span for span in group if span.source == "contact" or span.readings >= _SURE_READINGS]
    return any(span.end - span.start >= delay for span in sure)


def _join(group: list[_Span]) -> Overflow:
    spans: list[tuple[float, float]] = []
    for span in group:
        if spans and span.start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], span.end)
        else:
            spans.append((span.start, span.end))
    last = max(group, key=lambda span: span.end)
    sources = " and ".join(sorted({span.source for span in group}, reverse=True))
    return Overflow(spans, last.ended, group[0].start_doubt + last.end_doubt, sources)


def _by_contact(time: Floats, made: Floats) -> list[_Span]:
    """A state stands until the next. If it is polled, each change came up to a period before it was seen."""
    spans = []
    for first, after in stretches(made != 0):
        ended = bool(after < len(time))
        period = float(np.median(np.diff(time[first:after]))) if after - first > 2 else 0.0
        end = float(time[after if ended else -1])
        unseen = end - float(time[after - 1]) if period else 0.0  # long, if the link failed meanwhile
        spans.append(_Span(float(time[first]), end - unseen / 2, ended, period, unseen / 2, "contact", after - first))
    return spans


def _by_level(limit: float, time: Floats, level: Floats) -> list[_Span]:
    """A sensor is a centimetre or two out, so an overflow is judged by the level at which the readings stay."""
    touching = np.flatnonzero(level >= limit - RIPPLE)
    spans = []
    for rows in np.split(touching, np.flatnonzero(np.diff(time[touching]) > PAUSE) + 1) if len(touching) else ():
        full = min(limit, float(np.median(level[rows[0] : rows[-1] + 1]).clip(limit - RIPPLE)))
        for first, after in stretches(level >= full - RIPPLE):
            if first <= rows[-1] and after > rows[0] and level[first:after].max() >= full - RIPPLE / 4:
                spans.append(_stay(time, first, after, level[first:after] >= full - RIPPLE / 4))
    return spans


def _stay(time: Floats, first: int, after: int, full: Mask) -> _Span:
    """Within the ripple a level may still be rising. Each edge lies midway between the readings on its two sides."""
    rows, ended = first + np.flatnonzero(full), bool(after < len(time))
    before, beyond = float(time[max(first - 1, 0)]), float(time[after if ended else -1])
    start = float(time[max(rows[0] - 1, 0)] + time[rows[0]]) / 2
    end = float(time[rows[-1]] + time[rows[-1] + 1]) / 2 if ended else beyond
    return _Span(start, end, ended, start - before, beyond - end, "level", after - first)
