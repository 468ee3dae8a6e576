"""Whether what is wrong with a station file is named, and a right one is left in peace."""

from accuracy_parts.flow import confidently_wrong, found_runs
from accuracy_parts.tables import counted, print_table, print_worst, share
from accuracy_parts.trials import Trial, seeds
from monitor.simulator import KINDS

# Doubts that say the station file is wrong. The others only report a state, such as slow sampling.
ACCUSATIONS = {"well_size", "well_shape", "set_points", "crossed_signals", "inverted_status"}
NOTHING_DUE = "**Nothing to name**"


def measure(trial):
    scenario, _, truth, analysis = trial.run()
    stated = {doubt.kind for doubt in analysis.doubts}
    return {
        "due": sorted(truth.doubts),
        "missed": sorted(truth.doubts - stated),
        "false": sorted((stated & ACCUSATIONS) - truth.fair_doubts),
        "wrong": [confidently_wrong(true, run) for true, run in found_runs(scenario, truth, analysis) if run],
    }


def report(args, run_each):
    alone, kinds = f"doubts --stations 1 --days {args.days}", args.kinds or KINDS
    trials = [Trial(kind, seed, {"days": args.days}, alone, args.save) for kind in kinds for seed in seeds(kind, args)]
    results = list(zip(trials, run_each(measure, trials), strict=True))
    groups = {}
    for trial, result in sorted(results, key=lambda pair: not pair[1]["due"]):
        groups.setdefault(trial.kind if result["due"] else NOTHING_DUE, []).append(result)
    rows = [
        [
            name,
            ", ".join(sorted({kind for result in own for kind in result["due"]})) or "–",
            len(own),
            share([not result["missed"] for result in own if result["due"]]),
            counted(kind for result in own for kind in result["false"]),
            share([wrong for result in own for wrong in result["wrong"]]),
        ]
        for name, own in groups.items()
    ]
    header = ["Kind", "Doubt", "Stations", "Named, %", "False doubts", "Confidently wrong runs, %"]
    print_table(f"Doubts about the station file after {args.days} days", header, rows)
    worst = [
        (errors, f"{trial.describe()}: missed: {counted(result['missed'])}, false: {counted(result['false'])}")
        for trial, result in results
        if (errors := len(result["missed"]) + len(result["false"]))
    ]
    print_worst(worst, args.worst)
