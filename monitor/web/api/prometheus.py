"""The Prometheus names. One that has been released is never taken back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import get_args

from prometheus_client import PROCESS_COLLECTOR, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from monitor.alarms.lifecycle import State
from monitor.model.alarms import Priority
from monitor.store.runtime import Runtime
from monitor.web.api.health import Health
from monitor.web.fleet import Survey

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_CONNECTION_COUNTS = {
    "readings": "Readings collected.",
    "polls": "Polls made.",
    "missed_polls": "Polls that were due and gave nothing.",
    "errors": "Failed requests and unusable messages.",
}


@dataclass(frozen=True)
class _Snapshot:
    metrics: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.metrics


def exposition(health: Health, survey: Survey, runtime: Runtime) -> bytes:
    start = GaugeMetricFamily("wetwell_start_time_seconds", "When the daemon started.", runtime.started)
    return generate_latest(
        _Snapshot([start, *_monitor(health), *_fleet(survey, runtime), *PROCESS_COLLECTOR.collect()])
    )


def _monitor(health: Health) -> Iterator[Metric]:
    yield _by("version", "info", "The running version.", {health.version: 1})
    yield GaugeMetricFamily("wetwell_store_bytes", "The store's size on disk.", health.store_bytes)
    yield GaugeMetricFamily("wetwell_disk_free_bytes", "Free space on the store's disk.", health.disk_free_bytes)
    yield GaugeMetricFamily("wetwell_pages_owed", "Notifications that are due and not yet sent.", health.pages_owed)
    yield GaugeMetricFamily("wetwell_faults", "Parts of the monitor that have a fault.", len(health.faults))
    yield _by("output", "backlog_readings", "Readings that an output has yet to send.", health.backlogs)
    yield _by("event", "events_total", "What the daemon has counted.", health.counters)
    up = {link.connection: link.connected for link in health.connections}
    yield _by("connection", "connection_up", "Whether a connection is up.", up)
    for name, meaning in _CONNECTION_COUNTS.items():
        counts = {link.connection: getattr(link, name) for link in health.connections}
        yield _by("connection", f"connection_{name}_total", meaning, counts)


def _fleet(survey: Survey, runtime: Runtime) -> Iterator[Metric]:
    stale = {contact.station.id: contact.stale for contact in survey.contacts}
    yield _by("station", "station_stale", "Whether a station has fallen silent.", stale)
    heard = {contact.station.id: contact.last_reading for contact in survey.contacts if contact.last_reading}
    yield _by("station", "station_last_reading_time_seconds", "The time of a station's latest reading.", heard)
    lags = {station: runtime.analysis_lag(station, newest) for station, newest in heard.items()}
    yield _by("station", "station_analysis_lag_seconds", "How far its analysis is behind its latest reading.", lags)
    counts = Counter((alarm.priority, alarm.state) for alarm in survey.alarms)
    family = GaugeMetricFamily("wetwell_alarms", "Open alarms.", labels=["priority", "state"])
    for priority in get_args(Priority):
        for state in get_args(State):
            if state != "normal":
                family.add_metric([priority, state], counts[priority, state])
    yield family


def _by(label: str, name: str, meaning: str, values: Mapping[str, float]) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"wetwell_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
