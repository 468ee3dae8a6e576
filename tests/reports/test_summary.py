import io
import json
import re
from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest

from monitor.model.alarms import Alarm
from monitor.model.results import Analysis, Doubt, Interval, Learned, PumpPeriod, Run, Status
from monitor.model.station import Pump, Signal, Station
from monitor.reports.json_report import write_report
from monitor.reports.summary import ranking, summary
from tests.support.findings import findings_at

START = 1779201000.0  # 2026-05-19 14:30 UTC
CHICAGO = ZoneInfo("America/Chicago")
PUMPS = tuple(Pump(name, signals={"running": Signal(f"{name}_RUN")}) for name in ("P1", "P2"))
STATION = Station("elm", name="Elm Street", signals={"level": Signal("LIT101", "m")}, pumps=PUMPS)


def analysis(alarms=(), **of_run):
    figures = {"pump": "P1", "run_time_s": 360.0, "flow_m3s": 0.05, "flow_uncertainty_m3s": 0.001, "volume_m3": 18.0}
    runs = [Run(start=START, end=START + 360, **figures | of_run)]
    intervals = [
        Interval(start=START, inflow_m3s=0.02, pumped_m3s=0.02, volume_m3=18.0),
        Interval(start=START + 900, coverage=0.0, note="No readings."),
    ]
    return Analysis("elm", runs, intervals, list(alarms))


def cells(text, label):
    return re.split(r"  +", next(line.strip() for line in text.splitlines() if line.strip().startswith(label)))[1:]


@pytest.mark.parametrize(
    ("units", "flow", "volume"), [("us", "793 ± 16 gpm", "4,755 gal"), ("si", "50.0 ± 1.0 L/s", "18.0 m³")]
)
def test_figures_are_in_the_operators_units_and_time(units, flow, volume):
    text = summary(STATION, analysis(), units, CHICAGO)
    assert text.startswith("Elm Street (elm)\n")
    assert "2026-05-19 09:30 to 2026-05-19 10:00" in text
    assert cells(text, "Mean flow") == [flow, "-"]
    assert cells(text.partition("Pumps\n")[2], "Volume pumped") == [volume, "-"]


def test_what_is_unknown_says_so_and_why():
    text = summary(STATION, analysis(), "si", CHICAGO)
    assert cells(text, "Head") == ["unknown", "-"]
    assert "Head: it needs" in text
    assert "known for 50 % of the time" in cells(text, "Mean inflow")[0]
    assert "No readings." in text


def test_doubts_stand_first_and_what_was_learned_is_in_plain_words():
    found = analysis(methods={"level_cycle": 0.05, "head_curve": 0.05}, methods_uncalibrated={"head_curve": 0.032})
    learned = Learned(level_damping_s=20, level_delay_s=-8, level_noise_m=0.01, inlet_level_m=1.524)
    doubt = Doubt("well_size", None, "Too much.", "wet_well.area", 4.645)
    found.status = Status(time=START, learned=learned, doubts=[doubt])
    text = summary(STATION, found, "us", CHICAGO)
    assert text.splitlines()[5:7] == [
        "  - Size of the wet well. Too much. Check wet_well.area in the station file: a plan area of",
        "    50.0 ft² would fit.",
    ]
    assert cells(text, "by head curve") == ["507 gpm by itself, 793 calibrated", "-"]
    assert cells(text, "by fill and draw") == ["793 gpm calibrated", "-"]
    assert text.partition("about the wet well\n")[2].partition("\n\n")[0].splitlines() == [
        "  - The level sensor is damped, and lags the water by about 20 s.",
        "  - Level readings lead the run status by about 8 s.",
        "  - Above 5.00 ft the incoming sewer backs up and stores water too.",
    ]


def test_a_meters_drift_is_not_called_its_difference_from_the_well():
    found = analysis()
    found.status = Status(time=START, meter_drift={"FIT1": -0.0001, "FIT2": 0.15})
    text = summary(STATION, found, "si", CHICAGO)
    assert cells(text, "Meter FIT1") == ["has not drifted against the wet well"]
    assert cells(text, "Meter FIT2") == ["has drifted 15.0 % up against the wet well"]


def test_slow_sampling_has_a_remedy_for_readings_that_wetwell_does_not_poll():
    found = analysis()
    found.status = Status(time=START, doubts=[Doubt("slow_sampling", None, "Every 12 s would do.", "period", 12.0)])
    assert "Every 12 s would do. Have the SCADA log the level" in summary(STATION, found, "si", CHICAGO)


def test_an_efficiency_that_was_withheld_is_explained():
    assert "are withheld because" in summary(STATION, analysis(head_m=30.0, energy_kwh=1.0), "si", CHICAGO)
    for figures in ({"head_m": 30.0}, {"head_m": 30.0, "energy_kwh": 2.5, "wire_to_water_efficiency": 0.59}):
        assert "withheld" not in summary(STATION, analysis(**figures), "si", CHICAGO)


def test_the_fleet_is_ranked_in_json_and_in_words():
    results = [
        (Station(name, name=name.title()), Analysis(name, findings=findings_at(START, r_value=r_value)))
        for name, r_value in (("elm", 0.01), ("oak", 0.05))
    ]
    write_report(results, CHICAGO, out := io.StringIO())
    oak, elm = json.loads(out.getvalue())["catchments"]
    assert (oak["station"], oak["r_value"], elm["station"]) == ("oak", 0.05, "elm")
    assert elm["ranks"] == {"by_r_value": 2, "by_base_infiltration": 1, "by_flow_per_person": 1}
    assert [line.split()[:2] for line in ranking(results, "si").splitlines()[-2:]] == [["Oak", "5.0"], ["Elm", "1.0"]]
    assert ranking(results[:1], "si") == ""


def test_a_gap_without_quarter_hours_counts_as_unknown():
    quarters = [Interval(start=START + 900 * n, inflow_m3s=0.02, volume_m3=18.0) for n in (0, 9)]
    text = summary(STATION, Analysis("elm", [], quarters), "si", CHICAGO)
    assert cells(text, "Volume pumped") == ["36.0 m³ (known for 20 % of the time)"]


def test_figures_from_current_are_marked():
    text = summary(STATION, analysis(energy_kwh=2.0, power_estimated=True), "si", CHICAGO)
    assert cells(text, "Energy") == ["~2.00 kWh"]
    assert "estimated from motor current" in text


def test_a_rare_alarm_is_not_lost_among_many():
    rare = Alarm("cavitation", "P2", "high", START, None, "Elm Street, pump P2: Cavitation. Check the strainer.")
    many = [Alarm("high_level", None, "high", START + 60 * n, START + 60 * n + 30, f"Time {n}.") for n in range(1, 41)]
    text = summary(STATION, analysis([rare, *many]), "si", CHICAGO)
    assert "Alarms: 41" in text
    assert text.splitlines()[3] == "Active at the end: Cavitation, P2."
    assert "2026-05-19 09:30  Cavitation, P2 (high priority), still active\n      Check the strainer." in text
    assert re.findall(r"Time \d+", text) == ["Time 40"]


def test_days_are_local_and_say_how_much_of_them_is_known():
    ran = [PumpPeriod(pump="P1", starts=1, run_time_s=360)]
    quarters = [Interval(start=START + 900 * n, inflow_m3s=0.02, volume_m3=18.0, pumps=ran) for n in range(96 * 20)]
    text = summary(STATION, Analysis("elm", [], quarters), "si", CHICAGO)
    assert cells(text, "Sun 2026-06-07") == ["20.0 L/s", "1,728 m³", "96", "9.6 h"]
    assert cells(text, "Mon 2026-06-08") == ["20.0 L/s", "684 m³", "38", "3.8 h", "40 % of the day"]
    assert "the last 14 of 21" in text
    quarters = [*quarters[:-38], Interval(start=quarters[-38].start, coverage=0.1, inflow_m3s=0.02, volume_m3=0.0)]
    text = summary(STATION, Analysis("elm", [], quarters), "si", CHICAGO)
    assert cells(text, "Mon 2026-06-08")[-1] == "under 1 % of the day"


def test_a_pump_that_nothing_watches_is_not_said_to_have_stood_still():
    station, out = replace(STATION, pumps=(*PUMPS, Pump("P3"))), io.StringIO()
    write_report([(station, analysis()), (station, analysis(pump=None)), (station, Analysis("elm"))], CHICAGO, out)
    starts = [[pump["starts"] for pump in one["pumps"]] for one in json.loads(out.getvalue())["stations"]]
    assert starts == [[1, 0, None], [None, None, None, 1], [None, None, None]]
    assert cells(summary(station, analysis(), "si", CHICAGO), "Starts") == ["1", "0"]


def test_the_json_report_has_null_for_what_is_unknown():
    out = io.StringIO()
    odd = Station('a "b"\n')
    write_report([(STATION, analysis(head_m=float("nan"))), (odd, Analysis(odd.id))], CHICAGO, out)
    elm, other = json.loads(out.getvalue())["stations"]
    [run], [day] = elm["runs"], elm["days"]
    assert (run["start"], run["flow_m3s"], run["head_m"]) == ("2026-05-19T14:30:00Z", 0.05, None)
    assert [interval["inflow_m3s"] for interval in elm["intervals"]] == [0.02, None]
    assert (day["start"], day["volume_m3"]) == ("2026-05-19T05:00:00Z", 18)
    assert [(pump["pump"], pump["starts"], pump["flow_m3s"]) for pump in elm["pumps"]] == [
        ("P1", 1, 0.05),
        ("P2", 0, None),
    ]
    assert (other["id"], other["runs"]) == (odd.id, [])
