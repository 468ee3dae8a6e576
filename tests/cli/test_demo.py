import json
import os
import re
import signal
import socket
import subprocess
import time

import httpx
import pytest

from monitor.config import load
from monitor.store import Store
from tests.support.peers import WETWELL, listening, process, wait_for, wetwell

ROW = re.compile(r"P\d (?:off|on) +([\d,.]+) ± ([\d,.]+) +([\d,.]+) +(?:([\d.]+) %|-) +([\d.]+) %")


@pytest.fixture
def place(tmp_path):
    """Options that keep the demo's temporary folder where the test can see it."""
    (tmp_path / "temporary").mkdir()
    yield {"env": os.environ | {"TMPDIR": str(tmp_path / "temporary")}}
    assert not list((tmp_path / "temporary").iterdir())


def test_it_shows_flow_efficiency_and_cavitation_and_goes_on_live_until_interrupted(tmp_path, place):
    output = tmp_path / "output"
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        output.open("w") as file,
        process([*WETWELL, "demo", "--port", taken.getsockname()[1]], stdout=file, stderr=file, **place) as demo,
    ):
        wait_for(lambda: demo.poll() is not None or re.search("ALARM|No alarms", output.read_text()), timeout=150)
        text = output.read_text()
        rows = ROW.findall(text)[:8]
        assert len(rows) == 8, text
        for *flows, efficiency, true_efficiency in rows:
            flow, _, true_flow = (float(each.replace(",", "")) for each in flows)
            assert flow == pytest.approx(true_flow, rel=0.08)
            assert not efficiency or float(efficiency) == pytest.approx(float(true_efficiency), abs=6)
        assert max(len(line) for line in text.splitlines() if ROW.search(line)) <= 80
        assert sum(bool(row[3]) for row in rows) == 6
        assert re.findall(r"SPILL (.*?): [\d,]+ gal ±", text) == ["Old Bridge"]
        assert float(re.search(r"STORM.*?Mill Lane\s+([\d.]+)", text, re.S)[1]) == pytest.approx(2.0, abs=0.6)
        assert "ALARM Hill Top P1: Cavitation" in text
        assert set(re.findall(r"ALARM (.*?):", text)) == {"Hill Top P1"}

        assert "so the console takes a free one" in text
        url, port = re.search(r"Console: +(http://127.0.0.1:(\d+)/)", text).groups()
        assert "<html" in httpx.get(url, trust_env=False, timeout=60).text
        stations = re.search(r"Station file: (.*)", text)[1]
        assert "cavitation" in [alarm["kind"] for alarm in json.loads(wetwell("alarms", stations, "--json").stdout)]
        shown = time.time()
        with Store.open(load(stations).data_dir, create=False) as store:
            wait_for(lambda: store.readings.latest("mill-lane")["LIT101"].time > shown, "a live reading")

        demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0
    assert not listening(int(port))
    assert not re.search("Traceback|WARNING|ERROR", output.read_text())


def test_it_ends_by_itself_and_speaks_si(place):
    done = wetwell("demo", "--duration", 0, "--port", 0, "--units", "si", **place)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Flow, L/s") == 1
    assert not re.search(r"\b(gpm|ft|psi)\b", done.stdout)


def test_it_can_be_stopped_while_it_starts(place):
    with process([*WETWELL, "demo", "--port", 0], stderr=subprocess.PIPE, text=True, **place) as demo:
        assert demo.stderr.readline().startswith("Simulating")
        demo.terminate()
        rest = demo.communicate(timeout=60)[1]
    assert demo.returncode == 0
    assert rest.endswith("The demo has stopped, and its files are removed.\n")
