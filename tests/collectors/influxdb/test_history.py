import json
import re

import numpy as np
import pytest

from monitor.collectors.influxdb import history, read_history
from monitor.config import load
from monitor.model.errors import InputError, WorkError
from monitor.model.readings import Quality
from monitor.simulator import draw_station, simulate, write_csv, write_station_file
from tests.support.alarms import ELM
from tests.support.influx import InfluxDB
from tests.support.peers import free_port, wetwell
from tests.support.recipients import Webhook

T = 1779181200
SCADA = {"measurement": "scada", "field": "reading", "where": {"site": "{station}", "name": "{tag}"}}


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influx")) as influx:
        influx.query("CREATE DATABASE wetwell")
        for site in ("elm", "oak"):
            influx.write(f"scada,site={site},name=LIT reading={n} {T + n}" for n in range(250))
        influx.write(f"scada,site=elm,name=PIT reading={n} {T + 7 * n}" for n in range(50))
        influx.write([f"RUN1 value=true {T}", f"RUN1 value=false {T + 1}", f"KW1 value=21i {T}"])
        influx.write(f'odd\\ "one",k\\ "=it\'s state="{word}" {T + n}' for n, word in enumerate(["On", "2.5", "I/O"]))
        yield influx


def read(folder, url, start=None, end=None, **keys):
    path = folder / "station.yaml"
    path.write_text(json.dumps({"influxdb": {"url": url, "database": "wetwell", **keys}, "stations": [ELM]}))
    config = load(path)
    return [batch for _, batch in read_history(config.influxdb, config.stations, start, end)]


def column(batches, tag, name):
    return np.concatenate([getattr(batch[tag], name) for batch in batches if tag in batch]).tolist()


def test_pages_are_merged_in_order_of_time_and_a_missing_tag_is_named(tmp_path, influx, monkeypatch, caplog):
    monkeypatch.setattr(history, "PAGE_POINTS", 40)
    batches = read(tmp_path, influx.url, history=SCADA)
    assert column(batches, "LIT", "value") == list(range(250))
    assert column(batches, "PIT", "time") == [T + 7 * n for n in range(50)]
    edges = [edge(edge(series.time) for series in batch.values()) for batch in batches for edge in (min, max)]
    assert len(batches) > 6 and edges == sorted(edges)
    assert "nothing for KW1 of elm" in caplog.text


def test_a_span_includes_its_start_and_not_its_end(tmp_path, influx):
    assert column(read(tmp_path, influx.url, T + 10, T + 13, history=SCADA), "LIT", "value") == [10, 11, 12]


def test_a_measurement_per_tag_with_exceptions_and_values_of_every_type(tmp_path, influx):
    odd = {"measurement": 'odd "one"', "field": "state", "where": {'k "': "it's"}}
    batches = read(tmp_path, influx.url, history={"signals": {"elm/RUN2": odd}})
    assert (column(batches, "RUN1", "value"), column(batches, "KW1", "value")) == ([1, 0], [21])
    assert column(batches, "RUN2", "value")[:2] == [1, 2.5]
    assert column(batches, "RUN2", "quality") == [Quality.GOOD, Quality.GOOD, Quality.UNREADABLE]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({}, "does not say where the history is"),
        ({"history": SCADA | {"field": "misspelt"}}, "holds no readings"),
        ({"history": SCADA | {"database": "misspelt"}}, "database not found"),
        ({"history": SCADA | {"retention_policy": "misspelt"}}, "retention policy not found"),
        ({"history": SCADA | {"where": {"name": "{tag}"}}}, "mixes instruments"),
        ({"history": SCADA | {"where": {}}}, "the same points"),
        ({"history": SCADA | {"signals": {"LITT": {}}}}, "Did you mean 'LIT'"),
        ({"history": SCADA, "version": 3}, "--since"),
    ],
)
def test_a_mistake_is_named(tmp_path, influx, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, influx.url, **keys)


@pytest.mark.parametrize(
    "body", ['{"results":[{"series":[{"values":[["_internal"]]}]}]}', "<html>", "[1]", '{"results":[{"series":[1]}]}']
)
def test_a_server_that_runs_no_influxql_is_named(tmp_path, body):
    with Webhook(lambda _: (200, body, {})) as server, pytest.raises(WorkError, match="Check the url"):
        read(tmp_path, server.address, history=SCADA)


def test_a_server_that_is_down_is_named(tmp_path):
    with pytest.raises(WorkError, match="cannot be reached"):
        read(tmp_path, f"http://127.0.0.1:{free_port()}", history=SCADA)


def test_version_3_is_asked_for_less_than_72_hours_at_a_time(tmp_path):
    times = [(T + hours * 3600) * 10**9 for hours in (0, 1, 200, 230)]

    def answer(request):
        first, last = map(int, re.search(r"time >= (\d+) AND time < (\d+)", request.query["q"]).groups())
        if last - first > 72 * 3600 * 10**9:
            return 500, '{"error":"Query would exceed file limit"}', {}
        rows = [[at, 1.0] for at in times if first <= at < last]
        return 200, json.dumps({"results": [{"series": [{"values": rows[:1]}]} if rows else {}]}), {}

    with Webhook(answer) as server:
        batches = read(tmp_path, server.address, T, T + 10 * 86400, history=SCADA, version=3, token="secret")
    assert column(batches, "LIT", "time") == [at / 1e9 for at in times]


def test_analyze_finds_the_same_in_influxdb_as_in_a_file(tmp_path, influx):
    station, batch, _ = simulate(draw_station("usual", seed=1, days=0.25, periods=(10,)))
    path, table = tmp_path / "station.yaml", tmp_path / "history.csv"
    write_station_file(path, [station])
    write_csv(table, [batch])
    with path.open("a") as file:
        file.write(f'\ninfluxdb: {{url: "{influx.url}", database: wetwell, history: {{measurement: "sim {{tag}}"}}}}\n')
    for tag, series in batch.items():
        pairs = zip(series.time[series.quality == 0].tolist(), series.value[series.quality == 0].tolist(), strict=True)
        influx.write((f"sim\\ {tag} value={value} {at * 1000:.0f}" for at, value in pairs), precision="ms")
    stored, filed = (
        json.loads(wetwell("analyze", path, source, "--json").stdout)["stations"][0]["runs"]
        for source in ("--from-influxdb", table)
    )
    assert len(stored) > 5
    assert [run["flow_m3s"] for run in stored] == pytest.approx([run["flow_m3s"] for run in filed], rel=1e-3)
