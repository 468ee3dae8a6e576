import json
from dataclasses import asdict

import numpy as np
import pytest

from monitor.config import load
from monitor.simulator import KINDS, draw_station, simulate, simulate_days, write_csv, write_station_file
from tests.support.peers import wetwell


def leaves(value):
    if isinstance(value, dict):
        return [leaf for key in sorted(value) for leaf in leaves(value[key])]
    return [leaf for part in value for leaf in leaves(part)] if isinstance(value, tuple | frozenset) else [value]


def test_every_kind_of_station_loads_from_its_file_as_it_was(tmp_path):
    stations = [draw_station(kind, 5).station for kind in KINDS]
    write_station_file(tmp_path / "stations.yaml", stations)
    for loaded, written in zip(load(tmp_path / "stations.yaml").stations, stations, strict=True):
        assert leaves(asdict(loaded)) == pytest.approx(leaves(asdict(written)))


def test_the_export_holds_every_reading(tmp_path):
    scenario = draw_station("dirty", 1, days=1.1, own_clocks=True)
    write_csv(tmp_path / "history.csv", (batch for batch, _ in simulate_days(scenario)))
    tags = json.loads(wetwell("inspect", tmp_path / "history.csv", "--json").stdout)["tags"]
    found = {tag["tag"]: (tag["good"], tag["bad"], tag["max"]) for tag in tags}
    assert found == {
        tag: (np.sum(series.quality == 0), np.sum(series.quality != 0), np.nanmax(series.value))
        for tag, series in simulate(scenario).batch.items()
    }


def test_disorder_repeats_and_delays_rows_and_loses_none(tmp_path):
    batch = simulate(draw_station("usual", 1, days=0.5)).batch
    write_csv(tmp_path / "tidy.csv", batch)
    write_csv(tmp_path / "untidy.csv", batch, disorder=0.02)
    tidy, untidy = ((tmp_path / name).read_text().splitlines()[1:] for name in ("tidy.csv", "untidy.csv"))
    assert len(untidy) / len(tidy) == pytest.approx(1.02, abs=0.01)
    assert untidy != sorted(untidy)
    assert sorted(set(untidy)) == tidy
