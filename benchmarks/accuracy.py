"""How close the engine comes to the truth on simulated stations, which faults it names, and what it says falsely.

    python benchmarks/accuracy.py                                  everything, as Markdown tables
    python benchmarks/accuracy.py flow --kinds vfd floats --worst 5
    python benchmarks/accuracy.py faults --faults no_flow --trials 50
    python benchmarks/accuracy.py healthy --station-days 200 --seed 5000
    python benchmarks/accuracy.py doubts --kinds wrong-diameter mixed

Every station is drawn from its kind and seed. Each part ends with its worst stations, and the arguments that run one
of them alone. Add `--save FOLDER` to those for its station file and history, which `wetwell analyze` reads.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from accuracy_parts import doubts, faults, flow, healthy

from monitor.simulator import FAULTS, KINDS

PARTS = {"flow": flow.report, "faults": faults.report, "healthy": healthy.report, "doubts": doubts.report}


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--faults", nargs="+", choices=FAULTS, metavar="FAULT", help=", ".join(FAULTS))
    parser.add_argument("--stations", type=positive, default=10, help="flow, doubts: stations of each kind (10)")
    parser.add_argument("--days", type=positive, default=3, help="flow, doubts: days of each station (3)")
    parser.add_argument("--trials", type=positive, default=24, help="faults: trials of each (24)")
    parser.add_argument("--station-days", type=positive, default=1100, help="healthy: how many (1100)")
    parser.add_argument("--seed", type=positive, default=1, help="the first seed, in every part (1)")
    parser.add_argument("--worst", type=int, default=5, metavar="N", help="how many of the worst stations to list (5)")
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="write each station's file and history there")
    parser.add_argument("--jobs", type=positive, default=os.cpu_count(), help="processes (one for each core)")
    args = parser.parse_args()
    if set(args.parts) - set(PARTS):
        parser.error(f"a part is one of {', '.join(PARTS)}")
    if args.save:
        args.save.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(args.jobs) as pool:
        for part in args.parts or PARTS:
            PARTS[part](args, pool.map if args.jobs > 1 else map)


if __name__ == "__main__":
    main()
