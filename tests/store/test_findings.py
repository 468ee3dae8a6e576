from dataclasses import replace

import pytest

from monitor.model.alarms import Alarm
from monitor.model.catchment import (
    Capacity,
    Combination,
    Findings,
    RainEvent,
    Remark,
    Spill,
    SpillEvidence,
    SpillStep,
    count_spills,
)
from monitor.model.errors import InputError
from monitor.store import Store, retention

HOUR = 3600.0
EVIDENCE = SpillEvidence(
    steps=[SpillStep(start=900.0, spilled_m3=12.5)], alarms=[Alarm("overflow", None, "high", 1000.0, None, "Overflow.")]
)
SPILL = Spill(start=1000.0, end=5000.0, volume_m3=12.5, evidence=EVIDENCE)
REMARK = Remark(time=6000.0, who="night shift", cause="Power cut", notes="=1+1 <b>")


@pytest.fixture
def opened(tmp_path):
    with Store.open(tmp_path) as store:
        yield store


def test_findings_come_back_whole_and_outlive_retention(opened):
    capacity = Capacity(start=0.0, end=9000.0, combinations=[Combination(pumps=["P1"], run_time_s=60.0, flow_m3s=0.1)])
    found = Findings(spills=[SPILL], rain_events=[RainEvent(start=10.0, end=None, rain_m=0.02)], capacity=capacity)
    opened.findings.save("elm", found)
    retention.drop_results_before(opened, 1e12)
    assert opened.findings.of("elm") == replace(found, spills=[replace(SPILL, id=1)])
    assert opened.findings.spills("elm", 4000.0, 4001.0) and not opened.findings.spills("elm", 5000.0)
    assert opened.findings.of("oak") == Findings()


def test_a_refined_spill_keeps_its_number_and_remarks(opened):
    opened.findings.save("elm", Findings(spills=[replace(SPILL, end=None)]))
    opened.findings.remark(1, replace(REMARK, cause="Unknown"))
    opened.findings.remark(1, REMARK)
    opened.findings.save("elm", Findings(spills=[replace(SPILL, start=990.0)]))
    (spill,) = opened.findings.spills("elm")
    assert (spill.id, spill.start, spill.end) == (1, 990.0, 5000.0)
    assert (spill.cause, spill.notes, len(spill.remarks)) == ("Power cut", "=1+1 <b>", 2)


def test_what_is_no_longer_found_is_withdrawn_unless_its_readings_are_gone(opened):
    spills = [replace(SPILL, start=day * 24 * HOUR, end=day * 24 * HOUR + 60) for day in (1, 2, 3)]
    opened.findings.save("elm", Findings(spills=spills))
    opened.findings.remark(2, REMARK)
    poorer = replace(spills[0], volume_m3=None)
    opened.findings.save("elm", Findings(spills=[poorer]), outlived=lambda start, end: start < 30 * HOUR)
    kept = opened.findings.spills("elm")
    assert [(spill.id, spill.withdrawn, spill.volume_m3) for spill in kept] == [(1, False, 12.5), (2, True, 12.5)]
    assert count_spills(kept).events == 1


def test_only_a_change_is_numbered(opened):
    opened.findings.save("elm", Findings(spills=[SPILL]))
    (first,) = opened.findings.changes(0)
    opened.findings.save("elm", Findings(spills=[SPILL]))
    assert not opened.findings.changes(first.change)
    opened.findings.save("elm", Findings())
    assert [changed.withdrawn for changed in opened.findings.changes(first.change)] == [True]


def test_a_remark_that_cannot_be_kept_says_why(opened):
    with pytest.raises(InputError, match="no spill number 7"):
        opened.findings.remark(7, REMARK)
    with pytest.raises(InputError, match="cause may have 200 characters"):
        opened.findings.remark(7, replace(REMARK, cause="x" * 201))


@pytest.mark.parametrize(
    ("hours", "count"),
    [
        ([(0, 1), (5, 6), (11, 12)], 1),
        ([(0, 13)], 2),
        ([(0, 1), (35, 35.5)], 2),
        ([(0, 1), (35, 37)], 3),
        ([(0, 1), (37, 48)], 2),
        ([(0, 61)], 4),
    ],
)
def test_counting_by_12_24(hours, count):
    counts = count_spills(Spill(start=start * HOUR, end=end * HOUR) for start, end in hours)
    assert (counts.events, counts.by_12_24) == (len(hours), count)
