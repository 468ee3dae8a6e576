"""Slices added up into runs and quarter hours, and those into days and trends."""

from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy import stats

from monitor import hydraulics
from monitor.analyzers.condition.duty import Duty
from monitor.analyzers.condition.outlook import Outlook
from monitor.analyzers.flow.flows import Scale
from monitor.analyzers.plant.pump import pump_models
from monitor.analyzers.results import summary
from monitor.analyzers.results.ledger import Entry, Ledger
from monitor.analyzers.well.model import Response, WellModel
from monitor.analyzers.well.settlement import Settlement
from monitor.model.results import Interval, PumpPeriod, Run, Update
from tests.analyzers.made import FITTED, MAIN, NAN, estimator_of, filled, flows, measured, near, slices, station

STATION = station(own=("running", "power"), pump=FITTED, force_main=MAIN, elevation=0.0)
ROWS = slices(*[(0, 0)] * 10, *[(1, 0)] * 10, *[(0, 0)] * 10)  # a run from 600 s to 1200 s


def entered(flow=0.05, water_power=9000.0, start_loss=0.0, ends=(0, 1800), rows=ROWS):
    shape, minute = rows.running.shape, np.arange(len(rows))
    on = np.where(rows.running == 1, 1.0, NAN)
    duty = {
        "head": 18,
        "water_power": water_power,
        "shaft_power": 13500,
        "npshr": 3,
        "npsha": 10 - minute[:, None] / 10,
    }
    entry = Entry(
        measured=measured(rows, 1 + minute / 100, motors={"power": 15000 * on}),
        stalled=np.zeros(shape, dtype=bool),
        flows=flows(rows, flow, 0.001),
        duty=filled(Duty, shape, **{name: value * on for name, value in duty.items()}),
        settlement=Settlement.unchanged(rows.seconds),
        inflow=None,
        scale=Scale(1.0, 0.01),
        well=WellModel(Response(start_loss=start_loss)),
    )
    ledger, update = Ledger(STATION, pump_models(STATION), estimator_of(STATION).methods[:1], True), Update()
    for start, end in pairwise(ends):
        ledger.enter(entry, filled(Outlook, shape[:1], overflow_in_stopped=2000.0 - minute), start, end, update)
    return update


@pytest.mark.parametrize("ends", [(0, 1800), (0, 900, 1800)])
def test_a_runs_totals_whether_or_not_it_is_made_final_in_two_parts(ends):
    (run,) = entered(ends=ends).runs
    attainable = hydraulics.attainable_efficiency(0.05, 18, 1450)
    expected = {
        "start": 600, "end": 1200, "run_time_s": 600, "flow_m3s": 0.05, "volume_m3": 30, "head_m": 18,
        "energy_kwh": 2.5, "energy_kwh_m3": 2.5 / 30, "wire_to_water_efficiency": 0.6, "pump_efficiency": 2 / 3,
        "npsha_min_m": 8.1, "npsh_margin_m": 5.1, "force_main_velocity_ms": 2,
        "optimization_rating": 2 / 3 / attainable, "shortfall_kwh": 2.5 * (1 - 2 / 3 / attainable),
    }  # fmt: skip
    assert {name: getattr(run, name) for name in expected} == pytest.approx(expected)
    assert run.methods == pytest.approx({"level_cycle": 0.05})
    assert run.flow_uncertainty_m3s == near(0.001 + 0.05 * WellModel().run_time_error / 600)


def test_a_quarter_hours_totals():
    first, second = entered().intervals
    assert [first.volume_m3, first.pumped_m3s, first.pumped_uncertainty_m3s] == near([15, 0.05 / 3, 0.001 / 3])
    assert [first.energy_kwh, first.level_m, first.time_to_overflow_stopped_s] == near([1.25, 1.07, 1986])
    assert [(each.pumps[0].starts, each.pumps[0].run_time_s) for each in (first, second)] == [(1, 300), (0, 300)]


def test_the_seconds_lost_at_a_start_move_no_water():
    update = entered(start_loss=6.0)
    assert [update.runs[0].volume_m3, update.intervals[0].volume_m3] == near([29.7, 14.7])


def test_an_impossible_efficiency_is_never_given():
    (run,) = entered(water_power=13400.0).runs
    assert run.pump_efficiency is run.wire_to_water_efficiency is run.optimization_rating is None


def test_a_little_unknown_flow_is_taken_to_be_like_the_rest_and_a_lot_is_unknown():
    def first(unknown):
        return entered(np.where(np.isin(np.arange(30), unknown), NAN, 0.05)[:, None]).intervals[0]

    assert [first([12]).volume_m3, first([12]).pumped_uncertainty_m3s] == near([15, 0.001 / 3])
    assert first([11, 12, 13]).volume_m3 is None
    assert "unknown" in first([12]).note


def test_a_gap_lowers_the_coverage_and_not_the_mean():
    update = entered(rows=slices(*[(NAN, NAN)] * 5, *[(1, 0)] * 10, *[(0, 0)] * 15))
    assert [update.intervals[0].coverage, update.intervals[0].pumped_m3s] == near([2 / 3, 0.05])
    assert "start is unknown" in update.runs[0].note


def test_runs_combine_by_their_time_and_energy_by_its_volume():
    def period(seconds, flow, **more):
        own = {"flow_m3s": flow, "volume_m3": flow * seconds, "methods": {"meter": flow}}
        return PumpPeriod(pump="P1", starts=2, run_time_s=seconds, **own, **more)

    total = summary.combine(
        [period(100, 0.08, energy_kwh_m3=0.1, npsha_min_m=7), period(300, 0.04, energy_kwh_m3=0.2, npsha_min_m=6)]
    )
    assert [total.starts, total.flow_m3s, total.methods["meter"], total.volume_m3] == near([4, 0.05, 0.05, 20])
    assert [total.energy_kwh_m3, total.npsha_min_m] == near([0.16, 6])


def test_a_local_day_has_its_true_length_and_means_over_the_time_known():
    zone = ZoneInfo("Europe/London")
    midnight = datetime(2026, 3, 29, tzinfo=zone).timestamp()
    quarters = [
        Interval(start=midnight, inflow_m3s=0.01, volume_m3=9),
        Interval(start=midnight + 900, coverage=0.5, inflow_m3s=0.04, volume_m3=18),
        Interval(start=midnight + 23 * 3600),
    ]
    day, _ = summary.days(quarters, zone)
    assert [day.duration_s, day.coverage, day.inflow_m3s, day.volume_m3] == near([23 * 3600, 1.5 / 92, 0.02, 27])


def test_a_weeks_shortfall_over_a_year():
    assert summary.yearly_shortfall(PumpPeriod(pump="P1", shortfall_kwh=28), 7 * 86400, 0.2) == near([1461, 292.2])


def test_a_measured_curve_is_moved_to_full_speed():
    points = ((1, 0.05, 20), (0.8, 0.04, 12.8), (0.5, 0.03, 4.5))
    curve = summary.measured_curve([PumpPeriod(pump="P1", speed_share=n, flow_m3s=q, head_m=h) for n, q, h in points])
    assert [(each.flow_m3s, each.head_m, each.runs) for each in curve] == near([[0.05, 20, 2], [0.06, 18, 1]])


@pytest.mark.parametrize("days", [5, 8, 60])
def test_a_trend_is_the_regression_with_at_least_students_interval(days):
    flow = 0.05 - 0.0001 * np.arange(days) + np.random.default_rng(days).normal(0, 0.0002, days)
    trend = summary.capacity_trend(
        [Run(pump="P1", start=86400 * at, end=None, flow_m3s=q) for at, q in enumerate(flow)]
    )
    line = stats.linregress(np.arange(days) / 30, flow / flow.mean())
    assert trend.per_month == near(line.slope)
    assert 1 <= trend.uncertainty / (stats.t.ppf(0.975, days - 2) * line.stderr) < 1.1
