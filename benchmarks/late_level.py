"""The CPU of a station whose level is stamped three minutes behind its other signals, against a sound one's.

    python benchmarks/late_level.py
    python benchmarks/late_level.py --behind 900 --hours 2

The daemon's intake, analysis and housekeeping run in this process, under a clock that is moved a second at a time. The
collectors do not, as they cost the same for both. It exits with 1 if the target is missed.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path

import devices
import pytest
from running import verdict

from monitor.model.readings import Reading
from tests.daemon.rig import Rig

MOST_RATIO = 1.5


def cost(behind, seconds):
    """CPU seconds, and the number of replays."""
    device, tags = devices.Station(0, False), devices.tags()
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        path = Path(folder, "station.yaml")
        path.write_text(json.dumps(devices.station_file([502])))
        rig = Rig(patch)
        rig.start(path)
        began = time.process_time()
        for second in range(seconds):
            at = rig.now + 1
            level = Reading("s0", tags[0], at - behind, device.values(at - behind)[0])
            others = [Reading("s0", tag, at, value) for tag, value in zip(tags, device.values(at), strict=True)][1:]
            rig.turn(1, [level, *others])
            if second % 10 == 0:
                rig.tend()
        spent = time.process_time() - began
        rig.close()
    return spent, rig.runtime.counters().get("replays", 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--behind", type=float, default=180, help="seconds")
    parser.add_argument("--hours", type=float, default=3)
    options = parser.parse_args()
    cost(0, 300)  # so that neither pays for the imports
    (sound, _), (late, replays) = (cost(behind, round(options.hours * 3600)) for behind in (0, options.behind))
    measured = f"{late:.1f} s against {sound:.1f} s: {late / sound:.2f} times, with {replays} replays"
    what = f"CPU for {options.hours:g} h with the level {options.behind:g} s behind"
    verdict([(what, measured, f"{MOST_RATIO} times", late / sound < MOST_RATIO)])


if __name__ == "__main__":
    main()
