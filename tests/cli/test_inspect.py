import json
import os
import re
from pathlib import Path

import pytest

from tests.support.peers import wetwell

EXAMPLES = re.findall(r"```csv\n(.*?)```", (Path(__file__).parents[2] / "docs" / "files.md").read_text(), re.DOTALL)


@pytest.mark.parametrize("example", EXAMPLES, ids=["wide", "long"])
def test_the_manuals_examples(tmp_path, example):
    (tmp_path / "may.csv").write_text(example)
    done = wetwell("inspect", tmp_path / "may.csv", "--timezone", "America/Chicago", "--json")
    level, run = json.loads(done.stdout)["tags"]
    assert (level["tag"], level["unit"], level["first"], level["min"]) == ("LIT101", "ft", "2026-05-19T19:30:00Z", 4.22)
    assert (run["tag"], run["unit"], run["bad"], run["two_state"]) == ("P1_RUN", None, 0, True)


def test_text_from_a_pipe_says_how_it_was_read():
    done = wetwell("inspect", "/dev/stdin", "--date-order", "dmy", input="Zeit;Pegel\n01/02/2026 10:00;1,5\nSumme;9\n")
    assert "separated by semicolons" in done.stdout
    assert "day first" in done.stdout
    assert re.search(r"Pegel +1 +0 +1.5 +1.5 +2026-02-01 10:00:00", done.stdout)
    assert "1 row skipped" in done.stderr


def test_a_terminal_that_lacks_a_letter(tmp_path):
    (tmp_path / "may.csv").write_text("time,Nivå\n2026-05-19 14:30,1\n", encoding="utf-8")
    done = wetwell("inspect", tmp_path / "may.csv", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, "")
    assert "Niv" in done.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--timezone", "chicago"], "Did you mean 'America/Chicago'?"), (["--encoding", "hex"], "no encoding 'hex'")],
)
def test_a_bad_option(options, message):
    done = wetwell("inspect", "may.csv", *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
