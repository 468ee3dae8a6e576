"""`wetwell analyze --json` on a simulated station-year at 10 s, against a tenth of it: time and peak memory.

    python benchmarks/analyze_year.py
    python benchmarks/analyze_year.py --days 20 --folder /tmp/year    shorter, and keeping the files for another run
    python benchmarks/analyze_year.py --against 18bb6f5               no slower than that commit? Or name a checkout

`wetwell inspect` on the same files shows what the reading alone costs. It exits with 1 if a target is missed.
"""

import argparse
import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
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


def checkout(commit: str, scratch: Path) -> Path:
    if Path(commit, "monitor").is_dir():
        return Path(commit).resolve()
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit, "monitor"], stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        sys.exit(f"--against: {commit} is neither a commit of this repository nor a checkout")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(scratch / "earlier", filter="data")
    return scratch / "earlier"


def cost(*words: object, source: Path = ROOT) -> Cost:
    """`python -m` looks in its working folder first, so that decides which Wetwell runs."""
    began = time.perf_counter()
    child = subprocess.Popen([sys.executable, "-m", "monitor", *map(str, words)], stdout=subprocess.DEVNULL, cwd=source)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"wetwell {words[0]} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak / 1e6)


def station_file_for(earlier: Path, folder: Path) -> Path:
    """A copy without the keys that have been added since. Trying it also compiles that code."""
    import yaml

    def without(value: object, key: str) -> object:
        if isinstance(value, dict):
            return {name: without(item, key) for name, item in value.items() if name != key}
        return [without(item, key) for item in value] if isinstance(value, list) else value

    path, document = folder / "earlier.yaml", yaml.safe_load((folder / "station.yaml").read_text())
    while True:
        path.write_text(yaml.safe_dump(document))
        command = [sys.executable, "-m", "monitor", "analyze", path, folder / "tenth.csv"]
        said = subprocess.run(command, cwd=earlier, capture_output=True, text=True, check=False).stderr
        unknown = re.search(r"unknown key '(\w+)'", said)
        if not unknown or without(document, unknown[1]) == document:
            return path
        document = without(document, unknown[1])


def measure(folder: Path, days: float, earlier: Path | None) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from its parent's, so this one stays small
        rows = pool.submit(write_files, folder, days).result()
    tenth, whole = (cost("analyze", folder / "station.yaml", folder / f"{n}.csv", "--json") for n in ("tenth", "whole"))
    reading = cost("inspect", folder / "whole.csv", "--json")
    table = [("analyze", rows // 10, tenth), ("analyze", rows, whole), ("inspect", rows, reading)]
    if earlier:
        before = cost("analyze", station_file_for(earlier, folder), folder / "whole.csv", "--json", source=earlier)
        table.append(("analyze, by the earlier code", rows, before))
    print("| Command | Rows | Time | CPU time | Peak memory |\n|---|---|---|---|---|")
    for name, count, spent in table:
        print(f"| {name} | {count:,} | {spent.seconds:.1f} s | {spent.cpu_seconds:.1f} s | {spent.megabytes:.0f} MB |")
    ratio = whole.seconds / tenth.seconds
    print(f"\nThe whole {days:g} days took {ratio:.1f} times as long as their tenth.")
    print(f"Targets for a year: {MOST_SECONDS} s, {MOST_MEGABYTES} MB and {MOST_RATIO} times.")
    if earlier:
        shares = whole.seconds / before.seconds, whole.cpu_seconds / before.cpu_seconds
        print("It took {:.2f} times the earlier code's time, and {:.2f} times its CPU time. Target: 1.".format(*shares))
        if shares[0] > 1:
            return False
    return whole.seconds < MOST_SECONDS and whole.megabytes < MOST_MEGABYTES and ratio <= MOST_RATIO


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=float, default=365)
    parser.add_argument("--folder", type=Path, help="keep the simulated files here, and use them again")
    parser.add_argument("--against", metavar="COMMIT", help="also time this commit, or this checkout")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        earlier = checkout(options.against, Path(scratch)) if options.against else None
        folder = Path(options.folder or scratch, f"{options.days:g}-days").resolve()
        sys.exit(0 if measure(folder, options.days, earlier) else 1)


if __name__ == "__main__":
    main()
