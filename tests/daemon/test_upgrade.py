"""A store that release 18bb6f5's daemon wrote is taken over whole.

That daemon watched three simulated stations, and was stopped. At Elm, P2 lost 35 % of its flow after a day and a half
of five, which was paged. Oak's high level was paged and shelved. Ash's high level still owes its page. Only each
station's newest snapshot was left in the file.
"""

import gzip
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from monitor.daemon.analysis import first_baselines, replay
from monitor.model.readings import Reading, Series
from monitor.store import Store
from tests.daemon.rig import T0, readings_of

RELEASE = Path(__file__).with_name("release_18bb6f5")
DAY = 86400
STOPPED = T0 + 5 * DAY

KILLED_IN_MID_MIGRATION = """
import os, signal, sys
from pathlib import Path
from monitor.store import Store, database

def statements(script, whole=database._statements):
    for statement in whole(script):
        yield statement
        if sys.argv[2] in statement:
            os.kill(os.getpid(), signal.SIGKILL)

database._statements = statements
Store.open(Path(sys.argv[1]))
"""


@pytest.fixture
def store_file(tmp_path):
    shutil.copy(RELEASE / "station.yaml", tmp_path)
    (tmp_path / "data").mkdir()
    file = tmp_path / "data" / "wetwell.db"
    file.write_bytes(gzip.decompress((RELEASE / "wetwell.db.gz").read_bytes()))
    return file


def ask(file, query):
    with closing(sqlite3.connect(file)) as connection:
        return connection.execute(query).fetchall() if query else list(connection.iterdump())


def contents(file, columns):
    return {table: ask(file, f"SELECT {names} FROM {table} ORDER BY {names}") for table, names in columns.items()}


@pytest.mark.parametrize("after", ["ADD COLUMN raised_values", "DROP TABLE series", "CREATE TABLE baselines"])
def test_a_kill_in_mid_migration_loses_nothing_and_the_next_start_keeps_every_row(store_file, after):
    before = ask(store_file, None)
    columns = {
        table: ", ".join(f'"{name}"' for (name,) in ask(store_file, f"SELECT name FROM pragma_table_info('{table}')"))
        for (table,) in ask(store_file, "SELECT name FROM sqlite_master WHERE type = 'table'")
    }
    rows = contents(store_file, columns)
    assert all(rows[table] for table in ("chunks", "results", "alarms", "alarm_holds", "outbox"))
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_MID_MIGRATION, store_file.parent, after], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert ask(store_file, "PRAGMA user_version") == [(1,)]
    assert ask(store_file, None) == before
    Store.open(store_file.parent).close()
    assert ask(store_file, "PRAGMA user_version") > [(1,)]
    assert contents(store_file, columns) == rows


def test_no_alarm_is_cleared_and_nobody_is_paged_twice(rig, store_file, tmp_path, monkeypatch):
    for module in (replay, first_baselines):  # so that the clog is older than what a new engine reads
        monkeypatch.setattr(module, "LEARN_S", 2.0 * DAY)
    kept = (
        "SELECT id, station, kind, raised, message FROM alarms WHERE cleared IS NULL",
        "SELECT id, reason, alarm, sent FROM outbox",
        "SELECT * FROM alarm_holds",
        f"SELECT * FROM results WHERE kind != 'status' AND start < {T0 + 2 * DAY}",
    )
    before = [ask(store_file, query) for query in kept]
    rig.wait(STOPPED - T0)
    rig.start(tmp_path / "station.yaml")
    last_day = rig.store.readings.query("elm", STOPPED - DAY)
    next_day = {tag: Series(one.time + DAY, one.value, one.quality) for tag, one in last_day.items()}

    def go_on(seconds, step):
        for _ in range(seconds // step):
            times = range(int(rig.now) + 30, int(rig.now) + step + 1, 30)
            flooded = [Reading(name, "L", at, 3.5 + at // 60 % 3 / 100) for name in ("oak", "ash") for at in times]
            rig.turn(step, readings_of("elm", next_day, rig.now, rig.now + step) + flooded)

    go_on(60, 30)
    rig.start(tmp_path / "station.yaml")  # killed while it learns
    go_on(60, 30)
    rig.finish_replays()
    go_on(12 * 3600, 4 * 3600)

    assert [ask(store_file, query) for query in kept] == before
    standing = {one.station: one for one in rig.alarms() if one.cleared is None}
    states = {name: one.state for name, one in standing.items()}
    assert states == {"elm": "unacknowledged", "oak": "shelved", "ash": "unacknowledged"}
    assert rig.pages("high_level") == ["raised"]
    now = standing["elm"].present_values
    assert now["flow_m3s"] / now["normal_flow_m3s"] == pytest.approx(0.65, abs=0.05)
