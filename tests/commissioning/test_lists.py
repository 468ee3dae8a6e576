"""A fleet from spreadsheets."""

import math
from pathlib import Path

import openpyxl
import pytest

from monitor.model.errors import InputError
from tests.commissioning.test_exports import duplex, table
from tests.manual.pages import blocks

FOOT = 0.3048
STATIONS, TAGS = (text for _, text in blocks("docs/commissioning.md", "csv"))


def test_the_manuals_list_of_stations(init):
    written = init(stations=STATIONS)
    elm, oak = written.config.stations
    assert (written.config.units, elm.id, elm.name) == ("us", "LS-01", "Elm Street")
    assert (elm.wet_well.area, oak.wet_well.area) == pytest.approx([math.pi * (r * FOOT) ** 2 for r in (4, 3)])
    assert (elm.wet_well.stop_level, elm.wet_well.start_level) == pytest.approx((3 * FOOT, 6 * FOOT))
    assert [round(pump.motor.rated_power) for pump in elm.pumps] == [29828] * 2
    assert written.tags("LS-02") == {"level": "LS02_LVL", "P1 running": "LS02_P1_RUN", "P2 running": "LS02_P2_RUN"}
    assert written.warnings == ""


def test_the_manuals_list_of_tags(init):
    written = init(tags=TAGS)
    assert written.tags("LS-01") == {
        "level": "LIT101",
        "P1 running": "XS111",
        "P1 fault": "XA111",
        "high_float": "LSH101",
    }
    assert written.config.connections["LS-01"].host == "192.0.2.11"
    level, *_ = written.config.bindings["LS-01"]
    assert (level.point.table, level.point.address, level.point.type) == ("holding", 0, "float32")


def test_a_register_of_assets_as_people_keep_it(init):
    Path("small.csv").write_text("Flow (L/s),Head (m)\n0,20\n50,10\n")
    book = openpyxl.Workbook()
    for row in (
        ["Sewage pumping stations"],
        [],
        ["Asset ID", "Site", "Built", "Length", "Width", "Lag on", "Rising main dia", "No. of pumps", "Curve", "VFD"],
        [None, None, None, "m", "m", "m", "mm"],
        [7, "Mill Lane", "1987-03-02", 3, 2.5, 2.2, 200, 3, "small.csv", "Yes"],
        [8, "Quay", "2004-11-20", "4000 mm", 2, 2.1, "ask Ops", 1, None, "No"],
        ["Total", None, None, None, None, None, None, 4],
        ["Checked against the drawings last spring"],
    ):
        book.active.append(row)
    book.save("assets.xlsx")
    written = init("assets.xlsx")
    mill, quay = written.config.stations
    assert (written.config.units, mill.id, mill.name, mill.force_main.diameter) == ("si", "7", "Mill Lane", 0.2)
    assert (mill.wet_well.area, quay.wet_well.area, mill.wet_well.start_level) == (7.5, 8, None)
    assert [(pump.drive, pump.curve.head) for pump in mill.pumps] == [("vfd", (20, 10))] * 3
    assert [pump.drive for pump in quay.pumps] == ["direct"]
    for words in ("line 6: under 'Rising main dia', 'ask Ops'", "not used: 'Built', 'Lag on'", "tags are examples"):
        assert words in written.warnings


def test_a_missing_unit_is_never_guessed_in_silence(init):
    written = init("--units", "si", stations="Station;Diameter\nelm;2,5\n")
    assert written.stations["elm"].wet_well.area == pytest.approx(4.909, abs=0.001)
    assert "'Diameter' in m" in written.warnings and "GUESS: the list has no unit" in written.text


def test_a_code_page_is_never_assumed_in_silence(init):
    Path("list.csv").write_bytes("Station,Diameter (m)\nЛипы,2\n".encode("cp1251"))
    assert "give --encoding" in init("list.csv").warnings
    assert list(init("list.csv", "--encoding", "cp1251").stations) == ["Липы"]


def test_tags_on_a_broker_or_a_server_that_the_list_does_not_name(init):
    written = init(tags="Station,Tag,Role,Unit,Topic,Node\nelm,L,level,m,elm/l,\nelm,R,running,,,ns=2;s=R\n")
    assert {name: one.type for name, one in written.config.connections.items()} == {"broker": "mqtt", "scada": "opcua"}
    assert written.text.count("FILL IN") == 2


def test_a_row_for_each_pump(init):
    written = init(pumps="Station,Pump,Motor kW,Run tag\nelm,1,11,E1\n,2,15,E2\noak,1,7.5,O1\n")
    assert [(pump.id, pump.motor.rated_power) for pump in written.stations["elm"].pumps] == [("P1", 11e3), ("P2", 15e3)]
    assert written.tags("oak") == {"P1 running": "O1"}


def test_a_list_of_tags_that_names_no_station(init):
    rows = [f"LS{n}_{name},{unit}" for n in (1, 2) for name, unit in (("LVL", "ft"), ("P1_RUN", ""), ("P1_HRS", "h"))]
    written = init(tags="\n".join(["Tag name,Units", *rows]))
    assert written.tags("ls2") == {"level": "LS2_LVL", "P1 running": "LS2_P1_RUN", "P1 run_time": "LS2_P1_HRS"}


def test_a_list_and_an_export_together(init):
    level, one, _ = duplex()
    export = table(
        {f"LS{n}.{name}": values for n in (1, 2, 3) for name, values in (("Level (m)", level), ("P1.Run", one))}
    )
    written = init(export=export, stations="Station,Diameter (m),Pump on (m)\nLS-01,2,1.7\nLS-02,3,102.4\n")
    assert list(written.stations) == ["LS-01", "LS-02", "ls3"]
    assert written.tags("LS-02") == {"level": "LS2.Level", "P1 running": "LS2.P1.Run"}
    first, second = (written.stations[name].wet_well for name in ("LS-01", "LS-02"))
    assert (first.stop_level, first.start_level) == pytest.approx((0.8, 1.7), abs=0.02)
    assert (second.stop_level, second.start_level) == (None, 102.4)
    assert "CHECK: the level turns at 1.7" in written.text


def test_a_station_keeps_the_name_that_its_history_has(init):
    export = "time,station,tag,value\n2026-03-02 08:00,LS1,Level,1.5\n2026-03-02 08:01,LS1,Level,1.6\n"
    [station] = init(export=export, stations="Station,Diameter (m)\nLS-01,2\n").config.stations
    assert (station.id, station.name, round(station.wet_well.area, 2)) == ("LS1", "LS-01", 3.14)


@pytest.mark.parametrize(
    ("register", "kind", "keys"),
    [
        ("40005", "BCD", "register: 40005, type: bcd16"),
        ("4x0005", "32-bit float", "register: 40005, type: float32"),
        ("3x5", "S16", "register: 30005, type: int16"),
        ("400005", "Unsigned integer 32", "register: 400005, type: uint32"),
    ],
)
def test_registers_and_types_as_register_lists_write_them(init, register, kind, keys):
    written = init(tags=f"Tag,Role,Unit,Address,Type\nL,level,m,{register},{kind}\nR,running,,40010.10,Bit\n")
    assert f"{keys}}}" in written.text
    assert "register: 40010, bit: 10}" in written.text


def test_an_unknown_type_is_not_read_as_the_default(init):
    with pytest.raises(InputError, match=r"level\.type"):
        init(tags="Tag,Role,Unit,Register,Type\nL,level,m,40001,Mod10k\n")


def test_feet_and_inches_and_a_street_address(init):
    [station] = init(stations='Station,Address,Diameter,Level tag\nA,12 Elm St,"6\'-6""",A_LVL\n').config.stations
    assert (station.address, station.wet_well.area) == ("12 Elm St", pytest.approx(math.pi * (3.25 * FOOT) ** 2))


def test_the_well_s_level_goes_before_another_tank_s(init):
    written = init(tags="Station,Tag,Description\nA,LT1,Bioxide tank level\nA,LT2,Wet well level\n")
    assert written.tags("A") == {"level": "LT2"}


@pytest.mark.parametrize(("level", "bit"), [("40001", ", bit: 0"), ("40001.0", "")])
def test_a_register_s_point_zero_is_a_bit_unless_every_register_has_it(init, level, bit):
    text = init(tags=f"Tag,Role,Unit,Register\nL,level,m,{level}\nR,running,,40010.0\n").text
    assert "register: 40001}" in text
    assert f"register: 40010{bit}}}" in text
