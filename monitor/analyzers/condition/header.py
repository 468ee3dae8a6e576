"""The head that each pump raises against its baseline's at that speed and level. The well has no part in this."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from monitor.analyzers.arrays import NAN, Trailing, divide, median, otherwise, root
from monitor.analyzers.baselines import Baselines, Measure
from monitor.analyzers.measure import Measured
from monitor.analyzers.memory import Remembers
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.runs.slices import SETTLE
from monitor.model.readings import Floats
from monitor.model.station import Station

_SLICES_NEEDED = {False: 20, True: 240}  # of running alone, at a fixed speed and over a drive's range
_FULL_DAY = 86400.0  # seconds after which a baseline has seen the daily round, and stands for good
_REFINEMENT = 0.04  # share of flow by which the head may differ from a young baseline and still be taken into it
_LEAST_FRICTION = 0.3  # m; less is lost in the gauge's error
_FRICTION_SHARE = 0.3  # of the lift, taken where the static head has never been seen
_LEVEL_EFFECT = 0.3  # m of head for each metre of level, expected and as its own standard deviation
_GAUGE_ERROR = 0.03  # m, of a slice's mean
_RECENT = 4  # slices


class HeaderSigns(NamedTuple):
    """Per slice and pump, as of its latest minutes of running alone."""

    share: Floats  # the flow that this head would drive through the main as it was, over the baseline's
    latest: Floats  # the same in this slice alone
    sd: Floats  # how much that moved by itself while the station was sound


class Header(Remembers):
    """For parabolic curves, the head where a pump meets its main is linear in speed² and in the level."""

    KEPT = ("recent",)

    def __init__(self, station: Station, pumps: list[PumpModel], baselines: Baselines) -> None:
        self.station, self.pumps, self.baselines = station, pumps, baselines
        self.recent = [Trailing(_RECENT) for _ in pumps]
        self.level = Measure.of(station.signals.get("level"))

    def reset_pump(self, index: int) -> None:
        self.recent[index] = Trailing(_RECENT)

    def _gauge(self, pump: PumpModel, measured: Measured) -> tuple[Floats, Measure]:
        """The head in the slices in which the pump ran alone and steadily."""
        slices, own = measured.slices, pump.pump.signals.get("discharge_pressure")
        head, gauge = (
            measured.pressures.discharge[:, pump.index],
            Measure.of_gauge(own, pump.pump.discharge.gauge_height),
        )
        if header := self.station.signals.get("discharge_pressure"):
            head, gauge = measured.pressures.header, Measure.of_gauge(header, self.station.force_main.gauge_height)
        alone = (measured.delivering[:, pump.index] == 1) & (slices.count == 1) & slices.settled
        steady = (slices.start - slices.since >= SETTLE) & (measured.motors.in_hand[:, pump.index] != 1)
        return np.where(alone & steady, head, NAN), gauge

    def _terms(self, pump: PumpModel, measured: Measured, level: float) -> Floats:
        speed = measured.motors.speed[:, pump.index]
        return np.column_stack((0 * speed + 1, speed**2 - 1, otherwise(measured.levels.assumed - level, 0.0)))

    def _shares(self, pump: PumpModel, measured: Measured) -> Floats:
        owner, (head, gauge) = pump.pump.id, self._gauge(pump, measured)
        law = self.baselines.get(owner, "friction", Measure(gauge.scale))
        if not len(law):
            return head * NAN
        normal = self._terms(pump, measured, self.baselines.one(owner, "friction level", self.level)) @ law
        friction = np.maximum(head - self.baselines.one(owner, "static head", gauge), 0.0)
        return root(divide(friction, np.where(normal > max(_LEAST_FRICTION, 0.15 * law[0]), normal, NAN)))

    def advance(self, measured: Measured) -> HeaderSigns:
        latest = [self._shares(pump, measured) for pump in self.pumps]
        share = np.column_stack([recent(own) for recent, own in zip(self.recent, latest, strict=True)])
        sd = 0 * share + [self.baselines.one(pump.pump.id, "friction scatter") for pump in self.pumps]
        return HeaderSigns(share, np.column_stack(latest), sd)

    def learn(self, window: Measured, resets: Floats) -> None:
        """Take baselines from the window, where there are none yet or they are still young."""
        for pump in self.pumps:
            owner, (head, gauge) = pump.pump.id, self._gauge(pump, window)
            level = median(window.levels.assumed, 0.0)
            terms = self._terms(pump, window, level)
            rows = np.isfinite(head + terms[:, 0]) & (window.slices.start >= resets[pump.index])
            if rows.sum() < _SLICES_NEEDED[pump.variable] or self.baselines.one(owner, "friction span") >= _FULL_DAY:
                continue
            lately = median(self._shares(pump, window)[rows][-3 * _SLICES_NEEDED[False] :])
            if abs(lately - 1) > _REFINEMENT + 2 * self.baselines.one(owner, "friction scatter"):
                self.baselines.set(owner, "friction span", _FULL_DAY)
                continue
            static = median(window.pressures.static, pump.outlet if pump.head_source in ("gauge", "header") else NAN)
            if not static < median(head[rows]):
                static = median(head[rows]) - _FRICTION_SHARE * (median(head[rows]) - level)
            friction, terms = head[rows] - static, terms[rows]
            prior = np.diag([0.0, 1e-6, (_GAUGE_ERROR / _LEVEL_EFFECT) ** 2 * len(friction) / _RECENT])
            law = np.linalg.solve(terms.T @ terms + prior, terms.T @ friction + prior[2] * _LEVEL_EFFECT)
            self.baselines.set(owner, "friction", law, Measure(gauge.scale))
            self.baselines.set(owner, "static head", static, gauge)
            self.baselines.set(owner, "friction level", level, self.level)
            misses = self._shares(pump, window) - 1
            scatter = math.sqrt(float(np.mean(misses[np.isfinite(misses)] ** 2))) if np.isfinite(misses).any() else 1.0
            self.baselines.set(owner, "friction scatter", scatter)
            self.baselines.set(owner, "friction span", float(np.ptp(window.slices.start[rows])))
