"""The station at the end of the latest slice."""

from __future__ import annotations

import math

import numpy as np

from monitor.analyzers.analyzer import Analyzer, Present
from monitor.analyzers.arrays import known
from monitor.analyzers.duty import main_friction
from monitor.analyzers.ledger import UNKNOWN_FLOW
from monitor.analyzers.meter_check import MeterCheck
from monitor.analyzers.methods.system_curve import SystemCurve as SystemCurveMethod
from monitor.analyzers.pump import PumpModel
from monitor.model.results import PumpStatus, Status, SystemCurve

_INFLOW_DOUBT = 0.1  # a few minutes' balance, as a share


def status_of(analyzer: Analyzer, present: Present) -> Status:
    slices, flows = present.slices, present.flows
    pumped, uncertainty = float(flows.total[-1]), float(flows.total_uncertainty[-1])
    inflow = float(present.trend.inflow[-1])
    pumps = [_pump(analyzer, present, pump) for pump in analyzer.pumps]
    note = None
    if slices.stuck[-1] == 1:
        note = "The level sensor is stuck, so it is not used."
    elif math.isnan(slices.count[-1]):
        note = "Nothing says which pumps are running."
    return Status(
        time=float(slices.end[-1]),
        level_m=known(slices.level[-1]),
        inflow_m3s=known(inflow),
        inflow_uncertainty_m3s=known(math.hypot(_INFLOW_DOUBT, present.knowledge.tolerance[-1]) * inflow),
        pumped_m3s=known(pumped),
        pumped_uncertainty_m3s=known(uncertainty),
        force_main_velocity_ms=known(pumped * analyzer.ledger.totals.per_flow),
        time_to_overflow_s=known(slices.overflow_in[-1]),
        time_to_overflow_stopped_s=known(slices.overflow_in_stopped[-1]),
        pumps=pumps if analyzer.identified else [max(pumps, key=lambda pump: bool(pump.running))],
        system_curve=_system_curve(analyzer, present),
        meter_drift=_meter_drift(analyzer),
        note=note,
    )


def _pump(analyzer: Analyzer, present: Present, pump: PumpModel) -> PumpStatus:
    at = (-1, pump.index)
    slices, duty = present.slices, present.duty
    state, flow = slices.running[at], known(present.flows.flow[at])
    return PumpStatus(
        pump=analyzer.ledger.names[pump.index],
        running=None if math.isnan(state) else bool(state),
        flow_m3s=flow,
        flow_uncertainty_m3s=None if flow is None else known(present.flows.uncertainty[at]),
        speed_share=known(slices.speed[at]) if state == 1 else None,
        head_m=known(duty.head[at]),
        power_kw=known(slices.power[at] / 1000),
        wire_to_water_efficiency=known(duty.water_power[at] / slices.power[at]),
        pump_efficiency=known(duty.water_power[at] / duty.shaft_power[at]),
        npsha_m=None if analyzer.station.elevation is None else known(duty.npsha[at]),
        npshr_m=known(duty.npshr[at]),
        note=UNKNOWN_FLOW if state == 1 and flow is None else None,
    )


def _system_curve(analyzer: Analyzer, present: Present) -> SystemCurve | None:
    static, friction = (
        analyzer.pumps[0].outlet,
        main_friction(analyzer.pumps, analyzer.well.mid_level, present.knowledge)[-1],
    )
    if len(analyzer.friction.tail):
        friction = np.median(analyzer.friction.tail)
    for method, learner in zip(analyzer.methods, analyzer.learning.learners, strict=True):
        if isinstance(method, SystemCurveMethod) and analyzer.station.force_main.gauge_height is not None:
            static, friction = present.slices.static[-1], method.first / learner.belief.mean[0] ** 2
    if not np.isfinite(static + friction):
        return None
    return SystemCurve(static_level_m=float(static), friction_s2m5=float(friction + analyzer.pumps[0].main_velocity))


def _meter_drift(analyzer: Analyzer) -> dict[str, float]:
    drifts = {}
    for method, learner in zip(analyzer.methods, analyzer.learning.learners, strict=True):
        if isinstance(learner, MeterCheck):
            owners = [analyzer.station.signals] if method.whole_station else [p.pump.signals for p in analyzer.pumps]
            for signals, drift in zip(owners, learner.drift.tolist(), strict=True):
                if "flow" in signals and drift == drift:
                    drifts[signals["flow"].tag] = drift
    return drifts
