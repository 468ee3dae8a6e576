"""Devices that fall silent, and modems that deliver their log hours later."""

import time

import pytest

from monitor.engine import analyze
from monitor.model.station import Signal, Station
from monitor.simulator import Fault
from monitor.store import Store
from tests.end_to_end.daemons import (
    HOUR,
    Installation,
    alarms_in,
    between,
    deliver,
    flooded,
    mqtt,
    on_broker,
    the_last,
    wait_for_true_flows,
)
from tests.support.mosquitto import mosquitto
from tests.support.peers import wait_for
from tests.support.recipients import Webhook


def test_late_data_is_analyzed_in_its_place_and_pages_nobody_for_what_is_over(tmp_path):
    station, batch, truth = the_last(9, "level-status", fault=Fault("high_level", after=3 * HOUR))
    start = batch["LIT101"].time[0]
    [flood] = [alarm for alarm in analyze(station, [batch], "si").alarms if alarm.kind == "high_level"]
    assert flood.cleared < start + 7 * HOUR
    with mosquitto(tmp_path) as broker, broker.client() as modem, Webhook() as phone:
        site = Installation(
            tmp_path,
            [station],
            on_broker,
            connections={"broker": mqtt(broker)},
            notify=[{"name": "on-call", "url": phone.url, "kinds": "high_level"}],
        )
        with site.running(), Store.open(site.data_dir) as store:
            broker.wait_for_subscriber("elm/log")
            deliver(modem, station, between(batch, start, start + 2 * HOUR))
            wait_for(lambda: store.results.runs("elm"), "the first runs")

            # The present comes first, and then the log, in parts that cut the flood in two.
            deliver(modem, station, between(batch, start + 8.5 * HOUR, start + 9 * HOUR))
            wait_for(lambda: alarms_in(store, kind="comms_lost"), "the gap to be noticed")
            deliver(modem, station, between(batch, start + 2 * HOUR, flood.raised + 300))
            deliver(modem, station, between(batch, flood.raised + 300, start + 8.5 * HOUR))

            wait_for(
                lambda: [a for a in alarms_in(store, kind="high_level") if a.cleared == flood.cleared], "the flood"
            )
            in_the_gap = [run for run in truth.runs if flood.cleared + HOUR / 2 < run.start < start + 8.3 * HOUR]
            wait_for_true_flows(store, station, in_the_gap)
            [found] = alarms_in(store, kind="high_level")
            assert found.raised == pytest.approx(flood.raised, abs=0.001)
            with store.read() as connection:
                assert connection.execute("SELECT count(*) FROM outbox").fetchone() == (0,)

            # The phone does work: a flood that is not over reaches it.
            rising = [{"time": time.time() + second, "LIT101": flooded(station)} for second in range(15)]
            modem.send("elm/log", rising)
            wait_for(lambda: phone.pages, "the page")
    assert len(phone.pages) == 1


def test_a_silent_topic_is_not_live_and_what_was_acknowledged_outlives_a_kill(tmp_path):
    def bare(*_):
        return {"connection": "broker", "topic": "elm/level", "max_age": "1 s"}

    with mosquitto(tmp_path) as broker, broker.client() as device:
        stations = [Station(id="elm", signals={"level": Signal("LIT101", "m")})]
        keys = {"connections": {"broker": mqtt(broker)}, "alarms": {"comms_lost": {"delay": "1 s"}}}
        site = Installation(tmp_path, stations, bare, **keys)
        with site.running() as daemon, Store.open(site.data_dir) as store:
            broker.wait_for_subscriber("elm/level")
            device.send("elm/level", "0")
            wait_for(lambda: alarms_in(store, kind="comms_lost", standing=True), "the silence to be noticed")
            for millimetres in range(1, 600):
                device.send("elm/level", str(millimetres / 1000))
                if millimetres == 300:
                    daemon.kill()
        with site.running(), Store.open(site.data_dir) as store:
            wait_for(lambda: store.readings.as_taken("elm")[0].series.value.max() == 0.599, "the broker's queue")
            [stored] = store.readings.as_taken("elm")
    assert sorted(stored.series.value) == [millimetres / 1000 for millimetres in range(600)]
