"""The engine run over recorded history."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from monitor.analyzers.aside import Aside
from monitor.engine.engine import Engine
from monitor.model.alarms import Alarm
from monitor.model.display import UnitSystem
from monitor.model.readings import Batch
from monitor.model.results import Analysis, Interval, Run, Update
from monitor.model.station import Station


def analyze(
    station: Station, batches: Iterable[Batch], units: UnitSystem = "si", aside: Aside | None = None
) -> Analysis:
    """Everything that the daemon would have found. Each batch must be later than the one before.

    With `aside` it finds the same sooner: see `Engine`.
    """
    analysis = Analysis(station.id)
    runs: dict[tuple[float, str], Run] = {}
    intervals: dict[float, Interval] = {}
    standing: dict[tuple[str, str | None, str], Alarm] = {}
    for update in _updates(Engine(station, units, None, aside), batches):
        runs.update(((run.start, run.pump or ""), run) for run in update.runs)
        intervals.update((interval.start, interval) for interval in update.intervals)
        analysis.status = update.status or analysis.status
        for event in update.events:
            key = (event.kind, event.pump, event.subject)
            if event.active:
                standing[key] = Alarm(event.kind, event.pump, event.priority, event.time, None, event.message)
                analysis.alarms.append(standing[key])
            else:
                standing.pop(key).cleared = event.time
    analysis.runs = [runs[key] for key in sorted(runs)]
    analysis.intervals = [intervals[start] for start in sorted(intervals)]
    analysis.alarms.sort(key=lambda alarm: (alarm.raised, alarm.kind, alarm.pump or ""))
    return analysis


def _updates(engine: Engine, batches: Iterable[Batch]) -> Iterator[Update]:
    for batch in batches:
        ends = [float(series.time[-1]) for series in batch.values() if len(series.time)]
        if ends:
            yield engine.feed(batch, max(ends), provisional=False)
    yield engine.finish()
