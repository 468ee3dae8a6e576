"""A station as it really is, and the flows at which its pumps and force main balance. SI; heads above the floor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, sqrt

import numpy as np

from monitor import hydraulics
from monitor.model.readings import Floats
from monitor.model.station import VolumeTable

FRICTION_EXPONENT = 1.852  # Hazen-Williams
CAVITATION_ONSET = 1.1  # NPSHa over NPSHr at which head starts to fall
SNORE_DEPTH = 0.1  # metres over which a pump goes from its first air to no water


@dataclass(frozen=True, slots=True)
class TruePump:
    """With n the speed and Q the flow, each curve is a quadratic that obeys the affinity laws."""

    shutoff: float  # head = shutoff n² − slope nQ − bend Q²
    slope: float
    bend: float
    power: tuple[float, float, float]  # at the shaft: [0] n³ + [1] n²Q + [2] nQ²
    npshr: tuple[float, float]  # [0] n² + [1] Q²
    collapse: float  # head lost per m that NPSHa is under the onset of cavitation
    bep_flow: float
    centerline: float
    suction_loss: float  # head per Q², from the well to the pump
    discharge_loss: float  # the same, from the pump to the header
    rated_power: float
    motor_efficiency: float
    power_factor: float
    primed: float = 1.0  # 0 for a pump full of air
    power_share: float = 1.0
    roughness: float = 0.0  # scatter of its power and pressures, as a share
    leak: float = 0.0  # flow back through its shut check valve, per √m of head

    def head(self, flow: Floats | float, speed: Floats | float = 1.0) -> Floats | float:
        return self.shutoff * speed**2 - self.slope * speed * flow - self.bend * flow**2

    def shaft_power(self, flow: Floats | float, speed: Floats | float = 1.0) -> Floats | float:
        fixed, linear, square = self.power
        return self.power_share * speed * (fixed * speed**2 + linear * speed * flow + square * flow**2)

    def required_npsh(self, flow: Floats | float, speed: Floats | float = 1.0) -> Floats | float:
        return self.npshr[0] * speed**2 + self.npshr[1] * flow**2

    def available_npsh(self, flow: Floats | float, surface: Floats | float) -> Floats | float:
        """`surface` is the level plus the atmosphere's head over the vapour pressure."""
        return surface - self.centerline - self.suction_loss * flow**2

    def deliver(self, speed: float, lift: float, surface: float) -> tuple[float, float]:
        """Its flow against the header's head above the level, and by how much that falls per m of head."""
        spare = self.shutoff * speed * speed - lift
        linear, square = self.slope * speed, self.bend + self.suction_loss + self.discharge_loss
        flow, give = _root(square, linear, spare)
        fixed_want = CAVITATION_ONSET * self.npshr[0] * speed * speed - surface + self.centerline
        square_want = CAVITATION_ONSET * self.npshr[1] + self.suction_loss
        if fixed_want + square_want * flow * flow > 0:
            flow, give = _root(square + self.collapse * square_want, linear, spare - self.collapse * fixed_want)
        return flow * self.primed, give * self.primed


@dataclass(frozen=True, slots=True)
class Controls:
    stop_level: float
    start_level: float
    lag_gap: float  # each further pump starts this much higher
    stop_gap: float = 0.0  # and stops this much higher
    alternate: bool = True
    enabled: bool = True
    hold_level: float | None = None  # for drives: the level that they steer to
    least_speed: float = 1.0
    rotate_after: float = inf  # seconds of running after which a drive hands over to an idle one
    repeatability: float = 0.0  # of the switching levels
    dead_time: float = 0.0  # from the contactor closing to the check valve opening
    reverses: bool = False  # the dead time is spent spinning backward, to shed rags
    ramp_up: float = 3.0
    ramp_down: float = 1.5
    locked_out: int | None = None  # the pump that may not run
    start_spread: float = 0.0  # each start is up to this much lower, so that no ring of grease forms
    clean_after: float = inf  # seconds from one pump-down to the next
    snore_level: float = -inf  # where the pumps begin to draw air
    snore_time: float = 0.0  # for how long a pump-down goes on from there

    def water_share(self, level: Floats | float) -> Floats | float:
        """The share of its flow that a pump keeps as it draws air."""
        share: Floats | float = np.clip(1 + (level - self.snore_level) / SNORE_DEPTH, 0, 1)
        return share


@dataclass(frozen=True, slots=True)
class Plant:
    storage: VolumeTable  # the well, and above the inlet the sewer too; it spills at the last level
    controls: Controls
    pumps: tuple[TruePump, ...]
    outlet_level: float
    friction: float  # the main's loss is friction × Q^1.852
    main_diameter: float
    main_length: float
    density: float
    atmosphere: float  # its head over the vapour pressure
    extra_inflow: float = 0.0
    shared_length: float = 0.0  # the share of the main that carries other stations' flow too
    drain_volume: float = 0.0  # what runs back from the main after each stop
    drain_time: float = 30.0  # and its time constant

    @property
    def middle_level(self) -> float:
        return (self.controls.stop_level + self.controls.start_level) / 2

    @property
    def band_volume(self) -> float:
        """A well-full: what lies between the stop and start levels."""
        return self.volume_at(self.controls.start_level) - self.volume_at(self.controls.stop_level)

    def volume_at(self, level: float) -> float:
        return float(np.interp(level, self.storage.level, self.storage.volume))

    @property
    def drain_rate(self) -> float:
        """How far the water in the main falls per m³ that runs back, for a main that climbs evenly."""
        return self.outlet_level / float(hydraulics.pipe_area(self.main_diameter) * self.main_length)

    def balance(
        self,
        level: float,
        speed: float,
        shares: Sequence[float],
        outlet: float,
        backflow: float = 0.0,
        guess: float = 0.0,
        joining: float = 0.0,
    ) -> tuple[list[float], float]:
        """Each pump's flow and the header's head. `shares` says how far each check valve is open, from 0 to 1.

        `joining` is what other stations pump into the main.

        Newton's method on the total flow, kept inside a bracket, as a pump's flow has a corner at shut-off.
        """
        surface = level + self.atmosphere
        active = [(i, self.pumps[i], share) for i, share in enumerate(shares) if share > 0]
        flows = [0.0] * len(shares)
        total, low, high = guess, 0.0, inf
        for _ in range(60):
            onward = total - backflow
            loss = self.friction * onward**FRICTION_EXPONENT if onward > 0 else 0.0
            carried = onward  # the flow that the loss goes with, which sets how fast it grows
            if joining:
                carried = max(onward, 0.0) + joining
                loss += self.shared_length * (self.friction * carried**FRICTION_EXPONENT - loss)
            offered = gives = 0.0
            for i, pump, share in active:
                flow, give = pump.deliver(speed, outlet + loss - level, surface)
                flows[i] = share * flow
                offered += share * flow
                gives += share * give
            if abs(offered - total) <= 1e-4 * offered + 1e-9:
                break
            low, high = (total, high) if offered > total else (low, total)
            total += (offered - total) / (1 + gives * FRICTION_EXPONENT * loss / carried if loss else 1)
            if not low < total < high:
                total = (low + high) / 2
        return flows, outlet + loss

    def flow_of(self, pumps: Sequence[int], speed: float = 1.0, joining: float = 0.0) -> float:
        """What these pumps deliver together, halfway between the stop and start levels."""
        shares = [float(i in pumps) for i in range(len(self.pumps))]
        return sum(self.balance(self.middle_level, speed, shares, self.outlet_level, joining=joining)[0])

    @property
    def capacity(self) -> float:
        return self.flow_of(range(len(self.pumps)))


def _root(square: float, linear: float, spare: float) -> tuple[float, float]:
    """The flow Q ≥ 0 with square Q² + linear Q = spare, and its derivative by `spare`."""
    if spare <= 0:
        return 0.0, 0.0
    stiffness = sqrt(linear * linear + 4 * square * spare)
    return 2 * spare / (linear + stiffness), 1 / stiffness
