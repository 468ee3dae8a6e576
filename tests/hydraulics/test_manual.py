import doctest
from pathlib import Path

from monitor import hydraulics

PAGE = Path(__file__).parents[2] / "docs" / "hydraulics.md"


def test_its_examples_run():
    failed, tried = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert (failed, tried > 0) == (0, True)


def test_it_lists_every_function():
    assert [name for name in hydraulics.__all__ if f"`{name}`" not in PAGE.read_text("utf-8")] == []
