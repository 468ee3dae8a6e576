import contextlib
import itertools
import json
import math
import os
import subprocess
import time
import zlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.collectors.mqtt.sparkplug_payload import Payload
from monitor.model.readings import Quality
from tests.collectors.mqtt.harness import NOW, Offline, bind, collecting
from tests.support.mosquitto import mosquitto
from tests.support.peers import missing, process, program, wait_for

MODULES = Path(__file__).parents[2] / "node" / "node_modules"
LEVEL = bind(sparkplug="sewer/elm/plc", metric="Level")
NODE = "spBv1.0/sewer/+/elm/#"


@contextlib.contextmanager
def edge_node(broker):
    """npm's sparkplug-client: yields a function that calls one of its methods, and its process."""
    if not (MODULES / "sparkplug-client").exists():
        missing("sparkplug-client", "npm install --prefix tests/node")
    command = [program("node", "nodejs"), Path(__file__).with_name("sparkplug_node.js"), broker.port]
    clock = itertools.count(round(time.time() * 1000), 100)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with process(command, env={**os.environ, "NODE_PATH": str(MODULES)}, **pipes) as node:

        def call(method, metrics, device=None, **options):
            payload = {"timestamp": next(clock), "metrics": metrics}
            print(json.dumps([method, *[device] * bool(device), payload, options]), file=node.stdin, flush=True)

        assert node.stdout.readline() == "birth\n"
        wait_for(lambda: "NCMD/elm/#" in broker.log())
        yield call, node


def test_every_type_from_an_independent_node(tmp_path):
    sent = {
        "Int8": -5, "Int16": -87, "Int32": -70000, "Int64": -(2**40), "UInt8": 200, "UInt16": 65449,
        "UInt32": 4_000_000_000, "UInt64": 2**40, "Float": 1.5, "Double": -0.1, "Boolean": True, "String": "4.25",
    }  # fmt: skip
    metrics = [{"name": kind, "type": kind, "value": value} for kind, value in sent.items()]
    metrics += [
        {"name": "null", "type": "Float", "value": None},
        {"name": "stale", "type": "Float", "value": 2, "properties": {"Quality": {"type": "Int32", "value": 500}}},
        {"name": "fine", "type": "Float", "value": 2, "properties": {"Quality": {"type": "Int32", "value": 192}}},
        {"name": "P1", "type": "Template", "value": {"metrics": [{"name": "Amps", "type": "Int16", "value": -3}]}},
    ]
    bindings = [bind(tag, sparkplug="sewer/elm") for tag in [*sent, "null", "stale", "fine", "P1/Amps"]]
    with mosquitto(tmp_path) as broker, collecting(broker, bindings) as (health, sink), edge_node(broker) as (call, _):
        call("publishNodeBirth", metrics, compress=True, algorithm="GZIP")
        sink.wait_for_value(-3, "P1/Amps")
        got = {reading.tag: reading for reading in sink.readings}
    assert {kind: got[kind].value for kind in sent} == {kind: float(value) for kind, value in sent.items()}
    assert [got[tag].quality for tag in ("null", "stale", "fine")] == [Quality.NO_VALUE, Quality.BAD, Quality.GOOD]
    assert health.errors == 0


@pytest.mark.parametrize(
    ("topic", "offline"), [("spBv1.0/STATE/scada", {"online": False, "timestamp": 5}), ("STATE/scada", "OFFLINE")]
)
def test_a_node_that_leaves_in_silence_with_its_primary_host_goes_offline(tmp_path, topic, offline):
    birth = Payload(seq=0, metrics=[{"name": b"Level", "datatype": 10, "double_value": 1.5}]).SerializeToString()
    with (
        mosquitto(tmp_path) as broker,
        broker.client("#") as scada,
        collecting(broker, [bind(sparkplug="sewer/elm", metric="Level")], primary_host="scada", offline_after=0.1) as (
            health,
            sink,
        ),
    ):
        scada.send("spBv1.0/sewer/NBIRTH/elm", birth, qos=0)
        sink.wait_for_value(1.5)
        scada.send(topic, offline, retain=True)
        wait_for(lambda: "the primary host is offline" in (health.last_error or ""))
        wait_for(lambda: sink.readings[-1].quality == Quality.OFFLINE)
        assert sum("STATE" in message.topic for message in scada.heard) == 1  # Wetwell publishes none


def test_a_node_that_stays_or_a_will_that_comes_late_changes_nothing():
    decode = Offline(bind(sparkplug="sewer/elm", metric="Level"), primary_host="scada")
    birth = Payload(seq=0, metrics=[{"name": b"Level", "datatype": 10, "double_value": 1.5}]).SerializeToString()
    decode(birth, "spBv1.0/sewer/NBIRTH/elm")
    for state in ({"online": True, "timestamp": 9}, {"online": False, "timestamp": 5}):
        decode(state, "spBv1.0/STATE/scada")
    assert [decode.decoder.expired(uptime, NOW) for uptime in (0, 100)] == [[], []]
    decode({"online": False, "timestamp": 9}, "spBv1.0/STATE/scada")
    decode.decoder.expired(200, NOW)
    assert decode.decoder.sources[NODE].request(200).topic == "spBv1.0/sewer/NCMD/elm"
    decode(birth, "spBv1.0/sewer/NBIRTH/elm")
    assert decode.decoder.expired(300, NOW) == []
    decode(b"[" * 400, "STATE/scada")
    assert "Check `primary_host`" in decode.health.last_error


def test_the_life_of_an_independent_node(tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.collectors.mqtt.sparkplug._BETWEEN_REQUESTS", 0)
    long_ago = round(time.time()) - 7200

    def level(value, **more):
        return [{"alias": 7, "type": "Int16", "value": value, **more}]

    with mosquitto(tmp_path) as broker, edge_node(broker) as (call, node), collecting(broker, [LEVEL]) as (_, sink):
        assert node.stdout.readline() == "rebirth\n"  # it was born before we came
        call("publishDeviceData", level(0), "plc")
        assert node.stdout.readline() == "rebirth\n"  # for the unknown alias
        call("publishNodeBirth", [])
        call("publishDeviceBirth", level(1, name="Level"), "plc")
        call("publishDeviceData", level(2), "plc", compress=True)
        call("publishDeviceData", level(3, isHistorical=True, timestamp=long_ago * 1000), "plc")
        call("publishDeviceDeath", [], "plc")
        call("publishDeviceBirth", level(4, name="Level"), "plc")
        sink.wait_for_value(4)
        node.kill()  # the broker sends its will
        wait_for(lambda: sink.readings[-1].quality == Quality.OFFLINE)
    story = [
        "offline" if r.quality == Quality.OFFLINE else r.value for r in sorted(sink.readings, key=lambda r: r.time)
    ]
    assert story == [3, 1, 2, "offline", 4, "offline"]
    assert min(reading.time for reading in sink.readings) == long_ago


class Node:
    """Sends to a decoder what no well-behaved node would. Its clock is `lead` ahead of ours."""

    def __init__(self, lead=0, **settings):
        self.decode, self.lead, self.seq, self.now = Offline(LEVEL, **settings), lead, 0, NOW
        self.source = self.decode.decoder.sources[NODE]

    def send(self, kind, *metrics, device="plc", **flags):
        self.now += 1
        self.seq = 0 if kind == "NBIRTH" else (self.seq + 1) % 256
        payload = Payload(timestamp=round((self.now + self.lead) * 1000), seq=self.seq, metrics=metrics)
        topic = f"spBv1.0/sewer/{kind}/elm" + (f"/{device}" if kind[0] == "D" else "")
        return self.decode(payload.SerializeToString(), topic, self.now, **flags)

    def birth(self, session=1, **level):
        self.send("NBIRTH", {"name": b"bdSeq", "long_value": session})
        return self.send("DBIRTH", {"name": b"Level", "alias": 1, "datatype": 2, "int_value": 5, **level})

    def death(self, session=1):
        return self.send("NDEATH", {"name": b"bdSeq", "long_value": session})


@pytest.mark.parametrize("sent", [{"int_value": 4294967209}, {"int_value": 65449}, {"long_value": 2**64 - 87}])
def test_a_negative_number_of_any_width_takes_its_type_from_the_birth(sent):
    node = Node()
    node.birth()
    assert node.send("DDATA", {"alias": 1, **sent})[0].value == -87


def test_before_a_birth_only_what_cannot_be_misread_is_taken():
    node = Node()
    assert node.send("DDATA", {"name": b"Level", "int_value": 65449}, {"alias": 1, "float_value": 1}) == []
    assert node.send("DDATA", {"name": b"Level", "float_value": 2})[0].value == 2


def test_rebirth_requests_are_spaced_and_can_be_switched_off():
    node, quiet = Node(), Node(rebirth=False)
    asked = []
    for second in range(7):
        node.send("DDATA", {"alias": 9, "float_value": 1})
        asked += [second] * bool(node.source.request(second))
    assert asked == [0, 5]
    quiet.send("DDATA", {"alias": 9, "float_value": 1})
    assert quiet.source.request(0) is None


def test_a_gap_in_the_sequence_asks_for_a_rebirth_but_its_wrap_and_other_devices_do_not():
    node = Node()
    node.birth()
    for _ in range(300):
        node.send("DDATA", {"alias": 1, "int_value": 1}, device="other")
    assert node.source.request(0) is None
    node.seq += 1
    assert node.send("DDATA", {"alias": 1, "int_value": 6})[0].value == 6
    assert node.source.request(0).topic == "spBv1.0/sewer/NCMD/elm"


@pytest.mark.parametrize("event", [Node.death, lambda n: n.send("NBIRTH"), lambda n: n.source.broker_lost(0)])
def test_aliases_do_not_outlive_what_may_have_changed_them(event):
    node = Node()
    node.birth()
    event(node)
    assert node.send("DDATA", {"alias": 1, "int_value": 6}) == []


def test_a_death_counts_once_and_only_for_the_present_session():
    node = Node()
    node.birth(session=2)
    assert node.death(session=1) == []
    [gone] = node.death(session=2)
    assert gone.quality == Quality.OFFLINE
    assert node.death(session=2) == []


@pytest.mark.parametrize("lead", [-90, 0, 90, 86400, 5 - NOW])
def test_a_death_falls_between_the_readings_around_it_whatever_the_node_s_clock(lead):
    node = Node(lead)
    readings = node.birth() + node.death() + node.birth(2) + node.send("DDATA", {"alias": 1, "int_value": 6})
    assert [reading.quality for reading in readings] == [0, Quality.OFFLINE, 0, 0]
    assert [reading.time for reading in readings] == sorted({reading.time for reading in readings})


def test_a_birth_stamped_with_its_last_change_still_ends_a_death():
    node = Node()
    [first] = node.birth()
    [gone] = node.death()
    as_stamped, restated = node.birth(2, timestamp=round(first.time * 1000))
    assert as_stamped == first
    assert restated.time > gone.time


def test_a_node_that_does_not_answer_after_a_lost_broker_goes_offline_once():
    silent, answering = Node(), Node()
    for node in (silent, answering):
        node.birth()
        node.source.broker_lost(100)
        node.source.broker_found()
    answering.birth()
    assert [len(silent.decode.decoder.expired(uptime, NOW + 70)) for uptime in (159, 160, 161)] == [0, 1, 0]
    assert answering.decode.decoder.expired(1000, NOW + 70) == []


def test_a_misspelt_metric_gets_its_near_match():
    node = Node()
    assert node.birth(name=b"level") == []
    assert "Did you mean 'level'?" in node.decode.health.last_error


def test_retained_messages_and_commands_are_not_readings():
    node = Node()
    assert node.send("DBIRTH", {"name": b"Level", "float_value": 1}, retained=True) == []
    assert node.send("DCMD", {"name": b"Level", "float_value": 1}) == []


def test_a_compressed_payload_unpacks_only_to_the_limit():
    decode = Offline(LEVEL)
    packed = Payload(uuid=b"SPBV1.0_COMPRESSED", body=zlib.compress(bytes(20_000_000))).SerializeToString()
    assert decode(packed, "spBv1.0/sewer/DDATA/elm/plc") == []
    assert "unpacks to more than 1,048,576 bytes" in decode.health.last_error


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 40), st.binary(max_size=6), st.sampled_from(["DBIRTH", "DDATA", "DDEATH"]))
def test_a_damaged_payload_gives_only_readings_that_can_be_stored(place, damage, kind):
    metric = {"name": b"Level", "timestamp": int(NOW * 1000), "datatype": 10, "double_value": 1.5}
    whole = Payload(timestamp=int(NOW * 1000), metrics=[metric]).SerializeToString()
    damaged = whole[:place] + damage + whole[place + len(damage) :]
    for reading in Offline(LEVEL)(damaged, f"spBv1.0/sewer/{kind}/elm/plc"):
        assert 1.4e9 < reading.time <= NOW + 120
        assert reading.quality or math.isfinite(reading.value)
