"""A whole utility: stations of ten signals, each on its own Modbus TCP connection, polled each second.

    python benchmarks/fleet.py                              2,000 stations for ten minutes
    python benchmarks/fleet.py --troubled                   10 % of the devices hung; InfluxDB down, then back
    python benchmarks/fleet.py --stations 50 --seconds 40

Each station starts from what an engine holds after six hours, so memory and CPU are those of a long run.
Meanwhile wells are flooded one by one, and the time from the first reading past `high_level` to the webhook is taken.
The analysis lag is read from /metrics: how far each station's results are behind its latest reading.
The devices, and InfluxDB if it is used, share the machine. It exits with 1 if a target is missed.
"""

import argparse
import contextlib
import re
import tempfile
import time
from pathlib import Path

import devices
import numpy as np
from running import Running, verdict

from monitor.config import load
from monitor.daemon.analysis import feeding
from monitor.engine import Engine
from monitor.model.alarms import setting_of
from monitor.model.readings import Series
from monitor.store import Store, learning
from tests.support.influx import InfluxDB
from tests.support.recipients import Webhook

DELAY = setting_of("high_level").delay
WARM_HOURS = 6
MOST_FLOODS = 200
DRAIN_PATIENCE = 240
SCRAPE_EVERY = 13  # seconds; it does not divide a minute, so the scrapes fall evenly between the feeds
MOST_CORES, MOST_MEGABYTES, MOST_LAG = 2, 1200, 180


class Pages:
    """When the webhook first heard of each station's high level."""

    def __init__(self):
        self.first = {}

    def __call__(self, request):
        for station in re.findall(r"(s\d+): High level", request.body):
            self.first.setdefault(station, time.time())
        return 200


def warm(path):
    """One device's history is analyzed, and stored as the snapshot of every station, as they are all alike."""
    config, device = load(path), devices.Station(0, False)
    first, now = config.stations[0], time.time()
    engine, tags = Engine(first), devices.tags()
    for times in np.split(now - np.arange(WARM_HOURS * 3600.0, 0, -1), 4 * WARM_HOURS):
        columns, good = np.float32([device.values(at) for at in times]).astype(float).T, np.zeros(len(times), np.uint8)
        engine.feed({tag: Series(times, values, good) for tag, values in zip(tags, columns, strict=True)}, times[-1])
    learned = engine.snapshot()
    with Store.open(config.data_dir) as store, store.transaction() as connection:
        for station in config.stations:
            data = feeding.snapshot(Engine.restore(station, config.units, learned))
            learning.save_snapshot(connection, station.id, engine.clock, data)


def poll_counts(daemon, names):
    links = [link for link in daemon.health(10_000)["connections"] if link["connection"] in names]
    return np.array([sum(link[key] for link in links) for key in ("polls", "missed_polls")])


def delays_past_due(daemon, flooded, pages):
    """From the first stored reading over the limit to the webhook, less the alarm's delay."""
    with Store.open(daemon.data_dir, create=False) as store:
        for station, since in flooded.items():
            level = store.readings.query(station, since - 1, since + 60, ["level"])["level"]
            yield pages.first.get(station, np.inf) - level.time[level.value > devices.HIGH][0] - DELAY


def watch(daemon, ports, seconds, halfway):
    """Keep a console open and flood wells. Returns the peak memory, the console's times, the floods and the lags."""
    began, peak, answers, flooded, lags = time.monotonic(), 0.0, [], {}, []
    floods = np.linspace(0, seconds - DELAY - 10, min(MOST_FLOODS, len(ports))).tolist()
    while (elapsed := time.monotonic() - began) < seconds:
        if halfway and elapsed > seconds / 2:
            halfway, _ = None, halfway()
        while len(flooded) < len(floods) and floods[len(flooded)] <= elapsed:
            index = len(flooded)
            flooded[f"s{index}"] = time.time()
            devices.flood(ports[index])
        if elapsed >= 5 * len(answers):
            asked = time.monotonic()
            daemon.http.get("/api/v1/stations").raise_for_status()
            answers.append(time.monotonic() - asked)
            peak = max(peak, daemon.megabytes())
        if elapsed >= SCRAPE_EVERY * len(lags):
            lags.append(daemon.analysis_lags())
        time.sleep(0.1)
    print(f"The worst lag every {SCRAPE_EVERY} s:", *(f"{max(each, default=np.nan):.0f}" for each in lags))
    return peak, answers, flooded, np.concatenate(lags)


def drain_time(daemon, stations):
    """Seconds more until InfluxDB is owed no more than the last few seconds' readings."""
    began = time.monotonic()
    while daemon.health()["backlogs"]["influxdb"] > 5 * stations * devices.SIGNALS:
        if time.monotonic() - began > DRAIN_PATIENCE:
            return np.inf
        time.sleep(2)
    return time.monotonic() - began


def measure(folder, stations, seconds, troubled):
    hung, pages = stations // 10 * troubled, Pages()
    healthy = {f"c{index}" for index in range(stations - hung)}
    with devices.serving(stations, hung) as ports, Webhook(pages) as hook, contextlib.ExitStack() as stack:
        document = devices.station_file(ports) | {"notify": [{"name": "hook", "url": hook.url}]}
        influx = InfluxDB(folder / "influx")
        stack.callback(influx.stop)
        if troubled:
            document["influxdb"] = {"url": influx.url, "database": "wetwell"}
        daemon = Running(folder, document)
        warm(daemon.path)
        starting = time.monotonic()
        with daemon.started():
            starting = time.monotonic() - starting
            time.sleep(min(20, seconds / 5))
            began, cpu, before = time.monotonic(), daemon.cpu_seconds(), poll_counts(daemon, healthy)
            peak, answers, flooded, lags = watch(daemon, ports[: stations - hung], seconds, troubled and influx.start)
            drained = drain_time(daemon, stations) if troubled else None
            cores = (daemon.cpu_seconds() - cpu) / (time.monotonic() - began)
            polls, missed = poll_counts(daemon, healthy) - before
            peak, health = max(peak, daemon.megabytes()), daemon.health()
            parts = ", ".join(f"{one.memory_info().rss / 1e6:.0f} MB" for one in daemon.processes())
            late = np.array(list(delays_past_due(daemon, flooded, pages)))
    share, p99 = missed / (polls + missed), np.percentile(late, 99, method="higher")
    failures = health["counters"].get("failures", 0) + health["counters"].get("readings_dropped", 0)
    print(f"{stations:,} stations, {hung} hung, for {seconds:g} s; {starting:.0f} s to start; processes of {parts}\n")
    rows = [
        ("CPU", f"{cores:.2f} cores", MOST_CORES, cores <= MOST_CORES),
        ("Peak memory", f"{peak:.0f} MB", f"{MOST_MEGABYTES:,} MB", peak <= MOST_MEGABYTES),
        (
            "Analysis lag, median, 99th percentile and worst",
            ", ".join(f"{lag:.0f} s" for lag in np.percentile(lags, [50, 99, 100])),
            f"{MOST_LAG} s",
            np.percentile(lags, 99) < MOST_LAG,
        ),
        ("Polls of healthy devices missed", f"{missed:,} of {polls + missed:,} ({share:.3%})", "0.1 %", share < 0.001),
        ("Fleet page, median and worst", f"{np.median(answers):.2f} s, {max(answers):.2f} s", "5 s", max(answers) < 5),
        (
            f"Page past its delay, median and 99 % of {len(late)}",
            f"{np.median(late):.2f} s, {p99:.2f} s",
            "2 s",
            p99 < 2,
        ),
        ("Failures and dropped readings", failures, "0", not failures),
    ]
    if troubled:
        rows.append(
            (
                "Backlog drained, from InfluxDB's return",
                f"{seconds / 2 + drained:.0f} s at most",
                "drains",
                drained < np.inf,
            )
        )
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--stations", type=int, default=2000)
    parser.add_argument("--seconds", type=float, default=600, help="at least 30")
    parser.add_argument("--troubled", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = measure(Path(folder), options.stations, max(30, options.seconds), options.troubled)
    verdict(rows)


if __name__ == "__main__":
    main()
