"""Forwarding results and alarms, so that what was refined or withdrawn leaves nothing stale behind."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby

from monitor.model.results import Interval, Run
from monitor.outputs.influxdb import points
from monitor.outputs.influxdb.writer import Writer
from monitor.store import Store, alarms
from monitor.store import outbox_ledger as ledger
from monitor.store.alarms.table import successors
from monitor.store.outbox_ledger import Key, Shape

RESULTS_MARK = "influxdb results"
ALARMS_MARK = "influxdb alarms"
_BATCH = 500
_DAY_S = 86400.0

Results = Mapping[Key, Run | Interval | None]
"""None for one that was withdrawn."""


class ResultForwarder:
    """Each method sends one batch, and says whether more is waiting."""

    def __init__(self, store: Store, writer: Writer, hold: float) -> None:
        self._store, self._writer, self._hold = store, writer, hold

    def results(self, now: float) -> bool:
        changes = self._store.results.changes(self._store.cursors.mark(RESULTS_MARK), _BATCH)
        if not len(changes):
            return False
        found: dict[Key, Run | Interval | None] = {_key(*item): item[1] for item in changes.runs + changes.intervals}
        held = {key: until for key, result in found.items() if self._hold and (until := self._ripens(result)) > now}
        found |= {Key(gone.station, gone.kind, gone.pump or "", gone.start): None for gone in changes.withdrawn}
        statuses = [text for item in changes.statuses for text in points.of_status(*item)]
        self._send({key: result for key, result in found.items() if key not in held}, statuses)
        with self._store.transaction() as connection:
            ledger.hold(connection, held)
            self._store.cursors.set_mark(RESULTS_MARK, changes.last)
        return len(changes) >= _BATCH

    def held_results(self, now: float) -> bool:
        with self._store.read() as connection:
            keys = ledger.ripe(connection, now, _BATCH)
        if keys:
            self._send({key: self._stored(key.station, key.kind, key.start, key.start).get(key) for key in keys}, [])
            with self._store.transaction() as connection:
                ledger.release(connection, keys)
        return len(keys) >= _BATCH

    def alarms(self, now: float) -> bool:
        with self._store.read() as connection:
            changed = alarms.changed_alarms(connection, self._store.cursors.mark(ALARMS_MARK), now, _BATCH)
            if not changed:
                return False
            standing = alarms.list_alarms(connection, now, standing=True)
            gone = [alarm for alarm in changed if alarm.withdrawn]
            heirs = [heir for alarm in gone for heir in successors(connection, alarm, now)]  # in the very same points
        self._writer.write([points.of_alarm(alarm) for alarm in gone])
        for alarm in gone:
            self._writer.erase("alarm", points.alarm_tags(alarm), alarm.raised, alarm.raised)
        counts = points.alarm_counts({alarm.station for alarm in changed if alarm.station}, standing, now)
        self._writer.write([points.of_alarm(alarm) for alarm in changed + heirs if not alarm.withdrawn] + counts)
        self._store.cursors.set_mark(ALARMS_MARK, changed[-1].change)
        return len(changed) >= _BATCH

    def _ripens(self, result: Run | Interval | None) -> float:
        end = result.start + result.duration_s if isinstance(result, Interval) else result and result.end
        return (end or 0.0) + self._hold

    def _send(self, results: Results, lines: list[str]) -> None:
        """The ledger must cover whatever may be on the server, so it grows before a write and shrinks after it."""
        self._replace(self._write(results, lines))

    def _write(self, results: Results, lines: list[str]) -> dict[Key, Shape]:
        """Returns the shapes of those results that the server may hold more of than they now have."""
        fresh = {key: points.of_result(key, result) for key, result in results.items()}
        with self._store.read() as connection:
            written = {key: ledger.shape_of(connection, key) for key in fresh}
        merged = {key: _union(written[key], fresh[key].shape) for key in fresh}
        self._note({key: shape for key, shape in merged.items() if shape != written[key]})
        stale = {key: fresh[key].shape for key in fresh if merged[key] != fresh[key].shape}
        lines = lines + [text for each in fresh.values() for text in each.lines]
        lines += [text for key in stale for text in points.tombstones(key, written[key].keys() - fresh[key].shape)]
        self._writer.write(lines)
        return stale

    def _replace(self, stale: Mapping[Key, Shape]) -> None:
        """Erase the span that holds these and write it again. Deletes are slow, so one covers up to a station's day."""
        ordered = sorted(stale, key=lambda key: (key.station, key.kind, key.start))
        for (station, kind, _), group in groupby(ordered, lambda key: (key.station, key.kind, key.start // _DAY_S)):
            keys = list(group)
            first, last = keys[0].start, keys[-1].start
            within = self._stored(station, kind, first, last)
            with self._store.transaction() as connection:  # so that they are sent even if we die after the erasing
                owed = ledger.owe(connection, within)
            tags = {"station": station} if kind == "run" else {"station": station, "period": points.PERIOD}
            measurements = ("run",) if kind == "run" else ("station", "pump")
            erased = [self._writer.erase(measurement, tags, first, last) for measurement in measurements]
            self._note({key: stale[key] for key in keys})
            if any(erased):
                self._write(within, [])
            with self._store.transaction() as connection:
                ledger.release(connection, owed)

    def _stored(self, station: str, kind: str, first: float, last: float) -> dict[Key, Run | Interval]:
        select = self._store.results.runs if kind == "run" else self._store.results.intervals
        return {_key(station, result): result for result in select(station, first - 0.001, last + 0.001)}

    def _note(self, shapes: Mapping[Key, Shape]) -> None:
        if shapes:
            with self._store.transaction() as connection:
                ledger.note(connection, shapes)


def _key(station: str, result: Run | Interval) -> Key:
    if isinstance(result, Run):
        return Key(station, "run", result.pump or "", result.start)
    return Key(station, "interval", "", result.start)


def _union(one: Shape, other: Shape) -> Shape:
    return {part: one.get(part, 0) | other.get(part, 0) for part in one.keys() | other.keys()}
