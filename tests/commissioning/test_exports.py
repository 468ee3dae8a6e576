"""A fleet from its history alone."""

import numpy as np
import pytest

from monitor.simulator import draw_station, simulate

START = 1_772_000_000


def table(columns, step=10):
    rows = zip(*columns.values(), strict=True)
    lines = (",".join([str(START + step * n), *(f"{value:g}" for value in row)]) for n, row in enumerate(rows))
    return "\n".join([",".join(["Time", *columns]), *lines])


def duplex(stop=0.8, start=1.7, step=10, hours=8):
    """A level and two pumps that take turns: 7 minutes to fill, and a little over 2 to draw down."""
    cycle, within = np.divmod(np.arange(0, hours * 3600, step), 553)
    level = np.interp(within, [0, 420, 553], [stop, start, stop]) + np.random.default_rng(1).normal(
        0, 0.004, len(cycle)
    )
    return level, *((within > 420) * (cycle % 2 == pump) * 1.0 for pump in (0, 1))


@pytest.mark.parametrize(
    ("level", "status", "ids"),
    [
        ("LS{n:02}_LEVEL", "LS{n:02}_P{p}_RUN", ["ls01", "ls40"]),
        ("LS{n}LVL", "LS{n}P{p}RUN", ["ls1", "ls40"]),
        ("[default]Sewer/PS {n}/Wet Well/Level", "[default]Sewer/PS {n}/Pump {p}/Running", ["ps-1", "ps-40"]),
        ("SCADA.SPS{n:03}.LIT101.PV", "SCADA.SPS{n:03}.PMP{p}.STATUS", ["sps001", "sps040"]),
        ("LEVEL_LS{n}", "P{p}_RUN_LS{n}", ["ls1", "ls40"]),
        ("Lift Station {n} Level", "Lift Station {n} Pump {p} Status", ["lift-station-1", "lift-station-40"]),
    ],
)
def test_forty_stations_give_forty(init, level, status, ids):
    columns = {}
    for n in range(1, 41):
        columns |= {level.format(n=n): [2, 3 + n], **{status.format(n=n, p=p): [0, 1] for p in (1, 2)}}
    written = init(export=table(columns))
    assert len(written.stations) == 40
    for n, station in zip((1, 40), ids, strict=True):
        statuses = {f"P{p} running": status.format(n=n, p=p) for p in (1, 2)}
        assert written.tags(station) == {"level": level.format(n=n), **statuses}


def test_places_named_with_the_words_for_signals(init):
    places = ["Mill Run", "High Street", "Power Road", "Mill"]
    columns = {
        f"{place} {name}": values for place in places for name, values in (("Level", [2, 3]), ("P1 Run", [0, 1]))
    }
    written = init(export=table(columns | {"Plant solids": [0, 0.2]}))
    assert {station: written.tags(station) for station in written.stations} == {
        place.lower().replace(" ", "-"): {"level": f"{place} Level", "P1 running": f"{place} P1 Run"}
        for place in places
    }
    assert "'Plant solids', could not be matched to a station" in written.warnings


@pytest.mark.parametrize(
    "names",
    [
        ["Primary Level", "Backup Level", "P1 Amps"],
        ["Level", "North Pump Amps", "South Pump Amps"],
        ["Level A", "Level B", "Discharge Pressure"],
        ["Level in tunnel", "Pump speed 1.1", "Pump speed 1.2", "Pump speed 2.1"],
        ["Elm_Level", "Elm_P1_Amps", "Elm_P2_Amps"],
    ],
)
def test_one_station_stays_one(init, names):
    written = init(export=table({name: [2, 3] for name in names}))
    assert written.tags("my-station")["level"] == names[0]
    assert len(written.stations) == 1


def test_a_file_for_each_station_or_for_each_month(init):
    files = {name: table({"Level (m)": duplex(start=start)[0]}) for name, start in (("elm", 1.7), ("oak", 2.4))}
    starts = {name: one.wet_well.start_level for name, one in init(**files).stations.items()}
    assert starts == pytest.approx({"elm": 1.7, "oak": 2.4}, abs=0.02)
    assert list(init(may=files["elm"], june=files["oak"].replace("\n1772", "\n1775")).stations) == ["my-station"]


@pytest.mark.parametrize("step", [2, 10, 60])
def test_start_and_stop_levels_are_proposed(init, step):
    well = init(export=table({"Level (m)": duplex(step=step)[0]}, step)).stations["my-station"].wet_well
    assert (well.stop_level, well.start_level) == pytest.approx((0.8, 1.7), abs=0.03)


def test_they_say_so_if_they_rest_on_a_guessed_unit(init):
    assert init(export=table({"Level": duplex()[0]})).text.count("change it here too") == 2
    assert "change it here too" not in init(export=table({"Level (m)": duplex()[0]})).text


def test_those_of_a_simulated_station(init):
    station, batch, _ = simulate(draw_station("drywell", seed=2, days=0.5, periods=(10,)))
    level = station.signals["level"]
    well = init(export=table({f"Level ({level.unit})": batch[level.tag].value})).stations["my-station"].wet_well
    truth = station.wet_well
    assert (well.stop_level, well.start_level) == pytest.approx((truth.stop_level, truth.start_level), abs=0.05)


@pytest.mark.parametrize("kind", ["held", "wandering", "undersampled"])
def test_none_are_where_the_level_shows_none(init, kind):
    noise = np.random.default_rng(3).normal(0, 0.01, 5000)
    level = {"held": 1.2 + noise, "wandering": 3 + noise.cumsum(), "undersampled": duplex(step=300, hours=90)[0]}[kind]
    assert init(export=table({"Level (m)": level})).stations["my-station"].wet_well.start_level is None


def test_statuses_go_to_the_pumps_whose_current_they_follow(init):
    level, one, two = duplex()
    measured = {"Level (m)": level, "P1 Amps": 20 * one, "P2 Amps": 21 * two}
    crossed = init(export=table(measured | {"P1 Run": two, "P2 Run": one}))
    assert [crossed.tags("my-station")[f"P{p} running"] for p in (1, 2)] == ["P2 Run", "P1 Run"]
    assert crossed.text.count("AGAINST ITS NAME") == 2
    nameless = init(export=table(measured | {"DI_03": two, "DI_04": 1 - one, "DI_05": np.arange(len(one)) // 200 % 2}))
    statuses = [pump.signals["running"] for pump in nameless.stations["my-station"].pumps]
    assert [(one.tag, one.scaling.invert) for one in statuses] == [("DI_04", True), ("DI_03", False)]


def test_the_level_alone_shows_which_states_are_pumps(init):
    level, one, two = duplex()
    states = {"P1 Run": 1 - one, "X7": two, "X8": one + two, "X9": 1.0 * (level > 1.5), "High float": np.ones(len(one))}
    written = init(export=table({"Level (m)": level, **states}))
    station = written.stations["my-station"]
    assert [(pump.signals["running"].tag, pump.signals["running"].scaling.invert) for pump in station.pumps] == [
        ("P1 Run", True),
        ("X7", False),
    ]
    assert station.signals["high_float"].scaling.invert


@pytest.mark.parametrize("counts", ["total", "increment"])
def test_how_a_rain_gauge_counts(init, counts):
    tips = 0.2 * (np.arange(100) % 7 == 0)
    written = init(export=table({"Rain (mm)": tips.cumsum() if counts == "total" else tips}))
    assert written.stations["my-station"].signals["rainfall"].counts == counts
