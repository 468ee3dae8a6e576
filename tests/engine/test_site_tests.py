"""Flows measured on site, as evidence."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.engine import Engine
from monitor.model.notes import Measurement
from tests.engine.stations import between, simulated, span


def resized(station, factor):
    area = station.wet_well.area * factor if factor else None
    return replace(station, wet_well=replace(station.wet_well, area=area, volume_tolerance=0.1))


def taken(run, tolerance=0.02, off=1.0):
    return Measurement(run.pump, run.end + 60, off * run.flow_m3s, tolerance, "portable_meter")


def analyzed(station, batch, measurements, baselines=None):
    engine = Engine(station, baselines=baselines)
    engine.take_measurements(measurements)
    engine.feed(batch, span(batch)[1])
    return engine, engine.conclude()


def last_run(update, truth, pump):
    """Its flow and its interval, as shares of the true flow."""
    true = [run for run in truth.runs if run.pump == pump][-2]
    found = min((run for run in update.runs if run.pump == pump), key=lambda run: abs(run.start - true.start))
    return np.array([found.flow_m3s, found.flow_uncertainty_m3s], dtype=float) / true.flow_m3s


@pytest.fixture(scope="module")
def plain():
    return simulated("level-status", days=0.5)


def test_one_pumps_measurement_corrects_the_wells_size_for_both(plain):
    station, batch, truth = plain
    station = resized(station, 1.08)
    flow, interval = last_run(analyzed(station, batch, [])[1], truth, "P2")
    assert flow == pytest.approx(1.08, abs=0.01) and interval > 0.1
    test = taken(next(run for run in truth.runs[6:] if run.pump == "P1"))
    update = analyzed(station, batch, [test])[1]
    for pump in ("P1", "P2"):
        flow, interval = last_run(update, truth, pump)
        assert flow == pytest.approx(1, abs=0.012) and 0.02 < interval < 0.06
    assert not update.status.doubts


def test_a_measurement_counts_by_its_tolerance_and_two_that_disagree_count_for_less(plain):
    station, batch, truth = plain
    station = resized(station, 1.08)
    rough = analyzed(station, batch, [taken(truth.runs[6], 0.1)])[1]
    assert last_run(rough, truth, "P1")[0] == pytest.approx(1.04, abs=0.01)
    apart = analyzed(station, batch, [taken(truth.runs[6], off=0.95), taken(truth.runs[9], off=1.05)])[1]
    assert 0.05 < last_run(apart, truth, "P1")[1] < 0.1


def test_a_measurement_far_from_the_well_is_a_doubt_and_the_interval_covers_both(plain):
    station, batch, truth = plain
    update = analyzed(resized(station, 1.5), batch, [taken(truth.runs[6])])[1]
    (doubt,) = update.status.doubts
    assert (doubt.kind, doubt.would_fit) == ("well_size", pytest.approx(station.wet_well.area, rel=0.02))
    assert "measured on site" in doubt.message
    assert last_run(update, truth, "P1") == pytest.approx([1.0, 0.5], abs=0.03)


def test_a_measurement_gives_a_flow_where_the_well_has_no_size(plain):
    station, batch, truth = plain
    station, test = resized(station, None), taken(truth.runs[6], 0.05)
    assert np.isnan(last_run(analyzed(station, batch, [])[1], truth, test.pump)).all()
    flow, interval = last_run(analyzed(station, batch, [test])[1], truth, test.pump)
    assert abs(flow - 1) < 0.02 < 0.05 < interval < 0.15


def test_a_measurement_with_no_run_near_it_changes_nothing(plain):
    station, batch, truth = plain
    early = replace(taken(truth.runs[6], off=2), time=span(batch)[0] - 7200)
    unknown = replace(taken(truth.runs[6], off=2), pump="P9")
    assert last_run(analyzed(station, batch, [early, unknown])[1], truth, "P1")[0] == pytest.approx(1, abs=0.01)


def test_a_measurement_outlives_its_readings_and_is_not_applied_twice_once_the_size_is_corrected(plain):
    station, batch, truth = plain
    test, (start, end) = taken(truth.runs[2]), span(batch)
    baselines = analyzed(resized(station, 1.08), batch, [test])[0].baselines.values
    later = between(batch, (start + end) / 2, end)
    assert test.time < span(later)[0]
    for factor in (1.08, 1.0):
        update = analyzed(resized(station, factor), later, [test], baselines)[1]
        assert last_run(update, truth, "P1")[0] == pytest.approx(1, abs=0.015)
    withdrawn = analyzed(resized(station, 1.08), later, [], baselines)[1]
    assert last_run(withdrawn, truth, "P1")[0] == pytest.approx(1.08, abs=0.015)
