"""`wetwell analyze` and `wetwell reanalyze` on many stations, on one core and on two. For Linux.

    python benchmarks/cores.py                          20 stations for 30 days each, at 10 s
    python benchmarks/cores.py --stations 6 --days 8
    python benchmarks/cores.py --long                   one file for all, with a row for each reading

The files are read on one core, before the stations are shared out. Both runs must give the same results.
It exits with 1 if a target is missed.
"""

import argparse
import contextlib
import hashlib
import math
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from running import verdict

from monitor.config import load
from monitor.daemon.stored.exporting import HEADER, export_rows
from monitor.daemon.stored.importing import import_history
from monitor.simulator import draw_station, simulate_days, write_csv, write_station_file
from monitor.store import Store
from tests.support.peers import WETWELL

LEAST_GAIN = 1.6


def write_fleet(folder, count, days, long):
    """The station file, a store that holds the readings, and the same readings as CSV."""
    scenarios = [draw_station("usual", seed, days=days, name=f"s{seed}", periods=(10,)) for seed in range(count)]
    write_station_file(folder / "station.yaml", [one.station for one in scenarios])
    config = load(folder / "station.yaml")
    with Store.open(config.data_dir, config.stations) as store:
        for one in scenarios:
            batches = [batch for batch, _ in simulate_days(one)]
            import_history(store, ((one.station.id, batch) for batch in batches))
            if not long:
                write_csv(folder / f"{one.station.id}.csv", batches)
        if long:
            with (folder / "all.csv").open("w") as file:
                file.write(HEADER)
                for one in config.stations:
                    file.writelines(export_rows(store, config.stations, one.id, 0, math.inf, None))


def timed(cores, *words):
    """Seconds, and a digest of what it printed."""
    began = time.perf_counter()
    done = subprocess.run(
        [*WETWELL, *map(str, words)],
        stdout=subprocess.PIPE,
        check=True,
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
    )
    return time.perf_counter() - began, hashlib.sha256(done.stdout).digest()


def reanalyzed(cores, folder):
    """Each run starts from the same store."""
    store = folder / "data" / "wetwell.db"
    before = store.read_bytes()
    seconds, _ = timed(cores, "reanalyze", folder / "station.yaml")
    with contextlib.closing(sqlite3.connect(store)) as connection:
        found = connection.execute(
            "SELECT station, kind, start, pump, data FROM results ORDER BY 1, 2, 3, 4"
        ).fetchall()
        found += connection.execute("SELECT station, kind, raised, cleared FROM alarms ORDER BY 1, 2, 3").fetchall()
    store.write_bytes(before)
    return seconds, found


def row(command, one, two):
    gain, same = one[0] / two[0], one[1] == two[1]
    measured = f"{one[0]:.1f} s and {two[0]:.1f} s: {gain:.2f} times as fast, {'same' if same else 'OTHER'} results"
    return f"`{command}` on one core and on two", measured, f"{LEAST_GAIN} times", same and gain >= LEAST_GAIN


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--stations", type=int, default=20)
    parser.add_argument("--days", type=float, default=30)
    parser.add_argument("--long", action="store_true")
    options = parser.parse_args()
    usable = sorted(os.sched_getaffinity(0))
    if len(usable) < 2:
        sys.exit("This needs two cores.")
    with tempfile.TemporaryDirectory() as scratch:
        folder, choices = Path(scratch), (usable[:1], usable[:2])
        write_fleet(folder, options.stations, options.days, options.long)
        words = ("analyze", folder / "station.yaml", *sorted(folder.glob("*.csv")), "--json")
        rows = [row("analyze", *(timed(cores, *words) for cores in choices))]
        rows.append(row("reanalyze", *(reanalyzed(cores, folder) for cores in choices)))
    print(f"{options.stations} stations for {options.days:g} days\n")
    verdict(rows)


if __name__ == "__main__":
    main()
