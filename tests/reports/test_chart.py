import re
from itertools import pairwise
from zoneinfo import ZoneInfo

from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.reports.chart import Chart, Clock, Measure, steps

FLOW, HEAD = Measure("Flow", "flow", "si"), Measure("Head", "length", "us")
VALUES = st.floats(-1e4, 1e4).map(lambda value: round(value, 6))


def test_a_point_lies_at_its_ticks_in_the_display_units():
    chart = Chart("", FLOW, HEAD)
    chart.add("", "dots", [(0.04, 60 * 0.3048), (0.1, 100 * 0.3048)])
    at = chart.layout()
    x, y = {label: at for at, label in at.x_ticks}["40"], {label: at for at, label in at.y_ticks}["60"]
    assert at.traces[0].path.startswith(f"M{x} {y}h0")


def test_a_gap_is_not_bridged_and_nothing_known_is_no_chart():
    chart = Chart("", FLOW, HEAD)
    chart.add("", "line", [(1, None), (float("nan"), 2)])
    assert not chart
    chart.add("", "line", steps([(0, 1, 5), (1, 2, 6), (3, 4, 7), (4, 5, None), (5, 6, 1)]))
    assert chart.layout().traces[0].path.count("M") == 3


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(VALUES, min_size=1, max_size=5), st.floats(0, 3e8))
def test_everything_lies_within_the_axes(values, span):
    start = 1.77e9
    chart = Chart("", Clock(start, start + span, ZoneInfo("Europe/Oslo")), HEAD)
    chart.add("", "dots", [(start + span / 2, value) for value in values])
    at = chart.layout()
    for x, y in re.findall(r"M(\S+) (\S+?)h", at.traces[0].path):
        assert at.left <= float(x) <= at.right
        assert at.top <= float(y) <= at.bottom
    assert 1 <= len(at.x_ticks) <= 8
    assert 2 <= len(at.y_ticks) <= 9
    assert all(a.label != b.label for a, b in pairwise(at.y_ticks))
