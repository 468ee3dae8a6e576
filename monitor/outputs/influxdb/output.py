"""The service: drains the store from its cursors, which move only after the server has answered."""

from __future__ import annotations

import logging
import shutil
import threading
import time
import zlib
from contextlib import suppress
from typing import TYPE_CHECKING

from monitor.collectors.influxdb.server import Server, ServerError
from monitor.model.backoff import Backoff
from monitor.model.records import iso_time
from monitor.outputs.influxdb.findings import FINDINGS_MARK, forward_findings
from monitor.outputs.influxdb.protocol import line, series
from monitor.outputs.influxdb.readings import ReadingLines
from monitor.outputs.influxdb.results import ALARMS_MARK, RESULTS_MARK, ResultForwarder
from monitor.outputs.influxdb.writer import Writer
from monitor.store import Position, Store, outbox, outbox_ledger

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.store.runtime import Runtime

log = logging.getLogger(__name__)

PART = "influxdb"  # the name of the cursor, and of the part in a monitor_fault
REJECTED_FILE = "influxdb-rejected.txt"
_REJECTED_BYTES = 5_000_000  # then the file replaces its predecessor, and begins anew
_BATCH_READINGS = 10_000
_PAUSE_S = 1.0
_HEALTH_S = 60.0
_REST_PER_WORK = 2.0  # while catching up; Python runs one thread at a time, and the pollers come first
_SERVER_REST_S = 0.1  # the server may share the machine; more than this would hold up a slow link


class InfluxOutput:
    def __init__(self, config: Config, store: Store, runtime: Runtime) -> None:
        if config.influxdb is None:
            raise ValueError("the station file has no influxdb section")
        self._config, self._settings, self._store, self._runtime = config, config.influxdb, store, runtime
        self._readings = ReadingLines(config.stations, store.catalog)
        self._health_due = 0.0
        self._quiet_until = 0.0

    def run(self, stop: threading.Event) -> None:
        if not self._settings.forward:
            stop.wait()
            return
        self._follow_destination()
        backoff = Backoff()
        with Server(self._settings) as server:
            writer = Writer(server, self._store.instance, self._set_aside)
            forwarder = ResultForwarder(self._store, writer, self._settings)
            while not stop.is_set():
                began, worked = time.monotonic(), time.thread_time()
                try:
                    more = self._turn(writer, forwarder)
                except ServerError as error:
                    backoff.failed(time.monotonic(), error.retry_after)
                    self._runtime.count("influxdb_failures")
                    self._runtime.fault(PART, f"{error}. The data is kept, and will be sent later.")
                    stop.wait(backoff.retry_at - time.monotonic())
                else:
                    backoff.succeeded()
                    self._runtime.recovered(PART)
                    rest = (time.thread_time() - worked) * _REST_PER_WORK + min(
                        time.monotonic() - began, _SERVER_REST_S
                    )
                    stop.wait(rest if more else _PAUSE_S)

    def _follow_destination(self) -> None:
        """Another server or database has none of what was sent so far, so it gets all that the store holds."""
        settings, cursors = self._settings, self._store.cursors
        destination = zlib.crc32(f"{settings.url} {settings.destination} {settings.retention_policy}".encode())
        if cursors.mark("influxdb destination") != destination:
            with self._store.transaction() as connection:
                outbox_ledger.forget(connection)
                cursors.advance(PART, Position())
                cursors.set_mark(RESULTS_MARK, 0)
                cursors.set_mark(ALARMS_MARK, 0)
                cursors.set_mark(FINDINGS_MARK, 0)
                cursors.set_mark("influxdb destination", destination)

    def _turn(self, writer: Writer, forwarder: ResultForwarder) -> bool:
        """One batch of each kind, so that a backlog of readings holds up no alarm. Says whether more is waiting."""
        now = time.time()
        if time.monotonic() >= self._health_due:
            writer.write(self._health(now, writer.written) + forwarder.standing_alarms(self._config.stations, now))
            # More often at first, so that a dashboard fills while someone is still setting it up.
            self._health_due = time.monotonic() + min(_HEALTH_S, max(2.0, now - self._runtime.started))
        more = [forwarder.alarms(now), forwarder.results(now), forwarder.held_results(now), self._send_readings(writer)]
        return forward_findings(self._store, writer) or any(more)

    def _send_readings(self, writer: Writer) -> bool:
        drained = self._store.cursors.drain(PART, _BATCH_READINGS)
        if len(drained):
            # One commit may be far larger than a batch, as an import's is.
            for first in range(0, len(drained), 2 * _BATCH_READINGS):
                writer.write(self._readings.lines(drained.records[first : first + 2 * _BATCH_READINGS]))
            self._store.cursors.advance(PART, drained.position)
            self._runtime.count("influxdb_readings_sent", len(drained))
        return drained.more

    def _health(self, now: float, written: int) -> list[str]:
        store, runtime, counters = self._store, self._runtime, self._runtime.counters()
        with store.read() as connection:
            pages_owed = outbox.owed_count(connection, now)
        fields = {
            "uptime_s": now - runtime.started,
            "stations": len(self._config.stations),
            "store_bytes": store.size(),
            "disk_free_bytes": shutil.disk_usage(self._config.data_dir).free,
            "cpu_s": time.process_time(),
            "pages_owed": pages_owed,
            "faults": len(runtime.faults()),
            "points_written": written,
            "points_rejected": counters.get("influxdb_points_rejected", 0),
            "readings_waiting": store.cursors.backlog(PART),
        }
        lines = [line(series("monitor", instance=store.instance), fields, now)]
        for name, health in runtime.health.items():
            counts = {key: getattr(health, key) for key in ("connected", "readings", "polls", "missed_polls", "errors")}
            beginning = series("connection", instance=store.instance, connection=name)
            lines.append(line(beginning, counts | {"last_error": health.last_error or ""}, now))
        return lines

    def _set_aside(self, lines: list[str], reason: str) -> None:
        self._runtime.count("influxdb_points_rejected", len(lines))
        path = self._config.data_dir / REJECTED_FILE
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + 3600
            log.warning("%s. Points that it rejects are counted, and set aside in %s", reason, path)
        with suppress(OSError):  # a full disk is reported elsewhere, and the store still has these
            if path.exists() and path.stat().st_size > _REJECTED_BYTES:
                path.replace(path.with_suffix(".old.txt"))
            with path.open("a", encoding="utf-8", errors="replace") as file:
                file.write("\n".join([f"# {iso_time(round(time.time()))} {reason}", *lines, ""]))
