import numpy as np
import pytest

from monitor import hydraulics
from monitor.model.readings import Quality
from monitor.simulator import KINDS, draw_station, simulate, simulate_days

pytestmark = pytest.mark.filterwarnings("error")


def in_si(signal, batch):
    series = batch[signal.tag]
    return series.time, series.value * signal.gain + signal.offset


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_sound_and_conserves_water(kind):
    scenario = draw_station(kind, 7, days=0.5)
    station, batch, truth = simulate(scenario)
    assert set(batch) == {signal.tag for _, _, signal in station.all_signals()}
    for series in batch.values():
        assert np.all(np.diff(series.time) > 0)
        assert scenario.start <= series.time[0] <= series.time[-1] < scenario.end
        assert np.array_equal(np.isfinite(series.value), series.quality == Quality.GOOD)

    trace, table = truth.trace, scenario.plant.storage
    stored = np.diff(np.interp(trace.level[[0, -1]], table.level, table.volume))[0]
    assert len(truth.intervals) == 48
    assert sum(900 * (i.inflow_m3s - i.pumped_m3s) for i in truth.intervals) == pytest.approx(stored, abs=1e-3)
    assert trace.level.max() < station.wet_well.high_level - 0.1 or scenario.recipe.power_cut
    assert truth.spills == []
    assert (trace.npsha > hydraulics.npsh_wanted(trace.npshr)).all()


def test_a_seed_gives_the_same_readings_whole_or_by_day():
    _, whole, _ = simulate(draw_station("dirty", 3, days=1.5))
    days = [batch for batch, _ in simulate_days(draw_station("dirty", 3, days=1.5))]
    for tag, series in whole.items():
        assert np.array_equal(np.concatenate([day[tag].value for day in days]), series.value, equal_nan=True)


def test_the_plant_depends_on_kind_and_seed_alone():
    plant = draw_station("usual", 3).plant
    assert draw_station("usual", 3, days=9, fault="no_flow").plant == plant
    assert draw_station("usual", 4).plant != plant


def test_the_gauges_give_the_true_head_and_efficiency_by_the_handbook():
    station, batch, truth = simulate(draw_station("drywell", 2, days=0.25))
    for run in truth.runs:
        pump = next(pump for pump in station.pumps if pump.id == run.pump)

        def mean(role, pump=pump, run=run):
            time, value = in_si(pump.signals[role], batch)
            return value[(time > run.start + 20) & (time < run.end - 10)].mean()

        pressures = mean("suction_pressure"), mean("discharge_pressure")
        bores, rise = (pump.suction.diameter, pump.discharge.diameter), pump.discharge.gauge_height
        head = hydraulics.total_head(run.flow_m3s, *pressures, *bores, rise=rise - pump.suction.gauge_height)
        assert head == pytest.approx(run.head_m, abs=0.3)
        wire_to_water = hydraulics.efficiency(run.flow_m3s, head, mean("power"))
        assert wire_to_water == pytest.approx(run.wire_to_water_efficiency, abs=0.02)
    assert len(truth.runs) > 5


def test_pumps_take_turns_and_the_catalogue_is_only_roughly_right():
    station, _, truth = simulate(draw_station("usual", 1, days=0.5))
    assert [run.pump for run in truth.runs[:4]] == ["P1", "P2", "P1", "P2"]
    curve, run = station.pumps[0].curve, truth.runs[0]
    assert 0.005 < abs(hydraulics.flow_from_head(curve.flow, curve.head, run.head_m) / run.flow_m3s - 1) < 0.15


def test_starts_and_stops_shake_the_instruments():
    station, batch, truth = simulate(
        draw_station("fast", 1, days=0.1, instruments=("header", "current"), periods=[0.5])
    )
    run = truth.runs[0]
    time, current = in_si(station.pumps[0].signals["current"], batch)
    assert current[time < run.start + 2].max() > 2 * np.interp(run.start + 30, time, current)
    time, pressure = in_si(station.signals["discharge_pressure"], batch)
    after = time - run.end
    assert np.ptp(pressure[(after > 3) & (after < 15)]) > 3 * np.ptp(pressure[(after > 60) & (after < 72)])


def test_drives_hold_the_level_all_day():
    scenario = draw_station("vfd-hold", 1, days=1)
    trace = simulate(scenario).truth.trace.since(scenario.start + 3600)
    assert trace.on.sum(axis=0).min() >= 1
    assert np.median(np.abs(trace.level - scenario.plant.controls.hold_level)) < 0.05


def test_a_surcharge_backs_up_the_sewer():
    station, _, truth = simulate(draw_station("surcharge", 1, days=2))
    assert truth.trace.level.max() > station.wet_well.high_level
    assert 0 < sum(interval.surcharged for interval in truth.intervals) < 60


def test_a_deadband_thins_the_level_and_loses_no_more_than_itself():
    sparse, dense = (simulate(draw_station("by-exception", 1, days=1.2, by_exception=thin)) for thin in (True, False))
    time, level = in_si(sparse.station.signals["level"], sparse.batch)
    every, _ = in_si(dense.station.signals["level"], dense.batch)
    assert time.size < every.size / 2
    held = level[np.searchsorted(time, every, "right") - 1]
    assert np.abs(held - np.interp(every, sparse.truth.trace.time, sparse.truth.trace.level)).max() < 0.15


def test_what_becomes_of_meters():
    def last_quarter(kind):
        scenario = draw_station(kind, 1, days=1)
        station, batch, truth = simulate(scenario)
        time, flow = in_si(station.signals["flow"], batch)
        return flow[time >= scenario.end - 21_600] / np.mean([i.pumped_m3s for i in truth.intervals[-24:]])

    assert last_quarter("meter").mean() == pytest.approx(1, abs=0.02)
    assert abs(last_quarter("meter-drifts").mean() - 1) > 0.03
    assert set(last_quarter("meter-dies")) == {0}
    assert last_quarter("meter-removed").size == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "unusual"}, "unknown kind 'unusual': choose from usual"),
        ({"fault": "rags"}, "unknown fault"),
        ({"instruments": ("levle",)}, "unknown instrument"),
        ({"days": 0}, "days must be above 0"),
    ],
)
def test_a_wrong_request_names_its_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        draw_station(**options)
