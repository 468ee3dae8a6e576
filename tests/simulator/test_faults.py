"""Each fault has the size that was asked for, and the signs by which it is told from the others."""

import numpy as np
import pytest

from monitor import hydraulics
from monitor.model.alarms import KINDS
from monitor.model.readings import Quality
from monitor.simulator import FAULTS, Fault, draw_station, simulate

pytestmark = pytest.mark.filterwarnings("error")
HOUR = 3600


class Failed:
    """Eight healthy hours, then eight with a sudden fault, on the first pump if it is a pump's."""

    def __init__(self, fault, size=None, kind="usual"):
        scenario = draw_station(kind, 2, days=16 / 24, fault=Fault(fault, 8 * HOUR, size, pump=0, onset=0))
        self.station, self.batch, self.truth = simulate(scenario)
        self.time, self.after = scenario.failure.time, self.truth.trace.since(scenario.failure.time + 60)

    def change(self, key, pump="P1"):
        runs = [run for run in self.truth.runs if run.pump == pump]
        before = np.median([getattr(run, key) for run in runs if run.end < self.time])
        return np.median([getattr(run, key) for run in runs if run.start > self.time]) / before

    def header(self, running):
        """The median head at the start of the main, after over before."""
        trace = self.truth.trace
        chosen, late = trace.opening.sum(axis=0) == running, trace.time > self.time
        return np.median(trace.header[chosen & late]) / np.median(trace.header[chosen & ~late])


def test_a_clog_slows_one_pump():
    case = Failed("pump_clogged", 0.3)
    assert (case.change("flow_m3s"), case.change("flow_m3s", "P2")) == pytest.approx((0.7, 1), abs=0.02)
    assert case.header(running=1) < 1
    assert case.truth.fault_time == min(r.start for r in case.truth.runs if r.pump == "P1" and r.end > case.time)


def test_wear_costs_efficiency():
    assert Failed("efficiency_low", 0.25).change("pump_efficiency") == pytest.approx(0.75, abs=0.03)


def test_an_air_locked_pump_moves_nothing_and_draws_little():
    after = Failed("no_flow", 0.4).after
    assert after.on[0].any()
    assert after.flow[0].max() == 0
    assert after.shaft[0].max() < 0.5 * after.shaft[1].max()


@pytest.mark.parametrize(("fault", "size"), [("npsh_low", 1.2), ("cavitation", 0.85)])
def test_a_choked_suction(fault, size):
    after = Failed(fault, size, "suction-lift").after
    running = after.opening[0] == 1
    assert np.median((after.npsha / after.npshr)[0, running]) == pytest.approx(size, abs=0.04)
    assert (np.median(after.roughness[0, running]) > 0) == (fault == "cavitation")


def test_a_leaking_check_valve_drains_the_main_into_the_well():
    case = Failed("check_valve_leak", 0.1)
    assert case.header(running=0) < 0.99
    late = [interval for interval in case.truth.intervals if interval.start > case.time]
    assert sum(i.pumped_m3s for i in late) > 1.1 * sum(i.inflow_m3s for i in late)


def test_a_broken_main_loses_its_static_pressure():
    case = Failed("force_main_break", 0.5)
    assert min(case.change("flow_m3s"), case.change("flow_m3s", "P2")) > 1.2
    assert case.header(running=0) < 0.6


def test_a_restricted_main_slows_every_pump_and_keeps_its_static_pressure():
    case = Failed("force_main_restricted", 0.2)
    assert (case.change("flow_m3s"), case.change("flow_m3s", "P2")) == pytest.approx((0.8, 0.8), abs=0.02)
    assert case.header(running=1) > 1.05
    assert case.header(running=0) == pytest.approx(1)


def test_a_throttled_pump_leaves_its_range():
    assert Failed("off_bep", 0.45).change("flow_m3s") == pytest.approx(0.45, abs=0.05)


def test_a_slipped_float_makes_a_pump_start_often():
    case = Failed("short_cycling", 40)
    assert 20 < sum(run.start > case.time for run in case.truth.runs if run.pump == "P1") / 8 < 42


def test_lowered_levels_uncover_the_inlet():
    case = Failed("low_submergence")
    after, suction = case.after.since(case.time + HOUR), case.station.pumps[0].suction
    needed = suction.inlet_height + hydraulics.required_submergence(after.flow[0], suction.inlet_diameter)
    assert np.mean((after.level < needed)[after.opening[0] == 1]) > 0.8


def test_floods():
    high, overflowing = Failed("high_level"), Failed("overflow_risk", 2.2)
    crossing = np.interp(high.truth.fault_time, high.after.time, high.after.level)
    assert crossing == pytest.approx(high.station.wet_well.high_level, abs=0.001)
    assert overflowing.after.level.max() == pytest.approx(overflowing.station.wet_well.overflow_level)


def test_pumps_that_fail_to_start_are_put_right_later():
    case = Failed("failed_to_start")
    assert min(run.start for run in case.truth.runs if run.start > case.time) == pytest.approx(
        case.time + 3 * HOUR, abs=30
    )


def test_a_stuck_level_stands_still_while_the_pumps_cycle():
    case = Failed("sensor_fault", 0)
    level = case.batch["LIT101"]
    assert np.ptp(level.value[level.time >= case.time]) == 0
    assert case.change("flow_m3s") == pytest.approx(1, abs=0.01)


def test_a_failed_level_transmitter_gives_no_value():
    case = Failed("level_out_of_range", kind="dirty")
    level = case.batch["LIT101"]
    late = level.time >= case.time
    assert np.isnan(level.value[late]).all()
    assert Quality.GOOD not in level.quality[late]
    assert Quality.OUT_OF_RANGE not in level.quality[~late]


def test_a_shifted_level_reads_high_by_its_size():
    case = Failed("level_shifted", 0.8)
    level, trace = case.batch["LIT101"], case.truth.trace
    error = level.value * case.station.signals["level"].gain - np.interp(level.time, trace.time, trace.level)
    assert error[level.time >= case.time].mean() - error[level.time < case.time].mean() == pytest.approx(0.8, abs=0.01)


def test_every_alarm_of_a_station_has_a_fault():
    not_simulated = {"monitor_fault", "power_failure", "pump_fault", "no_standby", "contact"}
    assert {kind.alarm or name for name, kind in FAULTS.items()} == set(KINDS) - not_simulated


def test_lost_communications_silence_every_tag():
    case = Failed("comms_lost", 2 * HOUR)
    assert [np.diff(series.time).max() for series in case.batch.values()] == pytest.approx([2 * HOUR] * 6, abs=20)


def test_a_slow_fault_grows_evenly():
    scenario = draw_station("usual", 2, days=1, fault=Fault("efficiency_low", 0, 0.3, pump=0, onset=24 * HOUR))
    efficiency = [run.pump_efficiency for run in simulate(scenario).truth.runs if run.pump == "P1"]
    assert -0.03 < np.diff(efficiency).min() <= np.diff(efficiency).max() < 0.002
    assert efficiency[-1] / efficiency[0] == pytest.approx(0.7, abs=0.04)
