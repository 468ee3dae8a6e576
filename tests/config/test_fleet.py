import pytest

from monitor.config.doubts import doubts
from monitor.model.errors import InputError
from tests.config.writing import LEVEL, loaded

TEMPLATE = """
connections:
  radio: {type: modbus_rtu, port: COM3}
  broker: {type: mqtt, host: 127.0.0.1, client_id: utility}
templates:
  polled:
    signals: {level: {tag: L, unit: m, device: $(unit), register: 40001}}
  own: {template: polled, with: {unit: 1}, connection: {type: modbus_tcp, host: 127.0.0.1}}
  published:
    signals: {level: {tag: L, unit: m, connection: broker, topic: lift/$(id)}}
stations:
"""


def fleet(folder, numbers, entry="template: own"):
    return loaded(folder, TEMPLATE + "".join(f"  - {{id: s{n}, {entry.replace('N', str(n))}}}\n" for n in numbers))


def shards(config, count):
    return [{one.id for one in config.shard(f"{index}/{count}").stations} for index in range(1, count + 1)]


def test_shards_take_each_station_once_and_keep_it(tmp_path):
    config = fleet(tmp_path, range(120))
    three, four = shards(config, 3), shards(config, 4)
    assert sorted(one for shard in three for one in shard) == sorted(one.id for one in config.stations)
    assert min(map(len, four)) >= 15
    assert all(new <= old for old, new in zip(three, four, strict=False))
    assert all(part <= whole for part, whole in zip(shards(fleet(tmp_path, range(90, 0, -2)), 3), three, strict=True))
    assert set(config.shard("2/3").connections) == set(config.shard("2/3").bindings) == three[1]


def test_a_serial_line_has_one_master(tmp_path):
    config = fleet(tmp_path, range(1, 20), "template: polled, connection: radio, with: {unit: N}")
    assert sorted(map(len, shards(config, 3))) == [0, 0, 19]


def test_a_station_stays_with_its_gauge_and_with_the_station_that_it_discharges_to(tmp_path):
    def where(ties):
        gauge = "  - {id: gauge, signals: {rainfall: {tag: R, unit: mm, counts: total}}}\n"
        entries = "".join(f"  - {{id: s{n}, template: own, {ties.get(n, '')}}}\n" for n in range(40))
        config = loaded(tmp_path, TEMPLATE + gauge + entries)
        return {one: index for index, shard in enumerate(shards(config, 4)) for one in shard}

    alone = where({})
    ties = {n: f"discharges_to: s{n + 1}" for n in range(9)}
    ties |= dict.fromkeys(range(10, 20), "catchment: {rain_gauge: gauge}") | {20: "discharges_to: s19"}
    moved = {f"s{n}": alone["s9"] for n in range(9)} | {f"s{n}": alone["gauge"] for n in range(10, 21)}
    assert where(ties) == alone | moved != alone


def test_shards_do_not_share_a_client_id(tmp_path):
    config = fleet(tmp_path, range(20), "template: published")
    assert [config.shard(part).connections["broker"].client_id for part in ("1/2", "2/2")] == ["utility-1", "utility-2"]


@pytest.mark.parametrize("part", ["0/2", "3/2", "2", "one/two"])
def test_what_is_no_shard(tmp_path, part):
    with pytest.raises(InputError, match="such as 1/3"):
        fleet(tmp_path, [1]).shard(part)


def test_doubts_about_wiring(tmp_path):
    assert doubts(fleet(tmp_path, [1, 2], "template: polled, connection: radio, with: {unit: 7}")) == [
        "no signal uses the connection 'broker'.",
        "s2: L is read from the same place on 'radio' as L of s1.",
    ]


def test_doubts_about_a_curve_in_the_wrong_units(tmp_path):
    curve = "{units: {flow: L/s, head: m}, flow: [0, 1200, 1700], head: [112, 80, 54]}"
    pump = f"{{id: P, motor: {{rated_power: 40 hp}}, suction: {{diameter: 6 in}}, curve: {curve}}}"
    power, pipe = doubts(loaded(tmp_path, f"stations: [{{id: a, {LEVEL}, pumps: [{pump}]}}]"))
    assert "from a motor of 29.8 kW" in power
    assert "suction pipe would carry 65.8 m/s" in pipe
