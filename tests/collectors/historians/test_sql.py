"""Against real PostgreSQL and MariaDB, and SQLite where the server makes no difference."""

import json
import time
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from monitor.collectors.base import Setup
from monitor.collectors.sql import collector
from monitor.collectors.sql.reader import Reader
from monitor.collectors.sql.rows import UNTIMED
from monitor.daemon.collection import collecting
from monitor.model.errors import InputError
from monitor.model.readings import Quality
from tests.collectors.historians.rig import DAY, HOUR, Line, Site, level
from tests.support import databases
from tests.support.databases import PASSWORD, Database, Ignition
from tests.support.peers import wait_for, wetwell

CHICAGO = ZoneInfo("America/Chicago")
QUERY = "SELECT t, name, v, q AS quality FROM log WHERE t >= :start AND t < :end"
LOG = "CREATE TABLE log (t timestamp(3), name varchar(40), v double precision, q int)"


@pytest.fixture(scope="module", params=["postgresql", "mariadb"])
def server(request):
    with getattr(databases, request.param)() as running:
        yield running


@pytest.fixture
def sqlite(tmp_path):
    database = Database(f"sqlite:///{tmp_path / 'scada.db'}")
    database.run(LOG)
    return database


def sql(database, **keys):
    return {"type": "sql", "url": database.url, "period": "0.2 s", **keys}


def wall(at, zone=UTC):
    return datetime.fromtimestamp(at, zone).strftime("%Y-%m-%d %H:%M:%S.%f")


def test_ignition_s_tables(server, tmp_path):
    now, historian = int(time.time()), Ignition(server.database())
    historian.add_partition("sqlt_data_1_old", now - 40 * DAY, now - 3 * DAY)
    historian.add_partition("sqlt_data_1_new", now - 3 * DAY, now + DAY)
    historian.add_partition("sqlt_data_1_summary", now - 3 * DAY, now + DAY, blocksize=60)
    historian.add_partition("sqlt_data_1_dropped", now - 9 * DAY, now - 8 * DAY)
    historian.database.run("DROP TABLE sqlt_data_1_dropped")
    historian.add_tags("elm/level", "elm/state", "oak/level", "other")
    historian.add("sqlt_data_1_old", ("elm/level", now - 15 * DAY, 0.5), ("elm/level", now - 14.5 * DAY, 1.0))
    historian.add("sqlt_data_1_old", ("elm/level", now - 13 * DAY, 2.0), ("elm/state", now - 30 * DAY, 3))
    historian.add_tags("elm/level")
    historian.add("sqlt_data_1_summary", ("elm/level", now - HOUR, 99.0))
    historian.add("sqlt_data_1_new", ("elm/level", now - DAY, 3.0, 200), ("elm/level", now - 20, 9.0, 0))
    historian.add("sqlt_data_1_new", ("elm/level", now - 10, 4.0), ("oak/level", now - 10, 70.0), ("other", now, 1))
    states = {
        "overflow": {"tag": "O", "source": "elm/state", "on_values": [2]},
        "high_float": {"tag": "F", "source": "elm/state", "on_values": [3]},
    }
    connection = sql(historian.database, layout="ignition")
    elm, oak = level(source="[default]Elm/Level") | states, level(source="oak/level", scale=0.1)
    site, levels = Site(tmp_path, connection, elm=elm, oak=oak), [1, 2, 3, [Quality.BAD], 4]
    with site.running():
        site.wait_for("L", levels)
        site.wait_for("L", [7], "oak")
        assert [*site.stored("O").values(), *site.stored("F").values()] == [0, 1]
        assert min(site.stored("F")) == pytest.approx(now - 14 * DAY, abs=90)

        historian.add_tags("elm/level")
        historian.add("sqlt_data_1_new", ("elm/level", now - 5, 5.0), ("elm/level", now - 20 * HOUR, 3.5))
        site.wait_for("L", levels := [1, 2, 3, 3.5, [Quality.BAD], 4, 5])
        site.wait_for_polls()
        counted = site.health.readings
        site.wait_for_polls()
        assert (site.health.readings, site.health.errors, site.health.connected) == (counted, 0, True)

    historian.add("sqlt_data_1_new", ("elm/level", now - 2 * HOUR, 3.7), ("elm/level", now - 1, 6.0))
    with site.running():
        site.wait_for("L", [1, 2, 3, 3.5, 3.7, [Quality.BAD], 4, 5, 6])
        assert site.health.readings <= 5  # and not all of them again

    historian.add_tags("oak/level", provider=2)
    heard = Site(
        tmp_path,
        connection,
        elm=level(source="elm/levle") | states,
        oak={"flow": oak["level"] | {"tag": "Q", "unit": "L/s"}},
    ).poll()
    assert "Did you mean 'elm/level'?" in heard["L"].note
    assert "[gateway:default], [gateway:edge]" in heard["Q"].note
    assert (heard["F"].raw, heard["F"].reading.value, heard["F"].reading.time) == ("3", 1, now - 30 * DAY)


def test_a_query_in_local_time_through_a_lost_link(server, tmp_path):
    now, database = int(time.time()), server.database()
    database.run(LOG.replace("timestamp", "datetime") if "mariadb" in database.url else LOG)
    database.insert("log", [(wall(now - age, CHICAGO), "it's: 100%".replace("'", "''"), age, 192) for age in (DAY, 60)])
    query = f"{QUERY} AND name IN :tags AND name NOT LIKE ':x%' -- as of :today"
    with Line(server.port) as line:
        url = database.url.replace(f":{server.port}/", f":{line.port}/")
        connection = sql(database, url=url, query=query, timeout="1 s", read_back="2 d")
        with Site(tmp_path, connection, "America/Chicago", elm=level(source="it's: 100%")).running() as site:
            site.wait_for("L", [DAY, 60])
            line.cut = True
            database.insert("log", [(wall(now - 30, CHICAGO), "it''s: 100%", 30, None)])
            wait_for(lambda: not site.health.connected, "the deadline")
            assert "no answer in 1 s" in site.health.last_error
            line.cut = False
            site.wait_for("L", [DAY, 60, 30])
            assert list(site.stored("L")) == [now - DAY, now - 60, now - 30]


def test_a_query_can_change_nothing(server, tmp_path):
    database = server.database()
    database.run(LOG, "CREATE SEQUENCE counter")
    advance = "NEXTVAL(counter)" if "mariadb" in database.url else "nextval('counter')"
    query = f"SELECT :start AS time, :end AS tag, {advance} AS value"
    assert "read only" in Site(tmp_path, sql(database, query=query), elm=level()).poll()["L"].note.lower().replace(
        "-", " "
    )


def test_an_outage_longer_than_the_read_back_loses_nothing(sqlite, tmp_path, monkeypatch):
    now = time.time()
    site = Site(tmp_path, sql(sqlite, query=QUERY, read_back="1 h", late_rows="0 s"), elm=level())
    sqlite.insert("log", [(wall(now - 3 * DAY - 5), "L", 1, 192)])
    with monkeypatch.context() as patch:
        patch.setattr(collector, "time", type("Earlier", (), vars(time) | {"time": lambda: time.time() - 3 * DAY}))
        with site.running():
            site.wait_for("L", [1])
            site.wait_for_polls()
    sqlite.insert("log", [(wall(now - age), "L", age, 192) for age in (2 * DAY, HOUR, 301, 299, 5)])
    with site.running():
        site.wait_for("L", [1, 2 * DAY, HOUR, 301, 299, 5])


def test_a_station_that_is_added_later_is_read_back(sqlite, tmp_path):
    sqlite.insert("log", [(wall(time.time() - 5 * DAY), name, 1, 192) for name in ("L", "oak")])
    with Site(tmp_path, sql(sqlite, query=QUERY), elm=level()).running() as site:
        site.wait_for("L", [1])
    with Site(tmp_path, sql(sqlite, query=QUERY), elm=level(), oak=level(source="oak")).running() as site:
        site.wait_for("L", [1], "oak")


@pytest.mark.parametrize(
    "columns",
    ["name AS TagName, v AS Value, t AS DateTime", "t, name AS what, v AS much", "t, 'elm' AS station, name, v",
     "t, 7 AS other, v AS l", "strftime('%s', t) * 1000 AS t_stamp, name, CAST(v AS text)"],
)  # fmt: skip
def test_columns_by_name_by_order_or_one_for_each_tag(sqlite, tmp_path, columns):
    now = int(time.time())
    sqlite.insert("log", [(wall(now - 40), "L", 2.5, 0)])
    query = f"SELECT {columns} FROM log WHERE 1000 * strftime('%s', t) BETWEEN :start_ms AND :end_ms"
    assert Site(tmp_path, sql(sqlite, query=query), elm=level()).poll()["L"].reading[2:] == (now - 40, 2.5, 0)


def test_like_stations_do_not_get_each_other_s_rows(sqlite, tmp_path):
    sqlite.insert("log", [(wall(time.time()), "L", 1, 192)])
    heard = Site(tmp_path, sql(sqlite, query=QUERY), elm=level(), oak=level()).poll()["L"]
    assert heard.reading is None
    assert "is a tag of elm, oak" in heard.note


def test_the_repeated_hour_is_placed_by_when_its_rows_appeared(sqlite, tmp_path, monkeypatch):
    first = datetime(2026, 11, 1, 6, 10, tzinfo=UTC).timestamp()
    setup = Setup.of(Site(tmp_path, sql(sqlite, query=QUERY), "America/Chicago", elm=level()).config, "source")

    def read(reader, now):
        monkeypatch.setattr(time, "time", lambda: now)
        rows = reader.layout.read(round(1000 * (first - HOUR)), round(1000 * now) + 60_000, [0]).rows
        return [None if flag is UNTIMED else at / 1000 - first for _, at, _, flag in rows]

    watching = Reader(setup)
    sqlite.insert("log", [(wall(first, CHICAGO), "L", 1, 192)])
    assert read(watching, first + 10) == read(watching, first + HOUR - 10) == [0]
    sqlite.insert("log", [(wall(first + HOUR, CHICAGO), "L", 1, 192)])
    assert read(watching, first + HOUR + 10) == read(watching, first + 5 * HOUR) == [0, HOUR]
    assert read(Reader(setup), first + 5 * HOUR) == [None, None]


def test_a_historian_that_stays_away_is_a_fault_of_the_monitor(tmp_path, monkeypatch):
    monkeypatch.setattr(collecting, "HISTORIAN_DOWN_S", 0.2)
    monkeypatch.setattr(collecting, "BEAT_S", 0.1)
    database = Database(f"sqlite:///{tmp_path / 'scada.db'}")
    with Site(tmp_path, sql(database, query=QUERY), elm=level()).running() as site:
        wait_for(lambda: "unable to open" in site.runtime.faults().get("reading source", ""), "the fault")
        assert not (tmp_path / "scada.db").exists()
        database.run(LOG)
        wait_for(lambda: not site.runtime.faults(), "its end")


@pytest.mark.parametrize("server", ["postgresql"], indirect=True)
def test_poll_and_browse_show_a_wrong_zone_and_no_password(server, tmp_path):
    database = server.database()
    database.run(LOG, LOG.replace("log", "aware").replace("timestamp", "timestamptz"))
    database.insert(
        "log", [(wall(time.time() + ahead), name, 2.5, 192) for name, ahead in (("L", 0), ("M", -6 * HOUR))]
    )
    database.insert("aware", [(wall(time.time() - 90) + "+00", "L", 2.5, 192)])
    aware = sql(database, query=QUERY.replace("log", "aware").replace(":start", ":start::timestamp"))
    assert "s old" in Site(tmp_path, aware, "Asia/Tokyo", elm=level()).poll()["L"].note
    site = Site(tmp_path, sql(database, query=QUERY), "Etc/GMT+6", elm=level())
    assert "6.0 h ahead" in site.poll()["L"].note
    assert wetwell("browse", site.file, "source").stdout.split() == ["source", "M"]
    wrong = Site(tmp_path, sql(database, query=QUERY, password="n0t-the-w@rd"), elm=level())
    done = wetwell("poll", wrong.file)
    assert "password authentication failed" in done.stdout
    assert not any(secret in done.stdout + done.stderr + repr(wrong.config) for secret in (PASSWORD, "n0t-the"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"query": None}, "either layout: ignition"),
        ({"query": "SELECT * FROM log"}, "whole table"),
        ({"query": "SELECT * FROM log WHERE t BETWEEN ':start' AND ':end'"}, "no quotes"),
        ({"query": "DELETE FROM log WHERE t BETWEEN :start AND :end"}, "only reads"),
        ({"query": QUERY + " AND name IN :tag"}, "Did you mean 'tags'"),
        ({"url": "scada:hunter22"}, "not a database's URL"),
        ({"url": "postgresql://me:x@hunter22@host/db"}, "has an @ in it"),
        ({"url": "access://me:hunter22@host/db"}, "knows no 'access'"),
        ({"url": "mssql+pymssql://me:hunter22@host/db"}, "-m pip install pymssql"),
    ],
)
def test_mistakes(tmp_path, keys, words):
    with pytest.raises(InputError, match=words) as raised:
        Site(tmp_path, {"type": "sql", "url": "postgresql://host/db", "query": QUERY, **keys}, elm=level())
    assert "hunter22" not in str(raised.value)


def test_browse_needs_only_the_connection(sqlite, tmp_path):
    sqlite.insert("log", [(wall(time.time() - 60), "L", 2.5, 192)])
    file = tmp_path / "station.yaml"
    file.write_text(json.dumps({"connections": {"source": sql(sqlite, query=QUERY + " AND name in :tags")}}))
    assert wetwell("browse", file, "source").stdout.split() == ["source", "L"]
    assert "at least one station" in wetwell("poll", file).stderr


def test_a_station_column_may_hold_names_and_browse_sees_past_the_tags_that_are_named(sqlite, tmp_path):
    sqlite.insert("log", [(wall(time.time() - 60), name, 2.5, 192) for name in ("L", "Other")])
    query = QUERY.replace("SELECT", "SELECT 'Elm Street' AS station,") + " AND name in :tags"
    site = Site(tmp_path, sql(sqlite, query=query), elm=level())
    site.file.write_text(site.file.read_text().replace("id: elm", "id: elm\n  name: Elm Street"))
    assert "2.5 m" in wetwell("poll", site.file).stdout
    assert wetwell("browse", site.file, "source").stdout.split() == ["source", "L", "Other"]


def test_a_time_column_of_any_name_and_place_and_a_list_in_brackets(server, tmp_path):
    database, now = server.database(), int(time.time())
    database.run("CREATE TABLE log (n int, name varchar(40), val double precision, logged timestamp)")
    database.insert("log", [(1, "L", 2.5, wall(now - 60))])
    query = "SELECT * FROM log WHERE logged >= :start AND logged < :end AND name IN (:tags)"
    other = {"flow": {"tag": "Q", "unit": "L/s"}}
    assert Site(tmp_path, sql(database, query=query), elm=level() | other).poll()["L"].reading[2:4] == (now - 60, 2.5)
    timeless = sql(database, query=query.replace("*", "n, name, val"))
    assert "the query gives '1' as a time" in Site(tmp_path, timeless, elm=level()).poll()["L"].note
