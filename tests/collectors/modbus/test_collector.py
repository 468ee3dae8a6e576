"""Keeping on through dead devices, bad registers and outages."""

import logging
import socket
import struct
import time
from itertools import pairwise

import pytest

from monitor.collectors.modbus import ModbusCollector
from monitor.config.modbus import ModbusConnection
from tests.collectors.modbus.rig import BRIEF, collecting, connection_to, holding
from tests.support.modbus import ModbusServer
from tests.support.peers import wait_for

both_framings = pytest.mark.parametrize("rtu", [False, True], ids=["tcp", "rtu"])
FOUR = {f"r{address}": holding(address) for address in (0, 2, 4, 6)}
FOUR_VALUES = {f"r{address}": {100 + address} for address in (0, 2, 4, 6)}


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO)
    return lambda words: [message for message in caplog.messages if words in message]


def filled(server, addresses=range(8), device=1):
    for address in addresses:
        server.set("holding", address, 100 * device + address, device=device)
    return server


@both_framings
def test_one_request_a_poll_and_a_quiet_log(rtu, log):
    began = time.time()
    with filled(ModbusServer(rtu=rtu)) as server, collecting(connection_to(server), FOUR) as rig:
        rig.wait(*FOUR)
        assert rig.health.connected
    assert rig.seen() == FOUR_VALUES
    assert {request[1:] for request in server.requests} == {(1, 3, 0, 7)}
    assert all(began <= reading.time <= time.time() for reading in rig.readings)
    assert (rig.health.readings, rig.health.errors, server.connections) == (4 * rig.health.polls, 0, 1)
    assert not log("plc")


@both_framings
def test_an_illegal_address_costs_only_its_own_signal(rtu, log):
    with filled(ModbusServer(rtu=rtu, strict=True), [0, 1, 2, 3, 5, 6]) as server:
        with collecting(connection_to(server), FOUR) as rig:
            wait_for(lambda: rig.health.errors >= 3)
            assert rig.seen() == {tag: FOUR_VALUES[tag] for tag in ("r0", "r2", "r6")}
            server.set("holding", 4, 104)
            rig.wait("r4")
        assert server.requests[-1][3:] == (0, 7), "they are read together again"
    assert log("plc") == [
        "plc: elm r4 at device 1 holding 4: the device has no such address (Modbus exception 2)",
        "plc: elm r4 at device 1 holding 4: working again",
    ]


def test_an_address_in_the_40001_style_gets_a_hint():
    with filled(ModbusServer(strict=True)) as server, collecting(connection_to(server), {"a": holding(40001)}) as rig:
        assert "write register: 40001" in wait_for(lambda: rig.health.last_error)


class Narrow(ModbusServer):
    """Takes three registers at a time, and meets a larger request in one of several ways."""

    def __init__(self, habit, rtu):
        super().__init__(rtu=rtu)
        self.habit = habit

    def respond(self, request, client):
        if request.count <= 3:
            super().respond(request, client)
        elif self.habit == "refuses":
            client.sendall(self.frame(request, self.exception(request, 3)))
        elif self.habit == "cuts short":
            super().respond(request._replace(count=3), client)
        elif self.habit == "pads":
            super().respond(request._replace(count=request.count + 1), client)
        elif self.habit == "hangs up":
            client.close()


@both_framings
@pytest.mark.parametrize("habit", ["refuses", "cuts short", "pads", "hangs up", "ignores"])
def test_a_request_too_large_for_the_device_is_split(habit, rtu):
    with filled(Narrow(habit, rtu)) as server, collecting(connection_to(server, timeout=BRIEF), FOUR) as rig:
        rig.wait(*FOUR)
    assert rig.seen() == FOUR_VALUES


@both_framings
def test_an_address_that_the_device_ignores(rtu, log):
    class Deaf(ModbusServer):
        def respond(self, request, client):
            if request.address > 0:
                super().respond(request, client)

    with filled(Deaf(rtu=rtu)) as server, collecting(connection_to(server, timeout=BRIEF), FOUR) as rig:
        wait_for(lambda: log("elm r0"))
        rig.wait("r2", "r4", "r6")
    assert rig.seen() == {tag: FOUR_VALUES[tag] for tag in ("r2", "r4", "r6")}
    assert len(log("elm r0")) == 1


@both_framings
def test_a_dead_device_leaves_its_neighbours_and_the_line_alone(rtu, log):
    points = {f"d{device}": holding(0, device=device) for device in (1, 2, 3)}
    server = filled(filled(ModbusServer(rtu=rtu), device=1), device=3)
    with server, collecting(connection_to(server, timeout=0.4), points) as rig:
        wait_for(lambda: log("device 2"))
        rig.wait("d1", "d3", more=30)
        asked = [request.device for request in server.requests]
        assert asked.count(2) < asked.count(1) / 4
        assert abs(asked.count(1) - asked.count(3)) <= 1
        assert server.connections == 1
        filled(server, device=2)
        rig.wait("d2")
    assert rig.seen() == {"d1": {100}, "d2": {200}, "d3": {300}}
    assert log("device 2") == ["plc: device 2: no reply in 0.4 s", "plc: device 2: working again"]


@pytest.mark.parametrize(("code", "words"), [(11, "does not answer the gateway"), (6, "busy")])
def test_a_device_that_is_away_is_not_taken_for_bad_registers(code, words, log):
    class Gateway(ModbusServer):
        away = True

        def answer(self, request):
            return self.exception(request, code) if self.away else super().answer(request)

    with filled(Gateway()) as server, collecting(connection_to(server), FOUR) as rig:
        wait_for(lambda: rig.health.errors > 5)
        server.away = False
        rig.wait(*FOUR)
    assert len(log("plc")) == 2
    assert words in log("plc")[0]
    assert (server.requests[-1].count, server.connections) == (7, 1)


def test_down_at_the_start_and_again_later(log):
    with filled(ModbusServer()) as server:
        pass
    with collecting(connection_to(server), FOUR) as rig:
        for outage in (1, 2):
            wait_for(lambda outage=outage: rig.health.errors >= 5 * outage and not rig.health.connected)
            with server:
                rig.wait(*FOUR)
    assert len(log("cannot open")) == len(log("connection: working again")) == 2
    assert "connection refused. Check the port" in log("cannot open")[0]


def test_attempts_back_off_and_every_period_is_accounted_for():
    with ModbusServer() as server:
        pass
    with collecting(connection_to(server, period=0.01), FOUR) as rig:
        wait_for(lambda: rig.health.missed_polls >= 60)
    assert rig.health.polls == 0
    assert 1 <= rig.health.errors <= 15


def test_a_slow_device_misses_polls_and_they_are_not_made_up():
    class Slow(ModbusServer):
        def answer(self, request):
            time.sleep(0.06)
            return super().answer(request)

    with filled(Slow()) as server, collecting(connection_to(server), FOUR) as rig:
        rig.wait("r0", more=6)
    assert rig.health.missed_polls >= 2 * (rig.health.polls - 2)


def test_a_burst_of_resets(log):
    class Resetting(ModbusServer):
        def respond(self, request, client):
            if self.connections > 6:
                return super().respond(request, client)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            return client.close()

    with filled(Resetting()) as server, collecting(connection_to(server), FOUR) as rig:
        rig.wait(*FOUR)
    assert rig.health.errors == 6
    assert len(log("plc")) == 2


def test_a_device_that_closes_after_every_reply_loses_nothing():
    class Curt(ModbusServer):
        def respond(self, request, client):
            super().respond(request, client)
            client.close()

    with filled(Curt()) as server, collecting(connection_to(server, max_gap=0), FOUR) as rig:
        rig.wait(*FOUR)
    assert (rig.seen(), rig.health.errors) == (FOUR_VALUES, 0)


def test_a_connection_that_has_gone_silent_is_replaced():
    class Forgetful(ModbusServer):
        def respond(self, request, client):
            if len(self.requests) < 3 or self.connections > 1:
                super().respond(request, client)

    with filled(Forgetful()) as server, collecting(connection_to(server, timeout=BRIEF), FOUR) as rig:
        rig.wait(*FOUR, more=6)
    assert server.connections > 1


def test_polling_outlives_an_unexpected_exception(log):
    with filled(ModbusServer()) as server, collecting(connection_to(server), FOUR) as rig:
        rig.put = lambda readings: 1 / 0
        wait_for(lambda: rig.health.errors >= 3)
        del rig.put
        rig.wait(*FOUR)
    assert len(log("ZeroDivisionError")) == len(log("working again")) == 1


def test_pauses_after_connecting_and_between_requests():
    class Noting(ModbusServer):
        def answer(self, request):
            times.append(time.monotonic())
            return super().answer(request)

    times = [time.monotonic()]
    pauses = {"connect_pause": 0.3, "request_pause": 0.05, "max_gap": 0}
    with filled(Noting()) as server, collecting(connection_to(server, **pauses), FOUR) as rig:
        rig.wait(*FOUR, more=2)
    gaps = [later - earlier for earlier, later in pairwise(times)]
    assert gaps[0] >= 0.3
    assert min(gaps) >= 0.05


def test_polling_goes_on_when_the_clock_is_set_back(monkeypatch):
    with filled(ModbusServer()) as server, collecting(connection_to(server), FOUR) as rig:
        rig.wait("r0")
        real = time.time
        monkeypatch.setattr(time, "time", lambda: real() - 3600)
        rig.wait("r0", more=5)
    assert rig.readings[-1].time < rig.readings[0].time - 3000


def test_the_first_poll_does_not_wait_out_a_long_period():
    with filled(ModbusServer()) as server, collecting(connection_to(server, period=86400), FOUR) as rig:
        assert wait_for(lambda: rig.values("r0")) == [100]


def test_connections_are_spread_over_the_period():
    connection = ModbusConnection(type="modbus_tcp", host="plc")
    phases = [ModbusCollector(f"station-{number}", connection, [])._phase for number in range(1000)]
    assert max(map(phases.count, set(phases))) < 100
