"""The keys that turn a raw value into a reading mean the same everywhere."""

import math
import struct
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.collectors.files import read_history
from monitor.collectors.modbus.decoding import Decoder
from monitor.collectors.raw import converter, is_good
from monitor.config import kinds
from monitor.config.modbus import ModbusPoint
from monitor.config.scaling import ScalingKeys
from monitor.model.readings import Quality
from tests.collectors.mqtt.harness import Offline, bind
from tests.config.writing import LEVEL, loaded, refusal
from tests.support.peers import wetwell

NAN = math.nan
LOOP = {"raw_range": [4000, 20000], "range": [0, 4]}


def station(signals, more=""):
    return f"{more}\nstations: [{{id: elm, signals: {{{signals}}}}}]"


def from_file(folder, signals, text, more=""):
    stations = loaded(folder, station(signals, more), offline=True).stations
    (folder / "h.csv").write_text(text)
    [(_, batch)] = read_history([folder / "h.csv"], stations, ZoneInfo("UTC"))
    return batch


@pytest.mark.parametrize(
    ("keys", "raw", "value", "quality"),
    [
        ({"scale": -0.001, "offset": 4.5, "no_value": 0}, 3100, 1.4, Quality.GOOD),
        ({"scale": -0.001, "offset": 4.5, "no_value": 0}, 0, NAN, Quality.NO_VALUE),
        (LOOP, 8000, 1, Quality.GOOD),
        (LOOP, 0, -1, Quality.OUT_OF_RANGE),
        ({"type": "int16", "scale": 0.1}, 65449, -8.7, Quality.GOOD),
        ({"type": "int16", "no_value": -32768}, 0x8000, NAN, Quality.NO_VALUE),
        ({"type": "bcd16", "scale": 0.01}, 0x0215, 2.15, Quality.GOOD),
        ({"type": "bcd16"}, 0x021A, NAN, Quality.UNREADABLE),
        ({"type": "bcd16", "no_value": 0xFFFF}, 0xFFFF, NAN, Quality.NO_VALUE),
        ({"type": "bcd16", "no_value": 9999}, 0x9999, NAN, Quality.NO_VALUE),
        ({"bit": 2}, 5, 1, Quality.GOOD),
        ({"bit": 1, "invert": True}, 5, 1, Quality.GOOD),
        ({"invert": True}, 255, 0, Quality.GOOD),
        ({"on_values": [1, 4]}, 4, 1, Quality.GOOD),
        ({"on_values": [1, 4]}, 3, 0, Quality.GOOD),
        ({"on_values": 0, "invert": True}, 0, 0, Quality.GOOD),
        ({"on_values": 1, "no_value": 255}, 255, NAN, Quality.NO_VALUE),
    ],
)
def test_modbus_mqtt_and_files_agree(tmp_path, keys, raw, value, quality):
    role = "high_float" if ScalingKeys(**keys).two_state else "level"
    series = from_file(tmp_path, f"{role}: {dict(keys, tag='X', unit='m')}", f"time,X\n2026-05-19 12:00,{raw}\n")["X"]
    found = [
        Decoder(ModbusPoint(register=40001, **keys)).registers(struct.pack(">H", raw), 0),
        Offline(bind(topic="t", **keys))(raw)[0][3:],
        Offline(bind(topic="t", path="v", **keys))({"v": str(raw)})[0][3:],
        (series.value[0], series.quality[0]),
    ]
    assert found == [(pytest.approx(value, nan_ok=True, abs=0), quality)] * 4


def test_words_as_codes():
    read = converter(ScalingKeys(on_values=["Auto Run", "HAND"], no_value="ERR").scaling()).read
    assert [read(word)[0] for word in ("auto run", " Hand", "Tripped", "running")] == [1, 1, 0, 0]
    assert [read(word)[1] for word in ("err", None, "unavailable")] == [Quality.NO_VALUE] * 3


def test_a_code_that_passed_through_32_bits_is_still_the_code():
    read = converter(ScalingKeys(no_value=-9999.9).scaling()).read
    assert [read(raw)[1] for raw in (-9999.900390625, Decimal("-9999.9"), -9999.8)] == [2, 2, 0]


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    st.none() | st.booleans() | st.floats() | st.integers() | st.decimals() | st.text(max_size=6) | st.just(10**400),
    st.sampled_from(
        [{}, LOOP, {"type": "bcd32"}, {"bit": 63}, {"on_values": ["a", 1]}, {"type": "float32", "scale": 9}]
    ),
)
def test_anything_gives_a_finite_value_or_is_not_good(raw, keys):
    value, quality = converter(ScalingKeys(**keys).scaling()).read(raw)
    assert quality != Quality.GOOD or math.isfinite(value)


@pytest.mark.parametrize(
    ("keys", "value"),
    [("scale: 0.1, register: 40001", 2), ("scale: 0.1, register: 40001, in_files: raw", 0.2), ("scale: 0.1", 0.2),
     ("scale: 0.1, in_files: scaled", 2)],
)  # fmt: skip
def test_a_device_s_scaling_is_not_applied_to_a_scada_s_history(tmp_path, keys, value):
    signal = f"level: {{tag: L, unit: m, connection: plc, {keys}}}"
    assert from_file(tmp_path, signal, "time,L\n2026-05-19 12:00,2\n")["L"].value[0] == value


def test_an_export_is_not_scaled_twice(tmp_path):
    signals = (
        "level: {tag: L, unit: m, raw_range: [4, 20], range: [0, 8]}, high_float: {tag: F, invert: true}, "
        "overflow: {tag: S, on_values: [2]}, power_failure: {tag: P, source: S, on_values: [3]}"
    )
    rows = "time,L (ft),F,S\n2026-05-19 12:00,8,1,2\n2026-05-19 12:01,12,0,3\n"
    wanted = {"L": [2, 4], "F": [0, 1], "S": [1, 0], "P": [0, 1]}
    assert {tag: list(series.value) for tag, series in from_file(tmp_path, signals, rows).items()} == wanted
    assert wetwell("import", "station.yaml", "h.csv", cwd=tmp_path).returncode == 0
    exported = wetwell("export", "station.yaml", cwd=tmp_path).stdout
    assert {tag: list(series.value) for tag, series in from_file(tmp_path, signals, exported).items()} == wanted


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        ("level: {tag: L, unit: m, invert: true}", "only for an on/off signal"),
        ("level: {tag: L, unit: m, on_values: 1}", "only for an on/off signal"),
        ("overflow: {tag: L, on_values: []}", "never on"),
        ("overflow: {tag: L, on_values: [[1]]}", "a number or a word"),
        ("overflow: {tag: L, on_values: 1, bit: 0}", "Keep one"),
        ("overflow: {tag: L, on_values: 1, scale: 2}", "cannot be scaled"),
        ("overflow: {tag: L, topic: t}", "the signal has none"),
    ],
)
def test_mistakes(tmp_path, signal, words):
    assert words in refusal(tmp_path, station(signal))


def test_an_unknown_type_of_connection_is_an_error(tmp_path):
    assert "Did you mean 'mqtt'?" in refusal(tmp_path, station("", "connections: {a: {type: mqqt}}"))


def test_a_missing_extra_gets_the_line_that_installs_it(tmp_path, monkeypatch):
    monkeypatch.setitem(kinds.KINDS, "mqtt", kinds.KINDS["mqtt"]._replace(library="not_installed"))
    text = f"connections: {{a: {{type: mqtt, host: h}}}}\nstations: [{{id: elm, {LEVEL}}}]"
    assert '-m pip install "wetwell[mqtt]"' in refusal(tmp_path, text)
    assert loaded(tmp_path, text, offline=True).stations


@pytest.mark.parametrize(
    ("keys", "raw", "value", "quality"),
    [
        ({"on_values": ["3"]}, 3, 1, Quality.GOOD),
        ({"no_value": "-9999.5"}, -9999.5, NAN, Quality.NO_VALUE),
        ({"no_value": "0xFFFF"}, 65535, NAN, Quality.NO_VALUE),
        ({"on_values": ["Tripped"]}, "TRIPPED", 1, Quality.GOOD),
        ({"on_values": ["Running"]}, "Ready", 0, Quality.GOOD),
        ({"on_values": ["Running"], "no_value": "Comm Fail"}, "Comm Fail", NAN, Quality.NO_VALUE),
        ({"on_values": ["Running"]}, "N/A", NAN, Quality.NO_VALUE),
        ({"on_values": [1]}, "Ready", NAN, Quality.UNREADABLE),
        ({"invert": True}, "Not running", 1, Quality.GOOD),
        ({"invert": True}, "Active", 0, Quality.GOOD),
        ({"type": "bcd16"}, "0x0215", 215, Quality.GOOD),
        ({"scale": 2}, "---", NAN, Quality.NO_VALUE),
    ],
)
def test_mqtt_and_files_agree_on_text(tmp_path, keys, raw, value, quality):
    role = "high_float" if ScalingKeys(**keys).two_state else "level"
    series = from_file(tmp_path, f"{role}: {dict(keys, tag='X', unit='m')}", f"time,X\n2026-05-19 12:00,{raw}\n")["X"]
    found = [Offline(bind(topic="t", path="v", **keys))({"v": raw})[0][3:], (series.value[0], series.quality[0])]
    assert found == [(pytest.approx(value, nan_ok=True, abs=0), quality)] * 2


def test_the_good_quality_is_a_number_however_it_is_written():
    assert [is_good(flag, "0") for flag in (0, 0.0, Decimal("0.00"), False, 1, None)] == [True] * 4 + [False] * 2
