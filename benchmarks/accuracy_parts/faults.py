"""Which faults are named, how soon, and what else is said of them."""

from itertools import cycle, islice

import numpy as np

from accuracy_parts.tables import counted, print_table, print_worst, share
from accuracy_parts.trials import DAY, Trial, is_false
from monitor.model.display import show_duration
from monitor.simulator import FAULTS, Fault

# Diagnoses that are also true of a fault: a choked suction is a clog, and a broken main runs the pumps out.
ALSO_TRUE = {
    "pump_clogged": {"efficiency_low"},
    "npsh_low": {"cavitation", "pump_clogged"},
    "cavitation": {"npsh_low", "pump_clogged", "efficiency_low"},
    "force_main_break": {"npsh_low", "cavitation"},
    "off_bep": {"pump_clogged"},
    "link_frozen": {"sensor_fault"},
    "overflow": {"failed_to_start"},
}
# Each fault is tried on kinds of station whose instruments can show it.
GAUGED = ("usual", "drywell", "dirty", "benched", "unequal", "upstream", "own-clocks", "vfd")
UNGAUGED = ("level-status", "minute-poll", "skewed-poll", "damped-ultrasonic")
METERED = ("meter", "meter-freezes", "skewed-meter", "pump-meters")  # the meter is sound until the fault
STATIONS_FOR = {
    "npsh_low": ("suction-lift",),
    "cavitation": ("suction-lift",),
    "pump_clogged": (*GAUGED, *UNGAUGED, "floats", "vfd-hold"),
    "no_flow": (*GAUGED, *UNGAUGED, "level-current", "by-exception"),
    "efficiency_low": ("usual", "drywell", "dirty", "benched", "unequal", "vfd"),
    "check_valve_leak": ("usual", "dirty", "benched", "unequal", "upstream", "own-clocks"),
    "short_cycling": ("usual", "drywell", "level-status", "floats"),
    "low_submergence": ("usual", "drywell", "benched"),
    "level_shifted": ("drywell", "suction-lift"),
    "drain_back": ("level-status", "damped-ultrasonic", "low-inlet", "by-exception"),
    "link_frozen": (*GAUGED, *UNGAUGED),
    "meter_frozen": METERED,
    "meter_quiet": METERED,
    "overflow": (*GAUGED, *UNGAUGED, "radio-poll"),
}


def crossing(scenario, batch, truth):
    """When the readings crossed the high level, spikes aside."""
    signal = scenario.station.signals["level"]
    time, value, _ = batch[signal.tag]
    level = value * signal.gain + signal.offset
    sound = np.abs(level - np.interp(time, truth.trace.time, truth.trace.level)) < 0.1
    above = (level > scenario.station.wet_well.high_level) & (time > scenario.failure.time)
    return next(iter(time[sound & above]), None)


def alarm_for(scenario):
    """Where the level is the only measurement, a frozen link gives the very readings of a frozen level sensor that
    works the pumps. That is raised as the sensor's fault, and its message names both."""
    kind = scenario.failure.kind
    if kind == "link_frozen" and {role for _, role, _ in scenario.station.all_signals()} == {"level", "running"}:
        return "sensor_fault"
    return FAULTS[kind].alarm or kind


def measure(trial):
    """The delay, or None if it was missed; the fault's size; and the false diagnoses."""
    scenario, batch, truth, analysis = trial.run()
    failure = scenario.failure
    victim = None if failure.pump is None else scenario.station.pumps[failure.pump].id
    later = [alarm for alarm in analysis.alarms if alarm.raised >= failure.time]
    fitting = [alarm for alarm in later if victim is None or alarm.pump in (None, victim)]
    wanted = alarm_for(scenario)
    named = [alarm.raised for alarm in fitting if alarm.kind == wanted]
    true = [alarm for alarm in fitting if alarm.kind in {wanted, *ALSO_TRUE.get(failure.kind, ())}]
    false = [alarm.kind for alarm in analysis.alarms if is_false(alarm, scenario, truth) and alarm not in true]
    began = crossing(scenario, batch, truth) if failure.kind == "high_level" else truth.fault_time
    delay = named[0] - (began or failure.time) if named else None
    return {"shown": began is not None, "delay": delay, "size": failure.size, "false": false}


def fault_trials(name, args):
    """Two healthy days and some hours, then the fault's growth, then a day."""
    kinds = cycle(args.kinds or STATIONS_FOR.get(name, GAUGED))
    for seed, kind in enumerate(islice(kinds, args.trials), args.seed):
        after = round(DAY * (2 + np.random.default_rng(seed).random()))
        days = round((after + FAULTS[name].onset) / DAY + 1, 2)
        options = {"days": days, "fault": Fault(name, after), "meter_fate": "sound"}
        yield Trial(kind, seed, options, f"faults --faults {name} --trials 1", args.save)


def report(args, run_each):
    rows, worst = [], []
    for name in args.faults or FAULTS:
        trials = list(fault_trials(name, args))
        results = [pair for pair in zip(trials, run_each(measure, trials), strict=True) if pair[1]["shown"]]
        delays = [result["delay"] for _, result in results if result["delay"] is not None]
        waits = [show_duration(np.percentile(delays, which)) if delays else "–" for which in (50, 95)]
        growth = show_duration(FAULTS[name].onset) if FAULTS[name].onset else "sudden"
        false = counted(kind for _, result in results for kind in result["false"])
        rows.append([name, growth, len(results), share([r["delay"] is not None for _, r in results]), *waits, false])
        for trial, result in results:
            delay = result["delay"]
            outcome = "missed" if delay is None else show_duration(delay)
            text = f"{trial.describe()}: size {result['size']:.3g}, {outcome}, false: {counted(result['false'])}"
            worst.append((2 * (delay is None) + bool(result["false"]) + (delay or 0) / (10 * DAY), text))
    header = ["Fault", "Grows over", "Trials", "Named, %", "Median delay", "p95", "False diagnoses"]
    print_table(
        "Faults of random size and time; the delay counts from the first effect (high_level: on the readings)",
        header,
        rows,
    )
    print_worst(worst, args.worst)
