"""One station, as on an edge box: the daemon's memory, its growth over a simulated year, and `wetwell --help`.

    python benchmarks/edge.py
    python benchmarks/edge.py --days 12 --seconds 10
    python benchmarks/edge.py --wetwell /opt/wetwell/bin/wetwell    an install without the extras

The daemon runs as a process, with its console in use and a notification target. For the year, its intake, analysis and
housekeeping run in this process under a clock that is moved 3 hours at a time; the collectors and outputs do not. It
exits with 1 if a target is missed.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import devices
import psutil
import pytest
from running import Running, verdict

from monitor.simulator import draw_station, simulate_days, write_station_file
from tests.daemon.rig import T0, Rig
from tests.support.peers import WETWELL
from tests.support.recipients import Webhook

MOST_MEGABYTES = 110
MOST_GROWTH = 5  # MB


def daemon_megabytes(folder, seconds, command):
    with devices.serving(1) as ports, Webhook() as hook:
        document = devices.station_file(ports) | {"notify": [{"name": "hook", "url": hook.url}]}
        with Running(folder, document, command).started() as daemon:
            devices.flood(ports[0])
            peak, end = 0.0, time.monotonic() + seconds
            while time.monotonic() < end:
                for page in ("stations", "stations/s0", "stations/s0/trend", "stations/s0/pumps/P1"):
                    daemon.http.get(f"/api/v1/{page}").raise_for_status()
                peak = max(peak, daemon.megabytes())
                time.sleep(1)
    return peak


def megabytes_by_day(folder, days):
    scenario, found = draw_station("usual", days=days, start=T0, periods=(10,)), []
    write_station_file(folder / "year.yaml", [scenario.station], data_dir="year", store={"keep_readings": "30 d"})
    with pytest.MonkeyPatch.context() as patch:
        rig = Rig(patch)
        rig.start(folder / "year.yaml")
        for batch, _ in simulate_days(scenario):
            for _ in range(8):
                rig.play(scenario.station.id, batch, rig.now + 3 * 3600, step=3 * 3600)
                rig.tend()
            found.append(psutil.Process().memory_info().rss / 1e6)
        assert not rig.runtime.faults()
        rig.close()
    return found


def seconds_to_run(*command):
    times = []
    for _ in range(9):
        began = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--wetwell", nargs=1, default=WETWELL, metavar="PROGRAM")
    options = parser.parse_args()
    helping, bare = seconds_to_run(*WETWELL, "--help"), seconds_to_run(sys.executable, "-c", "pass")
    with tempfile.TemporaryDirectory() as folder:
        peak = daemon_megabytes(Path(folder), options.seconds, options.wetwell)
        by_day = megabytes_by_day(Path(folder), max(12, options.days))
    twelfth = len(by_day) // 12
    growth = max(by_day[-twelfth:]) - max(by_day[twelfth : 2 * twelfth])
    verdict(
        [
            ("The daemon's peak memory", f"{peak:.0f} MB", f"{MOST_MEGABYTES} MB", peak < MOST_MEGABYTES),
            (
                f"Growth from the second to the last twelfth of {len(by_day)} days",
                f"{growth:+.1f} MB",
                f"{MOST_GROWTH} MB",
                growth < MOST_GROWTH,
            ),
            ("`wetwell --help`", f"{helping:.2f} s; Python alone takes {bare:.2f} s", "0.3 s", helping <= 0.3),
        ]
    )


if __name__ == "__main__":
    main()
