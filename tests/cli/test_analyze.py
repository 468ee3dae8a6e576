import json
import os
import re
import subprocess
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pytest
from typer.testing import CliRunner

from monitor.cli import build
from monitor.model.errors import InputError
from monitor.model.readings import Batch
from monitor.model.station import Station
from monitor.simulator import draw_station, simulate, write_csv, write_station_file
from tests.support.influx import InfluxDB
from tests.support.peers import WETWELL, wetwell

SMALL = """
timezone: America/Chicago
stations:
  - id: elm
    wet_well: {high_level: 8 ft}
    signals: {level: {tag: ELM_LEVEL, unit: ft}}
  - id: oak
    wet_well: {high_level: 8 ft}
    signals: {level: {tag: OAK_LEVEL, unit: ft}}
"""


class Site(NamedTuple):
    station: Station
    batch: Batch
    truth: object
    config: os.PathLike
    history: os.PathLike


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Half a day from midnight UTC, which is 19:00 in Chicago."""
    folder = tmp_path_factory.mktemp("site")
    station, batch, truth = simulate(draw_station("usual", seed=1, days=0.5, periods=(10,), name="elm"))
    station = replace(station, name="Elm <b>Street</b>")
    write_station_file(folder / "station.yaml", [station], units="us", timezone="America/Chicago")
    write_csv(folder / "may.csv", batch)
    return Site(station, batch, truth, folder / "station.yaml", folder / "may.csv")


@pytest.fixture(scope="module")
def report(site):
    done = wetwell("analyze", site.config, site.history, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


@pytest.fixture
def small(tmp_path):
    """Elm's level is high from 10:20 to 10:30 local time, and Oak's from 10:40 on."""
    (tmp_path / "station.yaml").write_text(SMALL)
    rows = (
        f"2026-05-19 10:{step // 6:02}:{step % 6}0,{7.5 + (120 <= step < 180) + step % 3 / 100},"
        f"{7.5 + (step >= 240) + step % 3 / 100}\n"
        for step in range(360)
    )
    (tmp_path / "may.csv").write_text("time,ELM_LEVEL,OAK_LEVEL\n" + "".join(rows))
    return tmp_path / "station.yaml", tmp_path / "may.csv"


def command(*words):
    return CliRunner().invoke(build(), list(map(str, words)), catch_exceptions=False)


def analyze(*words):
    return command("analyze", *words)


def high_levels(*words):
    """The minute in UTC at which each station's alarms were raised."""
    stations = json.loads(analyze(*words, "--json").stdout)["stations"]
    return {s["id"]: [a["raised"][11:16] for a in s["alarms"] if a["kind"] == "high_level"] for s in stations}


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def test_the_report_holds_the_true_flows(site, report):
    [station] = report["stations"]
    errors = []
    for run in station["runs"][10:-1]:
        true = min(site.truth.runs, key=lambda true: abs(true.start - seconds(run["start"])))
        assert run["pump"] == true.pump
        errors.append(run["flow_m3s"] / true.flow_m3s - 1)
    assert len(errors) > 10
    assert np.median(np.abs(errors)) < 0.02
    assert station["alarms"] == []


def test_quarter_hours_add_up_to_local_days(report):
    [station] = report["stations"]
    assert {seconds(interval["start"]) % 900 for interval in station["intervals"]} == {0}
    assert [day["start"] for day in station["days"]] == ["2026-05-03T05:00:00Z", "2026-05-04T05:00:00Z"]
    volumes = [sum(part["volume_m3"] or 0 for part in station[name]) for name in ("intervals", "days", "runs", "pumps")]
    assert volumes == pytest.approx([volumes[0]] * 4, rel=0.03)
    assert volumes[0] > 0


def test_analyzing_leaves_nothing_behind(site, report):
    assert sorted(path.name for path in site.config.parent.iterdir()) == ["may.csv", "station.yaml"]


def test_the_summary_and_the_assessment(site, report, tmp_path):
    done = analyze(site.config, site.history, "--html", tmp_path / "may.html")
    shown = re.search(r"Mean flow \(95 % interval\) +([\d,.]+) ± [\d,.]+ gpm", done.stdout)[1]
    flow = report["stations"][0]["pumps"][0]["flow_m3s"]
    assert float(shown.replace(",", "")) == pytest.approx(flow * 15850.3, rel=0.006)
    assert "2026-05-03 19:00" in done.stdout
    page = (tmp_path / "may.html").read_text(encoding="utf-8")
    assert "Elm &lt;b&gt;Street" in page
    assert "<svg" in page


def test_history_from_influxdb_gives_the_same_report(site, report, tmp_path):
    with InfluxDB(tmp_path / "influx") as influx:
        influx.query("CREATE DATABASE scada")
        lines = [
            f"{tag} value={value!r} {round(time * 1000)}"
            for tag, series in site.batch.items()
            for time, value in zip(series.time.tolist(), series.value.tolist(), strict=True)
        ]
        influx.write(lines, "scada", "ms")
        source = {"url": influx.url, "version": 1, "database": "scada", "history": {"measurement": "{tag}"}}
        config = tmp_path / "station.yaml"
        write_station_file(config, [site.station], units="us", timezone="America/Chicago", influxdb=source)
        [found] = json.loads(analyze(config, "--from-influxdb", "--json").stdout)["stations"]
    [expected] = report["stations"]
    assert len(found["runs"]) == len(expected["runs"]) > 0
    assert [run["flow_m3s"] for run in found["runs"]] == pytest.approx([run["flow_m3s"] for run in expected["runs"]])


def test_what_export_writes_gives_the_same_report(site, report, tmp_path):
    config = tmp_path / "station.yaml"
    config.write_bytes(site.config.read_bytes())
    command("import", config, site.history)
    (tmp_path / "export.csv").write_bytes(command("export", config).stdout_bytes)
    done = analyze(config, tmp_path / "export.csv", "--json")
    assert done.stderr == ""
    assert json.loads(done.stdout) == report
    assert report["stations"][0]["runs"]


@pytest.mark.parametrize(
    ("options", "raised"),
    [
        ([], {"elm": ["15:20"], "oak": ["15:40"]}),
        (["--station", "oak"], {"oak": ["15:40"]}),
        (["--since", "2026-05-19T10:35"], {"elm": [], "oak": ["15:40"]}),
        (["--until", "2026-05-19T15:35Z"], {"elm": ["15:20"], "oak": []}),
        (["--timezone", "UTC"], {"elm": ["10:20"], "oak": ["10:40"]}),
    ],
)
def test_choosing_a_station_a_span_and_a_zone(small, options, raised):
    assert high_levels(*small, *options) == raised


def test_a_station_without_readings_is_listed_and_pointed_out(small):
    small[1].write_text(small[1].read_text().replace("OAK_LEVEL", "ASH_LEVEL"))
    done = analyze(*small)
    assert "oak\n===\nToo few readings" in done.stdout
    assert "no readings for oak" in done.stderr


def test_secrets_of_connections_and_outputs_are_not_needed(small):
    small[0].write_text(SMALL + 'notify: [{name: on-call, url: "${NEVER_SET}"}]\n')
    assert high_levels(*small)["elm"] == ["15:20"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--station", "ash"], "no station 'ash'. Use one of: elm, oak"),
        (["--since", "May"], "--since: 'May' is not a time"),
        (["--since", "2026-05-19", "--until", "2026-05-19"], "must be earlier"),
        (["--since", "2027-01-01"], "no readings in that span"),
        (["--from-influxdb"], "or else give --from-influxdb"),
        (["--html", "gone/may.html"], "folder that exists"),
        (["--html", "may.csv"], "looks like one of the inputs"),
    ],
)
def test_mistakes_in_the_options(small, monkeypatch, options, message):
    monkeypatch.chdir(small[0].parent)
    with pytest.raises(InputError, match=message):
        analyze(*small, *options)


def test_a_bad_second_file_gives_no_partial_report(small, tmp_path):
    (tmp_path / "june.csv").write_text("time,ELM_LEVEL\n06/01/2026 10:00,4\n")
    done = wetwell("analyze", *small, tmp_path / "june.csv", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(r"wetwell: .*june.csv, line 2: .* is ambiguous.*--date-order.*\n", done.stderr)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_the_report_stays_clean(small, tmp_path):
    screen, terminal = os.openpty()
    with (tmp_path / "report.json").open("w") as out, open(screen, "rb", buffering=0) as seen:  # noqa: PTH123
        environment = {**os.environ, "TERM": "xterm"}
        child = subprocess.Popen([*WETWELL, "analyze", *small, "--json"], stdout=out, stderr=terminal, env=environment)
        os.close(terminal)
        shown = b"".join(iter(lambda: _read_terminal(seen), b""))
        assert child.wait() == 0
    assert re.search(rb"Analyzing.*\d+%", shown)
    assert len(json.loads((tmp_path / "report.json").read_text())["stations"]) == 2


def _read_terminal(screen):
    try:
        return screen.read(4096)
    except OSError:  # how Linux says that the other end has closed
        return b""
