"""Each way in which readings fall short leaves its signature in them."""

import numpy as np
import pytest

from monitor.simulator import Fault, draw_station, simulate
from monitor.simulator.simulation import Simulation
from tests.simulator.cases import HOUR, Case, repeats

pytestmark = pytest.mark.filterwarnings("error")


def test_a_minute_poll_sees_a_run_about_twice():
    case = Case("minute-poll")
    assert {float(step) for series in case.batch.values() for step in np.diff(series.time)} == {60}
    assert 70 < np.median([run.end - run.start for run in case.runs]) < 200


@pytest.mark.parametrize(("kind", "least", "most", "spread"), [("minute-poll", 0, 8, 0), ("skewed-poll", 2, 100, 15)])
def test_how_old_the_level_in_a_row_is(kind, least, most, spread):
    case = Case(kind)
    time, level = case.read()
    earlier = case.level(time - 110)
    inside = np.any(
        [(time > run.end + 110) & (time < after.start) for run, after in zip(case.runs, case.runs[1:], strict=False)], 0
    )
    inside &= case.level(time) - earlier > 0.2  # a fill quick enough to be read as a clock
    ages = 110 * (case.level(time) - level)[inside] / (case.level(time) - earlier)[inside]
    assert inside.sum() > 30
    assert least < np.median(ages) < most
    assert spread < np.ptp(np.percentile(ages, [10, 90])) < (most if spread else 10)


def test_a_skewed_meter_disagrees_with_the_status_at_starts_and_stops_and_keeps_its_total():
    case = Case("skewed-meter", days=1)
    time, flow = case.read("FIT120")
    running, flowing = case.batch["P1_RUN"].value + case.batch["P2_RUN"].value > 0, flow > flow.max() / 2
    assert min(np.sum(running & ~flowing), np.sum(flowing & ~running)) > 0.2 * len(case.runs)
    assert flow.mean() == pytest.approx(np.mean([i.pumped_m3s for i in case.truth.intervals]), rel=0.06)
    assert np.array_equal(time, case.batch["P1_RUN"].time)


def test_a_radio_poll_has_few_levels_and_exact_events():
    case = Case("radio-poll")
    assert set(np.diff(case.batch["LIT101"].time)) in ({300}, {900})
    time, on, _ = case.batch["P1_RUN"]
    starts, stops = case.trace.switches(0)
    assert time[on == 1] == pytest.approx(starts + 0.5, abs=0.5, rel=0)
    assert time[on == 0][1:] == pytest.approx(stops + 0.5, abs=0.5, rel=0)


def test_an_event_log_has_the_level_at_starts_and_stops_alone():
    case = Case("event-log", days=3)
    time, level = case.read()
    assert time[1:] == pytest.approx([edge for run in case.runs for edge in (run.start, run.end)], abs=1, rel=0)
    assert level[1::2] == pytest.approx(case.well.start_level, abs=0.05)
    assert level[2::2] == pytest.approx(case.well.stop_level, abs=0.05)
    assert np.median(time[3::2] - time[2:-1:2]) > 2 * HOUR


def test_period_means_are_stamped_at_their_start_and_keep_the_running_time():
    case = Case("period-means", days=1.25, periods=(120,))
    time, level = case.read()
    assert np.array_equal(time, np.arange(case.scenario.start, case.scenario.end, 120))
    assert np.abs(level - case.level(time[:, None] + np.arange(0.5, 120)).mean(axis=1)).max() < 0.04
    share = case.batch["P1_RUN"].value
    assert np.sum((share > 0) & (share < 1)) > len(case.runs) / 2
    assert 120 * share.sum() == pytest.approx(case.trace.on[0, :-1] @ np.diff(case.trace.time), rel=0.002)


def test_a_swinging_door_keeps_few_readings_from_which_the_rest_can_be_drawn():
    case, whole = (Case("compressed-historian", days=1.25, compressed=flag) for flag in (True, False))
    (time, level), (every, full) = case.read(), whole.read()
    assert time.size < every.size / 8
    assert np.diff(time).max() <= HOUR
    assert np.abs(np.interp(every, time, level) - full)[every <= time[-1]].max() <= case.sensor().door + 0.002


def test_counters_count_and_one_wraps():
    case = Case("counters-only", days=1.25)
    assert set(case.batch) == {"P1_MINUTES", "P1_STARTS", "P2_MINUTES", "P2_STARTS"}
    assert [int(np.sum(np.diff(series.value) < 0)) for series in case.batch.values()] == [1, 0, 0, 0]
    for index, pump in enumerate(("P1", "P2")):
        (time, minutes, _), starts = case.batch[f"{pump}_MINUTES"], case.batch[f"{pump}_STARTS"].value
        ran = np.append(0, np.cumsum(case.trace.on[index, :-1] * np.diff(case.trace.time)))
        assert (minutes - minutes[0]) % 65536 == pytest.approx(np.interp(time, case.trace.time, ran) / 60, abs=1)
        assert np.array_equal(starts - starts[0], np.searchsorted(case.trace.switches(index)[0], time))


def test_shallow_cycles_are_a_few_centimetres_deep():
    case = Case("shallow-cycles")
    assert list(case.batch) == ["LIT101"]
    assert 0.05 < np.ptp(case.trace.level) < 0.14
    assert len(case.runs) > 5


def test_a_damped_level_follows_a_first_order_lag_in_centimetre_steps():
    case = Case("damped-ultrasonic", lost_echo=False)
    time, level = case.read()
    lag, seconds = case.sensor().lag, np.arange(0.5, 500)
    lagged = case.level(time[:, None] - seconds) @ np.exp(-seconds / lag) / lag
    assert np.std(level - lagged) < 0.008 < 0.03 < np.std(level - case.level(time))
    steps = (level + case.sensor().offset) / 0.01
    assert steps == pytest.approx(steps.round(), abs=0.2)


def test_a_lost_echo_holds_the_level_where_it_was():
    case, clear = (Case("level-status", days=2, lost_echo=flag) for flag in (True, False))
    (time, level), (_, free) = case.read(), clear.read()
    lost = np.any([(time >= begin) & (time < end) for begin, end in case.sensor().holds], axis=0)
    assert np.array_equal(level[~lost], free[~lost])
    begin, end = repeats(time, level)[0]
    assert end - begin > 120
    assert level[time == end] == pytest.approx(case.level(begin), abs=0.15)
    assert np.abs(level - free).max() > 0.2


@pytest.mark.parametrize("kind", ["usual", "dirty", "radio-poll", "skewed-poll"])
def test_a_frozen_link_repeats_every_tag_while_the_pumps_go_on(kind):
    case = Case(kind, days=1.25, fault=Fault("link_frozen", 23 * HOUR, 4 * HOUR))
    begin = case.truth.fault_time
    for time, value, _ in case.batch.values():
        assert np.unique(value[(time > begin) & (time < begin + 4 * HOUR - 20)]).size <= 1
    assert sum(begin < run.start < begin + 4 * HOUR for run in case.runs) > 3
    time, level = case.read()
    assert np.nanstd(level[time > begin + 4 * HOUR]) > 0.1


def test_an_event_that_falls_in_a_gap_is_logged_when_the_link_returns():
    run = Case("radio-poll").runs[4]
    after = run.start - 600 - draw_station().start
    case = Case("radio-poll", fault=Fault("comms_lost", after, 630))
    time, on, _ = case.batch[f"{run.pump}_RUN"]
    first = np.searchsorted(time, run.start - 600)
    assert (time[first] - run.start, on[first]) == pytest.approx((30.5, 1), abs=0.5)


@pytest.mark.parametrize("options", [{}, {"meter_fate": "sound", "fault": "meter_frozen"}])
def test_a_meter_freezes_while_the_flow_goes_on_changing(options):
    case = Case("meter-freezes", days=1.25, **options)
    time, flow = case.read("FIT120")
    begin, end = repeats(time, flow)[0]
    assert end == time[-1] > begin + 10 * HOUR
    assert flow[-1] == pytest.approx(case.flow(begin), rel=0.1)
    assert np.ptp(case.flow(time[time > begin])) > 0.2 * flow[-1]


def test_a_quiet_meter_is_the_only_tag_to_stop():
    case = Case("meter", fault="meter_quiet")
    last = {tag: series.time[-1] for tag, series in case.batch.items()}
    assert last.pop("FIT120") == pytest.approx(case.truth.fault_time, abs=40, rel=0)
    assert min(last.values()) >= case.scenario.end - 15
    assert Case("usual", fault="meter_quiet").truth.fault_time is None


@pytest.mark.parametrize("kind", ["skewed-poll", "event-log", "period-means", "counters-only", "damped-ultrasonic"])
def test_short_spans_give_the_readings_of_one_long_one(kind):
    scenario = draw_station(kind, 2, days=0.25)
    simulation = Simulation(scenario)
    spans = [simulation.advance(until)[0] for until in np.linspace(scenario.start, scenario.end, 217)[1:]]
    whole = simulate(scenario).batch
    for sensor in scenario.sensors:
        tag = sensor.signal.tag
        time, value = (np.concatenate([span[tag][column] for span in spans if tag in span]) for column in (0, 1))
        assert time == pytest.approx(whole[tag].time, abs=1, rel=0)
        assert np.abs(value - whole[tag].value).max() * sensor.signal.gain <= 8 * sensor.noise + sensor.step + 0.02
