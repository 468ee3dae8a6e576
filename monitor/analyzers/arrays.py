"""Array tools for streams. Each gives the same answer however the stream is cut. NaN means unknown."""

from __future__ import annotations

import math
from bisect import bisect_left
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.analyzers.memory import Remembers
from monitor.model.readings import Floats, Indices, Mask

NAN = math.nan
NORMAL_MAD = 1.4826  # standard deviations of a normal law in its median absolute deviation


def given(value: float | None) -> float:
    return NAN if value is None else value


def known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def otherwise(values: Floats, fallback: Floats | float) -> Floats:
    """`values`, with `fallback` where they are unknown."""
    return np.where(np.isnan(values), fallback, values)


def divide(above: NDArray[Any] | float, below: NDArray[Any] | float) -> Floats:
    """The quotient, which is unknown where the divisor is zero."""
    return np.asarray(above / np.where(below == 0, NAN, below))


def across(values: NDArray[Any]) -> NDArray[Any]:
    """The sum of each row, or of a mask whether any is true. For a few columns it is far quicker than `sum` or `any`.

    >>> across(np.array([[1.0, 2.0], [0.0, NAN]])), across(np.array([[True, True], [False, False]]))
    (array([ 3., nan]), array([ True, False]))
    """
    total = values[..., 0].copy()
    for column in range(1, values.shape[-1]):
        total += values[..., column]
    return total


def quadrature(one: Floats, other: Floats | float) -> Floats:
    """Two independent errors together. `np.hypot` takes three times as long, to guard against an overflow."""
    return np.asarray(np.sqrt(one * one + other * other))


def root(values: Floats) -> Floats:
    """The square root, which is unknown for a negative number."""
    return np.sqrt(np.where(values < 0, NAN, values))


def median(values: Floats, empty: float = NAN) -> float:
    """Of the known values."""
    ordered = np.sort(values[np.isfinite(values)])
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2 if len(ordered) else empty


def weighted_median(pairs: list[tuple[float, float]]) -> float:
    """Of a few values, each with its weight: the one with half of the weight on either side.

    >>> weighted_median([(1.0, 1.0), (9.0, 4.0), (2.0, 1.0), (8.0, 4.0)]), weighted_median([(1.0, 1.0), (2.0, 1.0)])
    (8.0, 1.5)
    """
    values, weights = zip(*sorted(pairs), strict=True)
    reached = list(accumulate(weights))
    return sum(values[bisect_left(reached, reached[-1] * half)] for half in (0.5 - 1e-9, 0.5 + 1e-9)) / 2


def spread(values: Floats) -> float:
    """A standard deviation that outliers do not move: the median absolute deviation, scaled for a normal law."""
    return NORMAL_MAD * median(np.abs(values - median(values)))


def forward_fill(values: Floats) -> Floats:
    """Each unknown takes the latest known value before it, down each column."""
    places = np.arange(values.size).reshape(values.shape)
    return values.take(np.maximum.accumulate(np.where(np.isnan(values), places[:1], places), axis=0))


def ranges(first: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """Every row from each `first` up to its `stop`, one range after another, and the range that each belongs to."""
    count = stop - first
    owner = np.repeat(np.arange(len(first)), count)
    return np.arange(len(owner)) + (first - count.cumsum() + count)[owner], owner


def spans(operation: np.ufunc, values: Floats, first: Indices, stop: Indices, empty: float = NAN) -> Floats:
    """`operation` (add, minimum, maximum) over each values[first:stop]."""
    if not first.size:
        return np.empty(first.shape)
    bounds = np.empty(2 * first.size, dtype=np.intp)
    bounds[::2], bounds[1::2] = first.ravel(), stop.ravel()
    reduced = operation.reduceat(np.concatenate((values, [0.0])), bounds)[::2].reshape(first.shape)
    return np.where(stop > first, reduced, empty)


def span_means(values: Floats, first: Indices, stop: Indices) -> Floats:
    return divide(spans(np.add, values, first, stop), stop - first)


def line_through(time: Floats, value: Floats, at: float) -> tuple[float, float]:
    """The least-squares line's value at `at`, and its slope; NaN with fewer than two points."""
    if len(time) < 2:
        return NAN, NAN
    offset = time - at
    centre = offset.sum() / len(time)
    offset -= centre
    slope = float(offset @ value / (offset @ offset))
    return float(value.sum() / len(time) - slope * centre), slope


def roughness(time: Floats, value: Floats) -> Floats:
    """Each reading's squared miss of the line through the two before it, scaled to estimate the noise variance."""
    squares = np.zeros(len(time))
    if len(time) > 2:
        step, change = np.diff(time), np.diff(value)
        ratio = step[1:] / step[:-1]
        squares[2:] = (change[1:] - ratio * change[:-1]) ** 2 / (1 + (1 + ratio) ** 2 + ratio**2)
    return squares


def cumulative(values: NDArray[Any]) -> Floats:
    """Running totals along the first axis, starting with 0."""
    totals = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=totals[1:])
    return totals


class Held(Remembers):
    """The latest value that was marked."""

    KEPT = ("last",)

    def __init__(self, initial: float = NAN) -> None:
        self.last = initial

    def __call__(self, values: Floats, marked: Mask) -> Floats:
        held: Floats = np.concatenate(([self.last], values[marked]))[marked.cumsum()]
        if len(held):
            self.last = float(held[-1])
        return held


class Previous(Remembers):
    """The value one row earlier."""

    KEPT = ("last",)

    def __init__(self) -> None:
        self.last = NAN

    def __call__(self, values: Floats) -> Floats:
        joined = np.concatenate(([self.last], values))
        self.last = float(joined[-1])
        return joined[:-1]


class Trailing(Remembers):
    """The mean of the latest `count` known values."""

    KEPT = ("tail",)

    def __init__(self, count: int) -> None:
        self.count = count
        self.tail: Floats = np.empty(0)

    def __call__(self, values: Floats) -> Floats:
        valid = np.isfinite(values)
        joined = np.concatenate((self.tail, values[valid]))
        stop = len(self.tail) + valid.cumsum()
        first = np.maximum(stop - self.count, 0)
        self.tail = joined[-self.count :].copy()
        totals = cumulative(joined)
        return divide(totals[stop] - totals[first], stop - first)
