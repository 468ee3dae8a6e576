from datetime import date, datetime

import pytest

from monitor.model.alarms import KINDS
from monitor.model.notes import Note
from monitor.model.results import Doubt, PumpPeriod, Status, Update
from monitor.reports.periodic.day_book import FILE_NAME, open_day_book
from monitor.reports.periodic.period import DAY, Period
from monitor.store.notes import add_note
from tests.reports.utility import MAY_19, Page, Utility, dry, table_of
from tests.support.alarms import ELM, begins, ends
from tests.support.findings import findings_at


@pytest.fixture
def utility(tmp_path):
    with Utility(tmp_path) as utility:
        yield utility


def test_a_days_totals(utility):
    utility.fill(MAY_19 - DAY, MAY_19 + 2 * DAY)
    document = utility.document()
    assert table_of(document, "stations") == [
        {
            "Station": "elm", "Time known (%)": "100", "Pumped (m³)": "1728", "Run time (h)": "6", "Starts": "96",
            "NAPOT (h/day)": "6", "NAPOT over (months)": "1", "Energy (kWh)": "96", "Cost (USD)": "19.2", "Alarms": "0",
            "Alarms active": "0", "Station name": "elm",
        }
    ]  # fmt: skip
    pumps = table_of(document, "pumps")
    assert [(row["Pump"], row["Run time (h)"], row["Cost (USD)"]) for row in pumps] == [
        ("P1", "6", "19.2"),
        ("P2", "0", ""),
    ]
    assert document.title == "Daily report for Tuesday 19 May 2026"
    assert "Volume pumped: 1,728 m³\n" in document.text
    assert "A pump never ran: elm." in document.text


def test_a_report_leads_with_spills_then_faults_that_stood_then_doubts(tmp_path):
    with Utility(tmp_path, stations=[ELM | {"name": "Elm Street"}]) as utility:
        utility.fill(MAY_19, MAY_19 + DAY)
        utility.record(begins(utility.at(2026, 5, 7), "pump_clogged"))
        utility.store.findings.save("elm", findings_at(utility.at(2026, 5, 18, 23)))
        doubt = Doubt("frozen_signal", None, "LIT is frozen.")
        utility.store.results.save("elm", Update(status=Status(time=0, doubts=[doubt])))
        day, month = utility.document(), utility.document(date(2026, 5, 1), "monthly", utility.at(2026, 5, 19))
        assert utility.document(date(2026, 5, 1)).text.startswith("Elm Street: Doubt")
    clogged = f"Elm Street: {KINDS['pump_clogged'].title}, P1."
    assert day.text.splitlines()[:6] == [
        "Elm Street: Spill. From 2026-05-18 23:00, for 3.0 h: about 324 m³ (243 m³ to 486 m³).",
        f"{clogged} Active for 24.0 h. Raised at 2026-05-07 00:00, and still active at the end of the period.",
        "Elm Street: Doubt: Frozen signal. LIT is frozen.",
        "",
        "Spills: 1",
        "Alarms active: 1",
    ]
    text = Page(month.files[0].content.decode()).text
    assert text.index(f"{clogged} Active for 12.0 days.") < text.index("Volume pumped")
    assert table_of(month, "catchments")[0]["Dry flow per person (L/day)"] == "500"
    assert table_of(month, "capacity")[0]["Share of firm capacity (%)"] == "125"


def test_a_pumps_present_state_stands_beside_its_past(utility):
    utility.fill(date(2026, 4, 20), date(2026, 4, 21), flow_m3s=0.08)
    utility.fill(MAY_19, MAY_19 + DAY, flow_m3s=0.07)
    utility.fill(MAY_19 + DAY, MAY_19 + 2 * DAY, flow_m3s=0.04)
    (row,) = utility.table("pump-states", date(2026, 5, 1), "monthly")
    assert [row[f"{name} (L/s)"] for name in ("Latest flow", "Earliest flow", "Mean flow, previous 4 weeks")] == [
        "40",
        "70",
        "80",
    ]


@pytest.mark.parametrize(("hours", "latest"), [(2, "70"), (8, "45")])
def test_a_pump_that_lately_ran_beside_the_standby_is_given_as_it_ran_alone(utility, hours, latest):
    utility.fill(MAY_19, MAY_19 + DAY, flow_m3s=0.07)
    quarters = utility.store.results.intervals("elm")[-4 * hours :]
    for quarter in quarters:
        seconds = 200 if quarter in (quarters[0], quarters[-1]) else 900
        quarter.pumps = [PumpPeriod(pump=pump, run_time_s=seconds, flow_m3s=0.045) for pump in ("P1", "P2")]
    utility.store.results.save("elm", Update(intervals=quarters))
    assert [row["Latest flow (L/s)"] for row in utility.table("pump-states")] == [latest, "45"]


def test_a_stations_energy_is_the_sum_of_its_pumps(utility):
    utility.fill(MAY_19, MAY_19 + DAY)
    quarters = utility.store.results.intervals("elm")[:10]
    for quarter in quarters:
        quarter.energy_kwh = None
        quarter.pumps.append(PumpPeriod(pump="P2", run_time_s=60))
    utility.store.results.save("elm", Update(intervals=quarters))
    assert utility.table("stations")[0]["Energy (kWh)"] == utility.table("pumps")[0]["Energy (kWh)"] == "96"


def test_us_units(tmp_path):
    with Utility(tmp_path, units="us") as utility:
        utility.fill(MAY_19, MAY_19 + DAY)
        assert float(utility.table("stations")[0]["Pumped (gal)"]) == pytest.approx(456_489, abs=1)
        assert float(utility.table("inflow")[0]["Mean inflow (gpm)"]) == pytest.approx(317.0, abs=0.1)


@pytest.mark.parametrize(("day", "starts"), [(date(2026, 3, 8), "92"), (date(2026, 11, 1), "100")])
def test_the_days_on_which_the_clocks_change(utility, day, starts):
    utility.fill(day - DAY, day + 2 * DAY)
    (row,) = utility.table("stations", day)
    assert (row["Starts"], row["Time known (%)"]) == (starts, "100")


def test_what_is_unknown_is_not_zero(tmp_path):
    with Utility(tmp_path, ("elm", "silent")) as utility:
        utility.fill(MAY_19, MAY_19 + DAY, inflow=lambda moment: None, energy_kwh=None)
        document = utility.document()
    elm, silent = table_of(document, "stations")
    assert (elm["Pumped (m³)"], elm["Energy (kWh)"], elm["Cost (USD)"], elm["Starts"]) == ("", "", "", "96")
    assert (silent["Time known (%)"], silent["Run time (h)"], silent["NAPOT (h/day)"]) == ("0", "", "")
    assert "Volume pumped: unknown" in document.text
    assert "No data: silent." in document.text


def test_runs_of_no_known_pump_do_not_make_the_others_idle(utility):
    utility.fill(MAY_19, MAY_19 + DAY, pump=None)
    assert [row["Pump"] for row in utility.table("pumps")] == ["any pump"]


def test_napot_weighs_the_last_twelve_months_alike(tmp_path):
    triplex = ELM | {"pumps": [*ELM["pumps"], {"id": "P3"}]}
    with Utility(tmp_path, stations=[triplex]) as utility:
        utility.fill(date(2025, 5, 31), date(2025, 6, 1), run_s=90)  # thirteen months back
        utility.fill(date(2025, 6, 1), date(2025, 6, 2), run_s=900)  # 24 h a day
        utility.fill(date(2026, 5, 1), date(2026, 5, 4), run_s=675)  # 18 h a day
        document = utility.document(date(2026, 5, 1), "monthly")
    (row,) = table_of(document, "stations")
    assert (row["NAPOT (h/day)"], row["NAPOT over (months)"]) == ("10.5", "2")
    assert "NAPOT over 10 hours: elm." in document.text
    assert [row["Date"] for row in table_of(document, "days")] == ["2026-05-01", "2026-05-02", "2026-05-03"]


def test_a_single_pump_has_no_napot(tmp_path):
    with Utility(tmp_path, stations=[ELM | {"pumps": ELM["pumps"][:1]}]) as utility:
        utility.fill(MAY_19, MAY_19 + DAY)
        assert utility.table("stations")[0]["NAPOT (h/day)"] == ""


def test_a_storm_stands_out_from_a_normal_that_earlier_storms_did_not_raise(utility):
    utility.fill(MAY_19 - 14 * DAY, MAY_19 + DAY, inflow=lambda at: dry(at) + 0.03 * (at.day in (6, 7, 12, 13, 19)))
    (row,) = utility.table("inflow")
    expected = {
        "Mean inflow (L/s)": 50, "Dry-weather normal (L/s)": 20, "Night inflow (L/s)": 35, "Normal night (L/s)": 5,
        "Peak hour (L/s)": 55, "Night over mean, dry (%)": 25, "Peak over normal": 2.75, "Wet days": 1,
        "Wet-weather volume (m³)": 2592,
    }  # fmt: skip
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=0.003)  # steps are smoothed
    assert utility.table("inflow", date(2026, 5, 1), "monthly")[0]["Wet days"] == "5"


def test_a_working_day_is_not_wet_for_being_busier_than_the_weekend(utility):
    utility.fill(MAY_19 - 14 * DAY, MAY_19 + DAY, inflow=lambda at: dry(at) * (3 if at.weekday() < 5 else 1))
    assert utility.table("inflow", date(2026, 5, 1), "monthly")[0]["Wet days"] == "0"


def test_part_of_a_day_is_compared_with_the_same_hours(utility):
    utility.fill(MAY_19 - 7 * DAY, MAY_19 + DAY, inflow=lambda at: None if at.day == 19 and at.hour < 12 else dry(at))
    (row,) = utility.table("inflow")
    assert (row["Wet days"], row["Night inflow (L/s)"]) == ("0", "")
    assert float(row["Dry-weather normal (L/s)"]) == pytest.approx(25, abs=0.2)  # the step at midnight is smoothed


def test_a_day_is_not_called_dry_for_being_like_itself(utility):
    utility.fill(MAY_19, MAY_19 + DAY)
    document = utility.document()
    (row,) = table_of(document, "inflow")
    assert (row["Mean inflow (L/s)"], row["Wet days"], row["Wet-weather volume (m³)"]) == ("20", "", "")
    assert "to tell wet days from dry: elm." in document.text


RELEASED_HEADINGS = {
    "inflow": "Mean inflow; Dry-weather normal; Night inflow; Normal night; Peak hour; Night over mean, dry; "
    "Peak over normal; Wet days; Wet-weather volume",
    "pumps": "Pump; Run time; Starts; Pumped; Flow; Flow ±; Wire to water; Energy per volume; Energy; Cost; Power",
    "savings": "Station; Pump; Pump efficiency; Of the catalogue's; Repair saves energy; Repair saves money; "
    "New pump saves energy; New pump saves money; Power",
    "days": "Date; Time known; Pumped; Run time; Starts; Energy; Mean inflow; Dry-weather normal; Wet-weather volume",
    "alarms": "Pump; Alarm; Priority; Times raised; Stood for",
}


def test_released_csv_headings_stay_whatever_the_page_calls_them(utility):
    utility.fill(MAY_19, MAY_19 + DAY, curve_efficiency_share=0.9)
    utility.record(begins(utility.at(2026, 5, 19, 3)))
    document = utility.document(date(2026, 5, 1), "monthly")
    for table, headings in RELEASED_HEADINGS.items():
        assert "; ".join(name.partition(" (")[0] for name in list(table_of(document, table)[0])[1:-1]) == headings


def test_pumps_are_ranked_by_money_not_by_efficiency(tmp_path):
    prices = {"small": 0.2, "large": 0.2, "dear": 1.0, "no-curve": 0.2, "unmetered": 0.2}
    with Utility(tmp_path, stations=[ELM | {"id": one, "energy_price": prices[one]} for one in prices]) as utility:
        day = (MAY_19, MAY_19 + DAY)
        utility.fill(*day, "small", curve_efficiency_share=0.5)
        utility.fill(*day, "large", curve_efficiency_share=0.9, energy_kwh=10.0)
        utility.fill(*day, "dear", curve_efficiency_share=0.7)
        utility.fill(*day, "no-curve", shortfall_kwh=0.6)
        utility.fill(*day, "unmetered", energy_kwh=None)
        rows = utility.table("savings")
    assert [row["Station"] for row in rows] == ["dear", "large", "no-curve", "small"]
    assert float(rows[0]["Repair saves money (USD a year)"]) == pytest.approx(0.3 * 96 * 365.25)


def test_alarm_rates(utility):
    eve, noon = utility.at(2026, 5, 18, 12), utility.at(2026, 5, 19, 12, 8)
    utility.record(begins(eve, "efficiency_low", priority="low"))
    for second in range(0, 240, 20):  # a flood that ten minutes on the clock would cut in two
        utility.record(begins(noon + second), ends(noon + second + 5))
    document = utility.document()
    rates = {row["Measure"]: (row["Found"], row["Verdict"]) for row in table_of(document, "alarm-rates")}
    assert rates["Mean in ten minutes"] == ("0.0833", "met")
    assert rates["Most in any ten minutes"] == ("12", "NOT MET")
    assert rates["Floods"] == ("1", "NOT MET")
    assert rates["Standing for over a day at the end"] == ("1", "")
    assert rates["Percent of high priority"][0] == "100"
    alarms = [(row["Alarm"], row["Times raised"], row["Stood for (h)"]) for row in table_of(document, "alarms")]
    assert alarms == [("Running with no flow", "12", "0.0167"), ("Low efficiency", "0", "24")]
    assert "outside EEMUA 191: most in any ten minutes, floods." in document.text


@pytest.mark.parametrize("name", ['=HYPERLINK("x")', "+1", "-1", "@SUM(A1)", "<script>alert(1)</script>"])
def test_a_name_is_neither_a_formula_nor_markup(tmp_path, name):
    with Utility(tmp_path, (name,), currency=name) as utility:
        utility.fill(MAY_19, MAY_19 + DAY, name, pump=name, curve_efficiency_share=0.9)
        utility.record(begins(utility.at(2026, 5, 19, 3), station=name, pump=name))
        note = Note(time=utility.at(2026, 5, 19, 4), who=name, text=name)
        utility.do(add_note, utility.config.stations[0], note, note.time)
        document = utility.document(date(2026, 5, 1), "monthly")
    for table in ("stations", "inflow", "pumps", "savings", "alarms", "days", "notes", "troubles", "pump-states"):
        rows = table_of(document, table)
        assert rows[0]["Station"].removeprefix("'") == name
        assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in (*row, *row.values()))
    page = Page(document.files[0].content.decode())
    assert name in page.text
    assert "script" not in page.tags
    assert {"alarm-mark", "note-mark"} <= {attributes.get("class") for _, attributes in page.elements}


def test_a_period_that_is_not_over_is_judged_on_the_time_so_far(utility):
    utility.fill(date(2026, 5, 1), date(2026, 5, 3))
    utility.record(begins(utility.at(2026, 5, 2, 22)))
    document = utility.document(date(2026, 5, 1), "monthly", utility.at(2026, 5, 3))
    assert table_of(document, "stations")[0]["Time known (%)"] == "100"
    assert table_of(document, "alarms")[0]["Stood for (h)"] == "2"


def test_results_that_change_reach_the_next_report(utility):
    utility.fill(MAY_19, MAY_19 + DAY)
    assert utility.table("stations")[0]["NAPOT (h/day)"] == "6"
    utility.fill(MAY_19, MAY_19 + DAY, run_s=450)
    utility.fill(date(2026, 1, 5), date(2026, 1, 6), run_s=150)
    (row,) = utility.table("stations")
    assert (row["Run time (h)"], row["NAPOT (h/day)"]) == ("12", "8")


def test_days_that_have_not_changed_are_not_read_again(utility, monkeypatch):
    utility.fill(MAY_19, MAY_19 + DAY)
    first = utility.document()
    asked, read = [], utility.store.results.intervals
    monkeypatch.setattr(utility.store.results, "intervals", lambda *span: asked.append(span) or read(*span))
    assert utility.document() == first
    # Only the weeks around, for the dry-weather normal, and the pump's earliest and latest running.
    assert [end - start for _, start, end in asked] == [57 * 86400, 12 * 3600, 12 * 3600]


def test_the_cache_follows_the_time_zone_and_may_be_damaged(tmp_path):
    with Utility(tmp_path) as utility:
        utility.fill(MAY_19, MAY_19 + DAY)
        assert utility.table("stations")[0]["Starts"] == "96"
    with Utility(tmp_path, timezone="UTC") as utility:
        assert utility.table("stations")[0]["Starts"] == "76"
        (utility.config.data_dir / FILE_NAME).write_text("not a database" * 100)
        assert utility.table("stations")[0]["Starts"] == "76"
        assert not (utility.config.data_dir / FILE_NAME).exists()


def test_a_long_trend_is_gathered_from_its_end_and_follows_new_results(utility):
    def gather():
        with open_day_book(utility.store, utility.config.data_dir, utility.config.timezone) as book:
            days, complete = book.latest_totals("elm", date(2020, 1, 1), date(2029, 1, 1), budget_s=-1)
        return [
            (datetime.fromtimestamp(day.start, utility.config.timezone).date() - MAY_19).days for day in days
        ], complete

    utility.fill(date(2026, 5, 10), date(2026, 5, 20))
    assert gather() == (list(range(-6, 1)), False)
    assert gather() == gather() == (list(range(-9, 1)), True)
    utility.fill(date(2026, 5, 20), date(2026, 5, 21))
    assert gather() == (list(range(-9, 2)), True)


def test_months_follow_each_other():
    january = Period.containing("monthly", date(2028, 1, 31))
    assert (january.previous.first, january.after) == (date(2027, 12, 1), date(2028, 2, 1))
    assert Period("monthly", january.after).after == date(2028, 3, 1)
