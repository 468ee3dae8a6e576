"""History through the engine for `analyze`, with a core for each station, or else one for the reviews."""

from __future__ import annotations

import gc
import math
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from itertools import groupby
from operator import itemgetter

from monitor import engine
from monitor.analyzers.aside import Aside, Nowhere
from monitor.analyzers.catchment import Brim, neighbours_of, study
from monitor.config import Config
from monitor.model.display import UnitSystem
from monitor.model.readings import Batch
from monitor.model.results import Analysis, Interval
from monitor.model.station import Station
from monitor.workers import pool
from monitor.workers.second_core import SecondCore

History = Iterable[tuple[str, Batch]]

_LOOK_AHEAD_READINGS = 3_000_000  # about 50 MB
_REVIEWS_WORTH_A_PROCESS = 14  # those of some five days. Fewer are over in about the time that it takes to start
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # nearly all are results that stay, so looking for garbage often is in vain


def analyses_of(config: Config, history: History) -> Iterator[tuple[Station, Analysis]]:
    """One for each station, in the station file's order. Each comes while later ones are still being worked on."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    stations = {station.id: station for station in config.stations}
    plenty = False
    if len(stations) > 1 and pool.cores() > 1:
        plenty, history = _is_plenty(iter(history))
    jobs = (
        pool.Job(name, (stations[name], config.units), map(itemgetter(1), batches))
        for name, batches in groupby(history, itemgetter(0))
    )
    found: dict[str, tuple[Analysis, Brim]] = {}
    quarters: dict[str, list[Interval]] = {}
    with ExitStack() as stack:
        aside: Aside = Nowhere()
        if pool.cores() > 1 and not plenty:
            aside = stack.enter_context(SecondCore(engine.__name__, _REVIEWS_WORTH_A_PROCESS))
        run = pool.shared_out if plenty else pool.one_by_one
        outcomes = stack.enter_context(closing(run(partial(_analyze, aside), jobs)))
        for station in config.stations:
            wanted = stations.keys() & {station.id, *neighbours_of(station)}
            while not wanted <= quarters.keys() and (outcome := next(outcomes, None)):
                name, found[name] = outcome
                quarters[name] = found[name][0].intervals
            analysis, brim = found.pop(station.id, (Analysis(station.id), Brim(station)))
            analysis.findings = study(station, analysis, brim, config.timezone, quarters)
            yield station, analysis
        deque(outcomes, 0)  # to the end of the history, which may have more to say


def _analyze(aside: Aside, station: Station, units: UnitSystem, batches: Iterable[Batch]) -> tuple[Analysis, Brim]:
    brim = Brim(station)
    return engine.analyze(station, map(brim.add, batches), units, aside), brim


def _is_plenty(history: Iterator[tuple[str, Batch]]) -> tuple[bool, History]:
    """Whether its beginning shows enough work for several processes, and then the whole of it again."""
    seen: deque[tuple[str, Batch]] = deque()
    spans: dict[str, tuple[float, float]] = {}
    readings, plenty = 0, False
    for name, batch in history:
        seen.append((name, batch))
        for times in (series.time for series in batch.values() if len(series.time)):
            first, last = spans.get(name, (math.inf, -math.inf))
            spans[name] = min(first, times[0]), max(last, times[-1])
            readings += len(times)
        plenty = readings > _LOOK_AHEAD_READINGS or pool.is_worth_sharing(spans.values())
        if plenty:
            break

    def again() -> Iterator[tuple[str, Batch]]:
        while seen:
            yield seen.popleft()
        yield from history

    return plenty, again()
