"""A flooded well pages whatever its instruments and clocks do, and its alarm follows it."""

import pytest

from monitor.config import load
from monitor.model.readings import Quality, Reading
from tests.daemon.rig import NOWHERE, well, write_config

HOUR, MONTH = 3600, 30 * 86400


@pytest.fixture
def path(tmp_path, rig):
    station = well()
    station["signals"] |= {"high_float": "LSH", "power_failure": "MAINS"}
    written = write_config(tmp_path, station, notify=NOWHERE)
    rig.start(written)
    rig.hold(2.5, 200)
    return written


def stored(rig):
    return rig.store.readings.query("elm")["L"]


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("back", "step"), [(100, 1), (HOUR, 5), (MONTH, 1), (MONTH, 60)])
def test_a_device_whose_clock_is_set_back_still_pages_and_is_reported(rig, path, back, step, restart):
    if restart:
        rig.stop()
        rig.start(path)
    rig.hold(3.1, max(20, 3 * step), step, behind=back)
    assert rig.pages("high_level") == ["raised"]
    assert stored(rig).time[-1] == pytest.approx(rig.now)
    assert "has been set back" in rig.runtime.faults()["the clock of elm"]
    rig.hold(2.5, 60)
    assert (stored(rig).time[-1], rig.runtime.faults()) == (rig.now, {})
    assert rig.pages("high_level") == ["raised", "cleared"]


def test_a_source_that_always_lags_is_not_set_back_by_having_been_offline(rig, path):
    rig.wait(100)
    rig.turn(1, [Reading("elm", "L", rig.now + 1, float("nan"), Quality.OFFLINE)])
    rig.hold(2.5, 20, behind=60)
    assert rig.runtime.faults() == {}


def test_a_contact_that_speaks_once_shares_its_devices_clock(rig, path):
    rig.hold(2.5, 20, behind=MONTH)
    rig.turn(1, [Reading("elm", "LSH", rig.now + 1 - MONTH, 1)])
    assert rig.store.readings.latest("elm")["LSH"].time == rig.now
    rig.turn(10)
    assert rig.pages("high_level") == ["raised"]


@pytest.mark.parametrize(("pace", "live"), [(10, False), (1, True), (0, False)], ids=["fast", "between", "a repeat"])
def test_old_readings_from_a_right_clock_stay_where_they_are(rig, path, pace, live):
    start = rig.now - HOUR
    for count in range(20):
        rig.turn(0.5, [Reading("elm", "L", start + pace * count, 3.5)])
        rig.turn(0.5, [Reading("elm", "L", rig.now + 0.5, 2.5)] * live)
    time, value, _ = stored(rig)
    assert (time[value == 3.5].max(), rig.runtime.faults()) == (start + pace * 19, {})


@pytest.mark.parametrize(
    ("tag", "value", "quality", "kind"),
    [("L", 5.4, Quality.OUT_OF_RANGE, "high_level"), ("LSH", 1, 0, "high_level"), ("MAINS", 1, 0, "power_failure")],
)
def test_one_reading_is_paged_at_its_delay(rig, path, tag, value, quality, kind):
    for _ in range(2):
        rig.turn(1, [Reading("elm", tag, rig.now + 1, value, quality)])
    rig.turn(8)
    assert rig.pages(kind) == []
    rig.turn(1)
    assert [alarm.priority for alarm in rig.alarms(kind)] == ["high"] and rig.pages(kind) == ["raised"]


def test_an_open_alarm_follows_the_level(rig, path):
    rig.hold(3.1, 20)
    rig.hold(3.3, 5)
    (alarm,) = rig.alarms("high_level")
    assert (alarm.raised_values["level_m"], alarm.present_values["level_m"]) == pytest.approx((3.11, 3.3))
    assert alarm.present_time == rig.now


@pytest.mark.parametrize("restart", [False, True])
def test_switching_a_kind_off_ends_its_alarm_for_good(rig, tmp_path, restart):
    rig.start(write_config(tmp_path, notify=NOWHERE))
    rig.hold(3.1, 60)
    off = write_config(tmp_path, notify=NOWHERE, alarms={"high_level": "off"})
    if restart:
        rig.stop()
        rig.start(off)
    else:
        rig.analysis.configure(load(off))
    rig.turn(2)
    assert "switched off" in rig.alarms("high_level")[0].clear_message
    rig.hold(3.1, 120)
    assert len(rig.alarms("high_level")) == 1 and rig.pages("high_level") == ["raised", "cleared"]
