"""The Alarms dashboard."""

from __future__ import annotations

from monitor.reports.grafana.contents.alarm_parts import (
    ALARM,
    alarm_counts,
    standing_alarms,
    with_latest_states,
)
from monitor.reports.grafana.contents.parts import (
    STATION_EVENTS,
    STATIONS,
)
from monitor.reports.grafana.dashboard import Dashboard
from monitor.reports.grafana.panels import Graph, Table
from monitor.reports.grafana.queries import IN_RANGE, Column, Query

_RAISED = (Column("Alarms", "id", function="count({})"),)

DASHBOARD = Dashboard(
    "alarms",
    "Alarms",
    (STATIONS,),
    (
        alarm_counts(),
        standing_alarms(),
        Graph(
            "Alarms in each ten minutes",
            Query("alarm", _RAISED, STATION_EVENTS, step="time(10m)"),
            "By EEMUA 191, an operator can deal with about one. Ten is a flood.",
            draw="bars",
        ),
        Table(
            "Most frequent",
            Query("alarm", _RAISED, STATION_EVENTS, by=("station", "kind")),
            width=12,
            worst=("Alarms",),
        ),
        with_latest_states(
            Table(
                "History",
                Query(
                    "alarm",
                    (*ALARM, Column("Duration", "duration_s", "s"), Column("Acknowledged by", "acknowledged_by")),
                    STATION_EVENTS,
                    newest=1000,
                ),
                "The latest 1,000 in the time range.",
                height=12,
                time="Raised",
            ),
            IN_RANGE,
            note="Those that were active or changed in the time range.",
        ),
    ),
    days=7,
)
