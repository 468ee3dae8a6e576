"""How soon the console answers, and what its pages cost the polls. It runs `wetwell run` as a process.

    python benchmarks/console.py
    python benchmarks/console.py --days 2 --stations 20 --seconds 5    a quick look

A page's time is that of all the requests it makes, one after another, without the browser's drawing. The first time,
with nothing warm, and the median both count against the target. It exits with 1 if the target is missed.
"""

import argparse
import contextlib
import json
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import devices
import httpx

from monitor.config import load
from monitor.daemon.stored.catch_up import catch_up
from monitor.daemon.stored.importing import import_history
from monitor.simulator import draw_station, simulate_days, write_station_file
from monitor.store import Store

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.modbus import ModbusServer
from tests.support.peers import WETWELL, free_port, process, wait_for

MOST_SECONDS = 0.5
REPEATS = 7
POLL_PERIOD = 0.1
BROWSERS = 8


class TimedDevice(ModbusServer):
    """Notes when each poll arrives."""

    def __init__(self):
        super().__init__()
        self.arrivals = []

    def respond(self, request, client):
        self.arrivals.append(time.perf_counter())
        super().respond(request, client)


@contextlib.contextmanager
def daemon(path: Path, port: int):
    with (
        process([*WETWELL, "run", path], port, stderr=subprocess.DEVNULL),
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1/", trust_env=False, timeout=60) as http,
    ):
        yield http


def fetch(http: httpx.Client, paths: list[str]) -> float:
    began = time.perf_counter()
    for path in paths:
        http.get(path).raise_for_status()
    return time.perf_counter() - began


def time_pages(http: httpx.Client, pages: dict[str, list[str]], pause: float) -> float:
    """Prints a row for each page, and returns the slowest time. The pause outlasts what the console reuses."""
    slowest = 0.0
    for name, paths in pages.items():
        times = []
        for _ in range(REPEATS):
            time.sleep(pause)
            times.append(fetch(http, ["summary", *paths]))
        print(f"| {name} | {times[0]:.3f} s | {statistics.median(times):.3f} s | {max(times):.3f} s |", flush=True)
        slowest = max(slowest, times[0], statistics.median(times))
    return slowest


def poll_gaps(device: TimedDevice, http: httpx.Client, paths: list[str], browsers: int, seconds: float) -> str:
    done = threading.Event()

    def browse() -> int:
        pages = 0
        while not done.is_set():
            fetch(http, paths)
            pages += 1
        return pages

    with ThreadPoolExecutor(BROWSERS) as pool:
        served = [pool.submit(browse) for _ in range(browsers)]
        first = len(device.arrivals)
        time.sleep(seconds)
        arrivals = device.arrivals[first:]
        done.set()
    late = sorted(max(0.0, later - earlier - POLL_PERIOD) * 1000 for earlier, later in pairwise(arrivals))
    polls = f"{len(arrivals)} of {seconds / POLL_PERIOD:.0f}"
    pages = sum(each.result() for each in served)
    return f"| {browsers} | {pages} | {polls} | {late[len(late) * 99 // 100]:.0f} ms | {late[-1]:.0f} ms |"


def one_station(folder: Path, days: float, period: float, seconds: float) -> tuple[float, list[str]]:
    scenario = draw_station("drywell", 1, days=days, start=time.time() - days * 86400, name="s", periods=(period,))
    path, port, level = folder / "one.yaml", free_port(), scenario.station.signals["level"]
    with TimedDevice() as device:
        device.set("holding", 0, scenario.station.wet_well.stop_level / level.gain, "float32")
        point = {"connection": "plc", "table": "holding", "address": 0, "type": "float32"}
        plc = {"type": "modbus_tcp", "host": "127.0.0.1", "port": device.port, "period": f"{POLL_PERIOD} s"}
        settings = {"data_dir": "one", "web": {"listen": f"127.0.0.1:{port}"}, "connections": {"plc": plc}}
        write_station_file(path, [scenario.station], lambda _, signal: point if signal is level else {}, **settings)
        config = load(path)
        with Store.open(config.data_dir, config.stations) as store:
            readings = import_history(store, (("s", batch) for batch, _ in simulate_days(scenario)))["s"]
            catch_up(config, store)
            runs = len(store.results.runs("s"))
        span, size = f"?hours={24 * days:g}", f"{days:g} days ({readings:,} readings, {runs:,} runs)"
        station = ["stations/s", f"stations/s/trend{span}"]
        pump = ["stations/s", f"stations/s/pumps/P1{span}", "stations/s/readings?pump=P1&hours=0.25"]
        with daemon(path, port) as http:
            slowest = time_pages(http, {f"Station, {size}": station, f"Pump, {days:g} days": pump}, 0.2)
            return slowest, [poll_gaps(device, http, station + pump, count, seconds) for count in (0, BROWSERS)]


def fleet(folder: Path, count: int) -> float:
    """Every station is polled each second, and a tenth of them are in alarm."""
    path, port = folder / "fleet.yaml", free_port()
    with devices.serving(count) as ports:
        flooded = ports[::10]
        for each in flooded:
            devices.flood(each)
        settings = {"data_dir": "fleet", "web": {"listen": f"127.0.0.1:{port}"}}
        path.write_text(json.dumps(devices.station_file(ports) | settings))
        with daemon(path, port) as http:
            wait_for(lambda: http.get("summary").json()["alarms"] >= len(flooded), "the alarms", 300)
            pages = {
                f"Fleet, {count:,} stations": ["stations?limit=50"],
                "Fleet, searched": ["stations?limit=50&search=s1"],
                "Alarms": ["alarms?limit=50"],
            }
            return time_pages(http, pages, 0.1 + count / 250)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=float, default=30)
    parser.add_argument("--period", type=float, default=2, help="seconds between the history's readings")
    parser.add_argument("--stations", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=30, help="for how long polls are watched")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print("| Page | First | Median | Slowest |\n|---|---|---|---|")
        history, gaps = one_station(Path(scratch), options.days, options.period, options.seconds)
        slowest = max(history, fleet(Path(scratch), options.stations))
    print(
        "\n| Browsers asking without pause | Pages | Polls | Late by, 99th percentile | Most |\n|---|---|---|---|---|"
    )
    print("\n".join(gaps))
    print(f"\nThe target is {MOST_SECONDS} s a page: {'met' if slowest < MOST_SECONDS else 'missed'}.")
    sys.exit(slowest >= MOST_SECONDS)


if __name__ == "__main__":
    main()
