"""Alarms on stations where nothing is at fault."""

from itertools import cycle, islice

import numpy as np

from accuracy_parts.tables import counted, print_table, print_worst
from accuracy_parts.trials import DIAGNOSES, MISDESCRIBED, MIXED, MIXED_WEIGHT, Trial, is_false
from monitor.simulator import KINDS

DAYS = 10  # of each station
SOUND = [kind for kind, recipe in KINDS.items() if recipe.meter_fate == "sound" and kind not in MISDESCRIBED]


def measure(trial):
    scenario, _, truth, analysis = trial.run()
    false = [alarm.kind for alarm in analysis.alarms if is_false(alarm, scenario, truth)]
    others = [alarm.kind for alarm in analysis.alarms if not is_false(alarm, scenario, truth)]
    return {"storms": len(scenario.catchment.storms), "false": false, "others": others}


def report(args, run_each):
    # Shuffled, so that a short run is a fair sample too.
    kinds = args.kinds or np.random.default_rng(args.seed).permutation(SOUND + [MIXED] * (MIXED_WEIGHT - 1)).tolist()
    chosen = enumerate(islice(cycle(kinds), -(-args.station_days // DAYS)), args.seed)
    alone = f"healthy --station-days {DAYS}"
    trials = [Trial(kind, seed, {"days": DAYS, "storms": 0.2}, alone, args.save) for seed, kind in chosen]
    results = list(zip(trials, run_each(measure, trials), strict=True))
    days, storms = DAYS * len(trials), sum(result["storms"] for _, result in results)

    def row(title, key, name=None):
        places = [trial.kind for trial, result in results for alarm in result[key] if name in (None, alarm)]
        return [title, len(places), f"{len(places) * 365 / days:.2f}", counted(places)]

    def seen(key):
        return sorted({alarm for _, result in results for alarm in result[key]})

    rows = [row("**False diagnoses**", "false"), *(row(name, "false", name) for name in seen("false"))]
    for name in seen("others"):
        why = "in a power cut" if name in DIAGNOSES else "a state, which may be real"
        rows.append(row(f"{name} ({why})", "others", name))
    title = f"Alarms in {days:,} healthy station-days with {storms} storms, from seed {args.seed}"
    print_table(title, ["Alarm", "Raised", "Per station-year", "On stations of kind"], rows)
    worst = [
        (len(result["false"]) + 0.001 * len(result["others"]), f"{trial.describe()}: {counted(alarms)}")
        for trial, result in results
        if (alarms := result["false"] + result["others"])
    ]
    print_worst(worst, args.worst)
