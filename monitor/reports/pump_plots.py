"""What a pump's plots show, in SI, for whatever draws them: the assessment and the console."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from monitor.hydraulics import minor_loss, smooth_curve
from monitor.model.alarms import AlarmSetting
from monitor.model.results import Interval, Performance, Run, Status
from monitor.model.station import Curve, Pump, Station

_CURVE_POINTS = 60
_MOST_POINTS = 400
_LONG_RUN = 3600.0

_Timed = tuple[float, Performance]


@dataclass(slots=True, kw_only=True)
class Catalogue:
    """The maker's curve at its own speed, close enough for straight lines between its points."""

    flow_m3s: list[float]
    head_m: list[float]
    efficiency: list[float] | None
    npshr_m: list[float] | None
    bep_flow_m3s: float | None
    range_m3s: tuple[float, float] | None  # outside it, off_bep is raised


@dataclass(slots=True, kw_only=True)
class SystemLine:
    """The head that this pump must give when it runs alone, at the well's usual level."""

    flow_m3s: list[float]
    head_m: list[float]


@dataclass(slots=True, kw_only=True)
class PumpPoint:
    """A run or a quarter hour. The `rated_` values are moved to the curve's speed, to compare with the catalogue."""

    time: float
    flow_m3s: float | None
    flow_uncertainty_m3s: float | None
    head_m: float | None
    rated_flow_m3s: float | None
    rated_head_m: float | None
    pump_efficiency: float | None
    wire_to_water_efficiency: float | None
    curve_head_share: float | None
    npsha_m: float | None  # the least
    npshr_m: float | None
    methods: dict[str, float]


@dataclass(slots=True, kw_only=True)
class PumpPlots:
    catalogue: Catalogue | None
    system: SystemLine | None
    points: list[PumpPoint]  # in order of time


def pump_plots(
    station: Station,
    pump_id: str | None,
    runs: Sequence[Run],
    status: Status | None,
    intervals: Sequence[Interval] = (),
) -> PumpPlots:
    """Other pumps' runs are passed over. Given `intervals`, a pump that runs for hours is shown by quarter hours."""
    pump = next((pump for pump in station.pumps if pump.id == pump_id), Pump(pump_id or ""))
    timed: list[_Timed] = [(run.start, run) for run in runs if run.pump == pump_id]
    if intervals and (not timed or fmean(run.run_time_s for _, run in timed) > _LONG_RUN):
        timed = [(one.start, part) for one in intervals for part in one.pumps if part.pump == pump_id] or timed
    points = [_point(*one) for one in _thinned(timed)]
    catalogue = _catalogue(pump.curve, station.alarm_setting("off_bep", pump)) if pump.curve else None
    widest = max([1.25 * (point.flow_m3s or 0) for point in points] + [pump.curve.flow[-1] if pump.curve else 0])
    return PumpPlots(catalogue=catalogue, system=_system(station, pump, status, intervals, widest), points=points)


def _thinned(timed: list[_Timed]) -> list[_Timed]:
    """An even sample, with the least NPSH margin kept: that is the point to worry about."""
    if len(timed) <= _MOST_POINTS:
        return timed
    kept = set(np.linspace(0, len(timed) - 1, _MOST_POINTS).astype(int).tolist())
    margins = [(part.npsh_margin_m, at) for at, (_, part) in enumerate(timed) if part.npsh_margin_m is not None]
    if margins:
        kept.add(min(margins)[1])
    return [timed[at] for at in sorted(kept)]


def _point(time: float, part: Performance) -> PumpPoint:
    speed = part.speed_share or 1.0
    return PumpPoint(
        time=time,
        flow_m3s=part.flow_m3s,
        flow_uncertainty_m3s=part.flow_uncertainty_m3s,
        head_m=part.head_m,
        rated_flow_m3s=None if part.flow_m3s is None else part.flow_m3s / speed,
        rated_head_m=None if part.head_m is None else part.head_m / speed**2,
        pump_efficiency=part.pump_efficiency,
        wire_to_water_efficiency=part.wire_to_water_efficiency,
        curve_head_share=part.curve_head_share,
        npsha_m=part.npsha_min_m,
        npshr_m=part.npshr_m,
        methods=part.methods,
    )


def _catalogue(curve: Curve, off_bep: AlarmSetting) -> Catalogue:
    def dense(column: Sequence[float]) -> list[float]:
        return list(smooth_curve(curve.flow, column, _CURVE_POINTS)[1].tolist())

    best = None
    if curve.efficiency:
        flows, efficiencies = smooth_curve(curve.flow, curve.efficiency)
        best = float(flows[efficiencies.argmax()])
    return Catalogue(
        flow_m3s=np.linspace(curve.flow[0], curve.flow[-1], _CURVE_POINTS).tolist(),
        head_m=dense(curve.head),
        efficiency=dense(curve.efficiency) if curve.efficiency else None,
        npshr_m=dense(curve.npshr) if curve.npshr else None,
        bep_flow_m3s=best,
        range_m3s=(best * (off_bep.limit or 0), best * (off_bep.upper_limit or 0)) if best else None,
    )


def _system(
    station: Station, pump: Pump, status: Status | None, intervals: Sequence[Interval], widest: float
) -> SystemLine | None:
    main = status.system_curve if status else None
    level = _usual_level(station, status, intervals)
    if main is None or level is None or widest <= 0:
        return None
    flow = np.linspace(0, widest, _CURVE_POINTS)
    head = main.static_level_m - level + main.friction_s2m5 * flow**2
    for pipe in (pump.suction, pump.discharge):
        if pipe.diameter and pipe.loss_coefficient:
            head = head + minor_loss(flow, pipe.diameter, pipe.loss_coefficient)
    return SystemLine(flow_m3s=flow.tolist(), head_m=head.tolist())


def _usual_level(station: Station, status: Status | None, intervals: Sequence[Interval]) -> float | None:
    well = station.wet_well
    if levels := [interval.level_m for interval in intervals if interval.level_m is not None]:
        return median(levels)
    if well.start_level is not None and well.stop_level is not None:
        return (well.start_level + well.stop_level) / 2
    return status.level_m if status else None
