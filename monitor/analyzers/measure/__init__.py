"""Every instrument's value in each slice."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor import hydraulics
from monitor.analyzers.arrays import NAN, otherwise
from monitor.analyzers.baselines import Baselines
from monitor.analyzers.measure.brim import overflowing
from monitor.analyzers.measure.freezes import Freezes
from monitor.analyzers.measure.gauges import Gauges, Pressures
from monitor.analyzers.measure.levels import Levels, LevelSensor, Samples
from monitor.analyzers.measure.meters import MeterReader, Meters
from monitor.analyzers.measure.motors import MotorReader, Motors
from monitor.analyzers.measure.rain import rain_in
from monitor.analyzers.measure.spinning import SpinsFree
from monitor.analyzers.measure.unexplained import Unexplained
from monitor.analyzers.memory import Remembers, record
from monitor.analyzers.plant.well import Well
from monitor.analyzers.runs import pumps_identified
from monitor.analyzers.runs.slices import Slices, slice_means
from monitor.analyzers.signals import Tracks
from monitor.analyzers.table import Table
from monitor.model.readings import Floats, Mask
from monitor.model.station import Station

DEFAULT_TEMPERATURE = 20.0  # °C


@record
@dataclass(frozen=True, slots=True)
class Measured(Table):
    """One row a slice, NaN where unknown. Heads are in metres above the station's datum."""

    slices: Slices
    temperature: Floats
    density: Floats
    levels: Levels
    pressures: Pressures
    motors: Motors
    meters: Meters
    delivering: Floats  # for each pump, the share of the slice in which it moved water
    link_frozen: Floats  # since when every signal has repeated its last value, once that is known
    overflowing: Mask
    rain: Floats  # m


class Instruments(Remembers):
    KEPT = ("freezes", "level", "gauges", "motors", "meters", "spins_free", "unexplained")

    def __init__(self, station: Station, tracks: Tracks, well: Well, baselines: Baselines) -> None:
        self.station, self.tracks = station, tracks
        self.freezes = Freezes(station, tracks)
        self.level = LevelSensor(tracks.station.get("level"), well, pumps_identified(station))
        self.gauges = Gauges(station, tracks)
        self.motors = MotorReader(station, tracks, baselines)
        self.meters = MeterReader(tracks)
        self.spins_free = SpinsFree(len(station.pumps))
        self.unexplained = Unexplained(station)

    def read(self, slices: Slices) -> tuple[Measured, Samples, dict[str, Floats]]:
        """The slices' values, the level readings in them that can be trusted, and since when each tag is frozen."""
        frozen = self.freezes.read(slices)
        slices = without_states(slices, frozen.link)
        stated = self.station.water_temperature
        temperature = otherwise(
            slice_means(self.tracks.station.get("temperature"), slices),
            DEFAULT_TEMPERATURE if stated is None else stated,
        )
        density = np.asarray(hydraulics.water_density(temperature))

        sensor = self.level.read(slices, frozen)
        pressures, gauged = self.gauges.read(slices, density, sensor, frozen)
        levels, samples = self.level.complete(slices, sensor, gauged)
        motors = self.motors.read(slices, frozen)
        meters = self.meters.read(slices, frozen, levels.level)
        spinning = self.spins_free(slices, pressures, motors)
        delivering = np.where(spinning, 0.0, slices.running * otherwise(motors.share, 1.0))
        delivering[self.unexplained(slices, levels.level)] = NAN
        spilling = overflowing(self.station, self.tracks, slices, levels.level)
        rain = rain_in(self.tracks.station.get("rainfall"), slices)
        measured = Measured(
            slices, temperature, density, levels, pressures, motors, meters, delivering, frozen.link, spilling, rain
        )
        return measured, samples, frozen.by_tag


def without_states(slices: Slices, frozen: Floats) -> Slices:
    """A frozen link repeats the pumps' states too, so nothing is known of them."""
    if np.isnan(frozen).all():
        return slices
    running = np.where(np.isfinite(frozen)[:, None], NAN, slices.running)
    return Slices(slices.start, slices.end, slices.since, slices.timing, running)
