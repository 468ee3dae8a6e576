"""However the readings reach the daemon, its results are those of `analyze`."""

import math

import pytest

from monitor import engine
from monitor.config import load
from monitor.daemon.stored.catch_up import catch_up
from monitor.daemon.stored.importing import import_history
from monitor.engine import Engine
from monitor.model.readings import Series
from monitor.simulator import draw_station, simulate
from monitor.simulator.files import write_station_file
from monitor.store import learning
from tests.daemon.rig import T0, readings_of

HOUR = 3600
END = T0 + 12 * HOUR
SETTLED = END - 8 * HOUR
FLOWS = ("inflow_m3s", "pumped_m3s")


@pytest.fixture(scope="module")
def simulated():
    return simulate(draw_station("usual", seed=1, days=0.5, start=T0))


@pytest.fixture
def site(simulated, tmp_path, rig):
    path = tmp_path / "station.yaml"
    write_station_file(path, [simulated.station])
    rig.start(path)
    return path, simulated.station.id, simulated.batch


def part(batch, after, until):
    return {tag: Series(*(one[(s.time > after) & (s.time <= until)] for one in s)) for tag, s in batch.items()}


def assert_as_analyzed(rig, batch, replayed=False):
    """Against an engine that is fed everything at once, up to the same moment. A replay ends with a review."""
    (station,) = rig.config.stations
    update = (whole := Engine(station)).feed(part(batch, T0, END), END)
    if replayed:
        update = whole.conclude()
    runs = {(run.start, run.pump): run.flow_m3s for run in update.runs}
    stored = {(run.start, run.pump): run.flow_m3s for run in rig.store.results.runs(station.id)}
    early = [key for key in runs if key[0] < SETTLED]
    assert len(early) > 5
    assert sorted(key for key in stored if key[0] < SETTLED) == sorted(early)
    assert [stored[key] for key in early] == pytest.approx([runs[key] for key in early], rel=1e-5)
    inflows = {one.start: one.inflow_m3s for one in update.intervals if one.start < SETTLED}
    found = {one.start: one.inflow_m3s for one in rig.store.results.intervals(station.id, end=SETTLED)}
    assert found == pytest.approx(inflows, rel=1e-5)


def test_through_a_stop_and_a_kill(rig, site):
    path, name, batch = site
    rig.play(name, batch, T0 + 2 * HOUR)
    rig.stop()
    rig.start(path)
    rig.play(name, batch, T0 + 3.5 * HOUR)
    rig.start(path)
    rig.play(name, batch, END)
    assert "replays" not in rig.runtime.counters()
    assert_as_analyzed(rig, batch)


def test_with_two_hours_that_come_late(rig, site):
    _, name, batch = site
    rig.play(name, batch, T0 + HOUR)
    rig.play(name, {}, T0 + 3 * HOUR)
    rig.play(name, batch, END)
    rig.turn(1, readings_of(name, batch, T0 + HOUR, T0 + 3 * HOUR))
    rig.finish_replays()
    assert_as_analyzed(rig, batch, replayed=True)


def test_from_imported_history_on(rig, site):
    path, name, batch = site
    rig.wait(3 * HOUR)
    import_history(rig.store, [(name, part(batch, T0, rig.now))])
    catch_up(rig.config, rig.store)
    rig.start(path)
    rig.play(name, batch, END)
    assert_as_analyzed(rig, batch)


@pytest.mark.parametrize(
    ("kind", "days", "daemon"), [("floats", 2.4, False), ("floats", 2.4, True), ("minute-poll", 0.3, True)]
)
def test_import_and_reanalyze_give_the_flows_of_analyze_to_the_last_run(rig, tmp_path, kind, days, daemon):
    """It is imported in two parts. After 2.4 days some results are final."""
    drawn, batch, _ = simulate(draw_station(kind, seed=1, days=days, start=T0, name="elm"))
    batch = {tag: Series(one.time.round(3), one.value, one.quality) for tag, one in part(batch, T0, math.inf).items()}
    write_station_file(tmp_path / "station.yaml", [drawn])
    rig.wait(30 * 24 * HOUR)
    rig.start(tmp_path / "station.yaml")
    expected = engine.analyze(rig.config.stations[0], [batch])

    def analyze_stored():
        rig.finish_replays() if daemon else catch_up(rig.config, rig.store)

    def flows(runs, intervals):
        by_run = {(run.start, run.pump): run.flow_m3s for run in runs}
        found = by_run | {(one.start, name): getattr(one, name) for one in intervals for name in FLOWS}
        return {key: math.nan if flow is None else flow for key, flow in found.items()}

    def assert_same():
        found = flows(rig.store.results.runs("elm"), rig.store.results.intervals("elm"))
        assert found == pytest.approx(flows(expected.runs, expected.intervals), rel=1e-5, nan_ok=True)

    for span in (T0, middle := T0 + days * 12 * HOUR), (middle, math.inf):
        import_history(rig.store, [("elm", part(batch, *span))])
        analyze_stored()
    assert_same()
    with rig.store.transaction() as connection:
        learning.request_replay(connection, "elm", -math.inf, page=False)
    analyze_stored()
    assert_same()


def test_a_corrected_station_file_is_learned_again_from_the_store(rig, site):
    path, name, batch = site
    rig.play(name, batch, T0 + 11 * HOUR)
    before = rig.store.results.runs(name, end=T0 + 2 * HOUR)
    path.write_text(path.read_text().replace("area: 4.38", "area: 8.76"))
    rig.analysis.configure(load(path))
    rig.play(name, batch, END)
    rig.finish_replays()
    expected = engine.analyze(load(path).stations[0], [part(batch, T0, END)]).runs[1]
    assert expected.flow_m3s > 1.2 * before[1].flow_m3s
    assert rig.store.results.runs(name)[1].flow_m3s == pytest.approx(expected.flow_m3s, rel=0.01)


def test_a_reset_happens_at_its_time_in_every_later_replay(rig, site, monkeypatch):
    _, name, batch = site
    resets = []
    monkeypatch.setattr(Engine, "reset_pump", lambda self, pump: resets.append((self.clock, pump)))
    rig.play(name, batch, T0 + 2 * HOUR)
    with rig.store.transaction() as connection:
        learning.add_reset(connection, name, learning.Reset(T0 + HOUR, "P2"))
    rig.finish_replays()
    with rig.store.transaction() as connection:
        learning.request_replay(connection, name, -math.inf, page=False)
    rig.finish_replays()
    assert resets == [(T0 + HOUR, "P2")] * 2


def test_few_snapshots_are_kept_and_each_age_has_one_near_it():
    clocks = set()
    for step in range(24 * 40):
        now = T0 + learning.SNAPSHOT_EVERY_S * step
        clocks = learning.worth_keeping({*clocks, now}, now)
    assert len(clocks) <= 11
    for age in (HOUR, 10 * HOUR, 3 * 24 * HOUR, 10 * 24 * HOUR):
        assert now - max(clock for clock in clocks if clock < now - age) <= 8 * age
