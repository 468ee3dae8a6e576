"""Storms, infiltration and capacity, on flows whose parts are known."""

from dataclasses import astuple, replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.analyzers.catchment import Brim, study
from monitor.analyzers.catchment.infiltration import base_infiltration
from monitor.model.catchment import RANKED_BY, Infiltration, rank_catchments
from monitor.model.results import Analysis, Run
from monitor.model.station import ForceMain, Pump
from tests.catchment.sewers import (
    AREA,
    DAY,
    HOUR,
    MEAN,
    STATION,
    T0,
    dry_flow,
    intervals,
    runoff,
    storms,
    studied,
    times,
)

RAIN = storms(28, (6.3, 4, 30), (13.5, 2, 20), (14.4, 6, 25), (21.1, 3, 35), (25, 1, 1))
MGD = 0.0438126


@pytest.mark.parametrize("seed", range(3))
def test_each_storm_has_its_own_rdii_though_two_overlap_and_a_shower_is_none(seed):
    found = studied(dry_flow(28, seed) + runoff(RAIN), RAIN)
    assert [event.rain_m for event in found.rain_events] == pytest.approx([0.030, 0.020, 0.025, 0.035])
    assert [event.r_value for event in found.rain_events] == pytest.approx([0.03] * 4, rel=0.12)
    assert found.rain_events[1].end <= found.rain_events[2].start
    assert all(0 < event.lag_s < 4 * HOUR for event in found.rain_events)
    assert found.infiltration.r_value == pytest.approx(0.03, rel=0.07)
    assert np.mean(found.infiltration.weekday_m3s) == pytest.approx(MEAN, rel=0.03)
    assert np.mean(found.infiltration.weekend_m3s) == pytest.approx(0.8 * MEAN, rel=0.03)
    assert found.infiltration.dry_flow_per_person_m3s == pytest.approx(MEAN * 6.6 / 7 / 2000, rel=0.02)


def test_a_tight_sewer_is_given_no_response():
    found = studied(dry_flow(28, 1), RAIN)
    assert found.infiltration.response == [] and found.infiltration.r_value < 0.001
    assert {event.lag_s for event in found.rain_events} == {None}


def test_without_a_gauge_storms_stay_out_of_the_pattern():
    found = studied(dry_flow(28, 1) + runoff(RAIN))
    assert found.rain_events == []
    assert np.mean(found.infiltration.weekday_m3s) == pytest.approx(MEAN, rel=0.04)


def test_a_storm_on_the_only_day_of_its_kind_does_not_become_its_pattern():
    flow = dry_flow(6, 1) + runoff(storms(6, (5.2, 2, 30)))
    assert studied(flow).infiltration.dry_flow_m3s == pytest.approx(MEAN, rel=0.08)


def test_a_storm_that_was_not_measured_or_is_not_over_says_so():
    flow = dry_flow(28, 1) + runoff(RAIN)
    shared = replace(STATION, catchment=replace(STATION.catchment, rain_gauge="hall"))
    flow[96 * 6 : 96 * 8] = np.nan
    first, *_, last = studied(flow[: 96 * 21 + 30], None, shared, {"hall": intervals(dry_flow(28), RAIN)}).rain_events
    assert first.rdii_m3 is None and "Too little" in first.note
    assert last.end is None and last.rdii_m3 > 0 and "so far" in last.note


def test_the_flow_of_a_station_upstream_is_taken_off():
    upstream = 2 * dry_flow(28, 5) + runoff(RAIN, 0.08)
    station = replace(STATION, catchment=replace(STATION.catchment, upstream=("oak",)))
    flow = dry_flow(28, 1) + runoff(RAIN) + upstream
    found = studied(flow, RAIN, station, {"oak": intervals(upstream)})
    assert found.infiltration.r_value == pytest.approx(0.03, rel=0.07)
    alone = studied(flow, RAIN, station)
    assert alone.infiltration.r_value is None and "The flow from oak is unknown" in alone.infiltration.note


def test_the_pattern_is_by_the_local_clock():
    hours = studied(dry_flow(7), zone=ZoneInfo("America/Chicago")).infiltration.weekday_m3s
    assert int(np.argmin(hours)) in (21, 22)  # 03:00 in UTC


def test_base_infiltration():
    assert base_infiltration(0.3 * MGD, MGD) == pytest.approx(0.4 * 0.3 / (1 - 0.6 * 0.3) * MGD, rel=1e-4)
    assert base_infiltration(MGD / 7, MGD / 7) == pytest.approx(MGD / 7)


def test_the_leakiest_catchment_ranks_first():
    given = {"a": (0.01, 0.2, 3.0), "b": (None, 0.5, 2.0), "c": (0.04, 0.2, 1.0)}
    found = [
        (name, Infiltration(start=0, end=1, **dict(zip(RANKED_BY, own, strict=True)))) for name, own in given.items()
    ]
    ranked = [(one.station, astuple(one.ranks)) for one in rank_catchments([*found, ("d", None)])]
    assert ranked == [("c", (1, 2, 3)), ("a", (2, 2, 1)), ("b", (None, 1, 2))]


@pytest.mark.parametrize(("inflows", "pumped", "peak"), [((2, 38), (0, 45), 20), ((50, 40), (42, 42), 50)])
def test_a_backed_up_sewer_that_empties_is_no_peak_but_one_that_fills_is(inflows, pumped, peak):
    """In L/s for two hours each, first as the well rises and then as it falls: a power cut, and a storm."""
    quarters = intervals(np.full(96, 0.01))
    for row in range(16):
        quarter = quarters[40 + row]
        quarter.inflow_m3s, quarter.pumped_m3s = inflows[row // 8] / 1000, pumped[row // 8] / 1000
        quarter.inflow_uncertainty_m3s = None
    analysis = Analysis("elm", [Run(pump="P1", start=T0, end=T0 + 600)], quarters)
    assert study(STATION, analysis, Brim(STATION), UTC, {}).capacity.peak_inflow_m3s == pytest.approx(peak / 1000)


def pumped_in_turn(flows, count):
    """Each set of pumps runs for the whole of one quarter hour after another."""
    turns = [list(flows)[row % len(flows)] for row in range(count)]
    runs = [
        Run(pump=pump, start=T0 + 900.0 * row, end=T0 + 900.0 * (row + 1))
        for row, pumps in enumerate(turns)
        for pump in pumps
    ]
    return np.array([flows[pumps] for pumps in turns]), runs


TRIPLEX = replace(STATION, pumps=tuple(map(Pump, "ABC")), force_main=ForceMain(diameter=0.4))


def test_firm_capacity_is_the_weakest_measured_pair_and_not_a_sum():
    flow, runs = pumped_in_turn(
        {"A": 0.06, "B": 0.04, "C": 0.04, "AB": 0.08, "AC": 0.08, "BC": 0.065, "ABC": 0.09}, 196
    )
    found = studied(flow, station=TRIPLEX, runs=runs).capacity
    assert (found.firm_capacity_m3s, found.firm_is_lower_bound) == (pytest.approx(0.065), False)
    assert found.standby_s == pytest.approx(28 * 900)
    assert found.peak_velocity_ms == pytest.approx(0.09 / (np.pi * 0.04))
    assert found.scour_days_share == pytest.approx(1.0)


def test_a_pair_that_never_ran_leaves_firm_capacity_a_lower_bound():
    flow, runs = pumped_in_turn({"A": 0.06, "B": 0.04, "C": 0.04, "AB": 0.07, "AC": 0.07}, 96)
    found = studied(flow, station=TRIPLEX, runs=runs).capacity
    assert (found.firm_capacity_m3s, found.firm_is_lower_bound) == (pytest.approx(0.04), True)
    assert (found.standby_s, found.scour_days_share) == (0, 0)


DUPLEX = replace(STATION, pumps=tuple(map(Pump, "AB")))


def test_runs_that_the_polls_make_too_long_or_too_short_do_not_lower_the_capacity():
    lengths = np.tile([60, 60, 120, 120], 24)  # each truly of 90 s at 0.05 m³/s
    runs = [Run(pump="AB"[row % 2], start=T0 + 900 * row, end=T0 + 900 * row + lengths[row]) for row in range(96)]
    found = studied(np.full(96, 0.005), station=DUPLEX, runs=runs).capacity
    assert found.firm_capacity_m3s == pytest.approx(0.05, rel=0.002)


@pytest.mark.parametrize(("stalled", "firm"), [(range(8), 0.05), (range(96), 0.0)], ids=["since freed", "still so"])
def test_a_pump_that_moves_nothing_lowers_the_capacity_only_until_it_is_freed(stalled, firm):
    flow, runs = pumped_in_turn({"A": 0.06, "B": 0.05}, 96)
    for row, run in enumerate(runs):
        run.flow_m3s = flow[row] = 0.0 if row in stalled and run.pump == "B" else flow[row]
    assert studied(flow, station=DUPLEX, runs=runs).capacity.firm_capacity_m3s == pytest.approx(firm, abs=1e-9)


def test_the_limiting_storm_brings_the_peak_hour_to_firm_capacity():
    flow, firm = dry_flow(28) + runoff(RAIN), 0.05
    runs = [
        Run(pump="AB"[row % 2], start=start, end=start + 900 * each / firm)
        for row, (start, each) in enumerate(zip(times(28).tolist(), flow.tolist(), strict=True))
    ]
    found = studied(flow, RAIN, replace(STATION, pumps=tuple(map(Pump, "AB"))), runs=runs).capacity
    assert found.firm_capacity_m3s == pytest.approx(firm, rel=0.01)
    for storm in found.limiting_storms:
        answer = runoff(storms(7, (0, round(storm.duration_s / HOUR), 1000 * storm.rain_m)))
        assert np.convolve(answer, np.ones(4) / 4).max() + 1.6 * MEAN == pytest.approx(firm, rel=0.1)
    assert len(found.limiting_storms) == 5


SWMM = """[OPTIONS]
FLOW_UNITS CMS
FLOW_ROUTING STEADY
START_DATE 05/04/2026
END_DATE 06/01/2026
WET_STEP 00:01:00
DRY_STEP 00:01:00
ROUTING_STEP 60
REPORT_STEP 24:00:00
[RAINGAGES]
gauge VOLUME 0:15 1.0 TIMESERIES rain
[JUNCTIONS]
well 1 5
[OUTFALLS]
out 0 FREE
[CONDUITS]
pipe well out 10 0.01 0 0
[XSECTIONS]
pipe CIRCULAR 2 0 0 0
[HYDROGRAPHS]
sewer gauge
sewer All Short 0.010 1 2
sewer All Medium 0.012 4 2.5
sewer All Long 0.015 14 3
[RDII]
well sewer {hectares}
[TIMESERIES]
{rain}
"""


def test_the_fit_finds_the_triangles_that_epa_swmm_was_given(tmp_path):
    from swmm.toolkit import solver
    from swmm.toolkit.shared_enum import NodeResult

    rain = storms(28, (6.25, 4, 30), (13.5, 1, 20), (21, 8, 35))
    moments = (datetime(2026, 5, 4) + timedelta(minutes=15 * row) for row in range(len(rain)))
    lines = [f"rain {at:%m/%d/%Y %H:%M} {1000 * depth:.6f}" for at, depth in zip(moments, rain, strict=True) if depth]
    (tmp_path / "sewer.inp").write_text(SWMM.format(hectares=AREA / 1e4, rain="\n".join(lines)))
    solver.swmm_open(*(str(tmp_path / f"sewer.{kind}") for kind in ("inp", "rpt", "out")))
    solver.swmm_start(0)
    seconds, flows = [0.0], [0.0]
    while elapsed := solver.swmm_step():
        seconds.append(elapsed * DAY)
        flows.append(solver.node_get_result(0, NodeResult.LATERAL_INFLOW))
    solver.swmm_end()
    solver.swmm_close()
    rdii = np.interp(np.arange(30, 28 * DAY, 60), seconds, flows).reshape(-1, 15).mean(axis=1)

    found = studied(dry_flow(28) + rdii, rain)
    fitted = found.infiltration.response
    assert sum(event.rdii_m3 for event in found.rain_events) == pytest.approx(rdii.sum() * 900, rel=0.01)
    assert [each.r_value for each in fitted] == pytest.approx([0.010, 0.012, 0.015], rel=0.1)
    assert [each.time_to_peak_s / HOUR for each in fitted] == pytest.approx([1, 4, 14], rel=0.1)
    assert [each.recession_ratio for each in fitted] == pytest.approx([2, 2.5, 3], rel=0.15)
    assert found.infiltration.response_fit_share > 0.995
