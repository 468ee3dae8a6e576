"""Follows docs/getting-started.md from top to bottom, against a simulated history and real servers."""

import contextlib
import re

import pytest

from monitor.simulator import draw_station, simulate, write_csv
from tests.manual.pages import blocks, commands
from tests.support.influx import InfluxDB
from tests.support.modbus import ModbusServer
from tests.support.peers import WETWELL, free_port, process, wait_for, wetwell
from tests.support.recipients import Webhook


def test_from_a_history_file_to_a_page(tmp_path):
    station, readings, truth = simulate(draw_station("usual", seed=1, days=1))
    write_csv(tmp_path / "history.csv", readings)
    station_file, port, printed = tmp_path / "station.yaml", free_port(), {}
    with contextlib.ExitStack() as running:
        plc, hook, influx = map(running.enter_context, (ModbusServer(), Webhook(), InfluxDB(tmp_path / "influx")))
        plc.set("holding", 0, 8.5, "float32", "CDAB")  # over the high level
        ours = {
            "192.0.2.10, port: 502": f"127.0.0.1, port: {plc.port}, timeout: 30 s",
            "http://127.0.0.1:8086": influx.url,
            "jsons://hooks.example.org/wetwell": hook.url,
            "diameter: 8 ft": f"area: {station.wet_well.area} m2",
        }
        for language, text in blocks("docs/getting-started.md", "yaml", "sh"):
            if language == "yaml":
                before = f"web: {{listen: '127.0.0.1:{port}'}}\n" if "stations:" in text else station_file.read_text()
                station_file.write_text(before + re.sub("|".join(map(re.escape, ours)), lambda m: ours[m[0]], text))
            for words in commands(text):
                if words[0] == "run":
                    running.enter_context(process([*WETWELL, *words], port, cwd=tmp_path))
                    continue
                if words[0] == "alarms":
                    wait_for(lambda: any("High level" in title for title in hook.titles), "the page")
                done = wetwell(*words, cwd=tmp_path, encoding="utf-8")
                assert done.returncode == 0, (words, done.stderr)
                printed[words[0]] = done.stdout
        wait_for(lambda: influx.query("SELECT flow_m3s FROM run LIMIT 1"), "the imported runs in InfluxDB")

    flows = [run.flow_m3s for run in truth.runs if run.pump == "P1"]
    shown = float(re.search(r"Mean flow \(95 % interval\) +([\d,.]+)", printed["analyze"])[1].replace(",", ""))
    assert shown == pytest.approx(sum(flows) / len(flows) * 15850.3, rel=0.03)
    assert "elm-street" in (tmp_path / "assessment.html").read_text(encoding="utf-8")
    assert "8.5 ft" in printed["poll"]
    assert len(list((tmp_path / "grafana" / "dashboards").iterdir())) == 6
    assert "High level" in printed["alarms"]
    assert "(elm-street high_level) is acknowledged" in printed["acknowledge"]


def test_the_readmes_first_report_calls_no_unknown_flow_zero(tmp_path):
    """As it is run by someone who has not yet filled in the well's size."""
    write_csv(tmp_path / "history.csv", simulate(draw_station("usual", seed=1, days=2))[1])
    for words in commands(blocks("README.md", "sh")[1][1]):
        done = wetwell(*words, cwd=tmp_path, encoding="utf-8")
        assert done.returncode == 0, done.stderr
    assert "give the wet well's size" in done.stdout
    assert re.search(r"Volume pumped +unknown", done.stdout)
    assert not re.search(r"\b0 gal", done.stdout + (tmp_path / "assessment.html").read_text(encoding="utf-8"))
