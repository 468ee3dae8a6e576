"""The Monitor health dashboard."""

from __future__ import annotations

from monitor.reports.grafana.contents.parts import (
    FRESH_HEALTH,
    INSTANCE,
    LEAST,
    MOST,
    STANDS,
    SUM,
)
from monitor.reports.grafana.dashboard import Dashboard, Marks, Variable
from monitor.reports.grafana.panels import Graph, Table
from monitor.reports.grafana.queries import IN_RANGE, STEP, Column, Query


def _daemon_graph(title: str, column: Column, note: str = "") -> Graph:
    query = Query("monitor", (column,), (INSTANCE, IN_RANGE), MOST, ("instance",), STEP)
    return Graph(title, query, note, width=8, least_step="1m")


def _counter_graph(title: str, measurement: str, field: str, unit: str = "none", note: str = "") -> Graph:
    """How much a count since start-up grew in each step. The fall at a restart is left out."""
    counters = ("instance", "connection") if measurement == "connection" else ("instance",)
    growth = Query(
        measurement, (Column("growth", field),), (INSTANCE, IN_RANGE), "non_negative_difference({})", counters
    )
    query = Query(growth, (Column(title, "growth", unit),), (IN_RANGE,), SUM, ("instance",), STEP)
    return Graph(title, query, note, width=8, draw="bars", least_step="5m")


_DAEMON = (
    Column("Faults", "faults", alert="red"),
    Column("Pages waiting", "pages_owed", alert="orange"),
    Column("Points rejected", "points_rejected", alert="yellow"),
    Column("Stations", "stations"),
    Column("Up for", "uptime_s", "s"),
)
_CONNECTION = (
    Column("State", "connected"),
    Column("Readings", "readings"),
    Column("Polls", "polls"),
    Column("Missed polls", "missed_polls"),
    Column("Errors", "errors"),
    Column("Latest error", "last_error"),
)

DASHBOARD = Dashboard(
    "monitor",
    "Monitor health",
    (Variable("instance", "monitor"),),
    (
        Table(
            "Daemons",
            Query("monitor", _DAEMON, (INSTANCE, IN_RANGE), by=("instance",), newest=1),
            "Each reports every minute. One that was last heard earlier has stopped, or cannot reach InfluxDB.",
            height=5,
            time="Last heard",
        ),
        Table(
            "Connections",
            Query("connection", _CONNECTION, (INSTANCE, FRESH_HEALTH), by=("connection", "instance"), newest=1),
            "Counts are since the daemon started.",
            height=10,
            worst=("Errors",),
        ),
        _counter_graph("Readings", "connection", "readings"),
        _counter_graph("Missed polls", "connection", "missed_polls"),
        _counter_graph("Processor time", "monitor", "cpu_s", "s", "Used in each step, which is five minutes or more."),
        _daemon_graph("Readings waiting for InfluxDB", Column("Waiting", "readings_waiting")),
        _daemon_graph("Size of the store", Column("Store", "store_bytes", "bytes")),
        _daemon_graph("Free disk", Column("Free", "disk_free_bytes", "bytes", LEAST)),
    ),
    marks=(Marks("Monitor faults", "orange", ("\"kind\" = 'monitor_fault'", STANDS, IN_RANGE)),),
)
