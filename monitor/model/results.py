"""What the analysis yields. Field names are those of the JSON report and InfluxDB; `None` means unknown."""

from __future__ import annotations

from dataclasses import dataclass, field

from monitor.model.alarms import Alarm, AlarmEvent
from monitor.model.catchment import Findings

QUARTER_HOUR = 900.0


@dataclass(slots=True, kw_only=True)
class Performance:
    """One pump over the time that it ran."""

    pump: str | None  # None where nothing says which one ran
    run_time_s: float = 0.0
    flow_m3s: float | None = None
    flow_uncertainty_m3s: float | None = None  # half-width of a 95 % interval
    methods: dict[str, float] = field(default_factory=dict)  # each method's own flow, after calibration
    methods_uncalibrated: dict[str, float] = field(default_factory=dict)  # and what it says by itself
    volume_m3: float | None = None
    speed_share: float | None = None  # of the curve's speed
    head_m: float | None = None
    energy_kwh: float | None = None
    energy_kwh_m3: float | None = None
    power_estimated: bool = False  # energy and efficiencies rest on current, not on measured power
    wire_to_water_efficiency: float | None = None
    pump_efficiency: float | None = None
    bep_share: float | None = None  # flow over the best-efficiency flow at that speed
    curve_head_share: float | None = None  # head over the catalogue's at that flow and speed
    curve_efficiency_share: float | None = None  # the same for pump efficiency
    optimization_rating: float | None = None  # pump efficiency over the attainable; 1 is a rating of 100
    shortfall_kwh: float | None = None  # energy that a pump of attainable efficiency would have saved
    npsha_min_m: float | None = None
    npshr_m: float | None = None
    npsh_margin_m: float | None = None  # the least NPSHa - NPSHr
    force_main_velocity_ms: float | None = None


@dataclass(slots=True, kw_only=True)
class Run(Performance):
    """One pump from start to stop. Pump and start identify it."""

    start: float
    end: float | None  # None while it runs
    note: str | None = None  # why something is unknown or doubtful


@dataclass(slots=True, kw_only=True)
class PumpPeriod(Performance):
    """One pump's part in a quarter hour or a day."""

    starts: int = 0


@dataclass(slots=True, kw_only=True)
class Interval:
    """A quarter hour on the clock, or a local day, with mean flows. Its start identifies it."""

    start: float
    duration_s: float = QUARTER_HOUR
    coverage: float = 1.0  # share of it for which the pumps' states are known
    inflow_m3s: float | None = None
    inflow_uncertainty_m3s: float | None = None
    pumped_m3s: float | None = None
    pumped_uncertainty_m3s: float | None = None
    volume_m3: float | None = None  # pumped
    energy_kwh: float | None = None
    level_m: float | None = None  # mean
    time_to_overflow_s: float | None = None  # the least; None if the level was not heading there
    time_to_overflow_stopped_s: float | None = None  # the least, had the pumps stopped
    rain_m: float | None = None  # at the station's own gauge
    overflowed: bool | None = None  # True if the well did, and its inflow is then unknown
    pumps: list[PumpPeriod] = field(default_factory=list)  # those that ran
    note: str | None = None


@dataclass(slots=True, kw_only=True)
class PumpStatus:
    pump: str | None
    running: bool | None = None
    flow_m3s: float | None = None
    flow_uncertainty_m3s: float | None = None
    speed_share: float | None = None
    head_m: float | None = None
    power_kw: float | None = None
    wire_to_water_efficiency: float | None = None
    pump_efficiency: float | None = None
    npsha_m: float | None = None
    npshr_m: float | None = None
    note: str | None = None


@dataclass(slots=True, kw_only=True)
class SystemCurve:
    """Head above the wet well's datum that the force main needs: static_level_m + friction_s2m5 · Q²."""

    static_level_m: float
    friction_s2m5: float


@dataclass(frozen=True, slots=True)
class Doubt:
    """Something in the station file or the instruments that the data contradicts."""

    kind: str
    pump: str | None
    message: str
    key: str | None = None  # in the station's entry, or the pump's
    would_fit: float | None = None  # in SI, where one number would


@dataclass(slots=True, kw_only=True)
class Learned:
    """What the water balance has found of the well and its level sensor."""

    level_delay_s: float = 0.0  # by which the level is older than the status; negative if it is newer
    level_damping_s: float = 0.0
    level_noise_m: float = 0.0
    start_loss_s: float = 0.0  # of pumping, at each start
    backflow_m3: float = 0.0  # after each stop
    bench_level_m: float | None = None  # below which the well narrows
    inlet_level_m: float | None = None  # above which the sewer stores water too


@dataclass(slots=True, kw_only=True)
class Status:
    """The station at the end of the latest minute analyzed, and what has been learned of it."""

    time: float
    level_m: float | None = None
    inflow_m3s: float | None = None
    inflow_uncertainty_m3s: float | None = None
    pumped_m3s: float | None = None
    pumped_uncertainty_m3s: float | None = None
    force_main_velocity_ms: float | None = None
    time_to_overflow_s: float | None = None
    time_to_overflow_stopped_s: float | None = None
    pumps: list[PumpStatus] = field(default_factory=list)
    system_curve: SystemCurve | None = None
    meter_drift: dict[str, float] = field(default_factory=dict)  # by tag: its rise against the well, as a share
    learned: Learned | None = None
    doubts: list[Doubt] = field(default_factory=list)
    note: str | None = None


@dataclass(slots=True)
class Update:
    """What one batch changed. A run or interval replaces an earlier one of the same identity."""

    runs: list[Run] = field(default_factory=list)
    intervals: list[Interval] = field(default_factory=list)
    events: list[AlarmEvent] = field(default_factory=list)
    status: Status | None = None
    standing: list[AlarmEvent] = field(default_factory=list)  # each with its present `values`, and their `time`


@dataclass(slots=True)
class Analysis:
    """One station's results over a span, each list in order of time."""

    id: str
    runs: list[Run] = field(default_factory=list)
    intervals: list[Interval] = field(default_factory=list)
    alarms: list[Alarm] = field(default_factory=list)
    status: Status | None = None
    findings: Findings = field(default_factory=Findings)  # spills, storms and capacity

    @property
    def doubts(self) -> list[Doubt]:
        """Those that stand at the end."""
        return self.status.doubts if self.status else []
