"""What is learned of a wet well and its level sensor, beyond what the station file states."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from monitor.analyzers.memory import record
from monitor.analyzers.plant.well import Well
from monitor.model.readings import Floats, Mask

SLOW_POLL = 20.0
"""Seconds. With polls further apart than this, a usual run has too few readings for a slope of its own."""

SLUGS = 0.15
"""With more slugs of inflow than this in a cycle, one may well come at any start or stop."""

_RAMP_ERROR = 1.5  # seconds, of the loss at a start
_UNSEEN_RAMPS = 0.1  # of a poll: the pumping time that starts and stops may lose unnoticed
_LEAST_AREA = 0.15  # of the stated area; no benching leaves less


@record
@dataclass(frozen=True, slots=True)
class Response:
    """How the level that is read follows the pumps' status. All in seconds."""

    delay: float = 0.0  # by which the level is older than its stamp, against the status
    damping: float = 0.0  # the sensor's time constant
    averaging: float = 0.0  # the period of which each reading is the mean
    start_loss: float = 1.5  # of pumping, lost at each start; a direct start takes about twice this to come up
    backflow_time: float = 45.0  # the time constant with which a main drains back after a stop


@record
@dataclass(frozen=True, slots=True)
class Shape:
    """The plan area shrinks below the top of the benching, and grows above the inlet, where the sewer fills too.

    A/A₀ = 1 − bench_taper (bench_level − h)₊ + inlet_flare (h − inlet_level)₊, between `bottom` and `top`.
    """

    bench_level: float = 0.0
    bench_taper: float = 0.0  # per metre
    inlet_level: float = 0.0
    inlet_flare: float = 0.0  # per metre
    inlet_height: float = math.inf  # over which the area grows; it stays the same once the sewer runs full
    bottom: float = -math.inf  # the band of levels that the usual cycle has shown
    top: float = math.inf

    def area_share(self, level: Floats) -> Floats:
        """The plan area over the stated one."""
        level = np.clip(level, self.bottom, self.top)
        benched = self.bench_taper * np.maximum(self.bench_level - level, 0.0)
        return np.maximum(
            1 - benched + self.inlet_flare * np.clip(level - self.inlet_level, 0.0, self.inlet_height), _LEAST_AREA
        )

    def extra_depth(self, level: Floats) -> Floats:
        """The integral of `area_share` − 1: the volume that the stated well lacks, as a depth of that well."""
        inside = np.clip(level, self.bottom, self.top)
        extra = self.bench_taper * wedge(self.bench_level - inside) + self.inlet_flare * wedge(
            inside - self.inlet_level, self.inlet_height
        )
        return extra + (level - inside) * (self.area_share(level) - 1)


def wedge(depth: Floats, height: Floats | float = math.inf) -> Floats:
    """The volume up to a depth, where the area grows from nothing by 1 for each metre, until a height.

    >>> wedge(np.array([-1.0, 0.2, 1.0]), 0.4).round(2)
    array([0.  , 0.02, 0.32])
    """
    area = np.clip(depth, 0.0, height)
    return np.asarray(area * (depth - area / 2) + 0.0)


@record
@dataclass(frozen=True, slots=True)
class Noise:
    """Standard deviations of what the balance cannot foresee. The defaults only start the learning."""

    reading: float = 0.006  # m, of one level reading
    ripple: float = 0.002  # m, that neighbouring readings share
    jitter: float = 1.0  # s, of a reading's time
    wander: float = 0.15  # of the inflow, in an hour, as a share of it
    surge: float = 0.03  # of one minute's inflow about its trend, as a share of it


@record
@dataclass(frozen=True, slots=True)
class Sampling:
    """Usual times, in seconds."""

    level: float = 0.0  # between level readings
    status: float = 0.0  # between polls of the pumps' status; 0 if starts and stops come as events
    run: float = math.inf
    phase: float = math.inf  # a fill or a draw, at a station whose pumps rest
    blind: bool = False  # only the level shows the runs, and they are over in a reading or two

    @property
    def sparse(self) -> bool:
        """Whether starts and stops are timed closely, and most runs have a reading or none."""
        return self.status <= SLOW_POLL and self.level > max(SLOW_POLL, self.run / 2)

    @property
    def coarseness(self) -> float:
        """The standard deviation, as a share, of a flow taken from a volume, for ramps that the polls cannot see."""
        return self.level / self.run if self.blind else _UNSEEN_RAMPS * self.status / self.run


@record
@dataclass(frozen=True, slots=True)
class WellModel:
    response: Response = Response()
    shape: Shape = Shape()
    noise: Noise = Noise()
    sampling: Sampling = Sampling()
    backflow: float = 0.0  # m³ after each stop, lately
    slugs: float = math.nan  # sudden changes of inflow in a cycle, as from a station upstream
    blurred_slug: float = 0.0  # m³/s of the usual one, where the level is read too seldom to show their corners
    sifts: bool = False  # there are such slugs, and enough readings inside the runs to pick those without one
    misfit: float = 0.0  # see `misfit.py`

    def stated_area(self, well: Well) -> float:
        """A₀ of the shape: the station file's, in the middle of the band."""
        band = (self.shape.bottom, self.shape.top)
        return float(well.area(sum(band) / 2 if all(map(math.isfinite, band)) else 0.0))

    def volume(self, well: Well, level: Floats) -> Floats:
        return well.volume(level) + self.stated_area(well) * self.shape.extra_depth(level)

    def area(self, well: Well, level: Floats) -> Floats:
        return well.area(level) + self.stated_area(well) * (self.shape.area_share(level) - 1)

    @property
    def reshaped(self) -> float:
        """The volume that the learned shape adds to a cycle, as a share; negative for benching."""
        shape = self.shape
        if not (shape.bench_taper or shape.inlet_flare):
            return 0.0
        return float(np.diff(shape.extra_depth(np.array([shape.bottom, shape.top])))[0]) / (shape.top - shape.bottom)

    @property
    def run_time_error(self) -> float:
        """The seconds of pumping by which every run may be out, at 95 %."""
        if self.sampling.blind:
            return 2 * self.sampling.level
        return math.hypot(_RAMP_ERROR, _UNSEEN_RAMPS * self.sampling.status / 3, self.noise.jitter / 4)

    @property
    def least_change(self) -> float:
        """The share by which a flow must move before slow polls can tell that from their own bias."""
        return self.sampling.coarseness * (1 + 5 * abs(self.reshaped))

    def unmapped(self, well: Well, level: Floats) -> Mask:
        """The levels at which the plan area is not known: above the stated inlet, or above what has been seen."""
        trusted_to = (
            well.inlet_level if math.isfinite(well.inlet_level) and not self.shape.inlet_flare else self.shape.top
        )
        return (level > min(well.inlet_level, trusted_to)) | (
            (level < self.shape.bottom) & (self.shape.bench_taper > 0)
        )
