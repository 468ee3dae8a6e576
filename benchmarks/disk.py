"""Bytes a reading at rest: the whole data folder, results and snapshots included, over the readings in it.

    python benchmarks/disk.py
    python benchmarks/disk.py --share 0.1       a tenth as long

The readings go through the daemon's own intake, analysis and compaction, under a clock that is moved by hand. Their
times jitter by a few milliseconds, as those of polls do. It exits with 1 if a target is missed.
"""

import argparse
import random
import tempfile
from pathlib import Path

import devices
import numpy as np
import pytest
from running import verdict

from monitor.model.readings import Reading
from monitor.simulator import draw_station, simulate, write_station_file
from tests.daemon.rig import T0, Rig, readings_of, write_config

STEP = 300
DAY = 86400


def float32_station(folder, _seconds):
    """Noise in all 24 bits of each analogue value, which is the worst that a PLC gives."""
    document, device = devices.station_file([502]), devices.Station(0, False)
    entry, tags = document.pop("stations")[0], devices.tags()

    def readings(after):
        return [
            Reading("s0", tag, at, value)
            for at in np.arange(after + 0.5, after + STEP).tolist()
            for tag, value in zip(tags, np.float32(device.values(at)).tolist(), strict=True)
        ]

    return write_config(folder, entry, **document), readings


def simulated_station(folder, seconds):
    station, batch, _ = simulate(draw_station("usual", days=seconds / DAY, start=T0, periods=(10,)))
    write_station_file(folder / "station.yaml", [station])
    return folder / "station.yaml", lambda after: readings_of(station.id, batch, after - 0.5, after + STEP - 0.5)


def measure(source, seconds):
    rng = random.Random(0)
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        path, readings = source(Path(folder), seconds)
        rig = Rig(patch)
        rig.start(path)
        while rig.now < T0 + seconds:
            lot = readings(rig.now)
            jitter = {at: rng.randrange(5) / 1000 for at in sorted({reading.time for reading in lot})}
            rig.turn(STEP, [reading._replace(time=reading.time + jitter[reading.time]) for reading in lot])
            rig.tend()
        rig.stop()
        with rig.store.read() as connection:
            packed, count = connection.execute("SELECT total(length(data)), total(count) FROM chunks").fetchone()
        rig.close()
        assert count == rig.runtime.counters()["readings_stored"] and not rig.runtime.faults()
        whole = sum(file.stat().st_size for file in rig.config.data_dir.iterdir()) / count
    return f"{whole:.2f} bytes over {count:,.0f} readings; their own chunks take {packed / count:.2f}", "4", whole <= 4


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--share", type=float, default=1.0)
    share = parser.parse_args().share
    verdict(
        [
            ("Noisy float32 at 1 s", *measure(float32_station, 3 * DAY * share)),
            ("The simulator's instruments at 10 s", *measure(simulated_station, 20 * DAY * share)),
        ]
    )


if __name__ == "__main__":
    main()
