"""Each fault gets its own name, on its own pump, and a healthy station gets none."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.engine import Engine, analyze
from monitor.model.alarms import AlarmSetting
from monitor.model.readings import Quality, Series
from monitor.simulator import Fault, draw_station, simulate
from tests.engine.stations import HOUR, between, kinds, simulated, span

STATES = {"high_level", "overflow_risk", "overflow", "off_bep", "short_cycling", "low_submergence", "comms_lost"}
ALSO_TRUE = {
    "cavitation": {"npsh_low", "pump_clogged"},
    "npsh_low": {"pump_clogged"},
    "off_bep": {"pump_clogged"},
    "pump_clogged": {"efficiency_low"},
}


@pytest.mark.parametrize(
    ("kind", "fault", "hours"),
    [
        ("usual", "pump_clogged", 4), ("drywell", "pump_clogged", 4), ("floats", "pump_clogged", 6),
        ("usual", "no_flow", 0.2), ("level-status", "no_flow", 0.5), ("upstream", "no_flow", 0.2),
        ("usual", "force_main_break", 1), ("drywell", "force_main_break", 4),
        ("usual", "force_main_restricted", 4), ("level-status", "force_main_restricted", 5),
        ("usual", "check_valve_leak", 4), ("usual", "sensor_fault", 1), ("usual", "failed_to_start", 0.2),
        ("usual", "short_cycling", 4), ("usual", "low_submergence", 4), ("usual", "overflow_risk", 1),
        ("usual", "comms_lost", 0.1), ("minute-poll", "pump_clogged", 8), ("minute-poll", "no_flow", 1),
    ],
)  # fmt: skip
def test_a_sudden_fault_is_named_in_time_and_nothing_else_is_blamed(kind, fault, hours):
    station, batch, truth = simulated(kind, fault=fault)
    analysis = analyze(station, [batch])
    named = [alarm for alarm in analysis.alarms if alarm.kind == fault]
    assert len({alarm.pump for alarm in named}) == len(named) > 0
    assert 0 <= named[0].raised - truth.fault_time <= hours * HOUR
    assert set(kinds(analysis)) <= {fault, *STATES, *ALSO_TRUE.get(fault, ())}


@pytest.mark.parametrize(
    ("kind", "fault", "days"),
    [("suction-lift", "npsh_low", 1), ("suction-lift", "cavitation", 1.3), ("usual", "off_bep", 2),
     ("usual", "efficiency_low", 2.5)],
)  # fmt: skip
def test_a_slow_fault_is_one_alarm_on_its_own_pump_and_never_becomes_normal(kind, fault, days):
    size = {"size": 0.35} if fault == "efficiency_low" else {}
    station, batch, _ = simulated(kind, fault=fault, days=days, pump=1, **size)
    analysis = analyze(station, [batch])
    assert [(alarm.pump, alarm.cleared) for alarm in analysis.alarms if alarm.kind == fault] == [("P2", None)]
    assert set(kinds(analysis)) <= {fault, *STATES, *ALSO_TRUE.get(fault, ())}


@pytest.mark.parametrize(
    "kind",
    [
        "usual",
        "drywell",
        "surcharge",
        "dirty",
        "upstream",
        "level-only",
        "vfd",
        "slow",
        "tidal-outfall",
    ],
)
def test_a_healthy_station_gets_no_diagnosis(kind):
    station, batch, _ = simulated(kind)
    assert set(kinds(analyze(station, [batch]))) <= STATES


@pytest.mark.parametrize(
    ("kind", "fault", "alarm", "hours"),
    [("level-status", "drain_back", "check_valve_leak", 5), ("usual", "link_frozen", "comms_lost", 0.5),
     ("meter", "meter_frozen", "sensor_fault", 6)],
)  # fmt: skip
def test_a_fault_that_no_one_signal_shows_is_named(kind, fault, alarm, hours):
    station, batch, truth = simulated(kind, fault=fault, days=1.6, after=29 * HOUR)
    first, *_ = found = [each for each in analyze(station, [batch]).alarms if each.kind not in STATES - {alarm}]
    assert 0 <= first.raised - truth.fault_time <= hours * HOUR
    assert {each.kind for each in found} <= {alarm, *ALSO_TRUE.get(alarm, ())}


def test_the_pressure_shows_a_clog_on_drives_that_never_stop():
    clog = Fault("pump_clogged", after=30 * HOUR, size=0.3, pump=0)
    station, batch, _ = simulate(draw_station("vfd-hold", 2, days=2, fault=clog, pumps=(2, 2)))
    diagnoses = [(alarm.kind, alarm.pump) for alarm in analyze(station, [batch]).alarms if alarm.kind not in STATES]
    assert diagnoses[0] == ("pump_clogged", "P1")
    assert set(diagnoses) <= {("pump_clogged", "P1"), ("efficiency_low", "P1")}


def test_with_no_power_signal_wear_shows_as_a_slow_loss_of_flow():
    station, batch, _ = simulated("level-status", fault="efficiency_low", days=2.5, pump=1, size=0.35)
    (alarm,) = analyze(replace(station, alarms={"efficiency_low": AlarmSetting(limit=0.92)}), [batch]).alarms
    assert (alarm.kind, alarm.pump) == ("efficiency_low", "P2")


def test_idle_suction_gauges_stand_in_for_a_level_sensor():
    station, batch, _ = simulated("suction-only")
    assert "high_level" not in kinds(analyze(station, [batch]))
    lowered = replace(station, wet_well=replace(station.wet_well, high_level=station.wet_well.start_level - 0.2))
    assert "high_level" in kinds(analyze(lowered, [batch]))


def test_a_mended_pump_clears_its_alarm():
    station, broken, _ = simulated("usual", fault="no_flow", pump=0)
    _, healthy, _ = simulated("usual")
    mended = {tag: Series(s.time + 86400, s.value, s.quality) for tag, s in healthy.items()}
    (alarm,) = (alarm for alarm in analyze(station, [broken, mended]).alarms if alarm.kind == "no_flow")
    assert 0 < alarm.cleared - span(mended)[0] < 4 * HOUR


def test_the_npsh_message_has_evidence_and_remedy_in_the_operators_units():
    station, batch, _ = simulated("suction-lift", fault="npsh_low", days=1, pump=1)
    message = next(alarm.message for alarm in analyze(station, [batch], "us").alarms if alarm.kind == "npsh_low")
    assert "pump P2: Low suction margin. NPSH available is" in message
    assert " gpm" in message
    assert "would be back with a level of" in message
    assert "check it for a blockage" in message


def test_a_pumps_setting_lies_over_the_stations():
    station, batch, _ = simulated("usual", fault="pump_clogged", size=0.3, pump=0)
    off = replace(station, alarms={"pump_clogged": AlarmSetting(enabled=False)})
    assert "pump_clogged" not in kinds(analyze(off, [batch]))
    urgent = replace(off.pumps[0], alarms={"pump_clogged": AlarmSetting(enabled=True, priority="high")})
    alarms = analyze(replace(off, pumps=(urgent, off.pumps[1])), [batch]).alarms
    assert [alarm.priority for alarm in alarms if alarm.kind == "pump_clogged"] == ["high"]


def level_readings(station, metres, period=5.0):
    signal = station.signals["level"]
    values = (np.array(metres) - signal.offset) / signal.gain
    return {signal.tag: Series(1e9 + period * np.arange(len(values)), values, np.zeros(len(values), dtype=np.uint8))}


def test_high_level_needs_no_learning_and_ignores_a_spike():
    station, _, _ = simulated("usual")
    high = station.wet_well.high_level
    rippling = [high - 0.05, high + 0.004, high - 0.005, high + 0.01, high + 0.02]
    events = Engine(station).feed(level_readings(station, rippling), 1e9 + 20).events
    assert [(event.kind, event.time) for event in events] == [("high_level", 1e9 + 15)]
    assert Engine(station).feed(level_readings(station, [1, 1, high + 1, 1, 1, 1]), 1e9 + 25).events == []


def test_one_alarm_for_the_signals_that_stop_and_one_for_a_bad_sensor():
    station, batch, _ = simulated("usual")
    start, _ = span(batch)
    powers = [pump.signals["power"].tag for pump in station.pumps]
    header = station.signals["discharge_pressure"].tag
    early = between(batch, start, start + 10 * HOUR)
    quality = np.where(batch[header].time > start + 12 * HOUR, Quality.OUT_OF_RANGE, 0).astype(np.uint8)
    changed = {**batch, **{tag: early[tag] for tag in powers}, header: batch[header]._replace(quality=quality)}
    silent, bad = analyze(station, [changed]).alarms
    assert silent.kind == "comms_lost"
    assert all(tag in silent.message for tag in powers)
    assert (bad.kind, header in bad.message) == ("sensor_fault", True)


def test_two_gauges_that_agree_outvote_the_level_sensor():
    station, batch, _ = simulated("drywell", fault="level_shifted")
    (alarm,) = (alarm for alarm in analyze(station, [batch]).alarms if alarm.kind not in STATES)
    assert f"level sensor {station.signals['level'].tag} differs" in alarm.message


def test_a_plugged_header_gauge_is_not_a_pump_fault():
    station, batch, _ = simulated("usual")
    tag = station.signals["discharge_pressure"].tag
    series = batch[tag]
    frozen = np.where(series.time > series.time[0] + 12 * HOUR, np.percentile(series.value, 30), series.value)
    assert kinds(analyze(station, [{**batch, tag: series._replace(value=frozen)}])) == ["sensor_fault"]


def test_a_status_that_sticks_at_stopped_is_contradicted_by_the_power():
    station, batch, _ = simulated("usual")
    tag = station.pumps[0].signals["running"].tag
    series = batch[tag]
    stuck = series._replace(value=np.where(series.time > series.time[0] + 12 * HOUR, 0.0, series.value))
    alarms = analyze(station, [{**batch, tag: stuck}]).alarms
    assert [(alarm.kind, alarm.pump, tag in alarm.message) for alarm in alarms] == [("sensor_fault", "P1", True)]


def test_npsh_from_the_level_alone_follows_temperature_and_elevation():
    station, batch, _ = simulated("level-current")
    usual = analyze(station, [batch])
    assert "npsh_low" not in kinds(usual)
    run = usual.runs[20]
    lifted = run.npsh_margin_m - 0.5  # leaves half a metre
    pumps = tuple(replace(pump, centerline_height=pump.centerline_height + lifted) for pump in station.pumps)
    assert set(kinds(analyze(replace(station, pumps=pumps), [batch]))) == {"npsh_low"}
    hot = replace(station, pumps=pumps, water_temperature=45.0, elevation=station.elevation + 1000)
    assert "cavitation" in kinds(analyze(hot, [batch]))


def test_a_spike_and_then_a_bad_reading_is_no_high_level():
    station, _, _ = simulated("usual")
    readings = level_readings(station, [1] * 10 + [station.wet_well.high_level + 1, np.nan, 1, 1], period=15)
    assert Engine(station).feed(readings, 1e9 + 200).events == []


def test_the_pump_that_helps_a_throttled_one_is_not_taken_for_a_broken_main():
    station, batch, _ = simulated("own-clocks", seed=1014, fault="off_bep", days=1.2, after=20 * HOUR)
    alarms = analyze(station, [batch]).alarms
    assert "pump_clogged" in [alarm.kind for alarm in alarms]
    assert {alarm.pump for alarm in alarms} == {"P2"}


def test_a_slow_poll_that_catches_the_ramp_is_no_air_lock():
    station, batch, _ = simulated("slow", seed=2024, days=4)
    assert kinds(analyze(station, [batch])) == []
