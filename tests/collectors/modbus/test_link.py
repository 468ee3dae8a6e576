"""A value is never stored under the wrong tag, whatever comes down the line."""

import random
import threading
import time

import pytest

from tests.collectors.modbus.rig import BRIEF, collecting, connection_to, holding
from tests.support.modbus import ModbusServer
from tests.support.peers import wait_for

# Far enough apart for a request each, and alike in size, so that only their turn tells the replies apart.
POINTS = {f"d{device}r{at}": holding(at, device=device) for device in (1, 2) for at in (0, 100, 200)}
VALUES = {f"d{device}r{at}": {1000 * device + at} for device in (1, 2) for at in (0, 100, 200)}


class Server(ModbusServer):
    def __init__(self, framing):
        super().__init__(rtu=framing == "rtu")
        self.framing = framing
        for tag, point in POINTS.items():
            self.set("holding", point["address"], *VALUES[tag], device=point["device"])

    def frame(self, request, answer=None):
        return super().frame(request._replace(transaction=0) if self.framing == "id 0" else request, answer)


every_framing = pytest.mark.parametrize("framing", ["tcp", "id 0", "rtu"])


def check(server, requests=40, points=POINTS):
    with server, collecting(connection_to(server, timeout=BRIEF), points) as rig:
        wait_for(lambda: len(server.requests) >= requests)
        rig.wait(*points)
    assert rig.seen() == {tag: VALUES[tag] for tag in points}
    return rig


@every_framing
@pytest.mark.parametrize("timeouts", [1.3, 4.5])
def test_one_late_reply(framing, timeouts):
    class Late(Server):
        def respond(self, request, client):
            time.sleep(timeouts * BRIEF if len(self.requests) == 8 else 0)
            super().respond(request, client)

    assert check(Late(framing)).health.errors


@every_framing
@pytest.mark.parametrize("devices", [1, 2])
@pytest.mark.parametrize("queues", [True, False], ids=["queueing", "deaf while busy"])
def test_a_gateway_that_hands_a_late_reply_to_the_next_connection(framing, devices, queues):
    class Gateway(Server):
        held = None
        line = threading.Lock()

        def respond(self, request, client):
            with self.line:
                if len(self.requests) == 8:
                    self.held = self.frame(request)
                elif self.held and request.device == 1:
                    held, self.held = self.held, None
                    client.sendall(held)
                    if queues:
                        time.sleep(0.01)
                        super().respond(request, client)
                else:
                    super().respond(request, client)

    check(Gateway(framing), points={tag: point for tag, point in POINTS.items() if point["device"] <= devices})


@every_framing
def test_a_connection_that_stays_one_reply_behind(framing):
    class Behind(Server):
        lagging = held = None

        def respond(self, request, client):
            self.lagging = client if len(self.requests) == 8 else self.lagging
            reply = self.frame(request)
            if client is self.lagging:
                reply, self.held = self.held or b"", reply
            client.sendall(reply)

    check(Behind(framing))


@every_framing
def test_frames_lost_and_delayed_at_random(framing):
    class Radio(Server):
        luck = random.Random(7)

        def respond(self, request, client):
            fate = self.luck.random() if len(self.requests) < 70 else 1
            time.sleep(self.luck.uniform(1, 1.8) * BRIEF if fate < 0.06 else 0)
            if not 0.06 < fate < 0.12:
                super().respond(request, client)

    check(Radio(framing), requests=70)


@every_framing
@pytest.mark.parametrize("wrong", [{"device": 2}, {"function": 4}], ids=str)
def test_a_reply_from_another_device_or_table_is_passed_over(framing, wrong):
    class Crossed(Server):
        def respond(self, request, client):
            if request.device == 1:
                client.sendall(self.frame(request._replace(**wrong)))
                time.sleep(0.002)
            super().respond(request, client)

    check(Crossed(framing), requests=6)


@every_framing
def test_a_reply_in_single_bytes(framing):
    class Trickling(Server):
        def respond(self, request, client):
            for byte in self.frame(request):
                client.sendall(bytes([byte]))
                time.sleep(0.0005)

    check(Trickling(framing), requests=6)


def test_noise_and_an_echo_before_an_rtu_reply():
    class Noisy(Server):
        def respond(self, request, client):
            echo = self.frame(request, bytes([3, *request.address.to_bytes(2), 0, 1]))
            client.sendall(echo + b"\x00\x01\x03\xff" + self.frame(request) + b"\x00")

    check(Noisy("rtu"), requests=6)


@every_framing
def test_random_bytes_are_never_a_reading(framing):
    class Babbling(Server):
        luck = random.Random(1)

        def respond(self, request, client):
            garbled = len(self.requests) in (2, 9, 10, 17)
            client.sendall(self.luck.randbytes(self.luck.choice([5, 40, 5000])) if garbled else self.frame(request))

    check(Babbling(framing))


@pytest.mark.parametrize(
    ("framing", "spoil", "clue"),
    [
        ("rtu", lambda frame: frame[:4] + b"\x55" + frame[5:], "7 garbled bytes came, so check the baud rate"),
        ("tcp", lambda frame: frame[:6] + b"\xff" + frame[7:], "device 255 answered instead"),
        ("tcp", lambda frame: frame[:-1], "the reply was cut short"),
        ("tcp", lambda frame: b"HTTP/1.1 400 Bad Request\r\n\r\n", "not Modbus TCP"),
        ("tcp", lambda frame: frame[:5] + b"\x04" + frame[6:-1], "wrong length (1 bytes of data, not 2)"),
    ],
)
def test_a_spoilt_reply_is_no_reading_and_the_error_gives_a_clue(framing, spoil, clue):
    class Spoiling(Server):
        def frame(self, request, answer=None):
            return spoil(super().frame(request, answer))

    with Spoiling(framing) as server, collecting(connection_to(server, timeout=BRIEF), {"a": holding(0)}) as rig:
        wait_for(lambda: clue in (rig.health.last_error or ""), clue)
    assert not rig.readings
