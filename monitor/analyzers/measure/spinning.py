"""Which running pumps move no water, by their load and the pressures."""

from __future__ import annotations

import numpy as np

from monitor.analyzers.arrays import NAN, Held
from monitor.analyzers.measure.gauges import Pressures
from monitor.analyzers.measure.motors import LOADED, UNLOADED, Motors
from monitor.analyzers.memory import Remembers
from monitor.analyzers.runs.slices import Slices
from monitor.analyzers.table import columns
from monitor.model.readings import Mask

_SOME_FLOW = 0.1  # m of suction loss, well above a gauge's noise


class SpinsFree(Remembers):
    """A pump in air draws little. So does a throttled one, but then its suction or the header shows flow."""

    KEPT = ("load_alone",)

    def __init__(self, pumps: int) -> None:
        self.load_alone = [Held() for _ in range(pumps)]

    def __call__(self, slices: Slices, pressures: Pressures, motors: Motors) -> Mask:
        load, alone = motors.load, slices.count == 1
        lifted = (pressures.header - pressures.static > 3 * _SOME_FLOW) & ~(load > LOADED).any(axis=1)
        spins = (load < UNLOADED) & ~(pressures.drop > _SOME_FLOW / 2) & ~lifted[:, None]
        # Beside a sound pump the header says nothing of it, and its load falls a little further. It still moves water
        # if it draws much as it did when it last ran alone, and moved water then.
        moving = np.where(spins, NAN, load)
        before = [held(moving[:, at], alone & np.isfinite(load[:, at])) for at, held in enumerate(self.load_alone)]
        return np.asarray(spins & (alone[:, None] | ~(load > LOADED * columns(before))))
