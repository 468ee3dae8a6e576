"""Charts laid out for the template that draws them as SVG. They need no script, and read in black and white."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from itertools import groupby
from typing import Literal, NamedTuple

from monitor.model.display import UnitSystem, display_unit

Style = Literal["line", "dashed", "dotted", "dots", "rings"]
Point = tuple[float | None, float | None]  # one that is unknown breaks a line

_LEFT, _TOP, _RIGHT, _BOTTOM = 54, 8, 22, 36
_HOUR_STEPS = (1, 2, 3, 6, 12)
_DAY_STEPS = (1, 2, 4, 7, 14, 28, 56, 91, 182, 364, 728, 1820)


class Tick(NamedTuple):
    at: float
    label: str


class Scale(NamedTuple):
    """From SI values to a share of the axis."""

    low: float
    high: float
    ticks: list[Tick]

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


class Measure(NamedTuple):
    """An axis of numbers."""

    name: str
    quantity: str
    units: UnitSystem

    @property
    def title(self) -> str:
        return f"{self.name} ({display_unit(self.quantity, self.units)[0]})"

    def scale(self, values: Sequence[float], most: int) -> Scale:
        """From zero, unless that is far below everything, as the datum of a level may be."""
        size = display_unit(self.quantity, self.units)[1]
        low, high = min(values) / size, max(values) / size
        if self.quantity != "length" or not 0 < high - low < low / 10:
            low = min(low, 0.0)
        rough = (high - low or 1.0) / most
        step = next(s for m in (1, 2, 5, 10) if (s := m * 10.0 ** math.floor(math.log10(rough))) >= rough)
        first = math.floor(low / step)
        marks = [count * step for count in range(first, max(math.ceil(high / step), first + 1) + 1)]
        decimals = max(0, -math.floor(math.log10(step)))
        return Scale(marks[0] * size, marks[-1] * size, [Tick(at * size, f"{at:,.{decimals}f}") for at in marks])


class Clock(NamedTuple):
    """An axis of local time."""

    start: float
    end: float
    zone: tzinfo

    @property
    def title(self) -> str:
        return f"Time ({self.zone})"

    def scale(self, values: Sequence[float], most: int) -> Scale:
        end = max(self.end, self.start + 3600)
        steps = [*(timedelta(hours=n) for n in _HOUR_STEPS), *(timedelta(days=n) for n in _DAY_STEPS)]
        step = next((one for one in steps if one.total_seconds() * most >= end - self.start), steps[-1])
        moment = datetime.fromtimestamp(self.start, self.zone).replace(hour=0, minute=0, second=0, microsecond=0)
        ticks = []
        while (at := moment.timestamp()) <= end:
            day = f"{moment:%b %Y}" if step.days > 60 else f"{moment.day} {moment:%b}"
            if at >= self.start:
                ticks.append(Tick(at, f"{moment:%H:%M}" if moment.hour else day))
            moment += step
        return Scale(self.start, end, ticks)


class Drawn(NamedTuple):
    label: str
    style: Style
    path: str


class Layout(NamedTuple):
    """In the units of the SVG's view box."""

    left: int
    top: int
    right: int
    bottom: int
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    traces: list[Drawn]
    band: tuple[str, float, float] | None
    marks: dict[str, list[float]]


@dataclass
class Chart:
    """False if it has nothing to show."""

    title: str
    x: Measure | Clock
    y: Measure
    wide: bool = False
    band: tuple[str, float, float] | None = None  # a shaded stretch of x, with its label
    alarms: Sequence[float] = ()  # times to mark
    notes: Sequence[float] = ()
    _traces: list[tuple[str, Style, list[tuple[float, float] | None]]] = field(default_factory=list)

    def add(self, label: str, style: Style, points: Iterable[Point]) -> None:
        known = [None if x is None or y is None or not math.isfinite(x + y) else (x, y) for x, y in points]
        if any(known):
            self._traces.append((label, style, known))

    def __bool__(self) -> bool:
        return bool(self._traces)

    @property
    def size(self) -> tuple[int, int]:
        return (740, 180) if self.wide else (362, 215)

    def layout(self) -> Layout:
        right, bottom = self.size[0] - _RIGHT, self.size[1] - _BOTTOM
        xs, ys = zip(*(point for _, _, points in self._traces for point in points if point), strict=True)
        across, up = self.x.scale(xs, 10 if self.wide else 6), self.y.scale(ys, 6)

        def x(value: float) -> float:
            return round(_LEFT + min(1.0, max(0.0, across.share(value))) * (right - _LEFT), 1)

        def y(value: float) -> float:
            return round(bottom - up.share(value) * (bottom - _TOP), 1)

        traces = [
            Drawn(label, style, "".join(_path(style, [point and (x(point[0]), y(point[1])) for point in points])))
            for label, style, points in self._traces
        ]
        x_ticks = [Tick(x(at), label) for at, label in across.ticks]
        y_ticks = [Tick(y(at), label) for at, label in up.ticks]
        band = self.band and (self.band[0], x(self.band[1]), x(self.band[2]))
        marks = {
            kind: places
            for kind, times in (("alarm", self.alarms), ("note", self.notes))
            if (places := sorted({x(time) for time in times if across.low <= time <= across.high}))
        }
        return Layout(_LEFT, _TOP, right, bottom, x_ticks, y_ticks, traces, band, marks)


def steps(spans: Iterable[tuple[float, float, float | None]]) -> Iterator[Point]:
    """A line for values that each hold from a start to an end, broken wherever one does not follow the last."""
    reached = None
    for start, end, value in spans:
        if start != reached:
            yield None, None
        yield from ((start, value), (end, value))
        reached = end


def _path(style: Style, points: list[tuple[float, float] | None]) -> Iterator[str]:
    for _, group in groupby(points, key=bool):
        stretch = [point for point in group if point]
        if style == "rings":
            yield from (f"M{x - 2:.1f} {y}a2 2 0 1 0 4 0a2 2 0 1 0-4 0" for x, y in stretch)
        elif style == "dots" or len(stretch) == 1:
            yield from (f"M{x} {y}h0" for x, y in stretch)
        elif stretch:
            yield "M" + "L".join(f"{x} {y}" for x, y in stretch)
