"""A well that cycles between 1 m and 2 m."""

import numpy as np
import pytest

from monitor.analyzers.well.points import Points
from monitor.analyzers.well.switching import with_switch_levels
from tests.analyzers.made import near, slices
from tests.analyzers.sawtooth import POLL, sawtooth

WELL = sawtooth(12)
ROWS = slices(*WELL.running[::POLL], seconds=POLL)
EDGES = ROWS.start[ROWS.changes][1:]


def added(time, level=WELL.level):
    found = with_switch_levels(Points(time.astype(float), level[time], np.ones(len(time))), ROWS)
    assert (np.diff(found.time) > 0).all()
    return found[found.readings == 0]


def test_a_level_each_quarter_hour_places_every_start_and_stop():
    found = added(np.arange(455, len(WELL.level), 900))
    assert len(found) > 0.9 * len(EDGES)
    assert set(found.time) <= set(EDGES)
    assert found.level == near(WELL.level[found.time.astype(int)], abs=0.05)


@pytest.mark.parametrize(
    ("time", "level"),
    [
        (np.arange(455, 9000, 900), WELL.level),
        (np.arange(455, len(WELL.level), 900), WELL.level + 0.2 * (np.arange(len(WELL.level)) > 20000)),
        (EDGES.astype(int), WELL.level),
        (EDGES[1:-2:2].astype(int) + 200, WELL.level),
    ],
    ids=["too few", "the set points moved", "they are logged already", "always at one moment of the fill"],
)
def test_nothing_is_added_where_the_readings_do_not_call_for_it_or_bear_it_out(time, level):
    assert not len(added(time, level))
