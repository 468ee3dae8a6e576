import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from monitor.cli import build
from monitor.commissioning import starter
from monitor.commissioning.draft import Draft, Fact, Fleet, Seen
from monitor.commissioning.guess import guess_roles
from monitor.config import load
from monitor.config.doubts import doubts
from monitor.config.fields import is_name
from monitor.model.errors import InputError
from tests.config.writing import loaded

EXPORT = """\
Time,Wet Well Level (m),Level Setpoint (m),Pump 1 Run,Pump 1 Fault,P1_KW,Pump2 Speed (Hz),PIT110 (kPa),Rain
2026-05-19 10:00,1.2,1.5,0,0,0,0,210,0
2026-05-19 10:01,1.4,1.5,1,1,21.5,49.5,260,0.2
"""


def init(*words):
    return CliRunner().invoke(build(), ["init", *words], catch_exceptions=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("may.csv").write_text(EXPORT)


@pytest.mark.parametrize("units", ["us", "si"])
def test_the_file_invents_no_measurement_and_its_examples_work(tmp_path, monkeypatch, units):
    assert "wetwell check station.yaml" in init("--units", units).stdout
    config = load("station.yaml")
    assert (config.units, config.stations[0].wet_well.area, config.stations[0].pumps[0].curve) == (units, None, None)
    monkeypatch.setenv("MAIL_PASSWORD", "not-a-real-one")
    filled = re.sub(r"^( *)# ", r"\1", Path("station.yaml").read_text(), flags=re.MULTILINE)
    assert loaded(tmp_path, filled).stations[0].wet_well.area == pytest.approx(4.6, abs=0.1)
    assert doubts(loaded(tmp_path, filled, offline=True)) == []


def test_signals_are_guessed_from_an_export():
    init("may.csv", "--timezone", "Europe/Oslo")
    config = load("station.yaml")
    assert (config.units, config.timezone.key) == ("si", "Europe/Oslo")
    assert {(pump and pump.id, role): (one.tag, one.unit) for pump, role, one in config.stations[0].all_signals()} == {
        (None, "level"): ("Wet Well Level", "m"),
        (None, "discharge_pressure"): ("PIT110", "kPa"),
        ("P1", "running"): ("Pump 1 Run", ""),
        (None, "rainfall"): ("Rain", "mm"),
        ("P1", "fault"): ("Pump 1 Fault", ""),
        ("P1", "power"): ("P1_KW", "kW"),
        ("P2", "speed"): ("Pump2 Speed", "Hz"),
    }
    assert re.search(r"other tags, 1 in all.*\n.*Level Setpoint.: reads 1.5 to 1.5 m", Path("station.yaml").read_text())


@pytest.mark.parametrize(
    ("seen", "pump", "role"),
    [
        (Seen("Pumped flow", "L/s", 0, 9), None, "flow"),
        (Seen("Pump B flow", "L/s", 0, 9), "PB", "flow"),
        (Seen("P2 suction", "ft", 0, 9), "P2", "suction_pressure"),
        (Seen("Bubbler level", "psi", 0, 9), None, "level"),
        (Seen("Pump 3 load", "kW", 0, 0, True), "P3", "power"),
        (Seen("LS01P2RUN", None, 0, 1, True), "P2", "running"),
        (Seen("High Level", None, 0, 1, True), None, "high_float"),
        (Seen("LSH101", None, 0, 0, True), None, "high_float"),
        (Seen("Overflow", None, 0, 1, True), None, "overflow"),
        (Seen("PowerFail", None, 0, 1, True), None, "power_failure"),
        (Seen("Pump 2 Tripped", None, 0, 1, True), "P2", "fault"),
        (Seen("P2_InAuto", None, 0, 1, True), "P2", "auto"),
        (Seen("Pump No. 2 Run Time", None, 0, 900), "P2", "run_time"),
        (Seen("P02_Starts", None, 0, 900), "P2", "starts"),
        (Seen("Rain today", "in", 0, 2), None, "rainfall"),
    ],
)
def test_names_that_mislead(seen, pump, role):
    (guess,) = guess_roles([seen], "us")
    assert (guess.pump, guess.role) == (pump, role)


@pytest.mark.parametrize(
    "seen",
    [
        Seen("VibrationLevel", None, 0, 3),
        Seen("Level", "m", 2, 2),
        Seen("Fuel level", "in", 2, 9),
        Seen("Low float", None, 0, 1, True),
        Seen("P1 seal fail", None, 0, 1, True),
    ],
    ids=lambda seen: seen.tag,
)
def test_tags_that_are_not_what_they_seem(seen):
    assert guess_roles([seen], "us") == []


def test_no_level_is_made_up():
    Path("motor.csv").write_text("Time,Shake Vibration,Spare\n2026-05-19 10:00,0.2,4\n2026-05-19 10:01,0.7,4\n")
    with pytest.raises(InputError, match="no usable tag"):
        init("motor.csv")


def test_nothing_is_overwritten_unasked():
    init("mine.yaml")
    with pytest.raises(InputError, match="exists already"):
        init("may.csv", "-o", "mine.yaml")
    with pytest.raises(InputError, match="the export itself"):
        init("may.csv", "-o", "may.csv", "--force")
    init("may.csv", "-o", "mine.yaml", "--force")
    assert Path("mine.yaml").read_text() == init("may.csv", "-o", "-").stdout
    assert Path("may.csv").read_text() == EXPORT


NAMES = (st.text(max_size=8) | st.text("${}()#:'\"\\ ,[]&*!a1«|»", max_size=8)).map(str.strip).filter(is_name)


@settings(derandomize=True, max_examples=80, deadline=None)
@given(NAMES, NAMES)
def test_any_name_in_an_export_stays_that_name(tmp_path_factory, station, tag):
    guesses = guess_roles([Seen(tag, "m", 0, 2, role="level")], "si")
    facts = {"name": Fact(tag), "elevation": Fact(tag, "a remark", commented_out=True)}
    text = starter(Fleet("si", [Draft(station, facts=facts, guesses=guesses)], strays=[Seen(tag)]), "UTC")
    (found,) = loaded(tmp_path_factory.mktemp("init"), text).stations
    assert (found.id, [signal.tag for _, _, signal in found.all_signals()]) == (station, [tag])
