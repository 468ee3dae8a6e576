"""Every query of every dashboard, on a real InfluxDB that the daemon has filled.

A misspelt field is no error to InfluxDB, so each column has to yield a value.
"""

import contextlib
import json
import re
import time

import pytest
import yaml

from monitor.analyzers.results.summary import combine
from monitor.config import load
from monitor.config.influxdb import InfluxSettings
from monitor.model.readings import Series
from monitor.reports.figure_names import field_of, title_of
from monitor.reports.grafana import files
from monitor.reports.pump_state import parts_of
from monitor.simulator import Fault, draw_station, simulate, write_csv, write_station_file
from monitor.store import Store
from tests.support.influx import InfluxDB, every_finding
from tests.support.modbus import ModbusServer
from tests.support.peers import WETWELL, process, wait_for, wetwell

HOUR = 3600
HISTORY = 12 * HOUR
AWKWARD = "7th St. (N/E) o'Hare+"  # it begins with a digit, and much of it means something in a pattern or a query
EVERY_INSTRUMENT = (
    "level", "header", "meter", "running", "suction_pressure", "discharge_pressure", "speed", "power", "current",
    "rain",
)  # fmt: skip


def dashboards(units="si", settings=None):
    written = files(settings, units, "browser", "/dashboards")
    parsed = [json.loads(text) for name, text in written.items() if name.endswith(".json")]
    return {dashboard["uid"].removeprefix("wetwell-"): dashboard for dashboard in parsed}


def queries(dashboard):
    """Each query, by where it is."""
    found = {f"variable {one['name']}": one["query"] for one in dashboard["templating"]["list"]}
    found |= {one["name"]: one["target"]["query"] for one in dashboard["annotations"]["list"]}
    for panel in dashboard["panels"]:
        found |= {f"{panel['title']} {target['refId']}": target["query"] for target in panel["targets"]}
    return found


def ask(influx, query, **chosen):
    """Fill in the variables as Grafana does. One that is not chosen is on "All"."""

    def pattern(match):
        return re.sub(r"[\\^$*+?.()|\[\]{}/]", r"\\\g<0>", chosen[match[1]]) if match[1] in chosen else ".*"

    now = round(time.time() * 1000)
    query = query.replace("$timeFilter", f"time >= {now - 24 * HOUR * 1000}ms and time <= {now}ms")
    return influx.query(re.sub(r"\$\{(\w+):regex\}", pattern, query.replace("$__interval", "15m")))


def lacking(influx, dashboard):
    """The queries that give no row, or no value in some column."""
    single = {one["name"] for one in dashboard["templating"]["list"] if not one.get("includeAll")}
    chosen = dict.fromkeys(single, AWKWARD)
    found = {}
    for place, query in queries(dashboard).items():
        rows = ask(influx, query, **chosen)
        if empty := [name for name in (rows[0] if rows else ["rows"]) if all(row.get(name) is None for row in rows)]:
            found[f"{dashboard['title']}: {place}"] = empty
    return found


def write_fleet(folder, influx, plc):
    """One station with every instrument, whose history has a silence and ends in a flood, and one polled live."""
    scenario = draw_station(
        "drywell",
        seed=1,
        days=HISTORY / 86400,
        name=AWKWARD,
        fault=Fault("overflow_risk", after=HISTORY - 900),
        instruments=EVERY_INSTRUMENT,
        periods=(10,),
    )
    station, batch, _ = simulate(scenario)
    shift, silence = time.time() // 10 * 10 - scenario.end, scenario.start + 2 * HOUR
    for tag, series in batch.items():
        heard = abs(series.time - silence) > HOUR / 2
        batch[tag] = Series(series.time[heard] + shift, series.value[heard], series.quality[heard])
    write_csv(folder / "history.csv", batch)
    config = folder / "station.yaml"
    write_station_file(config, [station])
    document = yaml.safe_load(config.read_text())
    level = {"tag": "L", "unit": "m", "connection": "plc", "register": 40001}
    document["stations"].append({"id": "live", "signals": {"level": level}})
    document |= {
        "web": {"enabled": False},
        "influxdb": {"url": influx.url, "database": "wetwell"},
        "connections": {"plc": {"type": "modbus_tcp", "host": "127.0.0.1", "port": plc.port, "period": "0.2 s"}},
        "store": {"min_free": "100000 GB"},  # so that the monitor raises an alarm of its own
        "alarms": {"monitor_fault": {"delay": "0 s"}, "short_cycling": {"limit": 1, "deadband": 0}},
    }
    config.write_text(yaml.safe_dump(document))
    return config


def check_every_query(influx):
    def all_lacking():
        return {place: what for one in dashboards().values() for place, what in lacking(influx, one).items()}

    with contextlib.suppress(pytest.fail.Exception):  # the assertion says more
        wait_for(lambda: not all_lacking() or time.sleep(0.5), timeout=60)
    assert all_lacking() == {}
    misspelt = json.loads(json.dumps(dashboards()["pump"]).replace("npshr_m", "npsh_r"))
    assert lacking(influx, misspelt) == {"Pump health: NPSH A": ["required"]}


def check_variables(influx):
    station = queries(dashboards()["station"])
    assert [row["value"] for row in ask(influx, station["variable station"])] == [AWKWARD, "live"]
    assert [row["value"] for row in ask(influx, station["variable pump"], station=AWKWARD)] == ["P1", "P2"]
    assert not ask(influx, station["variable pump"], station="live")
    assert {row["Pump"] for row in ask(influx, station["Latest runs A"], station=AWKWARD, pump="P2")} == {"P2"}
    assert {row["Highest"] for row in ask(influx, station["Level A"], station="live")} == {None, 4}
    (counts,) = ask(influx, queries(dashboards()["fleet"])["Alarm counts A"])
    assert counts["Stations"] == 2
    marks = ask(influx, queries(dashboards()["pump"])["High alarms"], station=AWKWARD, pump="P1")
    assert "High level" in {row["title"] for row in marks}, "an alarm of the whole station is marked for one pump too"


def check_units(influx):
    si, us = (
        ask(influx, queries(dashboards(units)["station"])["Latest runs A"], station=AWKWARD)[-1]
        for units in ("si", "us")
    )
    (stored, *_) = influx.query(f"SELECT flow_m3s, head_m FROM run WHERE time = {round(si['time'] * 1000)}ms")
    assert (si["Flow"], us["Flow"]) == pytest.approx([stored["flow_m3s"] * factor for factor in (1000, 15850.323)])
    assert (si["Head"], us["Head"]) == pytest.approx([stored["head_m"] * factor for factor in (1, 3.2808399)])


def check_totals_are_the_reports(influx, config):
    with Store.open(load(config).data_dir, create=False) as store:
        total = combine(parts_of(store.results.intervals(AWKWARD), "P1"))
    (row,) = ask(influx, queries(dashboards()["pump"])["Totals and means A"], station=AWKWARD, pump="P1")
    for name, size in (("mean.flow_m3s", 0.001), ("wire_to_water_efficiency", 0.01), ("shortfall_kwh", 1)):
        assert row[title_of(name)] * size == pytest.approx(getattr(total, field_of(name)), rel=1e-6)


def check_a_retention_policy(influx):
    settings = InfluxSettings(url=influx.url, database="wetwell", retention_policy="autogen")
    for dashboard in dashboards("us", settings).values():
        assert lacking(influx, dashboard) == {}


def test_on_a_database_that_the_daemon_filled(tmp_path):
    """One test, so that the filling is done once however the tests are shared out."""
    with InfluxDB(tmp_path / "influx") as influx, ModbusServer() as plc:
        plc.set("holding", 0, 4)
        config = write_fleet(tmp_path, influx, plc)
        imported = wetwell("import", config, tmp_path / "history.csv", "--station", AWKWARD)
        assert imported.returncode == 0, imported.stderr
        with Store.open(load(config).data_dir) as store:  # weeks of history would be too slow to make here
            store.findings.save("past", every_finding(time.time() - HOUR))
        with process([*WETWELL, "run", config]):
            check_every_query(influx)
            wait_for(lambda: influx.query("SELECT level_m FROM station WHERE station = 'live'"), "live readings")
        check_variables(influx)
        check_units(influx)
        check_totals_are_the_reports(influx, config)
        check_a_retention_policy(influx)
