"""Running, from a signal that is low while the pump is stopped: status, speed, power, current or flow."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.arrays import NAN
from monitor.analyzers.runs.steps import Source, Steps
from monitor.analyzers.signals import FAST_POLL, Track
from monitor.model.readings import Floats
from monitor.model.station import Pump

SWITCH_ROLES = ("running", "speed", "power", "current", "flow")  # the most direct first

_SHORTEST_RUN = 12.0  # anything shorter is a reverse spin or a jog, and moves no water to speak of
_SHORTEST_STOP = 4.0


def threshold(pump: Pump, role: str) -> float:
    """Well above what an idle pump reads, and well under the least that a turning one does."""
    rated, voltage = pump.motor.rated_power, pump.motor.voltage
    if role == "power":
        return 0.05 * rated if rated else 300.0
    if role == "current":
        return 0.08 * rated / voltage if rated and voltage else 0.8
    if role == "flow":
        return 0.05 * pump.curve.flow[-1] if pump.curve else 0.001
    return 0.5 if role == "running" else 0.1


class Switch(Source):
    KEPT = ("means_from",)

    def __init__(self, track: Track, pump: Pump) -> None:
        self.track = track
        self.means_from = math.inf  # when a status first came as a fraction, which shows it to be a period's mean
        self.threshold = threshold(pump, track.role)

    def steps(self, pump: int) -> Steps:
        track = self.track
        rows = track.standing()
        time, value, period, expires = track.time[rows], track.value[rows], track.period[rows], track.expires[rows]
        if not len(time):
            return Steps(time, value, time)
        value = np.abs(value) if track.role == "running" else value  # some systems write "on" as -1
        state = np.where(np.isnan(value), NAN, value > self.threshold)

        # A poll shows only that the change came since the one before: take the middle.
        lapsed = np.concatenate((time[1:] > expires[:-1], [True]))
        timing = np.zeros(len(time))
        timing[1:] = np.where((period[:-1] <= FAST_POLL) & ~lapsed[:-1], np.minimum(np.diff(time) / 2, 60.0), 0.0)

        steps = Steps(time - timing, state, timing)
        if track.role == "running":
            self.means_from = float(time[(value > 0) & (value < 1)].min(initial=self.means_from))
            if self.means_from < math.inf:
                steps = _from_means(steps, time, np.where(time >= self.means_from, value, NAN))

        unknown_from = np.maximum(time[lapsed] + 0.001, expires[lapsed] - 60.0)
        steps = steps.with_more(Steps(unknown_from, unknown_from * NAN, unknown_from * 0.0)).changes()
        return _without_pulses(_without_pulses(steps, 1.0, _SHORTEST_RUN), 0.0, _SHORTEST_STOP)


def _from_means(polled: Steps, time: Floats, share: Floats) -> Steps:
    """Starts and stops from the share of each period for which the pump ran. A period begins at its reading's time.

    A pump that came into the period running stops after its share. One that did not starts its share before the end.
    """
    gaps = np.diff(time, prepend=NAN)
    period = np.fmin(gaps, np.roll(gaps, 1))  # the shorter of two, in case a row is missing
    partial = (share > 0) & (share < 1) & np.isfinite(period)
    rows = np.arange(len(time))
    whole = np.maximum.accumulate(np.where(partial, 0, rows))  # each partial period since this one turned it over
    came_running = (polled.state[whole] == 1) == ((rows - whole) % 2 == 1)
    exact = np.isfinite(share)
    at_stamps = Steps(
        np.where(exact, time, polled.time),
        np.where(partial, came_running, polled.state),
        np.where(exact, 0.0, polled.timing),
    )
    turns = time + period * np.where(came_running, share, 1 - share)
    return at_stamps.with_more(Steps(turns[partial], 1.0 - came_running[partial], np.zeros(partial.sum())))


def _without_pulses(steps: Steps, state: float, shortest: float) -> Steps:
    if len(steps.time) < 3:
        return steps
    pulse = np.zeros(len(steps.time), dtype=bool)
    pulse[1:-1] = (
        (np.diff(steps.time)[1:] < shortest) & (steps.state[:-2] == 1 - state) & (steps.state[2:] == 1 - state)
    )
    return Steps(steps.time, np.where(pulse, 1 - state, steps.state), steps.timing).changes() if pulse.any() else steps
