"""Flows, heads and efficiencies against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.engine import Engine, analyze
from monitor.model.readings import Series
from monitor.model.station import Signal, Station, WetWell
from monitor.simulator import draw_station, simulate
from tests.engine.stations import HOUR, between, flow_errors, simulated, span

FIXED_SPEED = [
    "usual", "drywell", "suction-only", "level-status", "level-current", "level-only", "floats", "by-exception",
    "benched", "unequal", "upstream", "surcharge", "pump-meters", "meter-dies", "reverse-spin", "own-clocks", "dirty",
]  # fmt: skip


@pytest.mark.parametrize(("kind", "limit"), [*((kind, 0.01) for kind in FIXED_SPEED), ("vfd", 0.03)])
def test_flow_is_close_and_its_interval_holds_the_truth(kind, limit):
    station, batch, truth = simulated(kind)
    errors, widths = flow_errors(truth, analyze(station, [batch]))
    assert len(errors) > 0.6 * len(truth.runs)
    assert np.median(np.abs(errors)) < limit
    assert np.mean(np.abs(errors) <= widths) >= 0.9
    assert np.median(widths) < 4 * limit


@pytest.mark.parametrize(
    ("kind", "limit"),
    [
        ("minute-poll", 0.02), ("skewed-poll", 0.04), ("radio-poll", 0.015), ("period-means", 0.015),
        ("compressed-historian", 0.01), ("damped-ultrasonic", 0.01), ("low-inlet", 0.035), ("hidden-bench", 0.02),
        ("fed-by-a-station", 0.01), ("shared-main-no-gauge", 0.02), ("self-cleaning", 0.01), ("skewed-meter", 0.04),
    ],
)  # fmt: skip
def test_a_complication_is_allowed_for_from_the_first_run(kind, limit):
    station, batch, truth = simulated(kind)
    analysis = analyze(station, [batch])
    errors, widths = flow_errors(truth, analysis)
    assert np.median(np.abs(errors)) < limit
    assert np.median(np.abs(errors[:10])) < 1.5 * limit
    assert np.mean(np.abs(errors) <= widths) >= 0.85
    assert truth.doubts <= {doubt.kind for doubt in analysis.doubts} <= {*truth.doubts, "slow_sampling"}
    assert not analysis.alarms


@pytest.mark.parametrize(
    ("kind", "seed", "changes", "limit"),
    [
        pytest.param("skewed-poll", 41002, {}, 0.025, id="a stale level at slow polls"),
        pytest.param("minute-poll", 43005, {"damped": True, "days": 1}, 0.1, id="a damped level at slow polls"),
        pytest.param("upstream", 41003, {}, 0.015, id="a slug that sets off each run"),
        pytest.param("period-means", 42002, {"days": 1}, 0.01, id="runs inside a period"),
        pytest.param("counters-only", 42003, {}, 0.06, id="counters of whole minutes"),
        pytest.param("meter-freezes", 42006, {"days": 3}, 0.02, id="drives that never rest"),
    ],
)
def test_nearly_every_run_is_close_where_errors_keep_time_with_the_pumps(kind, seed, changes, limit):
    station, batch, truth = simulate(draw_station(kind, seed, **{"days": 2} | changes))
    errors, _ = flow_errors(truth, analyze(station, [batch]))
    assert np.quantile(np.abs(errors), 0.9) < limit


@pytest.mark.parametrize(
    ("sampling", "fed", "limit"),
    [
        ("minute-poll", "upstream", 0.1), ("minute-poll", "slugs_in_step", 0.15), ("skewed-poll", "upstream", 0.4),
        ("compressed-historian", "slugs_in_step", 0.055), ("radio-poll", "slugs_in_step", 0.7),
        ("period-means", "slugs_in_step", 0.7),
    ],
)  # fmt: skip
def test_slugs_between_slow_readings_leave_no_flow_confidently_wrong(sampling, fed, limit):
    station, batch, truth = simulate(draw_station(sampling, 1, days=1.5, **{fed: True}))
    errors, widths = flow_errors(truth, analyze(station, [batch]))
    assert np.median(np.abs(errors)) < limit
    assert np.mean(np.abs(errors) <= 2 * widths) > 0.95
    assert np.median(widths) < 3 * limit


@pytest.mark.parametrize(
    ("kind", "seed", "changes"),
    [
        ("radio-poll", 1, {"level_periods": (900,), "shared_main": True}),
        ("radio-poll", 1, {"level_periods": (300,), "load": (0.006, 0.01)}),
        ("event-log", 3000, {}),
    ],
    ids=["a level about once a cycle", "a few runs a day", "a storm at a quiet station"],
)
def test_few_levels_give_as_good_a_flow_as_floats_would(kind, seed, changes):
    station, batch, truth = simulate(draw_station(kind, seed, days=2, **changes))
    errors, widths = flow_errors(truth, analyze(station, [batch]))
    assert len(errors) > 0.6 * len(truth.runs)
    assert np.quantile(np.abs(errors), 0.9) < 0.04
    assert np.median(widths) < 0.12


@pytest.mark.parametrize("kind", ["minute-poll", "skewed-poll", "radio-poll"])
def test_a_storm_at_a_quiet_station_is_not_taken_for_weak_pumps(kind):
    station, batch, truth = simulate(draw_station(kind, 4, days=1.5, load=(0.006, 0.02), storms=1))
    analysis = analyze(station, [batch])
    volume = sum(interval.volume_m3 or 0 for interval in analysis.intervals)
    assert volume == pytest.approx(900 * sum(each.pumped_m3s for each in truth.intervals), rel=0.06)
    assert not {alarm.kind for alarm in analysis.alarms} & {"no_flow", "pump_clogged", "check_valve_leak"}


def test_levels_at_starts_and_stops_that_miss_the_set_points_widen_the_interval():
    station, batch, truth = simulate(draw_station("event-log", 1, days=1, load=(0.2, 0.3), damped=True))
    errors, widths = flow_errors(truth, analyze(station, [batch]))
    assert -0.3 < np.median(errors) < -0.05
    assert (np.abs(errors) < 2 * widths).all()


@pytest.mark.parametrize(
    ("kind", "seed", "days"), [("counters-only", 1, 2), ("shallow-cycles", 41002, 3), ("event-log", 1, 2)]
)
def test_water_is_conserved_where_no_run_can_be_judged(kind, seed, days):
    station, batch, truth = simulated(kind, seed, days)
    found = {interval.start: interval.pumped_m3s or 0 for interval in analyze(station, [batch]).intervals}
    wanted = truth.intervals[4:-4]
    assert sum(found.get(each.start, 0) for each in wanted) == pytest.approx(
        sum(each.pumped_m3s for each in wanted), rel=0.04
    )


@pytest.mark.parametrize("kind", ["wrong-diameter", "wrong-level-unit", "crossed-tags", "inverted-status"])
def test_a_mistake_in_the_station_file_is_named_and_no_wrong_flow_is_sure(kind):
    station, batch, truth = simulated(kind)
    analysis = analyze(station, [batch])
    assert truth.doubts <= {doubt.kind for doubt in analysis.doubts}
    assert all((run.pump_efficiency or 0) < 0.9 for run in analysis.runs)
    assert all(abs(error) < 2 * width for error, width in flow_errors(truth, analysis).T)


def test_the_provisional_flow_of_a_run_that_is_still_going_follows_a_recent_clog():
    station, batch, truth = simulated("level-status", fault="pump_clogged", pump=0)
    runs = [run for run in truth.runs if run.pump == "P1" and run.start > truth.fault_time]
    true, engine = runs[4], Engine(station)
    until = true.start + 150
    going = max(engine.feed(between(batch, 0, until), until).runs, key=lambda run: run.start)
    assert (going.pump, going.end) == ("P1", None)
    assert going.flow_m3s == pytest.approx(true.flow_m3s, rel=0.1)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_suction_that_slowly_chokes_does_not_raise_the_flow(seed):
    choking = {"after": 38 * HOUR, "size": 0.85, "pump": 0, "onset": 8 * HOUR}
    station, batch, truth = simulated("suction-lift", seed, 2, "cavitation", **choking)
    errors, widths = flow_errors(truth, analyze(station, [batch]))
    assert np.abs(errors[-8:]).max() < 0.03
    assert widths[-8:].max() < 0.08


def test_drives_that_hold_the_level_give_the_well_no_case_against_a_meter():
    station, batch, _ = simulate(draw_station("meter-goes-quiet", 5004, days=2))
    assert not analyze(station, [batch]).doubts


def test_a_sewer_that_fills_over_a_quarter_of_the_band():
    station, batch, truth = simulate(draw_station("low-inlet", 5000, days=1))
    assert np.median(np.abs(flow_errors(truth, analyze(station, [batch]))[0])) < 0.025


def test_a_pump_that_moves_nothing_is_booked_nothing_at_a_row_a_minute():
    station, batch, truth = simulated("minute-poll", fault="no_flow", pump=0)
    analysis = analyze(station, [batch])
    dead = [run for run in analysis.runs if run.pump == "P1" and run.start > truth.fault_time + 60]
    assert len(dead) > 5
    assert {run.flow_m3s for run in dead} == {0.0}
    volume = sum(interval.volume_m3 or 0 for interval in analysis.intervals)
    assert volume == pytest.approx(900 * sum(each.pumped_m3s for each in truth.intervals), rel=0.03)


def test_a_run_that_no_inflow_can_explain_has_no_flow():
    station, batch, _ = simulated("level-status", days=0.5)
    _, end = span(batch)
    time = end + 3 * HOUR + 10.0 * np.arange(1500)
    level = station.signals["level"]
    values = {level.tag: (station.wet_well.start_level + np.linspace(0, 0.3, len(time)) - level.offset) / level.gain}
    values |= {pump.signals["running"].tag: np.full(len(time), pump.id == "P1", float) for pump in station.pumps}
    later = {tag: Series(time, value, np.zeros(len(time), np.uint8)) for tag, value in values.items()}
    analysis = analyze(station, [batch, later])
    assert (analysis.runs[-1].start, analysis.runs[-1].flow_m3s) == (time[0], None)
    assert {each.pumped_m3s for each in analysis.intervals if each.start > time[0] + 1200} == {None}
    assert analysis.runs[-5].flow_m3s > 0


def test_a_gap_at_slow_polls_costs_no_calibration():
    station, batch, truth = simulated("minute-poll")
    start, end = span(batch)
    runs = analyze(station, [between(batch, start, start + 9 * HOUR), between(batch, start + 11 * HOUR, end)]).runs
    assert np.median([run.flow_m3s for run in runs]) == pytest.approx(
        np.median([r.flow_m3s for r in truth.runs]), rel=0.04
    )


@pytest.mark.parametrize("kind", ["usual", "floats", "upstream", "benched"])
def test_inflow_and_volume_by_the_quarter_hour(kind):
    station, batch, truth = simulated(kind)
    found = {interval.start: interval for interval in analyze(station, [batch]).intervals}
    wanted = truth.intervals[8:-8]
    true = np.array([(each.inflow_m3s, each.pumped_m3s) for each in wanted])
    ours = np.array([(found[each.start].inflow_m3s, found[each.start].pumped_m3s) for each in wanted])
    assert np.abs(ours - true)[:, 0].sum() < 0.025 * true[:, 0].sum()
    assert ours[:, 1].sum() == pytest.approx(true[:, 1].sum(), rel=0.012)


@pytest.mark.parametrize("kind", ["usual", "drywell"])
def test_head_efficiency_energy_and_npsh(kind):
    station, batch, truth = simulated(kind)
    true = truth.runs[20]
    run = min(analyze(station, [batch]).runs, key=lambda run: abs(run.start - true.start))
    assert run.head_m == pytest.approx(true.head_m, abs=0.4)
    assert run.wire_to_water_efficiency == pytest.approx(true.wire_to_water_efficiency, abs=0.015)
    assert run.pump_efficiency == pytest.approx(true.pump_efficiency, abs=0.025)
    assert run.energy_kwh == pytest.approx(true.energy_kwh, rel=0.08)
    assert run.npsha_min_m == pytest.approx(true.npsha_min_m, abs=0.25)
    assert not run.power_estimated


def test_each_suction_method_is_reported_and_calibrated():
    station, batch, truth = simulated("drywell")
    true = truth.runs[20]
    run = min(analyze(station, [batch]).runs, key=lambda run: abs(run.start - true.start))
    for method in ("level_cycle", "suction_step", "suction_differential"):
        assert run.methods[method] == pytest.approx(true.flow_m3s, rel=0.02)


def test_power_from_current_is_marked_and_no_power_is_no_energy():
    station, batch, _ = simulated("level-current")
    assert all(run.power_estimated and run.energy_kwh for run in analyze(station, [batch]).runs[1:-1])
    station, batch, _ = simulated("level-status")
    assert {interval.energy_kwh for interval in analyze(station, [batch]).intervals} == {None}


def test_the_wells_tolerance_is_a_floor_under_the_uncertainty():
    station, batch, truth = simulated("usual")
    rough = replace(station, wet_well=replace(station.wet_well, volume_tolerance=0.05))
    assert flow_errors(truth, analyze(rough, [batch]))[1].min() > 0.048


def test_with_no_size_and_no_curve_flow_is_unknown_and_says_why():
    station, batch, _ = simulated("level-status")
    analysis = analyze(replace(station, wet_well=WetWell()), [batch])
    runs = analysis.runs
    assert {interval.pumped_m3s for interval in analysis.intervals if interval.pumps} == {None}
    assert len(runs) > 20
    assert all(run.flow_m3s is None and "flow is unknown" in run.note for run in runs)


def test_a_gap_is_shown_and_not_bridged():
    station, batch, _ = simulated("usual")
    start, end = span(batch)
    gap = start + 10 * HOUR
    analysis = analyze(station, [between(batch, start, gap), between(batch, gap + 2 * HOUR, end)])
    inside = [each for each in analysis.intervals if gap < each.start < gap + 1.7 * HOUR]
    assert len(inside) >= 6
    assert all(each.coverage == 0 and each.inflow_m3s is each.pumped_m3s is None and each.note for each in inside)
    assert not [run for run in analysis.runs if run.start < gap + HOUR < (run.end or 0)]


def test_time_to_overflow_if_the_pumps_stopped():
    station, batch, truth = simulated("usual")
    true = truth.intervals[40]
    interval = next(each for each in analyze(station, [batch]).intervals if each.start == true.start)
    well = station.wet_well
    at_most, at_least = (
        well.area * (well.overflow_level - z) / true.inflow_m3s for z in (well.stop_level, well.start_level)
    )
    assert 0.85 * at_least < interval.time_to_overflow_stopped_s < at_most
    assert interval.time_to_overflow_s is None


@pytest.mark.parametrize("kind", ["usual", "drywell"])
def test_the_system_curve_is_learned(kind):
    station, batch, truth = simulated(kind)
    curve = analyze(station, [batch]).status.system_curve
    true = truth.runs[20]
    lift = curve.static_level_m - (station.wet_well.start_level + station.wet_well.stop_level) / 2
    assert curve.static_level_m == pytest.approx(station.force_main.outlet_level, abs=0.3)
    assert 0.85 * true.head_m < lift + curve.friction_s2m5 * true.flow_m3s**2 < true.head_m


def test_a_meter_that_drifts_is_reported_and_does_not_drag_the_flow():
    station, batch, truth = simulated("meter", days=2)
    tag = station.signals["flow"].tag
    series = batch[tag]
    drifted = series._replace(value=series.value * np.where(series.time > series.time[0] + 24 * HOUR, 1.15, 1))
    analysis = analyze(station, [{**batch, tag: drifted}])
    assert analysis.status.meter_drift[tag] == pytest.approx(0.15, abs=0.02)
    assert abs(np.median(flow_errors(truth, analysis)[0][-30:])) < 0.015
    assert [(alarm.kind, tag in alarm.message) for alarm in analysis.alarms] == [("sensor_fault", True)]


def test_a_station_that_lists_no_pump_has_unnamed_runs():
    station, batch, truth = simulated("level-only")
    bare = Station("bare", wet_well=station.wet_well, signals=station.signals)
    analysis = analyze(bare, [batch])
    assert {run.pump for run in analysis.runs} == {None}
    assert np.median(np.abs(flow_errors(truth, analysis)[0])) < 0.04


def test_a_meter_alone_gives_the_pumped_volume():
    station, batch, truth = simulated("meter")
    analysis = analyze(Station("bare", signals={"flow": station.signals["flow"]}), [batch])
    volume = sum(interval.volume_m3 or 0 for interval in analysis.intervals)
    assert volume == pytest.approx(900 * sum(each.pumped_m3s for each in truth.intervals), rel=0.03)


def test_signals_that_say_nothing_of_flow_give_no_results_and_no_error():
    station, batch, _ = simulated("usual")
    header = station.signals["discharge_pressure"]
    analysis = analyze(Station("bare", signals={"discharge_pressure": header, "temperature": Signal("T")}), [batch])
    assert analysis.runs == []
    assert {interval.pumped_m3s for interval in analysis.intervals} == {None}


def test_a_reset_pump_is_learned_afresh_and_its_alarm_clears():
    station, batch, _ = simulated("usual", fault="pump_clogged", days=1.6, size=0.3, pump=0)
    start, end = span(batch)
    engine = Engine(station)
    engine.feed(between(batch, start, start + 22 * HOUR), start + 22 * HOUR)
    assert "pump_clogged" in [event.kind for event in engine.active()]
    engine.reset_pump("P1")
    engine.feed(between(batch, start + 22 * HOUR, end), end)
    assert "pump_clogged" not in [event.kind for event in engine.active()]


def test_a_noisy_level_makes_no_runs_of_its_own_in_shallow_cycles():
    station, batch, truth = simulate(draw_station("shallow-cycles", 3005, days=2))
    runs = analyze(station, [batch]).runs
    assert len(runs) == pytest.approx(len(truth.runs), abs=2)
    pumped = sum(run.flow_m3s * (run.end - run.start) for run in truth.runs if run.end)
    assert sum(run.volume_m3 or 0 for run in runs) == pytest.approx(pumped, rel=0.04)
