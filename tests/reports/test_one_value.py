"""One history through `analyze`, and through the store to the API and the reports: each figure has one value."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from monitor import web
from monitor.model.display import number
from monitor.reports.figure_names import CAPACITY, CATCHMENT, FIGURES, STORM, title_of
from monitor.reports.grafana import files
from monitor.simulator import draw_station, simulate, write_csv, write_station_file
from tests.daemon.rig import run
from tests.reports.utility import Page, rows_of
from tests.web.rig import console, get

START = datetime(2026, 5, 18, tzinfo=UTC).timestamp()
MAY = {"start": "2026-05-01T00:00:00Z", "end": "2026-06-01T00:00:00Z"}
CLOSE = 1e-3  # the store keeps seven digits, and a CSV file four decimals


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-value")
    station, batch, _ = simulate(draw_station("usual", 2, days=2, start=START, name="elm", storms=0, periods=(15,)))
    write_csv(history := folder / "history.csv", batch)
    write_station_file(folder / "drawn.yaml", [station])
    stations = yaml.safe_load((folder / "drawn.yaml").read_text())["stations"]
    with console(folder, stations=stations, units="si", timezone="UTC") as site:
        run("import", site.path, history)
        summary = run("analyze", site.path, history, "--html", folder / "page.html")
        yield SimpleNamespace(
            site=site,
            json=json.loads(run("analyze", site.path, history, "--json"))["stations"][0],
            texts=[" ".join(summary.split()), Page((folder / "page.html").read_text(encoding="utf-8")).text],
            table=lambda name: rows_of(site.http.get(f"reports/2026-05/{name}").content),
        )


def test_a_pumps_flow_efficiency_and_savings(seen):
    pump, health = seen.json["pumps"][0], get(seen.site, "stations/elm/pumps/P1", **MAY)
    row = next(row for row in seen.table("savings") if row["Pump"] == "P1") | seen.table("pumps")[0]
    headings = {
        "flow_m3s": ("Flow (L/s)", 0.001),
        "energy_kwh": ("Energy (kWh)", 1),
        "pump_efficiency": ("Pump efficiency (%)", 0.01),
        "wire_to_water_efficiency": ("Wire to water (%)", 0.01),
        "yearly_repair_kwh": ("Repair saves energy (kWh a year)", 1),
        "yearly_shortfall_kwh": ("New pump saves energy (kWh a year)", 1),
    }
    for name, (heading, size) in headings.items():
        found = [(health["total"] | health)[name], float(row[heading]) * size]
        assert found == pytest.approx([pump[name]] * 2, rel=CLOSE), name
    for text in seen.texts:
        for name in ("yearly_repair_kwh", "yearly_shortfall_kwh"):
            assert f"{title_of(name)} {pump[name]:,.0f} kWh" in text


def test_a_stations_energy_is_its_pumps(seen):
    energy = sum(pump["energy_kwh"] for pump in seen.json["pumps"])
    found = [
        sum(day["energy_kwh"] for day in seen.json["days"]),
        sum(pump["energy_kwh"] for pump in get(seen.site, "stations/elm/trend", **MAY)["pumps"]),
        float(seen.table("stations")[0]["Energy (kWh)"]),
    ]
    assert found == pytest.approx([energy] * 3, rel=CLOSE)
    assert all(f"Energy {number(energy)} kWh" in text for text in seen.texts)


def test_the_peak_hour_and_the_dry_weather_normal(seen):
    peak, (row,) = seen.json["capacity"]["peak_inflow_m3s"], seen.table("inflow")
    (stored,) = get(seen.site, "catchments")["catchments"]
    found = [stored["capacity"]["peak_inflow_m3s"], float(row["Peak hour (L/s)"]) / 1000]
    assert found == pytest.approx([peak] * 2, rel=CLOSE)
    assert all(f"Peak hour inflow {number(peak * 1000)} L/s" in text for text in seen.texts)
    night = seen.json["infiltration"]["weekday_m3s"][2:5]
    assert float(row["Normal night (L/s)"]) / 1000 == pytest.approx(sum(night) / 3, rel=CLOSE)


def test_grafana_and_the_console_use_the_reports_names():
    dashboards = "".join(files(None, "si", "browser", "/dashboards").values())
    assert "fill and draw" in dashboards and "level cycle" not in dashboards
    assert all(f'AS \\"{title_of(name)}\\"' in dashboards for name in (*STORM, *CATCHMENT, *CAPACITY))
    scripts = "".join(path.read_text(encoding="utf-8") for path in Path(web.__file__).parent.glob("static/p*/*.js"))
    asked = re.findall(r'(?:titleOf\(|(?:measured|figureFact)\([\w.]+, )"([\w.]+)"', scripts)
    assert asked and set(asked) <= set(FIGURES)
    for name, columns in (("STORM", STORM), ("CATCHMENT", CATCHMENT), ("CAPACITY", CAPACITY)):
        assert f"const {name} = {json.dumps(columns)};" in scripts
