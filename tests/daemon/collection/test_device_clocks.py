"""A device whose clock is set back."""

import pytest

from monitor.model.readings import Quality, Reading

HOUR, MONTH = 3600, 30 * 86400


def stored(rig):
    return rig.store.readings.query("elm")["L"]


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("back", "step"), [(100, 1), (HOUR, 5), (MONTH, 1), (MONTH, 60)])
def test_a_device_whose_clock_is_set_back_still_pages_and_is_reported(rig, with_contacts, back, step, restart):
    if restart:
        rig.stop()
        rig.start(with_contacts)
    rig.hold(3.1, max(20, 3 * step), step, behind=back)
    assert rig.pages("high_level") == ["raised"]
    assert stored(rig).time[-1] == pytest.approx(rig.now)
    assert "has been set back" in rig.runtime.faults()["the clock of elm"]
    rig.hold(2.5, 60)
    assert (stored(rig).time[-1], rig.runtime.faults()) == (rig.now, {})
    assert rig.pages("high_level") == ["raised", "cleared"]


def test_a_source_that_always_lags_is_not_set_back_by_having_been_offline(rig, with_contacts):
    rig.wait(100)
    rig.turn(1, [Reading("elm", "L", rig.now + 1, float("nan"), Quality.OFFLINE)])
    rig.hold(2.5, 20, behind=60)
    assert rig.runtime.faults() == {}


def test_a_contact_that_speaks_once_shares_its_devices_clock(rig, with_contacts):
    rig.hold(2.5, 20, behind=MONTH)
    rig.turn(1, [Reading("elm", "LSH", rig.now + 1 - MONTH, 1)])
    assert rig.store.readings.latest("elm")["LSH"].time == rig.now
    rig.turn(10)
    assert rig.pages("high_level") == ["raised"]


@pytest.mark.parametrize(("pace", "live"), [(10, False), (1, True), (0, False)], ids=["fast", "between", "a repeat"])
def test_old_readings_from_a_right_clock_stay_where_they_are(rig, with_contacts, pace, live):
    start = rig.now - HOUR
    for count in range(20):
        rig.turn(0.5, [Reading("elm", "L", start + pace * count, 3.5)])
        rig.turn(0.5, [Reading("elm", "L", rig.now + 0.5, 2.5)] * live)
    time, value, _ = stored(rig)
    assert (time[value == 3.5].max(), rig.runtime.faults()) == (start + pace * 19, {})
