import time
from urllib.parse import quote

import pytest

from monitor.model.readings import Quality, Reading
from monitor.model.records import iso_time
from tests.support.alarms import begins
from tests.web.rig import STATION, console, get, read, store_hours, store_status

MAY_4 = 1_777_852_800.0
DAY = 86400


def span(start, end):
    return {"start": iso_time(start), "end": iso_time(end)}


def test_the_fleet_is_worst_first_and_can_be_searched_and_paged(tmp_path):
    names = ["LS 10", "LS 9", "low", "silent", "medium", "high"]
    with console(tmp_path, stations=[{**STATION, "id": name, "name": f"The {name}"} for name in names]) as site:
        for name in set(names) - {"silent"}:
            read(site, name, LIT=5.0)
        site.record(*(begins(time.time(), station=name, priority=name) for name in ("low", "medium", "high")))

        def listed(**query):
            return [station["id"] for station in get(site, "stations", **query)["stations"]]

        assert listed() == ["high", "medium", "silent", "low", "LS 9", "LS 10"]
        assert listed(attention=True) == ["high", "medium", "silent", "low"]
        assert listed(search="ls THE") == ["LS 9", "LS 10"]
        assert listed(offset=1, limit=2) == ["medium", "silent"]
        summary = get(site, "summary")
        assert [summary[key] for key in ("stations", "needing_attention", "stale", "alarms")] == [6, 4, 1, 3]
        assert summary["worst_priority"] == "high"


def test_a_station_shows_the_latest_level_in_si_over_the_analysis(site):
    store_status(site)
    read(site, LIT=5.0, RUN1=1, RUN2=0)
    now = get(site, "stations/elm")["now"]
    assert (now["stale"], now["level_m"], now["pumped_m3s"]) == (False, pytest.approx(1.524), 0.075)
    assert [pump["running"] for pump in now["pumps"]] == [True, False]


def test_a_flow_from_before_a_pump_started_is_not_shown(site):
    store_status(site)
    read(site, LIT=5.0, RUN1=1, RUN2=1)
    now = get(site, "stations/elm")["now"]
    assert (now["measuring"], now["pumped_m3s"]) == (True, None)


def test_a_silent_station_is_stale_and_keeps_its_last_values(site):
    read(site, ago=3600, LIT=5.0)
    detail = get(site, "stations/elm")
    assert (detail["now"]["stale"], detail["now"]["level_m"]) == (True, pytest.approx(1.524))
    assert all(signal["stale"] for signal in detail["signals"])


@pytest.mark.parametrize(
    ("ago", "quality", "why"), [(3600, Quality.GOOD, "No recent reading"), (0, Quality.OUT_OF_RANGE, "out of range")]
)
def test_a_level_that_cannot_be_used_is_unknown_with_the_reason(site, ago, quality, why):
    site.store.readings.write([Reading("elm", "LIT", time.time() - ago, 5.0, quality)])
    read(site, RUN1=0)
    now = get(site, "stations/elm")["now"]
    assert (now["stale"], now["level_m"]) == (False, None)
    assert why in now["level_note"]


def test_a_trend_totals_its_span_and_marks_gaps(site):
    store_hours(site, MAY_4, 2)
    store_hours(site, MAY_4 + 3 * 3600, 1)
    times = [*range(0, 7200, 10), *range(10800, 14400, 10)]
    site.store.readings.write([Reading("elm", "LIT", MAY_4 + at, 9.0 if at == 500 else 5.0) for at in times])
    trend = get(site, "stations/elm/trend", **span(MAY_4, MAY_4 + 4 * 3600))
    assert (trend["volume_m3"], trend["measured_s"]) == (12 * 22.5, 3 * 3600)
    assert trend["flows"]["inflow_m3s"] == [0.025] * 8 + [None] + [0.025] * 4 + [None]
    assert set(trend["level"]["value"]) == {1.524, 2.7432, None}  # the one peak outlives the thinning
    assert [(pump["pump"], pump["starts"]) for pump in trend["pumps"]] == [("P1", 12), ("P2", 0)]
    assert trend["running"][0]["time_s"][0] == [MAY_4 + 60, MAY_4 + 360]


def test_a_long_span_goes_by_the_local_day(tmp_path):
    with console(tmp_path, timezone="America/Chicago") as site:
        midnight = MAY_4 + 5 * 3600
        store_hours(site, midnight, 48)
        query = span(MAY_4 - 60 * DAY, MAY_4 + 5 * DAY)
        trend = get(site, "stations/elm/trend", **query)
        assert trend["daily"]
        assert trend["flows"]["time_s"] == [midnight, midnight + DAY, midnight + 2 * DAY]
        assert trend["volume_m3"] == 192 * 22.5
        assert len(get(site, "stations/elm/pumps/P1", **query)["plots"]["points"]) == 2


def test_a_pump_has_its_curves_points_and_latest_runs(site):
    store_hours(site, MAY_4, 2)
    store_status(site)
    pump = get(site, "stations/elm/pumps/P1", **span(MAY_4, MAY_4 + DAY))
    assert pump["plots"]["catalogue"]["bep_flow_m3s"] == pytest.approx(0.08, rel=0.1)
    assert pump["plots"]["system"]["head_m"][0] == 18.0 - 1.5
    assert [(point["flow_m3s"], point["head_m"]) for point in pump["plots"]["points"]] == [(0.075, 24.0)] * 8
    assert pump["runs"][0]["start"] == iso_time(MAY_4 + 7 * 900 + 60)
    assert any("NPSH" in lack for lack in pump["lacks"])
    assert get(site, "stations/elm/pumps/P2", **span(MAY_4, MAY_4 + DAY))["total"] is None


def test_any_id_can_be_reached(tmp_path):
    ids = ["a/b", "50% ü?#", "a%2Fb", "<b>&"]
    with console(tmp_path, stations=[{**STATION, "id": each} for each in ids]) as site:
        for each in ids:
            assert get(site, f"stations/{quote(each, safe='')}")["now"]["id"] == each


def test_a_bad_request_is_told_its_cause(site):
    cases = {
        "stations/oak": (404, "no station 'oak'"),
        "stations/elm/pumps/P9": (404, "no pump 'P9'"),
        "alarms/1e99": (404, "no alarm"),
        f"alarms/{10**30}": (404, "no alarm"),
        "nothing": (404, "/openapi.json"),
        "stations?limit=0": (400, "limit"),
        "stations?serach=x": (400, "Use search"),
        "stations/elm/trend?hours=nan": (400, "hours"),
        "stations/elm/trend?hours=1e300": (400, "over 3660 days"),
        "stations/elm/runs?hours=1000": (400, "over 32 days"),
        "stations/elm/trend?start=2026-05-04T00:00:00": (400, "timezone"),
        "stations/elm/trend?start=2026-05-04T00:00:00Z&end=2026-05-03T00:00:00Z": (400, "after its start"),
        "stations/elm/trend?end=0001-01-01T00:00:00Z": (400, "between the years"),
        "stations/elm/trend?end=9999-12-31T00:00:00Z": (400, "between the years"),
    }
    for path, (status, words) in cases.items():
        reply = site.http.get(path)
        assert (reply.status_code, words in reply.json()["error"]) == (status, True), (path, reply.text)
