"""The simulator against EPANET, which solves the same pipes, curves, well and controls in its own way."""

from dataclasses import replace

import numpy as np
import pytest
from epanet import toolkit

from monitor.simulator import draw_station
from monitor.simulator.dynamics import Dynamics
from monitor.simulator.truth import find_truth

HOURS = 2
PATTERN_STEP = 600


def network(plant, inflows, controls):
    """Each pump has its own suction and discharge pipe, too short for friction. Flows are in L/s, bores in mm."""
    per_velocity_head = 2 * 9.80665 * (np.pi * 0.2**2 / 4) ** 2
    table, level = plant.storage, plant.middle_level
    lines = [
        "[OPTIONS]\nUNITS LPS\nHEADLOSS H-W\nACCURACY 0.00001\n[REPORT]\nSTATUS NO",
        f"[TIMES]\nDURATION {HOURS}:00\nHYDRAULIC TIMESTEP 0:00:01\nPATTERN TIMESTEP 0:{PATTERN_STEP // 60}",
        f"[RESERVOIRS]\noutlet {plant.outlet_level}",
        "[JUNCTIONS]\nheader 0\nsewer 0 -1000 inflow",
        *(f"in{i} 0\nout{i} 0" for i in range(len(plant.pumps))),
        f"[TANKS]\nwell 0 {level} 0 {table.level[-1]} 1 0 shape",
        "[PIPES]\ninlet sewer well 1 2000 140",
        f"main header outlet {plant.main_length} {1000 * plant.main_diameter} 120",
    ]
    for i, pump in enumerate(plant.pumps):
        lines += [
            f"[PIPES]\nsuction{i} well in{i} 0.001 200 140 {pump.suction_loss * per_velocity_head}",
            f"discharge{i} out{i} header 0.001 200 140 {pump.discharge_loss * per_velocity_head}",
            f"[PUMPS]\nP{i} in{i} out{i} HEAD curve{i}\n[STATUS]\nP{i} CLOSED\n[CURVES]",
            *(f"curve{i} {1000 * flow} {pump.head(flow)}" for flow in np.linspace(0, 1.6 * pump.bep_flow, 60)),
        ]
    lines += [f"shape {level} {volume}" for level, volume in zip(table.level, table.volume, strict=True)]
    lines += ["[PATTERNS]", *(f"inflow {inflow}" for inflow in inflows), "[CONTROLS]", *controls, "[END]"]
    return "\n".join(lines)


def run_epanet(folder, text, pumps, until):
    """Rows of time, level and each pump's flow."""
    (folder / "station.inp").write_text(text)
    project = toolkit.createproject()
    try:
        toolkit.open(project, str(folder / "station.inp"), str(folder / "report.txt"), "")
        well = toolkit.getnodeindex(project, "well")
        links = [toolkit.getlinkindex(project, f"P{i}") for i in range(pumps)]
        toolkit.openH(project)
        toolkit.initH(project, 0)
        rows = []
        while not rows or (rows[-1][0] < until and toolkit.nextH(project)):
            time = toolkit.runH(project)
            flows = [toolkit.getlinkvalue(project, link, toolkit.FLOW) / 1000 for link in links]
            rows.append([time, toolkit.getnodevalue(project, well, toolkit.HEAD), *flows])
        return np.array(rows).T
    finally:
        toolkit.deleteproject(project)


@pytest.mark.parametrize(("kind", "seed"), [("usual", 1), ("benched", 2), ("unequal", 3)])
def test_two_hours_of_cycling_through_a_storm(tmp_path, kind, seed):
    scenario = draw_station(kind, seed, pumps=(2, 2), start=0.0)
    # EPANET's pumps switch at once and at exact levels, and do not take turns.
    exact = {"alternate": False, "repeatability": 0.0, "dead_time": 0.0, "ramp_up": 0.01, "ramp_down": 0.01}
    controls = replace(scenario.plant.controls, **exact)
    plant = replace(scenario.plant, controls=controls)
    inflows = plant.flow_of([0]) * np.array([0.3, 0.4, 0.6, 1.25, 1.25, 1.25, 0.7, 0.5, 0.3, 0.4, 0.5, 0.3])
    rules = [f"LINK P{i} OPEN IF NODE well ABOVE {controls.start_level + i * controls.lag_gap}" for i in range(2)]
    rules += [f"LINK P{i} CLOSED IF NODE well BELOW {controls.stop_level}" for i in range(2)]

    time, level, *flows = run_epanet(tmp_path, network(plant, inflows, rules), 2, HOURS * 3600)
    days = iter([np.resize(np.repeat(inflows, PATTERN_STEP // 20), 4320)])
    trace = Dynamics([(0.0, plant)], days, np.random.default_rng(0)).advance(HOURS * 3600)

    runs = find_truth(replace(scenario, plant=plant), trace).runs
    assert len(runs) >= 4
    assert {run.pump for run in runs} == {"P1", "P2"}
    for run in runs:
        theirs = flows[int(run.pump[1]) - 1][(time > run.start - 20) & (time < run.end + 20)]
        assert run.flow_m3s == pytest.approx(theirs[theirs > 1e-4].mean(), rel=0.002)
    # EPANET switches on whole seconds, so the two drift apart by about a second at each start and stop.
    for pump, flow in enumerate(flows):
        assert np.sort(np.concatenate(trace.switches(pump))) == pytest.approx(time[1:][np.diff(flow > 1e-4)], abs=15)
    assert np.abs(np.interp(time, trace.time, trace.level) - level).max() < 0.05


@pytest.mark.parametrize(("running", "speed"), [(1, 0.93), (3, 0.95), (5, 1.0)])
def test_drives_side_by_side(tmp_path, running, speed):
    plant = draw_station("vfd", 4, pumps=(5, 5), unequal=True).plant
    rules = [f"LINK P{i} {speed} AT TIME 0" for i in range(running)]
    theirs = run_epanet(tmp_path, network(plant, [0], rules), 5, 0)[2:, 0]
    ours, _ = plant.balance(plant.middle_level, speed, [1] * running + [0] * (5 - running), plant.outlet_level)
    assert min(ours[:running]) > 0
    assert ours == pytest.approx(theirs, rel=0.002, abs=1e-6)
