"""Spills, from readings to the stored record."""

import json
from dataclasses import replace
from datetime import UTC

import numpy as np
import pytest

from monitor.analyzers.catchment import Brim, study
from monitor.daemon.analysis.studies import Studies, study_stored
from monitor.model.alarms import Alarm, AlarmSetting
from monitor.model.catchment import Remark
from monitor.model.readings import Series
from monitor.model.results import Analysis, Run
from monitor.model.station import Signal, WetWell
from monitor.simulator import Fault, draw_station, simulate, write_csv, write_station_file
from monitor.store import alarms, retention
from tests.catchment.sewers import DAY, HOUR, STATION, T0, dry_flow, intervals, runoff, storms
from tests.daemon.rig import NOWHERE, Rig, run

WELL = replace(STATION, wet_well=WetWell(area=5.0, overflow_level=4.0), signals={"level": Signal("L", "m")})
START, END = T0 + 10.5 * DAY, T0 + 10.5 * DAY + 2 * HOUR
ROWS = slice(1008, 1016)


def spills(flow, rain=None, station=WELL, offset=0.0, heard=lambda time: time > 0, alarmed=True, runs=()):
    """The level rises to the brim at START and leaves it at END."""
    time = np.arange(START - HOUR, END + HOUR, 10.0)
    level = np.interp(time, [START - 600, START, END, END + 300], [3, 4, 4, 2]) + offset
    level += np.random.default_rng(0).normal(0, 0.004, len(time))
    made, kept = ((time >= START) & (time < END)).astype(float), heard(time)
    brim = Brim(station)
    brim.add(
        {
            tag: Series(time[kept], each[kept], np.zeros(kept.sum(), np.uint8))
            for tag, each in (("L", level), ("O", made))
        }
    )
    quarters = intervals(flow, rain)
    for quarter in quarters[ROWS]:
        quarter.inflow_m3s, quarter.overflowed = None, True
    raised = [Alarm("overflow", None, "high", START + 20, END + 80, "Overflow.")] * alarmed
    return study(station, Analysis("elm", list(runs), quarters, raised), brim, UTC, {}).spills


def test_the_range_holds_the_truth_nineteen_times_in_twenty_and_is_no_wider_than_it_need_be():
    flows = [dry_flow(14, seed) for seed in range(40)]
    found = [(spills(flow)[0], flow[ROWS].sum() * 900) for flow in flows]
    assert sum(not spill.volume_low_m3 <= true <= spill.volume_high_m3 for spill, true in found) <= 3
    assert max(spill.volume_uncertainty_m3 / true for spill, true in found) < 0.16


@pytest.mark.parametrize("offset", [-0.02, 0.0, 0.03])
def test_a_sensor_that_is_a_little_out_gives_the_same_spill(offset):
    (spill,) = spills(dry_flow(14), offset=offset)
    assert (spill.start, spill.end, spill.duration_s) == pytest.approx((START, END, 2 * HOUR), abs=60)
    assert sum(step.spilled_m3 or 0 for step in spill.evidence.steps) == pytest.approx(spill.volume_m3)


def test_in_rain_it_follows_the_response_less_the_pumps_and_the_range_is_far_wider():
    rain = storms(14, (2, 3, 25), (6, 2, 30), (10.46, 3, 40))
    flow = dry_flow(14, 1) + runoff(rain)
    (spill,) = spills(flow, rain, runs=[Run(pump="P1", start=START - HOUR, end=END + HOUR, flow_m3s=0.02)])
    assert spill.volume_m3 == pytest.approx((flow[ROWS] - 0.02).sum() * 900, rel=0.15)
    assert spill.wet_weather and spill.volume_uncertainty_m3 > 0.5 * spill.volume_m3
    assert spill.evidence.rain_m == pytest.approx(0.04)


def test_a_well_that_overflows_against_its_pumps_never_spills_nothing():
    (spill,) = spills(dry_flow(14), runs=[Run(pump="P1", start=START - HOUR, end=END + HOUR, flow_m3s=0.05)])
    assert spill.volume_m3 == pytest.approx(5.0 / 600 * HOUR, rel=0.15) and "last filled" in spill.method


def test_a_contact_is_enough():
    (spill,) = spills(dry_flow(14), station=replace(STATION, signals={"overflow": Signal("O")}))
    assert (spill.detected_by, spill.duration_s) == ("contact", pytest.approx(2 * HOUR, abs=10))


def test_a_link_that_fails_meanwhile_widens_the_range():
    flow = dry_flow(14)
    (spill,) = spills(flow, heard=lambda time: (time < START + HOUR / 6) | (time > END + 600))
    assert spill.volume_m3 < 0.7 * flow[ROWS].sum() * 900 < spill.volume_high_m3 * 0.7


def test_one_that_goes_on_has_no_end():
    (spill,) = spills(dry_flow(14)[:1012], heard=lambda time: time < START + HOUR)
    assert spill.end is None and spill.volume_m3 == pytest.approx(dry_flow(14)[1008:1012].sum() * 900, rel=0.03)


def test_two_readings_at_the_brim_are_a_spill_only_if_they_raised_the_alarm():
    def twice(time):
        return (time < START - 300) | (time > END + 300) | (abs(time - START - 105) < 10)

    assert len(spills(dry_flow(14), heard=twice)) == 1
    assert spills(dry_flow(14), heard=twice, alarmed=False) == []


@pytest.mark.parametrize(
    ("setting", "count"),
    [({}, 1), ({"delay": HOUR}, 1), ({"delay": 3 * HOUR}, 0), ({"delay": 3 * HOUR, "enabled": False}, 1)],
)
def test_one_that_outlasts_the_alarms_delay_needs_no_alarm_on_record(setting, count):
    station = replace(WELL, alarms={"overflow": AlarmSetting(**setting)})
    assert len(spills(dry_flow(14), station=station, alarmed=False)) == count


def test_the_daemon_keeps_the_record_that_analyze_finds_beyond_its_readings(tmp_path, monkeypatch):
    fault = Fault("overflow", after=1.3 * DAY, size=HOUR)
    station, batch, truth = simulate(draw_station("level-status", 3, days=2, fault=fault, storms=0, periods=(30,)))
    (true,) = truth.spills
    path = tmp_path / "station.yaml"
    write_station_file(path, [station], notify=NOWHERE)
    write_csv(tmp_path / "history.csv", batch)
    (report,) = json.loads(run("analyze", path, tmp_path / "history.csv", "--json"))["stations"]
    (found,) = report["spills"]
    assert found["volume_low_m3"] < true.volume_m3 < found["volume_high_m3"] < 1.5 * true.volume_m3
    full = [each for each in report["intervals"] if each["overflowed"]]
    assert len(full) * 900 >= true.end - true.start and {each["inflow_m3s"] for each in full} == {None}
    assert (report["spill_counts"]["by_12_24"], report["rain_events"]) == (1, [])

    rig = Rig(monkeypatch)
    rig.start(path)
    studies, findings = Studies(rig.config, rig.store, rig.runtime), rig.store.findings
    rig.play(station.id, batch, true.start - 1, step=(true.start - T0) / 3)
    rig.play(station.id, batch, true.start + 1200, step=600)
    with rig.store.transaction() as connection:
        (alarm,) = rig.alarms("overflow")
        paged = alarms.Entry(rig.now - 60, "wetwell", "paged", alarm.id, alarm.scope, note="on-call: raised")
        alarms.journal.write(connection, paged)
        alarms.acknowledge(connection, alarm.id, "night shift", rig.now)
    list(studies.turn(rig.now))
    (going,) = findings.spills(station.id)
    assert going.end is None and rig.store.results.status(station.id).inflow_m3s is None
    findings.remark(going.id, Remark(time=rig.now, who="night shift", cause="Power cut", notes=""))
    rig.play(station.id, batch, T0 + 2 * DAY - 1, step=(T0 + 2 * DAY - rig.now) / 3)
    list(studies.turn(rig.now))
    (spill,) = findings.spills(station.id)
    assert (spill.id, spill.cause) == (going.id, "Power cut")
    assert spill.volume_m3 == pytest.approx(found["volume_m3"], rel=0.02)
    assert [(each.action, each.who) for each in spill.evidence.responses if each.kind == "overflow"] == [
        ("paged", "wetwell"),
        ("acknowledged", "night shift"),
    ]

    rig.housekeeping.compact_all()
    assert retention.drop_readings_before(rig.store, rig.now + DAY).readings
    study_stored(rig.config, rig.store, rig.config.stations[0], T0, sum_up=True)
    retention.drop_results_before(rig.store, rig.now + DAY)
    assert findings.spills(station.id) == [spill] and not rig.runtime.faults()
    rig.close()
