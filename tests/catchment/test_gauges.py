"""Rain gauges of every kind through the engine, and stations that name each other."""

import json
from pathlib import Path

import numpy as np
import pytest

from monitor import engine
from monitor.config import load
from monitor.engine import Engine
from monitor.model.errors import InputError
from monitor.model.readings import Series
from monitor.model.station import Signal, Station
from tests.catchment.sewers import DAY, HOUR, T0


def gauge(counts, gain=0.001):
    return Station("hall", signals={"rainfall": Signal("R", "mm", gain, counts=counts)})


def batch(seconds, values):
    return {"R": Series(T0 + np.array(seconds, float), np.array(values, float), np.zeros(len(values), np.uint8))}


def millimetres(analysis):
    return 1000 * sum(each.rain_m or 0 for each in analysis.intervals)


@pytest.mark.parametrize(
    ("totals", "fallen"),
    [
        ([5, 5.2, 6, 6, 0, 0.4], 1.4),  # reset at midnight
        ([5, 5.2, 0.2, 0.4], 0.6),  # and it rained across the reset
        ([2, 2.2, 0, 2.2, 2.4], 0.4),  # one reading dropped out
        ([2, 2.2, 6553, 2.4, 2.4], 0.4),  # one was wild
        ([2, 2.2, 500, 500.2], 0.4),  # a new counter
        ([0.2, 0, 0.2], 0.2),
    ],
)
def test_a_total_counts_only_rain(totals, fallen):
    values = [totals[0]] * 20 + totals + [totals[-1]] * 20
    analysis = engine.analyze(gauge("total"), [batch(60 * np.arange(len(values)), values)])
    assert millimetres(analysis) == pytest.approx(fallen)


def test_a_rate_is_added_up():
    analysis = engine.analyze(gauge(None, 0.001 / HOUR), [batch([0, 600, 2400, 3000, 7200], [0, 10, 6, 0, 0])])
    assert millimetres(analysis) == pytest.approx(6.0)


def test_a_gauge_that_speaks_only_in_rain_is_not_lost_when_dry():
    tips = np.concatenate([day * DAY + 60 * np.arange(150) for day in (0, 9)])
    analysis = engine.analyze(gauge("increment"), [batch(tips, [0.2] * 300)])
    assert (millimetres(analysis), analysis.alarms) == (pytest.approx(60), [])
    waiting = Engine(gauge("increment"))
    assert waiting.feed({}, T0).events + waiting.feed({}, T0 + 3 * DAY).events == []


def test_a_polled_gauge_may_stay_dry_but_not_fall_silent():
    polled = Engine(gauge("total"))
    assert polled.feed(batch(np.arange(0, DAY, 60), [3.0] * 1440), T0 + DAY).events == []
    assert [event.kind for event in polled.feed({}, T0 + DAY + HOUR).events] == ["comms_lost"]


def loaded(folder, **stations):
    level = {"level": {"tag": "L", "unit": "m"}}
    path = folder / "station.yaml"
    path.write_text(
        json.dumps({"stations": [{"id": name, "signals": level} | keys for name, keys in stations.items()]})
    )
    return load(path).stations


RAIN = {"signals": {"rainfall": {"tag": "R", "unit": "mm", "counts": "total"}}}


def test_stations_know_what_discharges_to_them(tmp_path):
    to_main = {"discharges_to": "main", "catchment": {"rain_gauge": "main"}}
    main, elm, _ = loaded(tmp_path, main=RAIN, elm=to_main, oak=to_main)
    assert (main.catchment.upstream, elm.catchment.upstream, elm.catchment.rain_gauge) == (("elm", "oak"), (), "main")


@pytest.mark.parametrize(
    ("elm", "said"),
    [
        ({"discharges_to": "mian"}, "no station has the id 'mian'.*main"),
        ({"discharges_to": "elm"}, "in a circle: elm to elm"),
        ({"discharges_to": "main"}, "in a circle: elm to main to elm"),
        ({"catchment": {"rain_gauge": "main"}}, "'main' has no rainfall signal"),
        ({"catchment": {"rain_gauge": "hall"}}, "no station has the id 'hall'"),
        (RAIN | {"catchment": {"rain_gauge": "main"}}, "a rainfall signal of its own"),
    ],
)
def test_a_wrong_link_is_named(tmp_path, elm, said):
    with pytest.raises(InputError, match=said):
        loaded(tmp_path, main={"discharges_to": "elm"}, elm=elm)


def test_the_manuals_example_loads(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "spills-and-rain.md").read_text("utf-8")
    (tmp_path / "station.yaml").write_text(page.split("```yaml")[1].split("```")[0])
    assert load(tmp_path / "station.yaml").stations[2].catchment.upstream == ("elm-street",)
