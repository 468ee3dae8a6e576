"""Each doubt, with the key to check and the value that would fit."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.analyzers.condition.doubt_list import DoubtList
from monitor.analyzers.condition.duty import Duty
from monitor.analyzers.flow.flows import Witness
from monitor.analyzers.well.model import Sampling, Shape
from monitor.analyzers.well.points import Points
from tests.analyzers.made import (
    FITTED,
    MAIN,
    NAN,
    WELL,
    estimator_of,
    filled,
    floats,
    flows,
    knowledge,
    measured,
    near,
    slices,
    station,
)

ROWS = slices(*([(0, 0)] * 10 + [(1, 0)] * 5 + [(0, 0)] * 10 + [(0, 1)] * 5) * 4)
STATION = station(("level", "discharge_pressure"), ("running", "power"), pump=FITTED, force_main=MAIN)
WHOLE = Duty(*np.ones((len(Duty._fields), 1)))


def cycling(time):
    """From 1 m to 2 m in ten minutes, and back in five."""
    return np.interp(time % 900, (0, 600, 900), (1, 2, 1))


def doubts(level=cycling, poll=10, made=STATION, rows=ROWS, drawing=None, share=1.0, meter=NAN, shape=None, **learned):
    """`share` is what the well shows over what the head and the power allow."""
    estimator, time = estimator_of(made), np.arange(0.0, rows.end[-1], poll)
    known = knowledge(estimator, 0.05)
    known = replace(known, well=replace(known.well, shape=shape or Shape(), **learned))
    seen = measured(rows, level(rows.start + 30), motors={"drawing": rows.running if drawing is None else drawing})
    duty = filled(Duty, rows.running.shape, water_power=8000 * share, shaft_power=1e4)
    found = flows(rows, 0.05 * share, head_curve=0.05 + 0 * rows.running)
    standing = DoubtList(made, estimator.well, estimator.pumps, "si")
    return standing.after(seen, Points(time, level(time), time**0), found, duty, known, Witness(meter, 0.001, 0.02))


def listed(found):
    return [(doubt.kind, doubt.pump, doubt.key, doubt.would_fit) for doubt in found.standing()]


def test_a_sound_station_has_none_nor_has_one_a_little_off():
    assert listed(doubts()) == listed(doubts(lambda time: cycling(time) + 0.1, share=1.05, meter=1.03)) == []
    assert doubts().flow_error == 0


def test_a_status_that_says_running_whenever_the_well_fills_is_inverted_and_explains_the_rest():
    found = doubts(made=station(pumps=1), rows=slices(*(ROWS.count == 0)), meter=2.0)
    assert listed(found) == [("inverted_status", "P1", "signals.running.invert", None)]
    assert np.isnan(found.flow_error)


def test_power_that_follows_the_other_pump_is_crossed_and_rules_out_efficiency():
    found = doubts(drawing=ROWS.running[:, ::-1])
    assert listed(found) == [("crossed_signals", pump, "signals.power.tag", None) for pump in ("P1", "P2")]
    credible = found.credible(WHOLE)
    assert [credible.head, credible.water_power, credible.npshr] == near([[1], [NAN], [1]])


def test_a_level_in_feet_that_is_taken_for_metres():
    found = doubts(lambda time: cycling(time) / 0.3048, share=1 / 0.3048)
    assert listed(found) == [("set_points", None, "signals.level.unit", None)]
    assert found.flow_error == near(1 - 0.3048)


def test_a_level_that_counts_from_elsewhere_leaves_the_flows_alone():
    found = doubts(lambda time: cycling(time) + 0.8)
    assert listed(found) == [("set_points", None, "wet_well.start_level", pytest.approx(2.8))]
    assert found.flow_error == 0


@pytest.mark.parametrize(("share", "area"), [(2.0, 2.5), (0.5, 10.0)])
def test_a_well_in_which_every_pump_is_far_from_its_catalogue_has_the_wrong_size(share, area):
    found = doubts(share=share)
    assert listed(found) == [("well_size", None, "wet_well.area", pytest.approx(area, rel=1e-3))]
    assert found.flow_error == near(abs(area / 5 - 1), 1e-3)
    assert f"a diameter of {(4 * area / np.pi) ** 0.5:.2f} m." in found.standing()[0].message
    assert np.isnan(found.credible(WHOLE).water_power)


def test_a_meter_says_what_size_would_fit_and_one_that_agrees_clears_the_well():
    assert listed(doubts(meter=1.4)) == [("well_size", None, "wet_well.area", pytest.approx(7))]
    assert listed(doubts(share=2.0, meter=1.0)) == []


def test_a_learned_bench_and_an_inlet_that_the_file_lacks():
    shape = Shape(1.3, 1.0, 1.7, 4.0, np.inf, 1.0, 2.0)
    inlet, bench = ("well_shape", None, "wet_well.inlet_level", 1.7), ("well_shape", None, "wet_well.volume_table", 1.3)
    assert listed(doubts(shape=shape)) == [inlet, bench]
    assert listed(doubts(shape=shape, made=replace(STATION, wet_well=replace(WELL, inlet_level=1.75)))) == [bench]


def test_a_run_with_two_readings_asks_for_ten():
    assert listed(doubts(poll=150)) == [("slow_sampling", None, "period", 30)]


def test_slow_sampling_says_what_it_hides():
    assert "Benching" in doubts(poll=150).standing()[0].message
    assert "Benching" not in doubts(poll=150, shape=Shape(bottom=1.0, top=2.0)).standing()[0].message
    assert listed(doubts(poll=60)) == []
    assert listed(doubts(poll=60, blurred_slug=0.02)) == [("slow_sampling", None, "period", 10)]
    assert listed(doubts(poll=60, sampling=Sampling(blind=True))) == [("slow_sampling", None, "period", 30)]


def test_a_signal_that_froze_is_listed_with_its_pump_for_some_days():
    found = doubts()
    found.note_frozen({"P2.power": floats(NAN, 0)}, floats(3600, 7200))
    found.note_frozen({}, floats(86400))
    assert listed(found) == [("frozen_signal", "P2", "tag", None)]
    found.note_frozen({}, floats(60 * 86400))
    assert listed(found) == []


def test_with_no_catalogue_an_impossible_efficiency_gives_the_size_that_would_make_it_a_usual_one():
    ((kind, _, _, area),) = listed(doubts(made=station(own=("running", "power")), share=2.0))
    assert kind == "well_size"
    assert 0.6 < 1.6 * area / 5 < 0.8
