"""Filling a curve's blank cells. Makers draw efficiency and NPSHr over only a part of the head curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

Point = tuple[float, float]  # a flow, and the value there

_LEAST_EFFICIENCY_SHARE = 0.5  # of the last one given; power is divided by it, so it must stay well above zero


def filled_efficiency(flows: Sequence[float], values: Sequence[float]) -> list[float]:
    """Blanks are NaN. No flow has no efficiency, and past the last point it follows η = aQ − bQ², but never up."""

    def beyond(before: Point, last: Point, flow: float) -> float:
        (q1, e1), (q2, e2) = before, last
        ratio = e2 / q2 + (e2 / q2 - e1 / q1) * (flow - q2) / (q2 - q1)
        return min(e2, max(ratio * flow, _LEAST_EFFICIENCY_SHARE * e2))

    return _filled(flows, values, beyond, from_zero=True)


def filled_npshr(flows: Sequence[float], values: Sequence[float]) -> list[float]:
    """Blanks are NaN. Before the first point it holds, and past the last it follows a + bQ², but never down."""

    def beyond(before: Point, last: Point, flow: float) -> float:
        (q1, n1), (q2, n2) = before, last
        return n2 + max(n2 - n1, 0.0) * (flow**2 - q2**2) / (q2**2 - q1**2)

    return _filled(flows, values, beyond, from_zero=False)


def _filled(
    flows: Sequence[float],
    values: Sequence[float],
    beyond: Callable[[Point, Point, float], float],
    from_zero: bool,
) -> list[float]:
    """Raises ValueError if too few values are given."""
    if not any(map(math.isnan, values)):
        return list(values)
    from monitor.hydraulics.curves import read_curve  # brings in numpy, which few files need

    given = [(flow, value) for flow, value in zip(flows, values, strict=True) if not math.isnan(value)]
    if sum(flow > 0 for flow, _ in given) < 2:
        raise ValueError("blanks can be filled only from two or more values at flows above zero")
    if from_zero and given[0][0] > 0:
        given.insert(0, (0.0, 0.0))
    known_flows, known_values = zip(*given, strict=True)

    def estimate(flow: float) -> float:
        if flow > known_flows[-1]:
            return beyond(given[-2], given[-1], flow)
        return float(read_curve(known_flows, known_values, max(flow, known_flows[0])))

    return [estimate(flow) if math.isnan(value) else value for flow, value in zip(flows, values, strict=True)]
