from datetime import UTC
from importlib.metadata import version
from pathlib import Path

import pytest

from monitor import engine
from monitor.config import Config
from monitor.model.alarms import Alarm
from monitor.model.results import Analysis, Doubt, Interval, Learned, PumpPeriod, Run, Status, SystemCurve
from monitor.model.station import Curve, Pipe, Pump, Signal, Station, WetWell
from monitor.reports.assessment import Sources, render
from monitor.reports.level_trace import LevelTraces
from monitor.reports.pump_plots import pump_plots
from monitor.reports.summary import summary
from monitor.simulator import draw_station, simulate
from tests.reports.utility import Page
from tests.support.findings import findings_at

START = 1_779_148_800.0  # 19 May 2026
CURVE = Curve((0, 0.05, 0.1), (30, 25, 12), (0, 0.75, 0.6), (2, 3, 6))
PLOTS = ["Operating points", "NPSH available against required", "Efficiency over time", "Flow over time"]


def page_of(station, analysis, levels=None, **settings):
    config = Config(path=Path(), data_dir=Path(), stations=(station,), **settings)
    return Page(render(config, [analysis], levels or {}))


def plots_on(page):
    return [attributes["aria-label"] for _, attributes in page.elements if "aria-label" in attributes]


def worn(name="P1"):
    """A day on which the pump uses 96 kWh, at 80 % of its catalogue's efficiency."""
    figures = {
        "pump": name, "run_time_s": 300.0, "flow_m3s": 0.04, "head_m": 22.0, "energy_kwh": 1.0, "pump_efficiency": 0.55,
        "curve_efficiency_share": 0.8, "npsha_min_m": 7.0, "methods": {"level_cycle": 0.041},
    }  # fmt: skip
    starts = [START + 900 * quarter for quarter in range(96)]
    station = Station(
        name,
        wet_well=WetWell(stop_level=1, start_level=3),
        signals={"level": Signal("L")},
        pumps=(Pump(name, curve=CURVE, discharge=Pipe(0.2, 2.0)), Pump("spare")),
        energy_price=0.1,
    )
    return station, Analysis(
        name,
        runs=[Run(start=start, end=start + 300, **figures) for start in starts],
        intervals=[Interval(start=start, inflow_m3s=0.01, pumps=[PumpPeriod(**figures)]) for start in starts],
        alarms=[Alarm("efficiency_low", name, "low", START + 7200, None, f"{name}: Low efficiency. {name} is worn.")],
        status=Status(time=starts[-1], system_curve=SystemCurve(static_level_m=20.0, friction_s2m5=1000.0)),
    )


def test_findings_and_plots_in_the_readers_units():
    page = page_of(*worn(), units="us", currency="USD")
    assert "Low efficiency, P1. P1 is worn. Raised at 2026-05-19 02:00, and still active at the end." in page.text
    assert "It delivers 634 gpm against 72.2 ft." in page.text
    assert "A repair would save about 7,013 kWh (701 USD) a year." in page.text
    assert "spare. It never ran." in page.text
    assert "Fill and draw – 650" in page.text
    assert "Catalogue System, one pump Measured BEP range" in page.text
    assert plots_on(page) == ["Inflow, quarter-hour means", *PLOTS]


def test_doubts_stand_first_and_each_method_also_speaks_by_itself():
    station, analysis = worn()
    analysis.status.doubts = [Doubt("set_points", None, "They start <b>higher</b>.", "wet_well.start_level", 3.5)]
    analysis.status.learned = Learned(backflow_m3=0.4)
    for part in (*analysis.runs, *(interval.pumps[0] for interval in analysis.intervals)):
        part.methods, part.methods_uncalibrated = {"level_cycle": 0.04, "head_curve": 0.04}, {"head_curve": 0.025}
    text = page_of(station, analysis, units="si").text
    doubt = "Start and stop levels. They start <b>higher</b>. Check wet_well.start_level in the station file: a level"
    assert text.index(doubt) < text.index("Mean inflow")
    assert "Head curve 25.0 40.0" in text
    assert "their agreement proves nothing" in text
    assert "About 0.400 m³ runs back into the well after each stop." in text


def test_a_pump_that_clogged_is_given_as_it_is_at_the_end():
    station, analysis = worn()
    for interval in analysis.intervals[-6:]:
        interval.pumps[0].flow_m3s = 0.02
    text = page_of(station, analysis, units="si").text
    assert "At the end it delivers 20.0 L/s against 22.0 m. At first it delivered 40.0 L/s against 22.0 m." in text


def test_a_pump_that_moved_nothing_for_a_while_is_not_said_to_deliver_its_mean():
    station, analysis = worn()
    for interval in analysis.intervals[24:72]:
        interval.pumps[0].flow_m3s = 0.0
    text = page_of(station, analysis, units="si").text
    assert "P1. At the end it delivers 40.0 L/s" in text
    assert "Its mean flow over the whole period is 20.0 L/s." in text


def test_the_summary_and_the_assessment_agree():
    station, analysis = worn()
    analysis.findings = findings_at(START + 3600)
    page = page_of(station, analysis, units="us", currency="USD").text
    for text in (page, " ".join(summary(station, analysis, "us", UTC, "USD").split())):
        assert text.index("for 3.0 h: about 85,592 gal (64,194 gal to 128,388 gal).") < text.index("Mean inflow")
        assert "Yearly saving by repair 7,013 kWh (701 USD)" in text
        assert text.count("Energy 96.0 kWh") == 2
        assert "Dry-weather flow is 132 gal/day per person, above EPA's screening limit of 120 gal/day." in text
        assert "is 634 gpm. Peak hour inflow was 793 gpm, 125 % of that." in text
        assert "Storms that would exceed firm capacity: 0.500 in over 3 h*" in text


def test_it_lists_its_inputs_files_and_version(tmp_path):
    station, analysis = worn()
    (tmp_path / "may.csv").write_bytes(b"abc")
    config = Config(path=Path(), data_dir=Path(), stations=(station,), units="si")
    text = Page(render(config, [analysis], {}, Sources([tmp_path / "may.csv"], ["--since 2026-05-19"]))).text
    assert "Levels stop 1.00 m; start 3.00 m" in text
    assert "50.0 L/s: 25.0 m, 75 %, NPSHr 3.00 m" in text
    assert "may.csv 3 ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad" in text
    assert f"Made by Wetwell {version('wetwell')}, with --since 2026-05-19." in text


def test_names_stay_text_and_nothing_is_loaded():
    name = '"><img src=x><script>alert(1)</script>'
    page = page_of(*worn(name), currency=name)
    assert f"Pump assessment: {name}" in page.text
    assert not page.tags & {"img", "script", "link", "a"}
    assert not any({"src", "href"} & attributes.keys() for _, attributes in page.elements)
    assert "url(" not in page.text


def test_a_station_without_readings():
    assert "too few readings" in page_of(worn()[0], Analysis("P1")).text


def test_the_system_curve_takes_in_the_level_and_the_pumps_own_pipe():
    station, analysis = worn()
    system = pump_plots(station, "P1", analysis.runs, analysis.status).system
    assert (system.flow_m3s[-1], system.head_m[0]) == (0.1, 18)
    assert system.head_m[-1] == pytest.approx(18 + 10 + 2 * 3.183**2 / 19.613, abs=0.01)


def test_thinning_keeps_the_worst_suction_and_slow_runs_move_to_the_curves_speed():
    runs = [
        Run(pump="P1", start=at, end=at, flow_m3s=0.04, head_m=16, speed_share=0.8, npsh_margin_m=abs(at - 777))
        for at in range(5000)
    ]
    points = pump_plots(worn()[0], "P1", runs, None).points
    assert len(points) <= 401
    assert 777 in [point.time for point in points]
    assert (points[0].rated_flow_m3s, points[0].rated_head_m) == pytest.approx((0.05, 25))


@pytest.mark.parametrize(("kind", "plots"), [("drywell", PLOTS * 2), ("level-only", ["NPSH available", PLOTS[-1]])])
def test_a_simulated_station_gets_the_plots_that_its_instruments_allow(kind, plots):
    station, batch, _ = simulate(draw_station(kind, seed=1, days=0.5))
    levels = LevelTraces([station])
    analysis = engine.analyze(station, (batch for _, batch in levels.watch([(station.id, batch)])))
    assert plots_on(page_of(station, analysis, levels.thinned())) == ["Level", "Inflow, quarter-hour means", *plots]
