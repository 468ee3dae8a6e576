"""Quarter hours made from a known pattern and a known response, with no pumps in between."""

from datetime import UTC

import numpy as np

from monitor.analyzers.catchment import Brim, study
from monitor.model.results import Analysis, Interval
from monitor.model.station import Catchment, Station

T0 = 1_777_852_800.0  # a Monday's midnight in UTC
HOUR, DAY = 3600.0, 86400.0
MEAN, AREA = 0.01, 600_000.0
STATION = Station("elm", catchment=Catchment(AREA, 2000))


def times(days):
    return T0 + 900.0 * np.arange(96 * days)


def dry_flow(days, seed=None):
    """Weekends are a fifth quieter. With a seed it wanders by 6 %."""
    time = times(days) + 450 - T0
    flow = MEAN * (1 - 0.6 * np.cos(2 * np.pi * (time / DAY - 0.125))) * np.where(time // DAY % 7 >= 5, 0.8, 1.0)
    if seed is None:
        return flow
    wander = np.convolve(np.random.default_rng(seed).normal(size=len(time)), np.ones(12), "same")
    return flow * (1 + 0.06 * wander / wander.std())


def storms(days, *falls):
    """Each is its day, its hours and its millimetres."""
    rain = np.zeros(96 * days)
    for day, hours, depth in falls:
        rain[round(96 * day) : round(96 * day) + 4 * hours] += depth / 1000 / (4 * hours)
    return rain


def runoff(rain, share=0.03):
    """Through two linear reservoirs, which no three triangles match exactly."""
    age = np.arange(96 * 6) / 4
    shape = sum(part * np.exp(-age / hours) / np.exp(-age / hours).sum() for part, hours in ((0.5, 2), (0.5, 12)))
    return share * AREA * np.convolve(rain, shape)[: len(rain)] / 900


def intervals(flow, rain=None):
    return [
        Interval(
            start=T0 + 900.0 * row,
            inflow_m3s=float(each),
            inflow_uncertainty_m3s=0.02 * each,
            pumped_m3s=float(each),
            rain_m=None if rain is None else float(rain[row]),
        )
        for row, each in enumerate(flow)
        if np.isfinite(each)
    ]


def studied(flow, rain=None, station=STATION, neighbours=None, zone=UTC, **results):
    analysis = Analysis(station.id, intervals=intervals(flow, rain), **results)
    return study(station, analysis, Brim(station), zone, neighbours or {})
