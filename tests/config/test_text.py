import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from monitor.config.text import decode, find_decimal_mark, find_separator, guard_formula, parse_number, unguard_formula


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_decode(encoding):
    assert decode("Nivå;m³\r\n1;2\r".encode(encoding)) == "Nivå;m³\n1;2\n"


@pytest.mark.parametrize(
    ("lines", "separator"),
    [(["a;b", "1,5;2,5"], ";"), (["1,5;2", "2,5;3"], ";"), (['a,"b;c"', "1,2"], ","), (["sep=|", "a,b|c"], "|")],
)
def test_find_separator(lines, separator):
    assert find_separator(lines) == separator


@pytest.mark.parametrize(
    ("cell", "mark", "number"),
    [("1,234", ".", 1234), ("1,234", ",", 1.234), ("0,234", ".", 0.234), ("1.234,5", ".", 1234.5), ("−1e3", ",", -1000),
     ("1'234.5", ".", 1234.5), ("5-", ".", -5), ("１２", ".", 12), ("1_0", ".", None), ("nan", ".", None),
     ("1,2,3", ".", None), ("2²", ".", None), ("", ".", None)],
)  # fmt: skip
def test_parse_number(cell, mark, number):
    assert parse_number(cell, mark) == number


@pytest.mark.parametrize(("cells", "mark"), [(["1,234", "7"], None), (["1,234", "0,5"], ","), (["1,234,567"], ".")])
def test_find_decimal_mark(cells, mark):
    assert find_decimal_mark(cells) == mark


@settings(derandomize=True)
@given(st.text("'=+-@ \t\ra1", max_size=5))
@example(" \r")
def test_guarded_text_is_no_formula_and_reads_back(text):
    guarded = guard_formula(text)
    assert not guarded.lstrip(" ").startswith(tuple("=+-@\t\r"))
    assert unguard_formula(guarded) == text
