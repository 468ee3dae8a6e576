"""The counts, tables and marks of alarms that several dashboards share."""

from __future__ import annotations

from dataclasses import replace

from monitor.reports.grafana.contents.parts import (
    FRESH_HEALTH,
    LAST,
    STANDS,
    STATION,
    SUM,
)
from monitor.reports.grafana.dashboard import Marks
from monitor.reports.grafana.panels import PRIORITY_COLOURS, Figures, Table
from monitor.reports.grafana.queries import IN_RANGE, Column, Query, chosen

COUNTS = (
    *(Column(name.capitalize(), name, alert=colour) for name, colour in PRIORITY_COLOURS.items()),
    Column("Unacknowledged", "unacknowledged", alert="orange"),
    Column("Shelved or out of service", "held"),
)
ALARM = (
    Column("Station", "station"),
    Column("Pump", "pump"),
    Column("Priority", "priority"),
    Column("Alarm", "title"),
    Column("State", "state"),
    Column("Message", "message"),
)


def _total_of_latest(measurement: str, columns: tuple[Column, ...], tag: str) -> Query:
    """The sum over all stations or daemons of what each said last."""
    fields = tuple(Column(column.field, column.field) for column in columns)
    latest = Query(measurement, fields, (chosen(tag), FRESH_HEALTH), LAST, (tag,))
    return Query(latest, columns, (FRESH_HEALTH,), SUM)


def alarm_counts(*more: Column) -> Figures:
    return Figures("Alarm counts", _total_of_latest("alarm_count", (*more, *COUNTS), "station"))


def with_latest_states(table: Table, span: str, *where: str, note: str | None = None) -> Table:
    """On InfluxDB 3, a table of alarms shows each one's latest point of `alarm_state`."""
    tags = ("station", "pump", "alarm")
    columns = (Column("Raised", "raised_ms", "dateTimeAsIso"), *(c for c in table.query.columns if c.field not in tags))
    fields = tuple(Column(name, name) for name in (*(column.field for column in columns), "active", "withdrawn"))
    latest = Query("alarm_state", fields, (STATION, span), LAST, tags)
    query = Query(latest, columns, (*where, STANDS, span), by=tags)
    shown = replace(table, query=query, description=note or table.description, time=None, worst=("Raised",))
    return replace(table, on_version_3=replace(shown, hidden=("alarm",)))


def standing_alarms() -> Table:
    stands = '"active" = 1'
    query = Query("alarm", ALARM, (STATION, stands, STANDS), newest=1000)
    table = Table("Active alarms", query, "Whatever the time range.", time="Raised")
    return with_latest_states(table, FRESH_HEALTH, stands)


def by_priority(*where: str) -> tuple[Marks, ...]:
    return tuple(
        Marks(f"{name.capitalize()} alarms", colour, (*where, f"\"priority\" = '{name}'", STANDS, IN_RANGE))
        for name, colour in PRIORITY_COLOURS.items()
    )
