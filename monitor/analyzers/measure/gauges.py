"""Pressure gauges as heads: their zeros, the drop across each suction, and the level that idle gauges give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, Held, Previous, Trailing, divide, otherwise, ranges, roughness, span_means
from monitor.analyzers.measure.freezes import FrozenSince
from monitor.analyzers.measure.levels import Samples, Sensor, in_order, readings
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.runs.slices import SETTLE, Slices, settled_rows, slice_of
from monitor.analyzers.signals import Track, Tracks
from monitor.analyzers.table import Table, absent, columns
from monitor.model.readings import Floats, Indices, Mask
from monitor.model.station import Station

LARGEST_ZERO_ERROR = 0.5
"""Metres. A gauge further than this from the level is not drifting: one of the two is wrong, or a height is."""

STEP_WINDOW = 150.0  # seconds on each side of a step, over which the level moves the gauge in a straight line
_ZERO_SLICES = 120  # about two hours of rest, over which a zero is averaged
_HAMMER = 39.0  # seconds after a stop in which the main still rings


def scatter(track: Track, slices: Slices) -> Floats:
    """The noise of each slice's settled readings."""
    time, value = track.clean()
    first, stop = settled_rows(time, slices)
    first = np.minimum(np.maximum(first, np.searchsorted(time, slices.since + 2 * SETTLE) + 2), stop)
    rows = slice(max(first[0] - 2, 0), stop[-1])
    return np.sqrt(span_means(roughness(time[rows], value[rows]), first - rows.start, stop - rows.start))


class SuctionStep(Remembers):
    """The gauge's step at each start or stop of any pump, added up since its own pump started."""

    KEPT = ("since", "before", "earlier", "depth", "step")

    def __init__(self) -> None:
        self.since = self.before = self.earlier = self.depth = self.step = NAN

    def __call__(self, track: Track, slices: Slices, running: Floats) -> Floats:
        time, value = track.clean()
        previous = np.concatenate(([self.since], slices.since[:-1]))
        settled = np.searchsorted(time, slices.since + SETTLE)
        window = np.searchsorted(time, np.minimum(slices.end, slices.since + STEP_WINDOW))
        young = slices.start - slices.since < STEP_WINDOW
        after = _extrapolate(time, value, np.where(young, np.minimum(settled, window), window), window, slices.since)
        stop = np.searchsorted(time, slices.since - slices.timing)
        first = np.searchsorted(time, np.maximum(previous + SETTLE, slices.since - STEP_WINDOW))
        before = _extrapolate(time, value, np.minimum(first, stop), stop, slices.since)

        depth = np.full(len(slices), NAN)
        columns = (slices.opens, young, running, before, after)
        for row, (opens, early, runs, was, now) in enumerate(zip(*(c.tolist() for c in columns), strict=True)):
            if opens:
                self.before, self.earlier = was, self.depth
            if runs != 1:
                self.depth = 0.0 if runs == 0 else NAN
            elif early:
                self.depth = self.earlier + self.before - now
            depth[row] = self.depth
        self.since = float(slices.since[-1])
        return depth


def _extrapolate(time: Floats, value: Floats, first: Indices, stop: Indices, at: Floats) -> Floats:
    """The line through each span of readings, at a moment near it. NaN with fewer than two readings."""
    count = stop - first
    rows, span = ranges(first, stop)
    offset, value = time[rows] - at[span], value[rows]
    moments = (offset, value, offset**2, offset * value)
    t, v, tt, tv = (divide(np.bincount(span, each, len(first)), count) for each in moments)
    return np.where(count > 1, v - divide(tv - t * v, tt - t * t) * t, NAN)


@record
@dataclass(frozen=True, slots=True)
class Pressures(Table):
    """Heads above the station's datum."""

    header: Floats
    static: Floats  # the header soon after the latest stop
    # From here on, a column for each pump.
    discharge: Floats
    scatter: Floats  # of the discharge gauge, in metres
    suction: Floats
    gauge_error: Floats  # of the suction gauge against the level, while idle
    drop: Floats  # from the well's surface to the suction gauge
    step: Floats  # the same, from the gauge's own steps


class Gauges(Remembers):
    KEPT = ("suction_zero", "discharge_zero", "steps", "static", "age_before")

    def __init__(self, station: Station, tracks: Tracks) -> None:
        self.station, self.tracks = station, tracks
        self.gauged = [index for index, own in enumerate(tracks.pumps) if "suction_pressure" in own]
        self.suction_zero = [Trailing(_ZERO_SLICES) for _ in self.gauged]
        self.discharge_zero = [Trailing(_ZERO_SLICES) for _ in station.pumps]
        self.steps = [SuctionStep() for _ in self.gauged]
        self.static = Held()
        self.age_before = Previous()

    def read(self, slices: Slices, density: Floats, sensor: Sensor, frozen: FrozenSince) -> tuple[Pressures, Samples]:
        """Also returns the level that idle gauges give where the sensor gives none."""
        per_pascal = np.asarray(hydraulics.pressure_head(1.0, density))
        quiet = (slices.start - slices.since >= SETTLE) & (slices.seconds >= SETTLE)
        header = static = unknown = absent(len(slices))
        if track := self.tracks.station.get("discharge_pressure"):
            header = frozen.means(track, slices) * per_pascal + (self.station.force_main.gauge_height or 0.0)
            # Once the water hammer has died down, and before a leaking check valve can have lowered it much
            age = np.where(slices.count == 0, slices.start - slices.since, NAN)
            soon = (age >= _HAMMER) & ~(self.age_before(age) >= _HAMMER)
            static = self.static(header, soon & np.isfinite(header))
        level = np.where(sensor.moved & quiet, sensor.level, NAN)
        discharge, noise = [unknown for _ in self.station.pumps], [unknown for _ in self.station.pumps]
        for index, (pump, own) in enumerate(zip(self.station.pumps, self.tracks.pumps, strict=True)):
            if (track := own.get("discharge_pressure")) and pump.discharge.gauge_height is not None:
                head = frozen.means(track, slices) * per_pascal + pump.discharge.gauge_height
                zero = self.discharge_zero[index](np.where(slices.running[:, index] == 0, head - level, NAN))
                discharge[index] = head - np.where(np.abs(zero) < LARGEST_ZERO_ERROR, zero, 0.0)
                noise[index] = scatter(track, slices) * per_pascal
        suctions, samples = [absent(*slices.running.shape)] * 4, readings(np.empty(0), np.empty(0))
        if self.gauged:
            suctions, samples = self._suctions(slices, per_pascal, sensor, quiet, frozen)
        return Pressures(header, static, columns(discharge), columns(noise), *suctions), samples

    def _suctions(
        self, slices: Slices, per_pascal: Floats, sensor: Sensor, quiet: Mask, frozen: FrozenSince
    ) -> tuple[list[Floats], Samples]:
        tracks = [self.tracks.pumps[index]["suction_pressure"] for index in self.gauged]
        heights = np.array([self.station.pumps[index].suction.gauge_height or 0.0 for index in self.gauged])
        placed = np.array([self.station.pumps[index].suction.gauge_height is not None for index in self.gauged])
        head = np.stack([frozen.means(track, slices) for track in tracks], axis=1) * per_pascal[:, None] + heights
        idle = (slices.running[:, self.gauged] == 0) & np.isfinite(head)
        level = np.where(sensor.moved & quiet, sensor.level, NAN)
        if "level" not in self.tracks.station:
            level = np.where(idle.all(axis=1) & quiet, head.mean(axis=1), NAN)
        errors = np.where(idle, head - level[:, None], NAN)
        zero = np.stack([mean(error) for mean, error in zip(self.suction_zero, errors.T, strict=True)], axis=1)
        zero = np.where(placed, otherwise(zero, 0.0), zero) if "level" in self.tracks.station else otherwise(zero, 0.0)

        # The idle gauges share the running one's lag and scale, so they are the better reference where there are any.
        idle &= np.isfinite(zero)
        surface = otherwise(divide(np.where(idle, head - zero, 0.0).sum(axis=1), idle.sum(axis=1)), sensor.level)
        suction, error, drop, step = np.full((4, *slices.running.shape), NAN)
        suction[:, self.gauged] = head - np.where(placed & (np.abs(zero) > LARGEST_ZERO_ERROR), 0.0, zero)
        error[:, self.gauged] = np.where(placed, errors, NAN)
        drop[:, self.gauged] = surface[:, None] - (head - zero)
        for index, track, steps in zip(self.gauged, tracks, self.steps, strict=True):
            step[:, index] = steps(track, slices, slices.running[:, index]) * per_pascal

        chosen = np.where(idle.any(axis=1) & np.isnan(sensor.level), idle.argmax(axis=1), -1)
        samples = readings(np.empty(0), np.empty(0))
        for column, track in enumerate(tracks):
            time, pressure = track.clean()
            inside, rows = slice_of(time, slices)
            use = chosen[rows] == column
            heads = pressure[inside] * per_pascal[rows] + heights[column] - zero[rows, column]
            samples = in_order(samples, readings(time[inside][use], heads[use]))
        return [suction, error, drop, step], samples
