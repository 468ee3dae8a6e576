"""The example, the table of instruments and the worked figures of docs/commissioning.md."""

import math
import re

import pytest
import yaml

from monitor.analyzers.condition.capability import assess
from monitor.analyzers.plant.well import DEFAULT_TOLERANCE
from monitor.config.doubts import doubts
from monitor.config.units import parse_quantity
from tests.config.writing import loaded
from tests.manual.pages import blocks, prose

PAGE = prose("docs/commissioning.md")
[(_, EXAMPLE)] = blocks("docs/commissioning.md", "yaml")

# A row of the table, the key that it adds, and a result that only this allows
ROWS = [
    ("Level", "signals.level", "inflow"),
    ("Run status", "pump.signals.running", "starts and run hours"),
    ("Pressure in the common header", "signals.discharge_pressure", "a leaking check valve"),
    ("Electrical power", "pump.signals.power", "wire-to-water and pump efficiency"),
    ("The catalogue curve", "pump.curve", "npsh margin"),
    ("Suction pressure", "pump.signals.suction_pressure", "suction differential"),
    ("A flow meter", "signals.flow", "meter"),
]


def allowed(folder, rows):
    """What the example allows with only the instruments of its first `rows`."""
    document = yaml.safe_load(EXAMPLE)
    [station] = document["stations"]
    for _, path, _ in ROWS[rows:]:
        *parents, key = path.split(".")
        place = station
        for parent in parents:
            place = place["pumps"][0] if parent == "pump" else place[parent]
        del place[key]
    return " ".join(assess(loaded(folder, yaml.safe_dump(document)).stations[0])[0].allows).lower()


def test_the_example_lacks_nothing(tmp_path):
    config = loaded(tmp_path, EXAMPLE)
    [pump] = assess(config.stations[0])
    assert (doubts(config), pump.lacks, pump.best_addition) == ([], [], None)


@pytest.mark.parametrize("row", range(len(ROWS)), ids=[row[0] for row in ROWS])
def test_an_instrument_buys_what_the_table_says(tmp_path, row):
    instrument, _, result = ROWS[row]
    assert result in re.search(rf"^\| {instrument}.*\|(.*)\|$", PAGE, re.MULTILINE)[1].lower()
    assert result in allowed(tmp_path, row + 1)
    assert row == 0 or result not in allowed(tmp_path, row)


def test_the_figures():
    cells = re.search(r"^\| (\d+ ft \|.*) \|$", PAGE, re.MULTILINE)[1].replace(",", "").split(" | ")
    dimensions = ("length", "length", "volume", "time", "time", "flow")
    diameter, depth, volume, down, fill, flow = map(parse_quantity, cells, dimensions)
    assert volume == pytest.approx(math.pi / 4 * diameter**2 * depth, rel=1e-3)
    assert flow == pytest.approx(volume / down + volume / fill, rel=1e-3)
    assert f"Left out, it is {DEFAULT_TOLERANCE * 100:.0f} %" in PAGE
