"""Each pump's rating as the well has measured it, carried to the present level, speed and company."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN, median, otherwise
from monitor.analyzers.flow.calibration import Prior
from monitor.analyzers.flow.methods.base import Method
from monitor.analyzers.measure import Measured
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.well.model import SLOW_POLL
from monitor.model.readings import Floats

USUAL_SPEED = 0.9
"""A drive's rating is its flow at this share of full speed, divided by that share."""

_SLOWEST = 0.6  # share of full speed below which the parabola in speed is not followed

# Expected value, shared and own standard deviation, all as shares of the pump's flow
_RATING = (1.0, 0.5, 0.2)
_PER_METRE = (
    0.03,
    0.04,
    0.01,
)  # a metre of level is some 4 % of a sewage pump's head, and moves its flow about as much
_SECOND_PUMP = (-0.2, 0.15, 0.02)  # two pumps on one main give well under twice the flow
_FURTHER_PUMPS = (-0.25, 0.2, 0.03)
_PER_SPEED = (1.5, 1.5, 0.3)  # against a static lift, flow falls faster than speed
_PER_SPEED_SQUARED = (-2.0, 5.0, 0.5)

# What a rating cannot follow, as a share of the flow
_FIXED_SPEED_NOISE, _DRIVE_NOISE, _UNKNOWN_SPEED_NOISE = 0.002, 0.015, 0.12
_NEAR, _FAR_NOISE = 1.0, 0.04  # m from the usual level, and for each metre further, where a straight line is a guess
_SHORT_RUN = 5  # slow polls. Past this a run's level begins to count, and past twice this it counts in full
_UNNAMED_NOISE = 0.01  # a run may be put down to the wrong pump


class LevelCycle(Method):
    name = "level_cycle"
    anchors = 1

    def __init__(self, pumps: list[PumpModel], mid_level: float) -> None:
        super().__init__(pumps)
        self.mid_level = mid_level
        self.variable = np.array([pump.variable for pump in pumps])
        known = np.array([pump.speed_known for pump in pumps])
        self.noise = np.where(self.variable, _DRIVE_NOISE, np.where(known, _FIXED_SPEED_NOISE, _UNKNOWN_SPEED_NOISE))
        if not any(pump.pump.signals for pump in pumps):
            self.noise = np.maximum(self.noise, _UNNAMED_NOISE)
        terms = [_RATING, _PER_METRE, _SECOND_PUMP, _FURTHER_PUMPS][: 1 + min(len(pumps), 3)]
        terms += [_PER_SPEED, _PER_SPEED_SQUARED] if self.variable.any() else []
        mean, shared, own = zip(*terms, strict=True)
        self.prior = Prior(mean, shared, own, never_negative=terms.index(_PER_METRE))

    def size(self) -> Floats | None:
        duties = np.array([pump.catalogue.duty_flow if pump.catalogue else NAN for pump in self.pumps])
        return duties if np.isfinite(duties).all() else None

    def anchor(self, measured: Measured) -> Floats:
        return np.array([median(measured.levels.level, self.mid_level)])

    def raw(self, measured: Measured, anchor: Floats) -> tuple[list[Floats], Floats]:
        speed = np.where(self.variable, measured.motors.speed, 1.0)
        count = measured.delivering.sum(axis=1, keepdims=True)
        rise = (otherwise(measured.levels.assumed - anchor[0], 0.0) * _level_counts(measured.slices))[:, None]
        values = [speed, speed * rise, speed * (count > 1), speed * np.log(np.maximum(count / 2, 1.0))]
        values = values[: 1 + min(len(self.pumps), 3)]
        if self.variable.any():
            excess = np.where(self.variable, np.maximum(speed, _SLOWEST) - USUAL_SPEED, 0.0)
            values += [speed * excess, speed * excess**2]
        return values, np.hypot(self.noise * np.maximum(count, 1.0), _FAR_NOISE * np.maximum(np.abs(rise) - _NEAR, 0.0))


def _level_counts(slices: Slices) -> Floats:
    """From 0 to 1. A short run at slow polls is taken to be at the usual level.

    If the polls make such a run seem too long, they also find its level low and its flow small. A fit to that would
    have the flow follow the level many times more steeply than any pump's does.
    """
    poll = 2 * slices.timing
    polls = (slices.start - slices.since) / np.maximum(poll, SLOW_POLL)
    return np.where(poll > SLOW_POLL, np.clip(polls / _SHORT_RUN - 1, 0.0, 1.0), 1.0)
