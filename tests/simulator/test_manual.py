import doctest
import json
from pathlib import Path

from monitor.simulator import FAULTS, KINDS
from tests.support.peers import wetwell

PAGE = Path(__file__).parents[2] / "docs" / "simulator.md"


def test_its_examples_run_and_write_files_that_can_be_analyzed(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        assert doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8").failed == 0
    done = wetwell("analyze", tmp_path / "stations.yaml", tmp_path / "history.csv", "--json")
    assert done.returncode == 0, done.stderr
    assert [station["id"] for station in json.loads(done.stdout)["stations"]] == ["usual-1"]


def test_it_lists_every_kind_and_fault():
    assert [name for name in (*KINDS, *FAULTS) if f"`{name}`" not in PAGE.read_text("utf-8")] == []
