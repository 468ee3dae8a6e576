"""A flooded well pages whatever its instruments do, and its alarm follows it."""

import pytest

from monitor.config import load
from monitor.model.readings import Quality, Reading
from tests.daemon.rig import NOWHERE, write_config


@pytest.mark.parametrize(
    ("tag", "value", "quality", "kind"),
    [("L", 5.4, Quality.OUT_OF_RANGE, "high_level"), ("LSH", 1, 0, "high_level"), ("MAINS", 1, 0, "power_failure")],
)
def test_one_reading_is_paged_at_its_delay(rig, with_contacts, tag, value, quality, kind):
    for _ in range(2):
        rig.turn(1, [Reading("elm", tag, rig.now + 1, value, quality)])
    rig.turn(8)
    assert rig.pages(kind) == []
    rig.turn(1)
    assert [alarm.priority for alarm in rig.alarms(kind)] == ["high"] and rig.pages(kind) == ["raised"]


def test_an_open_alarm_follows_the_level(rig, with_contacts):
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
