"""What must not change the results: batches, units, repeats and restarts."""

import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from monitor.analyzers import aside
from monitor.engine import Engine, analyze, history
from monitor.model.readings import Series
from tests.engine.stations import HOUR, assert_same, between, cut, kinds, simulated, span

STATIONS = [
    ("usual", "pump_clogged"), ("drywell", None), ("level-only", None), ("floats", None), ("suction-only", None),
    ("by-exception", "no_flow"), ("dirty", "high_level"), ("vfd", None), ("tunnel", None), ("meter-dies", None),
    ("own-clocks", "sensor_fault"), ("upstream", "comms_lost"), ("level-status", "no_flow"), ("reverse-spin", None),
]  # fmt: skip


@pytest.mark.parametrize(("kind", "fault"), STATIONS)
def test_results_do_not_depend_on_how_the_readings_are_cut(kind, fault):
    station, batch, _ = simulated(kind, fault=fault, days=0.8)
    start, end = span(batch)
    rng = np.random.default_rng(7)
    crowded = start + 14 * HOUR + np.cumsum(rng.exponential(45, 40))
    times = np.sort([*rng.uniform(start, end, 25), *crowded])
    whole = analyze(station, [batch])
    assert len(whole.runs) > 2
    assert_same(whole, analyze(station, cut(batch, times)))


class Elsewhere:
    """Works on copies, as another process does. It is ready late, has time now and then, and may die."""

    def __init__(self, dies_at):
        self.dies_at, self.asked, self.unclaimed, self.most_unclaimed = dies_at, 0, 0, 0

    @property
    def has_time(self):
        return self.asked % 3 != 0

    def begin(self, step, earlier):
        self.asked += 1
        if not 1 < self.asked <= self.dies_at:
            return None
        step, earlier = pickle.loads(pickle.dumps((step, earlier)))
        done, self.handover = step(earlier or self.handover)
        answer = pickle.dumps(None if self.asked == self.dies_at else done)
        self.unclaimed += 1
        self.most_unclaimed = max(self.most_unclaimed, self.unclaimed)

        def claim():
            self.unclaimed -= 1
            return pickle.loads(answer)

        return claim


@pytest.mark.parametrize(
    ("kind", "fault", "dies_at"), [*((*each, math.inf) for each in STATIONS[::2]), (*STATIONS[5], 4)]
)
def test_reviews_that_are_begun_early_and_worked_out_elsewhere_change_nothing(kind, fault, dies_at):
    station, batch, _ = simulated(kind, fault=fault, days=4.6 if kind == "usual" else 0.8)
    batches = cut(batch, np.sort(np.random.default_rng(6).uniform(*span(batch), 4)))
    elsewhere = Elsewhere(dies_at)
    assert_same(analyze(station, [batch]), analyze(station, batches, aside=elsewhere))
    assert elsewhere.unclaimed == 0
    assert 2 < elsewhere.most_unclaimed <= aside.MOST_AHEAD + 1


def test_with_many_readings_in_memory_the_live_pass_follows_closely(monkeypatch):
    monkeypatch.setattr(aside, "_MOST_READINGS", 1000)
    station, batch, _ = simulated("usual", days=0.8)
    analyze(station, [batch], aside=(elsewhere := Elsewhere(math.inf)))
    assert elsewhere.most_unclaimed == 2


@pytest.mark.parametrize(("kind", "fault"), STATIONS)
def test_a_restart_changes_nothing(kind, fault, monkeypatch):
    station, batch, _ = simulated(kind, fault=fault, days=0.8)
    start, end = span(batch)
    batches = cut(batch, np.sort(np.random.default_rng(8).uniform(start, end, 6)))

    class Restarting:
        def __init__(self, *arguments):
            self.engine = Engine(*arguments)

        def feed(self, *arguments, **options):
            self.engine = Engine.restore(station, "si", self.engine.snapshot())
            return self.engine.feed(*arguments, **options)

        def finish(self):
            return self.engine.finish()

    expected = analyze(station, batches)
    monkeypatch.setattr(history, "Engine", Restarting)
    assert_same(expected, analyze(station, batches))


@pytest.mark.parametrize("kind", ["drywell", "vfd", "meter", "by-exception"])
def test_results_do_not_depend_on_units(kind):
    station, batch, _ = simulated(kind, days=0.8)
    rng = np.random.default_rng(9)
    converted = dict(batch)

    def in_other_units(owner):
        signals = dict(owner.signals)
        for role, signal in owner.signals.items():
            if role != "running":
                scale, shift = 10 ** rng.uniform(-3, 3), rng.uniform(-10, 10)
                series = batch[signal.tag]
                converted[signal.tag] = series._replace(value=(series.value + shift) * scale)
                signals[role] = replace(signal, gain=signal.gain / scale, offset=signal.offset - shift * signal.gain)
        return replace(owner, signals=signals)

    other = replace(in_other_units(station), pumps=tuple(map(in_other_units, station.pumps)))
    assert_same(analyze(station, [batch], "si"), analyze(other, [converted], "us"))


def test_readings_that_come_twice_count_once():
    station, batch, _ = simulated("usual", days=0.8)
    start, end = span(batch)
    times = np.linspace(start, end, 8)
    overlapping = [between(batch, first - 600, last) for first, last in itertools.pairwise(times)]
    assert_same(analyze(station, [batch]), analyze(station, overlapping))


@pytest.mark.parametrize("fault", ["pump_clogged", "force_main_break", "no_flow", "high_level", "check_valve_leak"])
def test_an_alarm_needs_no_reading_later_than_its_time(fault):
    station, batch, _ = simulated("usual", fault=fault)
    raised = next(alarm.raised for alarm in analyze(station, [batch]).alarms if alarm.kind == fault)
    engine = Engine(station)
    events = engine.feed(between(batch, -math.inf, raised + 15), raised + 15).events
    assert (fault, raised) in [(event.kind, event.time) for event in events]


def test_a_silence_of_months_costs_a_day_of_intervals_and_nothing_learned():
    station, batch, _ = simulated("usual", days=0.8)
    later = {tag: Series(s.time + 200 * 86400, s.value, s.quality) for tag, s in batch.items()}
    joined = {tag: Series(*map(np.concatenate, zip(batch[tag], later[tag], strict=True))) for tag in batch}
    analysis = analyze(station, [joined])
    assert_same(analysis, analyze(station, [batch, later], aside=aside.Nowhere()))
    assert len(analysis.intervals) < 3 * 96
    assert kinds(analysis) == ["comms_lost"]
    first_again = next(run for run in analysis.runs if run.start > span(later)[0])
    assert first_again.flow_uncertainty_m3s < 0.04 * first_again.flow_m3s


def test_a_snapshot_is_refused_if_damaged_or_of_other_signals():
    station, batch, _ = simulated("usual", days=0.8)
    engine = Engine(station)
    engine.feed(batch, span(batch)[1])
    with pytest.raises(ValueError, match="damaged"):
        Engine.restore(station, "si", engine.snapshot()[:-20])
    with pytest.raises(ValueError, match="another station file"):
        Engine.restore(replace(station, pumps=station.pumps[:1]), "si", engine.snapshot())


def test_what_is_remembered_does_not_grow():
    station, batch, _ = simulated("usual", days=4)
    start, _ = span(batch)
    engine, sizes = Engine(station), []
    for day in range(4):
        until = start + (day + 1) * 86400
        engine.feed(between(batch, until - 86400, until), until)
        sizes.append(len(engine.snapshot()))
    assert sizes[-1] < 1.3 * sizes[0]
