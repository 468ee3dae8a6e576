"""One pump's runs, from its slices."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from monitor.analyzers.memory import record
from monitor.analyzers.plant.pump import PumpModel
from monitor.analyzers.results.totals import Totals
from monitor.analyzers.runs.slices import Slices
from monitor.model.readings import Floats
from monitor.model.results import Run

UNKNOWN_FLOW = "The flow is unknown: neither the well nor a meter has measured this run, and no curve can be read."
NO_FLOW = "The pump ran and moved no water."
_UNSEEN_START = "It was already running when readings began or came back, so its true start is unknown."
_UNSEEN_END = "Readings stopped while it ran, so its true end is unknown."


@record
@dataclass(frozen=True, slots=True)
class OpenRun:
    start: float
    seen_start: bool
    tally: Floats


def pump_runs(
    totals: Totals,
    pump: PumpModel,
    name: str | None,
    slices: Slices,
    before: Floats,
    tallies: Floats,
    carried: OpenRun | None,
    since: float,
    with_open: bool,
) -> tuple[list[Run], OpenRun | None]:
    """Those that end after `since`, and the one that is still going. `before` has the states a slice earlier."""
    state = slices.running[:, pump.index]
    running = state == 1
    firsts = np.flatnonzero(np.concatenate(([True], running[1:] != running[:-1])))
    found: list[tuple[OpenRun, float | None, bool]] = []
    unfinished = None
    if carried and not running[0]:
        found.append((carried, float(slices.start[0]), state[0] == 0))
    gathered = totals.gather(tallies[:, pump.index], firsts)
    for first, stop, tally in zip(firsts.tolist(), [*firsts[1:].tolist(), len(slices)], gathered, strict=True):
        if not running[first]:
            continue
        run = OpenRun(float(slices.start[first]), bool(before[first, pump.index] == 0), tally.copy())
        if carried and first == 0:
            run = replace(carried, tally=totals.gather(np.stack((carried.tally, tally)), firsts[:1])[0])
        if stop < len(slices):
            found.append((run, float(slices.start[stop]), state[stop] == 0))
        else:
            unfinished = run
            found += [(run, None, True)] if with_open else []
    found = [each for each in found if each[1] is None or each[1] > since]
    if not found:
        return [], unfinished
    runs = []
    fields = totals.fields(np.array([run.tally for run, _, _ in found]), pump)
    for (run, end, seen_end), own in zip(found, fields, strict=True):
        notes = (
            (own["flow_m3s"] is None, UNKNOWN_FLOW),
            (own["flow_m3s"] == 0, NO_FLOW),
            (not run.seen_start, _UNSEEN_START),
            (not seen_end, _UNSEEN_END),
        )
        note = " ".join(text for applies, text in notes if applies) or None
        runs.append(Run(pump=name, start=run.start, end=end, note=note, **own))
    return runs, unfinished
