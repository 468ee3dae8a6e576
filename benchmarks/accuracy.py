"""How close the engine comes to the truth on simulated stations, which faults it names, and what it says falsely.

    python benchmarks/accuracy.py                                  everything, as Markdown tables
    python benchmarks/accuracy.py flow --kinds vfd floats --worst 5
    python benchmarks/accuracy.py faults --faults no_flow --trials 50
    python benchmarks/accuracy.py healthy --station-days 200

Every station is drawn from its kind and seed. Each part ends with its worst stations, and the arguments that run one
of them alone. Add `--save FOLDER` to those for its station file and history, which `wetwell analyze` reads.
"""

import argparse
import os
from bisect import bisect_left
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from monitor.engine import analyze
from monitor.model.display import show_duration
from monitor.simulator import FAULTS, KINDS, Fault, draw_station, simulate, write_csv, write_station_file

DAY = 86400
PARTS = ("flow", "faults", "healthy")
SETTLING = 7200  # the first hours, in which there is nothing yet to calibrate from, are not scored
HEALTHY_DAYS = 10
ALL = "**All**"

# Alarms that claim to know a cause. The others only report a state, such as a high level.
DIAGNOSES = {
    "npsh_low", "cavitation", "pump_clogged", "no_flow", "efficiency_low", "check_valve_leak", "force_main_break",
    "force_main_restricted", "failed_to_start", "sensor_fault",
}  # fmt: skip
# Diagnoses that are also true of a fault: a choked suction is a clog, and a broken main runs the pumps out.
ALSO_TRUE = {
    "pump_clogged": {"efficiency_low"},
    "npsh_low": {"cavitation", "pump_clogged"},
    "cavitation": {"npsh_low", "pump_clogged", "efficiency_low"},
    "force_main_break": {"npsh_low", "cavitation"},
    "off_bep": {"pump_clogged"},
}
# Each fault is tried on kinds of station whose instruments can show it.
GAUGED = ("usual", "drywell", "dirty", "benched", "unequal", "upstream", "own-clocks", "vfd")
STATIONS_FOR = {
    "npsh_low": ("suction-lift",),
    "cavitation": ("suction-lift",),
    "pump_clogged": (*GAUGED, "level-status", "floats"),
    "no_flow": (*GAUGED, "level-status", "level-current", "by-exception"),
    "efficiency_low": ("usual", "drywell", "dirty", "benched", "unequal", "vfd"),
    "check_valve_leak": ("usual", "dirty", "benched", "unequal", "upstream", "own-clocks"),
    "short_cycling": ("usual", "drywell", "level-status", "floats"),
    "low_submergence": ("usual", "drywell", "benched"),
    "level_shifted": ("drywell", "suction-lift"),
}
WITH_FAILING_METERS = {kind for kind, recipe in KINDS.items() if recipe.meter_fate != "sound"}


@dataclass(frozen=True)
class Trial:
    kind: str
    seed: int
    options: dict
    arguments: str  # with the kind and the seed, they run this trial alone
    folder: Path | None

    def run(self):
        scenario = draw_station(self.kind, self.seed, **self.options)
        station, batch, truth = simulate(scenario)
        if self.folder:
            name = "-".join(
                [station.id, *([scenario.failure.kind] if scenario.failure else []), self.arguments.split()[0]]
            )
            write_station_file(self.folder / f"{name}.yaml", [station])
            write_csv(self.folder / f"{name}.csv", batch)
        try:
            return scenario, batch, truth, analyze(station, [batch])
        except Exception as error:
            error.add_note(f"while analyzing {self}")
            raise

    def __str__(self):
        return f"`{self.arguments} --kinds {self.kind} --seed {self.seed}`"


def scored(scenario, start, end):
    """Nothing can be known of what happened in a gap."""
    return start >= scenario.start + SETTLING and not any(a < end + 30 and b > start - 30 for a, b in scenario.gaps)


def pair_runs(true_runs, runs):
    """Each true run with the reported run that it shares at least half of each with, or with None."""
    runs = [run for run in runs if run.end is not None and run.flow_m3s is not None]
    starts = [run.start for run in runs]
    for true in true_runs:
        length = true.end - true.start
        near = runs[bisect_left(starts, true.start - length) : bisect_left(starts, true.end)]
        matches = (
            run
            for run in near
            if run.pump in (None, true.pump)
            and min(run.end, true.end) - max(run.start, true.start) >= max(length, run.end - run.start) / 2
        )
        yield true, next(matches, None)


def textbook_errors(scenario, truth):
    """V (1/t_on + 1/t_off), as a pump controller applies it: to a pump that ran alone, timed to the nearest poll."""
    well = scenario.station.wet_well
    levels = [well.stop_level, well.start_level]
    table = well.volume_table
    volume = np.ptp(np.interp(levels, table.level, table.volume)) if table else well.area * np.ptp(levels)
    period = min(sensor.period for sensor in scenario.sensors)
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


def measure_flow(trial):
    """Lists of errors, by name."""
    scenario, _, truth, analysis = trial.run()
    wanted = [run for run in truth.runs if scored(scenario, run.start, run.end) and run.flow_m3s > 0]
    pairs = [(true, run) for true, run in pair_runs(wanted, analysis.runs) if run]
    errors = {
        "found": [True] * len(pairs) + [False] * (len(wanted) - len(pairs)),
        "flow": [run.flow_m3s / true.flow_m3s - 1 for true, run in pairs],
        "width": [(run.flow_uncertainty_m3s or 0) / true.flow_m3s for true, run in pairs],
        "held": [abs(run.flow_m3s - true.flow_m3s) <= (run.flow_uncertainty_m3s or 0) for true, run in pairs],
        "textbook": list(textbook_errors(scenario, truth)),
    }
    for key in ("head_m", "wire_to_water_efficiency", "pump_efficiency", "npsha_min_m"):
        errors[key] = [getattr(run, key) - getattr(true, key) for true, run in pairs if getattr(run, key) is not None]
    return errors | interval_errors(scenario, truth, analysis)


def crossing(scenario, batch, truth):
    """When the readings crossed the high level, spikes aside."""
    signal = scenario.station.signals["level"]
    time, value, _ = batch[signal.tag]
    level = value * signal.gain + signal.offset
    sound = np.abs(level - np.interp(time, truth.trace.time, truth.trace.level)) < 0.1
    above = (level > scenario.station.wet_well.high_level) & (time > scenario.failure.time)
    return next(iter(time[sound & above]), None)


def measure_fault(trial):
    """The delay, or None if it was missed; the fault's size; and the false diagnoses."""
    scenario, batch, truth, analysis = trial.run()
    failure = scenario.failure
    victim = None if failure.pump is None else scenario.station.pumps[failure.pump].id
    later = [alarm for alarm in analysis.alarms if alarm.raised >= failure.time]
    fitting = [alarm for alarm in later if victim is None or alarm.pump in (None, victim)]
    wanted = FAULTS[failure.kind].alarm or failure.kind
    named = [alarm.raised for alarm in fitting if alarm.kind == wanted]
    true = [alarm for alarm in fitting if alarm.kind in {wanted, *ALSO_TRUE.get(failure.kind, ())}]
    false = [alarm.kind for alarm in analysis.alarms if alarm.kind in DIAGNOSES and alarm not in true]
    began = crossing(scenario, batch, truth) if failure.kind == "high_level" else truth.fault_time
    delay = named[0] - (began or failure.time) if named else None
    return {"shown": began is not None, "delay": delay, "size": failure.size, "false": false}


def measure_healthy(trial):
    scenario, _, _, analysis = trial.run()
    return {"storms": len(scenario.catchment.storms), "alarms": [alarm.kind for alarm in analysis.alarms]}


def percentile(errors, which=50, scale=100):
    return f"{scale * np.nanpercentile(np.abs(errors), which):.2f}" if len(errors) else "–"


def share(flags):
    return f"{100 * np.mean(flags):.1f}" if len(flags) else "–"


def counted(names):
    return ", ".join(f"{name} {count}" for name, count in Counter(names).most_common()) or "–"


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def print_worst(lines, count):
    """`lines` are pairs of badness and text."""
    if count > 0 and lines:
        print("\nWorst:\n")
        for _, text in sorted(lines, key=lambda line: -line[0])[:count]:
            print("-", text)


def report_flow(args, run_each):
    kinds = args.kinds or list(KINDS)
    alone, seeds = f"flow --stations 1 --days {args.days}", range(args.seed, args.seed + args.stations)
    trials = [Trial(kind, seed, {"days": args.days}, alone, args.save) for kind in kinds for seed in seeds]
    results = list(zip(trials, run_each(measure_flow, trials), strict=True))
    flows, pumps = [], []
    for kind in [*kinds, ALL]:
        own = [errors for trial, errors in results if kind in (trial.kind, ALL)]
        pooled = {key: np.concatenate([errors[key] for errors in own]) for key in own[0]}
        engine = (
            percentile(pooled["flow"]),
            percentile(pooled["flow"], 95),
            percentile(pooled["width"]),
            share(pooled["held"]),
        )
        textbook = percentile(pooled["textbook"]), percentile(pooled["textbook"], 95)
        totals = percentile(pooled["inflow"]), percentile(pooled["volume"])
        flows.append([kind, len(pooled["found"]), share(pooled["found"]), *engine, *textbook, *totals])
        lengths = (percentile(pooled[key], scale=1) for key in ("head_m", "npsha_min_m"))
        pumps.append([kind, *lengths, *(percentile(pooled[f"{key}_efficiency"]) for key in ("wire_to_water", "pump"))])
    title = f"Flow, in %, on {args.stations} stations of each kind for {args.days} days"
    header = ["Kind", "Runs", "Found", "Median error", "p95", "Interval ±", "Held", "Textbook median", "p95"]
    print_table(title, [*header, "Inflow", "Volume"], flows)
    print_table("Median errors", ["Kind", "Head, m", "NPSHa, m", "Wire to water, points", "Pump, points"], pumps)
    print_worst([describe_flow(trial, errors) for trial, errors in results], args.worst)


def describe_flow(trial, errors):
    flow = errors["flow"] or [np.nan]
    text = (
        f"{trial}: found {share(errors['found'])}, bias {100 * np.median(flow):+.2f}, "
        f"p95 {percentile(errors['flow'], 95)}, held {share(errors['held'])}, "
        f"inflow {percentile(errors['inflow'])}, volume {percentile(errors['volume'])}"
    )
    return np.mean([*np.abs(errors["flow"]), *[0.1] * errors["found"].count(False), *np.abs(errors["volume"])]), text


def fault_trials(name, args):
    """Two healthy days and some hours, then the fault's growth, then a day."""
    kinds = cycle(args.kinds or STATIONS_FOR.get(name, GAUGED))
    for seed, kind in enumerate(islice(kinds, args.trials), args.seed):
        after = round(DAY * (2 + np.random.default_rng(seed).random()))
        days = round((after + FAULTS[name].onset) / DAY + 1, 2)
        yield Trial(
            kind, seed, {"days": days, "fault": Fault(name, after)}, f"faults --faults {name} --trials 1", args.save
        )


def report_faults(args, run_each):
    rows, worst = [], []
    for name in args.faults or FAULTS:
        trials = list(fault_trials(name, args))
        results = [pair for pair in zip(trials, run_each(measure_fault, trials), strict=True) if pair[1]["shown"]]
        delays = [result["delay"] for _, result in results if result["delay"] is not None]
        waits = [show_duration(np.percentile(delays, which)) if delays else "–" for which in (50, 95)]
        growth = show_duration(FAULTS[name].onset) if FAULTS[name].onset else "sudden"
        false = counted(kind for _, result in results for kind in result["false"])
        rows.append([name, growth, len(results), share([r["delay"] is not None for _, r in results]), *waits, false])
        for trial, result in results:
            delay = result["delay"]
            outcome = "missed" if delay is None else show_duration(delay)
            text = f"{trial}: size {result['size']:.3g}, {outcome}, false: {counted(result['false'])}"
            worst.append((2 * (delay is None) + bool(result["false"]) + (delay or 0) / (10 * DAY), text))
    header = ["Fault", "Grows over", "Trials", "Named, %", "Median delay", "p95", "False diagnoses"]
    print_table(
        "Faults of random size and time; the delay counts from the first effect (high_level: on the readings)",
        header,
        rows,
    )
    print_worst(worst, args.worst)


def report_healthy(args, run_each):
    kinds = cycle(args.kinds or [kind for kind in KINDS if kind not in WITH_FAILING_METERS])
    chosen = enumerate(islice(kinds, -(-args.station_days // HEALTHY_DAYS)), args.seed)
    alone = f"healthy --station-days {HEALTHY_DAYS}"
    trials = [Trial(kind, seed, {"days": HEALTHY_DAYS, "storms": 0.2}, alone, args.save) for seed, kind in chosen]
    results = list(zip(trials, run_each(measure_healthy, trials), strict=True))
    alarms = [(alarm, trial.kind) for trial, result in results for alarm in result["alarms"]]
    days, storms = HEALTHY_DAYS * len(trials), sum(result["storms"] for _, result in results)

    def row(title, names):
        places = [kind for alarm, kind in alarms if alarm in names]
        return [title, len(places), f"{len(places) * 365 / days:.2f}", counted(places)]

    seen = sorted({alarm for alarm, _ in alarms})
    rows = [row("**False diagnoses**", DIAGNOSES), *(row(name, {name}) for name in seen if name in DIAGNOSES)]
    rows += [row(f"{name} (a state, which may be real)", {name}) for name in seen if name not in DIAGNOSES]
    title = f"Alarms in {days:,} healthy station-days with {storms} storms"
    print_table(title, ["Alarm", "Raised", "Per station-year", "On stations of kind"], rows)
    worst = [
        (sum(1 if name in DIAGNOSES else 0.001 for name in result["alarms"]), f"{trial}: {counted(result['alarms'])}")
        for trial, result in results
        if result["alarms"]
    ]
    print_worst(worst, args.worst)


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--faults", nargs="+", choices=FAULTS, metavar="FAULT", help=", ".join(FAULTS))
    parser.add_argument("--stations", type=positive, default=10, help="flow: stations of each kind (10)")
    parser.add_argument("--days", type=positive, default=3, help="flow: days of each station (3)")
    parser.add_argument("--trials", type=positive, default=24, help="faults: trials of each (24)")
    parser.add_argument("--station-days", type=positive, default=1100, help="healthy: how many (1100)")
    parser.add_argument("--seed", type=positive, default=1, help="the first seed (1)")
    parser.add_argument("--worst", type=int, default=5, metavar="N", help="how many of the worst stations to list (5)")
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="write each station's file and history there")
    parser.add_argument("--jobs", type=positive, default=os.cpu_count(), help="processes (one for each core)")
    args = parser.parse_args()
    if set(args.parts) - set(PARTS):
        parser.error(f"a part is one of {', '.join(PARTS)}")
    if args.save:
        args.save.mkdir(parents=True, exist_ok=True)
    reports = dict(zip(PARTS, (report_flow, report_faults, report_healthy), strict=True))
    with ProcessPoolExecutor(args.jobs) as pool:
        for part in args.parts or PARTS:
            reports[part](args, pool.map if args.jobs > 1 else map)


if __name__ == "__main__":
    main()
