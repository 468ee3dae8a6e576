"""The examples and the tables of keys in docs/modbus.md."""

import re
from pathlib import Path

from monitor.config import load
from monitor.config.fields import keys_of
from monitor.config.modbus import ModbusConnection, ModbusPoint
from monitor.config.scaling import ScalingKeys
from tests.manual import pages
from tests.support.modbus import ModbusServer
from tests.support.peers import wetwell

PAGE = (Path(__file__).parents[3] / "docs" / "modbus.md").read_text(encoding="utf-8")


def blocks(language):
    return [text for named, text in re.findall(r"```(\w*)\n(.*?)```", PAGE, re.DOTALL) if named == language]


def test_poll_prints_what_the_page_shows(tmp_path):
    with ModbusServer() as server:
        server.set("holding", 10, 4.2, "float32", "CDAB")
        server.set("holding", 20, 8)
        server.set("input", 0, 9000)
        local = blocks("yaml")[0].replace("192.0.2.10", f"127.0.0.1, port: {server.port}, timeout: 30 s")
        (tmp_path / "station.yaml").write_text(re.sub(r"192\.0\.2\.\d+|/dev/ttyUSB0", "localhost", local))
        done = wetwell(*blocks("")[0].split()[1:], cwd=tmp_path)
    assert blocks("text")[0] in done.stdout, done.stderr


def test_a_template_gives_each_station_its_own_connection(tmp_path):
    [example] = [text for _, text in pages.blocks("docs/station-file.md", "yaml") if text.startswith("templates:")]
    (tmp_path / "station.yaml").write_text(example)
    config = load(tmp_path / "station.yaml")
    found = {
        config.connections[name].endpoint: [one.station for one in bound] for name, bound in config.bindings.items()
    }
    assert found == {"192.0.2.11:502": ["ls-01"] * 3, "192.0.2.12:502": ["ls-02"] * 3}


def test_every_key_is_described():
    described = {key for cell in re.findall(r"^\| (`.*?) \|", PAGE, re.MULTILINE) for key in re.findall(r"\w+", cell)}
    assert {*keys_of(ModbusConnection), *keys_of(ModbusPoint)} <= {*described, *keys_of(ScalingKeys)}
