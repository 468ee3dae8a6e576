import re

import pytest
from typer.testing import CliRunner

from monitor.cli import build
from monitor.model.errors import InputError, WorkError
from tests.support.modbus import ModbusServer
from tests.support.mosquitto import mosquitto
from tests.support.peers import wetwell

ROLES = ("level: {unit: ft", "flow: {unit: gpm", "temperature: {unit: degF", "discharge_pressure: {unit: psi")


@pytest.fixture
def server():
    with ModbusServer(strict=True) as server:
        server.set("holding", 10, 4.2, "float32", "CDAB")
        server.set("holding", 9, 7)
        server.set("holding", 12, 0x8000)
        server.set("input", 0, 3000)
        server.set("coil", 5, True)
        yield server


def station_file(folder, port, broker=None, settings="", **points):
    """One station, with a signal for each point. A point with a topic is on the broker."""
    lines = [
        "connections:",
        f"  plc: {{type: modbus_tcp, host: 127.0.0.1, port: {port}, {settings or 'timeout: 30 s'}}}",
    ]
    lines += [f"  broker: {{type: mqtt, host: 127.0.0.1, port: {broker.port}}}"] if broker else []
    lines += ["stations:", "  - id: elm", "    signals:"]
    for role, (tag, keys) in zip(ROLES, points.items(), strict=False):
        lines.append(f"      {role}, tag: {tag}, connection: {'broker' if 'topic' in keys else 'plc'}, {keys}}}")
    (folder / "station.yaml").write_text("\n".join(lines))
    return folder / "station.yaml"


def poll(*words):
    """The cells of each line printed, and the error if there was one."""
    result = CliRunner().invoke(build(), ["poll", *map(str, words)])
    return [re.split(r"\s{2,}", line.strip()) for line in result.stdout.splitlines()], result.exception


def row(rows, name):
    (found,) = (cells for cells in rows if name in cells[:2])
    return found


def test_raw_and_scaled_values_over_modbus_and_mqtt(tmp_path, server):
    with mosquitto(tmp_path) as broker, broker.client() as client:
        client.send("elm/flow", {"value": 310.5}, retain=True)
        points = {
            "LIT": "register: 40011, type: float32, order: CDAB",
            "FIT": "topic: elm/flow, path: value",
            "TIT": "table: input, address: 0, scale: 0.02",
        }
        done = wetwell("poll", station_file(tmp_path, server.port, broker, **points), "--wait", 60)
    assert (done.returncode, done.stderr) == (0, "")
    rows = [re.split(r"\s{2,}", line.strip()) for line in done.stdout.splitlines()]
    assert row(rows, "LIT") == ["elm", "LIT", "device 1 holding 10 (40011) float32 CDAB", "6666 4086", "4.2 ft"]
    assert row(rows, "TIT")[3:] == ["0BB8", "60 degF"]
    assert row(rows, "FIT")[2:5] == ["elm/flow", '{"value": 310.5}', "310.5 gpm"]
    assert rows[-1] == ["Read 3 of 3 signals."]
    assert not (tmp_path / "data").exists()
    assert {request.function for request in server.requests} == {3, 4}


def test_decode_shows_the_right_order_one_address_on(tmp_path, server):
    rows, error = poll(station_file(tmp_path, server.port, LIT="table: holding, address: 9, type: float32"), "--decode")
    assert error is None
    assert "try --decode" in row(rows, "LIT")[-1]
    assert row(rows, "address") == ["address", "8", "9", "10"]
    assert row(rows, "word") == ["word", "-", "0007", "6666"]
    assert row(rows, "float32 CDAB")[3] == "4.2"
    assert row(rows, "uint16 BA")[2] == "1792"
    assert row(rows, "uint64 ABCDEFGH")[2] == str(0x0007_6666_4086_8000)
    assert [cells[0] for cells in rows if "as set" in cells[-1]] == ["float32 ABCD"]


def test_decode_of_a_coil_and_of_a_device_that_gives_only_whole_values(tmp_path):
    class Whole(ModbusServer):
        def answer(self, request):
            split = request.function == 3 and (request.address % 2 or request.count % 2)
            return self.exception(request, 2) if split else super().answer(request)

    with Whole() as server:
        server.set("holding", 2, 2.5, "float32")
        server.set("coil", 1, True)
        points = {"LIT": "table: holding, address: 1, type: float32", "BIT": "table: coil, address: 0"}
        rows, error = poll(station_file(tmp_path, server.port, **points), "--decode")
    assert isinstance(error, WorkError)
    assert row(rows, "float32 ABCD")[3] == "2.5"
    assert row(rows, "bit") == ["bit", "-", "0", "1"]


def test_each_trouble_is_told_beside_its_signal(tmp_path, server):
    points = {
        "ABSENT": "register: 40100",
        "DOUBTED": "register: 40013",
        "CODED": "register: 40013, no_value: 0x8000",
        "FAILED": "register: 30001, raw_range: [4000, 20000], range: [0, 16]",
    }
    rows, error = poll(station_file(tmp_path, server.port, **points))
    assert row(rows, "ABSENT")[3:] == ["not read", "the device has no such address (Modbus exception 2)"]
    assert row(rows, "DOUBTED")[-1].endswith("add no_value: 0x8000")
    assert row(rows, "CODED")[3:] == ["8000", "(no_value)"]
    assert row(rows, "FAILED")[3:] == ["0BB8", "-1 psi (out_of_range)"]
    assert isinstance(error, WorkError)
    assert str(error).startswith("1 of 4 signals could not be read")


def test_a_dead_connection_is_told_once(tmp_path):
    with ModbusServer() as gone:
        pass
    rows, error = poll(station_file(tmp_path, gone.port, A="register: 40001", B="register: 40002"))
    assert sum("connection refused" in cells[-1] for cells in rows) == 1
    assert str(error).startswith("2 of 2")


def test_a_silent_device_is_soon_given_up(tmp_path, server):
    points = {tag: f"device: 9, register: 4000{number}" for number, tag in enumerate("ABCD", 1)}
    rows, _ = poll(station_file(tmp_path, server.port, settings="timeout: 0.2 s", **points), "--decode")
    assert ["Not read: no reply in 0.2 s"] in rows
    assert len(server.requests) <= 2


def test_a_silent_topic_and_a_payload_that_would_act_on_the_terminal(tmp_path, server):
    with mosquitto(tmp_path) as broker, broker.client() as client:
        client.send("noisy", "\x1b[2J", retain=True)
        rows, error = poll(station_file(tmp_path, server.port, broker, A="topic: quiet", B="topic: noisy"), "--wait", 2)
    assert row(rows, "A")[-1].startswith("nothing came in 2 s")
    assert all(cell.isprintable() for cells in rows for cell in cells)
    assert isinstance(error, WorkError)


def test_choosing_stations_and_tags(tmp_path, server):
    config = station_file(tmp_path, server.port, LIT101="register: 40010", FIT101="register: 30001")
    assert poll(config, "--station", "elm", "--tag", "FIT101")[0][-1] == ["Read 1 of 1 signals."]
    assert [request.function for request in server.requests] == [4]
    for words, meant in ((["--tag", "LIT10"], "LIT101"), (["--station", "elms"], "elm")):
        error = poll(config, *words)[1]
        assert isinstance(error, InputError)
        assert f"Did you mean {meant!r}?" in str(error)


def test_nothing_to_poll(tmp_path):
    (tmp_path / "station.yaml").write_text("stations: [{id: elm, signals: {level: {tag: L, unit: m}}}]")
    assert "no signal names a connection" in str(poll(tmp_path / "station.yaml")[1])


def test_a_filter_that_matches_no_message_is_not_taken_for_silence(tmp_path, server):
    with mosquitto(tmp_path) as broker, broker.client() as client:
        client.send("all", {"name": "Level", "v": 2}, retain=True)
        rows, _ = poll(station_file(tmp_path, server.port, broker, A='topic: all, path: "[name=lvl].v"'), "--wait", 2)
    assert '{"name": "Level", "v": 2}' in row(rows, "A")
    assert ["Not read: messages came, but none matches `path`"] in rows
