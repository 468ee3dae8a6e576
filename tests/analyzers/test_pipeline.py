"""All the stages together, on wells with no noise: 5 m², 10 L/s in, and pumps of 50 and 40 L/s."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from monitor.engine import analyze
from monitor.model.readings import Series
from monitor.model.station import Signal
from tests.analyzers.made import FITTED, HOUR, MAIN, VELOCITY_HEAD, WELL, G, near, series, station
from tests.analyzers.sawtooth import FLOWS, INFLOW, fed, flows_of, sawtooth

DENSITY = 998.2
EVEN = sawtooth(1.9)


def assert_flows(analysis, rel=0.01):
    for pump, flow in zip(("P1", "P2"), FLOWS, strict=True):
        assert flows_of(analysis, pump)[:4] == near([flow] * 4, rel)


@cache
def fitted():
    """The header stands at 15 m at rest. With P1 it is where the catalogue gives 20 m, and P1 draws 14 kW."""
    header = 15 + (EVEN.running @ (6.5 - 4 * VELOCITY_HEAD, 8.5 - 2.56 * VELOCITY_HEAD))
    powers = {"P1.power": 14000 * EVEN.running[:, 0], "P2.power": 13000 * EVEN.running[:, 1]}
    made = station(("level", "discharge_pressure"), ("running", "power"), pump=FITTED, force_main=MAIN, elevation=0.0)
    return analyze(made, [EVEN.batch(discharge_pressure=(header - 3) * DENSITY * G, **powers)])


def test_a_run_has_its_flow_head_efficiency_energy_and_suction_margin():
    run = fitted().runs[4]
    assert (run.pump, run.note, fitted().doubts, fitted().alarms) == ("P1", None, [], [])
    assert run.run_time_s == near(130, 0.05)
    assert [run.flow_m3s, run.volume_m3, run.force_main_velocity_ms] == near([0.05, 0.05 * run.run_time_s, 2], 0.005)
    assert [run.head_m, run.npshr_m, run.bep_share, run.curve_head_share] == near([20, 3, 1, 1], 0.02)
    assert [run.wire_to_water_efficiency, run.pump_efficiency] == near([9789 / 14000, 9789 / 12600], 0.01)
    assert run.energy_kwh == near(14 * run.run_time_s / HOUR)
    assert run.npsha_min_m == near(10.11 + 1 - 0.5 - VELOCITY_HEAD, abs=0.06)
    assert set(run.methods) == {"level_cycle", "head_curve", "power_curve", "system_curve"}
    assert run.methods["level_cycle"] == near(0.05, 0.01)


def test_the_interval_is_no_narrower_than_the_wells_tolerance_and_not_much_wider():
    assert all(0.01 < run.flow_uncertainty_m3s / run.flow_m3s < 0.035 for run in fitted().runs)
    assert all(0 < each.inflow_uncertainty_m3s < 0.06 * INFLOW for each in fitted().intervals[:7])


def test_quarter_hours_conserve_water():
    quarters = fitted().intervals[:7]
    assert [each.inflow_m3s for each in quarters] == near([INFLOW] * 7, 0.005)
    assert [each.volume_m3 for each in quarters] == near(EVEN.flow[:6300].reshape(7, -1).sum(axis=1), 0.005)
    assert [each.level_m for each in quarters] == near(EVEN.level[:6300].reshape(7, -1).mean(axis=1), 0.005)


def test_the_status_gives_the_time_to_overflow_and_the_system_curve():
    status = fitted().status
    assert status.inflow_m3s == near(INFLOW, 0.03)
    assert 0.02 * INFLOW < status.inflow_uncertainty_m3s < 0.3 * INFLOW
    assert status.time_to_overflow_stopped_s == near(5 * (4 - status.level_m) / INFLOW, 0.03)
    curve = status.system_curve
    assert curve.static_level_m == near(15, 0.001)
    assert 6.5 < curve.friction_s2m5 * 0.045**2 < 8.5


def test_a_row_a_minute_gives_the_flows_within_intervals_that_still_say_something():
    well = sawtooth(3.9)
    columns = {"level": well.level, "P1.running": well.running[:, 0], "P2.running": well.running[:, 1]}
    analysis = analyze(station(), [{tag: well.poll(values, 61) for tag, values in columns.items()}])
    assert [*flows_of(analysis, "P1")[1:8], *flows_of(analysis, "P2")[1:8]] == near(np.repeat(FLOWS, 7), 0.025)
    assert all(0.015 < run.flow_uncertainty_m3s / run.flow_m3s < 0.12 for run in analysis.runs[:-1])
    assert np.mean([abs(each.inflow_m3s - INFLOW) for each in analysis.intervals[:15]]) < 0.025 * INFLOW


def test_the_level_alone_gives_the_flows():
    runs = analyze(station(own=()), [{"level": EVEN.poll(EVEN.level)}]).runs
    assert {run.pump for run in runs} == {None}
    assert [run.flow_m3s for run in runs[:8]] == near(FLOWS * 4, 0.02)


def test_statuses_and_set_points_alone_give_the_flows():
    assert_flows(analyze(station(shared=()), [EVEN.batch()]), 0.09)  # these pumps overrun their floats by 5 % or so


def test_counters_together_with_a_level_give_the_runs_and_their_flows():
    well = sawtooth(2.9)
    batch = {"level": well.poll(well.level)}
    for pump, running in zip(("P1", "P2"), well.running.T, strict=True):
        batch[f"{pump}.run_time"] = well.poll((65400 + running.cumsum()) % 65536, 900)
        batch[f"{pump}.starts"] = well.poll((np.diff(running, prepend=0) > 0).cumsum(), 900)
    analysis = analyze(station(own=("run_time", "starts")), [batch])
    starts = np.flatnonzero(np.diff(well.running.sum(axis=1)) > 0) + 1
    assert [run.start for run in analysis.runs[:8]] == near(starts[1:9], abs=5)
    assert_flows(analysis, 0.02)


def test_a_late_and_damped_sensor_gives_the_flows():
    analysis = analyze(station(), [sawtooth(2.4).seen_through(delay=12, damping=25.0).batch()])
    assert_flows(analysis, 0.02)  # these pumps lose nothing at a start, which so damped a level cannot show
    assert analysis.status.learned.level_damping_s == near(25, 0.15)


def test_period_means_give_the_flows():
    means = {"level": EVEN.level, "P1.running": EVEN.running[:, 0], "P2.running": EVEN.running[:, 1]}
    batch = {tag: series(np.arange(0, 6840, 60), own.reshape(-1, 60).mean(axis=1)) for tag, own in means.items()}
    assert_flows(analyze(station(), [batch]), 0.02)


def test_a_station_meter_on_one_pumps_branch_takes_nothing_from_the_other():
    assert_flows(analyze(station(("level", "flow")), [EVEN.batch(flow=EVEN.flow * EVEN.running[:, 0])]))


def test_flows_follow_a_meter_that_shows_the_well_to_be_half_its_stated_size():
    well = sawtooth(2.4)
    analysis = analyze(station(("level", "flow"), well=replace(WELL, area=10.0)), [well.batch(flow=well.flow)])
    assert_flows(analysis)
    assert analysis.status.inflow_m3s == near(INFLOW, 0.05)
    assert analysis.runs[4].methods == pytest.approx({"level_cycle": 0.05, "meter": 0.05}, rel=0.01)
    assert [each.inflow_m3s for each in analysis.intervals[:7]] == near([INFLOW] * 7, 0.01)
    assert [(each.kind, each.key, each.would_fit) for each in analysis.doubts] == [
        ("well_size", "wet_well.area", pytest.approx(5, rel=0.01))
    ]


def test_a_pump_that_moves_nothing_is_booked_nothing():
    analysis = analyze(station(), [sawtooth(3.5, share=lambda run: run < 8 or run % 2).batch()])
    assert flows_of(analysis, "P1")[:7] == near([0.05] * 4 + [0] * 3, 0.01)
    assert [each.inflow_m3s for each in analysis.intervals[:13]] == near([INFLOW] * 13, 0.025)
    assert ("no_flow", "P1") in [(alarm.kind, alarm.pump) for alarm in analysis.alarms]


@pytest.mark.parametrize("metered", [False, True])
def test_runs_in_hand_are_kept_out_of_what_is_learned(metered):
    well = sawtooth(2.4, share=lambda run: 0.7 if run in (4, 6) else 1.0)
    in_hand = np.isclose(well.flow, 0.035)
    made = station(("level", "flow")[: 1 + metered], ("running", "auto"))
    known = fed(made, well.batch(flow=well.flow, **{"P1.auto": 1.0 - in_hand, "P2.auto": 1 + 0 * well.flow}))
    tested = known.analyzer.known.evidence[0].start.astype(int)
    assert len(tested) > 4
    assert not in_hand[tested].any()
    assert known.analyzer.known.ratings == near(FLOWS, 0.01)


def test_an_idle_pump_that_reports_only_on_change_stays_idle_for_days_while_the_station_lives():
    time = np.arange(0, 50 * HOUR, 1800)
    made = replace(station(pumps=1), signals={"level": Signal("level", max_age=HOUR)})
    engine = fed(made, {"level": series(time, 1 + time / 4e5), "P1.running": series([0], 0.0)})
    status = engine.conclude().status
    assert status.time > 49 * HOUR
    assert (status.pumps[0].running, status.pumped_m3s) == (False, 0)


def test_results_come_as_the_readings_do_and_a_conclusion_gives_all_of_them_again():
    batch = EVEN.batch()
    engine = fed(station(force_main=MAIN), {tag: Series(*(c[:600] for c in own)) for tag, own in batch.items()})
    update = engine.feed({tag: Series(*(c[:668] for c in own)) for tag, own in batch.items()}, 6675.0)
    assert update.intervals[-1].start == 5400
    assert update.intervals[-1].inflow_m3s == near(INFLOW, 0.01)
    assert [run.flow_m3s for run in update.runs if run.start > 6000] == near(FLOWS[1:], 0.01)
    concluded = engine.conclude()
    assert [each.start for each in concluded.intervals] == near(np.arange(8) * 900)
    assert [run.flow_m3s for run in concluded.runs] == near(np.repeat(FLOWS, 5), 0.01)


def test_the_status_of_a_running_pump():
    made = station(own=("running", "power"), pump=FITTED, force_main=MAIN, elevation=0.0)
    batch = sawtooth(1.77).batch()
    batch |= {
        f"{pump}.power": batch[f"{pump}.running"]._replace(value=14000 * batch[f"{pump}.running"].value)
        for pump in ("P1", "P2")
    }
    status = analyze(made, [batch]).status
    (pump,) = (each for each in status.pumps if each.running)
    flow = FLOWS[pump.pump == "P2"]
    assert [status.pumped_m3s, pump.flow_m3s, status.force_main_velocity_ms] == near([flow, flow, flow / 0.025], 0.02)
    assert [pump.power_kw, pump.npshr_m] == near([14, 1 + 40 * flow], 0.02)
    assert pump.wire_to_water_efficiency == near(DENSITY * G * pump.flow_m3s * pump.head_m / 14000, 0.001)
    assert pump.pump_efficiency == near(pump.wire_to_water_efficiency / 0.9)
