"""One simulated station and its analysis, and what the parts agree on in judging it."""

from dataclasses import dataclass, fields
from pathlib import Path

from monitor.engine import analyze
from monitor.simulator import KINDS, draw_station, simulate, write_csv, write_station_file
from monitor.simulator.mistakes import MISTAKES
from monitor.simulator.recipes import Recipe

DAY = 86400
MIXED = "mixed"  # the kind that combines complications at random
MIXED_WEIGHT = 10  # it is drawn as often as this many other kinds, unless the kinds are named
MISDESCRIBED = [kind for kind, recipe in KINDS.items() if any(getattr(recipe, field) for field in MISTAKES)]
RECOVERY = 1800  # seconds after a power cut in which an alarm may still be about it

# Alarms that claim to know a cause. The others only report a state, such as a high level.
DIAGNOSES = {
    "npsh_low", "cavitation", "pump_clogged", "no_flow", "efficiency_low", "check_valve_leak", "force_main_break",
    "force_main_restricted", "failed_to_start", "sensor_fault",
}  # fmt: skip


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

    def describe(self):
        """Its arguments, and for a mixed station what was mixed."""
        if self.kind != MIXED:
            return str(self)
        recipe = draw_station(self.kind, self.seed, **self.options).recipe
        flags = [field.name for field in fields(Recipe) if field.default is False and field.name != "mixed"]
        chosen = ", ".join(name for name in flags if getattr(recipe, name))
        polls = "/".join(map(str, recipe.level_periods or recipe.periods))
        return f"{self} ({'+'.join(recipe.instruments)}, {polls} s, {chosen})"


def seeds(kind, args):
    return range(args.seed, args.seed + args.stations * (MIXED_WEIGHT if kind == MIXED and not args.kinds else 1))


def is_false(alarm, scenario, truth):
    """Whether it claims what was not so, a fault aside. In a power cut it is true that no pump starts."""
    if alarm.kind == "overflow":
        return truth.trace.level.max() < scenario.station.wet_well.overflow_level - 0.05
    cuts = [each for each in scenario.interventions if "enabled" in each.changes]
    in_cut = any(cut.start <= alarm.raised <= cut.end + RECOVERY for cut in cuts)
    return alarm.kind in DIAGNOSES and not (alarm.kind == "failed_to_start" and in_cut)
