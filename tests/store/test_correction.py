"""Readings whose unit or scaling has changed: converted if the instrument did, and corrected if the file was wrong."""

import pytest
from typer.testing import CliRunner

from monitor.cli import build
from monitor.collectors.mqtt.edge import encode_readings
from monitor.config import Binding
from monitor.config.mqtt import EdgePoint
from monitor.daemon.stored.importing import import_history
from monitor.model.errors import WorkError
from monitor.model.readings import Reading
from monitor.model.station import Signal
from monitor.outputs.influxdb.readings import ReadingLines
from monitor.store import Store, compaction, lock
from tests.collectors.mqtt.harness import Offline
from tests.config.writing import loaded
from tests.store.test_formats import VALUES, unpack

T0 = 1_777_852_800.0  # 2026-05-04
PLC = "connection: plc, register: 40001"


def opened(folder, signal):
    config = loaded(folder, f"data_dir: .\nstations: [{{id: elm, signals: {{{signal}}}}}]", offline=True)
    return Store.open(folder, config.stations), config.stations


def take(folder, signal, *values, at=0):
    store, _ = opened(folder, signal)
    with store:
        store.readings.write([Reading("elm", "L", T0 + at + 60 * n, value) for n, value in enumerate(values)])


def stored(folder, signal):
    store, _ = opened(folder, signal)
    with store:
        values = store.readings.query("elm")["L"].value.tolist()
        assert store.readings.latest("elm")["L"].value == values[-1]
        return values


def correct(folder, *words):
    return CliRunner().invoke(build(), ["correct", str(folder / "station.yaml"), *words], catch_exceptions=False).stdout


def test_a_changed_unit_converts_with_both_offsets(tmp_path):
    take(tmp_path, "temperature: {tag: L, unit: degF}", 68.0)
    take(tmp_path, kelvin := "temperature: {tag: L, unit: K}", 283.15, at=60)
    assert stored(tmp_path, kelvin) == pytest.approx([293.15, 283.15])
    store, stations = opened(tmp_path, kelvin)
    with store:
        lines = ReadingLines(stations, store.catalog).lines(store.cursors.drain("out").records)
    assert [line.split()[1] for line in lines] == ["temperature_c=20", "temperature_c=10"]


def test_an_edge_forwards_what_its_station_file_now_says(tmp_path):
    take(tmp_path, 'level: {tag: L, unit: "%", full_scale: 50 m}', 40.0)
    store, _ = opened(tmp_path, 'level: {tag: L, unit: "%", full_scale: 5 m, sensor_height: 0.5 m}')
    with store:
        [(_, *signal, series)] = store.cursors.drain("out").as_taken()
    central = Offline(Binding("elm", Signal("L", "m"), "level", EdgePoint()))
    assert central(encode_readings("a", [(Signal(*signal), series)]), "wetwell/elm/readings")[0].value == 2.5


@pytest.mark.parametrize(
    ("wrong", "right", "taken", "meant"),
    [
        ("level: {tag: L, unit: m}", "level: {tag: L, unit: ft}", 4.5, 4.5),
        ("level: {tag: L, unit: m, scale: 0.1}", "level: {tag: L, unit: m, scale: 0.01, offset: 1}", 21.5, 3.15),
        (
            "level: {tag: L, unit: m, raw_range: [4, 20], range: [1, 9]}",
            "level: {tag: L, unit: ft, raw_range: [4, 20], range: [2, 18]}",
            5.0,
            10.0,
        ),
        ("overflow: {tag: L}", "overflow: {tag: L, invert: true}", 255.0, 0.0),
        ("overflow: {tag: L, invert: true}", "overflow: {tag: L}", 0.0, 1.0),
    ],
)
def test_a_mistake_is_corrected_once_and_sent_on_again(tmp_path, wrong, right, taken, meant):
    take(tmp_path, wrong, taken, taken)
    store, _ = opened(tmp_path, right)
    with store:
        compaction.fold(store, 99)
        store.cursors.advance("out", store.cursors.drain("out").position)
    assert "elm L: 2 readings" in correct(tmp_path)
    assert "elm L: 2 readings" in correct(tmp_path, "--tag", "L")
    assert "nothing to correct" in correct(tmp_path, "--tag", "L")
    assert stored(tmp_path, right) == [meant, meant]
    with Store.open(tmp_path) as store:
        assert [one.series.value.tolist() for one in store.cursors.drain("out").as_taken()] == [[meant, meant]]


def test_what_was_right_is_left_alone(tmp_path):
    """Imported history, what came after the station file was put right, and what lies before --since."""
    wrong, right = (f"level: {{tag: L, unit: m, {PLC}, scale: {scale}}}" for scale in (0.1, 0.01))
    take(tmp_path, wrong, 10.0, 20.0, 30.0)
    store, _ = opened(tmp_path, wrong)
    with store:
        series = store.readings.query("elm")["L"]
        import_history(store, [("elm", {"L": series._replace(time=series.time + 600, value=series.value / 10)})])
    take(tmp_path, right, 4.0, at=900)
    assert correct(tmp_path, "--tag", "L", "--since", "2026-05-04T00:01") == "elm L: 2 readings: multiply by 0.1\n"
    assert stored(tmp_path, right) == [10, 2, 3, 1, 2, 3, 4]
    correct(tmp_path, "--tag", "L", "--multiply", "2", "--add", "-0.5", "--until", "2026-05-04T00:11")
    assert stored(tmp_path, right) == [19.5, 3.5, 5.5, 1.5, 2, 3, 4]


def test_a_store_of_format_1_is_corrected_from_the_scaling_that_it_first_meets(tmp_path):
    unpack(1, tmp_path)
    assert stored(tmp_path, "level: {tag: L, unit: ft, scale: 0.1}") == VALUES
    assert stored(tmp_path, right := "level: {tag: L, unit: ft, scale: 0.2}") == VALUES
    with lock.hold(tmp_path), pytest.raises(WorkError, match="Stop it"):
        correct(tmp_path, "--tag", "L")
    correct(tmp_path, "--tag", "L")
    assert stored(tmp_path, right) == [2 * value for value in VALUES]
