import io
import zipfile
from datetime import UTC, date, datetime, time

import openpyxl
import pytest

from monitor.collectors.files import FileOptions, inspect_file
from monitor.config import file_limits as limits
from monitor.model.errors import InputError

MOMENT = datetime(2026, 5, 19, 14, 30)
SECONDS = MOMENT.replace(tzinfo=UTC).timestamp()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file := io.BytesIO(), "w", 8) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


def test_cells_keep_their_types(read, warnings):
    rows = [
        [],
        [None, "Elm Street"],
        [None, "Date", "Time", 101, "Run"],
        [None, date(2026, 5, 19), time(14, 30), 1.239, True],
        [None, date(2026, 5, 19), time(14, 31), "2,5", False],
        [None, "Mean", None, 2],
    ]
    found = read(workbook(Data=rows), "101", "Run")
    assert found["101"].value.tolist() == [1.239, 2.5]
    assert found["Run"].time.tolist() == [SECONDS, SECONDS + 60]
    assert "line 6" in warnings[0]


def test_every_sheet_of_readings_is_read_unless_one_is_named(write):
    may, june = ([["time", "level"], [MOMENT.replace(month=month), month]] for month in (5, 6))
    path = write(workbook(Notes=[["Exported by the night shift"]], Empty=[], May=may, June=june))
    inspection = inspect_file(path)
    assert (inspection.tags[0].min, inspection.tags[0].max) == (5, 6)
    assert "'Notes'" in inspection.warnings[0]
    assert inspect_file(path, FileOptions(sheet="june")).tags[0].min == 6
    with pytest.raises(InputError, match="one of: Notes, Empty, May, June"):
        inspect_file(path, FileOptions(sheet="July"))


@pytest.mark.parametrize("place", [b"XFD2", b"NTP1048576", b"B99999999999"])
def test_a_far_off_cell_is_refused_before_the_sheet_is_loaded(write, place):
    content = edited(workbook(Data=[["time", "level"], [MOMENT, 1]]), b'r="B2"', b'r="%b"' % place)
    with pytest.raises(InputError, match="far-off cells"):
        inspect_file(write(content))


def test_a_workbook_that_unpacks_too_far(write):
    content = edited(workbook(Data=[["time", "level"]]), b"<sheetData>", b"<sheetData>" + b" " * 30_000_000)
    with pytest.raises(InputError, match="unpacks to more than"):
        inspect_file(write(content))


def test_a_shared_text_counts_as_often_as_it_is_used(write, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1_000_000)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.writestr("xl/sharedStrings.xml", f"<sst><si><t>{'x' * 30_000}</t></si></sst>")
        archive.writestr("xl/worksheets/sheet1.xml", '<row><c t="s"><v>0</v></c></row>' * 50)
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        inspect_file(write(file.getvalue()))


@pytest.mark.parametrize("damage", [lambda data: data[:-200], lambda data: edited(data, b"</row>", b"</<row")])
def test_a_damaged_workbook(write, damage):
    with pytest.raises(InputError, match="cannot be read"):
        inspect_file(write(damage(workbook(Data=[["time", "level"], [MOMENT, 1]]))))
