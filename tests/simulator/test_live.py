import re
import subprocess
import time

import numpy as np
import pytest

from monitor.simulator import draw_station, simulate
from monitor.simulator.live import LiveStation
from monitor.simulator.modbus import HOST, ModbusStations
from tests.support.peers import listening, program


def test_polls_show_what_the_historian_would_have():
    scenario = draw_station("drywell", 1, days=0.05, periods=(10,))
    _, batch, truth = simulate(scenario)
    live = LiveStation(scenario)
    polls = [live.read(moment) for moment in batch["LIT101"].time[1:]]
    for sensor in scenario.sensors:
        tag = sensor.signal.tag
        errors = np.array([poll[tag] for poll in polls]) - batch[tag].value[1:]
        assert np.percentile(np.abs(errors), 90) * sensor.signal.gain <= 4 * sensor.noise
    assert len(truth.runs) > 1
    assert [run.flow_m3s for run in live.true_runs()] == pytest.approx([run.flow_m3s for run in truth.runs], rel=0.001)


def test_a_clock_set_back_holds_the_station_still():
    scenario = draw_station("usual", 1)
    live = LiveStation(scenario)
    assert live.read(scenario.start + 600) == live.read(scenario.start + 300)


def test_only_the_last_day_is_remembered_even_if_it_begins_within_a_run():
    scenario = draw_station("usual", 1, days=1.3)
    runs = simulate(scenario).truth.runs
    live = LiveStation(scenario)
    live.advance((runs[3].start + runs[3].end) / 2 + 86400)
    kept = [run.flow_m3s for run in live.true_runs()]
    assert kept == pytest.approx([run.flow_m3s for run in runs[4 : 4 + len(kept)]], rel=1e-4)
    assert len(kept) > 20


def test_another_client_reads_each_station_where_the_station_file_says():
    now = time.time()
    stations = [LiveStation(draw_station(kind, 1, start=now - 900)) for kind in ("usual", "drywell")]
    for live in stations:
        live.advance(now + 3600)  # ahead of the clock, so that it stands still
    with ModbusStations(stations) as server:
        port = server.port
        for live in stations:
            points = {signal.tag: server.point(live.station, signal) for _, _, signal in live.station.all_signals()}
            options = f"-1 -0 -B -t 3:float -r 0 -c {len(points)} -a {points['LIT101']['device']} -o 10 -p {port}"
            output = subprocess.check_output([program("mbpoll"), *options.split(), HOST], text=True)
            read = {int(address): float(value) for address, value in re.findall(r"\[(\d+)\]:\s+(\S+)", output)}
            assert {tag: read[point["address"]] for tag, point in points.items()} == pytest.approx(live.read(now), 1e-4)
    assert not listening(port)
