"""What a newcomer types."""

import re

import pytest

from monitor.config.units import parse_quantity
from tests.support.modbus import ModbusServer
from tests.support.peers import wetwell


def test_version():
    assert re.fullmatch(r"wetwell \d+\.\d+\S*\n", wetwell("--version").stdout)


def test_help_cuts_no_line_short():
    listed = wetwell("--help").stdout.partition("Commands:")[2]
    assert "demo" in listed
    assert "..." not in listed


@pytest.mark.parametrize("words", [["history.csv"], ["history.csv", "station.yaml"]])
def test_history_in_place_of_the_station_file(words):
    done = wetwell("analyze", *words)
    assert done.returncode == 2
    assert "Name the station file first" in done.stderr


@pytest.mark.parametrize("text", ["8' 6\"", "8'-6\"", "8 ft 6 in"])
def test_feet_and_inches(text):
    with pytest.raises(ValueError, match="must be one number"):
        parse_quantity(text, "length")


def test_a_command_needs_only_the_secrets_that_it_uses(tmp_path):
    with ModbusServer() as plc:
        plc.set("holding", 0, 4)
        text = f"""
            connections: {{plc: {{type: modbus_tcp, host: 127.0.0.1, port: {plc.port}, timeout: 30 s}}}}
            notify: [{{name: on-call, url: "${{NEVER_SET}}"}}]
            influxdb: {{url: "http://influx.example.org", database: wetwell}}
            stations:
              - id: elm
                signals: {{level: {{tag: LIT101, unit: ft, connection: plc, register: 40001}}}}
                pumps: [{{id: P1, signals: {{running: P1_RUN}}}}]
            """
        (tmp_path / "station.yaml").write_text(text)
        polled, drawn, checked = (wetwell(name, "station.yaml", cwd=tmp_path) for name in ("poll", "grafana", "check"))
    assert (polled.returncode, drawn.returncode, checked.returncode) == (0, 0, 2)
    assert polled.stderr == "wetwell: warning: elm: no connection is given for P1_RUN.\n"
    assert "NEVER_SET is not set" in checked.stderr
