"""Series that only a further column or a further heading row tells apart."""

from zoneinfo import ZoneInfo

import pytest

from monitor.collectors.files import inspect_file, read_history, series_columns
from monitor.model.station import Signal, Station

TIMES = [f"2026-03-02 08:{minute:02}" for minute in range(6)]


def written(folder, *lines):
    (folder / "f.csv").write_text("\n".join(lines) + "\n")
    return folder / "f.csv"


def found(path):
    return {tag.tag: (tag.unit, tag.good, tag.max) for tag in inspect_file(path).tags}


def greatest(path, **tags):
    stations = [Station(id=station, signals={"level": Signal(tag)}) for station, tag in tags.items()]
    batches = read_history([path], stations, ZoneInfo("UTC"))
    return {station: series.value.max() for station, batch in batches for series in batch.values()}


def test_numbered_tags_take_their_names_from_the_list_above(tmp_path):
    rows = [
        f"03/20/2026,08:00:0{n},5,{tag:4},{n * tag}.5, ,{'B '[n > 0]},{2 * n + tag}" for n in range(4) for tag in (7, 8)
    ]
    heading = ";Date,Time,Millitm,TagIndex,Value,Status,Marker,Internal"
    path = written(tmp_path, ";Tagname,TTagIndex,TagType", "Oak\\LVL,   7,2", "Oak\\FLOW,   8,2", heading, *rows)
    assert found(path) == {"Oak\\LVL": (None, 4, 21.5), "Oak\\FLOW": (None, 4, 24.5)}
    assert inspect_file(path).warnings == []


@pytest.mark.parametrize(
    ("heading", "row", "labels", "tags"),
    [
        ("Time,Tag,Pump,Value", "{},Amps,{},{}", "12", ["Pump 1 Amps", "Pump 2 Amps"]),
        ("Time,Tag,Maskin,Value", "{},Amps,{},{}", ["Ost", "Vest"], ["Ost Amps", "Vest Amps"]),
        ("Time,Maskin,Amps,Hz", "{},{},{},50", ["Ost", "Vest"], ["Ost Amps", "Vest Amps"]),
        ("Time,Pump,Amps,Hz", "{},{},{},50", "12", ["Pump 1 Amps", "Pump 2 Amps"]),
        ("Time,Kanal,Value", "{},{},{}", "12", ["Kanal 1 Value", "Kanal 2 Value"]),
        ("Time,Unit,Tag,Value", "{},{},Amps,{}", ["RTU1", "RTU2"], ["RTU1 Amps", "RTU2 Amps"]),
    ],
)
def test_a_further_column_goes_into_the_tag(tmp_path, heading, row, labels, tags):
    rows = [row.format(time, label, 10.5 + n) for n, label in enumerate(labels) for time in TIMES]
    path = written(tmp_path, heading, *rows)
    assert [found(path)[tag] for tag in tags] == [(None, 6, 10.5), (None, 6, 11.5)]
    assert greatest(path, elm=tags[1]) == {"elm": 11.5}


def test_series_that_follow_each_other_in_a_long_file(tmp_path, monkeypatch):
    monkeypatch.setattr(series_columns, "_MOST_MOMENTS", 100)
    rows = [f"{1_770_000_000 + n},Amps,{label},1.5" for label in ("Ost", "Vest") for n in range(1000)]
    assert list(found(written(tmp_path, "Time,Tag,Maskin,Value", *rows))) == ["Ost Amps", "Vest Amps"]


def test_series_that_never_share_a_time(tmp_path):
    rows = [f"{time},Amps,{'AB'[n % 2]},{n}.5" for n, time in enumerate(TIMES)]
    assert list(found(written(tmp_path, "Time,Tag,Device,Value", *rows))) == ["A Amps", "B Amps"]
    assert greatest(written(tmp_path, "Time,Tag,Device,Value", *rows[::2]), elm="A Amps") == {"elm": 4.5}
    [warning] = inspect_file(written(tmp_path, "Time,Tag,Maskin,Value", *rows)).warnings
    assert "column 3, 'Maskin', varies within a tag" in warning


def test_numbered_series_that_never_share_a_time_and_rows_that_are_only_counted(tmp_path):
    rows = [f"{time},{101 + n % 2},{n}" for n, time in enumerate(TIMES)]
    assert found(written(tmp_path, "Time,ID,Value", *rows)) == {
        "ID 101 Value": (None, 3, 4),
        "ID 102 Value": (None, 3, 5),
    }
    rows = [f"{time},{101 + n},{n}" for n, time in enumerate(TIMES)]
    assert found(written(tmp_path, "Time,ID,Value", *rows))["Value"] == (None, 6, 5)


def test_a_column_that_only_describes_or_numbers_changes_no_tag(tmp_path):
    rows = [f"{time},{tag},By {tag},{n}{ord(tag)},1.5" for n, time in enumerate(TIMES * 2) for tag in "LM"]
    assert list(found(written(tmp_path, "Time,Tag,Location,Row,Value", *rows))) == ["L", "M"]


@pytest.mark.parametrize(
    "heading",
    [
        [",East,,West,", "Time,Run,Level (cm),Run,Level (cm)"],
        ["Time,East,,West,", ",Run,Level (cm),Run,Level (cm)"],
        ["Weekly report", "Time,East,East,West,West", ",Run,Level,Run,Level", ",,cm,,cm"],
        ["Station,East,,West,", "Time,Run,Level,Run,Level", "Unit,,cm,,cm"],
    ],
)
def test_groups_over_several_heading_rows(tmp_path, heading):
    path = written(tmp_path, *heading, *(f"{time},0,70.5,1,90.5" for time in TIMES))
    assert found(path) == {
        "East Run": (None, 6, 0),
        "East Level": ("cm", 6, 70.5),
        "West Run": (None, 6, 1),
        "West Level": ("cm", 6, 90.5),
    }
    assert greatest(path, east="Level", west="Level") == {"east": 70.5, "west": 90.5}


def test_three_rows_of_groups(tmp_path):
    heading = [",East,,,,West,", ",Pump 1,,Pump 2,,Pump 1,", "Time,Run,Amps,Run,Amps,Run,Amps"]
    tags = list(found(written(tmp_path, *heading, *(f"{time},1,2,1,2,1,2" for time in TIMES))))
    assert tags == [
        f"{pump} {name}" for pump in ("East Pump 1", "East Pump 2", "West Pump 1") for name in ("Run", "Amps")
    ]


def test_a_station_file_that_numbers_repeated_tags_keeps_them(tmp_path):
    path = written(tmp_path, ",East,West", "Time,Level,Level", *(f"{time},1.5,2.5" for time in TIMES))
    assert greatest(path, elm="Level", oak="Level #2") == {"elm": 1.5, "oak": 2.5}
