"""Pump curves as tables. Any consistent units will do; speed is a share of the curve's own.

Flows rise strictly. Nothing is extrapolated: off the table the answer is NaN, as catalogues often omit shut-off.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from monitor.hydraulics.values import Array, Result, Values, positive

Column: TypeAlias = Sequence[float] | Array
HeadCurve: TypeAlias = tuple[Column, Column]  # flows and heads

_POINTS = 200


def read_curve(x: Column, y: Column, at: Values) -> Result:
    """Read a table by Fritsch and Butland's shape-preserving cubic, which never overshoots between points.

    >>> print(f"{read_curve([0, 0.1, 0.2, 0.3, 0.4, 0.5], [40, 39, 36.6, 34.4, 30.5, 23], 0.44):.1f}")
    28.0
    """
    xs, ys = _table(x, y)
    slopes = _slopes(xs, ys)
    i = np.clip(np.searchsorted(xs, at, side="right") - 1, 0, xs.size - 2)
    width = xs[i + 1] - xs[i]
    t = (at - xs[i]) / width
    t = np.where((t >= -1e-9) & (t <= 1 + 1e-9), t, np.nan)[()]
    bend = t * (1 - t) * width * ((1 - t) * slopes[i] - t * slopes[i + 1])
    return ys[i] + (ys[i + 1] - ys[i]) * t * t * (3 - 2 * t) + bend


def smooth_curve(x: Column, y: Column, points: int = _POINTS) -> tuple[Array, Array]:
    """The table read at evenly spaced points, close enough for straight lines between them.

    >>> print(*smooth_curve([0, 2, 4], [40, 36, 24], points=5))
    [0. 1. 2. 3. 4.] [40.   38.75 36.   31.25 24.  ]
    """
    xs, _ = _table(x, y)
    dense = np.linspace(xs[0], xs[-1], points)
    return dense, read_curve(x, y, dense)


def affinity(flow: Values, head: Values, speed: Values) -> tuple[Result, Result]:
    """A point or a curve at another speed: Q ∝ n, H ∝ n². NPSHr moves as head does.

    Roughly true of a trimmed impeller too, with n the ratio of the diameters, down to about 0.8.

    >>> print(np.round(affinity(0.5, 23, 870 / 1170), 3))
    [ 0.372 12.717]
    """
    return flow * speed, head * speed**2


def affinity_power(power: Values, speed: Values) -> Result:
    """Shaft power at the corresponding point of another speed: P ∝ n³.

    >>> affinity_power(40_000, 0.5)
    5000.0
    """
    return power * speed**3


def rated_flow(flow: Values, speed: Values) -> Result:
    """Q/n: the flow at which to read efficiency from a curve drawn for another speed.

    >>> print(f"{rated_flow(195, 1220 / 1750):.0f}")
    280
    """
    return flow / positive(speed)


def flow_from_head(flows: Column, heads: Column, head: Values, speed: Values = 1.0) -> Result:
    """The flow at which the curve, scaled to the speed, gives a head. NaN if no flow does, or more than one.

    Where the curve is flat, a small error in head is a large one in flow.

    >>> print(f"{flow_from_head([0, 0.1, 0.2], [40, 36, 24], 9, speed=0.5):.3f}")
    0.050
    """
    return speed * _invert(flows, heads, head / positive(speed) ** 2)


def flow_from_power(flows: Column, powers: Column, power: Values, speed: Values = 1.0) -> Result:
    """The flow at which the curve, scaled to the speed, takes a shaft power. NaN if no flow does, or more than one.

    >>> print(flow_from_power([0, 0.1, 0.2, 0.3], [20, 30, 36, 34], np.array([30, 35])).round(3))
    [0.1 nan]
    """
    return speed * _invert(flows, powers, power / positive(speed) ** 3)


def in_parallel(*curves: HeadCurve) -> tuple[Array, Array]:
    """Pumps side by side add their flows at one head.

    A pump adds nothing above its shut-off head, and a drooping curve is used from its peak on. The result covers the
    heads at which every pump's flow is known.

    >>> pump = [0, 0.1, 0.2], [40, 36, 24]
    >>> print(f"{read_curve(*in_parallel(pump, pump), 0.2):.1f}")
    36.0
    """
    limbs = [_falling_limb(*curve) for curve in curves]
    peaks = [head[0] for _, head in limbs]
    top = min([max(peaks), *(peak for peak, curve in zip(peaks, curves, strict=True) if curve[0][0] > 0)])
    bottom = max(head[-1] for _, head in limbs)
    if bottom >= top:
        raise ValueError("the curves have no range of head in common")
    heads = np.linspace(top, bottom, _POINTS)
    flows = np.sum([np.interp(heads, head[::-1], flow[::-1], right=0) for flow, head in limbs], axis=0)
    return flows, heads


def in_series(*curves: HeadCurve) -> tuple[Array, Array]:
    """Pumps one after another add their heads at one flow, over the flows that all their curves cover.

    >>> pump = [0, 0.1, 0.2], [40, 36, 24]
    >>> print(f"{read_curve(*in_series(pump, pump), 0.1):.1f}")
    72.0
    """
    least, most = max(flow[0] for flow, _ in curves), min(flow[-1] for flow, _ in curves)
    if least >= most:
        raise ValueError("the curves have no range of flow in common")
    flows = np.linspace(least, most, _POINTS)
    return flows, np.sum([read_curve(*curve, flows) for curve in curves], axis=0)


def operating_point(
    flows: Column, heads: Column, system: Callable[[Array], Values], speed: float = 1.0
) -> tuple[float, float]:
    """The flow and head at which the pump's curve falls through `system`, which gives the head needed for flows.

    Both are NaN if the curves do not meet within the table.

    >>> print(np.round(operating_point([0, 0.1, 0.2], [40, 36, 24], lambda q: 30 + 600 * q**2), 2))
    [ 0.1 36. ]
    """
    flow, head = affinity(*smooth_curve(flows, heads, 10 * _POINTS), speed)
    surplus = head - system(flow)
    surplus[np.abs(surplus) < 1e-12 * head.max()] = 0  # so that rounding cannot hide a meeting at the table's end
    falls = np.flatnonzero((surplus[:-1] >= 0) & (surplus[1:] <= 0) & (surplus[:-1] > surplus[1:]))
    if not falls.size:
        return np.nan, np.nan
    around = slice(falls[-1], falls[-1] + 2)
    return float(np.interp(0, -surplus[around], flow[around])), float(np.interp(0, -surplus[around], head[around]))


def speed_for_duty(flows: Column, heads: Column, flow: Values, head: Values) -> Result:
    """The speed, or roughly the trim, that puts a duty point on the curve.

    Points that correspond lie on a parabola H = kQ². The speed is the duty's flow over the flow at which the parabola
    through it cuts the curve; scaling flow or head alone gives another, wrong, answer.

    >>> print(f"{speed_for_duty([0, 0.1, 0.2], [40, 36, 24], 0.08, 23.04):.2f}")
    0.80
    """
    dense_flow, dense_head = smooth_curve(flows, heads, 10 * _POINTS)
    dense_flow, dense_head = dense_flow[dense_head > 0], dense_head[dense_head > 0]
    # Q/√H names the parabola, and unlike k it stays finite at shut-off.
    rated_head = np.interp(flow / np.sqrt(positive(head)), dense_flow / np.sqrt(dense_head), dense_head, np.nan, np.nan)
    return np.sqrt(head / rated_head)


def _table(x: Column, y: Column) -> tuple[Array, Array]:
    xs, ys = np.asarray(x, float), np.asarray(y, float)
    if xs.size < 2 or xs.shape != ys.shape or not np.all(np.diff(xs) > 0):
        raise ValueError("a curve needs two columns of equal length, at least two points, and a first that rises")
    return xs, ys


def _slopes(x: Array, y: Array) -> Array:
    width = np.diff(x)
    chord = np.diff(y) / width
    if x.size == 2:
        return np.repeat(chord, 2)
    before, after = 2 * width[1:] + width[:-1], width[1:] + 2 * width[:-1]
    product = chord[:-1] * chord[1:]
    weighted = before * chord[1:] + after * chord[:-1]
    inner = np.divide((before + after) * product, weighted, out=np.zeros_like(product), where=product > 0)
    return np.concatenate([[_end_slope(width, chord)], inner, [_end_slope(width[::-1], chord[::-1])]])


def _end_slope(width: Array, chord: Array) -> float:
    """The slope of the parabola through the first three points, limited so that the cubic keeps their shape."""
    slope = chord[0] + width[0] * (chord[0] - chord[1]) / (width[0] + width[1])
    return float(np.clip(slope, min(0, 3 * chord[0]), max(0, 3 * chord[0])))


def _falling_limb(flows: Column, heads: Column) -> tuple[Array, Array]:
    flow, head = smooth_curve(flows, heads)
    peak = int(np.argmax(head))
    return flow[peak:], np.minimum.accumulate(head[peak:])


def _invert(x: Column, y: Column, wanted: Values) -> Result:
    """The one x at which the curve has each wanted value."""
    xs, ys = _table(x, y)
    least, most = np.full(np.shape(wanted), np.nan), np.full(np.shape(wanted), np.nan)
    # The cubic is monotonic between neighbouring points, so each such piece has at most one answer, or is flat.
    pieces = np.linspace(xs[:-1], xs[1:], _POINTS, axis=1)
    for start, end, piece, values in zip(ys[:-1], ys[1:], pieces, read_curve(x, y, pieces), strict=True):
        values[[0, -1]] = start, end
        order = slice(None, None, 1 if end > start else -1)
        found = np.interp(wanted, values[order], piece[order], np.nan, np.nan)
        least = np.fmin(least, found)
        most = np.fmax(most, found if end != start else np.where(np.isnan(found), np.nan, np.inf))
    return np.where(most - least <= 1e-9 * xs[-1], least, np.nan)[()]
