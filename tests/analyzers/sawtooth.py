"""A well with no noise, whose level is the sum of what came in and went out, second by second."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from monitor.analyzers.plant.well import Well
from monitor.analyzers.well.balance import Balance, Pumping
from monitor.analyzers.well.model import Noise, Response, WellModel
from monitor.analyzers.well.points import Points
from monitor.engine import Engine
from tests.analyzers.made import HOUR, WELL, series, slices

INFLOW, FLOWS = 0.01, (0.05, 0.04)
POLL = 10  # seconds. Pumps switch only on its multiples, and are polled halfway between.
INSTANT = WellModel(response=Response(start_loss=0.0), noise=Noise(reading=0.001, ripple=0.001), slugs=0.0)


class Sawtooth(NamedTuple):
    """For each second."""

    level: np.ndarray
    running: np.ndarray
    flow: np.ndarray

    def poll(self, values, period=POLL):
        time = np.arange(period // 2, len(self.level), period)
        return series(time, values[time])

    def batch(self, **more):
        statuses = {f"P{at + 1}.running": own for at, own in enumerate(self.running.T)}
        return {tag: self.poll(values) for tag, values in {"level": self.level, **statuses, **more}.items()}

    def seen_through(self, delay=0, damping=0.0):
        """By a sensor that is late, and of the first order."""
        level = np.append(np.full(delay, self.level[0]), self.level)[: len(self.level)]
        keep = damping / (1 + damping)
        return self._replace(level=level[0] + lfilter([1 - keep], [1, -keep], level - level[0]))

    def balance(self, guess=1.0, model=INSTANT, scatter=0.1, period=POLL):
        """From an estimate of `guess` times each pump's usual flow."""
        rows = slices(*self.running[::POLL], seconds=POLL)
        flow, read = guess * rows.running @ FLOWS, self.poll(self.level, period)
        pumping = Pumping(flow, scatter * flow, rows.count, flow, np.full(len(flow), model.backflow))
        return Balance(Well(WELL), model, rows, Points(read.time, read.value, np.ones(len(read.time))), pumping)


def sawtooth(hours=3.0, share=lambda run: 1.0, area=lambda level: 5.0, backflow=0.0, inflow=lambda second: INFLOW):
    """Two pumps take turns between 2 m and 1 m. Each run, counted from 0, gives a `share` of its pump's flow.

    One that has not emptied the well in ten minutes is stopped, and the other pump starts a minute later.
    """
    seconds = int(hours * HOUR)
    levels, running, flows = np.empty(seconds), np.zeros((seconds, 2)), np.zeros(seconds)
    level, run, on, since = 1.5, -1, False, -math.inf
    for second in range(seconds):
        if second % POLL == 0 and second - since >= 60 and (level <= 1 or second - since >= 600 if on else level >= 2):
            on, run, since = not on, run + (not on), second
        levels[second], gain = level, inflow(second)
        if on:
            running[second, run % 2], flows[second] = 1, FLOWS[run % 2] * share(run)
            gain -= flows[second]
        elif backflow:
            gain += backflow / 45 * math.exp((since - second - 0.5) / 45)
        level += gain / area(level)
    return Sawtooth(levels, running, flows)


def fed(station, batch):
    """An engine that has taken all the readings."""
    engine = Engine(station)
    engine.feed(batch, max(each.time[-1] for each in batch.values()))
    return engine


def flows_of(analysis, pump):
    return np.array([run.flow_m3s for run in analysis.runs if run.pump == pump and run.end], dtype=float)
