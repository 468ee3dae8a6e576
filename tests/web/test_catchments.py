"""Spills, storms, rankings and reports, through the API and the command line."""

import json
import time

import pytest
from typer.testing import CliRunner

from monitor.cli import build
from monitor.model.catchment import Findings
from monitor.model.results import Interval, Update
from tests.reports.utility import Page, rows_of
from tests.support.findings import findings_at, spill_at
from tests.web.rig import STATION, VIEWER, console, get, post, store_hours

MAY_19 = 1_779_148_800.0
MAY = {"start": "2026-05-01T00:00:00Z", "end": "2026-06-01T00:00:00Z"}
MARKUP = "<script>alert(1)</script>"


@pytest.fixture
def fleet(tmp_path):
    with console(
        tmp_path, stations=[STATION | {"address": "12 Elm Street"}, STATION | {"id": "oak", "name": "Oak"}]
    ) as site:
        site.store.findings.save("elm", findings_at(MAY_19 + 3600))
        site.store.findings.save("oak", findings_at(MAY_19 + 7200, r_value=0.08))
        yield site


def spills(*words):
    return CliRunner().invoke(build(), ["spills", *map(str, words)])


def test_spills_are_counted_station_by_station(fleet):
    fleet.store.findings.save("elm", Findings(spills=[spill_at(MAY_19 + 3600), spill_at(MAY_19 + 6 * 3600)]))
    listed = get(fleet, "spills", **MAY)
    assert listed["counts"] == {"events": 3, "by_12_24": 2, "duration_s": 9 * 3600}
    assert [row["station_name"] for row in listed["spills"]] == ["Elm Street", "Oak", "Elm Street"]
    assert get(fleet, "spills", station="oak", **MAY)["counts"]["events"] == 1
    assert {fleet.http.get(f"spills/{one}").status_code for one in ("99", "x", "²", "9" * 5000)} == {404}


def test_spills_are_numbered_without_gaps(fleet):
    assert [row["id"] for row in get(fleet, "spills", **MAY)["spills"]] == [2, 1]


def test_a_stations_trend_has_the_rain_of_the_gauge_that_it_shares(tmp_path):
    gauge = {"id": "hall", "signals": {"rainfall": {"tag": "R", "unit": "mm", "counts": "total"}}}
    with console(tmp_path, stations=[STATION | {"catchment": {"rain_gauge": "hall"}}, gauge]) as site:
        store_hours(site, MAY_19, 1)
        site.store.results.save("hall", Update(intervals=[Interval(start=MAY_19 + 900, rain_m=0.004)]))
        assert get(site, "stations/elm/trend", **MAY)["flows"]["rain_m"] == [None, 0.004, None, None, None]


def test_the_leakiest_catchment_is_first(fleet):
    assert [row["station"] for row in get(fleet, "catchments")["catchments"]] == ["oak", "elm"]
    (elm,) = get(fleet, "catchments", station="elm")["catchments"]
    assert elm["ranks"] == {"by_r_value": 2, "by_base_infiltration": 1, "by_flow_per_person": 1}
    assert [storm["rdii_m3"] for storm in get(fleet, "stations/oak/storms", **MAY)["rain_events"]] == [600]


def test_the_record_gives_its_calculation_its_pages_and_the_operators_words_as_text(fleet):
    post(fleet, "spills/1/remarks", cause="Unknown")
    post(fleet, "spills/1/remarks", cause=MARKUP, notes="Tanker came.")
    page = Page(fleet.http.get("spills/1/record").text)
    assert not page.tags & {"script", "img", "a", "link"}
    for expected in (
        "Spill record 1: Elm Street (elm) 12 Elm Street Start 2026-05-19 01:00 UTC End 2026-05-19 04:00 UTC",
        "Estimated volume 324 m³ 95 % range 243 m³ to 486 m³",
        f"{MARKUP} Tanker came. Written by console",
        "This is version 2",
        "Power: Did not fail Rain, from 24 h before: 25.4 mm",
        "05-19 00:50 Paged on-call: High level, 12 times 05-19 01:01 Acknowledged by olive: High level",
        "P1 180.0 20.0",
        "05-19 03:30 30.0 50.0 20.0 54.0",
    ):
        assert expected in page.text


def test_the_calculation_leaves_out_what_was_pumped_after_the_spill(fleet):
    spill = spill_at(MAY_19 + 3600, hours=1)
    last = spill.evidence.steps[7]
    last.overflow_s, last.pumped_m3s, last.spilled_m3 = 360.0, 0.08, 18.0
    fleet.store.findings.save("elm", Findings(spills=[spill]))
    assert "05-19 01:45 6.0 50.0 0 18.0" in Page(fleet.http.get("spills/1/record").text).text


def test_a_viewer_gives_no_cause(guarded):
    assert guarded.http.post("spills/1/remarks", json={"cause": "x"}, auth=VIEWER).status_code == 403


def test_a_report_is_made_when_asked_for(fleet):
    store_hours(fleet, MAY_19, 24)
    assert "Oak: Spill." in Page(fleet.http.get("reports/2026-05-19").text).text
    table = fleet.http.get("reports/2026-05/spills", params={"station": "elm"})
    assert table.headers["content-disposition"] == 'attachment; filename="monthly-2026-05-spills.csv"'
    assert [(row["Station name"], row["Estimated volume (m³)"]) for row in rows_of(table.content)] == [
        ("Elm Street", "324")
    ]
    assert "It has stations, troubles" in fleet.http.get("reports/2026-05/none").json()["error"]
    assert "The calendar has no" in fleet.http.get("reports/2026-02-30").json()["error"]
    assert "has not begun" in fleet.http.get(f"reports/{time.gmtime().tm_year + 1}-01").json()["error"]


def test_the_command_line_lists_remarks_and_prints(fleet, tmp_path):
    assert spills("remark", fleet.path, 1, "--cause", "Rags", "--by", "Ann").exit_code == 0
    assert spills("remark", fleet.path, 1, "--notes", "Cleared by 04:00").exit_code == 0
    assert spills("list", fleet.path, "--station", "elm").stdout.splitlines() == [
        "Elm Street (elm). Spills: 1 (1 by the 12/24 rule)",
        "  1  From 2026-05-19 01:00, for 3.0 h: about 324 m³ (243 m³ to 486 m³). Cause: Rags.",
    ]
    assert [one["station"] for one in json.loads(spills("list", fleet.path, "--json").stdout)] == ["elm", "oak"]
    spills("record", fleet.path, 1, "-o", tmp_path / "out")
    assert "Rags Cleared by 04:00" in Page((tmp_path / "out" / "spill-1.html").read_text(encoding="utf-8")).text
    assert "no spill number 77" in str(spills("record", fleet.path, 77).exception)
