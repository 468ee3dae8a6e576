import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from monitor.cli import build
from monitor.model.errors import InputError
from tests.reports.utility import MAY_19, Utility, rows_of
from tests.support.peers import wetwell

MANUAL = (Path(__file__).parents[2] / "docs" / "reports.md").read_text()


def report(*words):
    return CliRunner().invoke(build(), ["report", *map(str, words)], catch_exceptions=False)


@pytest.fixture
def utility(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    office = {"name": "office", "url": "json://127.0.0.1:9/unused"}
    with Utility(tmp_path, ("elm", "oak"), notify=[office], reports={"schedule": "daily", "send_to": "office"}) as made:
        made.fill(MAY_19, MAY_19.replace(day=21))
        yield made


def test_a_month_as_files_that_the_manual_lists(utility, tmp_path):
    done = wetwell("report", utility.path, "2026-05", "--station", "elm", "-o", "out")
    assert (done.returncode, done.stderr) == (0, "")
    assert sorted(map(Path, done.stdout.split())) == sorted(Path("out").iterdir())
    (row,) = rows_of(Path("out/monthly-2026-05-stations.csv").read_bytes())
    assert row["Pumped (m³)"] == "3456"
    assert sorted(re.findall(r"2026-05(-\S+\.csv)", done.stdout)) == sorted(re.findall(r"`(-\S+\.csv)`", MANUAL))
    assert utility.owed() == []


def test_send(utility):
    assert "will send it to office" in report(utility.path, "2026-05-19", "--send").stdout
    assert utility.owed() == [("office", "message")]


def test_yesterday_by_default_with_a_warning_if_it_is_empty(utility):
    done = report(utility.path, "--station", "oak")
    assert re.match(r"daily-\d{4}-\d\d-\d\d\.html", done.stdout)
    assert "no results in that period" in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["19/05/2026"], "not a period. Give a day such as"),
        (["2026-02-30"], "the calendar has no 2026-02-30"),
        (["2999-01"], "has not begun"),
        (["--station", "elms"], "has no station 'elms'"),
    ],
)
def test_bad_usage(utility, words, message):
    with pytest.raises(InputError, match=re.escape(message)):
        report(utility.path, *words)
