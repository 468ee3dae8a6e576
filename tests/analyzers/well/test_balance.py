"""What the balance measures in a well of 5 m² with no noise, and what it learns of it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from monitor.analyzers.plant.well import Well
from monitor.analyzers.well import learning
from monitor.analyzers.well.balance import Balance, Pumping
from monitor.analyzers.well.misfit import misfit
from monitor.analyzers.well.model import Noise, Response, Sampling
from monitor.analyzers.well.phases import Phases
from monitor.analyzers.well.points import Points
from monitor.analyzers.well.probes import Kind
from monitor.analyzers.well.settlement import Inflow, inflow, settle
from tests.analyzers.made import WELL, near, slices
from tests.analyzers.sawtooth import FLOWS, INFLOW, INSTANT, POLL, sawtooth

EVEN = sawtooth(2.5)
QUARTERS = np.arange(900.0, 8101, 900)


def inflow_of(balance, bounds):
    found = inflow(balance, settle(balance))
    return Inflow(*np.array(found)[:, np.isin(found.start, bounds[:-1])])


def settled_flow(balance):
    return balance.flow + settle(balance).correction


@pytest.mark.parametrize("slugs", [0.0, 1.0])
def test_a_wrong_estimate_is_corrected_to_what_the_level_shows(slugs):
    balance = EVEN.balance(0.9, replace(INSTANT, slugs=slugs))
    assert settled_flow(balance) == near(EVEN.flow[::POLL], 0.012)
    assert inflow_of(balance, QUARTERS).flow == near([INFLOW] * 8, 0.01)


def test_each_run_is_measured_by_itself_and_one_far_from_its_estimate_is_believed():
    well = sawtooth(2.5, share=lambda run: 0.6 if run == 6 else 1.0)
    balance = well.balance(scatter=0.01)
    runs = balance.probes.kind == Kind.RUN
    assert balance.departure[runs] == near(-0.02 * (np.arange(runs.sum()) == 6), abs=2e-4)
    assert balance.weigh(balance.flow[:, None])[runs, 0][:4] == near(FLOWS * 2, 0.01)
    assert settled_flow(balance) == near(well.flow[::POLL], 0.01)


def test_the_stated_error_is_that_of_noisy_readings():
    rng, well = np.random.default_rng(1), sawtooth(8)
    noisy, model = well._replace(level=well.level + rng.normal(0, 0.01, len(well.level))), INSTANT
    for _ in range(3):
        balance = noisy.balance(model=model, scatter=0.001)
        model = learning.with_noise(balance)
    assert math.hypot(model.noise.reading, model.noise.ripple) == near(0.01, 0.2)
    assert model.slugs == 0
    runs = balance.probes.kind == Kind.RUN
    assert 0.4 < (balance.departure / balance.error)[runs].std() < 1.3
    found = inflow_of(balance, np.arange(900.0, 27001, 900))
    assert 0.55 < ((found.flow - INFLOW) / found.error).std() < 1.5


def test_the_inflow_is_less_certain_on_both_sides_of_a_bound_that_lies_between_two_distant_readings():
    even = EVEN.balance()
    kept = np.abs(even.points.time - 4500) > 400
    rows, flow = even.slices, even.flow
    balance = Balance(Well(WELL), INSTANT, rows, even.points[kept], Pumping(flow, 0 * flow, rows.count, flow, 0 * flow))
    error = inflow_of(balance, QUARTERS).error
    assert error[3:5].min() > 3 * np.delete(error, [3, 4]).max()


def test_a_balance_follows_an_estimate_that_has_hardly_moved_and_refuses_one_that_has():
    balance, afresh = EVEN.balance(0.99), EVEN.balance(1.005)
    none = 0 * balance.flow
    assert not balance.follow(1.03 * balance.flow, none)
    assert not balance.follow(balance.flow, none + 0.5)
    assert not balance.follow(np.where(balance.slices.start == 3000, np.nan, balance.flow), none)
    assert balance.follow(afresh.flow, none)
    assert balance.departure == near(afresh.departure, abs=1e-4)
    assert settled_flow(balance) == near(settled_flow(afresh), 0.001)


def test_an_inflow_that_changes_is_followed_and_biases_no_flow():
    well = sawtooth(2.5, inflow=lambda second: 0.005 + 1e-6 * second)
    balance = well.balance()
    assert inflow_of(balance, QUARTERS).flow == near(0.005 + 1e-6 * (QUARTERS[1:] - 450), 0.005)
    assert settled_flow(balance) == near(well.flow[::POLL], 0.005)


def test_slugs_of_inflow_are_counted_and_not_put_down_to_the_pumps():
    well = sawtooth(2.5, inflow=lambda second: 0.02 if second % 1130 < 200 else 0.005)
    balance = well.balance(model=replace(INSTANT, slugs=1.0), scatter=0.01)
    assert learning.with_noise(balance).slugs > 0.4
    assert settled_flow(balance).sum() == near(well.flow[::POLL].sum(), 0.005)


def learned(well, model=INSTANT):
    gain = 1.0
    for _ in range(4):
        balance = well.balance(gain, model, scatter=0.01)
        model, gains = learning.with_form(balance, model, balance.flow[:, None])
        gain *= gains[0]
    return model, gain


def test_the_sensors_delay_and_damping_are_learned():
    rough = replace(INSTANT, response=Response(delay=5.0, damping=15.0), noise=Noise())
    model, gain = learned(EVEN.seen_through(delay=12, damping=25.0), rough)
    assert [model.response.delay, model.response.damping, model.response.start_loss] == near([12, 25, 0], abs=2.5)
    assert [gain, model.reshaped] == near([1, 0], 0.01)


def test_benching_is_learned():
    model, gain = learned(sawtooth(2.5, area=lambda level: 5 * min(1, 1 - 1.2 * (1.35 - level))))
    assert [model.shape.bench_level, model.shape.bench_taper, model.shape.inlet_flare] == near([1.35, 1.2, 0], 0.12)
    assert gain == near(1, 0.01)


def test_a_low_inlet_is_learned():
    model, gain = learned(sawtooth(2.5, area=lambda level: 5 * max(1, 1 + 3 * (level - 1.66))))
    assert [model.shape.inlet_level, model.shape.inlet_flare, model.shape.bench_taper] == near([1.66, 3, 0], 0.12)
    assert gain == near(1, 0.01)


def test_backflow_is_measured_and_is_no_inflow():
    well = sawtooth(2.5, backflow=0.8)
    balance = well.balance(model=replace(INSTANT, backflow=0.7), scatter=0.01)
    assert learning.backflows(balance)[[0, -1]] == near([0.8, 0.8], 0.03)
    balance = well.balance(model=replace(INSTANT, backflow=0.8))
    assert inflow_of(balance, QUARTERS).flow == near([INFLOW] * 8, 0.005)
    assert not learning.backflows(EVEN.balance()).any()


def test_a_well_whose_starts_and_stops_disagree_has_a_misfit():
    assert misfit(EVEN.balance()) == near(0, abs=0.001)
    assert 0.005 < misfit(sawtooth(2.5, area=lambda level: 3.5 + level).balance(scatter=0.01)) < 0.2


def test_a_flow_that_varies_from_minute_to_minute_is_measured_as_the_mean_of_its_minutes():
    steady, varying = (EVEN.balance(scatter=scatter) for scatter in (1e-4, 0.04))
    runs = steady.probes.kind == Kind.RUN
    minutes = steady.phases.seconds[steady.probes.phase[runs]] / 60
    assert varying.error[runs] == near(np.hypot(steady.error[runs], 0.04 * steady.size[runs] / minutes**0.5), 0.05)


def test_a_start_between_two_polls_is_placed_where_the_level_turned():
    rows = slices(*EVEN.running[30::60], seconds=60.0)
    flow, read = rows.running @ FLOWS, EVEN.poll(EVEN.level)
    rows, points = replace(rows, timing=np.full(len(rows), 30.0)), Points(read.time, read.value, read.time**0)
    balance = Balance(Well(WELL), INSTANT, rows, points, Pumping(flow, flow / 100, rows.count, flow, 0 * flow))
    true = np.flatnonzero(np.diff(EVEN.running.sum(axis=1))) + 1
    assert (balance.phases.edges[:-1] + balance.best_shifts)[1:20] == near(true[:19], abs=3)
    assert flow @ settle(balance).seconds == near(EVEN.flow.sum(), 0.005)


def test_a_run_that_no_poll_saw_is_found_in_the_level():
    rows, time = slices(*[(0, 0)] * 60), np.arange(30.0, 3600, 60)
    level, none = 1 + time * 0.001 / 5 - 0.5 * (time > 1800), np.zeros(60)
    balance = Balance(Well(WELL), INSTANT, rows, Points(time, level, time**0), Pumping(*[none] * 5))
    assert settle(balance).unseen.sum() == near(2.5, 0.03)
    assert inflow_of(balance, QUARTERS[:3]).flow == near([0.001] * 2, 0.05)


def test_a_long_run_is_measured_at_its_start_and_its_stop():
    rows, time = slices(*[0] * 20, *[1] * 40, *[0] * 20), np.arange(5.0, 4800, 10)
    level = 2 + (0.01 * time - 0.012 * np.clip(time - 1200, 0, 2400)) / 5
    flow = 0.011 * rows.count
    pumping = Pumping(flow, flow / 10, rows.count, flow, 0 * flow)
    balance = Balance(Well(WELL), INSTANT, rows, Points(time, level, time**0), pumping)
    assert balance.departure[balance.probes.kind == Kind.EDGE] == near([0.001, -0.001], 0.03)
    correction = settle(balance).correction
    assert correction[[19, 20, 59, 60]] == near([0, 0.001, 0.001, 0], 0.3)
    assert 0 < correction[40] < correction[20]


def test_fills_that_grow_shorter_let_the_inflow_change_and_runs_that_grow_longer_do_not():
    def allowed(*minutes):
        rows = slices(*(at % 2 for at, length in enumerate((1, 2, *minutes, 1)) for _ in range(length)))
        return Phases.of(rows, 0.05 * rows.count, rows.count).quickening(np.array([0.0, rows.end[-1]])).sum()

    assert allowed(40, 2, 20, 2, 10, 2) == near(2 * (math.log(2) - 0.15) ** 2)
    assert allowed(20, 2, 20, 4, 20, 8) == 0
    assert allowed(20, 2, 10, 2, 20, 2) == 0  # one short fill is a tanker, or a pump started by hand


def test_how_the_station_is_sampled():
    rows = slices(*([0] * 8 + [1] * 2) * 5)
    time = np.arange(0.0, 3000, 30)
    found = learning.sampling_of(
        replace(rows, timing=np.full(50, 5.0)), Points(time, time, 3 + 0 * time), Sampling(), False
    )
    assert [found.level, found.status, found.run] == near([10, 10, 120])


def test_slow_polls_leave_a_misfit_where_slugs_come_or_the_inflow_keeps_time_with_the_pumps():
    slow = replace(INSTANT, sampling=Sampling(level=60.0))
    assert misfit(EVEN.balance(model=slow)) == near(0, abs=0.001)
    assert 0.03 < misfit(EVEN.balance(model=replace(slow, slugs=1.0))) < 0.3
    assert 0.005 < misfit(sawtooth(2.5, area=lambda level: 3.5 + level).balance(model=slow)) < 0.1


def test_a_bench_and_an_inlet_are_learned_together():
    model, gain = learned(
        sawtooth(2.5, area=lambda level: 5 * (1 - 1.2 * max(1.3 - level, 0) + 3 * max(level - 1.7, 0)))
    )
    shape = model.shape
    assert [shape.bench_level, shape.inlet_level, gain] == near([1.3, 1.7, 1], 0.025)
    assert [shape.bench_taper, shape.inlet_flare] == near([1.2, 3], 0.2)


def test_between_levels_an_hour_apart_the_inflow_follows_its_trend():
    rows, time, none = slices(*[0] * 25, seconds=900.0), np.arange(7) * 3600.0, np.zeros(25)
    points = Points(time, 1 + 1e-8 * time**2 / 2 / 5, time**0)
    balance, bounds = Balance(Well(WELL), INSTANT, rows, points, Pumping(*[none] * 5)), np.arange(7200.0, 14401, 900)
    found = inflow_of(balance, bounds)
    assert found.flow == near(1e-8 * (bounds[1:] - 450), 0.01)
    assert ((found.error > 0.01 * found.flow) & (found.error < 0.5 * found.flow)).all()
