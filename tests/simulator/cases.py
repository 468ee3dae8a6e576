"""A simulated station with its readings in SI, for looking at beside the truth."""

import numpy as np

from monitor.simulator import draw_station, simulate

HOUR = 3600


class Case:
    def __init__(self, kind, seed=1, days=0.5, **options):
        self.scenario = draw_station(kind, seed, days=days, **options)
        self.station, self.batch, self.truth = simulate(self.scenario)
        self.trace, self.runs, self.well = self.truth.trace, self.truth.runs, self.station.wet_well

    def sensor(self, tag="LIT101"):
        return next(sensor for sensor in self.scenario.sensors if sensor.signal.tag == tag)

    def read(self, tag="LIT101"):
        """Times and values, with the sensor's zero error taken off."""
        sensor, series = self.sensor(tag), self.batch[tag]
        return series.time, series.value * sensor.signal.gain - sensor.offset

    def level(self, time):
        return np.interp(time, self.trace.time, self.trace.level)

    def flow(self, time):
        return np.interp(time, self.trace.time, self.trace.flow.sum(axis=0))

    def unaccounted(self):
        """Water in m³ that came in or ran back, and was neither pumped, spilt nor stored."""
        trace, table = self.trace, self.scenario.plant.storage
        stored = np.diff(np.interp(trace.level[[0, -1]], table.level, table.volume))[0]
        moved = sum(900 * (i.inflow_m3s - i.pumped_m3s) for i in self.truth.intervals)
        return moved + trace.returned[-1] - sum(spill.volume_m3 for spill in self.truth.spills) - stored


def repeats(time, value):
    """The start and end of each stretch of equal values, longest first."""
    edges = np.flatnonzero(np.diff(value, prepend=np.nan, append=np.nan) != 0)
    return sorted(zip(time[edges[:-1]], time[edges[1:] - 1], strict=True), key=lambda span: span[0] - span[1])
