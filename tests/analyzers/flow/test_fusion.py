"""From several methods to one flow and its interval."""

import math
from dataclasses import replace

import numpy as np

from monitor.analyzers.flow.calibration import Calibration
from monitor.analyzers.flow.flows import Scale, meter_ratio, reported, scale_of
from monitor.analyzers.flow.fusion import Estimate, Fused, blend
from monitor.analyzers.flow.methods.meter import METER_NOISE
from monitor.analyzers.flow.no_flow import fallen, verdicts
from monitor.analyzers.well.model import Sampling, Shape
from monitor.analyzers.well.settlement import Settlement
from tests.analyzers.made import NAN, WELL, estimator_of, floats, knowledge, measured, near, slices, station

METERED = estimator_of(station(("level", "flow")))


def estimate(flow, error, scatter):
    return Estimate(floats(flow), floats(error), floats(scatter))


def test_errors_do_not_cancel_in_a_blend_and_disagreement_widens_it():
    assert blend([estimate(50, 1, 2), estimate(50, 1, 2), estimate(NAN, 1, 1)]) == near([[50], [1], [2]])
    assert blend([estimate(40, 0.8, 4), estimate(60, 1.2, 6)]) == near([[50], [1], [math.hypot(5, 10)]])
    assert blend([estimate(50, 0.5, 0), estimate(55, 5, 0)]).flow == near([50], 0.002)
    assert np.isnan(blend([estimate(NAN, 1, 1)] * 2).flow)


def test_a_blend_lies_among_its_parts_in_any_order_and_unit():
    parts = np.random.default_rng(1).uniform(1, 9, (4, 3, 200))
    found = np.array(blend([Estimate(*each) for each in parts]))
    assert (parts[:, :2].min(axis=0) <= found[:2]).all()
    assert (found[:2] <= parts[:, :2].max(axis=0)).all()
    assert np.array(blend([Estimate(*each) for each in parts[::-1] / 1000])) == near(found / 1000)


def exactly(mean, sd):
    always, mean = np.full(1, -np.inf), np.array([mean], dtype=float)
    return Calibration(always, always, mean, np.square(sd)[None, :, None, None] * np.eye(mean.shape[2]), 0.0, floats(9))


def test_a_station_meters_total_is_shared_out_and_the_least_certain_pump_takes_most():
    known = replace(
        knowledge(METERED, 0.05),
        calibrations=[exactly([[0.05, 0, 0], [0.04, 0, 0]], floats(0.006, 0.002)), exactly([[1]], floats(0))],
    )
    seen = measured(slices((1, 1), (0, 1), (0, 0)), meters={"station": floats(0.098, 0.041, NAN)})
    fused = METERED.fuse(seen, METERED.features(seen, known), known)
    assert fused.total.flow == near([0.098, 0.041, 0], 0.002)
    assert fused.pumps.flow == near([[0.056, 0.042], [0, 0.041], [0, 0]], 0.002)
    assert fused.methods["meter"][:2] == near([[0.056, 0.042], [0, 0.041]], 0.002)
    assert fused.pumps.sd[1] == near([0, 0.041 * METER_NOISE], 0.05)
    assert 0.001 < fused.pumps.error[0, 1] <= fused.pumps.error[0, 0] < 0.006
    assert fused.times(floats(1, 2)).total.flow == near([0.14, 0.082, 0], 0.002)


def test_a_correction_multiplies_the_flow_and_widens_it():
    plain = estimator_of(station())
    known, seen = knowledge(plain, 0.05, 0.04), measured(slices((1, 0)))
    fused = plain.fuse(seen, plain.features(seen, known), known, np.full((1, 2, 1), 0.6))
    assert fused.total.flow == near([0.03], 0.001)
    assert 0.002 < fused.total.error[0] < 0.01


def one_pump(flow, error, scatter):
    pumps = Estimate(*(np.array([[each, 0]]) for each in (flow, error, scatter)))
    return measured(slices((1, 0))), Fused(pumps, Estimate(*(each[:, 0] for each in pumps)), [], {"a": pumps.flow}, {})


def test_the_interval_adds_the_errors_and_the_wells_tolerance_in_squares():
    settlement = Settlement(*floats(0.002, 0.5, 0.0012, 0.003, 60, 0)[:, None])
    found = reported(*one_pump(0.048, 0.0003, 0.0008), settlement, knowledge(METERED, 0.05, 0.04), Scale(2.0, 0.03))
    width = math.hypot(2 * 1.96 * 0.0013, 0.03 * 0.1)
    assert [found.flow[0], found.uncertainty[0]] == near([[0.1, 0], [width, 0]])
    assert [found.total, found.total_uncertainty] == near([[0.1], [width]])
    assert [found.methods["a"][0, 0], found.uncalibrated["level_cycle"][0, 0]] == near([0.096, 0.051])


def test_a_flow_as_uncertain_as_it_is_large_is_unknown():
    found = reported(*one_pump(0.05, 0.05, 0), Settlement.unchanged(floats(60)), knowledge(METERED, 0.05), Scale(1, 0))
    assert found.flow == near([[NAN, 0]])


def test_the_wells_tolerance_is_the_floor_and_what_is_assumed_of_the_well_adds_to_it():
    known = knowledge(METERED, 0.05)

    def tolerance(**learned):
        return scale_of(METERED, replace(known, well=replace(known.well, **learned))).tolerance

    assert 0.01 < tolerance() < 0.02
    assert tolerance(misfit=0.05) == near(math.hypot(tolerance(), 1.96 * 0.05))
    for learned in ({"backflow": 1.0}, {"sampling": Sampling(phase=100.0)}, {"shape": Shape(1.4, 1, 0, 0, 1, 1, 2)}):
        assert tolerance() < tolerance(**learned) < 3 * tolerance()


def test_a_meter_and_a_well_are_each_blamed_by_their_tolerance_and_past_both_the_meter_leads():
    def scale(by_well, tolerance):
        estimator = estimator_of(station(("level", "flow"), well=replace(WELL, volume_tolerance=tolerance)))
        known = knowledge(estimator, by_well, method=1, known=knowledge(estimator, by_well))
        assert meter_ratio(estimator, known) == near([0.05 / by_well, 0], abs=0.002)
        return scale_of(estimator, known)

    meter = 1.96 * METER_NOISE
    assert scale(0.05 / 1.02, meter) == near([1.01, math.hypot(meter / 2**0.5, 0.01)], abs=0.0015)
    assert scale(0.05 / 1.02, 0.2).factor == near(1.02, 0.001)
    assert scale(0.04, 0.01) == near([1.25, math.hypot(meter, 0.2)], 0.003)


def test_a_start_moved_nothing_or_moved_water_only_where_that_is_sure():
    share, error = floats(0, 0.02, 0, 0.6, 1, 0.6), floats(0.02, 0.05, 0.4, 0.05, 0.2, 0.4)
    assert verdicts(share, error) == near([1, 1, NAN, 0, 0, NAN])


def test_a_fall_counts_from_the_peak_of_the_same_phase():
    level, since = floats(2, 1.99, 1.8, 1.2, 1.3, NAN, 1.0), floats(0, 0, 0, 180, 180, 180, 180)
    assert np.flatnonzero(fallen(level, since, since >= 0)).tolist() == [2, 6]


def test_error_and_scatter_count_alike_in_a_methods_weight():
    assert blend([estimate(40, 1.2, 1.6), estimate(60, 3, 0), estimate(80, 0, 4)]).flow == near([60])
