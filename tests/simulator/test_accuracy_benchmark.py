import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

from monitor.simulator import draw_station, simulate

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "accuracy.py"


def benchmark(arguments):
    return subprocess.check_output([sys.executable, SCRIPT, "--jobs", "1", *arguments], text=True)


def test_each_part_prints_its_table_and_the_worst_station_can_be_run_alone(tmp_path):
    toy = "--kinds level-status --faults comms_lost --stations 2 --days 1 --trials 1 --station-days 1"
    output = benchmark(toy.split())
    for row in (
        "| level-status |",
        "| comms_lost | sudden | 1 | 100.0 |",
        "| **False diagnoses** |",
        "| **Nothing to name** | – | 2 |",
    ):
        assert row in output
    worst = re.search(r"^- `(flow .*)`.*", output, re.MULTILINE)
    assert worst[0] in benchmark([*worst[1].split(), "--save", tmp_path])
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".yaml"]


def test_a_run_is_confidently_wrong_only_beyond_both_five_per_cent_and_twice_its_uncertainty(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPT.parent)
    wrong = import_module("accuracy_parts.flow").confidently_wrong
    stated = [(1.04, 0.001), (1.06, 0.029), (0.94, 0.029), (1.06, 0.031), (0.5, None)]
    runs = [SimpleNamespace(flow_m3s=flow, flow_uncertainty_m3s=uncertainty) for flow, uncertainty in stated]
    assert [wrong(SimpleNamespace(flow_m3s=1.0), run) for run in runs] == [False, True, True, False, True]


def test_doubts_are_scored_as_named_false_or_neither(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPT.parent)
    scenario = draw_station("wrong-level-unit", days=0.1, hidden_bench=True)
    stated = [SimpleNamespace(kind=kind) for kind in ("set_points", "well_size", "slow_sampling", "crossed_signals")]
    outcome = scenario, None, simulate(scenario).truth, SimpleNamespace(runs=[], doubts=stated)
    result = import_module("accuracy_parts.doubts").measure(SimpleNamespace(run=lambda: outcome))
    assert (result["missed"], result["false"]) == (["well_shape"], ["crossed_signals"])
