"""The CPU that forwarding to a real InfluxDB 1 costs Wetwell, beside influxdb-client's own `Point` objects.

    python -m benchmarks.influxdb_forward
    python -m benchmarks.influxdb_forward --stations 100 --seconds 10

The store is filled as by a fleet that is polled each second, and then drained. Only this process's CPU is counted, not
the server's. It exits with 1 if a reading is missing, or if 10,000 a second would take over a tenth of a core.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from influxdb_client import InfluxDBClient, Point

from monitor.model.readings import Reading
from tests.support.alarms import Site
from tests.support.influx import InfluxDB, forward

MOST_SHARE_OF_A_CORE = 0.1
OWN = {"level": "ft", "discharge_pressure": "psi"}
EACH_PUMP = {"running": None, "suction_pressure": "psi", "power": "kW", "current": "A"}


def station(number: int) -> dict:
    def signals(prefix: str, units: dict) -> dict:
        return {role: {"tag": prefix + role} | ({"unit": unit} if unit else {}) for role, unit in units.items()}

    pumps = [{"id": pump, "signals": signals(pump, EACH_PUMP)} for pump in ("P1", "P2")]
    return {"id": f"station-{number}", "signals": signals("", OWN), "pumps": pumps}


def plain_client(influx: InfluxDB, readings: list[Reading]) -> float:
    """CPU seconds to send one point for each reading, as the client's manual does."""
    influx.query("CREATE DATABASE plain")
    with InfluxDBClient(influx.url) as client:
        began = time.process_time()
        points = (Point("plain").tag("station", r.station).field(r.tag, r.value).time(int(r.time)) for r in readings)
        body = "\n".join(point.to_line_protocol() for point in points).encode()
        parameters, headers = {"db": "plain", "precision": "s"}, {"Content-Type": "text/plain"}
        client.api_client.call_api("/write", "POST", query_params=parameters, header_params=headers, body=body)
        return time.process_time() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stations", type=int, default=1000)
    parser.add_argument("--seconds", type=int, default=120)
    options = parser.parse_args()
    stations, random = [station(number) for number in range(options.stations)], np.random.default_rng(0)
    with (
        tempfile.TemporaryDirectory() as folder,
        InfluxDB(Path(folder) / "influx") as influx,
        Site(Path(folder), influxdb={"url": influx.url, "database": "wetwell"}, stations=stations) as site,
    ):
        tags = [(one.id, signal.tag) for one in site.config.stations for *_, signal in one.all_signals()]
        start = time.time() - options.seconds
        for second in range(options.seconds):
            values = random.uniform(1, 50, len(tags)).tolist()
            readings = [Reading(*tag, start + second, value) for tag, value in zip(tags, values, strict=True)]
            site.store.readings.write(readings)
        cpu, wall = time.process_time(), time.perf_counter()
        forward(site)
        cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
        counts = influx.query("SELECT count(*) FROM station") + influx.query("SELECT count(*) FROM pump")
        plain = plain_client(influx, readings) / len(readings)
    sent = len(tags) * options.seconds
    arrived = sum(count for row in counts for name, count in row.items() if name != "time")
    share = cpu / sent * 10_000
    print(f"{arrived:,} of {sent:,} readings arrived, in {wall:.1f} s with no rests")
    print(f"{cpu / sent * 1e6:.2f} µs of CPU a reading, {cpu / sent / plain:.2f} times the client's Point objects")
    print(f"10,000 readings a second take {share:.1%} of a core (at most {MOST_SHARE_OF_A_CORE:.0%})")
    return int(arrived != sent or share > MOST_SHARE_OF_A_CORE)


if __name__ == "__main__":
    sys.exit(main())
