"""`wetwell analyze --json` on a simulated station-year at 10 s, against a tenth of it: time and peak memory.

    python benchmarks/analyze_year.py
    python benchmarks/analyze_year.py --days 20 --folder /tmp/year    shorter, and keeping the files for another run

`wetwell inspect` on the same files shows what the reading alone costs. It exits with 1 if a target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path
from typing import NamedTuple

MOST_SECONDS, MOST_MEGABYTES, MOST_RATIO = 60, 500, 12


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def write_files(folder: Path, days: float) -> int:
    """The station file, the whole history and its first tenth. Returns the number of rows."""
    from monitor.simulator import draw_station, simulate_days, write_csv, write_station_file

    whole = folder / "whole.csv"
    if not (folder / "station.yaml").exists():
        scenario = draw_station("usual", days=days, periods=(10,))
        write_csv(whole, (batch for batch, _ in simulate_days(scenario)))
        write_station_file(folder / "station.yaml", [scenario.station])
    with whole.open() as lines, (folder / "tenth.csv").open("w") as tenth:
        rows = sum(1 for _ in lines) - 1
        lines.seek(0)
        tenth.writelines(islice(lines, 1 + rows // 10))
    return rows


def cost(*words: object) -> Cost:
    began = time.perf_counter()
    child = subprocess.Popen([sys.executable, "-m", "monitor", *map(str, words)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"wetwell {words[0]} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak / 1e6)


def measure(folder: Path, days: float) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from its parent's, so this one stays small
        rows = pool.submit(write_files, folder, days).result()
    tenth, whole = (cost("analyze", folder / "station.yaml", folder / f"{n}.csv", "--json") for n in ("tenth", "whole"))
    reading = cost("inspect", folder / "whole.csv", "--json")
    print("| Command | Rows | Time | CPU time | Peak memory |\n|---|---|---|---|---|")
    for name, count, spent in (("analyze", rows // 10, tenth), ("analyze", rows, whole), ("inspect", rows, reading)):
        print(f"| {name} | {count:,} | {spent.seconds:.1f} s | {spent.cpu_seconds:.1f} s | {spent.megabytes:.0f} MB |")
    ratio = whole.seconds / tenth.seconds
    print(f"\nThe whole {days:g} days took {ratio:.1f} times as long as their tenth.")
    print(f"Targets for a year: {MOST_SECONDS} s, {MOST_MEGABYTES} MB and {MOST_RATIO} times.")
    return whole.seconds < MOST_SECONDS and whole.megabytes < MOST_MEGABYTES and ratio <= MOST_RATIO


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=float, default=365)
    parser.add_argument("--folder", type=Path, help="keep the simulated files here, and use them again")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if measure(Path(options.folder or scratch, f"{options.days:g}-days"), options.days) else 1)


if __name__ == "__main__":
    main()
