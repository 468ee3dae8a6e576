"""A fault never becomes the normal, whatever makes the daemon start a new engine."""

import math
import shutil

import pytest
import yaml

from monitor.config import load
from monitor.daemon.analysis import first_baselines, replay
from monitor.daemon.analysis.replay_queue import GIVEN_UP
from monitor.daemon.stored.catch_up import catch_up
from monitor.daemon.stored.importing import import_history
from monitor.engine import engine
from monitor.simulator import Fault, draw_station, simulate, write_station_file
from monitor.store import expired, learning
from tests.daemon.rig import NOWHERE, T0, Rig
from tests.engine.stations import between

HOUR, DAY = 3600, 86400
CLOGGED, NOW = T0 + 2 * DAY, T0 + 18 * DAY


@pytest.fixture(scope="module")
def simulated():
    fault = Fault("pump_clogged", after=CLOGGED - T0, size=0.35, pump=1)
    return simulate(
        draw_station("level-status", 1, days=19, start=T0, name="elm", fault=fault, periods=(30,), storms=0)
    )


@pytest.fixture(scope="module")
def clogged_for_16_days(simulated, tmp_path_factory):
    """The folder of a daemon that has paged the clog."""
    path = tmp_path_factory.mktemp("clogged") / "station.yaml"
    write_station_file(path, [simulated.station], notify=NOWHERE)
    with pytest.MonkeyPatch.context() as monkeypatch:
        rig = Rig(monkeypatch)
        rig.start(path)
        rig.play("elm", simulated.batch, NOW, step=DAY)
        with rig.store.transaction() as connection:
            connection.execute("UPDATE outbox SET sent = ?", (NOW,))
        rig.stop()
        rig.close()
    return path.parent


@pytest.fixture
def path(clogged_for_16_days, tmp_path, rig):
    shutil.copytree(clogged_for_16_days, tmp_path, dirs_exist_ok=True)
    rig.wait(NOW - T0)
    rig.start(tmp_path / "station.yaml")
    return tmp_path / "station.yaml"


@pytest.fixture
def short_memory(monkeypatch):
    """A new engine reads two days and not 14, which is quicker and leaves it still less to go on."""
    for module in (replay, first_baselines):
        monkeypatch.setattr(module, "LEARN_S", 2.0 * DAY)


def edit(rig, path, change):
    document = yaml.safe_load(path.read_text())
    change(document["stations"][0])
    path.write_text(yaml.safe_dump(document))
    rig.analysis.configure(load(path))


def baselines(rig):
    with rig.store.read() as connection:
        return learning.baselines(connection, "elm")


def normal_flow(rig, since=-math.inf):
    return baselines(rig)["P2", since, "flow"].readings[0]


def go_on(rig, batch):
    rig.play("elm", batch, rig.now + 60, step=60)
    rig.finish_replays()
    rig.play("elm", batch, rig.now + 8 * HOUR, step=8 * HOUR)
    rig.finish_replays()


def assert_still_clogged(rig, before):
    (alarm,) = rig.alarms("pump_clogged")
    assert (alarm.id, alarm.cleared) == (before.id, None)
    assert alarm.present_time > NOW + 4 * HOUR
    assert alarm.present_values["flow_m3s"] / alarm.present_values["normal_flow_m3s"] == pytest.approx(0.65, abs=0.05)
    assert rig.pages("pump_clogged") == rig.pages("efficiency_low") == []


def test_adding_max_age_leaves_a_clog_of_16_days_in_alarm(rig, path, simulated):
    (before,), normals = rig.alarms("pump_clogged"), baselines(rig)
    edit(rig, path, lambda station: station["signals"]["level"].update(max_age="10 min"))
    go_on(rig, simulated.batch)
    assert rig.runtime.counters()["replays"] >= 1
    assert_still_clogged(rig, before)
    assert baselines(rig) == normals


@pytest.mark.parametrize("change", ["station file", "release"])
def test_so_does_any_other_change(rig, path, simulated, short_memory, monkeypatch, change):
    (before,), normal = rig.alarms("pump_clogged"), normal_flow(rig)
    if change == "station file":
        edit(rig, path, lambda station: station.update(wet_well=station["wet_well"] | {"area": "3 m2"}))
        edit(rig, path, lambda station: station["signals"].update(power_failure={"tag": "MAINS"}))
    else:
        monkeypatch.setattr(engine, "_MEMORY_VERSION", -1)
        rig.start(path)
    go_on(rig, simulated.batch)
    assert_still_clogged(rig, before)
    assert normal_flow(rig) == normal


def test_so_does_a_replay_that_is_slow_to_come_and_then_fails(rig, path, simulated, monkeypatch):
    (before,), normals = rig.alarms("pump_clogged"), baselines(rig)
    monkeypatch.setattr(replay.Replay, "steps", lambda self, until: 1 / 0)
    edit(rig, path, lambda station: station["signals"]["level"].update(max_age="10 min"))
    rig.play("elm", simulated.batch, NOW + 60, step=60)
    rig.play("elm", simulated.batch, NOW + 22 * HOUR, step=2 * HOUR)
    assert rig.store.cursors.mark(f"{GIVEN_UP} elm")
    assert_still_clogged(rig, before)
    assert baselines(rig) == normals


def test_a_reset_begins_a_new_baseline_and_replays_give_each_life_its_own(rig, path, simulated, short_memory):
    normal, reset = normal_flow(rig), NOW - 1.5 * DAY
    with rig.store.transaction() as connection:
        learning.add_reset(connection, "elm", learning.Reset(reset, "P2"))
    catch_up(rig.config, rig.store)
    (alarm,) = rig.alarms("pump_clogged")
    assert reset < alarm.cleared < reset + DAY
    assert normal_flow(rig, reset) == pytest.approx(0.65 * normal, rel=0.05)

    edit(rig, path, lambda station: station["signals"]["level"].update(max_age="10 min"))
    go_on(rig, simulated.batch)
    assert [(one.id, one.cleared is None) for one in rig.alarms("pump_clogged")] == [(alarm.id, False)]
    assert (normal_flow(rig), normal_flow(rig, reset)) == (normal, pytest.approx(0.65 * normal, rel=0.05))


@pytest.mark.parametrize("stored", [True, False], ids=["from the store", "from the results"])
def test_reanalyze_keeps_a_baseline_whose_readings_have_expired(rig, path, simulated, stored):
    (before,), normal, oldest = rig.alarms("pump_clogged"), normal_flow(rig), NOW - 2 * DAY
    with rig.store.transaction() as connection:
        for tier in ("journal", "blocks", "chunks"):
            connection.execute(f"DELETE FROM {tier}")
        expired.add(connection, "elm", T0, oldest)
        learning.request_replay(connection, "elm", -math.inf, page=False)
        if not stored:
            connection.execute("DELETE FROM baselines")
    assert import_history(rig.store, [("elm", between(simulated.batch, oldest, NOW))])["elm"] > 10_000
    catch_up(rig.config, rig.store)
    assert normal_flow(rig) == pytest.approx(normal, rel=0 if stored else 0.04)
    assert [(one.id, one.cleared) for one in rig.alarms("pump_clogged")] == [(before.id, None)]
