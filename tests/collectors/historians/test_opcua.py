"""Against npm's node-opcua."""

import signal
import time

import pytest

from monitor.collectors.opcua import collector, gaps, history
from monitor.model.errors import InputError
from monitor.model.readings import Quality
from tests.collectors.historians.rig import DAY, HOUR, Line, Site, level
from tests.support.opcua import USER, opcua_server
from tests.support.peers import free_port, wait_for, wetwell


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("opcua")


@pytest.fixture(scope="module")
def server(folder):
    with opcua_server(folder) as running:
        running.do("start")
        yield running


def opcua(url, **keys):
    return {"type": "opcua", "url": url, "security": "none", "period": "0.1 s", **keys}


def test_every_change_comes_with_its_time_and_status(server, tmp_path, monkeypatch):
    monkeypatch.setattr(history, "_VALUES_A_PAGE", 25)
    monkeypatch.setattr(collector, "_CHORES_EVERY_S", 0.5)
    now = int(time.time())
    server.add("Elm.Level;1", at=now - 20 * DAY, value=-1)
    server.add("Elm.State", at=now - 30 * DAY, value=2, kind="Int16", history=False)
    server.set(*(("Elm.Level;1", now - DAY + n, n // 2) for n in range(120)), ("Elm.Level;1", now - 100, 60))
    states = {
        "overflow": {"tag": "O", "node": "nsu=urn:scada;s=Elm.State", "on_values": [2]},
        "high_float": {"tag": "F", "node": "ns=2;s=Elm.Float", "invert": True},
    }
    with Site(tmp_path, opcua(server.url), elm=level(node="ns=2;s=Elm.Level;1") | states).running() as site:
        site.wait_for("L", range(-1, 61))
        server.set(*(("Elm.Level;1", now - 99 + n, 61 + n) for n in range(50)))
        server.set(
            ("Elm.Level;1", now - 9, 1, "UncertainSensorNotAccurate"), ("Elm.Level;1", now - 8, 1, "BadNoCommunication")
        )
        site.wait_for("L", [*range(-1, 111), [Quality.BAD], [Quality.OFFLINE]])
        assert list(site.stored("L"))[-52:-2] == list(range(now - 99, now - 49))
        [(confirmed, overflowing)] = site.stored("O").items()
        assert (confirmed > now - 1, overflowing) == (True, 1)  # unchanged for a month, and still true
        site.wait_for_error("elm F: the server answers BadNodeIdUnknown")
        server.add("Elm.Float", at=now, value=False, kind="Boolean")
        site.wait_for("F", [1])


def test_a_queue_that_overflows_is_made_good_from_history(server, tmp_path):
    now = time.time()
    server.add("Burst", at=now - 60)
    with Site(tmp_path, opcua(server.url, queue_size=4), elm=level(node="ns=2;s=Burst")).running() as site:
        site.wait_for("L", [0])
        time.sleep(0.5)  # for the first read-back, which would find the burst too
        server.set(*(("Burst", time.time() + n / 100, n) for n in range(1, 50)))
        site.wait_for("L", range(50))
        assert "overflowed" in site.health.last_error


def test_a_lost_link_and_a_stall_lose_nothing(server, tmp_path, monkeypatch):
    monkeypatch.setattr(gaps, "_SHORT_OUTAGE_S", 0)
    server.add("Kept", at=time.time() - 60)
    server.add("Unkept", "Still", at=time.time() - 60, history=False)
    others = {
        "flow": {"tag": "U", "unit": "L/s", "node": "ns=2;s=Unkept"},
        "overflow": {"tag": "S", "node": "ns=2;s=Still"},
    }
    with Line(server.port) as line:
        connection = opcua(f"opc.tcp://127.0.0.1:{line.port}", timeout="1.5 s")
        with Site(tmp_path, connection, elm=level(node="ns=2;s=Kept") | others).running() as site:
            site.wait_for("U", [0])
            line.cut = True
            for value in (1, 2, 3):
                time.sleep(0.1)
                server.set(("Kept", time.time(), value), ("Unkept", time.time(), value))
            wait_for(lambda: not site.health.connected, "the silence to be noticed")
            line.cut = False
            site.wait_for("L", range(4))
            site.wait_for("U", [0, [Quality.OFFLINE], 3])
            assert list(site.stored("S").values()) == [0]

            server.child.send_signal(signal.SIGSTOP)
            try:
                wait_for(lambda: not site.health.connected, "the stall to be noticed")
            finally:
                server.child.send_signal(signal.SIGCONT)
            server.set(*(("Kept", time.time() + n / 100, n) for n in range(4, 9)))
            site.wait_for("L", range(9))


def test_certificates_a_password_and_a_restart(server, folder, tmp_path):
    port = free_port()
    connection = opcua(f"opc.tcp://127.0.0.1:{port}", security="sign_and_encrypt", **USER)
    signals, then = level(node="ns=2;s=Level"), time.time() - HOUR
    site, own = Site(tmp_path, connection, elm=signals), tmp_path / "data" / "opcua" / "wetwell.der"
    with site.running():
        with opcua_server(folder, port) as first:
            first.add("Level", at=then, value=1)
            first.do("start")
            assert f"trusts Wetwell's certificate, {own}" in site.poll()["L"].note
            assert own.with_suffix(".key").stat().st_mode & 0o077 == 0
            first.do("trust", certificate=own.read_bytes().hex())
            site.wait_for("L", [1])
            for keys, words in (
                ({"password": "wr0ng-word"}, "Check `username` and `password`"),
                ({"security": "sign"}, "one of: none, sign_and_encrypt with Basic256Sha256"),
                ({"server_cert_file": str(own)}, "is not the one trusted"),
            ):
                assert words in Site(tmp_path, connection | keys, elm=signals).poll()["L"].note
        wait_for(lambda: not site.health.connected, "the server's end to be noticed")
        with opcua_server(folder, port) as second:
            second.add("Level", at=then, value=1)
            second.set(("Level", time.time() - 0.5, 2), ("Level", time.time(), 3))
            second.do("start")
            site.wait_for("L", [1, 2, 3])
            [trusted] = own.parent.glob("server-*.der")
            trusted.write_bytes(own.read_bytes())
            assert f"delete {trusted}" in site.poll()["L"].note


def test_poll_and_browse(server, tmp_path):
    server.add("Oak.LIT101", at=time.time() - 300, value=4.2, kind="Float")
    site = Site(
        tmp_path,
        opcua(server.url),
        elm=level(node="ns=2;s=Oak.LIT101") | {"overflow": {"tag": "O", "node": "ns=2;i=9"}},
    )
    polled = wetwell("poll", site.file)
    assert "elm L ns=2;s=Oak.LIT101 4.2 4.2 m 5" in " ".join(polled.stdout.split())
    assert (polled.returncode, "BadNodeIdUnknown" in polled.stdout, "Traceback" in polled.stderr) == (1, True, False)
    listed = wetwell("browse", site.file, "source", "--find", "oak").stdout.splitlines()
    assert [line.split() for line in listed[1:]] == [["Plant/Oak.LIT101", "ns=2;s=Oak.LIT101", "4.2", "yes"]]
    assert not site.config.data_dir.exists()


@pytest.mark.parametrize(
    ("keys", "node", "words"),
    [
        ({"url": "http://scada"}, "i=1", "not an OPC UA server's address"),
        ({"url": "opc.tcp://me:pw@scada"}, "i=1", "does not belong in the URL"),
        ({"policy": "Basic256Sha256"}, "i=1", "has no effect"),
        ({"security": "sign", "cert_file": "a.pem"}, "i=1", "go together"),
        ({}, "Elm.LIT101", "not a node's id"),
        ({}, "ns=70000;i=1", "not a node's id"),
        ({}, None, "this key is required"),
    ],
)
def test_mistakes(tmp_path, keys, node, words):
    with pytest.raises(InputError, match=words):
        Site(tmp_path, opcua("opc.tcp://scada") | keys, elm=level(node=node))
