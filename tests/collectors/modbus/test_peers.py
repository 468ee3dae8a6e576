"""Against npm's modbus-serial: over TCP, a pty pair, and a serial gateway."""

import contextlib
import logging
import math
import subprocess

from tests.collectors.modbus.rig import collecting, holding
from tests.support.node import NODE, node
from tests.support.peers import free_port, process, program, wait_for

POINTS = {
    "float": (holding(0, type="float32"), 4.25),
    "signed": ({"register": 40003, "type": "int16", "scale": 0.1}, -8.7),
    "bit on": (holding(3, bit=2), 1),
    "bit off": (holding(3, bit=3), 0),
    "double": (holding(4, type="float64", order="HGFEDCBA"), math.pi),
    "long": (holding(8, type="int64"), -5e9),
    "past a hole": (holding(20), 20),
    "input": ({"register": 30008}, 1007),
    "second device": ({"register": 30008, "device": 2}, 2007),
    "coil off": ({"table": "coil", "address": 0}, 0),
    "coil on": ({"register": "00010"}, 1),
    "discrete on": ({"register": 10001}, 1),
    "discrete inverted": ({"table": "discrete", "address": 9, "invert": True}, 1),
}
KEYS = {tag: keys for tag, (keys, _) in POINTS.items()}
EXPECTED = {tag: {value} for tag, (_, value) in POINTS.items()}


@contextlib.contextmanager
def device(port):
    with process([node("modbus-serial"), NODE / "modbus_server.js", port], stdout=subprocess.PIPE) as child:
        assert child.stdout.readline().strip() == b"ready"
        yield


@contextlib.contextmanager
def serial_device(folder, near_end):
    """The device on one end of a null modem, whose other end is a socat address."""
    far = folder / "far"
    with process([program("socat"), f"pty,raw,echo=0,link={far}", near_end]):
        wait_for(far.exists)
        with device(far):
            yield


def test_tcp():
    port = free_port()
    with device(port), collecting({"type": "modbus_tcp", "host": "127.0.0.1", "port": port}, KEYS) as rig:
        rig.wait(*KEYS)
    assert rig.seen() == EXPECTED
    assert rig.health.errors == 0


def test_rtu_over_tcp(tmp_path):
    port = free_port()
    gateway = {"type": "modbus_rtu_tcp", "host": "127.0.0.1", "port": port}
    with serial_device(tmp_path, f"tcp-listen:{port},bind=127.0.0.1"), collecting(gateway, KEYS) as rig:
        rig.wait(*KEYS)
    assert rig.seen() == EXPECTED


def test_serial_adapter_plugged_in_late_pulled_and_plugged_in_again(tmp_path, caplog):
    near = tmp_path / "near"
    line = {"type": "modbus_rtu", "port": str(near), "baud_rate": 19200, "timeout": 0.5}
    with caplog.at_level(logging.INFO), collecting(line, KEYS) as rig:
        for _ in range(2):
            wait_for(lambda: "plugged in" in (rig.health.last_error or "") and not rig.health.connected)
            with serial_device(tmp_path, f"pty,raw,echo=0,link={near}"):
                rig.wait(*KEYS, more=2)
    assert rig.seen() == EXPECTED
    assert caplog.text.count("connection: working again") == 2


def test_a_serial_port_that_is_taken(tmp_path):
    near = tmp_path / "near"
    line = {"type": "modbus_rtu", "port": str(near), "baud_rate": 19200, "timeout": 0.5}
    with serial_device(tmp_path, f"pty,raw,echo=0,link={near}"), collecting(line, KEYS) as first:
        first.wait("float", more=1)
        with collecting(line, KEYS) as second:
            assert "Another program has the port" in wait_for(lambda: second.health.last_error)
