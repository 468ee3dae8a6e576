"""Errors of flow, volume, head and efficiency."""

from bisect import bisect_left

import numpy as np

from accuracy_parts.tables import percentile, print_table, print_worst, share
from accuracy_parts.trials import MISDESCRIBED, Trial, seeds
from monitor.simulator import KINDS

SETTLING = 7200  # the first hours, in which there is nothing yet to calibrate from, are not scored
WRONG = 0.05  # a run is confidently wrong if it is off by more than this share, and by twice its uncertainty
ALL = "**All**"
UNSEEN = "mixed, shape unseen"  # the file lacks benching or an inlet, and levels at starts and stops cannot show it


def scored(scenario, start, end):
    """Nothing can be known of what happened in a gap, or while the link was frozen."""
    blind = any(a < end + 30 and b > start - 30 for a, b in scenario.gaps + scenario.freezes)
    return start >= scenario.start + SETTLING and not blind


def poll(scenario):
    """Seconds to which the quickest signal times a start or stop."""
    return min(1.0 if sensor.at_switches else sensor.period for sensor in scenario.sensors)


def found_runs(scenario, truth, analysis):
    """Each scored run with the reported one that it shares most with, or with None.

    They must share half of each, but for half a poll, which no analysis can place.
    """
    true_runs = [run for run in truth.runs if scored(scenario, run.start, run.end) and run.flow_m3s > 0]
    slack = poll(scenario) / 2
    runs = [run for run in analysis.runs if run.end is not None and run.flow_m3s is not None]
    starts = [run.start for run in runs]
    for true in true_runs:
        length = true.end - true.start
        near = runs[bisect_left(starts, true.start - length - 2 * slack) : bisect_left(starts, true.end + slack)]
        matches = [
            (shared, run)
            for run in near
            if run.pump in (None, true.pump)
            and (shared := min(run.end, true.end) - max(run.start, true.start)) + slack
            >= max(length, run.end - run.start) / 2
        ]
        yield true, max(matches, key=lambda match: match[0])[1] if matches else None


def confidently_wrong(true, run):
    return abs(run.flow_m3s - true.flow_m3s) > max(WRONG * true.flow_m3s, 2 * (run.flow_uncertainty_m3s or 0))


def textbook_errors(scenario, truth):
    """V (1/t_on + 1/t_off), as a pump controller applies it: to a pump that ran alone, timed to the nearest poll."""
    well = scenario.station.wet_well
    levels = [well.stop_level, well.start_level]
    table = well.volume_table
    volume = np.ptp(np.interp(levels, table.level, table.volume)) if table else well.area * np.ptp(levels)
    period = poll(scenario)
    idle_since = np.maximum.accumulate([run.end for run in truth.runs])
    for since, run, following in zip(idle_since, truth.runs[1:], truth.runs[2:], strict=False):
        time_off, time_on = period * np.diff(np.ceil(np.array([since, run.start, run.end]) / period))
        if time_off > 0 and time_on > 0 and following.start > run.end and scored(scenario, since, run.end):
            yield volume * (1 / time_on + 1 / time_off) / run.flow_m3s - 1


def interval_errors(scenario, truth, analysis):
    """The summed errors of quarter-hour inflow, and the error of total volume. A missing value counts as no flow."""
    found = {interval.start: interval for interval in analysis.intervals}
    wanted = [true for true in truth.intervals if scored(scenario, true.start, true.start + 900)]

    def misses(key, intervals):
        true = np.array([getattr(interval, key) for interval in intervals])
        return (np.array([getattr(found.get(i.start), key, None) or 0 for i in intervals]) - true) / true.sum()

    inflow = misses("inflow_m3s", [interval for interval in wanted if not interval.surcharged])
    return {"inflow": [np.abs(inflow).sum()], "volume": [misses("pumped_m3s", wanted).sum()]}


def measure(trial):
    """Lists of errors, by name."""
    scenario, _, truth, analysis = trial.run()
    wanted = list(found_runs(scenario, truth, analysis))
    pairs = [(true, run) for true, run in wanted if run]
    errors = {
        "found": [True] * len(pairs) + [False] * (len(wanted) - len(pairs)),
        "flow": [run.flow_m3s / true.flow_m3s - 1 for true, run in pairs],
        "width": [(run.flow_uncertainty_m3s or 0) / true.flow_m3s for true, run in pairs],
        "held": [abs(run.flow_m3s - true.flow_m3s) <= (run.flow_uncertainty_m3s or 0) for true, run in pairs],
        "wrong": [confidently_wrong(true, run) for true, run in pairs],
        "textbook": list(textbook_errors(scenario, truth)),
    }
    for key in ("head_m", "wire_to_water_efficiency", "pump_efficiency", "npsha_min_m"):
        errors[key] = [getattr(run, key) - getattr(true, key) for true, run in pairs if getattr(run, key) is not None]
    recipe = scenario.recipe
    if recipe.level_at_switches and (recipe.low_inlet or recipe.hidden_bench):
        errors["row"] = UNSEEN
    return errors | interval_errors(scenario, truth, analysis)


def report(args, run_each):
    kinds = args.kinds or list(KINDS)
    alone = f"flow --stations 1 --days {args.days}"
    trials = [Trial(kind, seed, {"days": args.days}, alone, args.save) for kind in kinds for seed in seeds(kind, args)]
    results = list(zip(trials, run_each(measure, trials), strict=True))
    flows, pumps = [], []
    for kind in [*kinds, UNSEEN, ALL]:
        members = set(kinds) - set(MISDESCRIBED) if kind == ALL else {kind}
        if not (own := [errors for trial, errors in results if errors.get("row", trial.kind) in members]):
            continue
        pooled = {key: np.concatenate([errors[key] for errors in own]) for key in own[0] if key != "row"}
        engine = (
            percentile(pooled["flow"]),
            percentile(pooled["flow"], 95),
            percentile(pooled["width"]),
            share(pooled["held"]),
            share(pooled["wrong"]),
        )
        textbook = percentile(pooled["textbook"]), percentile(pooled["textbook"], 95)
        totals = percentile(pooled["inflow"]), percentile(pooled["volume"]), percentile(pooled["volume"], 100)
        flows.append([kind, len(pooled["found"]), share(pooled["found"]), *engine, *textbook, *totals])
        lengths = (percentile(pooled[key], scale=1) for key in ("head_m", "npsha_min_m"))
        pumps.append([kind, *lengths, *(percentile(pooled[f"{key}_efficiency"]) for key in ("wire_to_water", "pump"))])
    title = f"Flow, in %, on {args.stations} stations of each kind for {args.days} days"
    title += f"; {ALL} leaves out wrong station files"
    header = ["Kind", "Runs", "Found", "Median error", "p95", "Interval ±", "Held", "Confidently wrong"]
    print_table(title, [*header, "Textbook median", "p95", "Inflow", "Volume", "Worst volume"], flows)
    print_table("Median errors", ["Kind", "Head, m", "NPSHa, m", "Wire to water, points", "Pump, points"], pumps)
    print_worst([describe_flow(trial, errors) for trial, errors in results], args.worst)


def describe_flow(trial, errors):
    flow = errors["flow"] or [np.nan]
    text = (
        f"{trial.describe()}: found {share(errors['found'])}, bias {100 * np.median(flow):+.2f}, "
        f"p95 {percentile(errors['flow'], 95)}, held {share(errors['held'])}, "
        f"confidently wrong {share(errors['wrong'])}, "
        f"inflow {percentile(errors['inflow'])}, volume {percentile(errors['volume'])}"
    )
    return np.mean([*np.abs(errors["flow"]), *[0.1] * errors["found"].count(False), *np.abs(errors["volume"])]), text
