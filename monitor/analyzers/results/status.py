"""The station at the end of the latest slice, and what has been learned of it."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.arrays import NAN, divide, known, median
from monitor.analyzers.condition.doubts import BEST_EFFICIENCY
from monitor.analyzers.flow.estimator import Estimator, Knowledge
from monitor.analyzers.flow.flows import scale_of
from monitor.analyzers.pipeline import Analyzer, Present
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.results.runs import UNKNOWN_FLOW
from monitor.model.readings import Floats
from monitor.model.results import Learned, PumpStatus, Status, SystemCurve
from monitor.model.station import Station

_INFLOW_ERROR = 0.1  # of a few minutes' balance, as a share


def status_of(analyzer: Analyzer, present: Present) -> Status:
    measured, flows, outlook = present.measured, present.flows, present.outlook
    pumped, inflow = float(flows.total[-1]), float(outlook.inflow[-1])
    inflow = math.nan if measured.overflowing[-1] else inflow
    pumps = [_pump(analyzer, present, pump) for pump in analyzer.pumps]
    note = None
    if np.isfinite(measured.link_frozen[-1]):
        note = "Every signal repeats its last value, so nothing is known."
    elif np.isfinite(measured.levels.stuck_since[-1]):
        note = "The level sensor is stuck, so it is not used."
    elif math.isnan(measured.slices.count[-1]):
        note = "Nothing says which pumps are running."
    status = Status(
        time=float(measured.slices.end[-1]),
        level_m=known(measured.levels.level[-1]),
        inflow_m3s=known(inflow),
        inflow_uncertainty_m3s=known(math.hypot(_INFLOW_ERROR, analyzer.scale.tolerance) * inflow),
        pumped_m3s=known(pumped),
        pumped_uncertainty_m3s=known(flows.total_uncertainty[-1]),
        force_main_velocity_ms=known(pumped * analyzer.ledger.totals.per_flow),
        time_to_overflow_s=known(outlook.overflow_in[-1]),
        time_to_overflow_stopped_s=known(outlook.overflow_in_stopped[-1]),
        pumps=pumps if analyzer.identified else [max(pumps, key=lambda pump: bool(pump.running))],
        doubts=analyzer.doubts.standing(),
        note=note,
    )
    add_learned(status, analyzer, analyzer.known)
    return status


def add_learned(status: Status, analyzer: Analyzer, learned: Knowledge) -> None:
    status.system_curve = _system_curve(analyzer, learned)
    drifts = meter_drifts(analyzer.station, analyzer.estimator, learned)
    status.meter_drift = {tag: drift for tag, drift in drifts.items() if math.isfinite(drift)}
    model = learned.well
    if math.isfinite(model.shape.top):
        status.learned = Learned(
            level_delay_s=model.response.delay,
            level_damping_s=model.response.damping,
            level_noise_m=math.hypot(model.noise.reading, model.noise.ripple),
            start_loss_s=model.response.start_loss,
            backflow_m3=model.backflow,
            bench_level_m=model.shape.bench_level if model.shape.bench_taper else None,
            inlet_level_m=model.shape.inlet_level if model.shape.inlet_flare else None,
        )


def _pump(analyzer: Analyzer, present: Present, pump: PumpModel) -> PumpStatus:
    at = (-1, pump.index)
    motors, duty = present.measured.motors, present.duty
    state, flow = present.measured.slices.running[at], known(present.flows.flow[at])

    def efficiency(power: Floats) -> float | None:
        share = float(divide(duty.water_power[at], power[at]))
        return share if 0 <= share <= BEST_EFFICIENCY else None

    return PumpStatus(
        pump=analyzer.ledger.names[pump.index],
        running=None if math.isnan(state) else bool(state),
        flow_m3s=flow,
        flow_uncertainty_m3s=None if flow is None else known(present.flows.uncertainty[at]),
        speed_share=known(motors.speed[at]) if state == 1 else None,
        head_m=known(duty.head[at]),
        power_kw=known(motors.power[at] / 1000),
        wire_to_water_efficiency=efficiency(motors.power),
        pump_efficiency=efficiency(duty.shaft_power),
        npsha_m=None if analyzer.station.elevation is None else known(duty.npsha[at]),
        npshr_m=known(duty.npshr[at]),
        note=UNKNOWN_FLOW if state == 1 and flow is None else None,
    )


def _system_curve(analyzer: Analyzer, learned: Knowledge) -> SystemCurve | None:
    static, friction = analyzer.pumps[0].outlet, learned.friction
    factor = scale_of(analyzer.estimator, learned).factor
    for method, anchor, calibration in zip(
        analyzer.estimator.methods, learned.anchors, learned.calibrations, strict=True
    ):
        if method.name == "system_curve" and analyzer.window and analyzer.station.force_main.gauge_height is not None:
            static = median(analyzer.window.measured.pressures.static[-1:])
            friction = float(divide(anchor[0], (factor * calibration.mean[-1, 0, 0]) ** 2))
    if not np.isfinite(static + friction):
        return None
    return SystemCurve(static_level_m=float(static), friction_s2m5=float(friction + analyzer.pumps[0].main_velocity))


def meter_drifts(station: Station, estimator: Estimator, learned: Knowledge) -> dict[str, float]:
    """By tag: the share by which a meter reads more than it once did against the well."""
    drifts = {}
    for method, calibration in zip(estimator.methods, learned.calibrations, strict=True):
        if method.name == "meter":
            owners = [station.signals] if method.whole_station else [pump.signals for pump in station.pumps]
            moved = divide(calibration.truest()[0], calibration.mean[-1, :, 0]) - 1
            for signals, drift in zip(owners, np.where(calibration.tests > 0, moved, NAN).tolist(), strict=True):
                if "flow" in signals:
                    drifts[signals["flow"].tag] = drift
    return drifts
