"""A stand-in for InfluxDB 3 at its worst: it keeps the first of two writes of a point. InfluxDB 1 runs its queries."""

import re
import time
from collections import Counter

import pytest

from monitor.model.results import Interval, PumpPeriod, Run, Status, Update
from monitor.store import alarms
from tests.reports.grafana.test_queries import ask, dashboards, queries
from tests.support.alarms import Site, begins, ends
from tests.support.influx import InfluxDB, forward
from tests.support.recipients import Webhook

HOUR = 3600
T = time.time() // HOUR * HOUR - 2 * HOUR


class KeepsTheFirst(Webhook):
    def __init__(self):
        self.kept, self.writes = {}, Counter()

        def answer(request):
            for line in request.body.split("\n"):
                point = (re.match(r"(?:\\.|\S)*", line)[0], int(line.rpartition(" ")[2]) / 1000)
                self.kept.setdefault(point, line)
                self.writes[point] += 1
            return 204

        super().__init__(answer)

    def flows(self, measurement):
        own = (line for (series, at), line in self.kept.items() if series.startswith(f"{measurement},") and at >= T)
        return [float(re.search(r"[ ,]flow_m3s=([\d.]+)", line)[1]) for line in own]


@pytest.fixture
def server():
    with KeepsTheFirst() as server:
        yield server


@pytest.fixture
def site(tmp_path, server):
    with Site(tmp_path, influxdb={"url": server.address, "version": 3, "database": "w"}) as site:
        yield site


@pytest.fixture
def analyze(site, monkeypatch):
    """Some hours after T: save the results of T as the analysis then has them, and forward."""

    def step(hours, flow=None, analyzed=None):
        update = Update(status=Status(time=T + (hours if analyzed is None else analyzed) * HOUR))
        if flow:
            update.runs = [Run(pump="P1", start=T, end=T + 200, flow_m3s=flow)]
            update.intervals = [Interval(start=T, pumps=[PumpPeriod(pump="P1", run_time_s=200.0, flow_m3s=flow)])]
        site.store.results.save("elm", update)
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda: T + hours * HOUR)
            forward(site)

    return step


def in_service(site):
    site.store.results.save("elm", Update(intervals=[Interval(start=T - 100 * HOUR)]))


def test_a_result_is_written_once_as_provisional_and_once_when_it_has_settled(site, server, analyze):
    in_service(site)
    for hours, flow in ((0.25, 0.05), (1, 0.06), (6, 0.065), (18, 0.07), (20.9, None)):
        analyze(hours, flow)
        assert (server.flows("provisional_run"), server.flows("run")) == ([0.05], [])
    analyze(21)
    analyze(40)
    assert [server.flows(name) for name in ("run", "pump", "provisional_pump")] == [[0.07], [0.07], [0.05]]
    assert {count for (_, at), count in server.writes.items() if at == T} == {1}


def test_a_stations_first_results_wait_for_two_days(server, analyze):
    for hours, flow in ((0.25, 0.05), (30, None), (49, 0.07), (54, None)):
        analyze(hours, flow)
    assert server.flows("run") == [0.07]


@pytest.mark.parametrize("late", [30, 300])
def test_old_readings_that_are_still_being_analyzed_have_not_settled(site, server, analyze, late):
    in_service(site)
    analyze(late, 0.05, analyzed=1)
    analyze(late + 0.1, 0.07, analyzed=25)
    analyze(late + 1, analyzed=late)
    assert (server.flows("run"), server.writes["run,pump=P1,station=elm", T]) == ([0.07], 1)


def test_a_station_whose_analysis_has_stopped_is_sent_in_the_end(site, server, analyze):
    in_service(site)
    analyze(1, 0.05)
    analyze(30, analyzed=1)
    assert server.flows("run") == []
    analyze(70, analyzed=1)
    assert server.flows("run") == [0.05]


def test_the_dashboards_show_each_alarms_latest_state_and_either_kind_of_result(site, server, analyze, tmp_path):
    site.record(begins(T), begins(T + 5, "sensor_fault", subject="LIT"))
    forward(site)
    site.do(alarms.acknowledge, 1, "operator", T + 10)
    site.record(ends(T + 60, "sensor_fault", subject="LIT"))
    forward(site)
    shown = {name: queries(one) for name, one in dashboards(settings=site.config.influxdb).items()}
    with InfluxDB(tmp_path / "influx") as influx:
        influx.query("CREATE DATABASE wetwell")
        influx.write(server.kept.values(), precision="ms")
        standing = ask(influx, shown["alarms"]["Active alarms A"])
        assert [(row["station"], row["Raised"], row["State"]) for row in standing] == [
            ("elm", T * 1000, "acknowledged")
        ]
        history = {
            row["Alarm"]: (row["Duration"], row["Acknowledged by"]) for row in ask(influx, shown["alarms"]["History A"])
        }
        assert history == {"Running with no flow": (None, "operator"), "Instrument fault": (55, "")}

        analyze(1, 0.05)
        analyze(60, 0.07)
        influx.write(server.kept.values(), precision="ms")
        choice = dashboards(settings=site.config.influxdb)["pump"]["templating"]["list"][-1]
        for option, litres in zip(choice["query"].split(","), (50, 70), strict=True):
            tables = {"Flow": shown["station"]["Latest runs A"], "Mean flow": shown["pump"]["Totals and means A"]}
            for column, query in tables.items():
                rows = ask(influx, query.replace("${results:raw}", option.split(" : ")[1]), station="elm")
                assert [row[column] for row in rows] == [pytest.approx(litres)]
