"""Looking through a folder for ever. File events do not cross network shares, so it compares listings."""

from __future__ import annotations

import math
import threading
import time
from contextlib import suppress
from functools import partial
from typing import BinaryIO

from monitor.collectors.base import Archive, Health, Setup, Sink
from monitor.collectors.files.pieces import select
from monitor.collectors.files.spool import Spool
from monitor.collectors.folder.exports import Exports, Listed
from monitor.collectors.folder.snapshot import Extent, Snapshot
from monitor.collectors.historian.outlet import Outlet, Stopped, spooling
from monitor.collectors.historian.progress import digest
from monitor.collectors.problems import Problems
from monitor.collectors.threads import until_cancelled
from monitor.config.folder import FolderConnection
from monitor.model.errors import InputError, WorkError
from monitor.model.readings import Batch, Reading

_SETTLE_S = 1.0  # a file changed this recently is left for one more look
_FINISHED_S = 60.0  # without a change, after which a last line with no line end is judged by its looks
_PRESENT_S = 3600.0  # of each station's newest readings, which are analyzed as live ones
_AHEAD_S = 300.0  # that the exporter's clock may be
_CLOCK_DOUBT_S = 2 * 86400.0  # that a file's date may be before its last reading, on a share with another clock


class FolderCollector:
    def __init__(self, setup: Setup[FolderConnection], archive: Archive) -> None:
        self.health = Health(setup.name)
        self._setup, self._archive, self._exports = setup, archive, Exports(setup)
        self._problems = Problems(self.health)
        self._looked_at: dict[str, Listed] = {}
        self._unsettled: set[str] = set()
        self._unended: dict[Listed, float] = {}  # files with such a line, and when each was first seen so
        self._stored: dict[str, Extent] = {}
        self._since = 0.0
        signals = [(one.station, one.signal.tag, one.signal.source) for one in setup.bindings]
        self._identity = digest(signals, setup.connection.model_dump(exclude={"period", "path"}), setup.zone)

    async def run(self, sink: Sink) -> None:
        await until_cancelled(f"folder {self._setup.name}", partial(self._collect, sink))

    def _collect(self, sink: Sink, stop: threading.Event) -> None:
        settings, outlet = self._setup.connection, Outlet(sink, self._archive, self.health, stop)
        kept = self._archive.recall("files") or {}
        self._since = time.time() - settings.read_back
        if kept.get("identity") == self._identity:  # or else the files may hold more than was taken of them
            self._since, self._stored = kept["since"], {name: Extent(*one) for name, one in kept["stored"].items()}
        elif kept:  # what came while Wetwell was down is still owed
            self._since = min(self._since, max(kept["since"], kept["until"] - _CLOCK_DOUBT_S))
        self._save()
        with suppress(Stopped):
            while not stop.is_set():
                try:
                    self._look(outlet)
                    self.health.polls += 1
                except (WorkError, OSError) as error:
                    text = f"{str(error).rstrip('.')}. Wetwell keeps trying"
                    self._problems.note(f"the folder {settings.path}", text[:40], text)
                    self.health.missed_polls += 1
                    self.health.connected = False
                stop.wait(min(settings.period, _SETTLE_S) if self._unsettled else settings.period)

    def _look(self, outlet: Outlet) -> None:
        """Files that came together are stored together, so that an alarm's end is known as soon as its beginning."""
        listed, now = self._exports.listed(), time.time()
        self.health.connected = True
        self._unended = {one: self._unended[one] for one in listed if one in self._unended}
        finished = {one for one, seen in self._unended.items() if time.monotonic() - seen > _FINISHED_S}
        changed = [one for one in listed if self._looked_at.get(one.name) != one or one in finished]
        self._unsettled = {one.name for one in changed if abs(now - one.modified) < _SETTLE_S} - self._unsettled
        due = [
            one for one in changed if one.name not in self._unsettled and one.modified > self._since - _CLOCK_DOUBT_S
        ]
        looked_at, stored, newest, unended = {}, dict(self._stored), dict[str, float](), dict(self._unended)
        with spooling() as spool:
            for one in due:
                outlet.check()
                try:
                    with self._exports.path(one.name).open("rb", buffering=0) as file:
                        snapshot = self._snapshot(file, one, one in finished, unended)
                        self._read(one.name, snapshot, stored, spool, newest)
                except InputError as error:  # until it changes, it would only fail again
                    self._problems.note("a file was skipped", one.name, str(error))
                except OSError as error:  # its writer may hold a lock
                    self._problems.note(one.name, "reading", f"{error.strerror}. Wetwell will try again")
                    continue
                looked_at[one.name] = one
            spool.flush()
            for station, last in newest.items():
                self._deliver(outlet, spool, station, last - _PRESENT_S)
        present = {one.name for one in listed}
        if listed:  # a share that is not mounted looks empty
            stored = {name: extent for name, extent in stored.items() if name in present}
        self._looked_at = {name: one for name, one in (self._looked_at | looked_at).items() if name in present}
        self._unended = {one: seen for one, seen in unended.items() if not (one in finished and one.name in looked_at)}
        if stored != self._stored:
            self._stored = stored
            self._save()

    def _snapshot(self, file: BinaryIO, one: Listed, is_finished: bool, unended: dict[Listed, float]) -> Snapshot:
        snapshot = Snapshot(file)
        if snapshot.size == one.size and (is_finished or self._stored.get(one.name) == snapshot.extent(one.size)):
            snapshot.take_last_line()
        if snapshot.unended and is_finished:
            text = f"the last line of {one.name} has no line break and may be half written, so it is not read"
            self._problems.note("a file", "last line", f"{text}. Have the export end with a line break")
        elif snapshot.unended:
            unended.setdefault(one, time.monotonic())
        return snapshot

    def _read(
        self, name: str, snapshot: Snapshot, stored: dict[str, Extent], spool: Spool, newest: dict[str, float]
    ) -> None:
        known = stored.get(name)
        if snapshot.whole == known or not snapshot.whole.length:
            return
        after = known.length if known and snapshot.has_grown_from(known) else 0
        try:
            self._spool(name, snapshot, after, spool, newest)
        except InputError:
            if not after:
                raise
            self._spool(name, snapshot, 0, spool, newest)  # the whole may settle what a part leaves open
        stored[name] = snapshot.whole

    def _spool(self, name: str, snapshot: Snapshot, after: int, spool: Spool, newest: dict[str, float]) -> None:
        horizon = time.time() + _AHEAD_S
        for station, batch in self._exports.read(name, snapshot, after, partial(self._problems.note, "a file", name)):
            for tag, series in batch.items():
                if series.time[-1] > horizon:
                    text = f"{name} has times in the future, which were skipped. Check `timezone` and `date_order`"
                    self._problems.note("a file", "future", text)
                wanted = select(series, slice(*series.time.searchsorted([self._since, horizon])))
                if len(wanted.time):
                    spool.add(station, tag, wanted)
                    newest[station] = max(newest.get(station, -math.inf), float(wanted.time[-1]))

    def _deliver(self, outlet: Outlet, spool: Spool, station: str, present_from: float) -> None:
        """The present goes first, so that no alarm of the past is taken to be still standing."""
        for batch in spool.batches(station):
            if present := _within(batch, present_from, math.inf):
                readings = [
                    Reading(station, tag, *row)
                    for tag, series in self._archive.unstored(station, present).items()
                    for row in zip(series.time.tolist(), series.value.tolist(), series.quality.tolist(), strict=True)
                ]
                outlet.put(sorted(readings, key=lambda reading: reading.time))
        for batch in spool.batches(station):
            if past := _within(batch, -math.inf, present_from):
                outlet.add_history(station, past)

    def _save(self) -> None:
        self._archive.keep(
            "files", {"identity": self._identity, "since": self._since, "until": time.time(), "stored": self._stored}
        )


def _within(batch: Batch, start: float, end: float) -> Batch:
    parts = {tag: select(series, slice(*series.time.searchsorted([start, end]))) for tag, series in batch.items()}
    return {tag: series for tag, series in parts.items() if len(series.time)}
