"""One station's analyzers and alarm rules, fed batches of readings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from monitor.alarms.condition import Site
from monitor.alarms.rules import Rules
from monitor.alarms.watch import RawAlarms
from monitor.analyzers import memory
from monitor.analyzers.aside import Aside, Nowhere
from monitor.analyzers.baselines import Baselines, Stored
from monitor.analyzers.pipeline import Analyzer, Present
from monitor.analyzers.plant.pump import with_a_pump
from monitor.analyzers.results.status import add_learned, status_of
from monitor.analyzers.review import HOUR
from monitor.analyzers.signals import FAST_POLL, LOOKAHEAD, Tracks
from monitor.model.alarms import AlarmEvent
from monitor.model.display import UnitSystem
from monitor.model.notes import Measurement
from monitor.model.readings import Batch, Quality, Series
from monitor.model.results import QUARTER_HOUR, Status, Update
from monitor.model.station import Station

_MEMORY_VERSION = 11  # of what the analyzers keep. With another, the daemon learns again from the stored readings.
_PIECE = 96 * HOUR  # analyzed at once, to bound memory
_LONG_SILENCE = 27 * HOUR  # no reading holds this long, so the rest of the silence is passed in one step


class Engine(memory.Remembers):
    """It reads time from the data and does no I/O. How the readings are cut into batches changes no final result."""

    KEPT = ("clock", "newest", "baselines", "tracks", "raw", "analyzer", "rules")

    def __init__(
        self, station: Station, units: UnitSystem = "si", baselines: Stored | None = None, aside: Aside | None = None
    ) -> None:
        """With `aside` it is for history that nobody waits on: results lag until `finish`, and it has no snapshot."""
        self.station, self._unhurried = station, aside is not None
        self.clock = self.newest = -math.inf
        whole = with_a_pump(station)
        self.site = Site(whole, units)
        self.tracks = Tracks(whole)
        self.raw = RawAlarms(self.site, self.tracks)
        self.baselines = Baselines(baselines)
        self.analyzer = Analyzer(whole, self.tracks, self.baselines, units, aside or Nowhere())
        self._status: Status | None = None
        self.rules = Rules(self.site, self.tracks, self.analyzer)

    @property
    def sealed(self) -> float:
        """Readings up to this time come too late for this engine."""
        return self.analyzer.cutter.horizon if self.analyzer.has_begun else -math.inf

    @property
    def lookahead(self) -> float:
        """Seconds of later readings that a moment's analysis has lately had to wait for."""
        return self.newest - self.analyzer.running.workable_by(self.newest) if self.newest > -math.inf else LOOKAHEAD

    @property
    def due(self) -> float:
        """When an alarm turns over if nothing more arrives."""
        return min(self.raw.dues, default=math.inf)

    def urgent(self, tag: str, value: float, quality: int = Quality.GOOD) -> bool:
        """Whether a reading should be fed at once."""
        return self.raw.urgent(tag, value, quality)

    def feed(self, batch: Batch, until: float, provisional: bool = True) -> Update:
        """Take readings in their signals' own units. Everything up to `until` has now been given.

        Results that are not yet final are left out unless `provisional`.
        """
        update, present = Update(), None
        for piece, first, last in self._pieces(batch):
            if first - self.newest > _LONG_SILENCE and self.newest > -math.inf:
                self._analyze((self.newest + _LONG_SILENCE) // HOUR * HOUR - HOUR, update)
                self._analyze(first // HOUR * HOUR - HOUR, update, leap=True)
            self.tracks.add(piece, self.sealed)
            self.raw.take(piece)
            if not self.analyzer.has_begun:
                self.analyzer.cutter.horizon = float(np.fmin(self.analyzer.cutter.horizon, first))
            self.newest = max(self.newest, last)
            if last < max((series.time[-1] for series in batch.values() if len(series.time)), default=last):
                present = self._advance(last, update) or present
        present = self._advance(until, update) or present
        if present:
            update.status = self._status = status_of(self.analyzer, present)
            self.raw.note_status(update.status)
            if provisional:
                self.analyzer.draft(update)
        return self._with_events(update)

    def conclude(self) -> Update:
        """The best results for all that is not yet final, as if the history ended here. The engine can go on."""
        update = Update()
        learned, doubts = self.analyzer.conclude(update)
        if self._status:
            update.status = replace(self._status, doubts=doubts.standing())
            add_learned(update.status, self.analyzer, learned)
        return self._with_events(update)

    def finish(self) -> Update:
        """The history ends here: results for all that is left. The engine is not to be fed again."""
        last = Update()
        if present := self._analyze(self._end(), last, ended=True):
            self._status = status_of(self.analyzer, present)
        update = self.conclude()
        update.runs[:0], update.intervals[:0] = last.runs, last.intervals
        return update

    def _end(self) -> float:
        """Slow readings and reports by exception stand until the next, so the last one stands for its quarter hour."""
        return self.newest if self._polled() else (self.newest // QUARTER_HOUR + 1) * QUARTER_HOUR

    def _polled(self) -> bool:
        return any(len(track.time) and track.period[-1] <= FAST_POLL for track in self.tracks.all)

    def _pieces(self, batch: Batch) -> Iterator[tuple[Batch, float, float]]:
        """The batch in parts of bounded length with no long silence inside, each with its first and last time."""
        own = {tag: series for tag, series in batch.items() if tag in self.tracks.tags and len(series.time)}
        if not own:
            return
        first, last = min(s.time[0] for s in own.values()), max(s.time[-1] for s in own.values())
        if last - first <= _LONG_SILENCE:
            yield own, float(first), float(last)
            return
        times = np.sort(np.concatenate([series.time for series in own.values()]), kind="stable")
        breaks = np.flatnonzero((np.diff(times) > _LONG_SILENCE) | (np.diff((times - first) // _PIECE) > 0)) + 1
        for first, last in zip(times[[0, *breaks]].tolist(), times[[*(breaks - 1), -1]].tolist(), strict=True):
            yield {tag: _between(series, first, last) for tag, series in own.items()}, first, last

    def _advance(self, until: float, update: Update) -> Present | None:
        self.clock = max(self.clock, until)
        self.raw.advance(self.clock)
        # While a polled station is silent the analysis waits, as its readings may only be late.
        reach = self.newest if self._polled() else min(self.raw.silence.expected, self.newest + 24 * HOUR)
        wanted = self.analyzer.running.workable_by(min(self.clock, reach))
        return self._analyze(wanted, update, unhurried=self._unhurried)

    def _analyze(self, wanted: float, update: Update, **how: bool) -> Present | None:
        """`how` is as `Analyzer.advance` takes it."""
        if wanted == -math.inf:
            return None
        present = None
        for present in self.analyzer.advance(wanted, update, **how):
            self.rules.check(present, self.newest if how.get("ended") else math.inf)
        if present:
            for track in self.tracks.all:
                track.forget(self.analyzer.judged_until)
        return present

    def _with_events(self, update: Update) -> Update:
        update.events, self.site.events = sorted(self.site.events, key=lambda event: event.time), []
        update.standing = self.site.standing(self.clock)
        return update

    def active(self) -> list[AlarmEvent]:
        """The event that began each alarm that still stands."""
        return [condition.standing for condition in self.site.conditions if condition.standing]

    def reset_pump(self, pump_id: str) -> None:
        """Forget what was learned of a pump that has been replaced or rebuilt."""
        index = [pump.id for pump in self.station.pumps].index(pump_id)
        self.analyzer.reset_pump(index)
        self.rules.reset_pump(index)

    def take_measurements(self, measurements: Sequence[Measurement]) -> None:
        """All the flows that were measured on site. They are not in a snapshot, and each counts from its time on."""
        self.analyzer.site_tests.measurements = measurements

    def snapshot(self) -> bytes:
        return memory.dump(self, self._stamp())

    @classmethod
    def restore(cls, station: Station, units: UnitSystem, data: bytes) -> Engine:
        """Raises ValueError if the snapshot is damaged, or the station's pumps or signals have changed."""
        engine = cls(station, units)
        memory.load(engine, engine._stamp(), data)
        engine.site.drop_disabled()
        return engine

    def _stamp(self) -> str:
        signals = [(pump and pump.id, role, signal.tag) for pump, role, signal in self.station.all_signals()]
        methods = [(type(method).__name__, len(method.prior.mean)) for method in self.analyzer.estimator.methods]
        pumps = [pump.id for pump in self.station.pumps]
        return repr((_MEMORY_VERSION, pumps, signals, methods, len(self.site.conditions)))


def _between(series: Series, first: float, last: float) -> Series:
    rows = slice(series.time.searchsorted(first), series.time.searchsorted(last, "right"))
    return Series(series.time[rows], series.value[rows], series.quality[rows])
