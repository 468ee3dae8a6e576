import re
import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "accuracy.py"


def benchmark(arguments):
    return subprocess.check_output([sys.executable, SCRIPT, "--jobs", "1", *arguments], text=True)


def test_each_part_prints_its_table_and_the_worst_station_can_be_run_alone(tmp_path):
    toy = "--kinds level-status --faults comms_lost --stations 2 --days 1 --trials 1 --station-days 1"
    output = benchmark(toy.split())
    for row in ("| level-status |", "| comms_lost | sudden | 1 | 100.0 |", "| **False diagnoses** |"):
        assert row in output
    worst = re.search(r"^- `(flow .*)`.*", output, re.MULTILINE)
    assert worst[0] in benchmark([*worst[1].split(), "--save", tmp_path])
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".yaml"]
