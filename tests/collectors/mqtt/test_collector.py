"""Against a real Mosquitto."""

import asyncio
import contextlib
import os
import socket
import subprocess
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import paho.mqtt.client as paho
import pytest
import trustme

from monitor.collectors.mqtt import read_once
from monitor.collectors.mqtt.decoder import Decoder
from monitor.config.mqtt import MqttConnection
from monitor.model.readings import Quality
from tests.collectors.mqtt.harness import Sink, bind, collecting
from tests.support.mosquitto import mosquitto
from tests.support.peers import free_port, program, wait_for

LEVEL = [bind(topic="elm/level")]
both_versions = pytest.mark.parametrize("version", ["3.1.1", "5"])


@pytest.fixture
def broker(tmp_path):
    with mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def device(broker):
    with broker.client() as client:
        yield client


@both_versions
def test_a_burst_far_past_the_broker_s_window_arrives_whole_and_in_order(broker, device, version):
    with collecting(broker, LEVEL, version=version) as (health, sink):
        for value in range(500):
            device.paho.publish("elm/level", value, 1)
        sink.wait_for_value(499)
    assert sink.values() == list(range(500))
    assert len({round(reading.time * 1000) for reading in sink.readings}) == health.readings == 500
    assert f"(p{5 if version == '5' else 2}, c0" in broker.log()


@both_versions
def test_what_was_not_committed_comes_again_as_the_same_readings(broker, device, tmp_path, version):
    with collecting(broker, LEVEL, folder=tmp_path, version=version) as (_, first):
        device.send("elm/level", "1")
        first.wait_for_value(1)
        first.holding = True
        for value in "223":
            device.send("elm/level", value)
        first.wait_for_value(3)
    device.send("elm/level", "4")
    with collecting(broker, LEVEL, folder=tmp_path, version=version) as (_, second):
        second.wait_for_value(4)
    assert second.values() == [2, 2, 3, 4]
    assert second.readings[:3] == first.readings[1:]


def test_a_commit_that_fails_makes_the_broker_send_again(broker, device):
    with collecting(broker, LEVEL, Sink(holding=True)) as (_, sink):
        device.send("elm/level", "1")
        wait_for(lambda: sink.held)
        sink.holding = False
        device.send("elm/level", "2")
        wait_for(lambda: len(sink.readings) == 4)
    assert sink.readings[2:] == sink.readings[:2]


def test_a_store_that_stalls_makes_the_broker_send_again(broker, device, monkeypatch):
    monkeypatch.setattr("monitor.collectors.mqtt.collector._COMMIT_TIMEOUT", 0.1)
    with collecting(broker, LEVEL, Sink(holding=True)) as (health, sink):
        device.send("elm/level", "1")
        wait_for(lambda: len(sink.readings) >= 2)
    assert len(set(sink.readings)) == 1
    assert "cannot be stored" in health.last_error


@both_versions
@pytest.mark.parametrize("forget", [False, True])
def test_it_subscribes_again_after_the_broker_restarts(broker, version, forget):
    with collecting(broker, LEVEL, version=version) as (health, sink):
        with broker.client() as device:
            device.send("elm/level", "1")
        sink.wait_for_value(1)
        broker.stop(forget)
        wait_for(lambda: not health.connected)
        broker.start()
        wait_for(lambda: health.connected)
        with broker.client() as device:
            device.send("elm/level", "2")
        sink.wait_for_value(2)
    assert [reading.value for reading in sorted(set(sink.readings))] == [1, 2]


def test_it_waits_for_a_broker_that_is_not_there_yet_and_says_so_once(broker, caplog):
    broker.stop()
    with collecting(broker, LEVEL, connects=False) as (health, _):
        wait_for(lambda: health.errors >= 3)
        assert sum("refused" in line for line in caplog.messages) == 1
        broker.start()
        wait_for(lambda: health.connected)


def test_changed_topics_take_effect_under_a_persistent_session(broker, device, tmp_path):
    with collecting(broker, [bind(topic="old")], folder=tmp_path):
        pass
    for _ in range(30):
        device.send("old", "1")
    with collecting(broker, [bind(topic="new")], folder=tmp_path, version="3.1.1") as (_, sink):
        device.send("new", "2")
        sink.wait_for_value(2)
        wait_for(lambda: any(line.endswith(" old") and " 1 old" not in line for line in broker.log().splitlines()))
    assert sink.values() == [2]


@both_versions
def test_a_retained_message_is_not_a_fresh_reading(broker, device, version):
    device.send("elm/level", "1", retain=True)
    with collecting(broker, LEVEL, version=version) as (_, sink):
        device.send("elm/level", "2", retain=True)
        sink.wait_for_value(2)
    assert len(sink.readings) == 1


def test_after_a_long_absence_the_queue_is_kept_but_not_taken_for_the_present(broker, device, tmp_path):
    bindings = [*LEVEL, bind("flow", topic="elm/flow", path="v", time_path="t")]
    with collecting(broker, bindings, folder=tmp_path):
        pass
    an_hour_ago = round(time.time()) - 3600
    os.utime(next(tmp_path.glob("mqtt-*")), (an_hour_ago, an_hour_ago))
    for value in range(50):
        device.send("elm/level", str(value))
    device.send("elm/flow", {"v": 7, "t": an_hour_ago})
    with collecting(broker, bindings, folder=tmp_path, version="3.1.1") as (_, sink):
        sink.wait_for_value(7, "flow")
        queue = list(sink.readings)
        while 99 not in sink.values():
            device.send("elm/level", "99")
            threading.Event().wait(0.7)  # a slow pace is what shows the collector that the queue has ended
    assert [(r.value, r.quality) for r in queue[:50]] == [(value, Quality.UNTIMED) for value in range(50)]
    assert queue[50].time == an_hour_ago


def test_a_lost_broker_ends_the_hold_of_signals_sent_on_change_once(broker):
    bindings = [*LEVEL, bind("run", "running", topic="elm/run"), bind("slow", max_age=3600, topic="elm/slow")]
    with collecting(broker, bindings, offline_after=0.1) as (health, sink):
        broker.stop()
        wait_for(lambda: health.errors >= 4)
    assert [(r.tag, r.quality) for r in sink.readings] == [("run", Quality.OFFLINE), ("slow", Quality.OFFLINE)]


def test_a_fault_in_decoding_costs_one_message_and_not_the_connection(broker, device, monkeypatch):
    decode = Decoder.decode
    monkeypatch.setattr(Decoder, "decode", lambda *given: 1 / 0 if given[2] == b"0" else decode(*given))
    with collecting(broker, LEVEL, version="3.1.1") as (health, sink):
        for value in "0" * 30 + "1":
            device.send("elm/level", value)
        sink.wait_for_value(1)
    assert health.errors == 30


def test_properties_that_paho_cannot_read_cost_nothing(broker):
    device = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5)
    named = paho.Properties(paho.PacketTypes.PUBLISH)
    named.UserProperty = "site", "\ufeffElm"
    with collecting(broker, LEVEL) as (health, sink):
        device.connect("127.0.0.1", broker.port)
        device.publish("elm/level", "1", properties=named)
        sink.wait_for_value(1)
        device.disconnect()
    assert health.errors == 0


@both_versions
def test_a_huge_payload_is_refused_without_being_held(broker, tmp_path, version):
    (tmp_path / "huge").write_bytes(b"1" * 30_000_000)
    with collecting(broker, LEVEL, version=version) as (health, sink), broker.client() as device:
        send = f"import paho.mqtt.publish as p; p.single('elm/level', open('huge').read(), 1, port={broker.port})"
        tracemalloc.start()
        try:
            subprocess.run([sys.executable, "-c", send], cwd=tmp_path, check=True)
            device.send("elm/level", "2")
            sink.wait_for_value(2)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < 15_000_000
    assert health.errors == 1
    assert "max_payload" in health.last_error


def test_it_works_in_a_process_with_over_a_thousand_sockets(broker):
    with broker.client() as device, contextlib.ExitStack() as sockets:
        try:
            for _ in range(1100):
                sockets.enter_context(socket.socket())
        except OSError:
            pytest.skip("this process may not open 1,100 files: ulimit -n 4096")
        with collecting(broker, LEVEL) as (_, sink):
            device.send("elm/level", "1")
            sink.wait_for_value(1)


def test_it_falls_back_to_3_1_1_when_a_broker_hangs_up_on_5():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        old_broker = type("Broker", (), {"port": server.getsockname()[1]})
        with collecting(old_broker, LEVEL, connects=False):
            levels = []
            for answer in (b"", b"", b"\x20\x02\x00\x01", b""):  # the third refuses the version in so many words
                with server.accept()[0] as client:
                    levels.append(client.recv(200).partition(b"MQTT")[2][0])
                    client.sendall(answer)
    assert levels == [5, 4, 5, 4]


@both_versions
def test_a_password_lets_it_in_and_a_wrong_one_is_named_but_not_shown(tmp_path, version, caplog):
    subprocess.run(
        [program("mosquitto_passwd", "mosquitto"), "-c", "-b", tmp_path / "users", "ww", "s3cret"], check=True
    )
    with mosquitto(tmp_path, "allow_anonymous false", f"password_file {tmp_path}/users") as broker:
        with collecting(broker, LEVEL, version=version, username="ww", password="s3cret") as (health, _):
            assert health.errors == 0
        with collecting(broker, LEVEL, connects=False, version=version, username="ww", password="wr0ng") as (health, _):
            assert "Check `username` and `password`" in wait_for(lambda: health.last_error)
    assert "wr0ng" not in caplog.text


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """A broker that wants a client certificate from a private authority, and the folder of the files."""
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "other-ca.pem")
    for name, holder in (("server", "127.0.0.1"), ("client", "wetwell.example")):
        issued = authority.issue_cert(holder)
        issued.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        issued.private_key_pem.write_to_path(folder / f"{name}.key")
    port = free_port()
    listener = [f"listener {port} 127.0.0.1", f"cafile {folder}/ca.pem", "require_certificate true"]
    with mosquitto(folder, *listener, f"certfile {folder}/server.pem", f"keyfile {folder}/server.key") as broker:
        yield broker, port, {"ca_file": "ca.pem", "cert_file": "client.pem", "key_file": "client.key"}, folder


@both_versions
def test_tls_with_a_private_authority_and_a_client_certificate(secure, version):
    broker, port, files, folder = secure
    tls = {key: folder / name for key, name in files.items()}
    # The broker is shared, and in a resumed session the message could be taken for one that had been queued.
    settings = {"port": port, "tls": tls, "version": version, "client_id": f"tls-{version}"}
    with collecting(broker, LEVEL, **settings) as (_, sink), broker.client() as device:
        device.send("elm/level", " " * 100_000 + "5")  # several TLS records
        sink.wait_for_value(5)


@pytest.mark.parametrize(
    ("change", "host", "said"),
    [({"ca_file": "other-ca.pem"}, "127.0.0.1", "not trusted"), ({}, "localhost", "not trusted"),
     ({"cert_file": None, "key_file": None}, "127.0.0.1", "`tls.cert_file`"),
     ({"key_file": "server.key"}, "127.0.0.1", "must be the certificate's"), (None, "127.0.0.1", "`tls`")],
)  # fmt: skip
def test_each_tls_mistake_is_named(secure, change, host, said):
    broker, port, files, folder = secure
    tls = None if change is None else {key: name and folder / name for key, name in {**files, **change}.items()}
    with collecting(broker, LEVEL, connects=False, host=host, port=port, tls=tls) as (health, _):
        assert said in wait_for(lambda: health.last_error)
        assert not health.connected


def test_reading_once_tells_of_each_signal_and_leaves_the_daemon_s_session_alone(broker, device):
    device.send("elm/level", "4.5", retain=True)
    device.send("elm/bad", "{", retain=True)
    bindings = [*LEVEL, bind("bad", topic="elm/bad", path="v"), bind("silent", topic="elm/silent")]
    with collecting(broker, LEVEL, client_id="fixed") as (health, _):
        connection = MqttConnection(host="127.0.0.1", port=broker.port, client_id="fixed")
        level, bad, silent = asyncio.run(read_once("broker", connection, bindings, wait=1.5))
        assert health.errors == 0
    assert (level.source, level.raw, level.reading.value) == ("elm/level", "4.5", 4.5)
    assert "retained" in level.note
    assert "not JSON" in bad.note
    assert silent.reading is None
    assert "nothing came" in silent.note


def test_reading_once_warns_of_qos_0(broker, device):
    with ThreadPoolExecutor(1) as pool:
        connection = MqttConnection(host="127.0.0.1", port=broker.port)
        listening = pool.submit(asyncio.run, read_once("broker", connection, LEVEL, wait=60))
        broker.wait_for_subscriber("elm/level")
        device.send("elm/level", "1", qos=0)
        assert "QoS 0" in listening.result()[0].note


def test_reading_once_names_a_dead_broker():
    [heard] = asyncio.run(read_once("broker", MqttConnection(host="127.0.0.1", port=free_port()), LEVEL))
    assert "refused" in heard.note


def test_protobuf_is_loaded_only_for_sparkplug():
    code = "import sys, monitor.collectors.mqtt; sys.exit('google.protobuf' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
