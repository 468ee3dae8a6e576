"""Publishing, against a real Mosquitto. The central is the real collector."""

import math
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.collectors.mqtt.edge import encode_readings
from monitor.config import Binding
from monitor.config.mqtt import EdgePoint
from monitor.model.readings import Quality, Reading, Series
from monitor.model.results import Interval, Run, Status, Update
from monitor.model.station import Signal
from monitor.outputs.mqtt import MqttOutput
from monitor.store import alarms, results
from tests.collectors.mqtt.harness import NOW, Offline, Sink, collecting
from tests.support.alarms import ELM, Site, begins, ends
from tests.support.mosquitto import mosquitto
from tests.support.peers import wait_for

THEN = 1_700_000_000.0  # 2023-11-14T22:13:20Z
FEET = Signal("LIT", "ft", 0.3048)
CENTRAL = [Binding("elm", FEET, "level", EdgePoint())]
TOPIC = "wetwell/elm/readings"


@pytest.fixture(autouse=True)
def _hurry(monkeypatch):
    for name in ("_LOOK_EVERY", "_FORWARD_EVERY", "_PROBE_EVERY"):
        monkeypatch.setattr(f"monitor.outputs.mqtt.{name}", 0.05)


@pytest.fixture
def broker(tmp_path):
    with mosquitto(tmp_path) as running:
        yield running


def publishing(folder, broker, stations=(ELM,), **publish):
    connections = {"broker": {"type": "mqtt", "host": "127.0.0.1", "port": broker.port, "client_id": "north"}}
    return Site(folder, connections=connections, publish={"connection": "broker", **publish}, stations=stations)


def levels(site, values):
    site.store.readings.write([Reading("elm", "LIT", THEN + value, value) for value in values])


def caught_up(site):
    wait_for(lambda: site.store.cursors.backlog("mqtt readings") == 0, "the edge to catch up")


def retained(broker, topic):
    with broker.client(topic) as latecomer:
        wait_for(lambda: latecomer.heard, f"a retained {topic}")
        return latecomer.records(topic)[-1]


def test_results_go_out_under_the_report_s_names_and_again_when_refined_or_withdrawn(tmp_path, broker):
    run = Run(pump="P1", start=THEN, end=THEN + 60, flow_m3s=0.05)
    with publishing(tmp_path, broker) as site, broker.client("#") as scada, site.running(MqttOutput):
        levels(site, [1])
        interval, status = Interval(start=THEN, inflow_m3s=0.01), Status(time=THEN, level_m=1.5)
        site.store.results.save("elm", Update([run], [interval], status=status))
        wait_for(lambda: scada.records("wetwell/elm/runs") and scada.records("wetwell/elm/intervals"))
        assert retained(broker, "wetwell/elm/status")["level_m"] == 1.5
        run.flow_m3s = 0.06
        site.store.results.save("elm", Update([run]))
        wait_for(lambda: len(scada.records("wetwell/elm/runs")) == 2)
        site.do(results.withdraw, "elm", THEN, [("interval", THEN, "")])
        wait_for(lambda: len(scada.records("wetwell/elm/runs")) == 3)
        first, refined, withdrawn = scada.records("wetwell/elm/runs")
        [sent] = scada.records("wetwell/elm/intervals")
        assert not scada.records(TOPIC)
    assert (first["flow_m3s"], first["head_m"], refined["flow_m3s"]) == (0.05, None, 0.06)
    assert withdrawn == {"station": "elm", "pump": "P1", "start": "2023-11-14T22:13:20Z", "withdrawn": True}
    assert sent["inflow_m3s"] == 0.01


def test_each_change_of_an_alarm_goes_out_and_what_stands_is_retained(tmp_path, broker):
    with publishing(tmp_path, broker) as site, broker.client("#") as scada, site.running(MqttOutput):

        def wait_for_state(state, count):
            wait_for(lambda: state in [alarm["state"] for alarm in scada.records("wetwell/elm/alarms")], state)
            wait_for(lambda: retained(broker, "wetwell/elm/standing")["count"] == count)

        site.record(begins(time.time()))
        wait_for_state("unacknowledged", 1)
        site.do(alarms.acknowledge, site.alarms()[0].id, "operator", time.time())
        wait_for_state("acknowledged", 1)
        site.record(ends(time.time()))
        wait_for_state("normal", 0)
        site.record(begins(time.time(), "monitor_fault", None, ""))
        wait_for(lambda: retained(broker, "wetwell/monitor-north/standing")["count"] == 1)


def test_a_scada_can_tell_that_what_is_retained_is_no_longer_kept_up(tmp_path, broker):
    with publishing(tmp_path, broker) as site, site.running(MqttOutput):
        assert retained(broker, "wetwell/monitor-north/online") is True
    wait_for(lambda: retained(broker, "wetwell/monitor-north/online") is False)


def test_a_station_s_id_is_one_level_of_the_topic(tmp_path, broker):
    with publishing(tmp_path, broker, [{**ELM, "id": "A/B #2+"}]) as site, site.running(MqttOutput):
        assert retained(broker, "wetwell/A%2FB %232%2B/standing")["station"] == "A/B #2+"


def test_what_happens_while_the_broker_is_away_waits_and_a_restart_repeats_nothing(tmp_path, broker):
    with publishing(tmp_path, broker) as site:
        broker.stop()
        with site.running(MqttOutput):
            site.record(begins(time.time()))
            site.store.results.save("elm", Update(status=Status(time=THEN, level_m=2)))
            assert "kept for later" in wait_for(site.runtime.faults)["mqtt output"]
            broker.start()
            wait_for(lambda: not site.runtime.faults())
            assert retained(broker, "wetwell/elm/status")["level_m"] == 2
        broker.stop(forget=True)
        broker.start()
        with broker.client("#") as scada, site.running(MqttOutput):
            site.store.results.save("elm", Update(intervals=[Interval(start=THEN)]))
            wait_for(lambda: scada.records("wetwell/elm/intervals"))
            assert not scada.records("wetwell/elm/alarms")
            assert retained(broker, "wetwell/elm/standing")["count"] == 1
            assert retained(broker, "wetwell/elm/status")["level_m"] == 2


def test_a_topic_that_the_broker_refuses_is_named_and_nothing_is_passed_over(tmp_path):
    (tmp_path / "rights").write_text("topic readwrite wetwell/+/standing\ntopic readwrite wetwell/+/online\n")
    with mosquitto(tmp_path, f"acl_file {tmp_path}/rights") as broker, publishing(tmp_path, broker) as site:
        site.record(begins(time.time()))
        with site.running(MqttOutput):
            assert "refuses wetwell/elm/alarms" in wait_for(site.runtime.faults)["mqtt output"]
        assert site.store.cursors.mark("mqtt alarms") == 0


@pytest.mark.parametrize("forget", [False, True])
def test_an_edge_catches_up_though_the_broker_s_queue_overflows_or_is_lost(tmp_path, broker, monkeypatch, forget):
    monkeypatch.setattr("monitor.outputs.mqtt._CENTRAL_TIMEOUT", 0)
    broker.stop()
    broker.settings.append("max_queued_messages 3")
    broker.start()
    central = Sink()
    with publishing(tmp_path, broker, readings=True) as edge, edge.running(MqttOutput):
        with collecting(broker, CENTRAL, central):
            levels(edge, range(10))
            caught_up(edge)
        with edge.store.transaction():
            for start in range(10, 15_010, 1000):
                levels(edge, range(start, start + 1000))
        assert TOPIC in wait_for(lambda: edge.runtime.faults().get("mqtt forwarding"))
        assert edge.store.cursors.backlog("mqtt readings") == 15_000
        assert "messages are being dropped" in broker.log()
        if forget:
            broker.stop(forget)
            broker.start()
        with collecting(broker, CENTRAL, central):
            caught_up(edge)
        wait_for(lambda: not edge.runtime.faults())
    assert set(central.readings) == {("elm", "LIT", THEN + value, value, 0) for value in range(15_010)}


def test_an_edge_moves_on_only_when_the_central_has_committed(tmp_path, broker):
    with (
        publishing(tmp_path, broker, readings=True) as edge,
        collecting(broker, CENTRAL, Sink(holding=True)) as (_, central),
        edge.running(MqttOutput),
    ):
        levels(edge, [1])
        wait_for(lambda: len(central.held) >= 3, "the readings and two probes")
        assert edge.store.cursors.backlog("mqtt readings") == 1
        central.held[0]()
        caught_up(edge)
    assert central.values("LIT") == [1]


def test_with_no_central_the_broker_s_word_can_be_enough(tmp_path, broker):
    with publishing(tmp_path, broker, readings=True, confirmed_by="broker") as edge, broker.client(TOPIC) as reader:
        edge.store.readings.write([Reading("elm", "LIT", THEN, 4.5), Reading("elm", "LIT", THEN + 1, math.nan, 2)])
        with edge.running(MqttOutput):
            caught_up(edge)
        [[sent]] = [message["signals"] for message in wait_for(lambda: reader.records(TOPIC))]
    rows = [[1_700_000_000_000, 4.5], [1_700_000_001_000, None, "no_value"]]
    assert sent == {"tag": "LIT", "unit": "ft", "to_si": [pytest.approx(0.3048), 0], "readings": rows}


def test_a_central_does_not_send_an_edge_s_readings_back_to_itself(tmp_path, broker):
    stations = [{**ELM, "edge": "broker"}]
    with publishing(tmp_path, broker, stations, readings=True) as central, central.running(MqttOutput):
        levels(central, [1])
        caught_up(central)  # had they been sent, it would wait for a receipt for ever


def series(*rows):
    times, values, qualities = zip(*rows, strict=True)
    return Series(np.array(times), np.array(values), np.array(qualities, np.uint8))


def test_the_central_converts_to_its_own_unit_and_names_a_tag_it_lacks():
    decode = Offline(Binding("elm", Signal("LIT", "m"), "level", EdgePoint()))
    sent = [(signal, series((THEN, 10.0, 0))) for signal in (FEET, Signal("NEW", "m"))]
    assert decode(encode_readings("a", sent), TOPIC) == [("elm", "LIT", THEN, pytest.approx(3.048), 0)]
    assert "'NEW', which is dropped" in decode.health.last_error


QUICK = settings(max_examples=60, deadline=None, derandomize=True, database=None)
milliseconds = st.integers(1_500_000_000_000, int(NOW * 1000)).map(lambda count: count / 1000)
finite = st.floats(allow_nan=False, allow_infinity=False)


@QUICK
@given(st.lists(st.tuples(milliseconds, finite, st.sampled_from(Quality)), min_size=1, max_size=5))
def test_times_values_and_qualities_reach_the_central_exactly(rows):
    got = Offline(*CENTRAL)(encode_readings("a", [(FEET, series(*rows))]), TOPIC)
    assert [reading[2:] for reading in got] == rows


anything = st.sampled_from([None, True, "x", "bad", -1, 1.8e12, 10**400, math.nan, math.inf, [], {}, [1], [0, 0]])


@QUICK
@given(st.sampled_from(["ft", "m"]), anything, st.lists(st.lists(anything, max_size=3) | anything, max_size=2))
def test_any_damage_gives_only_readings_that_can_be_stored(unit, to_si, rows):
    document = {"id": "a", "signals": [{"tag": "LIT", "unit": unit, "to_si": to_si, "readings": rows}]}
    for reading in Offline(*CENTRAL)(document, TOPIC):
        assert 1.4e9 < reading.time <= NOW + 120
        assert reading.quality or math.isfinite(reading.value)
