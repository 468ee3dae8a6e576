"""The files in config/ and the manual's examples load, and the manual names every key."""

import re
import shutil
import typing
from pathlib import Path

import pytest

from monitor.config import load, stations, tables
from monitor.config.alarms import _Entry
from monitor.config.doubts import doubts
from monitor.config.fields import Section, keys_of
from monitor.config.loader import _General
from monitor.config.reports import ReportSettings
from monitor.config.signals import SignalEntry
from monitor.config.units import find_unit
from tests.config.writing import LEVEL, loaded

ROOT = Path(__file__).parents[2]
MANUAL, REPORTS = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("station-file.md", "reports.md"))
EXAMPLES = re.findall(r"```yaml\n(.*?)```", MANUAL + REPORTS, re.DOTALL)


@pytest.fixture(autouse=True)
def secrets(monkeypatch):
    for name in ("MQTT_PASSWORD", "INFLUX_TOKEN", "MAIL_PASSWORD"):
        monkeypatch.setenv(name, "not-a-real-one")


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name)
def test_an_example_file_loads_without_a_doubt(path):
    assert doubts(load(path)) == []


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_an_example_in_the_manual(tmp_path, example):
    shutil.copytree(ROOT / "config" / "tables", tmp_path / "tables")
    whole = example if "stations:" in example else f"{example}stations: [{{id: a, {LEVEL}}}]"
    assert doubts(loaded(tmp_path, whole)) == []


def test_templates_merge_as_the_fleet_example_says():
    config = load(ROOT / "config" / "fleet.yaml")
    first, second, _, fourth = config.stations
    assert second.wet_well.area / first.wet_well.area == pytest.approx(1.44)
    assert (fourth.wet_well.area, fourth.wet_well.volume_table.volume[-1]) == (None, 20.9)
    assert [(pump.id, set(pump.alarms)) for pump in fourth.pumps] == [("P1", set()), ("P2", {"off_bep"})]
    assert config.connections["ls-02"].endpoint == "192.0.2.12:502"
    last = config.bindings["broker"][-1]
    assert (last.signal.tag, last.point.topic, last.point.path) == ("P2_AMPS", "lift/ls-04", "P2.amps")


def keys_within(kind):
    if isinstance(kind, type) and issubclass(kind, Section):
        yield from keys_of(kind)
        for field in kind.model_fields.values():
            yield from keys_within(field.annotation)
    for part in typing.get_args(kind):
        yield from keys_within(part)


def test_the_manual_names_every_key():
    sections = (stations.StationEntry, SignalEntry, tables._CurveTable, tables._VolumeTable, _Entry, ReportSettings)
    keys = {key for section in sections for key in keys_within(section)}
    keys |= {*keys_of(_General), *_General.keys_read_elsewhere, *stations.StationEntry.keys_read_elsewhere}
    assert {key for key in keys if f"`{key}`" not in MANUAL + REPORTS} == set()


def test_the_manuals_units():
    rows = re.findall(r"^\| ([a-z]+) \| (`.*)\|$", MANUAL, re.MULTILINE)
    assert len(rows) == 9
    for dimension, listed in rows:
        assert {find_unit(name).dimension for name in re.findall("`(.*?)`", listed)} == {dimension}
