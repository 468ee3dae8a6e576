"""The true state of a plant over time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor import hydraulics
from monitor.model.readings import Floats
from monitor.simulator.plant import CAVITATION_ONSET, Plant


class Trace(NamedTuple):
    """Values at uneven times, between which they change in straight lines. The last axis is time."""

    time: Floats
    level: Floats
    inflowed: Floats  # the volume that has come in so far
    returned: Floats  # that has run back from the main
    spilled: Floats  # and that has overflowed
    header: Floats  # total head at the start of the force main
    speed: Floats  # of whichever pumps run
    # The rest have a row for each pump.
    on: Floats  # 1 or 0; it holds from each time to the next
    opening: Floats  # of the check valve; it falls too as the pump draws air
    flow: Floats
    head: Floats
    suction_head: Floats  # total head at the pump's inlet
    shaft: Floats
    electrical: Floats
    npsha: Floats
    npshr: Floats
    roughness: Floats

    def since(self, time: float) -> Trace:
        first = max(int(np.searchsorted(self.time, time)) - 1, 0)
        return Trace(*(values[..., first:] for values in self))

    def switches(self, pump: int) -> tuple[Floats, Floats]:
        """When a pump started, and when it stopped."""
        change = np.diff(self.on[pump])
        return self.time[1:][change > 0], self.time[1:][change < 0]


def join(traces: Sequence[Trace]) -> Trace:
    return Trace(*(np.concatenate(parts, axis=-1) for parts in zip(*traces, strict=True)))


def from_rows(plant: Plant, rows: Sequence[Sequence[float]]) -> Trace:
    """Rows hold a trace's fields up to `speed`, then each pump's `on`, opening and flow."""
    columns = np.array(rows).T
    time, level, *totals, header, speed = columns[:7]
    on, opening, flow = np.split(columns[7:], 3)
    opening = np.maximum(opening, 0) * plant.controls.water_share(level)
    pumps = [_derive(plant, i, level, speed, flow[i], opening[i]) for i in range(len(plant.pumps))]
    return Trace._make([time, level, *totals, header, speed, on, opening, flow, *np.stack(pumps, axis=1)])


def _derive(plant: Plant, index: int, level: Floats, speed: Floats, flow: Floats, opening: Floats) -> Floats:
    pump = plant.pumps[index]
    npsha, npshr = pump.available_npsh(flow, level + plant.atmosphere), pump.required_npsh(flow, speed)
    lost = pump.collapse * np.maximum(CAVITATION_ONSET * npshr - npsha, 0)
    head = np.maximum(pump.head(flow, speed) - lost, 0) * pump.primed
    shaft = pump.shaft_power(flow, speed)
    drive = plant.controls.hold_level is not None
    electrical = hydraulics.electrical_power(shaft, pump.rated_power, pump.motor_efficiency, drive)
    roughness = (pump.roughness + np.minimum(0.5 * lost / pump.shutoff, 0.04)) * opening
    return np.array([head, level - pump.suction_loss * flow**2, shaft, electrical, npsha, npshr, roughness])
