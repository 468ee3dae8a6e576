"""A station as it really is, and the flows at which its pumps and force main balance. SI; heads above the floor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, sqrt

from monitor import hydraulics
from monitor.model.readings import Floats
from monitor.model.station import VolumeTable

FRICTION_EXPONENT = 1.852  # Hazen-Williams
CAVITATION_ONSET = 1.1  # NPSHa over NPSHr at which head starts to fall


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

    @property
    def middle_level(self) -> float:
        return (self.controls.stop_level + self.controls.start_level) / 2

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
    ) -> tuple[list[float], float]:
        """Each pump's flow and the header's head. `shares` says how far each check valve is open, from 0 to 1.

        Newton's method on the total flow, kept inside a bracket, as a pump's flow has a corner at shut-off.
        """
        surface = level + self.atmosphere
        active = [(i, self.pumps[i], share) for i, share in enumerate(shares) if share > 0]
        flows = [0.0] * len(shares)
        total, low, high = guess, 0.0, inf
        for _ in range(60):
            onward = total - backflow
            loss = self.friction * onward**FRICTION_EXPONENT if onward > 0 else 0.0
            offered = gives = 0.0
            for i, pump, share in active:
                flow, give = pump.deliver(speed, outlet + loss - level, surface)
                flows[i] = share * flow
                offered += share * flow
                gives += share * give
            if abs(offered - total) <= 1e-4 * offered + 1e-9:
                break
            low, high = (total, high) if offered > total else (low, total)
            total += (offered - total) / (1 + gives * FRICTION_EXPONENT * loss / onward if loss else 1)
            if not low < total < high:
                total = (low + high) / 2
        return flows, outlet + loss

    def flow_of(self, pumps: Sequence[int], speed: float = 1.0, level: float | None = None) -> float:
        """What these pumps deliver together, by default halfway between the stop and start levels."""
        shares = [float(i in pumps) for i in range(len(self.pumps))]
        return sum(self.balance(self.middle_level if level is None else level, speed, shares, self.outlet_level)[0])

    @property
    def capacity(self) -> float:
        return self.flow_of(range(len(self.pumps)))


def _root(square: float, linear: float, spare: float) -> tuple[float, float]:
    """The flow Q ≥ 0 with square Q² + linear Q = spare, and its derivative by `spare`."""
    if spare <= 0:
        return 0.0, 0.0
    stiffness = sqrt(linear * linear + 4 * square * spare)
    return 2 * spare / (linear + stiffness), 1 / stiffness
