import math
import random
import re
from pathlib import Path

import pytest

from monitor.config import document, load
from monitor.model.errors import InputError
from tests.config.writing import LEVEL, loaded, refusal

DUPLEX = (Path(__file__).parents[2] / "config" / "duplex.yaml").read_text()


def test_the_model_is_in_si(tmp_path):
    config = loaded(tmp_path, DUPLEX)
    (station,) = config.stations
    pump = station.pumps[1]
    assert config.data_dir == tmp_path / "data"
    assert station.wet_well.area == pytest.approx(math.pi * 1.2192**2)
    assert (station.water_temperature, station.energy_price) == (pytest.approx(15.556, abs=0.001), 0.12)
    assert (pump.curve.flow[2], pump.curve.efficiency[2]) == pytest.approx((0.075708, 0.77), rel=1e-4)
    assert (pump.signals["power"].tag, pump.signals["power"].gain) == ("P2_KW", 1000)
    assert {one.signal.tag: one.point.address for one in config.bindings["plc"]}["P2_KW"] == 11


@pytest.mark.parametrize(
    ("sound", "mistaken", "words"),
    [
        ("diameter: 8 ft", "diameter: 8", "wet_well.diameter: 8 has no unit. Add ft"),
        ("diameter: 8 ft", "diameter: 8 psi", "'psi' measures pressure, but length is needed. Use ft"),
        ("diameter: 8 ft", "diameter: 8 furlongs", "'furlongs' is not a unit"),
        ("diameter: 8 ft", "diamter: 8 ft", "unknown key 'diamter'. Did you mean 'diameter'?"),
        ("diameter: 8 ft", "length: 8 ft", "needs both its sides. Add width"),
        ("diameter: 10 in", "diameter: 250 m", "this must be from 5 mm to 10 m"),
        ("diameter: 10 in", "diameter:10 in", "Put a space after the colon"),
        ("volume_tolerance: 2 %", "area: 5 m2", "diameter and area both give the well's shape"),
        ("stop_level: 3 ft", "stop_level: 2 m", "stop_level is above start_level"),
        ("inlet_level: 7.5 ft", "stop_level: 2 ft", "'stop_level' is given twice"),
        ("head: [112, 100, 80, 54]", "head: [112, 100, 80]", "head has 3 values but flow has 4"),
        ("head: [112, 100, 80, 54]", "head: [54, 80, 100, 112]", "the head has not fallen"),
        ("flow: [0, 600, 1200, 1700]", "flow: [0, 600, 600, 1700]", "at value 3, the flow does not rise"),
        ("efficiency: [0, 58, 77, 66]", "efficiency: [0, 0.58, 0.77, 0.66]", "its unit is 'fraction'"),
        ("npshr: [6, 7, 11, 19]", "npshr: [6, 7, 11, 19", "Close each { and ["),
        ("timezone: America/Chicago", "timezone: Chicago", "Did you mean 'America/Chicago'?"),
        ("units: us", "units: imperial", "Use one of: us, si"),
        ("currency: USD", "notfy: []", "Did you mean 'notify'?"),
        ("currency: USD", "currency: ${NOT_SET_ANYWHERE}", "NOT_SET_ANYWHERE is not set"),
        ("currency: USD", "reports: {schedule: daily, send_to: oncall}", "Did you mean 'on-call'?"),
        ("currency: USD", "reports: {schedule: daily, at: 6 am}", "on the 24-hour clock"),
        ("currency: USD", "alarms: {high_levl: off}", "Did you mean 'high_level'?"),
        ("currency: USD", "alarms: {npsh_low: {limit: 5 %}}", "but length is needed"),
        ("currency: USD", "alarms: {comms_lost: {limit: 5 s}}", "comms_lost has no limit"),
        ("currency: USD", "alarms: {off_bep: {limit: 130 %}}", "is not below upper_limit"),
        ("type: modbus_tcp", "type: modbus", "Did you mean 'modbus_tcp'?"),
        ("connection: plc ", "connection: pcl ", "there is no connection 'pcl'"),
        ("LIT101, unit: ft,", "LIT101,", "the signal has no unit"),
        ("LIT101, unit: ft,", "LIT101, unit: %,", 'in quotes, as in unit: "%"'),
        ("LIT101, unit: ft,", "LIT101, unit: '%',", "Add full_scale"),
        ("LIT101, unit: ft,", "LIT101, unit: ft, topic: a,", "type modbus_tcp has no such key"),
        ("tag: PIT110", "tag: LIT101", "already the station's level"),
        ("id: P2, template: non-clog", "id: P1, template: non-clog", "two pumps of this station have the id 'P1'"),
        ("id: P2, template: non-clog", "id: P2, template: nonclog", "Did you mean 'non-clog'?"),
        ("address: $(power)", "address: $(kw)", "$(kw) has no value"),
        ("id: P2,", "id: P2, alarms: {high_level: off},", "Move it to the station's alarms"),
        ("    elevation:", "\televation:", "Indent with spaces, not tabs"),
        ("name: Elm Street", "name: !!python/name:os.system ''", "YAML tags are not supported"),
    ],
)
def test_a_mistake_is_told_once_with_its_line_cause_and_fix(tmp_path, sound, mistaken, words):
    line = DUPLEX[: DUPLEX.index(sound)].count("\n") + 1
    message = refusal(tmp_path, DUPLEX.replace(sound, mistaken))
    assert message.startswith(f"station.yaml, line {line}: ")
    assert words in message


def test_several_mistakes_are_told_together(tmp_path):
    message = refusal(tmp_path, DUPLEX.replace("8 ft\n", "8\n").replace("units: us", "unit: us"))
    assert re.findall(r"line (\d+)", message) == ["6", "44", "49"]


def test_no_edit_gives_a_traceback(tmp_path):
    chance = random.Random(1)
    values = list(re.finditer(r"(?<=: )[^,{}\[\]\n#]+|(?<=: )\{[^{}\n]*\}|(?<=: )\[.*?\]|\w+(?=:)", DUPLEX))
    strays = ["", "[]", "{}", "[[1]]", "{a: b}", "true", "0", "-1", "1e999", "-5 ft", "0 ft", '"\\0"', "$(id)", "*a"]
    refused = 0
    for _ in range(300):
        value = chance.choice(values)
        try:
            loaded(tmp_path, DUPLEX[: value.start()] + chance.choice(strays) + " " + DUPLEX[value.end() :])
        except InputError as error:
            refused += 1
            assert re.search(r"station\.yaml, line \d+: ", str(error))
    assert refused > 200


@pytest.mark.parametrize(
    ("signal", "reading", "si"),
    [
        ("speed: {tag: S, unit: Hz}", 45, 0.9),
        ("speed: {tag: S, unit: rpm}", 735, 0.5),
        ("speed: {tag: S, unit: '%'}", 80, 0.8),
        ("current: {tag: S, unit: '%', full_scale: 60 A}", 50, 30),
        ("suction_pressure: {tag: S, unit: bara}", 1, 100_000 - 89_875),
        ("suction_pressure: {tag: S, unit: m}", 2, 19_613.3),
    ],
)
def test_units_that_count_from_something(tmp_path, signal, reading, si):
    pump = f"{{id: P, rated_speed: 1470 rpm, motor: {{frequency: 50 Hz}}, signals: {{{signal}}}}}"
    (station,) = loaded(tmp_path, f"stations: [{{id: a, elevation: 1 km, pumps: [{pump}]}}]").stations
    (found,) = station.pumps[0].signals.values()
    assert reading * found.gain + found.offset == pytest.approx(si, rel=1e-3)


def test_what_is_missing_is_not_guessed(tmp_path):
    pump = "stations: [{id: a, pumps: [{id: P, signals: {%s}}]}]"
    assert "motor: {frequency" in refusal(tmp_path, pump % "speed: {tag: S, unit: Hz}")
    assert "station's elevation" in refusal(tmp_path, pump % "suction_pressure: {tag: S, unit: psia}")
    assert "has no signal" in refusal(tmp_path, pump % "")


def test_ids_stay_as_written(tmp_path):
    config = loaded(tmp_path, f"stations: [{{id: 007, {LEVEL}, pumps: [{{id: 1.10}}, {{id: 1.1}}, {{id: no}}]}}]")
    assert [config.stations[0].id, *(pump.id for pump in config.stations[0].pumps)] == ["007", "1.10", "1.1", "no"]


def test_alarm_settings_lie_over_each_other_key_by_key(tmp_path):
    text = f"""
        alarms: {{npsh_low: {{limit: 2 m, priority: high, delay: 1 min}}, off_bep: off}}
        stations:
          - id: a
            {LEVEL}
            alarms: {{npsh_low: {{limit: 3 m}}}}
            pumps: [{{id: P, alarms: {{npsh_low: {{delay: 0}}}}}}]
          - {{id: b, {LEVEL}}}
    """
    a, b = loaded(tmp_path, text).stations
    own = a.pumps[0].alarms["npsh_low"].over(a.alarms["npsh_low"])
    assert (own.limit, own.priority, own.delay) == (3, "high", 0)
    assert (b.alarms["npsh_low"].limit, b.alarms["off_bep"].enabled) == (2, False)


def test_the_environment(tmp_path, monkeypatch):
    text = f"""
        connections:
          b: {{type: mqtt, host: "${{HOST:-here}}", port: ${{PORT}}, username: $${{X}}, password: ${{WORD}}}}
        stations: [{{id: a, {LEVEL}}}]
    """
    for name in ("HOST", "PORT", "WORD"):
        monkeypatch.delenv(name, raising=False)
    assert loaded(tmp_path, text, offline=True).connections == {}
    monkeypatch.setenv("PORT", "1884")
    monkeypatch.setenv("WORD", "0123: {x} #y")
    broker = loaded(tmp_path, text).connections["b"]
    assert (broker.address, broker.username) == (("here", 1884), "${X}")
    assert broker.password.get_secret_value() == "0123: {x} #y"


@pytest.mark.parametrize(
    "line",
    [
        "timezone: ${WORD}",
        "notify: [{name: a, url: hunter2}]",
        "notify: [{name: a, ulr: 'json://a:hunter2@b'}]",
        "influxdb: {url: 'http://a', database: d, username: u, password: abc,hunter2}",
        "influxdb: {url: 'http://a', database: d, token:hunter2}",
        "influxdb: {url: 'http://a', database: d, token: 'hunter2}",
        "influxdb: {url: 'http://u:hunter2@a', database: d}",
    ],
)
def test_no_message_holds_a_secret(tmp_path, monkeypatch, line):
    monkeypatch.setenv("WORD", "hunter2")
    assert "hunter2" not in refusal(tmp_path, f"{line}\nstations: [{{id: a, {LEVEL}}}]")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(tmp_path, encoding):
    text = DUPLEX.replace("Elm Street", "Grüße").replace("60 degF", "60 °F")
    (tmp_path / "saved.yaml").write_text(text, encoding=encoding, newline="\r\n")
    assert load(tmp_path / "saved.yaml").stations == loaded(tmp_path, text).stations


@pytest.mark.parametrize(("name", "encoding"), [("Северная", "cp1251"), ("北区泵站", "gbk"), ("북부 펌프장", "cp949")])
def test_another_code_page_is_refused_not_garbled(tmp_path, name, encoding):
    text = f"units: si\nstations: [{{id: {name}, {LEVEL}}}]"
    assert loaded(tmp_path, text).stations[0].id == name
    (tmp_path / "saved.yaml").write_text(text, encoding=encoding)
    with pytest.raises(InputError, match=r"line 2: .*Save the file as UTF-8"):
        load(tmp_path / "saved.yaml")


def test_a_pasted_no_break_space_is_named(tmp_path):
    assert "no-break space" in refusal(tmp_path, DUPLEX.replace("units: us", "units:\u00a0us"))


def test_what_is_no_station_file(tmp_path):
    assert "the file is empty" in refusal(tmp_path, "# nothing")
    assert "not a station file" in refusal(tmp_path, "time,level\n1,2")
    for path, words in ((tmp_path, "it is a folder"), (tmp_path / "absent.yaml", "no such file")):
        with pytest.raises(InputError, match=words):
            load(path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(20)), "4,000,000 values"),
        ("a: " + "[" * 5000, "32 levels"),
        ("a: " + "[" * 40 + "]" * 40, "32 levels"),
        ("a: &a [*a]", "has no anchor"),
        ("a: " + "x" * 70_000, "65,536 characters"),
        ("templates: {t: {template: t}}\nstations: [{id: a, template: t}]", "builds on itself"),
        (
            "stations:\n- id: a\n  with:\n    n0: xx\n" + "".join(f"    n{n + 1}: $(n{n})$(n{n})\n" for n in range(60)),
            "65,536 characters",
        ),
    ],
    ids=["aliases", "brackets", "nesting", "loop", "length", "templates", "doubling"],
)
def test_limits(tmp_path, text, words):
    assert words in refusal(tmp_path, text)


def test_a_huge_file_is_not_read(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(document.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 32 MB"):
        load(tmp_path / "huge.yaml")


def test_private_use_characters_stay_as_written_beside_a_variable():
    text = '{raw: \ue000\ue001, escaped: "\\ue002\\U0000E003", secret: ${NAME}, ${KEY}: 1}'
    assert document.parse(text) == {"raw": "\ue000\ue001", "escaped": "\ue002\ue003", "secret": "${NAME}", "${KEY}": 1}
    with pytest.raises(document.DocumentError, match="private-use"):
        document.parse("name: " + "".join(map(chr, range(0xE000, 0xF900))))
