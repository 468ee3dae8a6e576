"""One tag's readings as a compressed chunk, with every bit of every value kept.

A double has 64 bits, but an instrument's reading has far fewer: it was a short decimal, a 32-bit float, or a count
times a scale. The encoder finds whole numbers that predict the values by one of those models. It stores their
differences, and beside them whatever the prediction gets wrong, so a poor model costs space and never accuracy.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.model.readings import Floats, Indices
from monitor.store.records import RECORD, Records

Integers = NDArray[np.int64]

_HEADER = struct.Struct("<BIqqqdd3B")  # model, count, first time, usual step, first whole, base, scale, three widths
_DECIMAL, _SINGLE, _GRID, _DOUBLE = range(4)
_ABSENT = 0x80  # added to the quality where the value is NaN
_SAMPLE = 64
_POWERS = np.array([float(10**places) for places in range(13)])

OUTLINE = np.dtype([("time", "<i8"), ("value", "<f4")])
OUTLINE_STRIDE = 256


class _Model(NamedTuple):
    kind: int
    base: float = 0.0
    scale: float = 1.0

    def wholes(self, values: Floats) -> Integers:
        if self.kind == _DOUBLE:
            return values.view(np.int64)
        if self.kind == _SINGLE:
            return values.astype(np.float32).view(np.int32).astype(np.int64)
        scaled = values * self.scale if self.kind == _DECIMAL else (values - self.base) / self.scale
        return np.rint(scaled).astype(np.int64)

    def predict(self, wholes: Integers) -> Integers:
        """The bits of the values. Only IEEE's exactly rounded operations are used, so every machine agrees."""
        if self.kind == _DOUBLE:
            return wholes
        if self.kind == _SINGLE:
            return wholes.astype(np.int32).view(np.float32).astype(np.float64).view(np.int64)
        values = wholes / self.scale if self.kind == _DECIMAL else wholes * self.scale + self.base
        return values.view(np.int64)

    def streams(self, values: Floats) -> tuple[int, Integers, Integers]:
        """The first whole number, the steps from one to the next, and the prediction's errors."""
        wholes = self.wholes(values)
        first = int(wholes[0]) if len(wholes) else 0
        return first, np.diff(wholes, prepend=first), values.view(np.int64) - self.predict(wholes)


def encode(records: Records) -> bytes:
    """One series' records, at least one, in order of time."""
    absent = np.isnan(records["value"])
    values = records["value"][~absent]
    with np.errstate(all="ignore"):
        model = min(_models(values), key=lambda model: _cost(model, values))
        first, steps, errors = model.streams(values)
    gaps = np.diff(records["time"])
    usual = int(np.sort(gaps)[len(gaps) // 2]) if len(gaps) else 0
    streams = [_planes(stream) for stream in (gaps - usual, steps, errors)]
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [packer.compress((records["quality"] | absent * np.uint8(_ABSENT)).tobytes())]
    for planes in streams:
        for plane in planes:  # each gets its own Huffman table, as high and low bytes are nothing alike
            parts += packer.flush(zlib.Z_BLOCK), packer.compress(plane.tobytes())
    header = _HEADER.pack(
        model.kind, len(records), records["time"][0], usual, first, model.base, model.scale, *map(len, streams)
    )
    return b"".join([header, *parts, packer.flush()])


def decode(series: int, data: bytes) -> Records:
    kind, count, start, usual, first, base, scale, *widths = _HEADER.unpack_from(data)
    body = np.frombuffer(zlib.decompress(data[_HEADER.size :]), np.uint8)
    present = body[:count] < _ABSENT
    known = int(np.count_nonzero(present))
    streams, at = [], count
    for width, length in zip(widths, (count - 1, known, known), strict=True):
        streams.append(_from_planes(body[at : at + width * length].reshape(width, length)))
        at += width * length
    gaps, steps, errors = streams
    records = np.empty(count, RECORD)
    records["series"] = series
    records["quality"] = body[:count] & (_ABSENT - 1)
    records["time"][0] = start
    records["time"][1:] = start + np.cumsum(gaps + usual)
    records["value"] = np.nan
    with np.errstate(all="ignore"):
        bits = _Model(kind, base, scale).predict(first + np.cumsum(steps)) + errors
    records["value"][present] = bits.view(np.float64)
    return records


def outline(records: Records) -> bytes:
    """The lowest and highest of every few hundred good readings: enough to draw a month without decoding it."""
    good = records[(records["quality"] == 0) & np.isfinite(records["value"])]
    chosen = extremes(good["value"], np.arange(len(good)) // OUTLINE_STRIDE)
    points = np.empty(len(chosen), OUTLINE)
    with np.errstate(over="ignore"):
        points["time"], points["value"] = good["time"][chosen], good["value"][chosen]
    return points.tobytes()


def extremes(values: Floats, bins: Integers) -> Indices:
    """Positions, in order, of the lowest and the highest value in each stretch of equal `bins`."""
    if not len(values):
        return np.empty(0, np.intp)
    starts = np.flatnonzero(np.diff(bins, prepend=bins[0] - 1))
    sizes = np.diff(starts, append=len(values))
    found = []
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(values == np.repeat(extreme.reduceat(values, starts), sizes))
        found.append(hits[np.searchsorted(hits, starts)])
    return np.unique(np.concatenate(found))


def _models(values: Floats) -> Iterator[_Model]:
    """The models worth trying. Each must be exact on most of a sample, so one wild value does not spoil a chunk."""
    yield _Model(_DOUBLE)
    distinct = np.unique(values[np.isfinite(values)])
    if not len(distinct):
        return
    sample = distinct[:: 1 + len(distinct) // _SAMPLE]
    fits = (np.rint(sample * _POWERS[:, None]) / _POWERS[:, None] == sample).mean(axis=1)
    if fits.max() > 0.5:
        yield _Model(_DECIMAL, scale=float(_POWERS[np.argmax(fits >= fits.max() - 0.02)]))
    if (sample.astype(np.float32) == sample).mean() > 0.5:
        yield _Model(_SINGLE)
    if len(distinct) > 1:
        # The least gap is one count, but with rounding in it; the whole range gives the scale to full precision.
        reach = distinct[-1] - distinct[0]
        scale = reach / np.rint(reach / np.diff(distinct).min())
        if np.isfinite(scale) and reach < scale * 2**32:
            yield _Model(_GRID, float(distinct[0]), float(scale))


def _cost(model: _Model, values: Floats) -> float:
    """Roughly the bits that the values would take."""
    return sum(float(np.log2(1 + np.abs(stream * 2.0)).sum()) for stream in model.streams(values)[1:])


def _planes(numbers: Integers) -> NDArray[np.uint8]:
    """One row for each byte of the numbers that is in use, lowest first, with the sign moved to the lowest bit."""
    folded = ((numbers << 1) ^ (numbers >> 63)).astype("<u8")
    width = (int(folded.max(initial=0)).bit_length() + 7) // 8
    return folded.view(np.uint8).reshape(-1, 8).T[:width]


def _from_planes(planes: NDArray[np.uint8]) -> Integers:
    folded = np.zeros(planes.shape[1], np.uint64)
    for place, plane in enumerate(planes):
        folded |= plane.astype(np.uint64) << np.uint64(8 * place)
    return (folded >> np.uint64(1)).view(np.int64) ^ -(folded & np.uint64(1)).view(np.int64)
