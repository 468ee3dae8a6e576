"""What the station file leaves out or has wrong shows in the truth and the readings, alone and in any combination."""

from dataclasses import fields
from itertools import pairwise

import numpy as np
import pytest

from monitor.simulator import FAULTS, Fault, draw_station
from monitor.simulator.recipes import Recipe
from tests.simulator.cases import HOUR, Case

pytestmark = pytest.mark.filterwarnings("error")


def area_over_stated(case, low, high):
    """Between two shares of the band: the water that came in during fills, over the rise that was read."""
    time, level = case.read()
    share = (level - case.well.stop_level) / (case.well.start_level - case.well.stop_level)
    true = (case.level(time) - case.well.stop_level) / (case.well.start_level - case.well.stop_level)
    chosen = (true > low) & (true < high) & (case.flow(time) == 0) & (case.flow(time - 20) == 0)
    chosen = chosen[1:] & chosen[:-1]
    water = np.diff(np.interp(time, case.trace.time, case.trace.inflowed))[chosen].sum()
    return water / np.diff(share)[chosen].sum() / (case.well.area * (case.well.start_level - case.well.stop_level))


def test_a_low_inlet_slows_the_top_of_each_fill():
    case = Case("low-inlet")
    assert case.well.inlet_level is None
    assert area_over_stated(case, 0.1, 0.5) == pytest.approx(1, abs=0.04)
    assert area_over_stated(case, 0.88, 1) > 1.3
    assert case.truth.doubts == {"well_shape"}


def test_a_hidden_bench_quickens_the_bottom_of_each_fill():
    case = Case("hidden-bench")
    assert area_over_stated(case, 0, 0.2) < 0.88
    assert area_over_stated(case, 0.5, 0.95) == pytest.approx(1, abs=0.04)
    assert case.truth.doubts == {"well_shape"}


def test_slugs_keep_time_with_the_pumps():
    case = Case("fed-by-a-station", days=1)
    inflow = np.diff(case.trace.inflowed) / np.diff(case.trace.time)
    mean = case.trace.inflowed[-1] / 86400
    at_starts = np.interp([run.start for run in case.runs], case.trace.time[1:], inflow)
    assert np.mean(at_starts > 1.5 * mean) > 0.8
    assert np.diff(case.trace.time)[inflow < 0.3 * mean].sum() > 86400 / 2


def test_other_stations_raise_the_header_and_take_flow_from_a_pump_that_stays_on_its_curve():
    shared, alone = (Case("shared-main", shared_main=flag) for flag in (True, False))

    def flows(case):
        return np.array([run.flow_m3s for run in case.runs if run.pump == "P1"])

    def idle_scatter(case):
        time, pressure = case.read("PIT110")
        return pressure[(case.flow(time) == 0) & (case.flow(time - 60) == 0)].std()

    assert flows(alone).std() < flows(shared).std() / 5
    assert 0.65 < flows(shared).min() / flows(alone).mean() < 0.95
    assert idle_scatter(shared) > 3 * idle_scatter(alone)
    trace, pump = shared.trace, shared.scenario.plant.pumps[0]
    steady, flow = trace.opening[0] == 1, trace.flow[0]
    delivered = trace.level + pump.head(flow) - (pump.suction_loss + pump.discharge_loss) * flow**2
    assert delivered[steady] == pytest.approx(trace.header[steady], abs=0.03)


def test_the_tide_shows_in_the_static_pressure_and_the_flow():
    case = Case("tidal-outfall", days=2)
    time, pressure = case.read("PIT110")
    idle = (case.flow(time) == 0) & (case.flow(time - 60) == 0)

    def static(at):
        return np.interp(at, time[idle], pressure[idle]) / 9800

    assert 0.8 < np.ptp(static(time)) < 5
    assert np.corrcoef(static(time[:2000]), static(time[:2000] + 12.42 * HOUR))[0, 1] > 0.95
    starts, flows = np.array([(run.start, run.flow_m3s) for run in case.runs if run.pump == "P1"]).T
    assert np.corrcoef(static(starts), flows)[0, 1] < -0.95


@pytest.mark.parametrize("kind", ["usual", "vfd-hold"])
def test_pump_downs_draw_air_a_few_times_a_day(kind):
    case = Case(kind, days=1, self_cleaning=True)
    snoring = case.trace.level < case.scenario.plant.controls.snore_level
    assert 2 <= np.sum(np.diff(case.trace.time[snoring], prepend=0) > HOUR) <= 4
    assert case.trace.level.min() >= case.station.pumps[0].suction.inlet_height
    flow = case.trace.flow.sum(axis=0)
    assert flow[case.trace.level.argmin()] < 0.9 * flow[np.argmax(snoring) - 1]
    assert case.unaccounted() == pytest.approx(0, abs=1e-3)


def test_a_self_cleaning_station_starts_at_varying_levels():
    case = Case("self-cleaning")
    starts = case.level([run.start for run in case.runs])
    assert starts.max() < case.well.start_level + 0.02
    assert np.ptp(starts) > 0.07


def test_operators_lock_out_a_pump_lose_power_and_move_the_set_points():
    case = Case("operators-at-work", days=3, storms=0)
    lock, cut, moved = case.scenario.interventions

    def during(span):
        return [run for run in case.runs if span.start < run.start < span.end]

    assert {run.pump for run in during(lock)} == {f"P{2 - lock.changes['locked_out']}"}
    assert during(cut) == []
    assert case.level(cut.end) > case.well.start_level
    assert case.truth.spills == []
    assert {run.pump for run in during(moved)} == {"P1", "P2"}
    assert abs(np.median(case.level([run.start for run in during(moved)])) - case.well.start_level) > 0.05
    assert np.median(case.level([run.end for run in during(moved)])) > case.well.stop_level + 0.03
    assert (case.truth.doubts, case.truth.fair_doubts) == (set(), {"set_points"})


def test_a_drain_back_returns_its_share_of_a_well_full_soon_after_each_stop():
    case = Case("level-status", storms=0, load=(0.1, 0.1), fault=Fault("drain_back", 4 * HOUR, 0.2))
    well_full = case.well.area * (case.well.start_level - case.well.stop_level)
    time, level = case.read()
    late = [(run, after) for run, after in pairwise(case.runs) if run.start > case.truth.fault_time]
    assert len(late) > 3
    for run, after in late:
        returned = np.diff(np.interp([run.start, after.start], case.trace.time, case.trace.returned))[0]
        assert returned == pytest.approx(0.2 * well_full, rel=0.02)
        first, last = np.diff(np.interp([run.end + 10, run.end + 70, after.start - 70, after.start - 10], time, level))[
            ::2
        ]
        assert first > 2 * last
    assert case.unaccounted() == pytest.approx(0, abs=1e-3)


def test_a_long_power_cut_spills_what_comes_in_once_the_well_is_full():
    case = Case("level-status", days=1.5, fault=Fault("overflow", 8 * HOUR, 2 * HOUR))
    (spill,) = case.truth.spills
    assert spill.start == case.truth.fault_time
    assert 2 * HOUR - 60 < spill.end - spill.start < 3 * HOUR
    came = np.diff(np.interp([spill.start, spill.end], case.trace.time, case.trace.inflowed))[0]
    assert spill.volume_m3 == pytest.approx(came, rel=0.01)
    time, level = case.read()
    assert level[(time > spill.start + 60) & (time < spill.end - 60)] == pytest.approx(
        case.well.overflow_level, abs=0.04
    )
    assert case.level(case.scenario.end) < case.well.high_level
    assert case.unaccounted() == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_wrong_diameter_changes_the_file_and_nothing_else(seed):
    wrong, right = (Case("wrong-diameter", seed, 0.1, wrong_diameter=flag) for flag in (True, False))
    assert 1.19 < np.exp(abs(np.log(wrong.well.area / right.well.area)) / 2) < 1.51
    assert wrong.runs == right.runs
    assert (wrong.truth.doubts, right.truth.doubts) == ({"well_size"}, set())


def test_a_wrong_unit_puts_the_starts_far_from_the_start_level():
    ratios = set()
    for seed in range(1, 6):
        case = Case("wrong-level-unit", seed, 0.2, storms=0)
        highest = case.batch["LIT101"].value.max() * case.station.signals["level"].gain
        ratios.add(round(np.log(highest / case.well.start_level) / np.log(0.3048), 1))
        assert case.truth.doubts == {"set_points"}
    assert ratios == {-1, 1}


def test_crossed_tags_make_one_pumps_power_follow_the_other():
    case = Case("crossed-tags")
    first, second = ({role: case.batch[s.tag].value for role, s in p.signals.items()} for p in case.station.pumps)
    assert np.array_equal(first["power"] > 0, second["running"] > 0)
    assert np.array_equal(second["power"] > 0, first["running"] > 0)
    assert case.truth.doubts == {"crossed_signals"}


def test_an_inverted_status_is_off_while_its_pump_draws_the_level_down():
    case = Case("inverted-status")
    (_, level), status = case.read(), case.batch["P1_RUN"].value
    assert status.mean() > 0.6
    assert np.diff(level)[status[:-1] == 0].mean() < -0.01
    assert case.truth.doubts == {"inverted_status"}


@pytest.mark.parametrize(
    ("kind", "field"),
    [("floats", "wrong_level_unit"), ("level-status", "crossed_tags"), ("level-only", "inverted_status")],
)
def test_a_mistake_that_the_station_has_no_signal_for_is_refused(kind, field):
    with pytest.raises(ValueError, match=f"{field} needs"):
        draw_station(kind, **{field: True})


def test_one_complication_does_not_redraw_another():
    alone = draw_station("usual", 1, shared_main=True, damped=True)
    among = draw_station("usual", 1, shared_main=True, damped=True, tidal=True, lost_echo=True, low_inlet=True)
    assert among.outfall.neighbours == alone.outfall.neighbours
    assert among.sensors[0].lag == alone.sensors[0].lag
    assert among.plant.pumps == draw_station("usual", 1).plant.pumps


@pytest.mark.parametrize("seed", range(len(FAULTS)))
def test_any_combination_with_any_fault_conserves_water(seed):
    rng = np.random.default_rng(seed)
    flags = {field.name: bool(rng.random() < 0.4) for field in fields(Recipe) if field.default is False}
    fitted = ("level", "running", "header", "meter", "power", "run_time", "starts")
    case = Case("mixed", seed, **flags | {"instruments": fitted}, pumps=(2, 3), fault=list(FAULTS)[seed])
    assert case.unaccounted() == pytest.approx(0, abs=1e-3)
    assert case.trace.level.min() > 0
    assert all(np.all(np.diff(series.time) > 0) for series in case.batch.values())


def test_mixed_stations_differ_and_have_no_mistake():
    recipes = [draw_station("mixed", seed).recipe for seed in range(12)]
    assert len(set(recipes)) == 12
    assert not any(r.wrong_diameter or r.wrong_level_unit or r.crossed_tags or r.inverted_status for r in recipes)
