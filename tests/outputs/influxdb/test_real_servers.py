"""Forwarding to InfluxDB 1 and VictoriaMetrics themselves."""

import re
import time
import uuid
from dataclasses import fields
from math import inf, nan
from pathlib import Path

import pytest

from monitor.collectors.base import Health
from monitor.collectors.influxdb.server import ServerError
from monitor.model.catchment import Findings, Remark, Spill
from monitor.model.readings import Quality, Reading
from monitor.model.results import Interval, PumpPeriod, PumpStatus, Run, Status, SystemCurve, Update
from monitor.outputs.influxdb import InfluxOutput
from monitor.outputs.influxdb.writer import Writer
from monitor.store import alarms, results
from tests.support.alarms import ELM, Site, begins, ends
from tests.support.influx import InfluxDB, VictoriaMetrics, every_finding, forward, rejected
from tests.support.peers import wait_for

T = time.time() // 900 * 900 - 3600
METHODS = ("level_cycle", "suction_step", "suction_differential", "head_curve", "power_curve", "meter")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influx")) as server:
        yield server


@pytest.fixture
def influx(server):
    server.database = f"test_{uuid.uuid4().hex}"
    return server


def site_for(folder, influx, stations=(ELM,), **keys):
    return Site(folder, influxdb={"url": influx.url, "database": influx.database, **keys}, stations=list(stations))


@pytest.fixture
def site(tmp_path, influx):
    with site_for(tmp_path, influx) as site:
        yield site


def levels(site, times):
    site.store.readings.write([Reading("elm", "LIT", at, 10.0) for at in times])


def run(start, pump="P1", **values):
    return Run(pump=pump, start=start, end=start + 200, **{"flow_m3s": 0.07, **values})


def test_readings_arrive_in_si_in_a_database_that_is_made_for_them(site, influx):
    values = {"LIT": 10.0, "PIT": 2.0, "RUN1": 5.0, "KW1": 21.5}
    site.store.readings.write([Reading("elm", tag, T + 0.125, value) for tag, value in values.items()])
    unusable = [(nan, Quality.GOOD), (inf, Quality.GOOD), (3.0, Quality.OUT_OF_RANGE), (nan, Quality.OFFLINE)]
    site.store.readings.write([Reading("elm", "LIT", T + 1 + n, *rest) for n, rest in enumerate(unusable)])
    forward(site)
    assert influx.query("SELECT * FROM station") == [
        {"time": T + 0.125, "station": "elm", "level_m": 3.048, "discharge_pressure_pa": pytest.approx(13789.51)}
    ]
    assert influx.query("SELECT * FROM pump") == [
        {"time": T + 0.125, "station": "elm", "pump": "P1", "running": 1, "power_kw": 21.5}
    ]
    assert rejected(site) == []


def test_a_units_offset_is_added(tmp_path, influx):
    signals = {"temperature": {"tag": "T", "unit": "degF"}, "level": {"tag": "L", "unit": "m", "sensor_height": "2 m"}}
    with site_for(tmp_path, influx, [{"id": "elm", "signals": signals}]) as site:
        site.store.readings.write([Reading("elm", "T", T, 59.0), Reading("elm", "L", T, 1.5)])
        forward(site)
    assert influx.query("SELECT temperature_c, level_m FROM station") == [
        {"time": T, "temperature_c": 15, "level_m": 3.5}
    ]


def test_the_documented_names_are_those_that_are_written(tmp_path, influx):
    def full(kind, **given):
        return kind(**{field.name: 1.0 for field in fields(kind)} | given)

    units = {"flow": "gpm", "discharge_pressure": "psi"}
    own = units | {"level": "ft", "temperature": "degC"}
    pumps = units | {"suction_pressure": "psi", "speed": "%", "power": "kW", "current": "A"}
    pump_signals = {role: {"tag": f"P_{role}", "unit": unit} for role, unit in pumps.items()}
    station = {
        "id": "elm",
        "signals": {role: {"tag": role, "unit": unit} for role, unit in own.items()},
        "pumps": [{"id": "P1", "drive": "vfd", "signals": pump_signals | {"running": {"tag": "RUN"}}}],
    }
    station["signals"] |= {role: role for role in ("high_float", "overflow", "power_failure")}
    station["pumps"][0]["signals"] |= {role: role for role in ("fault", "auto", "starts")}
    station["pumps"][0]["signals"]["run_time"] = {"tag": "HOURS", "unit": "h"}
    station["contacts"], station["pumps"][0]["contacts"] = {"NAME": {"tag": "DOOR"}}, {"NAME": {"tag": "SEAL"}}
    rains = ({"unit": "mm/h"}, {"unit": "mm", "counts": "total"}, {"unit": "mm", "counts": "increment"})
    gauges = [{"id": f"gauge {n}", "signals": {"rainfall": {"tag": "RAIN", **keys}}} for n, keys in enumerate(rains)]
    performance = {"pump": "P1", "methods": dict.fromkeys(METHODS, 0.07)}
    update = Update(
        [full(Run, **performance, start=T, end=T + 60, note="A note.")],
        [full(Interval, start=T, pumps=[full(PumpPeriod, **performance)], note=None)],
        status=full(
            Status,
            time=T,
            pumps=[PumpStatus(pump="P1", running=True)],
            system_curve=SystemCurve(static_level_m=9, friction_s2m5=800),
            meter_drift={},
            note=None,
        ),
    )
    with site_for(tmp_path, influx, [station, *gauges]) as site:
        site.runtime.health = {"plc": Health("plc")}
        site.store.readings.write(
            [Reading(one.id, s.tag, T, 1.0) for one in site.config.stations for *_, s in one.all_signals()]
        )
        site.store.results.save("elm", update)
        site.store.findings.save("elm", every_finding(T))
        site.record(begins(T, "sensor_fault", subject="RUN"), ends(T + 60, "sensor_fault", subject="RUN"))
        forward(site)
        assert rejected(site) == []
    manual = (Path(__file__).parents[3] / "docs/influxdb.md").read_text()
    performance_fields = set(re.findall(r"`(\w+)`", re.search(r"The performance fields are(.*?)\n\n", manual, re.S)[1]))
    documented = {}
    for name, tags, cells in re.findall(r"^\| `(\w+)` \| (`.*) \| .* \| (.*) \|$", manual.split("## Names")[1], re.M):
        names = documented.setdefault(name, set())
        names.update(re.findall(r"`(\w+)", tags + cells), performance_fields if "performance" in cells else ())
    assert documented.keys() == {row["name"] for row in influx.query("SHOW MEASUREMENTS")}
    for measurement, names in documented.items():
        tags = {row["tagKey"] for row in influx.query(f'SHOW TAG KEYS FROM "{measurement}"')}
        written = {row["fieldKey"] for row in influx.query(f'SHOW FIELD KEYS FROM "{measurement}"')}
        assert tags | written == names
        assert not tags & written  # InfluxDB 3 forbids it


def test_a_spill_is_one_point_as_it_is_refined_and_none_once_withdrawn(site, influx):
    findings = site.store.findings
    findings.save("elm", Findings(spills=[Spill(start=T, end=None, volume_m3=5.0)]))
    forward(site)
    findings.save("elm", Findings(spills=[Spill(start=T - 30, end=T + 600)]))
    findings.remark(1, Remark(time=T, who="night shift", cause='A "rag" ball\\', notes=""))
    forward(site)
    (point,) = influx.query("SELECT * FROM spill")
    assert (point["time"], point.get("volume_m3"), point["cause"]) == (T - 30, None, 'A "rag" ball\\')
    findings.save("elm", Findings())
    forward(site)
    assert not influx.query("SELECT * FROM spill")


def test_users_text_stays_text(site, influx):
    names = ["a b,c=d", "quote\"s'", "back\\slash", "Ølme 站", "end\\", "x\\ y", "two\nlines", "'; DROP SERIES --"]
    message = 'He said "stop",\\ x=1 \\"\nalarm,station=forged active=1\\'
    site.record(*(begins(T, "sensor_fault", subject=name, message=message) for name in names))
    forward(site)
    rows = influx.query("SELECT * FROM alarm")
    assert {row["subject"] for row in rows} == {*names[:4], "end/", "x/ y", "two lines", names[-1]}
    assert {(row["station"], row["message"]) for row in rows} == {("elm", message.replace("\n", " "))}
    site.do(alarms.reconcile, "elm", [begins(T, "sensor_fault", subject=names[0])], -inf, site.router, T + 9, False)
    forward(site)
    assert [row["subject"] for row in influx.query("SELECT * FROM alarm")] == names[:1]


def test_an_alarm_is_one_point_through_its_life(site, influx):
    def point():
        forward(site)
        [row] = influx.query("SELECT * FROM alarm")
        return row["time"], row["active"], row["state"], row.get("duration_s")

    site.record(begins(T))
    assert point() == (T, 1, "unacknowledged", None)
    site.do(alarms.acknowledge, 1, "operator", T + 10)
    assert point() == (T, 1, "acknowledged", None)
    site.record(ends(T + 60))
    assert point() == (T, 0, "normal", 60)
    assert influx.query("SELECT last(active) FROM alarm_count")[0]["last"] == 0


def test_replaced_and_withdrawn_results_leave_nothing_stale_and_spare_their_neighbours(site, influx):
    levels(site, [T])
    both = [PumpPeriod(pump=pump, flow_m3s=0.07) for pump in ("P1", "P2")]
    runs = [run(T, head_m=20.0), run(T + 300), run(T + 600), run(T + 900), Run(pump="P2", start=T + 999, end=None)]
    site.store.results.save("elm", Update(runs, [Interval(start=T, inflow_m3s=0.02, pumps=both)]))
    forward(site)
    site.store.results.save("elm", Update([run(T), run(T + 900, flow_m3s=0.08)], [Interval(start=T, pumps=both[:1])]))
    site.do(results.withdraw, "elm", T + 600, {results.Identity("run", T + 900, "P1")})
    forward(site)
    rows = influx.query("SELECT * FROM run")
    assert [(row["time"] - T, row["flow_m3s"], row.get("head_m")) for row in rows] == [
        (0, 0.07, None),
        (300, 0.07, None),
        (900, 0.08, None),
    ]
    assert [row["pump"] for row in influx.query("SELECT * FROM pump")] == ["P1"]
    assert influx.query("SELECT inflow_m3s FROM station") == []
    assert len(influx.query("SELECT level_m, coverage FROM station")) == 2


def test_an_outage_between_erasing_and_writing_again_loses_no_neighbour(site, influx, monkeypatch):
    ends_of_span = [run(T, head_m=20.0), run(T + 600, head_m=20.0)]
    site.store.results.save("elm", Update([*ends_of_span, run(T + 300)]))
    forward(site)
    erase = Writer.erase

    def erase_and_fail(*arguments):
        assert erase(*arguments)
        site.store.results.save("elm", Update(ends_of_span))  # so the next try has nothing to erase
        raise ServerError("gone")

    monkeypatch.setattr(Writer, "erase", erase_and_fail)
    site.store.results.save("elm", Update([run(T), run(T + 600)]))
    with site.running(InfluxOutput):
        wait_for(site.runtime.faults)
    forward(site)
    assert [row["time"] - T for row in influx.query("SELECT * FROM run")] == [0, 300, 600]


def test_a_field_of_another_type_is_set_aside_and_the_rest_of_its_line_arrives(site, influx):
    influx.query(f"CREATE DATABASE {influx.database}")
    influx.write([f'station,station=old level_m="full" {T:.0f}'])
    site.store.readings.write([Reading("elm", tag, T + n / 10, 1.0) for n in range(500) for tag in ("LIT", "PIT")])
    forward(site)
    assert len(influx.query("SELECT discharge_pressure_pa FROM station")) == 500
    assert rejected(site) == [f"station,station=elm level_m=0.3048 {T * 1000 + n * 100:.0f}" for n in range(500)]
    assert site.runtime.faults() == {}


def test_points_past_the_retention_or_the_calendar_are_set_aside_and_block_nothing(site, influx, caplog):
    influx.query(f"CREATE DATABASE {influx.database} WITH DURATION 1d")
    levels(site, [at for n in range(300) for at in (T - 5 * 86400 - n, T + n)] + [1e11])
    forward(site)
    assert len(influx.query("SELECT level_m FROM station")) == 300
    assert len(rejected(site)) == 301
    assert caplog.text.count("set aside") == 1


def test_another_database_gets_all_that_the_store_holds(tmp_path, influx):
    with site_for(tmp_path, influx) as site:
        levels(site, [T])
        site.store.results.save("elm", Update([run(T)]))
        site.record(begins(T))
        forward(site)
    influx.database += "_new"
    with site_for(tmp_path, influx) as site:
        forward(site)
    assert [len(influx.query(f"SELECT * FROM {name}")) for name in ("station", "run", "alarm")] == [1, 1, 1]


def test_after_an_outage_and_a_restart_of_both_sides_everything_arrives(tmp_path):
    with InfluxDB(tmp_path / "influx") as influx:
        with site_for(tmp_path, influx) as site, site.running(InfluxOutput):
            levels(site, [T - 1])
            wait_for(lambda: site.runtime.counters().get("influxdb_readings_sent"))
            influx.stop()
            for first in range(0, 30_000, 3000):
                levels(site, [T + n / 10 for n in range(first, first + 3000)])
            site.store.results.save("elm", Update([run(T)]))
            site.record(begins(T))
            assert "cannot be reached" in wait_for(site.runtime.faults)["influxdb"]
        influx.start()
        with site_for(tmp_path, influx) as site:
            forward(site)
        assert influx.query("SELECT count(level_m) FROM station")[0]["count"] == 30_001
        assert [len(influx.query(f"SELECT * FROM {name}")) for name in ("run", "alarm")] == [1, 1]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [({"version": 2}, "404.*Check the version"), ({"retention_policy": "none"}, "retention policy not found")],
)
def test_a_wrong_setting_is_named_and_costs_no_data(tmp_path, influx, keys, complaint):
    with site_for(tmp_path, influx, **keys) as site, site.running(InfluxOutput):
        levels(site, [T])
        assert re.search(complaint, wait_for(site.runtime.faults)["influxdb"])
        assert (site.store.cursors.backlog("influxdb"), rejected(site)) == (1, [])


def test_signing_in_with_a_user_who_may_only_write(tmp_path, caplog):
    with InfluxDB(tmp_path / "influx", auth=True) as influx:
        influx.query("CREATE USER admin WITH PASSWORD 'admin' WITH ALL PRIVILEGES")
        influx.credentials = ("admin", "admin")
        influx.query(
            "CREATE DATABASE wetwell; CREATE USER pump WITH PASSWORD 'hunter2'; GRANT WRITE ON wetwell TO pump"
        )
        with site_for(tmp_path, influx, username="pump", password="hunter3") as site, site.running(InfluxOutput):
            site.store.results.save("elm", Update([run(T), run(T + 300)]))
            assert "401" in wait_for(site.runtime.faults)["influxdb"]
        with site_for(tmp_path, influx, username="pump", password="hunter2") as site:
            forward(site)
            site.do(results.withdraw, "elm", T + 300, ())
            forward(site)
        assert [row["time"] for row in influx.query("SELECT * FROM run")] == [T]
    assert "hunter" not in caplog.text


def test_victoria_metrics_gets_each_reading_and_each_settled_result_once(tmp_path, monkeypatch):
    with VictoriaMetrics(tmp_path / "victoria") as victoria:
        for version, station in ((1, "elm"), (2, "oak")):
            (tmp_path / station).mkdir()
            settings = {"url": victoria.url, "version": version, "database": "wetwell", "hold_results": "8 h"}
            with Site(tmp_path / station, influxdb=settings, stations=[ELM | {"id": station}]) as site:
                site.store.readings.write([Reading(station, "LIT", T + n, 10.0) for n in range(100)])
                site.record(begins(T, station=station))
                for flow in (0.07, 0.08):
                    site.store.results.save(station, Update([run(T - 86400), run(T, flow_m3s=flow)]))
                    forward(site)
                site.do(results.withdraw, station, -inf, {results.Identity("run", T, "P1")})
                with monkeypatch.context() as patch:
                    patch.setattr(time, "time", lambda: T + 9 * 3600)
                    forward(site)
                assert rejected(site) == []
        for station in ("elm", "oak"):
            expected = {
                "station_level_m": [(T + n, 3.048) for n in range(100)],
                "run_flow_m3s": [(T - 86400, 0.07), (T, 0.08)],
                "run_withdrawn": [(T - 86400, 0), (T - 86400, 1), (T, 0)],
                "alarm_active": [(T, 1)],
            }
            for name, samples in expected.items():
                selector = f'{name}{{station="{station}"}}'
                assert victoria.samples(selector, at_least=len(samples)) == samples
