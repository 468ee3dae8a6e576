"""Forwarding results and alarms, so that what was refined or withdrawn leaves nothing stale behind."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import groupby

from monitor.config.influxdb import InfluxSettings
from monitor.model.results import Interval, Run
from monitor.model.station import Station
from monitor.outputs.influxdb import points
from monitor.outputs.influxdb.settling import Settling
from monitor.outputs.influxdb.writer import Writer
from monitor.store import Store, alarms
from monitor.store import outbox_ledger as ledger
from monitor.store.alarms.table import StoredAlarm, raised_with
from monitor.store.outbox_ledger import Key, Shape

RESULTS_MARK = "influxdb results"
ALARMS_MARK = "influxdb alarms"
_BATCH = 500
_DAY_S = 86400.0

Results = Mapping[Key, Run | Interval | None]
"""None for one that was withdrawn."""


class ResultForwarder:
    """Each method sends one batch, and says whether more is waiting."""

    def __init__(self, store: Store, writer: Writer, settings: InfluxSettings) -> None:
        self._store, self._writer, self._settings = store, writer, settings
        self._alarms_stamped = 0.0

    def results(self, now: float) -> bool:
        mark = self._store.cursors.mark(RESULTS_MARK)
        if not len(self._store.results.changes(mark, 1)):
            return False
        settling = self._settling(now)
        changes = self._store.results.changes(mark, _BATCH)
        found: dict[Key, Run | Interval | None] = {_key(*item): item[1] for item in changes.runs + changes.intervals}
        found |= {Key(gone.station, gone.kind, gone.pump or "", gone.start): None for gone in changes.withdrawn}
        statuses = [text for item in changes.statuses for text in points.of_status(*item)]
        self._send_or_hold(found, statuses + self._provisional(found), settling, changed_now=True)
        self._store.cursors.set_mark(RESULTS_MARK, changes.last)
        return len(changes) >= _BATCH

    def held_results(self, now: float) -> bool:
        with self._store.read() as connection:
            keys = ledger.ripe(connection, now, _BATCH)
        if keys:
            settling = self._settling(now)
            found = {key: self._stored(key.station, key.kind, key.start, key.start).get(key) for key in keys}
            self._send_or_hold(found, [], settling, changed_now=False)
        return len(keys) >= _BATCH

    def alarms(self, now: float) -> bool:
        with self._store.read() as connection:
            changed = alarms.changed_alarms(connection, self._store.cursors.mark(ALARMS_MARK), now, _BATCH)
            if not changed:
                return False
            standing = alarms.list_alarms(connection, now, standing=True)
            gone = [alarm for alarm in changed if alarm.withdrawn]
            beside = [other for alarm in gone for other in raised_with(connection, alarm, now)]
        self._writer.write([points.of_alarm(alarm) for alarm in gone])
        for alarm in gone:  # on InfluxDB 2 a tag that is absent cannot be asked for, so those beside it go too
            tags = {tag: value for tag, value in points.alarm_tags(alarm).items() if value}
            self._writer.erase("alarm", tags, alarm.raised, alarm.raised)
        lines = [points.of_alarm(alarm) for alarm in changed + beside if not alarm.withdrawn]
        self._writer.write(lines + self._states({alarm.station for alarm in changed} - {""}, changed, standing, now))
        self._store.cursors.set_mark(ALARMS_MARK, changed[-1].change)
        return len(changed) >= _BATCH

    def standing_alarms(self, stations: Iterable[Station], now: float) -> list[str]:
        """The lines that are due each minute."""
        with self._store.read() as connection:
            standing = alarms.list_alarms(connection, now, standing=True)
        return self._states([station.id for station in stations], standing, standing, now)

    def _states(
        self, stations: Iterable[str], stated: list[StoredAlarm], standing: list[StoredAlarm], now: float
    ) -> list[str]:
        """Never in the millisecond of the last ones, which they would otherwise have to overwrite."""
        last = self._alarms_stamped
        self._alarms_stamped = stamp = last + 0.002 if last - 1 < now < last + 0.002 else now
        states = [points.of_alarm_state(alarm, stamp) for alarm in stated] if self._settings.version == 3 else []
        return states + points.alarm_counts(stations, standing, stamp)

    def _settling(self, now: float) -> Settling | None:
        return Settling(self._store, self._settings, now) if self._settings.holds_results else None

    def _provisional(self, results: Results) -> list[str]:
        """The lines of those that are seen for the first time."""
        if not self._settings.sends_provisional:
            return []
        with self._store.read() as connection:
            new = [key for key in results if not ledger.is_known(connection, key)]
        return [points.PROVISIONAL + text for key in new for text in points.of_result(key, results[key]).lines]

    def _send_or_hold(self, results: Results, lines: list[str], settling: Settling | None, changed_now: bool) -> None:
        held = {
            key: until
            for key, result in results.items()
            if settling and (until := settling.hold_until(key.station, result, changed_now))
        }
        due = {key: result for key, result in results.items() if key not in held}
        self._writer.write(lines)  # before the ledger knows of these results, after which they would not be made again
        self._send(due)
        if settling or not changed_now:
            with self._store.transaction() as connection:
                ledger.hold(connection, held)
                ledger.release(connection, list(due))

    def _send(self, results: Results) -> None:
        """The ledger must cover whatever may be on the server, so it grows before a write and shrinks after it."""
        self._replace(self._write(results))

    def _write(self, results: Results) -> dict[Key, Shape]:
        """Returns the shapes of those results that the server may hold more of than they now have."""
        fresh = {key: points.of_result(key, result) for key, result in results.items()}
        with self._store.read() as connection:
            written = {key: ledger.shape_of(connection, key) for key in fresh}
        merged = {key: _union(written[key], fresh[key].shape) for key in fresh}
        self._note({key: shape for key, shape in merged.items() if shape != written[key]})
        stale = {key: fresh[key].shape for key in fresh if merged[key] != fresh[key].shape}
        lines = [text for each in fresh.values() for text in each.lines]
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
                self._write(within)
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
