"""Overflow, contacts and present values in the console."""

import time
from dataclasses import replace

import pytest

from monitor.model.results import Status, Update
from monitor.store import alarms
from tests.support.alarms import begins
from tests.web.rig import STATION, console, get, post, read

PUMPS = [{"id": f"P{n}", "signals": {"fault": f"F{n}", "auto": f"A{n}"}} for n in (1, 2, 3)]
WELL = {
    **STATION,
    "wet_well": {**STATION["wet_well"], "overflow_level": "4 m"},
    "signals": {"level": {"tag": "LIT", "unit": "m"}, "high_float": "LSH", "power_failure": "MAINS"},
    "pumps": PUMPS,
}


@pytest.fixture
def site(tmp_path):
    with console(tmp_path, stations=[WELL, WELL | {"id": "oak", "name": "Oak"}]) as site:
        yield site


def test_an_overflow_ranks_first_even_once_acknowledged(site):
    site.record(begins(1000, "overflow", None, "oak"), begins(2000, "high_level", None, "oak"), begins(3000))
    post(site, "alarms/1/acknowledge")
    first, second = get(site, "stations")["stations"]
    assert (first["id"], first["alarms"][0]["kind"], first["time_to_overflow_s"]) == ("oak", "overflow", 0)
    assert (first["overflowing"], second["overflowing"]) == (True, False)


@pytest.mark.parametrize(("level", "left"), [(3.0, 600), (3.75, 150), (4.01, 0), (float("nan"), 420)])
def test_the_time_to_overflow_counts_from_now(site, level, left):
    status = Status(time=time.time() - 180, level_m=3.0, time_to_overflow_s=600.0)
    site.store.results.save("elm", Update(status=status))
    read(site, LIT=level)
    assert get(site, "stations/elm")["now"]["time_to_overflow_s"] == pytest.approx(left, abs=20)


def test_the_station_gives_the_time_to_overflow_that_its_alarm_does(site):
    event = replace(begins(time.time() - 60, "high_level", None), values={"time_to_overflow_s": 300.0})
    site.record(event)
    site.do(alarms.note_present, [event])
    assert get(site, "stations/elm")["now"]["time_to_overflow_s"] == pytest.approx(240, abs=20)


def test_contacts_show_and_a_signal_under_sensor_fault_is_not_good(site):
    read(site, LIT=1.5, LSH=1, MAINS=0, F1=1, A1=1, F2=0, A2=0, F3=0, A3=1)
    site.record(
        begins(1000, "sensor_fault", None, subject="LSH against LIT"), begins(1000, "sensor_fault", subject="F1")
    )
    detail = get(site, "stations/elm")
    assert detail["now"]["unavailable"] == {"P1": "fault", "P2": "not in auto"}
    assert {one["tag"] for one in detail["signals"] if one["quality"] != "good"} == {"LIT", "LSH", "F1"}
    assert [one["tag"] for one in detail["signals"] if not one["two_state"]] == ["LIT"]


def test_an_open_alarm_has_its_present_values_beside_the_first_and_keeps_a_second_note(site):
    event = replace(begins(1000), values={"power_kw": 20.0, "head_m": None})
    site.record(event)
    site.do(alarms.note_present, [replace(event, time=time.time(), values={"power_kw": 12.0, "head_m": None})])
    for note in ("on my way", "", "ragged up"):
        story = post(site, "alarms/1/acknowledge", note=note)
    assert story["alarm"]["comparisons"] == [
        {"label": "power", "quantity": "power", "when_raised": 20000, "present": 12000}
    ]
    assert [one["note"] for one in story["journal"] if one["action"] == "acknowledged"] == ["on my way", "ragged up"]
