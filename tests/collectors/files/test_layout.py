"""The same readings as different systems lay them out."""

import gzip
from datetime import UTC, datetime

import numpy as np
import pytest

from monitor.collectors.files import FileOptions, inspect_file
from monitor.model.errors import InputError
from monitor.model.readings import Quality

A, B = "2026-05-19 14:30:00", "2026-05-19 14:31:00"
START = datetime(2026, 5, 19, 14, 30, tzinfo=UTC).timestamp()
PLAIN = f"time,Nivå,P1\n{A},1.5,1\n{B},-2.25,0\n"
FORMS = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN.encode()),
    **{encoding: PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "decomposed accent": PLAIN.replace("å", "a\u030a"),
    "tabs": PLAIN.replace(",", "\t"),
    "declared separator": "sep=~\n" + PLAIN.replace(",", "~"),
    "semicolons": f"Zeit;Nivå;P1\r\n{A};1,5;Ein\r\n{B};-2,25;AUS\r\n;;\r\n",
    "quoted": f'"time", "Nivå","P1"\n"{A}","1,5","true"\n"{B}", "−2,25","FALSE"',
    "padded": f" time | Nivå | P1 |\n {A} |  1.5 | Running |\n\n {B} | -2.25 | Stopped |\n",
    "title block": f"Elm Street, east\nFrom:,{A}\nTo:,{B}\n{B},by operator\n\n{PLAIN}",
    "heading said again": f"time,Nivå,P1\n{A},1.5,1\ntime,Nivå,P1\n{B},-2.25,0\n",
    "descriptions below": f"time,Nivå,P1\n,Wet well,Duty pump\n{A},1.5,1\n{B},-2.25,0\n",
    "row numbers": f",time,Nivå,P1\n0,{A},1.5,1\n1,{B},-2.25,0\n",
    "time last": f"Nivå,P1,time\n1.5,1,{A}\n-2.25,0,{B}\n",
    "a time to each tag": f"Time,Nivå,Time,P1\n{A},1.5,{B},0\n{B},-2.25,{A},1\n",
    "quality columns": f"time,Nivå,Nivå Quality,P1,P1_Q\n{A},1.5,Good,1,192\n{B},-2.25,Good,0,192\n",
    "names above": f"Tag:\tNivå\t\tP1\nTime\tFlag\tValue\tFlag\tValue\n{A}\t \t1,5\t \t1\n{B}\t\t-2,25\t\t0\n",
    "long": f"Tag,Time,Value\nNivå,{A},1.5\nNivå,{B},-2.25\nP1,{A},ON\nP1,{B},off\n",
    "long without heading": f"{A},Nivå,1.5\n{A},P1,1\n{B},P1,0\n{B},Nivå,-2.25\n",
    "long in another language": f"Čas;Měření;Hodnota\n{A};Nivå;1,5\n{A};P1;1\n{B};P1;0\n{B};Nivå;-2,25\n",
    "long with ids": "id,tagid,tagname,time,value,status\n"
    + f"1,7,Nivå,{A},1.5,0\n2,7,Nivå,{B},-2.25,0\n3,8,P1,{A},1,0\n4,8,P1,{B},0,0\n",
    "all in quotes": f'"time","Nivå","P1"\n"{A}","1.5","1"\n"{B}","-2.25","0"\n"","",""\n',
    "numbered quality columns": f"time,Nivå,Sts_00,P1,Sts_01\n{A},1.5,,1,\n{B},-2.25,,0,\n",
    "long with a column to each type": "tagpath,intvalue,floatvalue,stringvalue,dataintegrity,t_stamp\n"
    + f"Nivå,,1.5,,192,{A}\nP1,1,,,192,{A}\nNivå,NULL,-2.25,,192,{B}\nP1,0,NULL,,192,{B}\n",
    "long with statistics": "time,tag,min,max,avg\n"
    + f"{A},Nivå,1,2,1.5\n{A},P1,1,1,1\n{B},Nivå,-3,0,-2.25\n{B},P1,0,0,0\n",
    "long with two qualities": "time,tag,value,Quality,OPCQuality\n"
    + f"{A},Nivå,1.5,133,192\n{A},P1,1,0,192\n{B},Nivå,-2.25,0,192\n{B},P1,0,0,192\n",
    "InfluxDB's annotated CSV": "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string\n"
    + ",result,table,_start,_time,_value,_field,_measurement\n"
    + f",,0,{A},{A},1.5,Nivå,m\n,,0,{A},{B},-2.25,Nivå,m\n,,1,{A},{A},1,P1,m\n,,1,{A},{B},0,P1,m\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_the_same_readings(read, write, warnings, form):
    found = read(FORMS[form], "Nivå", "P1")
    assert found["Nivå"].value.tolist() == [1.5, -2.25]
    assert found["P1"].value.tolist() == [1, 0]
    assert found["P1"].time.tolist() == found["Nivå"].time.tolist() == [START, START + 60]
    assert not warnings
    tags = inspect_file(write(FORMS[form])).tags  # which has no station file to go by
    assert [(tag.tag, tag.good, tag.bad, tag.min) for tag in tags] == [("Nivå", 2, 0, -2.25), ("P1", 2, 0, 0)]


@pytest.mark.parametrize(
    "content",
    [
        f"time,level (ft)\n{A},10",
        f"time,level [ft]\n{A},10",
        f"time,level（ft）\n{A},10",
        f"time,level\n,ft\n{A},10",
        f"time,level\nyyyy-mm-dd,[ft]\n{A},10",
        f"Logger,CR1000,1234\nTIMESTAMP,level\nTS,ft\n,Avg\n{A},10",
        f"Unit:,ft\ntime,level\n{A},10",
        f"time,level\n{A},10 ft",
        f"time,tag,value,unit\n{A},level,10,feet",
    ],
)
def test_a_unit_in_the_file_is_converted(read, warnings, content):
    assert read(content, "level", unit="m")["level"].value == pytest.approx([3.048])
    assert "converted" in warnings[0]


@pytest.mark.parametrize("unit", ["kW", "cubits"])
def test_a_unit_that_cannot_be_converted_is_refused(read, unit):
    with pytest.raises(InputError, match=f"'level' is in '{unit}' here but in 'm' in the station file"):
        read(f"time,level [{unit}]\n{A},10", "level", unit="m")


def test_a_tag_may_be_given_with_its_bracket(read):
    assert read(f"time,level (ft)\n{A},10", "level (ft)", unit="m")["level (ft)"].value == pytest.approx([3.048])


def test_tags_that_look_like_other_things(write):
    content = f"time,Q,Status,P1,P1 Status,A\n{A},1.5,1,20.5,ON,3\n{B},2.5,0,0.0,OFF,4\n"
    assert [(tag.tag, tag.good) for tag in inspect_file(write(content)).tags] == [
        (tag, 2) for tag in ("Q", "Status", "P1", "P1 Status", "A")
    ]


def test_a_lone_column_without_heading_takes_the_files_name(write):
    assert inspect_file(write(f"{A};1,5\n{B};2\n", "LIT101.csv")).tags[0].tag == "LIT101"


def test_good_bad_and_absent_stay_apart(read, warnings):
    cells = ["1", "", "NaN", "Bad Input", "I/O Timeout", "-", "1e999", "-9999", "1.2.3", "2"]
    content = "time,level\n" + "".join(f"2026-05-19 14:3{minute},{cell}\n" for minute, cell in enumerate(cells))
    series = read(content, "level")["level"]
    assert [Quality(quality).name for quality in series.quality] == (
        ["GOOD", "NO_VALUE", "BAD", "UNREADABLE", "NO_VALUE", "NO_VALUE", "NO_VALUE", "UNREADABLE", "GOOD"]
    )
    assert np.isnan(series.value[1:-1]).all()
    assert "7 of 9 readings of 'level' flagged or not a number, such as 'I/O Timeout'" in warnings[0]


@pytest.mark.parametrize(
    ("good", "bad"),
    [("192", "0"), ("216", "64"), ("0", "2147483648"), ("0x00000000", "0x80000000"), ("1", "0"), ("100", "0"),
     ("Good_LocalOverride", "Uncertain"), ("", "*"), ("", "G"), ("OK", "Comm fail")],
)  # fmt: skip
def test_quality_codes(read, good, bad):
    rows = (f"2026-05-19 14:3{minute},level,1.5,{code}\n" for minute, code in enumerate([good, bad, good]))
    assert read("time,tag,value,quality\n" + "".join(rows), "level")["level"].quality.tolist() == [0, Quality.BAD, 0]


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (";", ["1,239", "1,240"], [1.239, 1.24]),
        (",", ["1.239", "1.240"], [1.239, 1.24]),
        (";", ["1.239", "1.240,5"], [1239, 1240.5]),
        (",", ['"1,239"', "12.5"], [1239, 12.5]),
        ("\t", ["1 239,5", "(2,5)"], [1239.5, -2.5]),
    ],
)
def test_decimal_marks(read, separator, cells, values):
    content = f"time{separator}q\n{A}{separator}{cells[0]}\n{B}{separator}{cells[1]}\n"
    assert read(content, "q")["q"].value.tolist() == values


@pytest.mark.parametrize(
    ("separator", "cell", "mark"), [("\t", "1,239", "."), (",", '"1,239"', "."), (";", "1.239", ",")]
)
def test_thousands_or_decimals_is_never_guessed(read, separator, cell, mark):
    content = f"time{separator}q\n{A}{separator}987\n{B}{separator}{cell}\n"
    with pytest.raises(InputError, match=r"line 3: .* is ambiguous.*--decimal"):
        read(content, "q")
    assert read(content, "q", decimal_mark=mark)["q"].value.tolist() == [987, 1239]


def test_another_code_page_is_pointed_out(write):
    path = write(f"time,Уровень\n{A},1".encode("cp1251"))
    assert "--encoding" in inspect_file(path).warnings[0]
    assert inspect_file(path, FileOptions(encoding="cp1251")).tags[0].tag == "Уровень"


def test_a_row_with_shifted_cells_is_skipped(read, warnings):
    assert read(f"time,level,run\n{A},1,5,1\n{B},2,0,,\n", "level", "run")["run"].value.tolist() == [0]
    assert "1 row skipped for having more cells than the heading (first at line 2" in warnings[0]


def test_quotes_spoil_no_other_row(read, warnings):
    notes = ['"two\nlines"', '"never closed', '6" valve', '"said ""ok"", twice"', *[""] * 30, "\nTotal,9,"]
    rows = (f"2026-05-19 14:{minute:02},{minute},{note}\n" for minute, note in enumerate(notes))
    assert read("time,level,note\n" + "".join(rows), "level")["level"].value.tolist() == list(range(35))
    assert "line 38: 'Total'" in warnings[0]


def test_a_second_table_is_not_read_under_the_first_ones_tags(read):
    with pytest.raises(InputError, match="line 3: a second table"):
        read(f"time,level\n{A},1\ntime,power\n{A},30\n", "level")


def test_a_bracket_that_tells_columns_apart_stays_in_the_tag(write):
    tags = inspect_file(write(f"time,Pump (A),Pump (B),Level (ft),Level (m)\n{A},1,0,10,3\n")).tags
    assert [(tag.tag, tag.unit) for tag in tags] == [
        ("Pump (A)", None), ("Pump (B)", None), ("Level (ft)", "ft"), ("Level (m)", "m"),
    ]  # fmt: skip


def test_hundreds_of_tags_each_keep_their_own_quality(write):
    heading = "".join(f",T{number},T{number}_Quality" for number in range(300))
    cells = "".join(f",1.5,{0 if number == 150 else 192}" for number in range(300))
    tags = inspect_file(write(f"time{heading}\n{A}{',1.5,192' * 300}\n{B}{cells}\n")).tags
    assert (len(tags), [tag.tag for tag in tags if tag.bad]) == (300, ["T150"])


def test_columns_of_one_name_are_told_apart(write):
    inspection = inspect_file(write(f"time,Level,Level\n{A},1,2\n"))
    assert [(tag.tag, tag.max) for tag in inspection.tags] == [("Level", 1), ("Level #2", 2)]
    assert "several columns" in inspection.warnings[0]
