"""Stores that earlier releases wrote still open.

Each sample in formats/ is a gzipped backup of a new store that `fill` has filled, made by the release that brought its
format. To add the present format's, run `python -m tests.store.test_formats` in the repository's root. It overwrites
nothing: until that format is released, delete its sample first to make it again.
"""

import gzip
import math
import sqlite3
import tempfile
from contextlib import closing
from datetime import UTC
from pathlib import Path

import pytest

from monitor.config.notify import Target
from monitor.model.alarms import AlarmEvent
from monitor.model.catchment import Findings, Spill
from monitor.model.notes import Note
from monitor.model.readings import Reading
from monitor.model.results import Interval, Run, Update
from monitor.model.station import Signal, Station
from monitor.store import Store, StoreError, alarms, compaction, learning, notes, outbox, schema
from monitor.store.backup import back_up

FORMATS = Path(__file__).with_name("formats")
T0 = 1_777_852_800.0
STATION = Station("elm", signals={"level": Signal("L", "ft", 0.3048)})
VALUES = [round(3 + count / 7, 3) for count in range(90)]
RUN, INTERVAL = Run(pump="P1", start=T0, end=T0 + 60, flow_m3s=0.05), Interval(start=T0, inflow_m3s=0.01)
NOTE = Note(time=T0, who="operator", text="The well was cleaned.", id=1)
BASELINES = {learning.BaselineKey("P1", -math.inf, "flow"): learning.Baseline(T0, [0.05, 0.001])}


def fill(store):
    """Something of every kind, with readings in all three tiers."""
    for third in range(3):
        store.readings.write([Reading("elm", "L", T0 + at, VALUES[at]) for at in range(30 * third, 30 * third + 30)])
        if third < 2:
            compaction.fold(store, 99)
        if third < 1:
            compaction.pack(store, 1)
            store.cursors.advance("out", store.cursors.drain("out").position)
    store.results.save("elm", Update([RUN], [INTERVAL]))
    store.findings.save("elm", Findings(spills=[Spill(start=T0, end=T0 + 60, volume_m3=2.0)]))
    router = alarms.Router([Target(name="on-call", url="json://127.0.0.1:9/")], UTC)
    with store.transaction() as connection:
        alarms.record(connection, [AlarmEvent("elm", "high_level", None, True, T0, "high", "High.")], router, T0, True)
        learning.add_reset(connection, "elm", learning.Reset(T0, "P1"))
        learning.save_baselines(connection, "elm", BASELINES)
        notes.add_note(connection, STATION, NOTE, T0)


def unpack(number, folder):
    (folder / "wetwell.db").write_bytes(gzip.decompress((FORMATS / f"{number}.sqlite.gz").read_bytes()))


def layout(store):
    with store.read() as connection:
        return sorted(connection.execute("SELECT name, sql FROM sqlite_master WHERE sql IS NOT NULL"))


@pytest.mark.parametrize("number", sorted(int(file.name.split(".")[0]) for file in FORMATS.iterdir()))
def test_each_format_opens_with_all_that_it_held(tmp_path, number):
    unpack(number, tmp_path)
    with Store.open(tmp_path, [STATION]) as store, Store.open(tmp_path / "new") as new:
        assert layout(store) == layout(new), "a released step of the schema was edited: add a step instead"
        assert store.readings.query("elm")["L"].value.tolist() == VALUES
        assert store.cursors.backlog("out") == 60
        assert (store.results.runs("elm"), store.results.intervals("elm")) == ([RUN], [INTERVAL])
        with store.read() as connection:
            assert [(one.kind, one.state) for one in alarms.list_alarms(connection, T0)] == [
                ("high_level", "unacknowledged")
            ]
            assert alarms.get_alarm(connection, 1, T0).present_values == {}
            assert [page.reason for page in outbox.owed_to(connection, "on-call", "alarms", T0)] == ["raised"]
            assert learning.resets(connection, "elm") == [(T0, "P1")]
            since_format_2 = (learning.baselines(connection, "elm"), notes.list_notes(connection, "elm"))
            assert since_format_2 == ((BASELINES, [NOTE]) if number >= 2 else ({}, []))
        assert [spill.start for spill in store.findings.spills("elm")] == ([T0] if number >= 2 else [])
        assert store.readings.write([Reading("elm", "L", T0, 0.0), Reading("elm", "L", T0 + 99, 0.0)]) == 1


def test_a_migration_is_all_or_nothing_and_an_older_release_refuses_its_result(tmp_path, monkeypatch):
    unpack(1, tmp_path)
    released = schema.MIGRATIONS
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, "CREATE TABLE more (a); INSERT INTO nowhere VALUES (1);"))
    with pytest.raises(sqlite3.OperationalError):
        Store.open(tmp_path)
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, "CREATE TABLE more (a); INSERT INTO more VALUES (';');"))
    with Store.open(tmp_path) as store, store.read() as connection:
        assert connection.execute("SELECT * FROM more").fetchall() == [(";",)]
    monkeypatch.undo()
    with pytest.raises(StoreError, match="written by a newer Wetwell"):
        Store.open(tmp_path)


def test_a_backup_holds_every_table(tmp_path):
    (tmp_path / "restored").mkdir()
    with Store.open(tmp_path, [STATION]) as store:
        fill(store)
        back_up(store, tmp_path / "restored" / "wetwell.db")
        with Store.open(tmp_path / "restored") as copy, store.read() as one, copy.read() as other:
            assert sorted(one.iterdump()) == sorted(other.iterdump())


def test_no_table_has_the_shape_that_some_sqlites_take_for_damage(tmp_path):
    """The check that a backup must pass misreads a table without rowid whose key is not its first columns."""
    with Store.open(tmp_path) as store, store.read() as connection:
        misplaced = connection.execute(
            "SELECT t.name FROM sqlite_master t, pragma_table_info(t.name) c"
            " WHERE t.sql LIKE '%WITHOUT ROWID' AND c.pk NOT IN (0, c.cid + 1)"
        )
        assert misplaced.fetchall() == []


def test_a_file_that_is_not_a_store_is_explained_and_left_alone(tmp_path):
    file = tmp_path / "wetwell.db"
    with closing(sqlite3.connect(file)) as other:
        other.execute("CREATE TABLE theirs (a)")
    for message in ("another program's database", "not a database"):
        before = file.read_bytes()
        with pytest.raises(StoreError, match=message):
            Store.open(tmp_path)
        assert file.read_bytes() == before
        file.write_bytes(b"time,level\n" * 100)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, Store.open(Path(name), [STATION]) as made:
        fill(made)
        back_up(made, copy := Path(name, "copy"))
        with (FORMATS / f"{len(schema.MIGRATIONS)}.sqlite.gz").open("xb") as out:
            out.write(gzip.compress(copy.read_bytes(), mtime=0))
