import inspect

import numpy as np
import pytest

from monitor import hydraulics as h

pytestmark = pytest.mark.filterwarnings("error")

PUMP = [0, 0.05, 0.1, 0.15, 0.2], [40, 39, 36, 31, 24]  # H = 40 − 400 Q²
TYPICAL = {
    "flow": 0.1, "bep_flow": 0.12, "head": 30.0, "celsius": 15.0, "elevation": 200.0, "load": 0.7, "rpm": 1450.0,
    "full_load_efficiency": 0.92, "power_factor": 0.85, "rated_power": 4e4, "voltage": 400.0, "current": 50.0,
    "electrical": 3e4, "reynolds": 1e5, "roughness": 1e-4, "relative_roughness": 1e-4, "viscosity": 1e-6,
}  # fmt: skip


def formulas():
    for name in h.__all__:
        function = getattr(h, name)
        if callable(function):
            needed = [p for p in inspect.signature(function).parameters.values() if p.default is p.empty]
            if all("Sequence" not in str(p.annotation) for p in needed):
                yield pytest.param(function, {p.name: TYPICAL.get(p.name, 0.5) for p in needed}, id=name)


@pytest.mark.parametrize(("function", "arguments"), list(formulas()))
def test_every_formula_takes_floats_or_arrays_and_passes_nan_on(function, arguments):
    alone = function(**arguments)
    parts = alone if isinstance(alone, tuple) else (alone,)
    assert all(isinstance(part, float) and np.isfinite(part) for part in parts)
    for name, value in arguments.items():
        together = function(**arguments | {name: np.array([value, np.nan])})
        columns = np.array(np.broadcast_arrays(*(together if isinstance(alone, tuple) else (together,))))
        assert columns[:, 0] == pytest.approx(parts)
        assert np.isnan(columns[:, 1]).any()


@pytest.mark.parametrize("drive", [False, True])
def test_power_goes_there_and_back(drive):
    shaft = np.linspace(500, 50_000, 30)
    electrical = h.electrical_power(shaft, 40_000, 0.9, drive)
    assert h.shaft_power(electrical, 40_000, 0.9, drive) == pytest.approx(shaft, rel=1e-4)
    current = h.current_from_power(electrical, 400, 40_000, 0.9, 0.84)
    assert h.power_from_current(current, 400, 40_000, 0.9, 0.84) == pytest.approx(electrical)


def test_rest_and_the_ideal_are_no_special_cases():
    assert h.shaft_power(0.0, 40_000, 0.9, True) == h.power_from_current(0.0, 400, 40_000, 0.9, 0.84) == 0
    assert h.darcy_weisbach_loss(0.0, 0.2, 100, 1e-4) == h.suction_flow(-0.1, 0.2, 0.3) == 0
    assert h.motor_efficiency(0.0, 0.9) == h.drive_efficiency(0.0) == 0
    assert h.shaft_power(1000.0, 2000, 1.0) == pytest.approx(1000)
    assert h.power_from_current(10.0, 400, 8000, 0.9, 1.0) == pytest.approx(3**0.5 * 4000)


def test_what_cannot_be_told_is_nan():
    assert np.isnan([h.efficiency(0.1, 20, 0), h.level_cycle_flow(3, 0, 60), h.bep_share(0.1, 0.1, 0)]).all()
    assert np.isnan([h.attainable_efficiency(0, 20, 1450), h.attainable_efficiency(5, 0.1, 3000)]).all()
    assert np.isnan(h.read_curve(*PUMP, np.array([-0.01, 0.21, np.nan]))).all()
    assert np.isnan(h.flow_from_head(*PUMP, np.array([41, 23, np.nan]))).all()
    assert np.isnan(h.operating_point(*PUMP, lambda flow: 45 + flow)).all()
    assert np.isnan(h.operating_point(*PUMP, lambda flow: 5 + flow)).all()
    assert np.isnan(h.speed_for_duty(*PUMP, 0.3, 10))


def test_a_flat_or_drooping_curve_gives_no_flow_where_it_is_ambiguous():
    flows = [0, 1, 2, 3]
    assert h.flow_from_head(flows, [38, 40, 36, 30], np.array([39, 36])) == pytest.approx([np.nan, 2], nan_ok=True)
    assert h.flow_from_head(flows, [40, 40, 36, 30], np.array([40, 30])) == pytest.approx([np.nan, 3], nan_ok=True)


def test_flow_from_power_follows_the_cube_of_speed():
    assert h.flow_from_power([0, 0.1, 0.2], [20, 30, 36], h.affinity_power(30, 0.8), 0.8) == pytest.approx(0.08)


@pytest.mark.parametrize(("count", "speed"), [(1, 1.0), (2, 1.0), (3, 0.9)])
def test_pumps_in_parallel_on_one_main(count, speed):
    flow, _ = h.operating_point(*h.in_parallel(*[PUMP] * count), lambda q: 20 + 600 * q**2, speed)
    assert flow == pytest.approx(np.sqrt((40 * speed**2 - 20) / (600 + 400 / count**2)), rel=0.002)


def test_a_weak_pump_adds_nothing_above_its_shut_off_head():
    both = h.in_parallel(PUMP, ([0, 0.05, 0.1], [30, 27, 20]))
    assert h.flow_from_head(*both, np.array([36, 27])) == pytest.approx([0.1, 0.05 + 0.1803], rel=0.005)


def test_a_curve_without_a_shut_off_point_is_not_extended():
    assert h.in_parallel(PUMP, ([0.05, 0.1], [30, 20]))[1].max() == 30


def test_pumps_in_series():
    flow, head = h.operating_point(*h.in_series(PUMP, PUMP), lambda q: 66 + 600 * q**2)
    assert (flow, head) == pytest.approx((0.1, 72), rel=0.001)


def test_the_speed_for_a_duty_puts_it_on_the_curve():
    speed = h.speed_for_duty(*PUMP, 0.12, 20)
    assert speed == pytest.approx(np.sqrt((20 + 400 * 0.12**2) / 40), rel=0.001)
    assert h.flow_from_head(*PUMP, 20, speed) == pytest.approx(0.12, rel=0.001)


def test_similar_pumps_share_their_coefficients():
    flow, head = h.affinity(0.2, 16, 0.7)
    slower = h.pump_coefficients(flow, head, h.affinity_power(39_000, 0.7), 0.7 * 705, 0.45)
    assert slower == pytest.approx(h.pump_coefficients(0.2, 16, 39_000, 705, 0.45))
    assert slower[0] * slower[1] / slower[2] == pytest.approx(h.efficiency(0.2, 16, 39_000))


@pytest.mark.parametrize("columns", [([0], [1]), ([0, 1], [1]), ([0, 1, 1], [3, 2, 1]), ([], [])])
def test_a_malformed_table_is_refused(columns):
    with pytest.raises(ValueError, match="two columns"):
        h.smooth_curve(*columns)


@pytest.mark.parametrize("combine", [h.in_parallel, h.in_series])
def test_curves_with_nothing_in_common_are_refused(combine):
    with pytest.raises(ValueError, match="in common"):
        combine(PUMP, ([0.3, 0.4], [20, 10]))
