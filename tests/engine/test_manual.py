"""What the manual says of the alarms is what the code does."""

import re
from pathlib import Path

import pytest

from monitor.alarms import rules
from monitor.engine import analyze
from monitor.model.alarms import KINDS, AlarmSetting, Kind
from tests.engine.stations import kinds, simulated

DOCS = Path(__file__).parents[2] / "docs"
SIZES = {"": 1, "m": 1, "s": 1, "min": 60, "%": 0.01}


def quantity(cell):
    number, _, unit = cell.strip().partition(" ")
    return pytest.approx(float(number) * SIZES[unit]) if number else None


def test_the_table_of_defaults_is_true():
    rows = re.findall(
        r"^\| `(\w+)` \| (low|medium|high) \|(.*?)\|(.*?)\|(.*?)\|", (DOCS / "alarms.md").read_text("utf-8"), re.M
    )
    stated = {kind: (priority, *map(quantity, cells)) for kind, priority, *cells in rows}
    defaults = {name: kind.defaults for name, kind in KINDS.items()}
    assert stated == {name: (d.priority, d.limit, d.deadband, d.delay) for name, d in defaults.items()}


def test_the_example_of_a_rule_works(monkeypatch):
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS / "architecture.md").read_text("utf-8"), re.S)
    names = {}
    exec(code, names)
    monkeypatch.setattr(rules, "_RULES", (names["LongRun"],))
    station, batch, _ = simulated("usual")
    for limit, expected in ((100, {"long_run"}), (86400, set())):
        monkeypatch.setitem(KINDS, "long_run", Kind("Long run", True, "time", AlarmSetting(True, "low", limit, 10, 0)))
        assert set(kinds(analyze(station, [batch]))) == expected
