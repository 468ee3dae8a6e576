import gzip
import json

import openpyxl
import pytest

from monitor.model.station import Curve, VolumeTable
from tests.config.writing import LEVEL, loaded, refusal

CURVE = f"stations: [{{id: a, {LEVEL}, pumps: [{{id: P, curve: %s}}]}}]"
WELL = f"stations: [{{id: a, {LEVEL}, wet_well: {{volume_table: %s}}}}]"


@pytest.mark.parametrize(
    ("text", "encoding", "given"),
    [
        ("Flow (m3/s),Head (m)\n0,31.5\n0.5,20\n", "utf-8-sig", "t.csv"),
        ("Pump 7\r\n\r\nQ;H\r\nm³/h;m\r\n0;31,5\r\n1.800,0;20\r\nRead off the sheet\r\n", "cp1252", "t.csv"),
        ("# falling\nflow_lps\thead_m\toverall_eff_pct\n500\t20\t60\n0\t31.5\t0\n", "utf-16", "t.csv"),
        ("a,b\n31.5,0\n20,500\n", "utf-8", "{file: t.csv, columns: {flow: b, head: a}, units: {flow: L/s, head: m}}"),
    ],
)
def test_a_curve_as_people_save_it(tmp_path, text, encoding, given):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert loaded(tmp_path, CURVE % given).stations[0].pumps[0].curve == Curve((0, 0.5), (31.5, 20))


def test_a_volume_table_may_be_flat_at_the_bottom(tmp_path):
    (tmp_path / "t.csv").write_text("Depth in m,Stored volume m³,Remark\n0,9,sump\n1,9,\n2,40,\n")
    assert loaded(tmp_path, WELL % "t.csv").stations[0].wet_well.volume_table == VolumeTable((0, 1, 2), (9, 9, 40))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,0\n1,n/a\n2,9", "t.csv, line 3: under volume, 'n/a' is not a number"),
        ("#DIV/0!,0\n1,4\n2,9", "t.csv, line 2: under level, '#DIV/0!' is not a number"),
        ("0,0\n1,4\n#REF!,#REF!", "t.csv, line 4: under level, '#REF!' is not a number"),
        ("0,0\n1,4\n2,3", "t.csv, line 4: the volume falls"),
        ("0,0\n1,4\n1,5", "t.csv, line 4: the level does not rise"),
        ("0,0\n1,5,4,5", "t.csv, line 3: this row has more cells"),
        ('0,0\n1,"1,250"', "t.csv, line 3: '1,250' can be read two ways"),
        ("", "t.csv holds no table"),
    ],
)
def test_a_mistake_in_a_file_gets_that_files_line(tmp_path, rows, words):
    (tmp_path / "t.csv").write_text(f"Level (m),Volume (m3)\n{rows}\n")
    assert words in refusal(tmp_path, WELL % "t.csv")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"flow,head\n0,30\n1,20", "as in units: {flow: gpm}"),
        (b"x,y\n0,30\n1,20", "Name it with columns: {flow: HEADER}"),
        (b"flow_gpm,head_ft,head_m\n0,30,9\n1,20,6", "2 columns could be the head"),
        (b"PK\x03\x04", "is a workbook"),
        (b"0" * 1_000_001, "limit of 1 MB"),
    ],
    ids=["units", "headers", "twice", "workbook", "size"],
)
def test_nothing_about_a_file_is_guessed(tmp_path, content, words):
    (tmp_path / "t.csv").write_bytes(content)
    assert words in refusal(tmp_path, CURVE % "t.csv")


def curve_of(folder, given):
    return loaded(folder, CURVE % given).stations[0].pumps[0].curve


@pytest.mark.parametrize("form", ["text", "gzip", "xlsx"])
def test_a_curve_may_be_written_as_a_history_file_may(tmp_path, form):
    rows = [["Flow", "Head (m)", "Efficiency"], ["0 L/s", 30, "0%"], ["180 m3/h", "2500 cm", "62,5 %"], [90, 9, "50%"]]
    text = "\n".join(";".join(map(str, row)) for row in rows).encode()
    (tmp_path / "t").write_bytes(gzip.compress(text) if form == "gzip" else text)
    if form == "xlsx":
        book = openpyxl.Workbook()
        book.create_sheet("Notes").append(["Read off the maker's sheet"])
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / "t")
    curve = curve_of(tmp_path, "t")
    assert [*curve.flow, *curve.head, *curve.efficiency] == pytest.approx([0, 0.05, 0.09, 30, 25, 9, 0, 0.625, 0.5])


@pytest.mark.parametrize("blank", ["", "-", "n/a", "#N/A", None])
def test_blank_efficiency_and_npshr_cells_are_filled(tmp_path, blank):
    """Efficiency is 50·Q − 8·Q² per cent, and NPSHr is 2 + Q²/4."""
    columns = {
        "flow": [0, 1, 2, 3, 4, 5],
        "head": [40, 39, 36, 31, 24, 15],
        "efficiency": [blank, 42, blank, 78, 72, blank],
        "npshr": [blank, blank, 3, blank, 6, blank],
    }
    units = {"flow": "m3/s", "head": "m", "efficiency": "%", "npshr": "m"}
    rows = [units, units.values(), *zip(*columns.values(), strict=True)]
    (tmp_path / "t.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    curve = curve_of(tmp_path, json.dumps(columns | {"units": units}) if blank is None else "t.csv")
    assert curve.efficiency == pytest.approx([0, 0.42, 0.68, 0.78, 0.72, 0.5], abs=0.015)
    assert curve.npshr == pytest.approx([3, 3, 3, 4.25, 6, 8.25], abs=0.3)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,30,\n1,25,70\n2,9,", "under efficiency, blanks can be filled only from two or more values"),
        ("0,30,0\n1,,70\n2,9,60", "line 3: under head, the cell is empty"),
        ("0,30,0\n1,25 kW,70\n2,9,60", "line 3: under head, '25 kW' cannot be converted to m"),
    ],
)
def test_what_cannot_be_filled_or_converted_is_refused(tmp_path, rows, words):
    (tmp_path / "t.csv").write_text(f"Flow (L/s),Head (m),Efficiency (%)\n{rows}\n")
    assert words in refusal(tmp_path, CURVE % "t.csv")
